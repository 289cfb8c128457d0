"""The time of a whole `moabb-mmi benchmark`, as a ratio to another way of getting its scores.

python benchmarks/whole_run.py moabb       to MOABB's own evaluation, on four PhysioNet subjects
python benchmarks/whole_run.py surrogate   the same, on surrogate files of BNCI2014_001
python benchmarks/whole_run.py jobs        two jobs to one, on eight PhysioNet subjects
python benchmarks/whole_run.py channels --against FOLDER
                                           to the copy of this package in FOLDER, on a simulated
                                           session of 128 channels and 300 trials

Each side is a new process on one thread, timed from start to end, with its imports. The sides take
turns, and the least time of each is kept. The PhysioNet files must be in MOABB_MMI_DATA/mne_data.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

PYRIEMANN = ["CSP+LDA", "MDM", "FgMDM", "TS+LR"]
FOUR, EIGHT = ["1", "4", "15", "42"], ["1", "2", "3", "4", "5", "6", "7", "15"]
TASKS = {"left against right": ["--events", "left_hand", "right_hand"], "all classes": []}
THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")

# MOABB runs the pipeline files and the context that the command wrote.
MOABB_SCRIPT = """
import sys, yaml, moabb.datasets, moabb.paradigms
from moabb.evaluations import WithinSessionEvaluation
from moabb.pipelines.utils import parse_pipelines_from_directory

folder, output, name, *subjects = sys.argv[1:]
with open(f"{folder}/contexts/default.yml") as file:
    ((paradigm, arguments),) = yaml.safe_load(file).items()
dataset = getattr(moabb.datasets, name)(subjects=[int(subject) for subject in subjects])
if name == "PhysionetMI" and paradigm == "LeftRightImagery":
    dataset.feet_runs = []  # as in the command
paradigm = getattr(moabb.paradigms, paradigm)(**arguments)
pipelines = {file["name"]: file["pipeline"] for file in parse_pipelines_from_directory(folder)}
evaluation = WithinSessionEvaluation(paradigm, [dataset], random_state=42, hdf5_path=output)
evaluation.process(pipelines).to_csv(f"{output}/results.csv")
"""


@dataclass(frozen=True)
class Timing:
    """The seconds of a process with its workers, and the folder of its results."""

    cpu: float
    wall: float
    output: Path

    def scores(self) -> pd.Series:
        results = pd.read_csv(self.output / "results.csv", dtype={"subject": str, "session": str})
        return results.set_index(["subject", "session", "pipeline"])["score"].sort_index()


def timed(arguments: list[str], output: Path, **variables: str) -> Timing:
    """Run Python with these arguments in a new process."""

    def children_cpu() -> float:
        times = os.times()
        return times.children_user + times.children_system

    cpu, wall = children_cpu(), time.perf_counter()
    done = subprocess.run(
        [sys.executable, *arguments],
        cwd=output.parent,
        env=os.environ | variables,
        capture_output=True,
        text=True,
    )
    if done.returncode:
        sys.exit(done.stderr)
    return Timing(children_cpu() - cpu, time.perf_counter() - wall, output)


def command(scratch: Path, options: list[str], **variables: str) -> Timing:
    """Run the command into an empty folder."""
    output = Path(tempfile.mkdtemp(dir=scratch))
    arguments = ["-m", "moabb_mmi.cli", "benchmark", *options, "--output", str(output)]
    return timed(arguments, output, **variables)


def moabb_evaluation(scratch: Path, run: Timing, name: str, subjects: list[str]) -> Timing:
    """Run MOABB on the pipelines of a run, with pyRiemann's own FgMDM."""
    from moabb_mmi.study import copy_pipelines

    output = Path(tempfile.mkdtemp(dir=scratch))
    folder = shutil.copytree(run.output / "pipelines", output / "pipelines")
    slow = copy_pipelines(output / "slow", ["FgMDM-pyRiemann"])[0]
    text = Path(slow).read_text("utf-8").replace("name: FgMDM-pyRiemann", "name: FgMDM")
    (folder / "FgMDM.yml").write_text(text, "utf-8")
    return timed(["-c", MOABB_SCRIPT, str(folder), str(output), name, *subjects], output)


@dataclass(frozen=True)
class Case:
    """Two ways to the same scores. The second is given the run of the first."""

    title: str
    first: Callable[[], Timing]
    second: Callable[[Timing], Timing]


def compare(case: Case, repeats: int) -> None:
    """Print the least times of each side, their ratios, and how far their scores differ."""
    print(f"{case.title} (load {os.getloadavg()[0]:.1f} on {os.cpu_count()} cores)", flush=True)
    firsts, seconds = [], []
    for _ in range(repeats):
        firsts.append(case.first())
        seconds.append(case.second(firsts[-1]))
    for clock in ("cpu", "wall"):
        first, second = (min(getattr(run, clock) for run in runs) for runs in (firsts, seconds))
        print(f"  {clock}: {first:.1f} s against {second:.1f} s, ratio {first / second:.3f}")
    differences = (firsts[0].scores() - seconds[0].scores()).abs()  # NaN where one lacks a score
    largest = differences.max(skipna=False)
    print(f"  {len(differences)} scores differ by at most {largest:.1g}", flush=True)


def against_moabb(
    scratch: Path, name: str, subjects: list[str], tasks: dict[str, list[str]]
) -> Iterator[Case]:
    choices = {"default pipelines": [], "pyRiemann's four": ["--pipelines", *PYRIEMANN]}
    for task, events in tasks.items():
        for choice, pipelines in choices.items():
            options = ["--dataset", name, "--subjects", *subjects, *events, *pipelines]
            yield Case(
                f"{name}, {task}, {choice}: the command against MOABB",
                partial(command, scratch, options),
                partial(moabb_evaluation, scratch, name=name, subjects=subjects),
            )


def two_jobs(scratch: Path) -> Iterator[Case]:
    def with_two(options: list[str], _: Timing) -> Timing:
        return command(scratch, [*options, "--jobs", "2"])

    for task, events in TASKS.items():
        options = ["--dataset", "PhysionetMI", "--subjects", *EIGHT, *events]
        title = f"PhysionetMI, {task}: one job against two"
        yield Case(title, partial(command, scratch, options), partial(with_two, options))


def many_channels(scratch: Path, against: str) -> Iterator[Case]:
    folder = scratch / "recordings"
    folder.mkdir()
    write_session(folder / "session_raw.fif")
    options = ["--data", str(folder), "--events", "left_hand", "right_hand", "--tmax", "4"]
    yield Case(
        f"128 channels and 300 trials, simulated: this copy against {against}",
        partial(command, scratch, options),
        lambda _: command(scratch, options, PYTHONPATH=str(Path(against).resolve())),
    )


def write_session(path: Path, n_trials: int = 300, n_channels: int = 128, sfreq: int = 250) -> None:
    """Write mixed noise, of which each class weakens one source."""
    import mne

    rng = np.random.default_rng(0)
    labels = rng.permutation(np.arange(n_trials) % 2)
    gains = rng.lognormal(0, 0.15, (n_channels, n_trials))
    gains[labels, np.arange(n_trials)] *= 0.8
    gains = np.repeat(gains, 6 * sfreq, axis=1)
    mixing = np.eye(n_channels) + 0.05 * rng.normal(size=(n_channels, n_channels))
    signals = 1e-5 * mixing @ (gains * rng.normal(size=gains.shape))
    names = mne.channels.make_standard_montage("brainproducts-RNP-BA-128").ch_names[:n_channels]
    raw = mne.io.RawArray(signals, mne.create_info(names, sfreq, "eeg"), verbose=False)
    classes = np.take(["left_hand", "right_hand"], labels)
    raw.set_annotations(mne.Annotations(1 + 6 * np.arange(n_trials), 0, classes))
    raw.save(path, verbose=False)


def physionet_folder() -> Path:
    """Return the folder of the real files. None may be missing, or MOABB would download it."""
    folder = Path(os.environ.get("MOABB_MMI_DATA", ""), "mne_data").resolve()
    for subject in map(int, {*FOUR, *EIGHT}):
        for run in (4, 6, 8, 10, 12, 14):
            if not any(folder.rglob(name := f"S{subject:03d}R{run:02d}.edf")):
                sys.exit(f"{folder} lacks {name}. Set MOABB_MMI_DATA to the folder of mne_data.")
    return folder


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("part", choices=["moabb", "surrogate", "jobs", "channels"])
    parser.add_argument("--against", metavar="FOLDER", help="holds another, built, moabb_mmi")
    parser.add_argument(
        "--only", default="", metavar="TEXT", help="the cases with this in their title"
    )
    parser.add_argument("--repeats", type=int, default=1)
    options = parser.parse_args()
    if options.part == "channels" and not Path(options.against or os.devnull, "moabb_mmi").is_dir():
        parser.error("channels needs --against, with the folder of another copy of moabb_mmi")

    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        data = str(physionet_folder() if options.part in ("moabb", "jobs") else scratch)
        os.environ.update(dict.fromkeys(THREAD_VARIABLES, "1"))
        os.environ.update(MNE_DATA=data, MNE_DATASETS_EEGBCI_PATH=data, MNE_DATASETS_BNCI_PATH=data)
        os.environ.update(MOABB_DOWNLOAD_PROVIDER="upstream", _MNE_FAKE_HOME_DIR=name)
        if options.part == "moabb":
            cases = against_moabb(scratch, "PhysionetMI", FOUR, TASKS)
        elif options.part == "surrogate":
            from moabb_mmi.data.surrogate import write_surrogate_files

            write_surrogate_files(scratch, [1, 2])
            cases = against_moabb(scratch, "BNCI2014_001", ["1", "2"], {"surrogate": []})
        elif options.part == "jobs":
            cases = two_jobs(scratch)
        else:
            cases = many_channels(scratch, options.against)
        for case in cases:
            if options.only in case.title:
                compare(case, options.repeats)


if __name__ == "__main__":
    main()
