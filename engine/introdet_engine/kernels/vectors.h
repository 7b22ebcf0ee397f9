/* Run-time choice of vector width, and the one modular reduction that every kernel uses. */
#pragma once

#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "rounding.h"

enum { PORTABLE, AVX2, AVX512 };

#if defined(__GNUC__)
#define INLINE static inline __attribute__((always_inline))
#else
#define INLINE static __forceinline
#define restrict __restrict
#endif

/* On Windows, GCC does not align the stack for wide vectors. */
#if defined(__GNUC__) && defined(__x86_64__) && !defined(_WIN32)
#define HAS_X86_VECTORS 1
#define TARGET_AVX2 __attribute__((target("avx2,fma")))
#if defined(__clang__)
#define TARGET_AVX512 __attribute__((target("avx512f,avx512dq,avx512vl,avx512bw,fma")))
#else
#define TARGET_AVX512 \
    __attribute__((target("avx512f,avx512dq,avx512vl,avx512bw,fma,prefer-vector-width=512")))
#endif
#else
#define HAS_X86_VECTORS 0
#define TARGET_AVX2
#define TARGET_AVX512
#endif

/* GCC would unroll a short loop before it thought of vectors. */
#if defined(__GNUC__) && !defined(__clang__)
#define KEEP_LOOP _Pragma("GCC unroll 1")
#else
#define KEEP_LOOP
#endif

/* The widest vectors that the processor has and INTRODET_KERNELS (portable, avx2) allows. */
static inline int vector_level(void) {
    static int chosen = -1;
    if (chosen < 0) {
        int level = PORTABLE;
#if HAS_X86_VECTORS
        const char *cap = getenv("INTRODET_KERNELS");
        if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) level = AVX2;
        if (level == AVX2 && __builtin_cpu_supports("avx512dq") &&
            __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512bw"))
            level = AVX512;
        if (cap && !strcmp(cap, "avx2") && level > AVX2) level = AVX2;
        if (cap && !strcmp(cap, "portable")) level = PORTABLE;
#endif
        chosen = level;
    }
    return chosen;
}

/* Defines `name`, which runs the INLINE function `name##_body` compiled for vector_level(). */
#define DISPATCHED(type, name, parameters, arguments)                                    \
    TARGET_AVX512 static type name##_avx512 parameters { return name##_body arguments; } \
    TARGET_AVX2 static type name##_avx2 parameters { return name##_body arguments; }     \
    static inline type name parameters {                                                 \
        switch (vector_level()) {                                                        \
        case AVX512: return name##_avx512 arguments;                                     \
        case AVX2: return name##_avx2 arguments;                                         \
        default: return name##_body arguments;                                           \
        }                                                                                \
    }

/* The integer nearest to x, for |x| < 2^51. */
INLINE double nearest(double x) { return (x + 6755399441055744.0) - 6755399441055744.0; }

/* x modulo m, exactly, given inverse = 1/m. Needs an integer x with |x| <= 2^53 - m and
 * |x| < 2^51 m. The result is at most m/2 + |x|/2^52 in size, so at most m/2 + 2. */
INLINE double balanced(double x, double m, double inverse) { return x - m * nearest(x * inverse); }

/* The inverse of a modulo m in (-m, m), or 0 if there is none. Needs m < 2^31. */
static inline double inverse_modulo(double a, double m) {
    uint32_t r0 = (uint32_t)m, r1 = (uint32_t)(a < 0 ? a + m : a);
    int64_t t0 = 0, t1 = 1;
    while (r1) {
        uint32_t q = r0 / r1, r = r0 % r1;
        int64_t t = t0 - (int64_t)q * t1;
        r0 = r1, r1 = r, t0 = t1, t1 = t;
    }
    return r0 == 1 ? (double)t0 : 0.0;
}
