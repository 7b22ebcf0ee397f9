/* What a team asks of the operating system: two clocks, and two ways to give up the core. */
#pragma once

#include "vectors.h"

#if defined(_WIN32)
#define WIN32_LEAN_AND_MEAN
#ifndef NOMINMAX
#define NOMINMAX
#endif
#include <windows.h>

#define RUN_CLOCK_STEP 0.016 /* seconds: `run_seconds` moves only at the scheduler's ticks */

static inline double wall_seconds(void) {
    LARGE_INTEGER count, frequency;
    QueryPerformanceCounter(&count), QueryPerformanceFrequency(&frequency);
    return (double)count.QuadPart / (double)frequency.QuadPart;
}

INLINE double in_seconds(FILETIME time) {
    return 1e-7 * (0x1p32 * time.dwHighDateTime + time.dwLowDateTime);
}

/* How long this thread has had a core. */
static inline double run_seconds(void) {
    FILETIME created, ended, kernel, user;
    GetThreadTimes(GetCurrentThread(), &created, &ended, &kernel, &user);
    return in_seconds(kernel) + in_seconds(user);
}

static inline void yield_core(void) { SwitchToThread(); }

static inline void sleep_seconds(double seconds) { Sleep((DWORD)(1e3 * seconds)); }

#else
#include <sched.h>
#include <time.h>

#define RUN_CLOCK_STEP 0

INLINE double read_clock(clockid_t clock) {
    struct timespec now;
    clock_gettime(clock, &now);
    return (double)now.tv_sec + 1e-9 * now.tv_nsec;
}

static inline double wall_seconds(void) { return read_clock(CLOCK_MONOTONIC); }

/* How long this thread has had a core. */
static inline double run_seconds(void) { return read_clock(CLOCK_THREAD_CPUTIME_ID); }

static inline void yield_core(void) { sched_yield(); }

static inline void sleep_seconds(double seconds) {
    struct timespec span = {(time_t)seconds, (long)(1e9 * fmod(seconds, 1))};
    nanosleep(&span, NULL);
}
#endif
