/* What _ckde.pyx sees of the vector kernels. No kernel allocates or touches Python. */
#ifndef MMI_CORE_H
#define MMI_CORE_H

#include <stddef.h>

/* Each class starts at a multiple of this many columns, so no loop has a scalar tail. */
#define MMI_PADDING 8
/* Rows are a multiple of this many columns apart, the lanes of the widest single vector. */
#define MMI_ROW_UNIT 16

#if defined(MMI_PLAIN_C)
#define MMI_X86 0
#elif (defined(__x86_64__) && defined(__GNUC__)) || \
    (defined(_M_X64) && !defined(_M_ARM64EC) && !defined(__clang__))
#define MMI_X86 1
#else
#define MMI_X86 0
#endif

/* One class in one dimension. */
typedef struct {
    double mean, variance;
    double precision;     /* 1 / bandwidth^2, or 1 / variance for the Gaussian density */
    double first, second; /* kernel-weighted sum of the offsets from the query, and of squares */
    double growth;        /* derivative of 1 / precision by the variance; 0 at the floor */
} mmi_axis;

typedef struct {
    ptrdiff_t start, stop, count; /* columns, with padding; samples, without */
    double smoothing[2];          /* (bandwidth / deviation)^2 with all samples, with one out */
    int short_by;                 /* 1 while one of its samples is left out */
    double scale, log_scale;      /* the kernels' normaliser is scale * exp(log_scale) */
    double log_density, kernel_sum, posterior;
    ptrdiff_t n_unweighed; /* leading dimensions that still lack first and second */
    mmi_axis *axes;
} mmi_class;

/* Samples as columns, sorted by class. */
typedef struct {
    ptrdiff_t n_classes, n_dims, width, stride;
    int gaussian;
    double noise; /* added to the variance of every kernel */
    mmi_class *classes;
    double *points;               /* (n_dims, stride) */
    double *slopes;               /* (n_dims, stride): derivative of the objective by each point */
    float *single_slopes;         /* the same, for MMI_SET_SINGLE_SLOPES */
    double *present;              /* (stride): 1 for a sample, 0 for padding */
    double *kernels;              /* (stride) */
    double *query, *query_slopes; /* (n_dims) */
} mmi_density;

/* The single-precision features are padded with zeros to a multiple of this many rows. */
#define MMI_SINGLE_ROWS 4

/* y = W x if n_hidden is 0, else y = W2 max(0, W1 x), with W2 stored after W1. */
typedef struct {
    ptrdiff_t n_inputs, n_hidden, n_outputs, stride;
    double *inputs; /* (n_inputs, stride) */
    double *hidden; /* (n_hidden, stride) */
    /* A centred copy for the linear map, whose full gradient ignores any shift; else NULL. */
    float *single_inputs;
    float *single_velocity; /* (2, n_inputs) */
} mmi_map;

typedef struct {
    double *weights, *velocity, *gradient; /* gradient has MMI_SINGLE_ROWS spare values */
    double learning_rate, momentum;
} mmi_ascent;

/* A matrix function is a weighted sum of this many inverses. */
#define MMI_SHIFTS 8
/* The doubles that sum_inverses needs: a triangle of the widest vectors, and two matrices. */
#define MMI_INVERSE_WORK(size) (6 * ((size) + 7) * ((size) + 7))

/* result = the sum of weights[k] (scale matrix + shifts[k] I)^-1, with ascending shifts. */
typedef struct {
    const double *matrix, *shifts, *weights;
    double scale, *result;
    double least; /* set to a lower bound on the eigenvalues of scale matrix, or minus infinity */
} mmi_inversion;

/* What stays the same while the matrices of a stack are weighted. Rows are stride apart, padded
   with zeros to two of the widest single vectors, and come in multiples of MMI_PADDING. */
typedef struct {
    ptrdiff_t size, stride;
    int is_triangular;  /* the factor is zero below its diagonal */
    const double *mean; /* (size, size), not padded */
    float *factor, *transposed, *centred;
    float *half, *whole; /* MMI_PADDING rows of the first product, and of the second */
    float *lanes;        /* MMI_LANE_WORK(size) single vectors */
    /* The matrices at hand, one for each lane. */
    const double *matrices[MMI_ROW_UNIT];
    double powers[MMI_ROW_UNIT];
    float *vectors[MMI_ROW_UNIT];
    ptrdiff_t ahead; /* how many doubles further on each lane's next matrix lies, or 0 */
} mmi_weighing;

#define MMI_LANE_WORK(size) (((size) + 12) * ((size) + 5))

/* A Fourier transform's length has no prime factor above this. */
#define MMI_LARGEST_RADIX 11

/* The arguments of difference_spectra. Complex numbers are pairs of doubles. */
typedef struct {
    ptrdiff_t n_times, n_fft, first_bin, n_bins;
    const double *window, *ramp;
    const double *roots; /* exp(-2 pi i k / n_fft) */
    double *work;        /* two transforms of the widest vectors, each with a value to spare */
} mmi_spectra;

/* The arguments of view_covariances, and its buffers. These start on cache lines, and their rows
   and columns are padded to multiples of MMI_PADDING. */
typedef struct {
    ptrdiff_t n_channels, rank, reach, n_bins, n_moments, n_bands, n_windows, stride;
    double least_power;
    const double *gains, *roots;
    double *weights;    /* (n_moments) */
    double *matrix;     /* (n_channels, stride): the transposed whitener, or else scratch */
    double *signals;    /* (2 n_moments, stride) */
    double *product;    /* the larger of those two */
    double *spectra;    /* a trial's, with a channel in each lane */
    double *transforms; /* two of the widest vectors */
} mmi_views;

typedef enum { MMI_VALUE_ONLY, MMI_SET_SLOPES, MMI_SET_SINGLE_SLOPES, MMI_ADD_SLOPES } mmi_slopes;

typedef struct {
    const char *name;
    /* Sets the bandwidths from every present sample. */
    void (*fit)(mmi_density *);
    /* Sets each class's log_density at the query. */
    void (*score)(mmi_density *);
    /* The objective at one column of the given class, left out of every estimate. */
    double (*information)(mmi_density *, ptrdiff_t column, ptrdiff_t label, int supervised,
                          mmi_slopes);
    void (*forward)(mmi_map *, const double *weights, double *points, ptrdiff_t width);
    /* Back-propagates the columns from start to stop. Overwrites the hidden layer. */
    void (*backward)(mmi_map *, const double *weights, const double *slopes, double *gradient,
                     ptrdiff_t start, ptrdiff_t stop);
    /* backward, one momentum step, and forward with the new weights. */
    void (*advance)(mmi_map *, mmi_ascent *, mmi_density *, ptrdiff_t start, ptrdiff_t stop);
    /* Does one job, or n_single_jobs (1 or 2) in single precision. work starts on a cache line. */
    void (*sum_inverses)(mmi_inversion *const *, ptrdiff_t size, void *work);
    void (*sum_single_inverses)(mmi_inversion *const *, ptrdiff_t size, void *work);
    int n_single_jobs, n_single_lanes;
    /* Sets result to W matrix W', from W' with rows stride apart, which is zero from more than
       reach below its diagonal. work has 2 stride^2 values. */
    void (*whiten)(const double *matrix, const double *transposed, ptrdiff_t size, ptrdiff_t rank,
                   ptrdiff_t reach, ptrdiff_t stride, double *work, double *result);
    /* Sets the first vector; or n_single_lanes of them, from MMI_PADDING triangular rows on. */
    void (*weigh)(const mmi_weighing *);
    void (*weigh_lanes)(const mmi_weighing *);
    double (*squared_norm)(const float *vector, ptrdiff_t length);
    /* Adds a b' to sums, whose rows are n_b rounded up to a multiple of four apart. */
    void (*dot_products)(const float *a, ptrdiff_t n_a, const void *b, int b_is_short,
                         ptrdiff_t n_b, ptrdiff_t length, double *sums);
    /* Sets the spectra of some rows of samples. */
    void (*spectra)(const mmi_spectra *, const double *series, ptrdiff_t n_rows, double *to);
    /* Sets the views of one trial. */
    void (*views)(const mmi_views *, const double *spectrum, double *to);
    /* Sets the covariances of one trial's first band under windows, (n_windows, n_moments). The
       rows of its spectrum are row_step apart. */
    void (*windowed)(const mmi_views *, const double *spectrum, ptrdiff_t row_step,
                     const double *windows, double *to);
} mmi_kernels;

/* The kernel sets that this CPU can run, fastest first; NULL past the last. */
const mmi_kernels *mmi_supported_kernels(int rank);

#endif
