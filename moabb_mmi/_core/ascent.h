/* One step of momentum ascent, from the slopes at the points to the next points. */

/* Features per block of the linear map's fused pass: a block stays in the first-level cache. */
#define BLOCK_FEATURES 8

/* Consumes the gradient of some weights, and leaves it at zero. */
INLINE void step(const mmi_ascent *ascent, ptrdiff_t start, const ptrdiff_t count) {
    /* Adding and removing it stops a dead unit's velocity from decaying into slow subnormals. */
    const double least = 1e-200, momentum = ascent->momentum, rate = ascent->learning_rate;
    double *restrict weights = ascent->weights + start;
    double *restrict velocity = ascent->velocity + start;
    double *restrict gradient = ascent->gradient + start;
    for (ptrdiff_t i = 0; i < count; i++) {
        velocity[i] = (momentum * velocity[i] + rate * gradient[i] + least) - least;
        weights[i] += velocity[i];
        gradient[i] = 0;
    }
}

/* Updates the weights of a block of features, and adds the block to the next points. */
INLINE void advance_block(const outcome mode, layer block, ptrdiff_t f, const mmi_map *map,
                          const mmi_ascent *ascent, mmi_density *density) {
    const double *inputs = map->inputs + f * block.stride, *weights = ascent->weights + f;
    double *points = density->points;
    const ptrdiff_t width = density->width;
    correlate(block, density->slopes, inputs, ascent->gradient + f, width);
    for (ptrdiff_t k = 0; k < block.n_outputs; k++) step(ascent, k * block.pitch + f, block.n_inputs);
#define TILE(columns) project_panel(columns, mode, block, weights, inputs + i, points + i)
    IN_TILES(i, width, TILE_COLUMNS, LANES, TILE);
#undef TILE
}

/* The linear map waits for its features to load, so both products share one pass over them, and
   each pass starts with the block that the last one left in the cache. */
static void advance_linear(const mmi_map *map, const mmi_ascent *ascent, mmi_density *density) {
    ptrdiff_t n_blocks = (map->n_inputs + BLOCK_FEATURES - 1) / BLOCK_FEATURES;
    for (ptrdiff_t b = 0; b < n_blocks; b++) {
        ptrdiff_t f = BLOCK_FEATURES * (ascent->n_steps % 2 ? n_blocks - 1 - b : b);
        layer block = {map->n_outputs, map->n_inputs - f, map->n_inputs, map->stride};
        if (block.n_inputs > BLOCK_FEATURES) block.n_inputs = BLOCK_FEATURES;
        if (block.n_outputs == 2 && block.n_inputs == BLOCK_FEATURES) { /* the default, unrolled */
            layer usual = {2, BLOCK_FEATURES, block.pitch, block.stride};
            if (b)
                advance_block(ADD, usual, f, map, ascent, density);
            else
                advance_block(SET, usual, f, map, ascent, density);
        } else {
            advance_block(b ? ADD : SET, block, f, map, ascent, density);
        }
    }
}

static void advance(mmi_map *map, mmi_ascent *ascent, mmi_density *density, ptrdiff_t start,
                    ptrdiff_t stop) {
    if (!map->n_hidden && stop - start == density->width) {
        advance_linear(map, ascent, density);
    } else {
        backward(map, ascent->weights, density->slopes, ascent->gradient, start, stop);
        step(ascent, 0, count_weights(map));
        forward(map, ascent->weights, density->points, density->width);
    }
    ascent->n_steps++;
}
