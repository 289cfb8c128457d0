/* Weighted sums of the inverses of (A + shift I), from which matrix functions are built.

   Each lane holds the same symmetric matrix under another shift, so every step of the Cholesky
   inversion is a whole vector operation, at any size. The lower triangle is stored as square
   tiles, row after row, padded with the identity. */

#define FOR_TILE(i, j) \
    UNROLLED for (int i = 0; i < SQUARE; i++) UNROLLED for (int j = 0; j < SQUARE; j++)

typedef vec square[SQUARE][SQUARE];

INLINE square *tile_at(square *tiles, ptrdiff_t row, ptrdiff_t column) {
    return tiles + row * (row + 1) / 2 + column;
}

/* sums += a b, where either may be transposed. */
INLINE void add_tile_product(square sums, square a, int turn_a, square b, int turn_b) {
    UNROLLED for (int k = 0; k < SQUARE; k++) {
        vec right[SQUARE];
        UNROLLED for (int j = 0; j < SQUARE; j++) {
            right[j] = turn_b ? b[j][k] : b[k][j];
            KEEP_IN_REGISTER(right[j]);
        }
        UNROLLED for (int i = 0; i < SQUARE; i++) {
            vec left = turn_a ? a[k][i] : a[i][k];
            KEEP_IN_REGISTER(left);
            UNROLLED for (int j = 0; j < SQUARE; j++) sums[i][j] =
                v_fma(left, right[j], sums[i][j]);
        }
    }
}

/* Replaces a tile by the inverse of its Cholesky factor; by NaN if it is not positive. */
INLINE void invert_diagonal_tile(square tile) {
    square factor;
    FOR_TILE(i, j)
        if (j <= i) {
            vec rest = tile[i][j];
            UNROLLED for (int k = 0; k < j; k++) rest =
                v_sub(rest, v_mul(factor[i][k], factor[j][k]));
            factor[i][j] = j < i ? v_mul(rest, factor[j][j]) : v_inverse_root(rest);
        }
    FOR_TILE(i, j) {
        vec sum = v_all(i == j);
        UNROLLED for (int k = j; k < i; k++) sum = v_sub(sum, v_mul(factor[i][k], tile[k][j]));
        tile[i][j] = j <= i ? v_mul(sum, factor[i][i]) : sum;
    }
}

/* Sets the tiles to the Cholesky factor of matrix + shifts, with its diagonal tiles inverted. */
static void factorise(square *tiles, ptrdiff_t n_tiles, const double *matrix, vec shifts) {
    const ptrdiff_t stride = n_tiles * SQUARE;
    for (ptrdiff_t row = 0; row < n_tiles; row++)
        for (ptrdiff_t column = 0; column <= row; column++) {
            square *left = tile_at(tiles, row, 0), *right = tile_at(tiles, column, 0), sums;
            const double *entries = matrix + (row * stride + column) * SQUARE;
            FOR_TILE(i, j) sums[i][j] = v_all(0);
            for (ptrdiff_t k = 0; k < column; k++) add_tile_product(sums, left[k], 0, right[k], 1);
            FOR_TILE(i, j) sums[i][j] = v_sub(v_all(entries[i * stride + j]), sums[i][j]);
            if (column == row) {
                FOR_TILE(i, j) left[row][i][j] = i == j ? v_add(sums[i][j], shifts) : sums[i][j];
                invert_diagonal_tile(left[row]);
                continue;
            }
            FOR_TILE(i, j) {
                vec sum = v_mul(sums[i][0], right[column][j][0]);
                UNROLLED for (int k = 1; k <= j; k++) sum =
                    v_fma(sums[i][k], right[column][j][k], sum);
                left[column][i][j] = sum;
            }
        }
}

static void invert_factor(square *tiles, ptrdiff_t n_tiles) {
    for (ptrdiff_t row = 1; row < n_tiles; row++)
        for (ptrdiff_t column = 0; column < row; column++) {
            square *left = tile_at(tiles, row, 0), sums;
            FOR_TILE(i, j) sums[i][j] = v_all(0);
            for (ptrdiff_t k = column; k < row; k++)
                add_tile_product(sums, left[k], 0, *tile_at(tiles, k, column), 0);
            FOR_TILE(i, j) {
                vec sum = v_mul(left[row][i][0], sums[0][j]);
                UNROLLED for (int k = 1; k <= i; k++) sum = v_fma(left[row][i][k], sums[k][j], sum);
                left[column][i][j] = v_sub(v_all(0), sum);
            }
        }
}

/* Adds the weighted lanes of the inverses to the lower triangle of total, and returns the
   largest of their squared Frobenius norms, or NaN. */
static double add_inverses(square *tiles, ptrdiff_t n_tiles, vec weights, double *total) {
    const ptrdiff_t stride = n_tiles * SQUARE;
    vec norms = v_all(0);
    for (ptrdiff_t row = 0; row < n_tiles; row++)
        for (ptrdiff_t column = 0; column <= row; column++) {
            square sums;
            vec squares = v_all(0);
            FOR_TILE(i, j) sums[i][j] = v_all(0);
            for (ptrdiff_t k = row; k < n_tiles; k++)
                add_tile_product(sums, *tile_at(tiles, k, row), 1, *tile_at(tiles, k, column), 0);
            UNROLLED for (int i = 0; i < SQUARE; i++) {
                vec terms[4], part = v_all(0);
                UNROLLED for (int j = 0; j < 4; j++) terms[j] =
                    j < SQUARE ? v_mul(weights, sums[i][j]) : v_all(0);
                UNROLLED for (int j = 0; j < SQUARE; j++) part =
                    v_fma(sums[i][j], sums[i][j], part);
                squares = v_add(squares, part);
                v_add_four_sums(total + (row * SQUARE + i) * stride + column * SQUARE, terms);
            }
            norms = v_fma(v_all(column < row ? 2 : 1), squares, norms);
        }
    return v_sum(norms) >= 0 ? v_largest(norms) : NAN;
}

static double sum_inverses(const double *matrix, ptrdiff_t size, double scale, const double *shifts,
                           const double *weights, double *work, double *result) {
    const ptrdiff_t n_tiles = (size + SQUARE - 1) / SQUARE, stride = n_tiles * SQUARE;
    square *tiles = (square *)work;
    double *padded = (double *)tile_at(tiles, n_tiles, 0), *total = padded + stride * stride;
    double largest = 0;
    memset(padded, 0, (2 * stride * stride + 4) * sizeof(double));
    for (ptrdiff_t i = 0; i < size; i++)
        for (ptrdiff_t j = 0; j <= i; j++) padded[i * stride + j] = scale * matrix[i * size + j];
    for (ptrdiff_t i = size; i < stride; i++) padded[i * stride + i] = 1;
    for (int first = 0; first < MMI_SHIFTS; first += LANES) {
        factorise(tiles, n_tiles, padded, v_load(shifts + first));
        invert_factor(tiles, n_tiles);
        const double norm = add_inverses(tiles, n_tiles, v_load(weights + first), total);
        if (!(norm < INFINITY)) return -INFINITY;
        largest = norm > largest ? norm : largest;
    }
    for (ptrdiff_t i = 0; i < size; i++)
        for (ptrdiff_t j = 0; j <= i; j++)
            result[i * size + j] = result[j * size + i] = total[i * stride + j];
    return 1 / sqrt(largest) - shifts[0];
}
