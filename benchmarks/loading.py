"""The time to load a folder of recordings, against MNE reading and filtering the same files.

Exports the left-or-right runs of two PhysioNet subjects to each format, and prints medians of
interleaved ratios of CPU time: python benchmarks/loading.py [--repeats N] [FORMAT ...]
With --copies, it times the search for copies among 60 and 600 simulated files. With --memory, it
measures the peak while one large file is read. With --electrodes, it counts how often the checks of
signal quality, and MNE's, name an electrode of PhysioNet.
"""

import argparse
import gc
import multiprocessing
import statistics
import sys
import tempfile
import time
import tracemalloc
from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path

import mne
import mne_bids
import numpy as np
import pandas as pd
import pyxdf
import real_data
import scipy.io
from moabb.paradigms import LeftRightImagery

from moabb_mmi.data.recordings import LocalRecordings
from moabb_mmi.data.recordings.file import RecordingFile
from moabb_mmi.data.recordings.quality import faulty_electrodes

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from data.recordings import writers  # MNE writes neither GDF nor XDF

SUBJECTS, RUNS = (1, 2), (4, 8, 12)
SUFFIXES = {
    "EDF": ".edf",
    "BDF": ".bdf",
    "GDF": ".gdf",
    "BrainVision": ".vhdr",
    "EEGLAB": ".set",
    "FIF": ".fif",
    "epochs": "-epo.fif",
    "XDF": ".xdf",
    "BIDS": "_eeg.edf",
}
LARGE_SUFFIXES = {kind: suffix for kind, suffix in SUFFIXES.items() if kind != "BIDS"}
LARGE_SUFFIXES |= dict.fromkeys(["CSV", "CSV, 3 digits", "CSV, narrow"], ".csv")
LARGE_SUFFIXES |= {"NPZ": ".npz", "MAT, single": ".mat"}
CODES = {"T0": 768, "T1": 769, "T2": 770}


def export(kind: str, folder: Path) -> None:
    """Write the runs of all subjects in one format."""
    for subject in SUBJECTS:
        for run in RUNS:
            file = next(real_data._folder("mne_data").rglob(f"S{subject:03d}R{run:02d}.edf"))
            raw = mne.io.read_raw_edf(file, preload=True)
            path = folder / str(subject) / f"run{run}{SUFFIXES[kind]}"
            if kind == "BIDS":
                writers.save_bids(raw, folder, str(subject), run=run)
            elif kind == "GDF":
                path.parent.mkdir(exist_ok=True)
                writers.write_gdf(path, raw, CODES, 2.2)
            elif kind == "XDF":
                writers.export_xdf(path, raw)
            elif kind == "epochs":
                events = mne.events_from_annotations(raw, {"T1": 1, "T2": 2})
                writers.save(mne.Epochs(raw, *events, -0.5, 3.5, baseline=None), path)
            else:
                writers.save(raw, path)


def with_mne(kind: str, folder: Path) -> None:
    """Read and filter every file, with pyxdf and MNE-BIDS where MNE needs them."""
    for path in sorted(folder.rglob(f"*{SUFFIXES[kind]}")):
        if kind == "BIDS":
            data = mne_bids.read_raw_bids(mne_bids.get_bids_path_from_fname(path)).load_data()
        elif kind == "XDF":
            signals = pyxdf.load_xdf(path)[0][0]["time_series"].T
            data = mne.io.RawArray(1e-6 * signals, mne.create_info(len(signals), 160, "eeg"))
        elif kind == "epochs":
            data = mne.read_epochs(path)
        else:
            data = mne.io.read_raw(path, preload=True)
        data.filter(8, 32, method="iir")


def with_moabb(
    kind: str, folder: Path, cut: bool = True, align: bool = False, n_subjects: int | None = None
) -> None:
    """Read and filter one subject after another, and cut the runs into arrays of trials."""
    markers = (CODES["T1"], CODES["T2"]) if kind == "GDF" else ("T1", "T2")
    events = dict(zip(("left_hand", "right_hand"), markers, strict=True))
    dataset = LocalRecordings(folder, events, 0, 3, align=align)
    for subject in dataset.subject_list[:n_subjects]:
        LeftRightImagery().get_data(dataset, [subject], return_raws=not cut)


def cpu_seconds(work: Callable[[], None]) -> float:
    gc.collect()
    start = time.process_time()
    work()
    return time.process_time() - start


def peak_megabytes(work: Callable[[], None]) -> float:
    gc.collect()
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def time_copies() -> None:
    """Search files of 30 trials on a fixed schedule, of which every twentieth is a copy."""
    cues, names = [(2 + 4 * n, f"T{1 + n % 2}") for n in range(30)], [f"E{n}" for n in range(16)]
    seconds = []
    for count in (60, 600):
        with tempfile.TemporaryDirectory() as folder:
            for number in range(count):
                is_copy = number % 20 == 19
                raw = writers.noise(number - 15 * is_copy, names, cues, 128, 125)
                raw = raw.filter(4, 40).set_eeg_reference() if is_copy else raw
                writers.save(raw, Path(folder, str(number // 6), f"{number}.fif"))
            dataset = LocalRecordings(folder, writers.EVENTS, 0, 3)
            seconds.append(cpu_seconds(partial(dataset.find_copies, dataset.subject_list)))
        n_copies = sum(finding.is_copy for finding in dataset._findings.values())
        print(f"{count} files: {seconds[-1]:.1f} s, {n_copies} of {count // 20} copies", flush=True)
    print(f"ratio: {seconds[1] / seconds[0]:.1f}")


def large_file(kind: str, folder: Path) -> Path:
    """Write 20 simulated minutes of 64 channels at 250 Hz, or as many seconds of trials."""
    cues = [(2 + 4 * n, f"T{1 + n % 2}") for n in range(299)]
    raw = writers.noise(0, [f"E{n}" for n in range(64)], cues, 250, 1200)
    signals = 1e6 * raw.get_data()
    path = folder / f"run{LARGE_SUFFIXES[kind]}"
    trials = {"X": signals.reshape(64, 300, -1).swapaxes(0, 1), "y": np.arange(300) % 2, "fs": 250}
    if kind == "CSV, narrow":
        table = pd.DataFrame(800 + signals[:4].T, columns=raw.ch_names[:4]).round(1)
        table["time"] = pd.to_datetime(1.7e9 + raw.times, unit="s").round("ms")
        table.to_csv(path, index=False)
    elif kind.startswith("CSV"):
        header = f"# Sampling rate: 250 Hz\n{','.join(raw.ch_names)}"
        values, form = (10 * signals, "%.4f") if kind == "CSV" else (512 + signals, "%d")
        np.savetxt(path, values.T, form, ",", header=header, comments="")
    elif kind == "NPZ":
        np.savez(path, **trials)
    elif kind == "MAT, single":
        scipy.io.savemat(path, trials | {"X": trials["X"].astype(np.float32)})
    elif kind == "GDF":
        writers.write_gdf(path, raw, CODES, 2.2)
    elif kind == "XDF":
        writers.export_xdf(path, raw)
    elif kind == "epochs":
        events = mne.events_from_annotations(raw)
        writers.save(mne.Epochs(raw, *events, 0, 3.9, baseline=None), path)
    else:
        writers.save(raw, path)
    return path


def memory_to_read(path: Path) -> float:
    """Return by how many bytes reading raises this process's peak. It needs Linux."""

    def resident(key: str) -> float:
        status = Path("/proc/self/status").read_text().partition(f"{key}:")[2]
        return 1024 * float(status.split()[0])

    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    before = resident("VmRSS")
    RecordingFile(path, path.name).read()
    return resident("VmHWM") - before


def measure_memory() -> None:
    """Read each file in a new process, which has no freed memory to use again."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["__main__", "moabb_mmi.data.recordings"])
    print(f"{'format':14} {'file, MB':>8} {'peak, MB':>8} {'ratio':>6}")
    for kind in LARGE_SUFFIXES:
        with tempfile.TemporaryDirectory() as folder, context.Pool(1) as pool:
            peak = pool.apply(memory_to_read, [large_file(kind, Path(folder))])
            size = sum(file.stat().st_size for file in Path(folder).iterdir())
        print(f"{kind:14} {size / 1e6:8.0f} {peak / 1e6:8.0f} {peak / size:6.1f}", flush=True)


def count_electrodes() -> None:
    """Count the runs in which an electrode is named, and say what a benchmark would print."""
    folder = real_data._folder("mne_data")
    paths = sorted(folder.rglob("S*.edf"))
    counts: Counter[str] = Counter()
    for path in paths:
        faults = faulty_electrodes(RecordingFile(path, path.name).read())
        counts.update({kind for kind, _ in faults.values()})
        raw = mne.io.read_raw_edf(path, preload=True)
        counts["any of ours"] += bool(faults)
        counts["MNE, bridged"] += bool(mne.preprocessing.compute_bridged_electrodes(raw)[0])
        counts["MNE, outliers"] += bool(mne.preprocessing.find_bad_channels_lof(raw))
    print(f"Of {len(paths)} runs: {dict(counts)}")
    dataset = LocalRecordings(folder, writers.EVENTS, 0, 3, pattern="**/S{subject}R{run}.edf")
    sentences = dataset.account(dataset.subject_list, None).electrodes
    print(f"Of {len(dataset.subject_list)} subjects:", *sentences[:-1])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("formats", nargs="*", default=list(SUFFIXES))
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--copies", action="store_true")
    parser.add_argument("--memory", action="store_true")
    parser.add_argument("--electrodes", action="store_true")
    options = parser.parse_args()
    mne.set_log_level("ERROR")
    if options.copies:
        return time_copies()
    if options.memory:
        return measure_memory()
    if options.electrodes:
        return count_electrodes()
    print(f"{'format':12} {'MNE, s':>7} {'filtered':>9} {'and cut':>9} {'and aligned':>12}")
    for kind in options.formats:
        with tempfile.TemporaryDirectory() as name:
            export(kind, folder := Path(name))
            ours = partial(with_moabb, kind, folder)
            ways = [partial(with_mne, kind, folder), partial(ours, cut=False), ours]
            ways.append(partial(ours, align=True))
            rounds = [[cpu_seconds(way) for way in ways] for _ in range(options.repeats)]
            seconds = statistics.median(times[0] for times in rounds)
            ratios = [statistics.median(t[n] / t[0] for t in rounds) for n in (1, 2, 3)]
            print(
                "{:12} {:7.2f} {:9.2f} {:9.2f} {:12.2f}".format(kind, seconds, *ratios), flush=True
            )
            if kind == options.formats[-1]:
                single, every = (peak_megabytes(partial(ours, n_subjects=n)) for n in (1, None))
                print(
                    f"Peak memory, {kind}: {single:.0f} MB for a subject, {every:.0f} MB for both"
                )


if __name__ == "__main__":
    main()
