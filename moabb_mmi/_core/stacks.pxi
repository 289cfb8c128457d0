# Loops over stacks of symmetric matrices; a part of _ckde.pyx. No result depends on the other
# matrices of a call, so a trial scores the same alone and in a batch.

N_SHIFTS = MMI_SHIFTS
# Up to this size the inversions are cheap enough for double precision throughout.
cdef enum:
    LARGEST_IN_DOUBLE = 8


cdef object aligned_empty(Py_ssize_t count, dtype):
    """Return an array that starts on a cache line."""
    spare = np.empty(count + 16, dtype)
    cdef Py_buffer raw
    PyObject_GetBuffer(spare, &raw, PyBUF_SIMPLE)
    cdef Py_ssize_t skipped = (64 - <size_t>raw.buf % 64) % 64 // <Py_ssize_t>spare.itemsize
    PyBuffer_Release(&raw)
    return spare[skipped : skipped + count]


cdef object aligned_zeros(Py_ssize_t count, dtype):
    zeros = aligned_empty(count, dtype)
    zeros.fill(0)
    return zeros


def sum_inverses(
    const double[:, :, ::1] matrices,
    double exponent,
    const double[::1] lower_ends,
    const double[:, ::1] shifts,
    const double[:, ::1] weights,
    const double[::1] constants,
    double least_eigenvalue,
    double[:, :, ::1] results,
):
    """Set each result to a power of its matrix, or to its logarithm if the exponent is 0.

    That of matrix / norm is constant + the sum of weight * inverse(matrix / norm + shift). Rule r,
    a row of ascending shifts and their weights, holds for eigenvalues from lower_ends[r] to 1;
    lower_ends descends. Returns the indices whose results are undefined, since an eigenvalue is
    not proved to lie within a rule's range and above least_eigenvalue times their mean. results
    must not overlap matrices.
    """
    cdef Py_ssize_t count = matrices.shape[0], size = matrices.shape[1]
    cdef Py_ssize_t n_rules = lower_ends.shape[0], first, index, m, n_jobs
    if not (size == matrices.shape[2] == results.shape[1] == results.shape[2] > 0):
        raise ValueError("The matrices and the results must be square, and of one size.")
    if results.shape[0] != count:
        raise ValueError("Every matrix needs a result.")
    if not (
        n_rules == shifts.shape[0] == weights.shape[0] == constants.shape[0] > 0
        and shifts.shape[1] == weights.shape[1] == MMI_SHIFTS
    ):
        raise ValueError(f"Every rule needs a lower end, and {MMI_SHIFTS} shifts and weights.")
    cdef double[::1] work = aligned_empty(MMI_INVERSE_WORK(size), np.float64)
    unsure = []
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
                begin(attempts + m, &matrices[index, 0, 0], size, &table)
                attempts[m].job.result = &results[index, 0, 0]
            jobs[0], jobs[1] = &attempts[0].job, &attempts[n_jobs - 1].job
            if is_large:
                kernels.sum_single_inverses(jobs, size, &work[0])
            else:
                kernels.sum_inverses(jobs, size, &work[0])
            for m in range(n_jobs):
                index = finish(attempts + m, size, &table, least_eigenvalue, kernels, &work[0])
                if index >= 0:
                    undo_scale(&attempts[m].job, size, exponent, constants[index])
                else:
                    with gil:
                        unsure.append(first + m)
            first += step
            poll_signals(&work_done, 4.0 * size * size * size)
    return unsure


cdef void undo_scale(
    mmi_inversion *job, Py_ssize_t size, double exponent, double constant
) noexcept nogil:
    cdef double added = constant if exponent else constant - log(job.scale), factor
    cdef Py_ssize_t i
    for i in range(size):
        job.result[i * (size + 1)] += added
    if exponent:
        factor = pow(job.scale, -exponent)
        for i in range(size * size):
            job.result[i] *= factor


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


cdef void begin(
    Attempt *attempt, const double *matrix, Py_ssize_t size, const Rules *rules
) noexcept nogil:
    """Prepare a first try that suits whitened covariances."""
    cdef double norm = frobenius_norm(matrix, size * size)
    cdef Py_ssize_t i
    attempt.job.matrix, attempt.mean, attempt.rule = matrix, 0, -1
    attempt.job.scale = 1 / norm if 1e-140 < norm < 1e140 else 0
    for i in range(size):
        attempt.mean += attempt.job.scale * matrix[i * (size + 1)] / size
    widen(attempt, rules, attempt.mean / (4 * size))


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


cdef Py_ssize_t reach_of(const double[:, :] matrix) noexcept:
    """Return how far below the diagonal the last entry lies that is not zero."""
    cdef Py_ssize_t reach = 0, i, j
    for i in range(matrix.shape[0]):
        for j in range(min(i - reach, matrix.shape[1])):
            if matrix[i, j] != 0:
                reach = i - j
                break
    return reach


cdef class Whitening:
    """Whiteners, (count, rank, size), in the kernels' layout. One thread at a time may use it.

    Lower triangular ones take a third of the time.
    """

    cdef double[:, :, ::1] transposed
    cdef double[::1] work
    cdef Py_ssize_t rank, reach

    def __cinit__(self, whiteners):
        count, self.rank, size = whiteners.shape
        if not (count and 0 < self.rank <= size):
            raise ValueError("A whitener needs a row, and no more rows than columns.")
        cdef Py_ssize_t stride = round_up(size, MMI_PADDING) | MMI_PADDING
        transposed = aligned_zeros(count * size * stride, np.float64).reshape(count, size, stride)
        transposed[..., : self.rank] = whiteners.mT
        self.transposed, self.work = transposed, aligned_zeros(2 * stride * stride, np.float64)
        cdef Py_ssize_t index
        for index in range(count):
            self.reach = max(self.reach, reach_of(self.transposed[index]))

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
                    size, self.rank, self.reach, self.transposed.shape[2], &self.work[0],
                    &results[index, 0, 0],
                )
                poll_signals(&work_done, 2.0 * size * size * size)
