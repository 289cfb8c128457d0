/* The kernels on AVX2 and FMA. */
#include "prelude.h"

#if MMI_X86
#if defined(__clang__)
#pragma clang attribute push(__attribute__((target("avx2,fma"))), apply_to = function)
#elif defined(__GNUC__)
#pragma GCC target("avx2,fma")
#endif

#define KERNELS mmi_avx2
#define KERNELS_NAME "avx2"
#define LANES 4
#define TILE_ROWS 3
#define TILE_COLUMNS 4
#define SQUARE 3

typedef __m256d vec;

#define v_all _mm256_set1_pd
#define v_load _mm256_loadu_pd
#define v_store _mm256_storeu_pd
#define v_add _mm256_add_pd
#define v_sub _mm256_sub_pd
#define v_mul _mm256_mul_pd
#define v_fma _mm256_fmadd_pd
#define v_max _mm256_max_pd

INLINE vec v_inverse_root(vec a) { return _mm256_div_pd(v_all(1), _mm256_sqrt_pd(a)); }

INLINE vec v_where_positive(vec test, vec a) {
    return _mm256_and_pd(_mm256_cmp_pd(test, v_all(0), _CMP_GT_OQ), a);
}

INLINE double v_sum(vec a) {
    __m128d half = _mm_add_pd(_mm256_castpd256_pd128(a), _mm256_extractf128_pd(a, 1));
    return _mm_cvtsd_f64(_mm_add_sd(half, _mm_unpackhi_pd(half, half)));
}

INLINE void v_add_four_sums(double *to, const vec *four) {
    vec first = _mm256_hadd_pd(four[0], four[1]), second = _mm256_hadd_pd(four[2], four[3]);
    vec sums =
        v_add(_mm256_blend_pd(first, second, 12), _mm256_permute2f128_pd(first, second, 0x21));
    v_store(to, v_add(v_load(to), sums));
}

INLINE void v_transpose(vec *rows) {
    vec pairs[LANES];
    UNROLLED for (int i = 0; i < LANES; i += 2) {
        pairs[i] = _mm256_unpacklo_pd(rows[i], rows[i + 1]);
        pairs[i + 1] = _mm256_unpackhi_pd(rows[i], rows[i + 1]);
    }
    UNROLLED for (int i = 0; i < 2; i++) {
        rows[i] = _mm256_permute2f128_pd(pairs[i], pairs[i + 2], 0x20);
        rows[i + 2] = _mm256_permute2f128_pd(pairs[i], pairs[i + 2], 0x31);
    }
}

INLINE double v_largest(vec a) {
    __m128d half = _mm_max_pd(_mm256_castpd256_pd128(a), _mm256_extractf128_pd(a, 1));
    return _mm_cvtsd_f64(_mm_max_sd(half, _mm_unpackhi_pd(half, half)));
}

INLINE vec v_low_bits_to_exponent(vec a) {
    return _mm256_castsi256_pd(_mm256_slli_epi64(_mm256_castpd_si256(a), 52));
}

#define SINGLE_LANES 8
typedef __m256 fvec;

#define f_all _mm256_set1_ps
#define f_load _mm256_loadu_ps
#define f_store _mm256_storeu_ps
#define f_add _mm256_add_ps
#define f_sub _mm256_sub_ps
#define f_mul _mm256_mul_ps
#define f_fma _mm256_fmadd_ps

INLINE fvec f_inverse_root(fvec a) { return _mm256_div_ps(f_all(1), _mm256_sqrt_ps(a)); }

INLINE fvec f_load_shorts(const int16_t *from) {
    return _mm256_cvtepi32_ps(_mm256_cvtepi16_epi32(_mm_loadu_si128((const __m128i *)from)));
}

INLINE void v_store_narrow(float *to, vec a) { _mm_storeu_ps(to, _mm256_cvtpd_ps(a)); }

/* Neighbouring rows are zipped into pairs, which are then transposed as doubles. */
INLINE void f_transpose(fvec *rows) {
    vec low[LANES], high[LANES];
    UNROLLED for (int i = 0; i < LANES; i++) {
        low[i] = _mm256_castps_pd(_mm256_unpacklo_ps(rows[2 * i], rows[2 * i + 1]));
        high[i] = _mm256_castps_pd(_mm256_unpackhi_ps(rows[2 * i], rows[2 * i + 1]));
    }
    v_transpose(low);
    v_transpose(high);
    UNROLLED for (int i = 0; i < LANES; i++) {
        rows[i / 2 * 4 + i % 2] = _mm256_castpd_ps(low[i]);
        rows[i / 2 * 4 + i % 2 + 2] = _mm256_castpd_ps(high[i]);
    }
}

INLINE void f_add_widened(double *to, fvec a) {
    v_store(to, v_add(v_load(to), _mm256_cvtps_pd(_mm256_castps256_ps128(a))));
    v_store(to + LANES, v_add(v_load(to + LANES), _mm256_cvtps_pd(_mm256_extractf128_ps(a, 1))));
}

INLINE __m128 four_sums(const fvec *four) {
    fvec quads = _mm256_hadd_ps(_mm256_hadd_ps(four[0], four[1]), _mm256_hadd_ps(four[2], four[3]));
    return _mm_add_ps(_mm256_castps256_ps128(quads), _mm256_extractf128_ps(quads, 1));
}

INLINE void f_add_four_sums(double *to, const fvec *four) {
    _mm256_storeu_pd(to, _mm256_add_pd(_mm256_loadu_pd(to), _mm256_cvtps_pd(four_sums(four))));
}

INLINE fvec f_entry(const float *from) { return f_all(*from); }

INLINE void f_add_four_entries(float *to, const fvec *four) {
    _mm_storeu_ps(to, _mm_add_ps(_mm_loadu_ps(to), four_sums(four)));
}

#include "kernels.h"

#if defined(__clang__)
#pragma clang attribute pop
#endif
#endif
