"""What the search for trials that share samples or are copies finds, links falsely, and costs.

python benchmarks/links.py hits [--sealed]     augmented real EEG
python benchmarks/links.py real [--sealed]     false links in real EEG
python benchmarks/links.py simulated [--sessions N]
python benchmarks/links.py cost [--trials N ...]
"""

import argparse
import time
import tracemalloc
from collections import defaultdict
from functools import partial
from itertools import product

import mne
import numpy as np
from moabb.paradigms import MotorImagery
from real_data import (
    EPOCHS_RATE,
    FOUR_CLASS_SUBJECTS,
    LEFT_RIGHT_SUBJECTS,
    PHYSIONET_RATE,
    _folder,
    epoch_session,
)
from scipy import fft, interpolate, signal

from moabb_mmi.data.links import linked_pairs
from moabb_mmi.study import SimulatedImagery

BANDS = [(8, 32), None, (8, 13), (13, 30), (1, 4)]
THREE = ["C3", "Cz", "C4"]
MONTAGES = {
    64: slice(None),
    21: slice(21),
    8: ["Fc3", "Fc4", *THREE, "Cp3", "Cp4", "Pz"],
    3: THREE,
    1: ["C3"],
}


def band_pass(X, sfreq, band, order=4):
    if band is None:
        return X
    sections = signal.butter(order, band, "bandpass", fs=sfreq, output="sos")
    return signal.sosfiltfilt(sections, X, padlen=min(X.shape[-1] - 1, round(sfreq)))


def physionet_runs(subject, is_sealed):
    """Return the runs at hand. Those of hands and feet are sealed for most design subjects."""
    files = sorted(_folder("mne_data").rglob(f"S{subject:03d}R*.edf"))
    if not is_sealed and subject not in FOUR_CLASS_SUBJECTS:
        files = [file for file in files if int(file.stem[-2:]) % 4 == 0]
    runs = [mne.io.read_raw_edf(file, preload=True) for file in files]
    return [run.rename_channels(lambda name: name.strip(".")) for run in runs]


def cut(runs, band, start, stop, with_rest):
    """Return the trials of the runs, which are filtered as a whole."""
    trials = []
    for run in runs:
        eeg = band_pass(run.get_data(), PHYSIONET_RATE, band)
        for cue in run.annotations:
            first = round((cue["onset"] + start) * PHYSIONET_RATE)
            last = first + round((stop - start) * PHYSIONET_RATE)
            if last <= run.n_times and (with_rest or cue["description"] != "T0"):
                trials.append(eeg[:, first:last])
    return np.array(trials)


def channel_rows(names, n_channels):
    picks = MONTAGES[n_channels]
    return [names.index(name) for name in (names[picks] if isinstance(picks, slice) else picks)]


def mirror_rows(names):
    """Return the row of each channel's twin on the other side of the head."""
    twins = []
    for name in names:
        row = name.rstrip("0123456789")
        if row != name:
            number = int(name.removeprefix(row))
            name = f"{row}{number + 1 if number % 2 else number - 1}"
        twins.append(names.index(name))
    return twins


class Augmenter:
    """Makes a copy of the first ``n_times`` samples of each trial, in one of many ways."""

    def __init__(self, long, n_times, sfreq, names, seed):
        self.long, self.X, self.n_times = long, long[..., :n_times], n_times
        self.sfreq, self.names, self.rng = sfreq, names, np.random.default_rng(seed)

    def shifted(self, overlap):
        start = round((1 - overlap) * self.n_times)
        return self.long[..., start : start + self.n_times]

    def noisy(self, share):
        return self.X + share * self.X.std(axis=2, keepdims=True) * self.rng.normal(
            size=self.X.shape
        )

    def rescaled(self):
        return -self.X * self.rng.uniform(0.5, 2, (len(self.X), 1, 1))

    def filtered(self):
        sections = signal.butter(4, (10, 25), "bandpass", fs=self.sfreq, output="sos")
        return signal.sosfilt(sections, self.X)

    def rereferenced(self):
        return self.X - self.X.mean(axis=1, keepdims=True)

    def masked(self, share):
        length = round(share * self.n_times)
        starts = self.rng.integers(self.n_times - length, size=(len(self.X), 1, 1))
        times = np.arange(self.n_times)
        return np.where((times >= starts) & (times < starts + length), 0, self.X)

    def dropped(self, share):
        n_channels = self.X.shape[1]
        ranks = self.rng.random(self.X.shape[:2]).argsort(axis=1)
        return np.where(ranks[..., None] < round(share * n_channels), 0, self.X)

    def mirrored(self):
        return self.X[:, mirror_rows(self.names)]

    def reversed(self):
        return self.X[..., ::-1]

    def rolled(self):
        return np.array([np.roll(x, self.rng.integers(self.n_times), axis=1) for x in self.X])

    def surrogate(self, by_channel):
        spectra = fft.rfft(self.X)
        shape = (len(self.X), self.X.shape[1] if by_channel else 1, spectra.shape[2])
        return fft.irfft(spectra * np.exp(2j * np.pi * self.rng.random(shape)), self.n_times)

    def stretched(self, factor):
        spline = interpolate.make_interp_spline(np.arange(self.long.shape[2]), self.long, axis=2)
        return spline(factor * np.arange(self.n_times))

    def detuned(self, hertz):
        turns = np.exp(2j * np.pi * hertz * np.arange(self.n_times) / self.sfreq)
        return (signal.hilbert(self.X) * turns).real

    def mixed(self, share):
        return share * self.X + (1 - share) * np.roll(self.X, -1, axis=0)

    def recombined(self, n_segments):
        """Take segment k of each copy from the kth trial after it."""
        segments = np.array_split(self.X, n_segments, axis=2)
        return np.concatenate([np.roll(s, -k, axis=0) for k, s in enumerate(segments)], axis=2)


# The way to make the copy, and the number of consecutive trials that it is made from.
AUGMENTATIONS = {
    "shifted, 95% overlap": (partial(Augmenter.shifted, overlap=0.95), 1),
    "shifted, 50% overlap": (partial(Augmenter.shifted, overlap=0.5), 1),
    "shifted, 25% overlap": (partial(Augmenter.shifted, overlap=0.25), 1),
    "10% noise": (partial(Augmenter.noisy, share=0.1), 1),
    "50% noise": (partial(Augmenter.noisy, share=0.5), 1),
    "100% noise": (partial(Augmenter.noisy, share=1), 1),
    "rescaled, sign flipped": (Augmenter.rescaled, 1),
    "causal filter, 10-25 Hz": (Augmenter.filtered, 1),
    "average reference": (Augmenter.rereferenced, 1),
    "30% of the time masked": (partial(Augmenter.masked, share=0.3), 1),
    "20% of the channels dropped": (partial(Augmenter.dropped, share=0.2), 1),
    "mirrored channels": (Augmenter.mirrored, 1),
    "time reversed": (Augmenter.reversed, 1),
    "circular shift": (Augmenter.rolled, 1),
    "FT surrogate": (partial(Augmenter.surrogate, by_channel=False), 1),
    "FT surrogate of each channel": (partial(Augmenter.surrogate, by_channel=True), 1),
    "stretched by 2%": (partial(Augmenter.stretched, factor=1.02), 1),
    "stretched by 10%": (partial(Augmenter.stretched, factor=0.9), 1),
    "frequencies shifted by 0.5 Hz": (partial(Augmenter.detuned, hertz=0.5), 1),
    "frequencies shifted by 2 Hz": (partial(Augmenter.detuned, hertz=2), 1),
    "mixup, 50:50": (partial(Augmenter.mixed, share=0.5), 2),
    "mixup, 80:20": (partial(Augmenter.mixed, share=0.8), 2),
    "3 segments recombined": (partial(Augmenter.recombined, n_segments=3), 3),
    "8 segments recombined": (partial(Augmenter.recombined, n_segments=8), 8),
}
# Channels, seconds and band.
HIT_SETTINGS = [
    (64, 3, (8, 32)),
    (21, 3, (8, 32)),
    (21, 3, None),
    (8, 3, (8, 32)),
    (3, 3, (8, 32)),
    (21, 1, (8, 32)),
    (21, 3, (8, 13)),
    (3, 1, (8, 32)),
]


def physionet_subjects(is_sealed):
    return range(9, 15) if is_sealed else LEFT_RIGHT_SUBJECTS


def band_name(band):
    return "unfiltered" if band is None else f"{band[0]}-{band[1]} Hz"


def augmented_sessions(is_sealed):
    """Yield trials and then their copies. Both are filtered after the copies were made."""
    for subject in physionet_subjects(is_sealed):
        runs = physionet_runs(subject, is_sealed=False)[:3]
        long, names = cut(runs, (1, 45), 0, 6, with_rest=False), runs[0].ch_names
        for n_channels, seconds, band in HIT_SETTINGS:
            rows = channel_rows(names, n_channels)
            n_times, picked = seconds * PHYSIONET_RATE, [names[row] for row in rows]
            augmenter = Augmenter(long[:, rows], n_times, PHYSIONET_RATE, picked, subject)
            setting = f"{n_channels} ch, {seconds} s, {band_name(band)}"
            for name, (augment, n_parents) in AUGMENTATIONS.items():
                X = np.concatenate([augmenter.X, augment(augmenter)])
                yield name, setting, band_pass(X, PHYSIONET_RATE, band), n_parents


def count_links(pairs, n_originals, n_parents):
    """Return how many pairs are a copy with its parent, and how many share no samples."""
    first, second = pairs.T
    steps = (first - second) % n_originals
    is_across = (first < n_originals) & (second >= n_originals)
    is_hit = is_across & (steps < n_parents)
    are_siblings = (first >= n_originals) & (np.minimum(steps, n_originals - steps) < n_parents)
    return is_hit.sum(), (~is_hit & ~are_siblings).sum()


def print_table(corner, cells):
    columns = list(next(iter(cells.values())))
    print(f"| {corner} | {' | '.join(columns)} |\n| --- |" + " ---: |" * len(columns))
    for name, row in cells.items():
        print(f"| {name} | {' | '.join(row.values())} |")


def hits(arguments):
    shares, n_false, n_sessions = defaultdict(lambda: defaultdict(list)), 0, 0
    for name, setting, X, n_parents in augmented_sessions(arguments.sealed):
        n_originals = len(X) // 2
        n_hits, n_others = count_links(linked_pairs(X, PHYSIONET_RATE), n_originals, n_parents)
        shares[name][setting].append(n_hits / (n_originals * n_parents))
        n_false += n_others
        n_sessions += 1
    cells = {
        name: {setting: f"{100 * np.mean(values):.0f}" for setting, values in row.items()}
        for name, row in shares.items()
    }
    print_table("% of the pairs of a copy and its parent", cells)
    print(f"\n{n_false} other pairs were linked in these {n_sessions} sessions.")


def real_sessions(is_sealed):
    """Yield the name, trials and rate of sessions in which no two trials share samples."""
    subjects = [2, 3, 5, 6, 7, *range(9, 15)] if is_sealed else LEFT_RIGHT_SUBJECTS
    windows = [(0, 0.5), (0, 1), (1, 3), (0, 3), (0, 4)]
    for subject in subjects:
        runs = physionet_runs(subject, is_sealed)
        for band, (start, stop) in product(BANDS, windows):
            versions = {"PhysioNet": cut(runs, band, start, stop, with_rest=True)}
            if band:
                unfiltered = cut(runs, None, start, stop, with_rest=True)
                versions["PhysioNet, epochs filtered"] = band_pass(unfiltered, PHYSIONET_RATE, band)
            for (name, X), n_channels in product(versions.items(), MONTAGES):
                rows = channel_rows(runs[0].ch_names, n_channels)
                yield f"{name}, {n_channels} ch", X[:, rows], PHYSIONET_RATE
    for subject, session in product(range(1, 10), (4, 5) if is_sealed else (1, 2, 3)):
        X, _ = epoch_session(subject, session)
        for band, seconds in product([None, (8, 13), (13, 30)], (0.5, 1, 4)):
            window = X[..., : round(seconds * EPOCHS_RATE)]
            yield "BNCI2014_004", band_pass(window, EPOCHS_RATE, band), EPOCHS_RATE
    if not is_sealed:
        X = np.array([np.load(f) for f in sorted(_folder("labs").glob("npy_per_trial/*/*.npy"))])
        for band in BANDS:
            yield "BrainPad", band_pass(X, 250, band), 250


NUISANCES = [
    "nothing",
    "drift",
    "alpha bursts",
    "artefact trials",
    "evoked response",
    "mains",
    "a class's sinusoid",
    "a class's burst",
    "start-up",
    "zero padding",
    "low rank",
]


def simulated_session(nuisance, rng):
    """Return independent trials of a random shape, rate and band, and the rate."""
    n_trials, n_channels = rng.choice([12, 24, 48, 96]), rng.choice([1, 2, 3, 4, 8, 16, 32])
    sfreq, seconds = rng.choice([100, 128, 250, 500]), rng.choice([0.5, 1, 2, 4])
    times = np.arange(round(sfreq * seconds)) / sfreq
    shape = (n_trials, n_channels, len(times))
    # The memory of the noise makes its spectrum white, or as steep as that of EEG.
    sources = signal.lfilter([1], [1, -rng.choice([0, 0.9])], rng.normal(size=shape))
    sources /= sources.std()
    mixing = np.eye(n_channels) + rng.choice([0, 0.5]) * rng.normal(size=(n_channels, n_channels))
    strength, labels = 10 ** rng.uniform(0, 1.5), rng.integers(rng.choice([2, 4]), size=n_trials)
    patterns = strength * rng.normal(size=(4, n_channels, 1))
    phases = rng.uniform(0, 2 * np.pi, (n_trials, 1, 1))

    def burst(centre, width, hertz):
        return np.exp(-(((times - centre) / width) ** 2)) * np.cos(2 * np.pi * hertz * times)

    if nuisance == "drift":
        sources *= np.exp(rng.normal(0, 0.2, (n_trials, n_channels, 1)).cumsum(axis=0))
        sources += 100 * patterns[0] * (1 + times * np.cos(phases))
    elif nuisance == "alpha bursts":
        for trial in sources[::3]:
            trial += patterns[0] * burst(rng.uniform(0, seconds), 0.4, 10)
    elif nuisance == "artefact trials":
        for trial in sources[::8]:
            trial += 10 * patterns[0] * burst(rng.uniform(0, seconds), 0.03, 0)
    elif nuisance == "evoked response":
        for pattern, centre in zip(patterns, (0.1, 0.17, 0.25, 0.35), strict=True):
            sources += pattern * burst(centre, 0.05, 10)
    elif nuisance == "mains":
        sources += 30 * patterns[0] * np.sin(2 * np.pi * rng.choice([50, 60]) * times + phases)
    elif nuisance == "a class's sinusoid":
        sources += patterns[labels] * np.sin(2 * np.pi * (10 + 3.3 * labels[:, None, None]) * times)
    elif nuisance == "a class's burst":
        sources += patterns[labels] * burst(seconds / 2, seconds / 8, 12)
    elif nuisance == "start-up":
        sources[::12] += 100 * patterns[0] * np.exp(-times / 0.1) * np.cos(2 * np.pi * 8 * times)
    elif nuisance == "zero padding":
        sources *= times < rng.uniform(0.2 * seconds, 2 * seconds, (n_trials, 1, 1))
    elif nuisance == "low rank":
        sources[:, n_channels // 2 + 1 :] = 0
        sources[::4, 1::2] = 0
    return band_pass(mixing @ sources, sfreq, BANDS[rng.integers(len(BANDS))]), sfreq


def simulated_sessions(n_sessions):
    rng = np.random.default_rng(0)
    for nuisance in NUISANCES:
        for _ in range(n_sessions):
            yield f"noise and {nuisance}", *simulated_session(nuisance, rng)
    dataset = SimulatedImagery(n_subjects=max(n_sessions // 4, 1))
    paradigm = MotorImagery(n_classes=4, events=list(dataset.event_id))
    for subject in dataset.subject_list:
        X, _, _ = paradigm.get_data(dataset, [subject])
        yield "SimulatedImagery", X, 128


def false_links(sessions):
    counts, shares = defaultdict(list), defaultdict(list)
    for name, X, sfreq in sessions:
        n_linked = len(np.unique(linked_pairs(X, sfreq)))
        counts[name].append(n_linked)
        shares[name].append(n_linked / len(X))
    counts["all"] = np.concatenate(list(counts.values()))
    shares["all"] = np.concatenate(list(shares.values()))
    cells = {}
    for name in counts:
        count, share = np.array(counts[name]), np.array(shares[name])
        cells[name] = {
            "sessions": str(len(share)),
            "with a link": str(np.sum(share > 0)),
            "over 5% of the trials": str(np.sum(share > 0.05)),
            "over 10%": str(np.sum(share > 0.1)),
            "over 10% and over 4 trials": str(np.sum((share > 0.1) & (count > 4))),
            "largest share, %": f"{100 * share.max():.1f}",
        }
    print_table("independent trials", cells)


def cost(arguments):
    rng, cells = np.random.default_rng(0), {}
    for n_trials in arguments.trials:
        X = np.empty((n_trials, 64, round(arguments.seconds * PHYSIONET_RATE)))
        for trial in X:
            trial[:] = band_pass(rng.normal(size=trial.shape), PHYSIONET_RATE, (8, 32))
        seconds = []
        for _ in range(5 if n_trials < 1000 else 1):
            start = time.process_time()
            linked_pairs(X, PHYSIONET_RATE)
            seconds.append(time.process_time() - start)
        tracemalloc.start()
        linked_pairs(X, PHYSIONET_RATE)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        cells[f"{n_trials:,}"] = {
            "CPU seconds": f"{min(seconds):.3g}",
            "peak beyond the input, MB": f"{peak / 1e6:.0f}",
            "input, MB": f"{X.nbytes / 1e6:.0f}",
        }
    print_table("simulated trials of 64 channels", cells)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("part", choices=["hits", "real", "simulated", "cost"])
    parser.add_argument("--sealed", action="store_true", help="use the held-out recordings")
    parser.add_argument("--sessions", type=int, default=400, help="of each simulated kind")
    parser.add_argument("--trials", type=int, nargs="+", default=[45, 300, 3000])
    parser.add_argument("--seconds", type=float, default=3, help="of a trial, for the cost")
    arguments = parser.parse_args()
    mne.set_log_level("ERROR")
    if arguments.part == "hits":
        hits(arguments)
    elif arguments.part == "real":
        false_links(real_sessions(arguments.sealed))
    elif arguments.part == "simulated":
        false_links(simulated_sessions(arguments.sessions))
    else:
        cost(arguments)
