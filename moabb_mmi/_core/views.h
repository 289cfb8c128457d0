/* The views of TS+MMI: covariances of analytic signals whose loud moments are turned down. */

static void store_gram(const mmi_views *job, const double *rows, ptrdiff_t n_rows, double scale,
                       double *to) {
    const ptrdiff_t size = job->n_channels, stride = job->stride;
    multiply((factors){rows, rows, 1, stride, n_rows, stride, n_rows}, size, size, LOWER,
             job->product);
    store_symmetric(job->product, size, stride, scale, to);
}

/* Sets job->signals to a band's analytic signal: two rows a moment, and a column a channel. */
static void analytic_signal(const mmi_views *job, const double *gains) {
    const ptrdiff_t length = job->n_moments, n_bins = job->n_bins;
    cvec *values = (cvec *)job->transforms, *spare = values + length;
    for (ptrdiff_t channel = 0; channel < job->n_channels; channel += LANES) {
        const cvec *bins = (const cvec *)(job->spectra + channel * 2 * n_bins);
        /* With real and imaginary parts swapped before and after, the transform runs backwards. */
        for (ptrdiff_t k = 0; k < n_bins; k++)
            values[k] =
                (cvec){v_mul(v_all(gains[k]), bins[k].im), v_mul(v_all(gains[k]), bins[k].re)};
        for (ptrdiff_t k = n_bins; k < length; k++) values[k] = (cvec){v_all(0), v_all(0)};
        const cvec *signal = fourier(values, spare, length, job->roots, 2);
        for (ptrdiff_t t = 0; t < length; t++) {
            const vec weight = v_all(job->weights[t]);
            v_store(job->signals + 2 * t * job->stride + channel, v_mul(weight, signal[t].im));
            v_store(job->signals + (2 * t + 1) * job->stride + channel,
                    v_mul(weight, signal[t].re));
        }
    }
}

/* Weights each moment of job->signals by its whitened power, and keeps the weights. */
static void turn_down_bursts(const mmi_views *job) {
    const ptrdiff_t length = job->n_moments, stride = job->stride;
    double total = 0;
    multiply((factors){job->signals, job->matrix, stride, 1, job->n_channels, stride, job->reach},
             2 * length, job->rank, WHOLE, job->product);
    for (ptrdiff_t t = 0; t < length; t++) {
        vec power = v_all(0);
        for (ptrdiff_t j = 0; j < job->rank; j += LANES) {
            const vec re = v_load(job->product + 2 * t * stride + j);
            const vec im = v_load(job->product + (2 * t + 1) * stride + j);
            power = v_add(power, v_fma(re, re, v_mul(im, im)));
        }
        total += job->weights[t] = v_sum(power);
    }
    const double mean = total < 1e-300 * (double)length ? 1e-300 : total / (double)length;
    for (ptrdiff_t t = 0; t < length; t++) {
        const double weight = job->weights[t] = 1 / sqrt(job->weights[t] / mean + job->least_power);
        for (double *entry = job->signals + 2 * t * stride;
             entry < job->signals + 2 * (t + 1) * stride; entry += LANES)
            v_store(entry, v_mul(v_all(weight), v_load(entry)));
    }
}

/* Sets job->signals to the first band of a trial, with every moment at weight one. */
static void load_trial(const mmi_views *job, const double *spectrum, ptrdiff_t row_step) {
    const ptrdiff_t length = 2 * job->n_bins;
    for (ptrdiff_t channel = 0; channel < job->n_channels; channel += LANES)
        rows_to_lanes(spectrum + channel * row_step, job->n_channels - channel, row_step, length,
                      (vec *)(job->spectra + channel * length));
    for (ptrdiff_t t = 0; t < job->n_moments; t++) job->weights[t] = 1;
    analytic_signal(job, job->gains);
}

static void windowed(const mmi_views *job, const double *spectrum, ptrdiff_t row_step,
                     const double *windows, double *to) {
    const ptrdiff_t size = job->n_channels, stride = job->stride, length = job->n_moments;
    double *weighted = job->product, *lower = job->matrix;
    load_trial(job, spectrum, row_step);
    for (ptrdiff_t window = 0; window < job->n_windows; window++) {
        for (ptrdiff_t row = 0; row < 2 * length; row++) {
            const vec weight = v_all(windows[window * length + row / 2]);
            for (ptrdiff_t at = row * stride; at < row * stride + size; at += LANES)
                v_store(weighted + at, v_mul(weight, v_load(job->signals + at)));
        }
        multiply((factors){job->signals, weighted, 1, stride, 2 * length, stride, 2 * length}, size,
                 size, LOWER, lower);
        store_symmetric(lower, size, stride, 1 / (double)length, to + window * size * size);
    }
}

static void views(const mmi_views *job, const double *spectrum, double *restrict to) {
    const ptrdiff_t size = job->n_channels, area = size * size, n_rows = 2 * job->n_moments;
    const double scale = 1 / (double)job->n_moments, n_windows = (double)job->n_windows;
    load_trial(job, spectrum, 2 * job->n_bins);
    turn_down_bursts(job);
    /* The windows add up to the whole signal. The first ones take the rows that are left over. */
    memset(to, 0, area * sizeof(double));
    for (ptrdiff_t window = 0, first = 0; window < job->n_windows; window++) {
        const ptrdiff_t count = n_rows / job->n_windows + (window < n_rows % job->n_windows);
        double *part = to + (job->n_bands + window) * area;
        store_gram(job, job->signals + first * job->stride, count, n_windows * scale, part);
        for (ptrdiff_t i = 0; i < area; i++) to[i] += (1 / n_windows) * part[i];
        first += count;
    }
    for (ptrdiff_t band = 1; band < job->n_bands; band++) {
        analytic_signal(job, job->gains + band * job->n_bins);
        store_gram(job, job->signals, n_rows, scale, to + band * area);
    }
}
