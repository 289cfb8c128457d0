/* The linear map and the two-layer network, forward and backward, in register tiles.
   At these sizes a BLAS call would spend longer packing its operands than multiplying them. */

#define EACH_ROW(r) UNROLLED for (int r = 0; r < rows; r++)
#define EACH_COLUMN(c) UNROLLED for (int c = 0; c < columns; c++)

INLINE void project_tile(const int rows, const int columns, const double *weights,
                         ptrdiff_t n_inputs, const double *inputs, double *outputs,
                         ptrdiff_t stride, int rectify) {
    vec sums[TILE_ROWS][TILE_COLUMNS];
    EACH_ROW(r) EACH_COLUMN(c) sums[r][c] = v_all(0);
    for (ptrdiff_t f = 0; f < n_inputs; f++) {
        vec weight[TILE_ROWS];
        EACH_ROW(r) weight[r] = v_all(weights[r * n_inputs + f]);
        EACH_COLUMN(c) {
            vec input = v_load(inputs + f * stride + c * LANES);
            EACH_ROW(r) sums[r][c] = v_fma(weight[r], input, sums[r][c]);
        }
    }
    EACH_ROW(r) EACH_COLUMN(c) {
        vec sum = rectify ? v_max(sums[r][c], v_all(0)) : sums[r][c];
        v_store(outputs + r * stride + c * LANES, sum);
    }
}

INLINE void project_panel(const int columns, const double *weights, ptrdiff_t n_outputs,
                          ptrdiff_t n_inputs, const double *inputs, double *outputs,
                          ptrdiff_t stride, int rectify) {
    ptrdiff_t row = 0;
#define TILES_OF(rows)                                                                  \
    for (; row + rows <= n_outputs; row += rows)                                        \
    project_tile(rows, columns, weights + row * n_inputs, n_inputs, inputs, outputs + row * stride, \
                 stride, rectify)
    TILES_OF(TILE_ROWS);
    TILES_OF(2);
    TILES_OF(1);
#undef TILES_OF
}

INLINE void forward_panel(const int columns, mmi_map *map, const double *weights, double *points,
                          ptrdiff_t i) {
    const double *inputs = map->inputs + i;
    ptrdiff_t n_inputs = map->n_inputs;
    if (map->n_hidden) {
        project_panel(columns, weights, map->n_hidden, n_inputs, inputs, map->hidden + i,
                      map->stride, 1);
        weights += map->n_hidden * n_inputs;
        inputs = map->hidden + i;
        n_inputs = map->n_hidden;
    }
    project_panel(columns, weights, map->n_outputs, n_inputs, inputs, points + i, map->stride, 0);
}

static void forward(mmi_map *map, const double *weights, double *points, ptrdiff_t width) {
    ptrdiff_t i = 0;
    for (; i + TILE_COLUMNS * LANES <= width; i += TILE_COLUMNS * LANES)
        forward_panel(TILE_COLUMNS, map, weights, points, i);
    for (; i + 2 * LANES <= width; i += 2 * LANES) forward_panel(2, map, weights, points, i);
    for (; i < width; i += LANES) forward_panel(1, map, weights, points, i);
}

INLINE void correlate_tile(const int rows, const int columns, const double *slopes,
                           const double *inputs, double *gradient, ptrdiff_t n_inputs,
                           ptrdiff_t width, ptrdiff_t stride) {
    vec sums[TILE_ROWS][TILE_COLUMNS];
    EACH_ROW(r) EACH_COLUMN(c) sums[r][c] = v_all(0);
    for (ptrdiff_t i = 0; i < width; i += LANES) {
        vec slope[TILE_ROWS];
        EACH_ROW(r) slope[r] = v_load(slopes + r * stride + i);
        EACH_COLUMN(c) {
            vec input = v_load(inputs + c * stride + i);
            EACH_ROW(r) sums[r][c] = v_fma(slope[r], input, sums[r][c]);
        }
    }
    EACH_ROW(r) EACH_COLUMN(c) gradient[r * n_inputs + c] += v_sum(sums[r][c]);
}

INLINE void correlate_panel(const int rows, const double *slopes, const double *inputs,
                            double *gradient, ptrdiff_t n_inputs, ptrdiff_t width,
                            ptrdiff_t stride) {
    ptrdiff_t f = 0;
#define TILES_OF(columns)                         \
    for (; f + columns <= n_inputs; f += columns) \
    correlate_tile(rows, columns, slopes, inputs + f * stride, gradient + f, n_inputs, width, stride)
    TILES_OF(TILE_COLUMNS);
    TILES_OF(2);
    TILES_OF(1);
#undef TILES_OF
}

/* gradient += slopes inputs^T */
static void correlate(const double *slopes, ptrdiff_t n_outputs, const double *inputs,
                      ptrdiff_t n_inputs, double *gradient, ptrdiff_t width, ptrdiff_t stride) {
    ptrdiff_t row = 0;
#define PANELS_OF(rows)                          \
    for (; row + rows <= n_outputs; row += rows) \
    correlate_panel(rows, slopes + row * stride, inputs, gradient + row * n_inputs, n_inputs, width, \
                    stride)
    PANELS_OF(TILE_ROWS);
    PANELS_OF(2);
    PANELS_OF(1);
#undef PANELS_OF
}

/* Replaces each hidden unit's activation by the derivative by its input. */
INLINE void open_gates(const ptrdiff_t n_outputs, const mmi_map *map, const double *output_weights,
                       const double *slopes, double *hidden, ptrdiff_t width) {
    ptrdiff_t stride = map->stride, n_hidden = map->n_hidden;
    for (ptrdiff_t h = 0; h < n_hidden; h++, hidden += stride) {
        vec first = v_all(output_weights[h]);
        for (ptrdiff_t i = 0; i < width; i += LANES) {
            vec sum = v_mul(first, v_load(slopes + i));
            for (ptrdiff_t k = 1; k < n_outputs; k++)
                sum = v_fma(v_all(output_weights[k * n_hidden + h]),
                            v_load(slopes + k * stride + i), sum);
            v_store(hidden + i, v_where_positive(v_load(hidden + i), sum));
        }
    }
}

/* Columns per pass of the backward products, so that a pass stays in the second-level cache. */
#define PASS_WIDTH 512

static void backward(mmi_map *map, const double *weights, const double *slopes, double *gradient,
                     ptrdiff_t start, ptrdiff_t stop) {
    ptrdiff_t n_inputs = map->n_inputs, n_hidden = map->n_hidden, n_outputs = map->n_outputs;
    ptrdiff_t first_layer = n_hidden * n_inputs, stride = map->stride;
    memset(gradient, 0, sizeof(double) * (first_layer + n_outputs * (n_hidden ? n_hidden : n_inputs)));
    for (ptrdiff_t i = start; i < stop; i += PASS_WIDTH) {
        ptrdiff_t width = stop - i < PASS_WIDTH ? stop - i : PASS_WIDTH;
        if (!n_hidden) {
            correlate(slopes + i, n_outputs, map->inputs + i, n_inputs, gradient, width, stride);
            continue;
        }
        double *hidden = map->hidden + i;
        correlate(slopes + i, n_outputs, hidden, n_hidden, gradient + first_layer, width, stride);
        if (n_outputs == 2) /* the default, worth a loop of its own */
            open_gates(2, map, weights + first_layer, slopes + i, hidden, width);
        else
            open_gates(n_outputs, map, weights + first_layer, slopes + i, hidden, width);
        correlate(hidden, n_hidden, map->inputs + i, n_inputs, gradient, width, stride);
    }
}

static void step(double *weights, double *velocity, const double *gradient, ptrdiff_t size,
                 double learning_rate, double momentum) {
    /* Adding and removing it stops a dead unit's velocity from decaying into slow subnormals. */
    const double least = 1e-200;
    for (ptrdiff_t i = 0; i < size; i++) {
        velocity[i] = (momentum * velocity[i] + learning_rate * gradient[i] + least) - least;
        weights[i] += velocity[i];
    }
}
