/* The bandwidths of the classes, and their densities at a query. */

#define TWO_PI 6.283185307179586
/* A class without spread gets this share of the variance of all samples. */
#define VARIANCE_FLOOR 1e-12
/* Below this, the cut-off of v_exp could show in the sum. */
#define LEAST_KERNEL_SUM 1e-100
#define FAR_AWAY 1e300

#define EACH_VECTOR(i, group) \
    for (ptrdiff_t i = (group)->start, stop_ = (group)->stop; i < stop_; i += LANES)
/* A pass over the points handles a span of up to two dimensions, from dimension k on. */
#define EACH_AXIS(a) UNROLLED for (int a = 0; a < span; a++)

INLINE double size_of(const mmi_class *group) { return (double)(group->count - group->short_by); }

INLINE void measure_axes(const int span, const mmi_density *density, mmi_class *group,
                         ptrdiff_t k) {
    const ptrdiff_t stride = density->stride;
    const double *points = density->points + k * stride, *present = density->present;
    /* Moments about a member of the class do not cancel, however far the class is from zero. */
    const double *pivot = points + group->start + (present[group->start] == 0);
    vec sum[2], squares[2];
    EACH_AXIS(a) sum[a] = squares[a] = v_all(0);
    EACH_VECTOR(i, group)
        EACH_AXIS(a) {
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

/* Adds the span's part to each kernel's exponent. With `finish` it goes on to the kernels, their
   sum, and the span's own weighted offsets. */
INLINE void kernel_pass(const int span, const int is_first, const int finish, mmi_density *density,
                        mmi_class *group, ptrdiff_t k) {
    const ptrdiff_t stride = density->stride;
    const double *points = density->points + k * stride, *present = density->present;
    double *kernels = density->kernels;
    vec query[2], scale[2], first[2], second[2], sum = v_all(0);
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
        if (!finish) {
            v_store(kernels + i, exponent);
            continue;
        }
        vec kernel = v_exp(exponent);
        v_store(kernels + i, kernel);
        sum = v_add(sum, kernel);
        EACH_AXIS(a) {
            first[a] = v_fma(kernel, offset[a], first[a]);
            second[a] = v_fma(kernel, square[a], second[a]);
        }
    }
    if (!finish) return;
    group->kernel_sum = v_sum(sum);
    EACH_AXIS(a) {
        group->axes[k + a].first = v_sum(first[a]);
        group->axes[k + a].second = v_sum(second[a]);
    }
}

/* Leaves the exponents of the first `count` dimensions in density->kernels. */
static void sum_exponents(mmi_density *density, mmi_class *group, ptrdiff_t count) {
    kernel_pass(1, 1, 0, density, group, 0);
    for (ptrdiff_t k = 1; k < count; k++) kernel_pass(1, 0, 0, density, group, k);
}

static void sum_kernels(mmi_density *density, mmi_class *group) {
    ptrdiff_t early = density->n_dims - 2;
    if (early < 0) {
        kernel_pass(1, 1, 1, density, group, 0);
    } else if (early == 0) {
        kernel_pass(2, 1, 1, density, group, 0);
    } else {
        sum_exponents(density, group, early);
        kernel_pass(2, 0, 1, density, group, early);
    }
    group->n_unweighed = early;
}

/* For a query far from the whole class: divides the kernels by the largest, and returns its log. */
static double sum_distant_kernels(mmi_density *density, mmi_class *group) {
    double *kernels = density->kernels;
    vec largest = v_all(-FAR_AWAY);
    sum_exponents(density, group, density->n_dims);
    EACH_VECTOR(i, group) largest = v_max(largest, v_load(kernels + i));
    double peak = v_largest(largest);
    EACH_VECTOR(i, group) v_store(kernels + i, v_sub(v_load(kernels + i), v_all(peak)));
    kernel_pass(0, 0, 1, density, group, 0);
    group->n_unweighed = density->n_dims;
    return peak;
}

static void score(mmi_density *density) {
    for (ptrdiff_t c = 0; c < density->n_classes; c++) {
        mmi_class *group = density->classes + c;
        double exponent = 0;
        if (density->gaussian) {
            group->kernel_sum = 1;
            group->n_unweighed = 0;
            for (ptrdiff_t k = 0; k < density->n_dims; k++) {
                mmi_axis *axis = group->axes + k;
                axis->first = axis->mean - density->query[k];
                axis->second = axis->first * axis->first;
                exponent -= 0.5 * axis->second * axis->precision;
            }
        } else {
            sum_kernels(density, group);
            if (group->kernel_sum < LEAST_KERNEL_SUM)
                exponent = sum_distant_kernels(density, group);
        }
        group->log_density = group->log_scale + exponent + log(group->scale * group->kernel_sum);
    }
}
