/* The kernels for any CPU: two lanes where the compiler has generic vectors, which it maps to
   SSE2 or NEON, and plain C99 elsewhere or when MMI_PLAIN_C is defined. */
#include "prelude.h"

#define KERNELS mmi_portable
#define KERNELS_NAME "portable"
#define TILE_ROWS 3
#define TILE_COLUMNS 4
#define SQUARE 3

#if defined(__GNUC__) && !defined(MMI_PLAIN_C)
#define LANES 2
#define SINGLE_LANES 4
typedef float fvec __attribute__((vector_size(16)));
typedef double vec __attribute__((vector_size(16)));
typedef uint64_t bits __attribute__((vector_size(16)));

INLINE fvec f_all(float x) { return (fvec){x, x, x, x}; }
INLINE float f_sum(fvec a) { return (a[0] + a[2]) + (a[1] + a[3]); }
INLINE vec v_all(double x) { return (vec){x, x}; }
INLINE vec v_inverse_root(vec a) { return (vec){1 / sqrt(a[0]), 1 / sqrt(a[1])}; }
INLINE double v_sum(vec a) { return a[0] + a[1]; }
INLINE double v_largest(vec a) { return a[0] > a[1] ? a[0] : a[1]; }
INLINE vec v_where_positive(vec test, vec a) { return (vec)((bits)(test > v_all(0)) & (bits)a); }

INLINE void v_transpose(vec *rows) {
    const vec first = {rows[0][0], rows[1][0]}, second = {rows[0][1], rows[1][1]};
    rows[0] = first, rows[1] = second;
}

/* Spelled so that it becomes three vector instructions, where a loop would convert one by one. */
INLINE fvec f_load_shorts(const int16_t *from) {
    typedef int16_t shorts __attribute__((vector_size(16)));
    typedef int32_t ints __attribute__((vector_size(16)));
    uint64_t four;
    memcpy(&four, from, sizeof four);
    const shorts a = (shorts)(bits){four, 0};
    const ints wide = (ints)(shorts){a[0], a[0], a[1], a[1], a[2], a[2], a[3], a[3]} >> 16;
    return __builtin_convertvector(wide, fvec);
}

INLINE vec v_max(vec a, vec b) {
    bits first = (bits)(a > b);
    return (vec)((first & (bits)a) | (~first & (bits)b));
}
#else
#define LANES 1
#define SINGLE_LANES 1
typedef float fvec;
typedef double vec;
typedef uint64_t bits;

INLINE fvec f_all(float x) { return x; }
INLINE fvec f_load_shorts(const int16_t *from) { return *from; }
INLINE float f_sum(fvec a) { return a; }
INLINE vec v_all(double x) { return x; }
INLINE vec v_inverse_root(vec a) { return 1 / sqrt(a); }
INLINE double v_sum(vec a) { return a; }
INLINE double v_largest(vec a) { return a; }
INLINE vec v_where_positive(vec test, vec a) { return test > 0 ? a : 0; }
INLINE void v_transpose(vec *rows) { (void)rows; }
INLINE vec v_max(vec a, vec b) { return a > b ? a : b; }
#endif

INLINE vec v_add(vec a, vec b) { return a + b; }
INLINE vec v_sub(vec a, vec b) { return a - b; }
INLINE vec v_mul(vec a, vec b) { return a * b; }
INLINE vec v_fma(vec a, vec b, vec c) { return a * b + c; }
INLINE void v_store(double *to, vec a) { memcpy(to, &a, sizeof a); }

INLINE void v_add_four_sums(double *to, const vec *four) {
    for (int i = 0; i < 4; i++) to[i] += v_sum(four[i]);
}

INLINE vec v_load(const double *from) {
    vec a;
    memcpy(&a, from, sizeof a);
    return a;
}

INLINE vec v_low_bits_to_exponent(vec a) {
    bits pattern;
    memcpy(&pattern, &a, sizeof a);
    pattern <<= 52;
    memcpy(&a, &pattern, sizeof a);
    return a;
}

INLINE fvec f_add(fvec a, fvec b) { return a + b; }
INLINE fvec f_sub(fvec a, fvec b) { return a - b; }
INLINE fvec f_mul(fvec a, fvec b) { return a * b; }
INLINE fvec f_fma(fvec a, fvec b, fvec c) { return a * b + c; }
INLINE void f_store(float *to, fvec a) { memcpy(to, &a, sizeof a); }

INLINE void v_store_narrow(float *to, vec a) {
    double lanes[LANES];
    memcpy(lanes, &a, sizeof a);
    for (int i = 0; i < LANES; i++) to[i] = (float)lanes[i];
}

INLINE void f_transpose(fvec *rows) {
    float given[SINGLE_LANES][SINGLE_LANES], turned[SINGLE_LANES][SINGLE_LANES];
    memcpy(given, rows, sizeof given);
    for (int i = 0; i < SINGLE_LANES; i++)
        for (int j = 0; j < SINGLE_LANES; j++) turned[i][j] = given[j][i];
    memcpy(rows, turned, sizeof turned);
}

INLINE void f_add_widened(double *to, fvec a) {
    float lanes[SINGLE_LANES];
    memcpy(lanes, &a, sizeof a);
    for (int i = 0; i < SINGLE_LANES; i++) to[i] += lanes[i];
}

INLINE void f_add_four_sums(double *to, const fvec *four) {
    for (int i = 0; i < 4; i++) to[i] += f_sum(four[i]);
}

INLINE fvec f_load(const float *from) {
    fvec a;
    memcpy(&a, from, sizeof a);
    return a;
}

INLINE fvec f_inverse_root(fvec a) {
    float lanes[SINGLE_LANES];
    f_store(lanes, a);
    for (int i = 0; i < SINGLE_LANES; i++) lanes[i] = 1 / sqrtf(lanes[i]);
    return f_load(lanes);
}

INLINE fvec f_entry(const float *from) { return f_all(*from); }

INLINE void f_add_four_entries(float *to, const fvec *four) {
    for (int i = 0; i < 4; i++) to[i] += f_sum(four[i]);
}

#include "kernels.h"
