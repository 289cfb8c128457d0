/* Class densities, the objective at one left-out sample, and its derivative by every point. */

#define LOG_TWO_PI 1.8378770664093453
/* A class without spread gets this share of the variance of all samples. */
#define VARIANCE_FLOOR 1e-12
/* Smaller kernel values and posteriors change no sum, and would breed slow subnormals. */
#define LOG_LEAST_KERNEL (-300.0)
#define LOG_LEAST_POSTERIOR (-200.0)
#define FAR_AWAY 1e300

#define EACH_VECTOR(i, group) for (ptrdiff_t i = (group)->start; i < (group)->stop; i += LANES)

/* exp(x) for x <= 0, to 1e-14: x = k log 2 + r, a Taylor series in r, and 2^k from k's bits. */
INLINE vec v_exp(vec x) {
    const vec rounder = v_all(6755399441055744.0 + 1023); /* 1.5 * 2^52 + the exponent's bias */
    static const double series[] = {1.0 / 3628800, 1.0 / 362880, 1.0 / 40320, 1.0 / 5040,
                                    1.0 / 720,     1.0 / 120,    1.0 / 24,    1.0 / 6};
    x = v_max(x, v_all(LOG_LEAST_KERNEL));
    vec biased = v_fma(x, v_all(1.4426950408889634), rounder);
    vec r = v_fma(v_sub(biased, rounder), v_all(-0.6931471805599453), x);
    vec sum = v_all(1.0 / 39916800);
    UNROLLED for (int term = 0; term < 8; term++) sum = v_fma(sum, r, v_all(series[term]));
    sum = v_fma(v_fma(v_fma(sum, r, v_all(0.5)), r, v_all(1)), r, v_all(1));
    return v_mul(sum, v_low_bits_to_exponent(biased));
}

INLINE double size_of(const mmi_class *group) { return (double)(group->count - group->short_by); }

INLINE void measure_axis(const mmi_density *density, mmi_class *group, ptrdiff_t k) {
    const double *points = density->points + k * density->stride, *present = density->present;
    /* Moments about a member of the class do not cancel, however far the class is from zero. */
    double pivot = points[group->start + (present[group->start] == 0)];
    vec sum = v_all(0), squares = v_all(0);
    EACH_VECTOR(i, group) {
        vec offset = v_mul(v_sub(v_load(points + i), v_all(pivot)), v_load(present + i));
        sum = v_add(sum, offset);
        squares = v_fma(offset, offset, squares);
    }
    double share = 1 / size_of(group), shift = v_sum(sum) * share;
    group->axes[k].mean = pivot + shift;
    group->axes[k].variance = v_sum(squares) * share - shift * shift;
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
    for (ptrdiff_t c = 0; c < density->n_classes; c++) {
        mmi_class *group = density->classes + c;
        for (ptrdiff_t k = 0; k < density->n_dims; k++) measure_axis(density, group, k);
        group->log_scale = density->gaussian ? 0 : -group->log_count[group->short_by];
    }
    for (ptrdiff_t k = 0; k < density->n_dims; k++) {
        double floor = variance_floor(density, k);
        for (ptrdiff_t c = 0; c < density->n_classes; c++) {
            mmi_class *group = density->classes + c;
            mmi_axis *axis = group->axes + k;
            if (floor == 0) { /* all samples agree, so the dimension favours no class */
                axis->precision = axis->growth = 0;
                continue;
            }
            double smoothing = density->gaussian ? 1 : group->smoothing[group->short_by];
            int floored = axis->variance < floor;
            double spread = smoothing * (floored ? floor : axis->variance) + density->noise;
            axis->growth = floored ? 0 : smoothing;
            axis->precision = 1 / spread;
            group->log_scale -= 0.5 * (log(spread) + LOG_TWO_PI);
        }
    }
}

/* Leaves each sample's kernel value, relative to the largest, in density->kernels. */
INLINE double log_kernel_sum(mmi_density *density, mmi_class *group) {
    double *kernels = density->kernels;
    vec largest = v_all(-FAR_AWAY), sum = v_all(0);
    for (ptrdiff_t k = 0; k < density->n_dims; k++) {
        const double *points = density->points + k * density->stride, *present = density->present;
        vec query = v_all(density->query[k]), scale = v_all(-0.5 * group->axes[k].precision);
        int last = k + 1 == density->n_dims;
        EACH_VECTOR(i, group) {
            vec offset = v_sub(v_load(points + i), query);
            vec exponent = k ? v_load(kernels + i)
                             : v_fma(v_load(present + i), v_all(FAR_AWAY), v_all(-FAR_AWAY));
            exponent = v_fma(v_mul(offset, scale), offset, exponent);
            v_store(kernels + i, exponent);
            if (last) largest = v_max(largest, exponent);
        }
    }
    double peak = v_largest(largest);
    EACH_VECTOR(i, group) {
        vec kernel = v_exp(v_sub(v_load(kernels + i), v_all(peak)));
        v_store(kernels + i, kernel);
        sum = v_add(sum, kernel);
    }
    group->kernel_sum = v_sum(sum);
    return peak + log(group->kernel_sum);
}

static void score(mmi_density *density) {
    for (ptrdiff_t c = 0; c < density->n_classes; c++) {
        mmi_class *group = density->classes + c;
        group->log_density = group->log_scale;
        if (!density->gaussian) {
            group->log_density += log_kernel_sum(density, group);
            continue;
        }
        for (ptrdiff_t k = 0; k < density->n_dims; k++) {
            double offset = group->axes[k].mean - density->query[k];
            group->log_density -= 0.5 * offset * offset * group->axes[k].precision;
        }
    }
}

INLINE void weigh_offsets(const mmi_density *density, mmi_class *group, ptrdiff_t k) {
    mmi_axis *axis = group->axes + k;
    if (density->gaussian) {
        axis->first = axis->mean - density->query[k];
        axis->second = axis->first * axis->first;
        return;
    }
    const double *points = density->points + k * density->stride, *kernels = density->kernels;
    vec query = v_all(density->query[k]), first = v_all(0), second = v_all(0);
    EACH_VECTOR(i, group) {
        vec offset = v_sub(v_load(points + i), query);
        vec weighted = v_mul(v_load(kernels + i), offset);
        first = v_add(first, weighted);
        second = v_fma(weighted, offset, second);
    }
    axis->first = v_sum(first) / group->kernel_sum;
    axis->second = v_sum(second) / group->kernel_sum;
}

/* weight times the derivative of the class's log density: stores it for each of the class's
   points, through their kernels and the bandwidth, and returns it for the query. */
INLINE double spread_slope(mmi_density *density, mmi_class *group, ptrdiff_t k, double weight,
                           int add) {
    const mmi_axis *axis = group->axes + k;
    const double *points = density->points + k * density->stride, *present = density->present;
    const double *kernels = density->kernels;
    double *slopes = density->slopes + k * density->stride;
    double pull = weight * axis->precision, size = size_of(group);
    double by_variance = pull * axis->growth * (axis->second * axis->precision - 1) / size;
    double by_kernel = density->gaussian ? 0 : -pull / group->kernel_sum;
    double constant = by_variance * (density->query[k] - axis->mean);
    if (density->gaussian) constant -= pull * axis->first / size;
    vec query = v_all(density->query[k]);
    EACH_VECTOR(i, group) {
        vec rate = v_fma(v_load(kernels + i), v_all(by_kernel), v_all(by_variance));
        vec slope = v_fma(rate, v_sub(v_load(points + i), query), v_all(constant));
        v_store(slopes + i, v_fma(slope, v_load(present + i), add ? v_load(slopes + i) : v_all(0)));
    }
    return pull * axis->first;
}

/* Sets the posteriors, and returns the log of the mixture density. */
INLINE double mix_classes(mmi_density *density) {
    mmi_class *first = density->classes, *end = first + density->n_classes, *group;
    double peak = first->log_density, sum = 0, size = 0;
    for (group = first; group < end; group++)
        if (group->log_density > peak) peak = group->log_density;
    for (group = first; group < end; group++) {
        double relative = group->log_density - peak;
        group->posterior = relative < LOG_LEAST_POSTERIOR ? 0 : size_of(group) * exp(relative);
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
    for (ptrdiff_t k = 0; k < density->n_dims; k++)
        density->query[k] = density->points[k * stride + column];
    density->present[column] = 0;
    classes[label].short_by = 1;
    fit(density);
    score(density);

    double log_mixture = mix_classes(density), expected = 0;
    for (ptrdiff_t c = 0; c < density->n_classes; c++)
        if (classes[c].posterior != 0) expected += classes[c].posterior * classes[c].log_density;

    for (ptrdiff_t k = 0; slopes != MMI_VALUE_ONLY && k < density->n_dims; k++) {
        double by_query = 0;
        for (ptrdiff_t c = 0; c < density->n_classes; c++) weigh_offsets(density, classes + c, k);
        for (ptrdiff_t c = 0; c < density->n_classes; c++) {
            mmi_class *group = classes + c;
            double weight = supervised ? (c == label) - group->posterior
                                       : group->posterior * (group->log_density - expected);
            by_query += spread_slope(density, group, k, weight, slopes == MMI_ADD_SLOPES);
        }
        density->slopes[k * stride + column] += by_query;
    }
    density->present[column] = 1;
    classes[label].short_by = 0;
    return (supervised ? classes[label].log_density : expected) - log_mixture;
}
