"""Trials that share samples or are copies are linked, and no others. Most data are simulated."""

import tracemalloc
from itertools import combinations

import mne
import numpy as np
import pytest
from scipy import fft, interpolate, signal

from moabb_mmi.data.links import linked_pairs

RATE, N_TRIALS, N_TIMES = 128, 24, 384
TIMES = np.arange(N_TIMES) / RATE
TWINS = [[row, row + N_TRIALS] for row in range(N_TRIALS)]


def noise(n_trials=N_TRIALS, n_channels=16, n_times=N_TIMES, seed=0):
    """Mixed sources with a falling spectrum, whose gains change from trial to trial."""
    rng = np.random.default_rng(seed)
    sources = signal.lfilter([1], [1, -0.7], rng.normal(size=(n_trials, n_channels, n_times)))
    sources *= rng.lognormal(0, 0.1, (n_trials, n_channels, 1))
    return (np.eye(n_channels) + 0.2 * rng.normal(size=(n_channels, n_channels))) @ sources


def band_pass(X, band=(8, 32), sfreq=RATE):
    return signal.sosfiltfilt(signal.butter(4, band, "bandpass", fs=sfreq, output="sos"), X)


def links(*parts, sfreq=RATE):
    return linked_pairs(np.concatenate(parts), sfreq).tolist()


def surrogate(X, n_phases):
    spectra = fft.rfft(X)
    phases = np.random.default_rng(1).random((len(X), n_phases, spectra.shape[2]))
    return fft.irfft(spectra * np.exp(2j * np.pi * phases))


def stretched(X):
    return interpolate.make_interp_spline(TIMES, X, axis=2)(0.93 * TIMES)


COPIES = {
    "with as much noise": lambda X: X + X.std() * np.random.default_rng(1).normal(size=X.shape),
    "rescaled and flipped": lambda X: 5 - 3 * X,
    "filtered with a delay": lambda X: signal.lfilter(*signal.butter(4, 25, fs=RATE), X),
    "re-referenced": lambda X: X - X.mean(axis=1, keepdims=True),
    "masked": lambda X: np.where((TIMES > 1) & (TIMES < 2), 0, X),
    "without some channels": lambda X: np.where(np.arange(16)[:, None] % 4, X, 0),
    "mirrored": lambda X: X[:, ::-1],
    "reversed": lambda X: X[..., ::-1],
    "rolled": lambda X: np.roll(X, 150, axis=2),
    "with other phases": lambda X: surrogate(X, 1),
    "with other phases in each channel": lambda X: surrogate(X, X.shape[1]),
    "stretched": stretched,
    "detuned": lambda X: (signal.hilbert(X) * np.exp(4j * np.pi * TIMES)).real,
}


@pytest.mark.parametrize("kind", COPIES)
def test_a_copy_is_linked_to_its_original_alone(kind):
    X = noise()
    assert links(band_pass(X), band_pass(COPIES[kind](X))) == TWINS


def test_windows_are_linked_down_to_a_quarter_of_overlap():
    long = band_pass(noise(n_times=1000))
    windows = [long[..., start : start + N_TIMES] for start in (0, 287, 574)]
    assert links(*windows) == [[row, row + N_TRIALS] for row in range(2 * N_TRIALS)]


def test_a_mixture_is_linked_to_both_its_parents():
    X = noise()
    assert links(X, X[0::2] + X[1::2]) == [[row, N_TRIALS + row // 2] for row in range(N_TRIALS)]


def test_a_recombined_trial_is_linked_to_the_source_of_each_segment():
    X = noise()
    recombined = np.hstack([X[row, :, 48 * row : 48 * (row + 1)] for row in range(8)])
    assert links(X, [recombined]) == [[row, N_TRIALS] for row in range(8)]


@pytest.mark.parametrize(
    ("n_channels", "seconds", "sfreq", "band"),
    [
        (1, 4, 250, (8, 32)),
        (3, 10, 100, (1, 4)),
        (8, 3, 160, (8, 13)),
        (8, 2, 1000, (13, 30)),
        (128, 0.5, 500, (8, 32)),
    ],
)
def test_shifted_copies_are_found_in_any_shape_and_band(n_channels, seconds, sfreq, band):
    n_times = round(seconds * sfreq)
    long = band_pass(noise(N_TRIALS, n_channels, n_times + n_times // 7), band, sfreq)
    assert links(long[..., :n_times], long[..., -n_times:], sfreq=sfreq) == TWINS


def test_offsets_and_mains_hide_no_copy():
    rng = np.random.default_rng(1)
    mains = np.sin(2 * np.pi * (50 * np.arange(500) / RATE + rng.random((N_TRIALS, 1, 1))))
    long = noise(n_times=500) + rng.normal(size=(16, 1)) * (1e4 + 100 * mains)
    assert links(long[..., :N_TIMES], long[..., -N_TIMES:]) == TWINS


def burst(centre, width):
    return np.exp(-(((TIMES - centre) / width) ** 2)) * np.cos(2 * np.pi * 11 * TIMES)


# The rows that have it, and its time courses, each of which gets a topography.
SHARED = {
    "evoked response": (slice(None), [burst(centre, 0.05) for centre in (0.1, 0.2, 0.3)]),
    "a class's sinusoid": (slice(0, None, 4), [np.sin(2 * np.pi * 10.2 * TIMES)]),
    "a class's burst": (slice(0, None, 4), [burst(1.5, 0.5)]),
    "a class's template": (slice(0, None, 4), noise(1, seed=5)[0] / 80),
    "the amplifier's start": (slice(0, None, 16), [10 * burst(0, 0.2)]),
}


@pytest.mark.parametrize("n_channels", [3, 16])
@pytest.mark.parametrize("kind", SHARED)
def test_what_independent_trials_have_in_common_links_none(kind, n_channels):
    X, (rows, courses) = noise(48, n_channels), SHARED[kind]
    X[rows] += 20 * np.random.default_rng(1).normal(size=(n_channels, len(courses))) @ courses
    assert links(X) == []
    assert links(band_pass(X)) == []


def test_independent_trials_of_any_shape_are_not_linked():
    rng = np.random.default_rng(0)
    for seed in range(40):
        n_channels, n_times = rng.choice([1, 2, 3, 8]), rng.choice([64, 128, 384])
        band = [(8, 32), (8, 13), (13, 30), (1, 4)][seed % 4]
        assert links(band_pass(noise(40, n_channels, n_times, seed), band)) == [], seed


def test_where_the_samples_cannot_tell_only_exact_copies_are_linked():
    X = band_pass(noise(n_channels=1, n_times=64), (1, 4))
    assert links(X, -2 * X, X + 0.1 * X[::-1]) == TWINS


def test_exact_copies_are_linked_even_if_they_are_most_of_the_trials():
    X = noise()
    assert links(X[[0] * 30], X[1:5]) == [list(pair) for pair in combinations(range(30), 2)]


def test_an_oversampled_trial_is_linked_to_its_many_noisy_copies():
    X = noise()
    copies = X[0] + 0.1 * np.random.default_rng(1).normal(size=(12, 16, N_TIMES))
    assert links(copies, X) == [list(pair) for pair in combinations(range(13), 2)]


def test_flat_and_missing_trials_have_no_link_and_hide_none():
    X = noise()
    X[:, 3], X[:, 5] = 0, X[:, 4]
    copies = np.roll(X, 20, axis=2)
    copies[0, 2], copies[1, :, 300:], copies[2, 0, 7:9] = np.nan, np.nan, np.inf
    empty = np.ones((60, 16, N_TIMES)) * np.resize([0, 7, np.nan], (60, 1, 1))
    with np.errstate(all="raise", under="ignore"):
        assert links(X, copies, empty) == TWINS


@pytest.mark.parametrize("shape", [(0, 3, 99), (1, 3, 99), (2, 3, 99), (5, 0, 99), (5, 3, 1)])
def test_too_little_data_gives_no_pairs(shape):
    pairs = linked_pairs(np.random.default_rng(0).normal(size=shape), RATE)
    assert pairs.shape == (0, 2)
    assert pairs.dtype == np.intp


@pytest.mark.parametrize(("unit", "dtype"), [(1e-30, "f4"), (1e30, "f8"), (1, "f2"), (99, "i2")])
def test_order_unit_and_type_do_not_matter(unit, dtype):
    long = noise(100, 4, 420)
    X = np.concatenate([long[..., :N_TIMES], long[:40, :, -N_TIMES:]])
    order = np.random.default_rng(0).permutation(len(X))
    shuffled = (unit * X[order]).astype(dtype)
    shuffled.flags.writeable = False
    pairs = linked_pairs(shuffled, RATE)
    assert (pairs[:, 0] < pairs[:, 1]).all()
    assert sorted(np.sort(order[pairs]).tolist()) == [[row, row + 100] for row in range(40)]


def test_the_trials_are_not_copied():
    X = np.random.default_rng(0).standard_normal((200, 64, 1000), np.float32)
    tracemalloc.start()
    linked_pairs(X, 500)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < X.nbytes / 2


def test_a_wrong_shape_or_rate_is_named():
    with pytest.raises(ValueError, match="trials, channels, times"):
        linked_pairs(noise()[0], RATE)
    with pytest.raises(ValueError, match="sampling rate"):
        linked_pairs(noise(), 0)


def test_real_windows_are_linked_only_where_they_overlap(physionet_folder):
    raw = mne.io.read_raw_edf(next(physionet_folder.rglob("S001R04.edf")), verbose="error")
    eeg = band_pass(raw.get_data(), sfreq=160)
    starts = range(0, 60 * 320, 320)
    assert links([eeg[:, start : start + 320] for start in starts], sfreq=160) == []
    overlapping = links([eeg[:, start : start + 480] for start in starts], sfreq=160)
    assert overlapping == [[row, row + 1] for row in range(59)]
