/* Weighted sums of the inverses of (A + shift I), from which matrix functions are built.

   Each lane holds a symmetric matrix under another shift, so every step of the Cholesky inversion
   is a whole vector operation, at any size. The lower triangle is stored as square tiles, row
   after row, padded with the identity.

   Included once for each precision, with these macros, which it undefines: real and rvec, the
   types; R(name), an operation on rvec; OWN(name), a name for this precision; R_LANES; and
   R_MATRICES, the matrices that take turns along the lanes of a vector too wide for one. */

#define square OWN(square)
#define tile_at OWN(tile_at)
#define add_tile_product OWN(add_tile_product)
#define invert_diagonal_tile OWN(invert_diagonal_tile)
#define factorise OWN(factorise)
#define invert_factor OWN(invert_factor)
#define add_inverses OWN(add_inverses)

typedef rvec square[SQUARE][SQUARE];

INLINE square *tile_at(square *tiles, ptrdiff_t row, ptrdiff_t column) {
    return tiles + row * (row + 1) / 2 + column;
}

/* sums += a b, where either may be transposed. */
INLINE void add_tile_product(square sums, square a, int turn_a, square b, int turn_b) {
    UNROLLED for (int k = 0; k < SQUARE; k++) {
        rvec right[SQUARE];
        UNROLLED for (int j = 0; j < SQUARE; j++) {
            right[j] = turn_b ? b[j][k] : b[k][j];
            KEEP_IN_REGISTER(right[j]);
        }
        UNROLLED for (int i = 0; i < SQUARE; i++) {
            rvec left = turn_a ? a[k][i] : a[i][k];
            KEEP_IN_REGISTER(left);
            UNROLLED for (int j = 0; j < SQUARE; j++) sums[i][j] =
                R(fma)(left, right[j], sums[i][j]);
        }
    }
}

/* Replaces a tile by the inverse of its Cholesky factor; by NaN if it is not positive. */
INLINE void invert_diagonal_tile(square tile) {
    square factor;
    FOR_TILE(i, j)
        if (j <= i) {
            rvec rest = tile[i][j];
            UNROLLED for (int k = 0; k < j; k++) rest =
                R(sub)(rest, R(mul)(factor[i][k], factor[j][k]));
            factor[i][j] = j < i ? R(mul)(rest, factor[j][j]) : R(inverse_root)(rest);
        }
    FOR_TILE(i, j) {
        rvec sum = R(all)(i == j);
        UNROLLED for (int k = j; k < i; k++) sum = R(sub)(sum, R(mul)(factor[i][k], tile[k][j]));
        tile[i][j] = j <= i ? R(mul)(sum, factor[i][i]) : sum;
    }
}

/* Sets the tiles to the Cholesky factor of matrix + shifts, with its diagonal tiles inverted. */
static void factorise(square *tiles, ptrdiff_t n_tiles, const real *matrix, ptrdiff_t stride,
                      rvec shifts) {
    for (ptrdiff_t row = 0; row < n_tiles; row++)
        for (ptrdiff_t column = 0; column <= row; column++) {
            square *left = tile_at(tiles, row, 0), *right = tile_at(tiles, column, 0), sums;
            const real *entries = matrix + (row * stride + column) * SQUARE * R_MATRICES;
            FOR_TILE(i, j) sums[i][j] = R(all)(0);
            for (ptrdiff_t k = 0; k < column; k++) add_tile_product(sums, left[k], 0, right[k], 1);
            FOR_TILE(i, j)
                sums[i][j] = R(sub)(R(entry)(entries + (i * stride + j) * R_MATRICES), sums[i][j]);
            if (column == row) {
                FOR_TILE(i, j) left[row][i][j] = i == j ? R(add)(sums[i][j], shifts) : sums[i][j];
                invert_diagonal_tile(left[row]);
                continue;
            }
            FOR_TILE(i, j) {
                rvec sum = R(mul)(sums[i][0], right[column][j][0]);
                UNROLLED for (int k = 1; k <= j; k++) sum =
                    R(fma)(sums[i][k], right[column][j][k], sum);
                left[column][i][j] = sum;
            }
        }
}

static void invert_factor(square *tiles, ptrdiff_t n_tiles) {
    for (ptrdiff_t row = 1; row < n_tiles; row++)
        for (ptrdiff_t column = 0; column < row; column++) {
            square *left = tile_at(tiles, row, 0), sums;
            FOR_TILE(i, j) sums[i][j] = R(all)(0);
            for (ptrdiff_t k = column; k < row; k++)
                add_tile_product(sums, left[k], 0, *tile_at(tiles, k, column), 0);
            FOR_TILE(i, j) {
                rvec sum = R(mul)(left[row][i][0], sums[0][j]);
                UNROLLED for (int k = 1; k <= i; k++) sum =
                    R(fma)(left[row][i][k], sums[k][j], sum);
                left[column][i][j] = R(sub)(R(all)(0), sum);
            }
        }
}

/* Adds the weighted inverses to the lower triangle of total; returns their squared norms. */
static rvec add_inverses(square *tiles, ptrdiff_t n_tiles, rvec weights, real *total,
                         ptrdiff_t stride) {
    rvec norms = R(all)(0);
    for (ptrdiff_t row = 0; row < n_tiles; row++)
        for (ptrdiff_t column = 0; column <= row; column++) {
            square sums;
            rvec squares = R(all)(0);
            FOR_TILE(i, j) sums[i][j] = R(all)(0);
            for (ptrdiff_t k = row; k < n_tiles; k++)
                add_tile_product(sums, *tile_at(tiles, k, row), 1, *tile_at(tiles, k, column), 0);
            real *entries = total + (row * stride + column) * SQUARE * R_MATRICES;
            UNROLLED for (int i = 0; i < SQUARE; i++) {
                rvec terms[4], part = R(all)(0);
                UNROLLED for (int j = 0; j < 4; j++) terms[j] = R(all)(0);
                UNROLLED for (int j = 0; j < SQUARE; j++) {
                    terms[j] = R(mul)(weights, sums[i][j]);
                    part = R(fma)(sums[i][j], sums[i][j], part);
                }
                squares = R(add)(squares, part);
                R(add_four_entries)(entries + i * stride * R_MATRICES, terms);
            }
            norms = R(fma)(R(all)(column < row ? 2 : 1), squares, norms);
        }
    return norms;
}

/* Does R_MATRICES jobs, which may be one and the same. */
static void OWN(sum_inverses)(mmi_inversion *const *jobs, ptrdiff_t size, void *work) {
    const ptrdiff_t n_tiles = (size + SQUARE - 1) / SQUARE, n_rows = n_tiles * SQUARE;
    const ptrdiff_t stride = n_rows + 4;
    square *tiles = work;
    real *restrict padded = (real *)tile_at(tiles, n_tiles, 0);
    real *restrict total = padded + n_rows * stride * R_MATRICES;
    for (ptrdiff_t i = 0; i < n_rows; i++) {
        real *row = padded + i * stride * R_MATRICES;
        const ptrdiff_t n_given = i < size ? i + 1 : 0;
        for (ptrdiff_t j = 0; j < n_given; j++) UNROLLED for (int m = 0; m < R_MATRICES; m++) {
                row[j * R_MATRICES + m] = (real)(jobs[m]->scale * jobs[m]->matrix[i * size + j]);
            }
        for (ptrdiff_t j = n_given * R_MATRICES; j < (i + 4) * R_MATRICES; j++)
            row[j] = j / R_MATRICES == i;
        memset(total + i * stride * R_MATRICES, 0, (i + 4) * R_MATRICES * sizeof(real));
    }
    for (int first = 0; first < MMI_SHIFTS; first += R_LANES / R_MATRICES) {
        real shifts[R_LANES], weights[R_LANES], norms[R_LANES];
        for (int lane = 0; lane < R_LANES; lane++) {
            shifts[lane] = (real)jobs[lane % R_MATRICES]->shifts[first + lane / R_MATRICES];
            weights[lane] = (real)jobs[lane % R_MATRICES]->weights[first + lane / R_MATRICES];
        }
        factorise(tiles, n_tiles, padded, stride, R(load)(shifts));
        invert_factor(tiles, n_tiles);
        R(store)(norms, add_inverses(tiles, n_tiles, R(load)(weights), total, stride));
        for (int lane = 0; lane < R_LANES; lane++) {
            mmi_inversion *job = jobs[lane % R_MATRICES];
            if (!(norms[lane] < INFINITY))
                job->least = -INFINITY;
            else if (first == 0 && lane < R_MATRICES)
                job->least = 1 / sqrt(norms[lane]) - shifts[lane];
        }
    }
    for (ptrdiff_t i = 0; i < size; i++)
        for (int m = 0; m < R_MATRICES; m++) {
            double *restrict row = jobs[m]->result + i * size;
            for (ptrdiff_t j = 0; j < i; j++) row[j] = total[(i * stride + j) * R_MATRICES + m];
            for (ptrdiff_t j = i; j < size; j++) row[j] = total[(j * stride + i) * R_MATRICES + m];
        }
}

#undef square
#undef tile_at
#undef add_tile_product
#undef invert_diagonal_tile
#undef factorise
#undef invert_factor
#undef add_inverses
#undef real
#undef rvec
#undef R
#undef OWN
#undef R_LANES
#undef R_MATRICES
