/* Symmetric matrices as weighted single-precision vectors, and the products of such vectors. */

/* Two vectors wide and this many rows high, a tile of a product fits the registers. */
#define STRIP_ROWS (SINGLE_LANES > 8 ? 8 : 4)
#define STRIP_WIDTH (2 * SINGLE_LANES)
/* Dot products move to double precision after this many terms. */
#define DOT_TERMS 512

/* One tile of to = a b, from the terms first to last - 1. Meanwhile it fetches the memory
   from *ahead to end into the cache. */
INLINE void multiply_strip(float *to, const float *a, const float *b, ptrdiff_t stride,
                           ptrdiff_t first, ptrdiff_t last, const double **ahead,
                           const double *end) {
    const double *next = *ahead;
    fvec sums[STRIP_ROWS][2];
    UNROLLED for (int i = 0; i < STRIP_ROWS; i++) sums[i][0] = sums[i][1] = f_all(0);
    for (ptrdiff_t k = first; k < last; k++) {
        if (next < end) PREFETCH(next), next += end - next < 8 ? end - next : 8;
        const fvec low = f_load(b + k * stride), high = f_load(b + k * stride + SINGLE_LANES);
        UNROLLED for (int i = 0; i < STRIP_ROWS; i++) {
            const fvec factor = f_all(a[i * stride + k]);
            sums[i][0] = f_fma(factor, low, sums[i][0]);
            sums[i][1] = f_fma(factor, high, sums[i][1]);
        }
    }
    *ahead = next;
    UNROLLED for (int i = 0; i < STRIP_ROWS; i++) {
        f_store(to + i * stride, sums[i][0]);
        f_store(to + i * stride + SINGLE_LANES, sums[i][1]);
    }
}

static double weigh(const mmi_weighing *job, const double *matrix, const double *next,
                    float *restrict vector) {
    const double *end = next + job->size * job->size;
    const ptrdiff_t size = job->size, stride = job->stride;
    const double *restrict mean = job->mean;
    float *restrict centred = job->centred;
    double power = 0;
    for (ptrdiff_t i = 0; i < size * size; i += size + 1) power += matrix[i] - mean[i];
    power /= (double)size;
    for (ptrdiff_t i = 0; i < size; i++) {
        for (ptrdiff_t j = 0; j < size; j++)
            centred[i * stride + j] = (float)(matrix[i * size + j] - mean[i * size + j]);
        centred[i * stride + i] = (float)(matrix[i * size + i] - mean[i * size + i] - power);
    }
    for (ptrdiff_t row = 0; row < size; row += STRIP_ROWS) {
        /* Under an upper triangular factor, the upper triangle depends on nothing before it. */
        const ptrdiff_t diagonal = row - row % STRIP_WIDTH;
        const int skips = job->is_triangular;
        for (ptrdiff_t column = skips ? diagonal : 0; column < size; column += STRIP_WIDTH)
            multiply_strip(job->half + column, job->factor + row * stride, centred + column, stride,
                           skips ? row : 0, size, &next, end);
        for (ptrdiff_t column = diagonal, start = row; column < size; start = column += STRIP_WIDTH)
            multiply_strip(job->whole + column, job->half, job->transposed + column, stride,
                           skips ? start : 0, size, &next, end);
        for (ptrdiff_t i = row; i < row + STRIP_ROWS && i < size; i++) {
            const float *restrict entries = job->whole + (i - row) * stride + i;
            vector[0] = entries[0];
            for (ptrdiff_t j = 1; j < size - i; j++) vector[j] = 1.41421356f * entries[j];
            vector += size - i;
        }
    }
    return power;
}

/* Adds to sums, (n_rows, 4), the products of n_rows rows of a with four rows. */
INLINE void add_dots(double *sums, ptrdiff_t stride, const int n_rows, const float *a,
                     ptrdiff_t length, const float *const *four, ptrdiff_t first, ptrdiff_t last) {
    fvec dots[SQUARE][4];
    ptrdiff_t k = first;
    UNROLLED for (int i = 0; i < n_rows; i++) UNROLLED for (int j = 0; j < 4; j++) dots[i][j] =
        f_all(0);
    for (; k + SINGLE_LANES <= last; k += SINGLE_LANES) {
        fvec left[SQUARE];
        UNROLLED for (int i = 0; i < n_rows; i++) {
            left[i] = f_load(a + i * length + k);
            KEEP_IN_REGISTER(left[i]);
        }
        UNROLLED for (int j = 0; j < 4; j++) {
            fvec right = f_load(four[j] + k);
            KEEP_IN_REGISTER(right);
            UNROLLED for (int i = 0; i < n_rows; i++) dots[i][j] =
                f_fma(left[i], right, dots[i][j]);
        }
    }
    UNROLLED for (int i = 0; i < n_rows; i++) f_add_four_sums(sums + i * stride, dots[i]);
    for (; k < last; k++)
        for (int i = 0; i < n_rows; i++)
            for (int j = 0; j < 4; j++)
                sums[i * stride + j] += (double)a[i * length + k] * four[j][k];
}

static void dot_rows(const float *a, ptrdiff_t n_rows, const float *const *four, ptrdiff_t length,
                     double *sums, ptrdiff_t stride, ptrdiff_t first, ptrdiff_t last) {
    for (; first < last; first += DOT_TERMS) {
        const ptrdiff_t stop = first + DOT_TERMS < last ? first + DOT_TERMS : last;
        ptrdiff_t i = 0;
        for (; i + SQUARE <= n_rows; i += SQUARE)
            add_dots(sums + i * stride, stride, SQUARE, a + i * length, length, four, first, stop);
        for (; i < n_rows; i++)
            add_dots(sums + i * stride, stride, 1, a + i * length, length, four, first, stop);
    }
}

static void dot_products(const float *a, ptrdiff_t n_a, const float *b, ptrdiff_t n_b,
                         ptrdiff_t length, double *sums) {
    /* A stretch of every row of a stays in the second-level cache while b passes by. */
    const ptrdiff_t stretch = DOT_TERMS * (1 + 128 / n_a), stride = (n_b + 3) / 4 * 4;
    for (ptrdiff_t first = 0; first < length; first += stretch)
        for (ptrdiff_t j = 0; j < n_b; j += 4) {
            const float *four[4];
            for (int k = 0; k < 4; k++) four[k] = b + (j + k < n_b ? j + k : j) * length;
            dot_rows(a, n_a, four, length, sums + j, stride, first,
                     first + stretch < length ? first + stretch : length);
        }
}
