/* Included once per instruction set, after it has defined vec with its v_ operations and fvec,
   in single precision, with its f_ operations. */
#include "exponential.h"
#include "density.h"
#include "objective.h"
#include "network.h"
#include "ascent.h"
#include "vectors.h"
#include "fourier.h"
#include "products.h"
#include "views.h"

#define v_entry(from) v_all(*(from))
#define v_add_four_entries v_add_four_sums
#define real double
#define rvec vec
#define R(name) v_##name
#define OWN(name) name##_double
#define R_LANES LANES
#define R_MATRICES 1
#include "inverses.h"

#define real float
#define rvec fvec
#define R(name) f_##name
#define OWN(name) name##_single
#define R_LANES SINGLE_LANES
#define R_MATRICES (SINGLE_LANES > MMI_SHIFTS ? 2 : 1)
#include "inverses.h"

const mmi_kernels KERNELS = {
    .name = KERNELS_NAME,
    .fit = fit,
    .score = score,
    .information = information,
    .forward = forward,
    .backward = backward,
    .advance = advance,
    .sum_inverses = sum_inverses_double,
    .sum_single_inverses = sum_inverses_single,
    .n_single_jobs = SINGLE_LANES > MMI_SHIFTS ? 2 : 1,
    .n_single_lanes = SINGLE_LANES,
    .whiten = whiten,
    .weigh = weigh,
    .weigh_lanes = weigh_lanes,
    .squared_norm = squared_norm,
    .dot_products = dot_products,
    .spectra = spectra,
    .views = views,
    .windowed = windowed,
};
