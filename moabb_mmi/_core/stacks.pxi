# Loops over stacks of symmetric matrices; a part of _ckde.pyx. No result depends on the other
# matrices or vectors of a call, so a trial scores the same alone and in a batch.

N_SHIFTS = MMI_SHIFTS
# Up to this size the inversions are cheap enough for double precision throughout.
cdef enum:
    LARGEST_IN_DOUBLE = 24


cdef object aligned_empty(Py_ssize_t count, dtype):
    """Return an array that starts on a cache line."""
    spare = np.empty(count + 16, dtype)
    cdef unsigned char[::1] raw = spare.view(np.uint8)
    cdef Py_ssize_t skipped = (64 - <size_t>&raw[0] % 64) % 64 // spare.itemsize
    return spare[skipped : skipped + count]


cdef object aligned_zeros(Py_ssize_t count, dtype):
    zeros = aligned_empty(count, dtype)
    zeros.fill(0)
    return zeros


def sum_inverses(
    const double[:, :, ::1] matrices,
    const double[::1] lower_ends,
    const double[:, ::1] shifts,
    const double[:, ::1] weights,
    double least_eigenvalue,
    double[:, :, ::1] results,
):
    """Set each result to the sum of weight * inverse(matrix / norm + shift), by one of some rules.

    Rule r, a row of ascending shifts and their weights, holds for eigenvalues from lower_ends[r]
    to 1; lower_ends descends. Returns each matrix's Frobenius norm and its rule. The rule is -1,
    and the result undefined, unless every eigenvalue is proved to lie within the rule's range and
    above least_eigenvalue times their mean. results must not overlap matrices.
    """
    cdef Py_ssize_t count = matrices.shape[0], size = matrices.shape[1]
    cdef Py_ssize_t n_rules = lower_ends.shape[0], first, index, m, n_jobs
    if not (size == matrices.shape[2] == results.shape[1] == results.shape[2] > 0):
        raise ValueError("The matrices and the results must be square, and of one size.")
    if results.shape[0] != count:
        raise ValueError("Every matrix needs a result.")
    if not (
        n_rules == shifts.shape[0] == weights.shape[0] > 0
        and shifts.shape[1] == weights.shape[1] == MMI_SHIFTS
    ):
        raise ValueError(f"Every rule needs a lower end, and {MMI_SHIFTS} shifts and weights.")
    cdef double[::1] work = aligned_empty(MMI_INVERSE_WORK(size), np.float64)
    all_norms, all_rules = np.zeros(count), np.full(count, -1, np.intp)
    cdef double[::1] norms = all_norms
    cdef Py_ssize_t[::1] rules = all_rules
    cdef const mmi_kernels *kernels = active_kernels
    cdef bint is_large = size > LARGEST_IN_DOUBLE
    cdef Py_ssize_t step = kernels.n_single_jobs if is_large else 1
    cdef Rules table = Rules(n_rules, &lower_ends[0], &shifts[0, 0], &weights[0, 0])
    cdef Attempt attempts[2]
    cdef mmi_inversion *jobs[2]
    cdef double work_done = 0
    with nogil:
        first = 0
        while first < count:
            n_jobs = min(step, count - first)
            for m in range(n_jobs):
                index = first + m
                norms[index] = begin(attempts + m, &matrices[index, 0, 0], size, &table)
                attempts[m].job.result = &results[index, 0, 0]
            jobs[0], jobs[1] = &attempts[0].job, &attempts[n_jobs - 1].job
            if is_large:
                kernels.sum_single_inverses(jobs, size, &work[0])
            else:
                kernels.sum_inverses(jobs, size, &work[0])
            for m in range(n_jobs):
                rules[first + m] = finish(
                    attempts + m, size, &table, least_eigenvalue, kernels, &work[0]
                )
            first += step
            poll_signals(&work_done, 4.0 * size * size * size)
    return all_norms, all_rules


cdef struct Rules:
    Py_ssize_t count
    const double *lower_ends
    const double *shifts
    const double *weights


cdef struct Attempt:
    mmi_inversion job
    double mean  # of the scaled matrix's eigenvalues
    Py_ssize_t rule


cdef void widen(Attempt *attempt, const Rules *rules, double least) noexcept nogil:
    """Move on to the next rule that reaches down to least, or else to the last."""
    attempt.rule += 1
    while rules.lower_ends[attempt.rule] > least and attempt.rule < rules.count - 1:
        attempt.rule += 1
    attempt.job.shifts = rules.shifts + attempt.rule * MMI_SHIFTS
    attempt.job.weights = rules.weights + attempt.rule * MMI_SHIFTS


cdef double begin(
    Attempt *attempt, const double *matrix, Py_ssize_t size, const Rules *rules
) noexcept nogil:
    """Prepare a first try that suits whitened covariances, and return the matrix's norm."""
    cdef double norm = frobenius_norm(matrix, size * size)
    cdef Py_ssize_t i
    attempt.job.matrix, attempt.mean, attempt.rule = matrix, 0, -1
    attempt.job.scale = 1 / norm if 1e-140 < norm < 1e140 else 0
    for i in range(size):
        attempt.mean += attempt.job.scale * matrix[i * (size + 1)] / size
    widen(attempt, rules, attempt.mean / (4 * size))
    return norm


cdef Py_ssize_t finish(
    Attempt *attempt,
    Py_ssize_t size,
    const Rules *rules,
    double least_eigenvalue,
    const mmi_kernels *kernels,
    void *work,
) noexcept nogil:
    """Try wider rules, in double precision, until one holds. Return it, or -1."""
    cdef mmi_inversion *job = &attempt.job
    cdef double floor = least_eigenvalue * attempt.mean
    while job.scale > 0 and job.least > -1:
        if job.least >= max(rules.lower_ends[attempt.rule], floor):
            return attempt.rule
        if rules.lower_ends[attempt.rule] <= floor or attempt.rule == rules.count - 1:
            break
        widen(attempt, rules, max(job.least, floor))
        kernels.sum_inverses(&job, size, work)
    return -1


cdef double frobenius_norm(const double *entries, Py_ssize_t count) noexcept nogil:
    cdef double a = 0, b = 0, c = 0, d = 0
    cdef Py_ssize_t i
    for i in range(0, count - 3, 4):
        a += entries[i] * entries[i]
        b += entries[i + 1] * entries[i + 1]
        c += entries[i + 2] * entries[i + 2]
        d += entries[i + 3] * entries[i + 3]
    for i in range(count - count % 4, count):
        a += entries[i] * entries[i]
    return sqrt(a + b + c + d)


cdef class Whitening:
    """Whiteners, (count, rank, size), in the kernels' layout. One thread at a time may use it."""

    cdef double[:, :, ::1] transposed
    cdef double[::1] work
    cdef Py_ssize_t rank

    def __cinit__(self, whiteners):
        count, self.rank, size = whiteners.shape
        if not (count and 0 < self.rank <= size):
            raise ValueError("A whitener needs a row, and no more rows than columns.")
        cdef Py_ssize_t stride = round_up(size, MMI_PADDING) | MMI_PADDING
        transposed = aligned_zeros(count * size * stride, np.float64).reshape(count, size, stride)
        transposed[..., : self.rank] = whiteners.mT
        self.transposed, self.work = transposed, aligned_zeros(2 * stride * stride, np.float64)

    def apply(self, const double[:, :, ::1] matrices, double[:, :, ::1] results):
        """Set each result to W @ matrix @ W.T, taking the whiteners in turn, round and round."""
        cdef Py_ssize_t count = matrices.shape[0], size = self.transposed.shape[1], index
        if not matrices.shape[1] == matrices.shape[2] == size:
            raise ValueError(f"The whiteners need matrices of {size} channels.")
        if (results.shape[0], results.shape[1], results.shape[2]) != (count, self.rank, self.rank):
            raise ValueError("Every matrix needs a square result of the whiteners' rank.")
        cdef const mmi_kernels *kernels = active_kernels
        cdef double work_done = 0
        with nogil:
            for index in range(count):
                kernels.whiten(
                    &matrices[index, 0, 0],
                    &self.transposed[index % self.transposed.shape[0], 0, 0],
                    size, self.rank, self.transposed.shape[2], &self.work[0], &results[index, 0, 0],
                )
                poll_signals(&work_done, 2.0 * size * size * size)


def weigh_matrices(
    const double[:, :, :, ::1] matrices,
    const double[:, :, ::1] means,
    const double[:, :, ::1] factors,
):
    """Return the upper triangle of factor @ (matrix - mean - power) @ factor.T, and a spare zero.

    The matrices are (trials, views, size, size), with a mean and a factor for each view. The power
    is the mean diagonal of matrix - mean. Entries off the diagonal are multiplied by the root of
    two. An upper triangular factor takes a third of the time. The powers and the squared norms
    are returned too.
    """
    cdef Py_ssize_t count = matrices.shape[0], n_views = matrices.shape[1]
    cdef Py_ssize_t size = matrices.shape[2], length = size * (size + 1) // 2, view, index, axis
    for axis in range(3):
        if not matrices.shape[axis + 1] == means.shape[axis] == factors.shape[axis] > 0:
            raise ValueError("The matrices, the means and the factors must match.")
    if matrices.shape[3] != size:
        raise ValueError("The matrices must be square.")
    cdef mmi_weighing job
    # An odd number of cache lines, so that a column does not crowd a few sets of the cache.
    job.size, job.stride = size, round_up(size, 2 * MMI_ROW_UNIT) + MMI_ROW_UNIT
    cdef Py_ssize_t area = round_up(size, MMI_PADDING) * job.stride
    cdef float[::1] work = aligned_zeros(3 * area + 2 * MMI_PADDING * job.stride, np.float32)
    job.factor, job.transposed, job.centred = &work[0], &work[area], &work[2 * area]
    job.half, job.whole = &work[3 * area], &work[3 * area + MMI_PADDING * job.stride]
    all_vectors = np.empty((count, n_views, length + 1), np.float32)
    all_powers, all_energies = np.empty((count, n_views)), np.empty((count, n_views))
    cdef float[:, :, ::1] vectors = all_vectors
    cdef double[:, ::1] powers = all_powers, energies = all_energies
    cdef const mmi_kernels *kernels = active_kernels
    cdef double work_done = 0
    cdef double sums[4]
    cdef float *vector
    with nogil:
        for view in range(n_views):
            job.mean = &means[view, 0, 0]
            set_factor(&job, &factors[view, 0, 0])
            for index in range(count):
                vector = &vectors[index, view, 0]
                powers[index, view] = kernels.weigh(
                    &job, &matrices[index, view, 0, 0],
                    &matrices[min(index + 1, count - 1), view, 0, 0], vector,
                )
                memset(sums, 0, sizeof(sums))
                kernels.dot_products(vector, 1, vector, 1, length, sums)
                energies[index, view], vector[length] = sums[0], 0
                poll_signals(&work_done, 1.0 * size * size * size)
    return all_vectors, all_powers, all_energies


cdef void set_factor(mmi_weighing *job, const double *factor) noexcept nogil:
    cdef Py_ssize_t i, j
    job.is_triangular = True
    for i in range(job.size):
        for j in range(job.size):
            job.factor[i * job.stride + j] = <float>factor[i * job.size + j]
            job.transposed[j * job.stride + i] = <float>factor[i * job.size + j]
            if j < i and factor[i * job.size + j] != 0:
                job.is_triangular = False


def dot_products(const float[:, ::1] a, const float[:, ::1] b):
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
            kernels.dot_products(&a[first, 0], n_rows, &b[0, 0], n_b, length, &sums[first, 0])
            first += n_rows
            poll_signals(&work_done, 1.0 * n_rows * n_b * length)
    return result[:, :n_b]
