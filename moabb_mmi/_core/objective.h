/* The objective at one left-out sample, and its derivative by every point. */

/* Smaller posteriors change no sum, and would breed slow subnormals. */
#define LOG_LEAST_POSTERIOR (-200.0)
/* Adding and removing it rounds to multiples of 1e-21, whose single products stay normal. */
#define SINGLE_ROUNDER 1e-5

INLINE float narrow(double x) { return (float)((x + SINGLE_ROUNDER) - SINGLE_ROUNDER); }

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
INLINE void spread_slopes(const int span, const mmi_slopes mode, mmi_density *density,
                          mmi_class *group, ptrdiff_t k, double weight) {
    const ptrdiff_t stride = density->stride;
    const double *points = density->points + k * stride, *present = density->present;
    const double *kernels = density->kernels;
    double *slopes = density->slopes + k * stride;
    float *singles = density->single_slopes + k * stride;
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
            if (mode == MMI_SET_SINGLE_SLOPES)
                v_store_narrow(
                    singles + a * stride + i,
                    v_sub(v_fma(slope, mask, v_all(SINGLE_ROUNDER)), v_all(SINGLE_ROUNDER)));
            else
                v_store(to, mode == MMI_ADD_SLOPES ? v_fma(slope, mask, v_load(to))
                                                   : v_mul(slope, mask));
        }
    }
}

INLINE void differentiate(const mmi_slopes mode, mmi_density *density, mmi_class *group,
                          double weight) {
    ptrdiff_t k = 0;
    for (ptrdiff_t early = 0; early < group->n_unweighed; early++)
        weigh_offsets(density, group, early);
    for (; k + 2 <= density->n_dims; k += 2) spread_slopes(2, mode, density, group, k, weight);
    if (k < density->n_dims) spread_slopes(1, mode, density, group, k, weight);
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
        if (slopes == MMI_ADD_SLOPES) differentiate(MMI_ADD_SLOPES, density, group, weight);
        if (slopes == MMI_SET_SLOPES) differentiate(MMI_SET_SLOPES, density, group, weight);
        if (slopes == MMI_SET_SINGLE_SLOPES)
            differentiate(MMI_SET_SINGLE_SLOPES, density, group, weight);
    }
    for (ptrdiff_t k = 0; k < density->n_dims; k++) {
        if (slopes == MMI_SET_SINGLE_SLOPES)
            density->single_slopes[k * stride + column] = narrow(density->query_slopes[k]);
        else
            density->slopes[k * stride + column] += density->query_slopes[k];
    }
    density->present[column] = 1;
    classes[label].short_by = 0;
    return (supervised ? classes[label].log_density : expected) - log_mixture;
}
