/* Asks the CPU which kernels it can run. Compiled for the baseline of the architecture. */
#include "core.h"

extern const mmi_kernels mmi_portable;

#if MMI_X86
extern const mmi_kernels mmi_avx2, mmi_avx512;

#if defined(__GNUC__)
static int has_avx2(void) {
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
}

static int has_avx512(void) { return __builtin_cpu_supports("avx512f"); }
#else
#include <intrin.h>

/* An instruction set also needs an operating system that saves its registers. */
static int has_extension(int leaf7_bits, unsigned saved_registers) {
    const int fma_osxsave_avx = 1 << 12 | 1 << 27 | 1 << 28;
    int info[4];
    __cpuid(info, 0);
    if (info[0] < 7) return 0;
    __cpuid(info, 1);
    if ((info[2] & fma_osxsave_avx) != fma_osxsave_avx) return 0;
    if ((_xgetbv(0) & saved_registers) != saved_registers) return 0;
    __cpuidex(info, 7, 0);
    return (info[1] & leaf7_bits) == leaf7_bits;
}

static int has_avx2(void) { return has_extension(1 << 5, 0x06); }

static int has_avx512(void) { return has_extension(1 << 16, 0xe6); }
#endif
#endif

const mmi_kernels *mmi_supported_kernels(int rank) {
    const mmi_kernels *supported[3];
    int count = 0;
#if MMI_X86
    if (has_avx2() && has_avx512()) supported[count++] = &mmi_avx512;
    if (has_avx2()) supported[count++] = &mmi_avx2;
#endif
    supported[count++] = &mmi_portable;
    return rank >= 0 && rank < count ? supported[rank] : NULL;
}
