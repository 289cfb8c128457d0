/* Included once per instruction set, after it has defined vec with its v_ operations and fvec,
   in single precision, with its f_ operations. */
#include "exponential.h"
#include "density.h"
#include "objective.h"
#include "network.h"
#include "ascent.h"
#include "inverses.h"
#include "vectors.h"
#include "fourier.h"
#include "views.h"

const mmi_kernels KERNELS = {KERNELS_NAME, fit,          score, information,  forward, backward,
                             advance,      sum_inverses, weigh, dot_products, spectra, views};
