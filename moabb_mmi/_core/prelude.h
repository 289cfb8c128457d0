/* System headers come first, so that they are not compiled for a wider instruction set. */
#include <math.h>
#include <stdint.h>
#include <string.h>

#include "core.h"

#if MMI_X86
#include <immintrin.h>
#endif

/* Tile sizes must reach the loops as constants, or the accumulators leave the registers. */
#if defined(__clang__)
#define INLINE static inline __attribute__((always_inline))
#define UNROLLED _Pragma("clang loop unroll(full)")
#elif defined(__GNUC__)
#define INLINE static inline __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 16")
#elif defined(_MSC_VER)
#define INLINE static __forceinline
#define restrict __restrict
#define UNROLLED
#else
#define INLINE static inline
#define UNROLLED
#endif

/* GCC would rather load a vector once for each product that uses it. */
#if MMI_X86 && defined(__GNUC__) && !defined(__clang__)
#define KEEP_IN_REGISTER(value) __asm__("" : "+v"(value))
#else
#define KEEP_IN_REGISTER(value) (void)0
#endif

/* Asks for a cache line that will be read soon. */
#if defined(__GNUC__)
#define PREFETCH(address) __builtin_prefetch(address, 0, 2)
#else
#define PREFETCH(address) (void)(address)
#endif

#define FOR_TILE(i, j) \
    UNROLLED for (int i = 0; i < SQUARE; i++) UNROLLED for (int j = 0; j < SQUARE; j++)
