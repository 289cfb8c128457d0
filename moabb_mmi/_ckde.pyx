# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
"""The compiled core: leave-one-out densities, their gradient, the training loop, and matrices.

This file owns the buffers and the loops over samples; the vector kernels are in _core/.
Every index that arrives from Python is checked here, because the kernels check nothing.
"""

from cpython.buffer cimport PyBUF_SIMPLE, PyBuffer_Release, PyObject_GetBuffer
from cpython.exc cimport PyErr_CheckSignals
from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.math cimport fabs, log, pow, sqrt
from libc.stddef cimport ptrdiff_t
from libc.string cimport memset

from functools import lru_cache

import numpy as np


cdef extern from "_core/core.h" nogil:
    enum:
        MMI_PADDING
        MMI_SINGLE_ROWS
        MMI_ROW_UNIT
        MMI_SHIFTS

    ptrdiff_t MMI_INVERSE_WORK(ptrdiff_t size)
    ptrdiff_t MMI_LANE_WORK(ptrdiff_t size)

    ctypedef struct mmi_axis:
        pass

    ctypedef struct mmi_class:
        ptrdiff_t start, stop, count
        double smoothing[2]
        int short_by
        double log_density
        mmi_axis *axes

    ctypedef struct mmi_density:
        ptrdiff_t n_classes, n_dims, width, stride
        int gaussian
        double noise
        mmi_class *classes
        double *points
        double *slopes
        float *single_slopes
        double *present
        double *kernels
        double *query
        double *query_slopes

    ctypedef struct mmi_map:
        ptrdiff_t n_inputs, n_hidden, n_outputs, stride
        double *inputs
        double *hidden
        float *single_inputs
        float *single_velocity

    ctypedef struct mmi_ascent:
        double *weights
        double *velocity
        double *gradient
        double learning_rate, momentum

    ctypedef struct mmi_inversion:
        const double *matrix
        const double *shifts
        const double *weights
        double *result
        double scale, least

    ctypedef struct mmi_weighing:
        ptrdiff_t size, stride
        int is_triangular
        const double *mean
        float *factor
        float *transposed
        float *centred
        float *half
        float *whole
        float *lanes
        const double *matrices[MMI_ROW_UNIT]
        double powers[MMI_ROW_UNIT]
        float *vectors[MMI_ROW_UNIT]
        ptrdiff_t ahead

    ctypedef struct mmi_spectra:
        ptrdiff_t n_times, n_fft, first_bin, n_bins
        const double *window
        const double *ramp
        const double *roots
        double *work

    ctypedef struct mmi_views:
        ptrdiff_t n_channels, rank, reach, n_bins, n_moments, n_bands, n_windows, stride
        double least_power
        const double *gains
        const double *roots
        double *weights
        double *matrix
        double *signals
        double *product
        double *spectra
        double *transforms

    ctypedef enum mmi_slopes:
        MMI_VALUE_ONLY
        MMI_SET_SLOPES
        MMI_SET_SINGLE_SLOPES
        MMI_ADD_SLOPES

    ctypedef struct mmi_kernels:
        const char *name
        void (*fit)(mmi_density *) noexcept nogil
        void (*score)(mmi_density *) noexcept nogil
        double (*information)(mmi_density *, ptrdiff_t, ptrdiff_t, int, mmi_slopes) noexcept nogil
        void (*forward)(mmi_map *, const double *, double *, ptrdiff_t) noexcept nogil
        void (*backward)(
            mmi_map *, const double *, const double *, double *, ptrdiff_t, ptrdiff_t
        ) noexcept nogil
        void (*advance)(mmi_map *, mmi_ascent *, mmi_density *, ptrdiff_t, ptrdiff_t) noexcept nogil
        void (*sum_inverses)(mmi_inversion **, ptrdiff_t, void *) noexcept nogil
        void (*sum_single_inverses)(mmi_inversion **, ptrdiff_t, void *) noexcept nogil
        int n_single_jobs, n_single_lanes
        void (*whiten)(
            const double *, const double *, ptrdiff_t, ptrdiff_t, ptrdiff_t, ptrdiff_t, double *,
            double *,
        ) noexcept nogil
        void (*weigh)(const mmi_weighing *) noexcept nogil
        void (*weigh_lanes)(const mmi_weighing *) noexcept nogil
        double (*squared_norm)(const float *, ptrdiff_t) noexcept nogil
        void (*dot_products)(
            const float *, ptrdiff_t, const void *, int, ptrdiff_t, ptrdiff_t, double *
        ) noexcept nogil
        void (*spectra)(const mmi_spectra *, const double *, ptrdiff_t, double *) noexcept nogil
        void (*views)(const mmi_views *, const double *, double *) noexcept nogil
        void (*windowed)(
            const mmi_views *, const double *, ptrdiff_t, const double *, double *
        ) noexcept nogil

    const mmi_kernels *mmi_supported_kernels(int rank)


cdef const mmi_kernels *active_kernels = mmi_supported_kernels(0)


def instruction_sets():
    """Return the names of the kernel sets that this CPU can run, fastest first."""
    names = []
    while mmi_supported_kernels(len(names)):
        names.append(mmi_supported_kernels(len(names)).name.decode())
    return names


def use_instruction_set(name):
    """Make later calls use one of instruction_sets(), and return the name of the one before."""
    global active_kernels
    names = instruction_sets()
    if name not in names:
        raise ValueError(f"This CPU cannot run the {name!r} kernels. Use one of {names}.")
    previous = active_kernels.name.decode()
    active_kernels = mmi_supported_kernels(names.index(name))
    return previous


cdef inline Py_ssize_t round_up(Py_ssize_t count, Py_ssize_t unit) noexcept:
    return (count + unit - 1) // unit * unit


cdef inline int poll_signals(double *work_done, double work) except -1 nogil:
    """Let Ctrl-C through every few hundredths of a second, without the GIL in between."""
    work_done[0] += work
    if work_done[0] > 2e8:
        work_done[0] = 0
        with gil:
            PyErr_CheckSignals()
    return 0


include "_core/stacks.pxi"
include "_core/vectors.pxi"
include "_core/signals.pxi"


cdef class Samples:
    """Labelled points in the kernels' layout. One thread at a time may use an instance.

    labels holds 0 to n_classes - 1, each at least once. noise is added to every kernel's variance.
    """

    cdef const mmi_kernels *kernels
    cdef mmi_density density
    cdef mmi_axis *axes
    cdef Py_ssize_t n_samples, smallest_class
    cdef Py_ssize_t[::1] labels, columns
    cdef list buffers

    def __init__(self, labels, Py_ssize_t n_dims, bint gaussian=False, double noise=0):
        cdef Py_ssize_t c, i, short_by, width = 0
        cdef mmi_class *group
        if self.buffers is not None:
            raise RuntimeError("Samples cannot be initialised twice.")
        self.buffers = []
        self.labels = np.array(labels, dtype=np.intp)
        cdef Py_ssize_t[::1] counts = np.bincount(self.labels)
        cdef Py_ssize_t n_classes = counts.shape[0]
        self.smallest_class = self.labels.shape[0]
        for c in range(n_classes):
            self.smallest_class = min(self.smallest_class, counts[c])
        if n_dims < 1 or self.smallest_class < 1:
            raise ValueError("The core needs a dimension, and a sample in every class.")
        self.kernels = active_kernels
        self.density.classes = <mmi_class *>PyMem_Malloc(n_classes * sizeof(mmi_class))
        self.axes = <mmi_axis *>PyMem_Malloc(n_classes * n_dims * sizeof(mmi_axis))
        if not self.density.classes or not self.axes:
            raise MemoryError
        for c in range(n_classes):
            group = self.density.classes + c
            group.start = width
            width += round_up(counts[c], MMI_PADDING)
            group.stop, group.count, group.short_by = width, 0, 0
            group.axes = self.axes + c * n_dims
            for short_by in range(2):
                i = max(counts[c] - short_by, 1)
                group.smoothing[short_by] = pow(i * (n_dims + 2) / 4.0, -2.0 / (n_dims + 4))
        self.density.n_classes, self.density.n_dims = n_classes, n_dims
        self.density.gaussian, self.density.noise, self.density.width = gaussian, noise, width
        # An odd number of units per row keeps the rows out of each other's cache sets.
        self.density.stride = round_up(width, MMI_ROW_UNIT) | MMI_ROW_UNIT
        self.density.points = self.rows(3 * n_dims + 2)
        self.density.slopes = self.density.points + n_dims * self.density.stride
        self.density.present = self.density.slopes + n_dims * self.density.stride
        self.density.kernels = self.density.present + self.density.stride
        self.density.single_slopes = <float *>(self.density.kernels + self.density.stride)
        self.density.query = self.zeros(2 * n_dims)
        self.density.query_slopes = self.density.query + n_dims
        self.columns = np.empty(self.labels.shape[0], dtype=np.intp)
        for i in range(self.labels.shape[0]):
            group = self.density.classes + self.labels[i]
            self.columns[i] = group.start + group.count
            self.density.present[self.columns[i]] = 1
            group.count += 1
        self.n_samples = self.labels.shape[0]

    def __dealloc__(self):
        PyMem_Free(self.density.classes)
        PyMem_Free(self.axes)

    cdef double *zeros(self, Py_ssize_t size) except NULL:
        """Allocate a buffer that starts on a cache line and lives as long as self."""
        cdef double[::1] buffer = np.zeros(size + MMI_PADDING - 1)
        self.buffers.append(buffer)
        return &buffer[-(<size_t>&buffer[0] // sizeof(double)) % MMI_PADDING]

    cdef double *rows(self, Py_ssize_t count) except NULL:
        return self.zeros(max(count * self.density.stride, 1))

    cdef int scatter(self, const double[:, :] values, Py_ssize_t n_rows, double *rows) except -1:
        cdef Py_ssize_t i, k
        if values.shape[0] != self.n_samples or values.shape[1] != n_rows or not self.n_samples:
            raise ValueError(f"The core expects an array of shape {(self.n_samples, n_rows)}.")
        with nogil:
            for i in range(self.n_samples):
                for k in range(n_rows):
                    rows[k * self.density.stride + self.columns[i]] = values[i, k]
        return 0

    cdef int require_pairs(self) except -1:
        if self.smallest_class < 2:
            raise ValueError("Leaving one sample out needs two samples in every class.")
        return 0

    def log_densities(self, const double[:, :] points, const double[:, :] queries):
        """Return log p(query | class), of shape (n_queries, n_classes)."""
        cdef Py_ssize_t i, k, c
        cdef mmi_density *density = &self.density
        cdef double work_done = 0
        self.scatter(points, density.n_dims, density.points)
        if queries.shape[1] != density.n_dims:
            raise ValueError(f"The core expects queries of {density.n_dims} dimensions.")
        result = np.empty((queries.shape[0], density.n_classes))
        cdef double[:, ::1] scores = result
        with nogil:
            self.kernels.fit(density)
            for i in range(queries.shape[0]):
                for k in range(density.n_dims):
                    density.query[k] = queries[i, k]
                self.kernels.score(density)
                for c in range(density.n_classes):
                    scores[i, c] = density.classes[c].log_density
                poll_signals(&work_done, density.width * (density.n_dims + 8.0))
        return result

    def information(self, const double[:, :] points, bint supervised=False,
                    double[:, :] gradient=None):
        """Return the mean of the objective over the samples, each left out in turn.

        The supervised objective is log p(y_t | c_t) / p(y_t). If gradient is given, it receives
        the derivative of the mean by each point.
        """
        cdef Py_ssize_t i, k
        cdef mmi_density *density = &self.density
        cdef mmi_slopes slopes = MMI_VALUE_ONLY if gradient is None else MMI_ADD_SLOPES
        cdef double total = 0, work_done = 0
        self.require_pairs()
        self.scatter(points, density.n_dims, density.points)
        if gradient is not None and (
            gradient.shape[0] != self.n_samples or gradient.shape[1] != density.n_dims
        ):
            raise ValueError("The gradient must have the shape of the points.")
        with nogil:
            memset(density.slopes, 0, sizeof(double) * density.n_dims * density.stride)
            for i in range(self.n_samples):
                total += self.kernels.information(
                    density, self.columns[i], self.labels[i], supervised, slopes
                )
                poll_signals(&work_done, density.width * (4 * density.n_dims + 8.0))
            if slopes == MMI_ADD_SLOPES:
                for i in range(self.n_samples):
                    for k in range(density.n_dims):
                        gradient[i, k] = (
                            density.slopes[k * density.stride + self.columns[i]] / self.n_samples
                        )
        return total / self.n_samples


cdef class Trainer(Samples):
    """Features and labels on which to train a map: linear if n_hidden is 0, else two layers.

    The largest feature should be of order one, for the range of single precision.
    Weights are flat: the rows of the first layer, then those of the second.
    """

    cdef mmi_map map
    cdef bint instant
    cdef Py_ssize_t start, stop  # the columns that hold slopes
    cdef double *scratch_gradient
    cdef readonly Py_ssize_t n_weights

    def __init__(self, const double[:, :] features, labels, Py_ssize_t n_outputs,
                 Py_ssize_t n_hidden=0, bint gaussian=False, bint instant=False):
        cdef Py_ssize_t n_inputs = features.shape[1]
        if n_inputs < 1 or n_hidden < 0:
            raise ValueError("The core needs a feature, and no negative number of units.")
        Samples.__init__(self, labels, n_outputs, gaussian)
        self.require_pairs()
        self.instant = instant
        self.map.n_inputs, self.map.n_hidden, self.map.n_outputs = n_inputs, n_hidden, n_outputs
        self.map.stride = self.density.stride
        self.map.inputs, self.map.hidden = self.rows(n_inputs), self.rows(n_hidden)
        self.scatter(features, n_inputs, self.map.inputs)
        self.start, self.stop = 0, self.density.width
        cdef Py_ssize_t n_weights = n_hidden * n_inputs + n_outputs * (n_hidden or n_inputs)
        self.scratch_gradient = self.zeros(n_weights + MMI_SINGLE_ROWS)
        if not n_hidden and not instant:
            self.copy_in_single_precision(features)
        self.n_weights = n_weights

    cdef int copy_in_single_precision(self, const double[:, :] features) except -1:
        cdef Py_ssize_t i, f, n_inputs = self.map.n_inputs
        cdef double value, centre
        cdef float *inputs = <float *>self.rows(round_up(n_inputs, MMI_SINGLE_ROWS) // 2)
        self.map.single_velocity = <float *>self.zeros(n_inputs)
        self.map.single_inputs = inputs
        for f in range(n_inputs):
            centre = 0
            for i in range(self.n_samples):
                centre += features[i, f]
            centre /= self.n_samples
            for i in range(self.n_samples):
                value = features[i, f] - centre
                if fabs(value) > 1e-16:  # products of smaller ones would be slow subnormals
                    inputs[f * self.map.stride + self.columns[i]] = <float>value
        return 0

    cdef int check(self, Py_ssize_t n_weights, Py_ssize_t sample) except -1:
        if n_weights != self.n_weights or not n_weights:
            raise ValueError(f"The map has {self.n_weights} weights, not {n_weights}.")
        if not 0 <= sample < self.n_samples:
            raise IndexError(f"There is no sample {sample} among {self.n_samples}.")
        return 0

    cdef double evaluate(self, Py_ssize_t sample, mmi_slopes slopes) noexcept nogil:
        """Return the objective at one sample, and leave its slopes at the points."""
        cdef mmi_density *density = &self.density
        cdef Py_ssize_t i, k, column = self.columns[sample]
        cdef double value = self.kernels.information(
            density, column, self.labels[sample], False, slopes
        )
        if self.instant:
            self.start = column - column % MMI_PADDING
            self.stop = self.start + MMI_PADDING
            for k in range(density.n_dims):
                for i in range(self.start, self.stop):
                    if i != column:
                        density.slopes[k * density.stride + i] = 0
        return value

    def gradient(self, const double[::1] weights, Py_ssize_t sample):
        """Return the objective at one sample, and its derivative by the weights."""
        self.check(weights.shape[0], sample)
        cdef double[::1] result = np.empty(self.n_weights)
        self.kernels.forward(&self.map, &weights[0], self.density.points, self.density.width)
        value = self.evaluate(sample, MMI_SET_SLOPES)
        self.kernels.backward(
            &self.map, &weights[0], self.density.slopes, &result[0], self.start, self.stop
        )
        return value, np.asarray(result)

    def ascend(self, double[::1] weights, double[::1] velocity, order, double learning_rate,
               double momentum):
        """Take one momentum step per sample of order, in place; return the objective at each."""
        cdef Py_ssize_t i
        cdef double work_done = 0
        cdef const Py_ssize_t[::1] samples = np.array(order, dtype=np.intp)
        result = np.empty(samples.shape[0])
        cdef double[::1] values = result
        self.check(velocity.shape[0], 0)
        self.check(weights.shape[0], 0)
        for i in range(samples.shape[0]):
            self.check(self.n_weights, samples[i])
        cdef mmi_slopes slopes = MMI_SET_SINGLE_SLOPES if self.map.single_inputs else MMI_SET_SLOPES
        cdef mmi_ascent ascent = mmi_ascent(
            &weights[0], &velocity[0], self.scratch_gradient, learning_rate, momentum
        )
        with nogil:
            for i in range(samples.shape[0]):
                if i % self.n_samples == 0:  # each epoch starts from exact points
                    self.kernels.forward(
                        &self.map, &weights[0], self.density.points, self.density.width
                    )
                values[i] = self.evaluate(samples[i], slopes)
                self.kernels.advance(&self.map, &ascent, &self.density, self.start, self.stop)
                poll_signals(&work_done, self.density.width * (self.n_weights + 20.0))
        return result
