/* Products of small, padded matrices, which BLAS would spend a third of its time copying. */

/* Three vectors wide and this many rows high, a tile of a product fits the registers. */
#define PANEL_ROWS (LANES > 4 ? 8 : 4)

/* Entry (i, k) of the left factor is at left[i * row_step + k * term_step]. The right one is
   zero from more than reach below its diagonal. */
typedef struct {
    const double *left, *right;
    ptrdiff_t row_step, term_step, n_terms, stride, reach;
} factors;

typedef enum { WHOLE, LOWER, WITHIN_REACH } extent;

INLINE void multiply_panel(const int width, factors of, ptrdiff_t row, ptrdiff_t column,
                           double *to) {
    const double *left = of.left + row * of.row_step, *right = of.right + column;
    vec sums[PANEL_ROWS][3];
    UNROLLED for (int i = 0; i < PANEL_ROWS; i++) UNROLLED for (int j = 0; j < width; j++)
        sums[i][j] = v_all(0);
    const ptrdiff_t n_reached = column + width * LANES + of.reach;
    for (ptrdiff_t k = n_reached < of.n_terms ? n_reached : of.n_terms; k > 0;
         k--, left += of.term_step, right += of.stride) {
        vec terms[3];
        UNROLLED for (int j = 0; j < width; j++) {
            terms[j] = v_load(right + j * LANES);
            KEEP_IN_REGISTER(terms[j]);
        }
        UNROLLED for (int i = 0; i < PANEL_ROWS; i++) {
            const vec factor = v_all(left[i * of.row_step]);
            UNROLLED for (int j = 0; j < width; j++) sums[i][j] =
                v_fma(factor, terms[j], sums[i][j]);
        }
    }
    UNROLLED for (int i = 0; i < PANEL_ROWS; i++) UNROLLED for (int j = 0; j < width; j++)
        v_store(to + (row + i) * of.stride + column + j * LANES, sums[i][j]);
}

/* Sets the product, or at least that extent of it; the sizes are rounded up to whole panels. */
INLINE void multiply(factors of, ptrdiff_t n_rows, ptrdiff_t n_columns, extent part, double *to) {
    for (ptrdiff_t column = 0; column < n_columns; column += 3 * LANES)
        for (ptrdiff_t row = 0; row < n_rows; row += PANEL_ROWS) {
            const ptrdiff_t end =
                part == LOWER && row + PANEL_ROWS < n_columns ? row + PANEL_ROWS : n_columns;
            if (part == WITHIN_REACH && row >= column + 3 * LANES + of.reach) break;
            if (end - column > 2 * LANES)
                multiply_panel(3, of, row, column, to);
            else if (end - column > LANES)
                multiply_panel(2, of, row, column, to);
            else if (end > column)
                multiply_panel(1, of, row, column, to);
        }
}

/* Sets to, (size, size), to the symmetric matrix with this padded lower triangle, times scale. */
static void store_symmetric(double *lower, ptrdiff_t size, ptrdiff_t stride, double scale,
                            double *restrict to) {
    for (ptrdiff_t row = 0; row < size; row += LANES) {
        for (ptrdiff_t column = 0; column < row; column += LANES) {
            vec block[LANES];
            UNROLLED for (int i = 0; i < LANES; i++) block[i] =
                v_load(lower + (row + i) * stride + column);
            v_transpose(block);
            UNROLLED for (int i = 0; i < LANES; i++)
                v_store(lower + (column + i) * stride + row, block[i]);
        }
        for (ptrdiff_t i = row; i < row + LANES; i++)
            for (ptrdiff_t j = row; j < i; j++) lower[j * stride + i] = lower[i * stride + j];
    }
    for (ptrdiff_t i = 0; i < size; i++)
        for (ptrdiff_t j = 0; j < size; j++) to[i * size + j] = scale * lower[i * stride + j];
}

static void whiten(const double *matrix, const double *transposed, ptrdiff_t size, ptrdiff_t rank,
                   ptrdiff_t reach, ptrdiff_t stride, double *work, double *result) {
    double *padded = work, *half = work + stride * stride;
    for (ptrdiff_t i = 0; i < size; i++)
        memcpy(padded + i * stride, matrix + i * size, size * sizeof(double));
    multiply((factors){padded, transposed, 1, stride, size, stride, reach}, size, rank,
             WITHIN_REACH, half);
    multiply((factors){half, transposed, 1, stride, size, stride, reach}, rank, rank, LOWER,
             padded);
    store_symmetric(padded, rank, stride, 1, result);
}
