# Loops over trials, from samples to spectra and from spectra to views; a part of _ckde.pyx.


@lru_cache(maxsize=64)
def roots_of_unity(Py_ssize_t length):
    """Return the factors of a Fourier transform of this length, as pairs of doubles."""
    rest = length
    for radix in (2, 3, 5, 7, 11):
        while rest > 0 and rest % radix == 0:
            rest //= radix
    if rest != 1:
        raise ValueError(f"A transform's length, here {length}, needs prime factors up to 11.")
    return np.exp(-2j * np.pi / length * np.arange(length)).view(np.float64)


def difference_spectra(
    const double[:, ::1] series,
    const double[::1] window,
    Py_ssize_t n_fft,
    Py_ssize_t first_bin,
    const double[::1] ramp,
):
    """Return rfft(window * diff(row), n_fft) + (row[0] - row[-1]) * ramp for each row.

    The bins start at first_bin. They and ramp have real and imaginary parts in turn.
    """
    cdef mmi_spectra job
    cdef Py_ssize_t n_rows = series.shape[0], first = 0
    job.n_times, job.n_fft = series.shape[1], n_fft
    job.first_bin, job.n_bins = first_bin, ramp.shape[0] // 2
    if not 0 < window.shape[0] == job.n_times - 1 <= n_fft:
        raise ValueError("The window must match the differences, and fit into the transform.")
    if not (0 <= first_bin <= n_fft // 2 + 1 - job.n_bins and job.n_bins > 0):
        raise ValueError("The bins must lie within the transform.")
    cdef const double[::1] roots = roots_of_unity(n_fft)
    cdef Py_ssize_t length = n_fft if n_fft % 2 else n_fft // 2
    cdef double[::1] work = aligned_zeros(4 * MMI_PADDING * (length + 1), np.float64)
    job.window, job.ramp, job.roots, job.work = &window[0], &ramp[0], &roots[0], &work[0]
    result = np.empty((n_rows, 2 * job.n_bins))
    cdef double[:, ::1] spectra = result
    cdef const mmi_kernels *kernels = active_kernels
    cdef double work_done = 0
    with nogil:
        while first < n_rows:
            kernels.spectra(&job, &series[first, 0], min(n_rows - first, 64), &spectra[first, 0])
            first += 64
            poll_signals(&work_done, 3e3 * n_fft)
    return result


cdef object lay_out(mmi_views *job):
    """Give the job its buffers, apart from the weights, and return what keeps them alive."""
    cdef Py_ssize_t n_moments = job.n_moments, padded = round_up(job.n_channels, MMI_PADDING)
    # An odd number of cache lines, so that a column does not crowd a few sets of the cache.
    job.stride = padded | MMI_PADDING
    cdef Py_ssize_t of_signals = round_up(2 * n_moments, MMI_PADDING) * job.stride
    cdef Py_ssize_t of_matrix = padded * job.stride, of_spectra = padded * 2 * job.n_bins
    cdef Py_ssize_t of_product = max(of_signals, of_matrix)
    cdef const double[::1] roots = roots_of_unity(n_moments)
    cdef double[::1] work = aligned_zeros(
        of_signals + of_matrix + of_product + of_spectra + 4 * MMI_PADDING * n_moments, np.float64
    )
    job.roots, job.signals = &roots[0], &work[0]
    job.matrix = job.signals + of_signals
    job.product = job.matrix + of_matrix
    job.spectra = job.product + of_product
    job.transforms = job.spectra + of_spectra
    return roots, work


def view_covariances(
    const double[:, :, ::1] spectra,
    const double[:, ::1] gains,
    const double[:, :] whitener,
    Py_ssize_t n_moments,
    double least_power,
    double[:, :, :, ::1] views,
):
    """Set views, (trials, bands + windows, channels, channels), from (trials, channels, 2 * bins).

    The analytic signal of each band of gains has n_moments samples. Each is weighted by
    (power + least_power) ** -0.5, with the whitened power of the first band relative to its mean.
    The windows cut the first band into equal parts. Returns the weights, (trials, n_moments).
    """
    cdef mmi_views job
    cdef Py_ssize_t n_trials = spectra.shape[0], size = spectra.shape[1], index, i, j
    job.n_channels, job.rank, job.n_moments = size, whitener.shape[0], n_moments
    job.n_bands, job.n_bins = gains.shape[0], gains.shape[1]
    job.n_windows, job.least_power = views.shape[1] - job.n_bands, least_power
    if not (0 < job.n_bins <= n_moments and spectra.shape[2] == 2 * job.n_bins and job.n_bands):
        raise ValueError("The gains must match the spectra, and have no more bins than moments.")
    if not 0 < size == whitener.shape[1] == views.shape[2] == views.shape[3] >= job.rank:
        raise ValueError("The spectra, the whitener and the views must have the same channels.")
    if views.shape[0] != n_trials or job.n_windows < 1:
        raise ValueError("Every trial needs a view for each band, and at least one window.")
    job.gains, job.reach = &gains[0, 0], reach_of(whitener.T)
    buffers = lay_out(&job)
    result = np.empty((n_trials, n_moments))
    cdef double[:, ::1] weights = result
    cdef const mmi_kernels *kernels = active_kernels
    cdef double work_done = 0
    with nogil:
        for j in range(size):
            for i in range(job.rank):
                job.matrix[j * job.stride + i] = whitener[i, j]
        for index in range(n_trials):
            job.weights = &weights[index, 0]
            kernels.views(&job, &spectra[index, 0, 0], &views[index, 0, 0, 0])
            poll_signals(&work_done, 20.0 * n_moments * size * size)
    return result


def windowed_covariances(const double[:, :, ::1] spectra, bands, double[:, :, :, :, ::1] views):
    """Set views, (trials, bands, windows, channels, channels), from (trials, channels, 2 * bins).

    Each band is its first bin, its gains from there on, and its windows, (windows, moments). A
    window weights the products of the band's analytic signal, which has that many moments.
    """
    cdef mmi_views job
    cdef Py_ssize_t n_trials = spectra.shape[0], size = spectra.shape[1], index, band, first_bin
    cdef const double[::1] gains, roots
    cdef const double[:, ::1] windows
    if not (0 < size == views.shape[3] == views.shape[4] and views.shape[2]):
        raise ValueError("The views need a window, and the channels of the spectra.")
    if views.shape[0] != n_trials or not 0 < views.shape[1] == len(bands):
        raise ValueError("Every trial needs views for each band.")
    job.n_channels, job.n_windows = size, views.shape[2]
    cdef Py_ssize_t most_moments = max([entry[2].shape[1] for entry in bands])
    job.n_bins = job.n_moments = most_moments
    buffers = lay_out(&job)
    cdef double[::1] weights = np.empty(most_moments)
    cdef const mmi_kernels *kernels = active_kernels
    cdef double work_done = 0
    for band in range(views.shape[1]):
        first_bin, gains, windows = bands[band]
        job.n_bins, job.n_moments = gains.shape[0], windows.shape[1]
        if not 0 < job.n_bins <= job.n_moments <= most_moments:
            raise ValueError("A band's gains need a bin, and no more bins than moments.")
        if not 0 <= first_bin <= spectra.shape[2] // 2 - job.n_bins:
            raise ValueError("A band's gains must lie within the spectra.")
        if windows.shape[0] != job.n_windows:
            raise ValueError("Every band needs the windows of the views.")
        roots = roots_of_unity(job.n_moments)
        job.gains, job.roots, job.weights = &gains[0], &roots[0], &weights[0]
        with nogil:
            for index in range(n_trials):
                kernels.windowed(
                    &job, &spectra[index, 0, 2 * first_bin], spectra.shape[2], &windows[0, 0],
                    &views[index, band, 0, 0, 0],
                )
                poll_signals(&work_done, 2.0 * job.n_windows * job.n_moments * size * size)
