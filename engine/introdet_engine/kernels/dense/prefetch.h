/* A hint that memory will soon be read. Any address will do. */
#pragma once

#if defined(__GNUC__)
#define PREFETCH(address) __builtin_prefetch(address)
#else
#define PREFETCH(address) (void)0
#endif
