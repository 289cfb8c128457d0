/* Class densities, the objective at one left-out sample, and its derivative by every point. */

#define TWO_PI 6.283185307179586
/* A class without spread gets this share of the variance of all samples. */
#define VARIANCE_FLOOR 1e-12
/* Smaller kernel values and posteriors change no sum, and would breed slow subnormals. */
#define LOG_LEAST_KERNEL (-300.0)
#define LOG_LEAST_POSTERIOR (-200.0)
#define FAR_AWAY 1e300

#define EACH_VECTOR(i, group) \
    for (ptrdiff_t i = (group)->start, stop_ = (group)->stop; i < stop_; i += LANES)
/* A pass over the points handles a span of one or two dimensions, from dimension k on. */
#define EACH_AXIS(a) UNROLLED for (int a = 0; a < span; a++)

/* exp(x) for x <= 0, to 1e-14: x = k log 2 + r, a Taylor series in r, and 2^k from k's bits.
   The even and odd terms run as two chains, which halves the latency. */
INLINE vec v_exp(vec x) {
    const vec rounder = v_all(6755399441055744.0 + 1023); /* 1.5 * 2^52 + the exponent's bias */
    static const double evens[] = {1.0 / 40320, 1.0 / 720, 1.0 / 24, 1.0 / 2, 1};
    static const double odds[] = {1.0 / 362880, 1.0 / 5040, 1.0 / 120, 1.0 / 6, 1};
    x = v_max(x, v_all(LOG_LEAST_KERNEL));
    vec biased = v_fma(x, v_all(1.4426950408889634), rounder);
    vec r = v_fma(v_sub(biased, rounder), v_all(-0.6931471805599453), x), square = v_mul(r, r);
    vec even = v_all(1.0 / 3628800), odd = v_all(1.0 / 39916800);
    UNROLLED for (int term = 0; term < 5; term++) {
        even = v_fma(even, square, v_all(evens[term]));
        odd = v_fma(odd, square, v_all(odds[term]));
    }
    return v_mul(v_fma(odd, r, even), v_low_bits_to_exponent(biased));
}

INLINE double size_of(const mmi_class *group) { return (double)(group->count - group->short_by); }

INLINE void measure_axes(const int span, const mmi_density *density, mmi_class *group,
                         ptrdiff_t k) {
    const ptrdiff_t stride = density->stride;
    const double *points = density->points + k * stride, *present = density->present;
    /* Moments about a member of the class do not cancel, however far the class is from zero. */
    const double *pivot = points + group->start + (present[group->start] == 0);
    vec sum[2], squares[2];
    EACH_AXIS(a) sum[a] = squares[a] = v_all(0);
    EACH_VECTOR(i, group) EACH_AXIS(a) {
        vec offset = v_sub(v_load(points + a * stride + i), v_all(pivot[a * stride]));
        offset = v_mul(offset, v_load(present + i));
        sum[a] = v_add(sum[a], offset);
        squares[a] = v_fma(offset, offset, squares[a]);
    }
    double share = 1 / size_of(group);
    EACH_AXIS(a) {
        double shift = v_sum(sum[a]) * share;
        group->axes[k + a].mean = pivot[a * stride] + shift;
        group->axes[k + a].variance = v_sum(squares[a]) * share - shift * shift;
    }
}

INLINE double variance_floor(const mmi_density *density, ptrdiff_t k) {
    double size = 0, sum = 0, squares = 0;
    for (ptrdiff_t c = 0; c < density->n_classes; c++) {
        const mmi_class *group = density->classes + c;
        double offset = group->axes[k].mean - density->classes->axes[k].mean;
        size += size_of(group);
        sum += size_of(group) * offset;
        squares += size_of(group) * (group->axes[k].variance + offset * offset);
    }
    double floor = VARIANCE_FLOOR * (squares - sum * sum / size) / size;
    return floor > 1e-200 ? floor : 0;
}

static void fit(mmi_density *density) {
    mmi_class *first = density->classes, *end = first + density->n_classes, *group;
    for (group = first; group < end; group++) {
        ptrdiff_t k = 0;
        for (; k + 2 <= density->n_dims; k += 2) measure_axes(2, density, group, k);
        if (k < density->n_dims) measure_axes(1, density, group, k);
        group->log_scale = 0;
        group->scale = density->gaussian ? 1 : 1 / size_of(group);
    }
    for (ptrdiff_t k = 0; k < density->n_dims; k++) {
        double floor = variance_floor(density, k);
        for (group = first; group < end; group++) {
            mmi_axis *axis = group->axes + k;
            if (floor == 0) { /* all samples agree, so the dimension favours no class */
                axis->precision = axis->growth = 0;
                continue;
            }
            double smoothing = density->gaussian ? 1 : group->smoothing[group->short_by];
            int floored = axis->variance < floor;
            axis->growth = floored ? 0 : smoothing;
            axis->precision = 1 / (smoothing * (floored ? floor : axis->variance) + density->noise);
            group->scale *= sqrt(axis->precision * (1 / TWO_PI));
            /* A logarithm per dimension would cost as much as a pass over the points. */
            if (!(1e-100 < group->scale && group->scale < 1e100)) {
                group->log_scale += log(group->scale);
                group->scale = 1;
            }
        }
    }
}

/* Adds the span's part to each kernel's exponent. The last span goes on to the kernels, divided by
   exp(shift), to their sum and to its own weighted offsets, and returns the largest exponent. */
INLINE double kernel_pass(const int span, const int is_first, const int is_last,
                          mmi_density *density, mmi_class *group, ptrdiff_t k, double shift) {
    const ptrdiff_t stride = density->stride;
    const double *points = density->points + k * stride, *present = density->present;
    double *kernels = density->kernels;
    vec query[2], scale[2], first[2], second[2], largest = v_all(-FAR_AWAY), sum = v_all(0);
    EACH_AXIS(a) {
        query[a] = v_all(density->query[k + a]);
        scale[a] = v_all(-0.5 * group->axes[k + a].precision);
        first[a] = second[a] = v_all(0);
    }
    EACH_VECTOR(i, group) {
        vec offset[2], square[2];
        vec exponent = is_first ? v_fma(v_load(present + i), v_all(FAR_AWAY), v_all(-FAR_AWAY))
                                : v_load(kernels + i);
        EACH_AXIS(a) {
            offset[a] = v_sub(v_load(points + a * stride + i), query[a]);
            square[a] = v_mul(offset[a], offset[a]);
            exponent = v_fma(square[a], scale[a], exponent);
        }
        if (!is_last) {
            v_store(kernels + i, exponent);
            continue;
        }
        largest = v_max(largest, exponent);
        vec kernel = v_exp(v_sub(exponent, v_all(shift)));
        v_store(kernels + i, kernel);
        sum = v_add(sum, kernel);
        EACH_AXIS(a) {
            first[a] = v_fma(kernel, offset[a], first[a]);
            second[a] = v_fma(kernel, square[a], second[a]);
        }
    }
    if (!is_last) return 0;
    group->kernel_sum = v_sum(sum);
    EACH_AXIS(a) {
        group->axes[k + a].first = v_sum(first[a]);
        group->axes[k + a].second = v_sum(second[a]);
    }
    return v_largest(largest);
}

static double kernel_passes(mmi_density *density, mmi_class *group, double shift) {
    ptrdiff_t last = density->n_dims - 2;
    if (last < 0) return kernel_pass(1, 1, 1, density, group, 0, shift);
    if (last == 0) return kernel_pass(2, 1, 1, density, group, 0, shift);
    kernel_pass(1, 1, 0, density, group, 0, shift);
    for (ptrdiff_t k = 1; k < last; k++) kernel_pass(1, 0, 0, density, group, k, shift);
    return kernel_pass(2, 0, 1, density, group, last, shift);
}

static void score(mmi_density *density) {
    for (ptrdiff_t c = 0; c < density->n_classes; c++) {
        mmi_class *group = density->classes + c;
        double exponent = 0;
        if (density->gaussian) {
            group->kernel_sum = 1;
            for (ptrdiff_t k = 0; k < density->n_dims; k++) {
                mmi_axis *axis = group->axes + k;
                axis->first = axis->mean - density->query[k];
                axis->second = axis->first * axis->first;
                exponent -= 0.5 * axis->second * axis->precision;
            }
        } else {
            /* Only a query far from the whole class needs its kernels rescaled. */
            double largest = kernel_passes(density, group, 0);
            if (largest < LOG_LEAST_KERNEL + 100) kernel_passes(density, group, exponent = largest);
        }
        group->log_density = group->log_scale + exponent + log(group->scale * group->kernel_sum);
    }
}

/* The weighted offsets of a dimension that the last kernel pass did not span. */
INLINE void weigh_offsets(const mmi_density *density, mmi_class *group, ptrdiff_t k) {
    const double *points = density->points + k * density->stride, *kernels = density->kernels;
    vec query = v_all(density->query[k]), first = v_all(0), second = v_all(0);
    EACH_VECTOR(i, group) {
        vec offset = v_sub(v_load(points + i), query);
        vec weighted = v_mul(v_load(kernels + i), offset);
        first = v_add(first, weighted);
        second = v_fma(weighted, offset, second);
    }
    group->axes[k].first = v_sum(first);
    group->axes[k].second = v_sum(second);
}

/* Stores weight times the derivative of the class's log density by each of its points, through
   their kernels and the bandwidth, and adds the derivative by the query to query_slopes. */
INLINE void spread_slopes(const int span, const int add, mmi_density *density, mmi_class *group,
                          ptrdiff_t k, double weight) {
    const ptrdiff_t stride = density->stride;
    const double *points = density->points + k * stride, *present = density->present;
    const double *kernels = density->kernels;
    double *slopes = density->slopes + k * stride;
    double per_sample = 1 / size_of(group), per_kernel = 1 / group->kernel_sum;
    vec query[2], by_kernel[2], by_variance[2], constant[2];
    EACH_AXIS(a) {
        const mmi_axis *axis = group->axes + k + a;
        double pull = weight * axis->precision, by_query = pull * axis->first * per_kernel;
        double widening = axis->second * per_kernel * axis->precision - 1;
        widening *= pull * axis->growth * per_sample;
        density->query_slopes[k + a] += by_query;
        query[a] = v_all(density->query[k + a]);
        by_kernel[a] = v_all(density->gaussian ? 0 : -pull * per_kernel);
        by_variance[a] = v_all(widening);
        constant[a] = v_all(widening * (density->query[k + a] - axis->mean) -
                            (density->gaussian ? by_query * per_sample : 0));
    }
    EACH_VECTOR(i, group) {
        vec kernel = v_load(kernels + i), mask = v_load(present + i);
        EACH_AXIS(a) {
            double *to = slopes + a * stride + i;
            vec offset = v_sub(v_load(points + a * stride + i), query[a]);
            vec slope = v_fma(v_fma(kernel, by_kernel[a], by_variance[a]), offset, constant[a]);
            v_store(to, add ? v_fma(slope, mask, v_load(to)) : v_mul(slope, mask));
        }
    }
}

INLINE void differentiate(const int add, mmi_density *density, mmi_class *group, double weight) {
    ptrdiff_t k = 0;
    for (ptrdiff_t early = 0; !density->gaussian && early < density->n_dims - 2; early++)
        weigh_offsets(density, group, early);
    for (; k + 2 <= density->n_dims; k += 2) spread_slopes(2, add, density, group, k, weight);
    if (k < density->n_dims) spread_slopes(1, add, density, group, k, weight);
}

/* Sets the posteriors, and returns the log of the mixture density. */
INLINE double mix_classes(mmi_density *density) {
    mmi_class *first = density->classes, *end = first + density->n_classes, *group;
    double peak = first->log_density, sum = 0, size = 0;
    for (group = first; group < end; group++)
        if (group->log_density > peak) peak = group->log_density;
    for (group = first; group < end; group++) {
        double relative = group->log_density - peak;
        group->posterior = relative < LOG_LEAST_POSTERIOR ? 0 : size_of(group);
        if (relative != 0 && group->posterior != 0) group->posterior *= exp(relative);
        sum += group->posterior;
        size += size_of(group);
    }
    for (group = first; group < end; group++) {
        group->posterior /= sum;
        group->log_density -= peak; /* only differences matter, and the peak may be huge */
    }
    return log(sum / size);
}

static double information(mmi_density *density, ptrdiff_t column, ptrdiff_t label, int supervised,
                          mmi_slopes slopes) {
    mmi_class *classes = density->classes;
    ptrdiff_t stride = density->stride;
    for (ptrdiff_t k = 0; k < density->n_dims; k++) {
        density->query[k] = density->points[k * stride + column];
        density->query_slopes[k] = 0;
    }
    density->present[column] = 0;
    classes[label].short_by = 1;
    fit(density);
    score(density);

    double log_mixture = mix_classes(density), expected = 0;
    for (ptrdiff_t c = 0; c < density->n_classes; c++)
        if (classes[c].posterior != 0) expected += classes[c].posterior * classes[c].log_density;

    for (ptrdiff_t c = 0; slopes != MMI_VALUE_ONLY && c < density->n_classes; c++) {
        mmi_class *group = classes + c;
        double weight = supervised ? (c == label) - group->posterior
                                   : group->posterior * (group->log_density - expected);
        if (slopes == MMI_ADD_SLOPES)
            differentiate(1, density, group, weight);
        else
            differentiate(0, density, group, weight);
    }
    for (ptrdiff_t k = 0; k < density->n_dims; k++)
        density->slopes[k * stride + column] += density->query_slopes[k];
    density->present[column] = 1;
    classes[label].short_by = 0;
    return (supervised ? classes[label].log_density : expected) - log_mixture;
}
