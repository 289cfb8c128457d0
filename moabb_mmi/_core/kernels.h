/* Included once per instruction set, after it has defined vec and the v_ operations. */
#include "density.h"
#include "network.h"
#include "ascent.h"

const mmi_kernels KERNELS = {KERNELS_NAME, fit, score, information, forward, backward, advance};
