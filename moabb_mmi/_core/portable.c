/* The kernels in plain C99, on short vectors that a compiler maps to SSE2 or NEON. */
#include "prelude.h"

#define KERNELS mmi_portable
#define KERNELS_NAME "portable"
#define LANES 2
#define TILE_ROWS 3
#define TILE_COLUMNS 4

typedef struct {
    double lane[LANES];
} vec;

#define EACH_LANE(value)                                  \
    vec result;                                           \
    for (int i = 0; i < LANES; i++) result.lane[i] = (value); \
    return result

INLINE vec v_all(double x) { EACH_LANE(x); }
INLINE vec v_load(const double *from) { EACH_LANE(from[i]); }
INLINE vec v_add(vec a, vec b) { EACH_LANE(a.lane[i] + b.lane[i]); }
INLINE vec v_sub(vec a, vec b) { EACH_LANE(a.lane[i] - b.lane[i]); }
INLINE vec v_mul(vec a, vec b) { EACH_LANE(a.lane[i] * b.lane[i]); }
INLINE vec v_fma(vec a, vec b, vec c) { EACH_LANE(a.lane[i] * b.lane[i] + c.lane[i]); }
INLINE vec v_max(vec a, vec b) { EACH_LANE(a.lane[i] > b.lane[i] ? a.lane[i] : b.lane[i]); }
INLINE vec v_where_positive(vec test, vec a) { EACH_LANE(test.lane[i] > 0 ? a.lane[i] : 0.0); }
INLINE double v_sum(vec a) { return a.lane[0] + a.lane[1]; }
INLINE double v_largest(vec a) { return a.lane[0] > a.lane[1] ? a.lane[0] : a.lane[1]; }

INLINE void v_store(double *to, vec a) {
    for (int i = 0; i < LANES; i++) to[i] = a.lane[i];
}

INLINE double low_bits_to_exponent(double x) {
    uint64_t bits;
    memcpy(&bits, &x, sizeof bits);
    bits <<= 52;
    memcpy(&x, &bits, sizeof bits);
    return x;
}

INLINE vec v_low_bits_to_exponent(vec a) { EACH_LANE(low_bits_to_exponent(a.lane[i])); }

#include "kernels.h"
