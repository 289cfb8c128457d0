# Loops from matrices to weighted vectors, and their products; a part of _ckde.pyx. No result
# depends on the other matrices or vectors of a call.


def weigh_matrices(
    const double[:, :, :, ::1] matrices,
    const double[:, :, ::1] means,
    const double[:, :, ::1] factors,
    float[:, :, :] vectors,
):
    """Set each vector to the upper triangle of factor @ (matrix - mean - power) @ factor.T.

    The matrices are (trials, views, size, size), with a mean and a factor for each view. The power
    is the mean diagonal of matrix - mean. Entries off the diagonal are multiplied by the root of
    two, and a spare zero follows them. An upper triangular factor takes a third of the time.
    Returns the powers and the squared norms.
    """
    cdef Py_ssize_t count = matrices.shape[0], n_views = matrices.shape[1]
    cdef Py_ssize_t size = matrices.shape[2], length = size * (size + 1) // 2, view, index, axis
    for axis in range(3):
        if not matrices.shape[axis + 1] == means.shape[axis] == factors.shape[axis] > 0:
            raise ValueError("The matrices, the means and the factors must match.")
    if matrices.shape[3] != size:
        raise ValueError("The matrices must be square.")
    check_vectors(vectors, count, n_views)
    if vectors.shape[2] != length + 1:
        raise ValueError("The vectors must match the matrices.")
    cdef mmi_weighing job
    # An odd number of cache lines, so that a column does not crowd a few sets of the cache.
    job.size, job.stride = size, round_up(size, 2 * MMI_ROW_UNIT) + MMI_ROW_UNIT
    cdef Py_ssize_t area = round_up(size + 3, MMI_PADDING) * job.stride
    cdef float[::1] work = aligned_zeros(3 * area + 2 * MMI_PADDING * job.stride, np.float32)
    job.factor, job.transposed, job.centred = &work[0], &work[area], &work[2 * area]
    job.half, job.whole = &work[3 * area], &work[3 * area + MMI_PADDING * job.stride]
    all_powers, all_energies = np.empty((count, n_views)), np.empty((count, n_views))
    cdef double[:, ::1] powers = all_powers, energies = all_energies
    cdef const mmi_kernels *kernels = active_kernels
    cdef Py_ssize_t n_lanes = kernels.n_single_lanes, n_done, lane
    cdef bint has_lanes = 1 < n_lanes <= count and size >= MMI_PADDING
    cdef bint has_next
    cdef Py_ssize_t lane_work = n_lanes * MMI_LANE_WORK(size) if has_lanes else 1
    cdef float[::1] lanes = aligned_zeros(lane_work, np.float32)
    job.lanes = &lanes[0]
    cdef double work_done = 0
    cdef float *vector
    with nogil:
        for view in range(n_views):
            job.mean = &means[view, 0, 0]
            set_factor(&job, &factors[view, 0, 0])
            index = 0
            while index < count:
                # Both kernels round alike.
                n_done = 1
                if has_lanes and job.is_triangular and count - index >= n_lanes:
                    n_done = n_lanes
                for lane in range(n_done):
                    job.matrices[lane] = &matrices[index + lane, view, 0, 0]
                    job.vectors[lane] = &vectors[index + lane, view, 0]
                    job.powers[lane] = mean_diagonal(job.matrices[lane], job.mean, size)
                if n_done > 1:
                    has_next = index + 2 * n_lanes <= count
                    job.ahead = n_lanes * n_views * size * size if has_next else 0
                    kernels.weigh_lanes(&job)
                else:
                    kernels.weigh(&job)
                for lane in range(n_done):
                    vector = job.vectors[lane]
                    powers[index, view] = job.powers[lane]
                    energies[index, view] = kernels.squared_norm(vector, length)
                    vector[length] = 0
                    index += 1
                poll_signals(&work_done, 1.0 * n_done * size * size * size)
    return all_powers, all_energies


cdef int check_vectors(float[:, :, :] vectors, Py_ssize_t count, Py_ssize_t n_views) except -1:
    if not (vectors.shape[0] == count and vectors.shape[1] == n_views and vectors.shape[2] > 1):
        raise ValueError("Every trial needs a vector for each view.")
    if count and vectors.strides[2] != sizeof(float):
        raise ValueError("Each vector must be contiguous.")
    return 0


cdef double mean_diagonal(const double *matrix, const double *mean, Py_ssize_t size) noexcept nogil:
    cdef double total = 0
    cdef Py_ssize_t i
    for i in range(size):
        total += matrix[i * (size + 1)] - mean[i * (size + 1)]
    return total / size


cdef void set_factor(mmi_weighing *job, const double *factor) noexcept nogil:
    cdef Py_ssize_t i, j
    job.is_triangular = True
    for i in range(job.size):
        for j in range(job.size):
            job.factor[i * job.stride + j] = <float>factor[i * job.size + j]
            job.transposed[j * job.stride + i] = <float>factor[i * job.size + j]
            if j < i and factor[i * job.size + j] != 0:
                job.is_triangular = False


def scale_vectors(float[:, :, :] vectors, const double[:] scales, const double[:, :] last):
    """Multiply the vectors of each view by its scale, and set their last entries."""
    check_vectors(vectors, last.shape[0], last.shape[1])
    if scales.shape[0] != last.shape[1]:
        raise ValueError("Every view needs a scale.")
    cdef Py_ssize_t length = vectors.shape[2] - 1, index, view, i
    cdef float *vector
    cdef float scale
    with nogil:
        for index in range(last.shape[0]):
            for view in range(last.shape[1]):
                vector, scale = &vectors[index, view, 0], <float>scales[view]
                for i in range(length):
                    vector[i] *= scale
                vector[length] = <float>last[index, view]


def quantise(const float[:, ::1] vectors):
    """Return each vector as 16-bit multiples of a step, and these steps."""
    all_shorts = np.empty((vectors.shape[0], vectors.shape[1]), np.int16)
    largest = np.maximum(np.max(vectors, axis=1), -np.min(vectors, axis=1))
    if not np.isfinite(largest).all():
        raise ValueError("The vectors must be finite.")
    all_steps = np.maximum(largest, 1e-30, dtype=np.float64) / 32767
    cdef short[:, ::1] shorts = all_shorts
    cdef double[::1] steps = all_steps
    cdef Py_ssize_t index, i
    cdef float scale
    cdef int rounded
    with nogil:
        for index in range(vectors.shape[0]):
            scale = <float>(1 / steps[index])
            for i in range(vectors.shape[1]):
                rounded = <int>(vectors[index, i] * scale + <float>32768.5)
                shorts[index, i] = <short>(rounded - 32768)
    return all_shorts, all_steps


ctypedef fused entry:
    float
    short


def dot_products(const float[:, ::1] a, const entry[:, ::1] b):
    """Return a @ b.T in double precision, summed in an order that ignores the other rows."""
    cdef Py_ssize_t length = a.shape[1], n_b = b.shape[0], first = 0, n_rows
    if b.shape[1] != length:
        raise ValueError("The vectors must have one length.")
    result = np.zeros((a.shape[0], round_up(n_b, 4)))
    cdef double[:, ::1] sums = result
    cdef const mmi_kernels *kernels = active_kernels
    cdef double work_done = 0
    with nogil:
        while first < a.shape[0] and n_b and length:
            n_rows = min(a.shape[0] - first, 96)
            kernels.dot_products(
                &a[first, 0], n_rows, &b[0, 0], entry is short, n_b, length, &sums[first, 0]
            )
            first += n_rows
            poll_signals(&work_done, 1.0 * n_rows * n_b * length)
    return result[:, :n_b]
