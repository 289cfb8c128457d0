/* Symmetric matrices as weighted single-precision vectors, and the products of such vectors. */

/* Two vectors wide and this many rows high, a tile of a product fits the registers. */
#define STRIP_ROWS (SINGLE_LANES > 8 ? 8 : 4)
#define STRIP_WIDTH (2 * SINGLE_LANES)
/* Dot products move to double precision after this many terms. */
#define DOT_TERMS 512

/* One tile of to = a b, from the terms first to last - 1. */
INLINE void multiply_strip(float *to, const float *a, const float *b, ptrdiff_t stride,
                           ptrdiff_t first, ptrdiff_t last) {
    fvec sums[STRIP_ROWS][2];
    UNROLLED for (int i = 0; i < STRIP_ROWS; i++) sums[i][0] = sums[i][1] = f_all(0);
    for (ptrdiff_t k = first; k < last; k++) {
        const fvec low = f_load(b + k * stride), high = f_load(b + k * stride + SINGLE_LANES);
        UNROLLED for (int i = 0; i < STRIP_ROWS; i++) {
            const fvec factor = f_all(a[i * stride + k]);
            sums[i][0] = f_fma(factor, low, sums[i][0]);
            sums[i][1] = f_fma(factor, high, sums[i][1]);
        }
    }
    UNROLLED for (int i = 0; i < STRIP_ROWS; i++) {
        f_store(to + i * stride, sums[i][0]);
        f_store(to + i * stride + SINGLE_LANES, sums[i][1]);
    }
}

static void weigh(const mmi_weighing *job) {
    const ptrdiff_t size = job->size, stride = job->stride;
    const double *matrix = job->matrices[0], *restrict mean = job->mean, power = job->powers[0];
    float *restrict centred = job->centred, *restrict vector = job->vectors[0];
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
                           skips ? row : 0, size);
        for (ptrdiff_t column = diagonal, start = row; column < size; start = column += STRIP_WIDTH)
            multiply_strip(job->whole + column, job->half, job->transposed + column, stride,
                           skips ? start : 0, size);
        for (ptrdiff_t i = row; i < row + STRIP_ROWS && i < size; i++) {
            const float *restrict entries = job->whole + (i - row) * stride + i;
            vector[0] = entries[0];
            for (ptrdiff_t j = 1; j < size - i; j++) vector[j] = 1.41421356f * entries[j];
            vector += size - i;
        }
    }
}

/* sums[i][j] += row i of scalars times row j of vectors, over the terms first to last - 1. */
INLINE void add_lane_tile(fvec sums[SQUARE][SQUARE], const float *scalars, ptrdiff_t stride,
                          const fvec *vectors, ptrdiff_t row_step, ptrdiff_t term_step,
                          ptrdiff_t first, ptrdiff_t last) {
    for (ptrdiff_t k = first; k < last; k++) {
        fvec terms[SQUARE];
        UNROLLED for (int j = 0; j < SQUARE; j++) {
            terms[j] = vectors[j * row_step + k * term_step];
            KEEP_IN_REGISTER(terms[j]);
        }
        UNROLLED for (int i = 0; i < SQUARE; i++) {
            const fvec factor = f_all(scalars[i * stride + k]);
            UNROLLED for (int j = 0; j < SQUARE; j++) sums[i][j] =
                f_fma(factor, terms[j], sums[i][j]);
        }
    }
}

/* Sets the upper triangle of the centred matrices, and the rest of the tiles on its diagonal. */
static void centre_lanes(const mmi_weighing *job, fvec *centred, ptrdiff_t stride) {
    const ptrdiff_t size = job->size;
    for (int lane = 0; lane < SINGLE_LANES; lane += LANES) {
        const double *const *matrices = job->matrices + lane;
        for (ptrdiff_t i = 0; i < size; i++) {
            for (ptrdiff_t next = i - i % SQUARE; next < size; next += LANES) {
                const ptrdiff_t j = next + LANES > size ? size - LANES : next, at = i * size + j;
                vec block[LANES];
                UNROLLED for (int k = 0; k < LANES; k++) {
                    block[k] = v_sub(v_load(matrices[k] + at), v_load(job->mean + at));
                    PREFETCH(matrices[k] + job->ahead + at);
                }
                v_transpose(block);
                UNROLLED for (int k = 0; k < LANES; k++)
                    v_store_narrow((float *)(centred + i * stride + j + k) + lane, block[k]);
            }
            for (int k = 0; k < LANES; k++)
                ((float *)(centred + i * stride + i))[lane + k] =
                    (float)(matrices[k][i * size + i] - job->mean[i * size + i] -
                            job->powers[lane + k]);
        }
    }
}

/* With a matrix in each lane, no vector is wasted on the edges of the triangles. */
static void weigh_lanes(const mmi_weighing *job) {
    const ptrdiff_t size = job->size, stride = (size + 4) | 1;
    fvec *centred = (fvec *)job->lanes, *half = centred + (size + 4) * stride;
    fvec *whole = half + SQUARE * stride, sums[SQUARE][SQUARE];
    centre_lanes(job, centred, stride);
    ptrdiff_t length = 0;
    for (ptrdiff_t row = 0; row < size; row += SQUARE) {
        const float *factor = job->factor + row * job->stride;
        for (ptrdiff_t column = row; column < size; column += SQUARE) {
            FOR_TILE(i, j) sums[i][j] = f_all(0);
            add_lane_tile(sums, factor, job->stride, centred + column, 1, stride, row, column);
            add_lane_tile(sums, factor, job->stride, centred + column * stride, stride, 1, column,
                          size);
            FOR_TILE(i, j) half[i * stride + column + j] = sums[i][j];
        }
        for (ptrdiff_t column = row; column < size; column += SQUARE) {
            FOR_TILE(i, j) sums[i][j] = f_all(0);
            add_lane_tile(sums, job->factor + column * job->stride, job->stride, half, stride, 1,
                          column, size);
            FOR_TILE(i, j)
                whole[j * stride + column + i] =
                    column == row && i == j ? sums[i][j] : f_mul(f_all(1.41421356f), sums[i][j]);
        }
        /* The triangle is packed over the centred rows that are no longer needed. */
        for (ptrdiff_t i = row; i < row + SQUARE && i < size; i++)
            for (ptrdiff_t j = i; j < size; j++) centred[length++] = whole[(i - row) * stride + j];
    }
    for (ptrdiff_t next = 0; next < length; next += SINGLE_LANES) {
        const ptrdiff_t at = next + SINGLE_LANES > length ? length - SINGLE_LANES : next;
        fvec block[SINGLE_LANES];
        UNROLLED for (int k = 0; k < SINGLE_LANES; k++) block[k] = centred[at + k];
        f_transpose(block);
        UNROLLED for (int k = 0; k < SINGLE_LANES; k++) f_store(job->vectors[k] + at, block[k]);
    }
}

static double squared_norm(const float *vector, ptrdiff_t length) {
    const ptrdiff_t n_whole = length - length % SINGLE_LANES;
    double sums[4] = {0, 0, 0, 0};
    for (ptrdiff_t first = 0; first < n_whole; first += DOT_TERMS) {
        fvec squares[4] = {f_all(0), f_all(0), f_all(0), f_all(0)};
        for (ptrdiff_t k = first; k < n_whole && k < first + DOT_TERMS; k += SINGLE_LANES)
            squares[0] = f_fma(f_load(vector + k), f_load(vector + k), squares[0]);
        f_add_four_sums(sums, squares);
    }
    for (ptrdiff_t k = n_whole; k < length; k++) sums[0] += (double)vector[k] * vector[k];
    return sums[0];
}

/* Adds to sums, (n_rows, 4), the products of n_rows rows of a with four rows. */
INLINE void add_dots(double *sums, ptrdiff_t stride, const int n_rows, const float *a,
                     ptrdiff_t length, const void *const *four, const int is_short, ptrdiff_t first,
                     ptrdiff_t last) {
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
            fvec right = is_short ? f_load_shorts((const int16_t *)four[j] + k)
                                  : f_load((const float *)four[j] + k);
            KEEP_IN_REGISTER(right);
            UNROLLED for (int i = 0; i < n_rows; i++) dots[i][j] =
                f_fma(left[i], right, dots[i][j]);
        }
    }
    UNROLLED for (int i = 0; i < n_rows; i++) f_add_four_sums(sums + i * stride, dots[i]);
    for (; k < last; k++)
        for (int i = 0; i < n_rows; i++)
            for (int j = 0; j < 4; j++)
                sums[i * stride + j] +=
                    (double)a[i * length + k] *
                    (is_short ? ((const int16_t *)four[j])[k] : ((const float *)four[j])[k]);
}

INLINE void dot_rows(const float *a, ptrdiff_t n_rows, const void *const *four, const int is_short,
                     ptrdiff_t length, double *sums, ptrdiff_t stride, ptrdiff_t first,
                     ptrdiff_t last) {
    for (; first < last; first += DOT_TERMS) {
        const ptrdiff_t stop = first + DOT_TERMS < last ? first + DOT_TERMS : last;
        ptrdiff_t i = 0;
        for (; i + SQUARE <= n_rows; i += SQUARE)
            add_dots(sums + i * stride, stride, SQUARE, a + i * length, length, four, is_short,
                     first, stop);
        for (; i < n_rows; i++)
            add_dots(sums + i * stride, stride, 1, a + i * length, length, four, is_short, first,
                     stop);
    }
}

static void dot_products(const float *a, ptrdiff_t n_a, const void *b, int is_short, ptrdiff_t n_b,
                         ptrdiff_t length, double *sums) {
    /* A stretch of every row of a stays in the second-level cache while b passes by. */
    const ptrdiff_t stretch = DOT_TERMS * (1 + 128 / n_a), stride = (n_b + 3) / 4 * 4;
    const ptrdiff_t n_bytes = length * (is_short ? 2 : 4);
    for (ptrdiff_t first = 0; first < length; first += stretch)
        for (ptrdiff_t j = 0; j < n_b; j += 4) {
            const ptrdiff_t last = first + stretch < length ? first + stretch : length;
            const void *four[4];
            for (int k = 0; k < 4; k++)
                four[k] = (const char *)b + (j + k < n_b ? j + k : j) * n_bytes;
            if (is_short)
                dot_rows(a, n_a, four, 1, length, sums + j, stride, first, last);
            else
                dot_rows(a, n_a, four, 0, length, sums + j, stride, first, last);
        }
}
