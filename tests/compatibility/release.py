"""Describes the public interface and makes the stored things of a release, from simulated data.

To write the fixtures of format version N, run this file with that release installed:

    python release.py version_N
"""

import gzip
import inspect
import json
import pickle
import shutil
import sys
import tempfile
import warnings
from importlib import import_module
from pathlib import Path

import mne
import numpy as np
from moabb_mmi.study.paper import reproduce
from scipy import io
from sklearn.pipeline import make_pipeline

from moabb_mmi import PAPER_METHODS, cli, make_decoder, tsmmi
from moabb_mmi.study import SimulatedImagery, benchmark
from moabb_mmi.transfer import peers

MODULES = [
    *("", ".tsmmi", ".transfer", ".transfer.peers", ".data.recordings"),
    *(".study", ".study.paper", ".report", ".report.paper", ".report.leaderboard"),
]


def parameters(function):
    try:
        found = inspect.signature(function).parameters.values()
    except ValueError:
        return []
    return [[p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in found]


def public_names():
    names = {}
    for suffix in MODULES:
        module = import_module(f"moabb_mmi{suffix}")
        for name in module.__all__:
            value = getattr(module, name)
            names[f"{module.__name__}:{name}"] = parameters(value) if callable(value) else []
            for member, method in inspect.getmembers(value, inspect.isfunction):
                if member[0] != "_" and method.__module__.startswith("moabb_mmi"):
                    names[f"{module.__name__}:{name}.{member}"] = parameters(method)
    return names


def flags():
    (commands,) = (action for action in cli._parser()._actions if action.metavar == "COMMAND")
    return {
        f"{command} {flag}": [action.dest, action.nargs]
        for command, parser in commands.choices.items()
        for action in parser._actions
        for flag in action.option_strings or [action.dest]
    }


def trials(seed):
    y = np.arange(36) % 3
    X = np.random.default_rng(seed).normal(size=(len(y), 6, 256))
    X[np.arange(len(y)), y] *= 1.3
    return X, y


def fitted_decoders():
    X, y = trials(0)
    target, labels = trials(2)
    unlabelled = {"subjects": np.arange(len(y)) // 18, "X_target_unlabeled": target}
    labelled = {"X_target_labeled": target[:18], "y_target_labeled": labels[:18]}

    def fit(method, given=None, **options):
        return make_decoder(method, sfreq=128, **options).fit(X, y, **given or {})

    broad = (tsmmi.ViewCovariances(sfreq=128), tsmmi.TangentMatrices(), tsmmi.TangentMMI())
    return {
        **{method: fit(method) for method in (*PAPER_METHODS, "TS+MMI")},
        "FBCSP calibrated": fit("FBCSP", calibrate=True),
        "TS+MMI causal": fit("TS+MMI", recenter="causal"),
        "TS+MMI with a tree": fit("TS+MMI", hierarchy=[[0, 1], 2]),
        "TS+MMI broad stages": make_pipeline(*broad).fit(X, y),
        "TS+MMI-Transfer": fit("TS+MMI-Transfer", {"subjects": unlabelled["subjects"]}),
        "TS+MMI-Transfer unlabelled": fit("TS+MMI-Transfer", unlabelled, recenter="batch"),
        "TS+MMI-Transfer with both": fit("TS+MMI-Transfer", unlabelled | labelled),
        **{name: getattr(peers, name)().fit(X, y, **labelled) for name in peers.__all__},
    }


def run_adaptation(output):
    return benchmark(
        SimulatedImagery([1, 2], n_trials=8),
        events=["left_hand", "right_hand"],
        evaluations=["within", "cross-subject"],
        adapt="unlabeled-20",
        calibration_trials=[0, 8],
        pipelines="CSP+LDA",
        folds=3,
        output=output,
        report=False,
        progress=False,
    )


def run_benchmark(output):
    return benchmark(
        SimulatedImagery([1, 2], n_trials=6),
        events=["left_hand", "right_hand", "feet"],
        evaluations=["within", "cross-session", "cross-subject"],
        pipelines=["FBCSP", "CSP+LDA"],
        folds=3,
        output=output,
        report=False,
        progress=False,
    )


def run_checks(output):
    """Score runs of one class each, which gives a second score, predictions and chance levels."""
    rng, runs = np.random.default_rng(0), []
    info = mne.create_info(["C3", "Cz", "C4", "Pz"], 128, "eeg")
    for number in range(8):
        X = 1e-5 * rng.lognormal(0, 0.05, (4, 1)) * rng.normal(size=(5, 4, 128))
        X[:, number % 2] *= 1.1
        events = np.column_stack([200 * np.arange(5), np.zeros(5, int), np.ones(5, int)])
        event_id = {("left", "right")[number % 2]: 1}
        runs.append(mne.EpochsArray(X, info, events, event_id=event_id, verbose="error"))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*the classes follow the runs")
        return benchmark(
            data={"p1": runs},
            pipelines="MDM",
            folds=4,
            permutations=20,
            output=output,
            report=False,
            progress=False,
        )


def run_reproduction(output, scratch):
    labels = np.tile([1, 2, 3, 4], 20)
    for subject in (1, 2):
        signals = np.random.default_rng(subject).normal(size=(80, 5, 6, 40))
        signals[np.arange(80), :, labels - 1] *= 1.2
        content = {
            "moabb_mmi_surrogate": "simulated",
            "P": (signals @ signals.mT).transpose(2, 3, 0, 1),
            "Label": labels,
            "Session": np.repeat([1, 2], 40),
            "Bands": [(8, 30), (8, 12), (12, 16), (16, 22), (22, 30)],
        }
        io.savemat(Path(scratch, f"A0{subject}.mat"), content)
    methods = ["CSP", "FBCSP", "R2-Selection"]
    return reproduce(output, covariances=scratch, methods=methods, repeats=1, progress=False)


def write_fixtures(folder):
    folder.mkdir()
    interface = {"names": public_names(), "flags": flags()}
    lines = [
        f' "{part}": {{\n' + ",\n".join(f'  "{k}": {json.dumps(v)}' for k, v in it.items()) + "\n }"
        for part, it in interface.items()
    ]
    (folder / "interface.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")
    saved = {
        name: (pickle.dumps(it), it.predict_proba(trials(1)[0]))
        for name, it in fitted_decoders().items()
    }
    (folder / "decoders.pkl.gz").write_bytes(gzip.compress(pickle.dumps(saved), mtime=0))
    run_benchmark(folder / "benchmark")
    run_adaptation(folder / "adaptation")
    run_checks(folder / "checks")
    with tempfile.TemporaryDirectory() as scratch:
        run_reproduction(folder / "reproduction", scratch)
    # The page and its parts are large, and no later release reads them.
    (folder / "reproduction" / "report.html").unlink()
    for name in ("figures", "tables"):
        shutil.rmtree(folder / "reproduction" / name)
    for lock in folder.rglob(".lock"):
        lock.unlink()


if __name__ == "__main__":
    write_fixtures(Path(sys.argv[1]))
