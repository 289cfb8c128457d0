/* The linear map and the two-layer network, forward and backward, in register tiles.
   At these sizes a BLAS call would spend longer packing its operands than multiplying them. */

#define EACH_ROW(r) UNROLLED for (int r = 0; r < rows; r++)
#define EACH_COLUMN(c) UNROLLED for (int c = 0; c < columns; c++)
/* Covers 0 to count with tiles of the largest size, then of 2, then of 1. */
#define IN_TILES(index, count, largest, unit, TILE)                                     \
    do {                                                                                \
        ptrdiff_t index = 0;                                                            \
        for (; index + largest * unit <= count; index += largest * unit) TILE(largest); \
        for (; index + 2 * unit <= count; index += 2 * unit) TILE(2);                   \
        for (; index < count; index += unit) TILE(1);                                   \
    } while (0)

/* A product of weights (n_outputs, n_inputs) and samples, whose rows are `stride` apart. */
typedef struct {
    ptrdiff_t n_outputs, n_inputs, stride;
} layer;

INLINE void project_tile(const int rows, const int columns, const int rectify, layer shape,
                         const double *weights, const double *inputs, double *outputs) {
    vec sums[TILE_ROWS][TILE_COLUMNS];
    EACH_ROW(r)
        EACH_COLUMN(c) sums[r][c] = v_all(0);
    for (ptrdiff_t f = 0; f < shape.n_inputs; f++) {
        vec weight[TILE_ROWS];
        EACH_ROW(r) weight[r] = v_all(weights[r * shape.n_inputs + f]);
        EACH_COLUMN(c) {
            vec input = v_load(inputs + f * shape.stride + c * LANES);
            KEEP_IN_REGISTER(input);
            EACH_ROW(r) sums[r][c] = v_fma(weight[r], input, sums[r][c]);
        }
    }
    EACH_ROW(r)
        EACH_COLUMN(c) {
            vec sum = rectify ? v_max(sums[r][c], v_all(0)) : sums[r][c];
            v_store(outputs + r * shape.stride + c * LANES, sum);
        }
}

INLINE void project_panel(const int columns, const int rectify, layer shape, const double *weights,
                          const double *inputs, double *outputs) {
#define TILE(rows)                                                                    \
    project_tile(rows, columns, rectify, shape, weights + r * shape.n_inputs, inputs, \
                 outputs + r * shape.stride)
    IN_TILES(r, shape.n_outputs, TILE_ROWS, 1, TILE);
#undef TILE
}

INLINE void forward_panel(const int columns, mmi_map *map, const double *weights, double *points,
                          ptrdiff_t i) {
    const double *inputs = map->inputs + i;
    layer last = {map->n_outputs, map->n_inputs, map->stride};
    if (map->n_hidden) {
        layer first = {map->n_hidden, map->n_inputs, map->stride};
        project_panel(columns, 1, first, weights, inputs, map->hidden + i);
        weights += map->n_hidden * map->n_inputs;
        inputs = map->hidden + i;
        last.n_inputs = map->n_hidden;
    }
    project_panel(columns, 0, last, weights, inputs, points + i);
}

static void forward(mmi_map *map, const double *weights, double *points, ptrdiff_t width) {
#define TILE(columns) forward_panel(columns, map, weights, points, i)
    IN_TILES(i, width, TILE_COLUMNS, LANES, TILE);
#undef TILE
}

INLINE void correlate_tile(const int rows, const int columns, layer shape, const double *slopes,
                           const double *inputs, double *gradient, ptrdiff_t width) {
    vec sums[TILE_ROWS][TILE_COLUMNS];
    EACH_ROW(r)
        EACH_COLUMN(c) sums[r][c] = v_all(0);
    for (ptrdiff_t i = 0; i < width; i += LANES) {
        vec slope[TILE_ROWS];
        EACH_ROW(r) slope[r] = v_load(slopes + r * shape.stride + i);
        EACH_COLUMN(c) {
            vec input = v_load(inputs + c * shape.stride + i);
            KEEP_IN_REGISTER(input);
            EACH_ROW(r) sums[r][c] = v_fma(slope[r], input, sums[r][c]);
        }
    }
    EACH_ROW(r) {
        double *to = gradient + r * shape.n_inputs;
        if (columns == 4)
            v_add_four_sums(to, sums[r]);
        else
            EACH_COLUMN(c) to[c] += v_sum(sums[r][c]);
    }
}

INLINE void correlate_panel(const int rows, layer shape, const double *slopes, const double *inputs,
                            double *gradient, ptrdiff_t width) {
#define TILE(columns) \
    correlate_tile(rows, columns, shape, slopes, inputs + f * shape.stride, gradient + f, width)
    IN_TILES(f, shape.n_inputs, TILE_COLUMNS, 1, TILE);
#undef TILE
}

/* gradient += slopes inputs^T */
static void correlate(layer shape, const double *slopes, const double *inputs, double *gradient,
                      ptrdiff_t width) {
#define TILE(rows)                                                                                 \
    correlate_panel(rows, shape, slopes + r * shape.stride, inputs, gradient + r * shape.n_inputs, \
                    width)
    IN_TILES(r, shape.n_outputs, TILE_ROWS, 1, TILE);
#undef TILE
}

/* Replaces each hidden unit's activation by the derivative by its input. */
INLINE void open_gates(const ptrdiff_t n_outputs, layer last, const double *weights,
                       const double *slopes, double *hidden, ptrdiff_t width) {
    for (ptrdiff_t h = 0; h < last.n_inputs; h++, hidden += last.stride) {
        vec first = v_all(weights[h]);
        for (ptrdiff_t i = 0; i < width; i += LANES) {
            vec sum = v_mul(first, v_load(slopes + i));
            for (ptrdiff_t k = 1; k < n_outputs; k++)
                sum = v_fma(v_all(weights[k * last.n_inputs + h]),
                            v_load(slopes + k * last.stride + i), sum);
            v_store(hidden + i, v_where_positive(v_load(hidden + i), sum));
        }
    }
}

INLINE ptrdiff_t count_weights(const mmi_map *map) {
    ptrdiff_t n_hidden = map->n_hidden;
    return n_hidden * map->n_inputs + map->n_outputs * (n_hidden ? n_hidden : map->n_inputs);
}

/* Columns per pass of the backward products, so that a pass stays in the second-level cache. */
#define PASS_WIDTH 512

static void backward(mmi_map *map, const double *weights, const double *slopes, double *gradient,
                     ptrdiff_t start, ptrdiff_t stop) {
    ptrdiff_t n_hidden = map->n_hidden, second = n_hidden * map->n_inputs;
    layer first = {n_hidden ? n_hidden : map->n_outputs, map->n_inputs, map->stride};
    layer last = {map->n_outputs, n_hidden, map->stride};
    memset(gradient, 0, sizeof(double) * count_weights(map));
    for (ptrdiff_t i = start; i < stop; i += PASS_WIDTH) {
        ptrdiff_t width = stop - i < PASS_WIDTH ? stop - i : PASS_WIDTH;
        if (n_hidden) {
            correlate(last, slopes + i, map->hidden + i, gradient + second, width);
            if (last.n_outputs == 2) /* the default, worth a loop of its own */
                open_gates(2, last, weights + second, slopes + i, map->hidden + i, width);
            else
                open_gates(last.n_outputs, last, weights + second, slopes + i, map->hidden + i,
                           width);
        }
        correlate(first, n_hidden ? map->hidden + i : slopes + i, map->inputs + i, gradient, width);
    }
}
