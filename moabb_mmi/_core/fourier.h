/* Fourier transforms of several channels at once, one in each lane, and the spectra of trials. */

typedef struct {
    vec re, im;
} cvec;

INLINE cvec c_add(cvec a, cvec b) { return (cvec){v_add(a.re, b.re), v_add(a.im, b.im)}; }
INLINE cvec c_sub(cvec a, cvec b) { return (cvec){v_sub(a.re, b.re), v_sub(a.im, b.im)}; }
INLINE cvec c_add_i(cvec a, cvec b) { return (cvec){v_sub(a.re, b.im), v_add(a.im, b.re)}; }
INLINE cvec c_sub_i(cvec a, cvec b) { return (cvec){v_add(a.re, b.im), v_sub(a.im, b.re)}; }

INLINE cvec c_fma(double factor, cvec a, cvec b) {
    return (cvec){v_fma(v_all(factor), a.re, b.re), v_fma(v_all(factor), a.im, b.im)};
}

INLINE cvec c_turn(cvec a, const double *root) {
    const vec re = v_all(root[0]), im = v_all(root[1]);
    return (cvec){v_sub(v_mul(a.re, re), v_mul(a.im, im)), v_fma(a.re, im, v_mul(a.im, re))};
}

/* The transform of radix values in place; its k-th root of unity is at roots + k * step. */
INLINE void butterfly(const int radix, cvec *x, const double *roots, ptrdiff_t step) {
    if (radix == 2) {
        const cvec sum = c_add(x[0], x[1]);
        x[1] = c_sub(x[0], x[1]), x[0] = sum;
    } else if (radix == 4) {
        const cvec a = c_add(x[0], x[2]), b = c_sub(x[0], x[2]);
        const cvec c = c_add(x[1], x[3]), d = c_sub(x[1], x[3]);
        x[0] = c_add(a, c), x[1] = c_sub_i(b, d), x[2] = c_sub(a, c), x[3] = c_add_i(b, d);
    } else {
        const cvec first = x[0];
        cvec sums[MMI_LARGEST_RADIX / 2 + 1], differences[MMI_LARGEST_RADIX / 2 + 1];
        UNROLLED for (int j = 1; j <= radix / 2; j++) {
            sums[j] = c_add(x[j], x[radix - j]), differences[j] = c_sub(x[j], x[radix - j]);
            x[0] = c_add(x[0], sums[j]);
        }
        UNROLLED for (int k = 1; k <= radix / 2; k++) {
            cvec even = first, odd = {v_all(0), v_all(0)};
            UNROLLED for (int j = 1; j <= radix / 2; j++) {
                const double *root = roots + j * k % radix * step;
                even = c_fma(root[0], sums[j], even), odd = c_fma(root[1], differences[j], odd);
            }
            x[k] = c_add_i(even, odd), x[radix - k] = c_sub_i(even, odd);
        }
    }
}

/* One of Stockham's passes, after those whose radices multiply to done. The last turns nothing. */
INLINE void fourier_pass(const int radix, const int is_last, const cvec *restrict from,
                         cvec *restrict to, ptrdiff_t length, ptrdiff_t done, const double *roots,
                         ptrdiff_t step) {
    const ptrdiff_t apart = length / radix;
    for (ptrdiff_t first = 0; first < apart; first += done)
        for (ptrdiff_t q = 0; q < done; q++) {
            cvec x[MMI_LARGEST_RADIX];
            UNROLLED for (int j = 0; j < radix; j++) x[j] = from[first + q + j * apart];
            butterfly(radix, x, roots, apart * step);
            to[first * radix + q] = x[0];
            UNROLLED for (int k = 1; k < radix; k++) to[first * radix + q + k * done] =
                is_last ? x[k] : c_turn(x[k], roots + first * k * step);
        }
}

/* Transforms values, with spare as scratch, and returns whichever of them holds the result. */
static cvec *fourier(cvec *values, cvec *spare, ptrdiff_t length, const double *roots,
                     ptrdiff_t step) {
    for (ptrdiff_t done = 1; done < length;) {
        const ptrdiff_t rest = length / done;
        cvec *result = spare;
#define PASS(radix)                                                                    \
    rest == radix ? fourier_pass(radix, 1, values, result, length, done, roots, step)  \
                  : fourier_pass(radix, 0, values, result, length, done, roots, step), \
        done *= radix
        if (rest % 4 == 0)
            PASS(4);
        else if (rest % 2 == 0)
            PASS(2);
        else if (rest % 3 == 0)
            PASS(3);
        else if (rest % 5 == 0)
            PASS(5);
        else if (rest % 7 == 0)
            PASS(7);
        else
            PASS(11);
#undef PASS
        spare = values, values = result;
    }
    return values;
}

/* Sets to[t] to column t of the rows; lanes beyond n_rows repeat the last row. */
INLINE void rows_to_lanes(const double *rows, ptrdiff_t n_rows, ptrdiff_t row_step,
                          ptrdiff_t length, vec *to) {
    const double *row[LANES];
    ptrdiff_t t = 0;
    for (int i = 0; i < LANES; i++) row[i] = rows + (i < n_rows ? i : n_rows - 1) * row_step;
    for (; t + LANES <= length; t += LANES) {
        vec block[LANES];
        UNROLLED for (int i = 0; i < LANES; i++) block[i] = v_load(row[i] + t);
        v_transpose(block);
        UNROLLED for (int i = 0; i < LANES; i++) to[t + i] = block[i];
    }
    for (; t < length; t++) {
        double column[LANES];
        for (int i = 0; i < LANES; i++) column[i] = row[i][t];
        to[t] = v_load(column);
    }
}

INLINE void lanes_to_rows(const vec *from, ptrdiff_t n_rows, ptrdiff_t length, double *rows) {
    ptrdiff_t t = 0;
    for (; t + LANES <= length; t += LANES) {
        vec block[LANES];
        UNROLLED for (int i = 0; i < LANES; i++) block[i] = from[t + i];
        v_transpose(block);
        UNROLLED for (int i = 0; i < LANES; i++) if (i < n_rows)
            v_store(rows + i * length + t, block[i]);
    }
    for (; t < length; t++) {
        double column[LANES];
        v_store(column, from[t]);
        for (int i = 0; i < LANES && i < n_rows; i++) rows[i * length + t] = column[i];
    }
}

static void spectra(const mmi_spectra *job, const double *series, ptrdiff_t n_rows, double *to) {
    const ptrdiff_t n_fft = job->n_fft, n_times = job->n_times;
    /* An even number of real samples is transformed as half as many complex ones. */
    const int is_halved = n_fft % 2 == 0;
    const ptrdiff_t length = is_halved ? n_fft / 2 : n_fft;
    cvec *values = (cvec *)job->work, *spare = values + length + 1;
    for (ptrdiff_t row = 0; row < n_rows; row += LANES) {
        vec *samples = (vec *)spare, *steps = (vec *)values;
        rows_to_lanes(series + row * n_times, n_rows - row, n_times, n_times, samples);
        const vec fall = v_sub(samples[0], samples[n_times - 1]);
        for (ptrdiff_t t = 0; t < n_fft; t++) {
            vec step = v_all(0);
            if (t < n_times - 1)
                step = v_mul(v_all(job->window[t]), v_sub(samples[t + 1], samples[t]));
            if (is_halved)
                steps[t] = step;
            else
                values[t] = (cvec){step, v_all(0)};
        }
        const cvec *all = fourier(values, spare, length, job->roots, is_halved ? 4 : 2);
        cvec *kept = all == values ? spare : values;
        for (ptrdiff_t i = 0; i < job->n_bins; i++) {
            const ptrdiff_t k = job->first_bin + i;
            cvec bin = all[k < length ? k : 0];
            if (is_halved) {
                cvec mirror = all[k ? length - k : 0];
                mirror.im = v_sub(v_all(0), mirror.im);
                bin = c_sub_i(c_add(bin, mirror), c_turn(c_sub(bin, mirror), job->roots + 2 * k));
                bin = (cvec){v_mul(v_all(0.5), bin.re), v_mul(v_all(0.5), bin.im)};
            }
            kept[i].re = v_fma(fall, v_all(job->ramp[2 * i]), bin.re);
            kept[i].im = v_fma(fall, v_all(job->ramp[2 * i + 1]), bin.im);
        }
        lanes_to_rows((vec *)kept, n_rows - row, 2 * job->n_bins, to + row * 2 * job->n_bins);
    }
}
