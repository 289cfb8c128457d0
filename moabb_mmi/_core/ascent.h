/* One step of momentum ascent, from the slopes at the points to the next points. */

/* Moves `count` weights from `start` on, by the first `count` values of the gradient. */
INLINE void step(const mmi_ascent *ascent, ptrdiff_t start, ptrdiff_t count) {
    /* Adding and removing it stops a dead unit's velocity from decaying into slow subnormals. */
    const double least = 1e-200, momentum = ascent->momentum, rate = ascent->learning_rate;
    double *restrict weights = ascent->weights + start;
    double *restrict velocity = ascent->velocity + start;
    const double *restrict gradient = ascent->gradient;
    for (ptrdiff_t i = 0; i < count; i++) {
        velocity[i] = (momentum * velocity[i] + rate * gradient[i] + least) - least;
        weights[i] += velocity[i];
    }
}

/* The linear map spends its time loading features, so its two products use single precision.
   They yield only the gradient and the change of the points: weights, points and densities stay
   double, and the rounding is 1e-7 of a step. */
#define SINGLE_TILE_COLUMNS 5

INLINE void correlate_singles(const int rows, const mmi_map *map, const float *slopes,
                              double *gradient, ptrdiff_t width) {
    const int columns = MMI_SINGLE_ROWS;
    const ptrdiff_t stride = map->stride, n_inputs = map->n_inputs;
    const float *inputs = map->single_inputs;
    for (ptrdiff_t f = 0; f < n_inputs; f += columns, inputs += columns * stride) {
        fvec sums[2][MMI_SINGLE_ROWS], slope[2];
        EACH_ROW(r)
            EACH_COLUMN(c) sums[r][c] = f_all(0);
        for (ptrdiff_t i = 0; i < width; i += SINGLE_LANES) {
            EACH_ROW(r) slope[r] = f_load(slopes + r * stride + i);
            EACH_COLUMN(c) {
                fvec input = f_load(inputs + c * stride + i);
                KEEP_IN_REGISTER(input);
                EACH_ROW(r) sums[r][c] = f_fma(slope[r], input, sums[r][c]);
            }
        }
        /* Past the last feature the inputs are zero, so the next row's gradient gains nothing. */
        EACH_ROW(r) f_add_four_sums(gradient + r * n_inputs + f, sums[r]);
    }
}

INLINE void move_tile(const int rows, const int columns, const mmi_map *map, const float *velocity,
                      const float *inputs, double *points) {
    const ptrdiff_t stride = map->stride, n_inputs = map->n_inputs;
    fvec sums[2][SINGLE_TILE_COLUMNS], weight[2];
    EACH_ROW(r)
        EACH_COLUMN(c) sums[r][c] = f_all(0);
    for (ptrdiff_t f = n_inputs - 1; f >= 0; f--) { /* the last ones are still in the cache */
        EACH_ROW(r) weight[r] = f_all(velocity[r * n_inputs + f]);
        EACH_COLUMN(c) {
            fvec input = f_load(inputs + f * stride + c * SINGLE_LANES);
            KEEP_IN_REGISTER(input);
            EACH_ROW(r) sums[r][c] = f_fma(weight[r], input, sums[r][c]);
        }
    }
    EACH_ROW(r)
        EACH_COLUMN(c) f_add_widened(points + r * stride + c * SINGLE_LANES, sums[r][c]);
}

/* The step for one or two outputs, from output k on. */
INLINE void advance_outputs(const int rows, const mmi_map *map, const mmi_ascent *ascent,
                            mmi_density *density, ptrdiff_t k) {
    const ptrdiff_t count = rows * map->n_inputs, width = density->width;
    double *points = density->points + k * map->stride;
    const double *velocity = ascent->velocity + k * map->n_inputs;
    memset(ascent->gradient, 0, sizeof(double) * count);
    correlate_singles(rows, map, density->single_slopes + k * map->stride, ascent->gradient, width);
    step(ascent, k * map->n_inputs, count);
    for (ptrdiff_t i = 0; i < count; i++) map->single_velocity[i] = narrow(velocity[i]);
#define TILE(columns) \
    move_tile(rows, columns, map, map->single_velocity, map->single_inputs + i, points + i)
    IN_TILES(i, width, SINGLE_TILE_COLUMNS, SINGLE_LANES, TILE);
#undef TILE
}

static void advance(mmi_map *map, mmi_ascent *ascent, mmi_density *density, ptrdiff_t start,
                    ptrdiff_t stop) {
    if (map->single_inputs) {
        ptrdiff_t k = 0;
        for (; k + 2 <= map->n_outputs; k += 2) advance_outputs(2, map, ascent, density, k);
        if (k < map->n_outputs) advance_outputs(1, map, ascent, density, k);
        return;
    }
    backward(map, ascent->weights, density->slopes, ascent->gradient, start, stop);
    step(ascent, 0, count_weights(map));
    forward(map, ascent->weights, density->points, density->width);
}
