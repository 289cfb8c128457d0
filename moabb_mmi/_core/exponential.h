/* The vector exponential. */

/* Smaller kernel values change no sum, and would breed slow subnormals. */
#define LOG_LEAST_KERNEL (-300.0)

/* exp(x) for x <= 0, to 1e-13: x = k log 2 + r, a Chebyshev polynomial in r, and 2^k from k's
   bits. The even and odd terms run as two chains, which halves the latency. */
INLINE vec v_exp(vec x) {
    const vec rounder = v_all(6755399441055744.0 + 1023); /* 1.5 * 2^52 + the exponent's bias */
    static const double evens[] = {2.4884464708568038e-05, 0.001388880173867077,
                                   0.04166666704062746, 0.49999999999438427, 1.0000000000000135};
    static const double odds[] = {2.7640185316548515e-06, 0.0001984117025914516,
                                  0.008333333385677127, 0.16666666666554375, 1.0000000000000067};
    x = v_max(x, v_all(LOG_LEAST_KERNEL));
    vec biased = v_fma(x, v_all(1.4426950408889634), rounder);
    vec r = v_fma(v_sub(biased, rounder), v_all(-0.6931471805599453), x), square = v_mul(r, r);
    vec even = v_all(evens[0]), odd = v_all(odds[0]);
    UNROLLED for (int term = 1; term < 5; term++) {
        even = v_fma(even, square, v_all(evens[term]));
        odd = v_fma(odd, square, v_all(odds[term]));
    }
    return v_mul(v_fma(odd, r, even), v_low_bits_to_exponent(biased));
}
