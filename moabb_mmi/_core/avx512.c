/* The kernels on AVX-512F. */
#include "prelude.h"

#if MMI_X86
#if defined(__clang__)
#pragma clang attribute push(__attribute__((target("avx512f,avx2,fma"))), apply_to = function)
#elif defined(__GNUC__)
#pragma GCC target("avx512f,avx2,fma")
#endif

#define KERNELS mmi_avx512
#define KERNELS_NAME "avx512"
#define LANES 8
#define TILE_ROWS 6
#define TILE_COLUMNS 4
#define SQUARE 4

typedef __m512d vec;

#define v_all _mm512_set1_pd
#define v_load _mm512_loadu_pd
#define v_store _mm512_storeu_pd
#define v_add _mm512_add_pd
#define v_sub _mm512_sub_pd
#define v_mul _mm512_mul_pd
#define v_fma _mm512_fmadd_pd
#define v_max _mm512_max_pd
#define v_sum _mm512_reduce_add_pd
#define v_largest _mm512_reduce_max_pd

INLINE vec v_inverse_root(vec a) { return _mm512_div_pd(v_all(1), _mm512_sqrt_pd(a)); }

INLINE vec v_where_positive(vec test, vec a) {
    return _mm512_maskz_mov_pd(_mm512_cmp_pd_mask(test, v_all(0), _CMP_GT_OQ), a);
}

INLINE vec add_neighbours(vec a, vec b) {
    return v_add(_mm512_unpacklo_pd(a, b), _mm512_unpackhi_pd(a, b));
}

INLINE void v_add_four_sums(double *to, const vec *four) {
    vec first = add_neighbours(four[0], four[1]), second = add_neighbours(four[2], four[3]);
    vec halves =
        v_add(_mm512_mask_blend_pd(0xcc, first, second),
              _mm512_permutex2var_pd(first, _mm512_setr_epi64(2, 3, 8, 9, 6, 7, 12, 13), second));
    __m256d sums = _mm256_add_pd(_mm512_castpd512_pd256(halves), _mm512_extractf64x4_pd(halves, 1));
    _mm256_storeu_pd(to, _mm256_add_pd(_mm256_loadu_pd(to), sums));
}

INLINE void v_transpose(vec *rows) {
    vec pairs[LANES], quads[LANES];
    UNROLLED for (int i = 0; i < LANES; i += 2) {
        pairs[i] = _mm512_unpacklo_pd(rows[i], rows[i + 1]);
        pairs[i + 1] = _mm512_unpackhi_pd(rows[i], rows[i + 1]);
    }
    UNROLLED for (int i = 0; i < LANES; i++) if (i % 4 < 2) {
        quads[i] = _mm512_shuffle_f64x2(pairs[i], pairs[i + 2], 0x88);
        quads[i + 2] = _mm512_shuffle_f64x2(pairs[i], pairs[i + 2], 0xdd);
    }
    UNROLLED for (int i = 0; i < 4; i++) {
        rows[i] = _mm512_shuffle_f64x2(quads[i], quads[i + 4], 0x88);
        rows[i + 4] = _mm512_shuffle_f64x2(quads[i], quads[i + 4], 0xdd);
    }
}

INLINE vec v_low_bits_to_exponent(vec a) {
    return _mm512_castsi512_pd(_mm512_slli_epi64(_mm512_castpd_si512(a), 52));
}

#define SINGLE_LANES 16
typedef __m512 fvec;

#define f_all _mm512_set1_ps
#define f_load _mm512_loadu_ps
#define f_store _mm512_storeu_ps
#define f_add _mm512_add_ps
#define f_sub _mm512_sub_ps
#define f_mul _mm512_mul_ps
#define f_fma _mm512_fmadd_ps

INLINE fvec f_inverse_root(fvec a) { return _mm512_div_ps(f_all(1), _mm512_sqrt_ps(a)); }

INLINE fvec f_load_shorts(const int16_t *from) {
    return _mm512_cvtepi32_ps(_mm512_cvtepi16_epi32(_mm256_loadu_si256((const __m256i *)from)));
}

INLINE void v_store_narrow(float *to, vec a) { _mm256_storeu_ps(to, _mm512_cvtpd_ps(a)); }

/* Neighbouring rows are zipped into pairs, which are then transposed as doubles. */
INLINE void f_transpose(fvec *rows) {
    vec low[LANES], high[LANES];
    UNROLLED for (int i = 0; i < LANES; i++) {
        low[i] = _mm512_castps_pd(_mm512_unpacklo_ps(rows[2 * i], rows[2 * i + 1]));
        high[i] = _mm512_castps_pd(_mm512_unpackhi_ps(rows[2 * i], rows[2 * i + 1]));
    }
    v_transpose(low);
    v_transpose(high);
    UNROLLED for (int i = 0; i < LANES; i++) {
        rows[i / 2 * 4 + i % 2] = _mm512_castpd_ps(low[i]);
        rows[i / 2 * 4 + i % 2 + 2] = _mm512_castpd_ps(high[i]);
    }
}

INLINE __m256 upper_half(fvec a) {
    return _mm256_castpd_ps(_mm512_extractf64x4_pd(_mm512_castps_pd(a), 1));
}

INLINE void f_add_widened(double *to, fvec a) {
    v_store(to, v_add(v_load(to), _mm512_cvtps_pd(_mm512_castps512_ps256(a))));
    v_store(to + LANES, v_add(v_load(to + LANES), _mm512_cvtps_pd(upper_half(a))));
}

INLINE void f_add_four_sums(double *to, const fvec *four) {
    fvec first =
        _mm512_add_ps(_mm512_unpacklo_ps(four[0], four[1]), _mm512_unpackhi_ps(four[0], four[1]));
    fvec second =
        _mm512_add_ps(_mm512_unpacklo_ps(four[2], four[3]), _mm512_unpackhi_ps(four[2], four[3]));
    fvec quads = _mm512_add_ps(_mm512_shuffle_ps(first, second, 0x44),
                               _mm512_shuffle_ps(first, second, 0xee));
    __m256 half = _mm256_add_ps(_mm512_castps512_ps256(quads), upper_half(quads));
    __m128 sums = _mm_add_ps(_mm256_castps256_ps128(half), _mm256_extractf128_ps(half, 1));
    _mm256_storeu_pd(to, _mm256_add_pd(_mm256_loadu_pd(to), _mm256_cvtps_pd(sums)));
}

/* An entry is a pair of floats, from two matrices that take turns along the lanes. */
INLINE fvec f_entry(const float *from) {
    double pair;
    memcpy(&pair, from, sizeof pair);
    return _mm512_castpd_ps(v_all(pair));
}

INLINE void f_add_four_entries(float *to, const fvec *four) {
    fvec first =
        f_add(_mm512_shuffle_ps(four[0], four[1], 0x44), _mm512_shuffle_ps(four[0], four[1], 0xee));
    fvec second =
        f_add(_mm512_shuffle_ps(four[2], four[3], 0x44), _mm512_shuffle_ps(four[2], four[3], 0xee));
    const __m512i across = _mm512_setr_epi64(2, 3, 8, 9, 6, 7, 12, 13);
    vec swapped = _mm512_permutex2var_pd(_mm512_castps_pd(first), across, _mm512_castps_pd(second));
    fvec halves = f_add(_mm512_mask_blend_ps(0xf0f0, first, second), _mm512_castpd_ps(swapped));
    __m256 sums = _mm256_add_ps(_mm512_castps512_ps256(halves), upper_half(halves));
    _mm256_storeu_ps(to, _mm256_add_ps(_mm256_loadu_ps(to), sums));
}

#include "kernels.h"

#if defined(__clang__)
#pragma clang attribute pop
#endif
#endif
