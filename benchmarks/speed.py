"""Speed, as ratios measured in one run on one thread, on simulated data.

python benchmarks/speed.py [paper] [22] [64] [128] [permutations] [--rounds N] [--instructions avx2]
"""

import argparse
import tempfile
import time
import tracemalloc
import warnings
from collections.abc import Callable, Iterable
from typing import NamedTuple

import mne
import numpy as np
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from scipy import fft
from simulated import SFREQ, simulated_trials
from sklearn.base import BaseEstimator, clone
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from threadpoolctl import threadpool_limits

from moabb_mmi import FilterBankCSP, MMILinT, MMINonLinT, _ckde, make_decoder
from moabb_mmi.spectra import band_split
from moabb_mmi.study import benchmark

Cases = dict[str, Callable[[], object]]


class Size(NamedTuple):
    n_trials: int
    n_channels: int
    n_times: int
    sfreq: int

    @property
    def n_train(self) -> int:
        return self.n_trials * 4 // 5

    def __str__(self) -> str:
        return f"{self.n_trials} x {self.n_channels} x {self.n_times}"


PAPER_SIZE = Size(288, 22, 750, SFREQ)
SIZES = {
    "22": Size(288, 22, 1000, 250),
    "64": Size(174, 64, 480, 160),
    "128": Size(288, 128, 500, 250),
}
# The forward and backward products of a fit alone.
PAPER_FLOPS = {"floor of MMILinT": 0.203e9, "floor of MMINonLinT": 3.43e9}
PAPER_RATIOS = [
    ("MMILinT.fit", "floor of MMILinT"),
    ("MMINonLinT.fit", "floor of MMINonLinT"),
    ("fold of MMI-LinT", "fold of TS+LR"),
    ("fold of MMI-NonLinT", "fold of TS+LR"),
    ("one trial of MMI-LinT", "one trial of TS+LR"),
    ("one trial of MMI-NonLinT", "one trial of TS+LR"),
]
TSMMI_RATIOS = [("fold of TS+MMI", "fold of TS+LR"), ("one trial of TS+MMI", "one trial of TS+LR")]
STAGES = ("views", "tangent", "classifier", "predict")
PRODUCT_SIZE = 600


def best_times(cases: Cases, rounds: int) -> dict[str, float]:
    """Take turns among the cases, so that a busy moment of the machine hits all alike."""
    best = dict.fromkeys(cases, np.inf)
    for _ in range(rounds):
        for name, case in cases.items():
            turn_ends = time.process_time() + 0.15
            while (start := time.process_time()) < turn_ends:
                case()
                best[name] = min(best[name], time.process_time() - start)
    return best


def product_cases() -> Cases:
    double = np.random.default_rng(0).normal(size=(2, PRODUCT_SIZE, PRODUCT_SIZE))
    single = double.astype(np.float32)
    return {"double": lambda: double[0] @ double[1], "single": lambda: single[0] @ single[1]}


def product_rates(seconds: dict[str, float]) -> np.ndarray:
    """Return the operations a second of BLAS, in double and in single precision."""
    return 2 * PRODUCT_SIZE**3 / np.array([seconds["double"], seconds["single"]])


def model_cases(models: dict[str, BaseEstimator], X: np.ndarray, y: np.ndarray, n: int) -> Cases:
    def of_model(name: str, model: BaseEstimator) -> Cases:
        def fold() -> object:
            fitted[:] = [clone(model).fit(X[:n], y[:n])]
            return fitted[0].predict(X[n:])

        fitted: list[BaseEstimator] = []
        return {
            f"fold of {name}": fold,
            f"one trial of {name}": lambda: fitted[0].predict_proba(X[-1:]),
        }

    rival = make_pipeline(Covariances("oas"), TangentSpace(), LogisticRegression())
    cases = product_cases()
    for name, model in (models | {"TS+LR": rival}).items():
        cases |= of_model(name, model)
    return cases


def stage_cases(model: BaseEstimator, X: np.ndarray, y: np.ndarray, n: int) -> Cases:
    """Each case leaves its output for the next."""
    model, outputs = clone(model), {}
    return {
        "views": lambda: outputs.update(views=model[0].fit_transform(X[:n])),
        "tangent": lambda: outputs.update(tangent=model[1].fit_transform(outputs["views"])),
        "classifier": lambda: model[2].fit(outputs["tangent"], y[:n]),
        "predict": lambda: model.predict(X[n:]),
    }


def stage_flops(size: Size) -> dict[str, np.ndarray]:
    """Count each stage's additions and multiplications, in double and in single precision."""
    n, channels, n_views, n_fits = size.n_train, size.n_channels, 6, 6
    split = band_split(size.n_times, size.sfreq, ((7, 36), (7, 14), (14, 30)))
    moments = fft.next_fast_len(len(split.frequencies))
    transforms = 2.5 * split.n_fft * np.log2(split.n_fft) + 3 * 5 * moments * np.log2(moments)
    # One full product for the bursts' weights, and a symmetric one for each of three bands.
    views = channels * transforms + (2 + 3) * 2 * moments * channels**2
    # Triangular whitening, and the inversions.
    tangent = n_views * np.array([1, _ckde.N_SHIFTS]) * channels**3
    weighting, length = n_views * channels**3, n_views * channels * (channels + 1) / 2
    # Eigenvectors once; in each inner fold eight Cholesky factors, a solve and a product.
    factors = 6 * n**3 + (n_fits - 1) * 5 * (0.8 * n) ** 3
    return {
        "views": np.array([n * views, 0]),
        "tangent": n * tangent,
        "classifier": np.array([factors, n_fits * n * (weighting + n * length)]),
        "predict": (size.n_trials - n) * (tangent + np.array([views, weighting + 2 * n * length])),
    }


def peak_megabytes(case: Callable[[], object]) -> float:
    tracemalloc.start()
    case()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def print_ratios(title: str, seconds: dict[str, float], rows: Iterable[tuple[str, str]]) -> None:
    double, single = product_rates(seconds) / 1e9
    print(f"\n{title}; BLAS runs at {double:.0f} GFLOP/s, and {single:.0f} in single precision\n")
    print("| | ms | against | ms | ratio |\n|---|---|---|---|---|")
    for name, rival in rows:
        ours, theirs = 1e3 * seconds[name], 1e3 * seconds[rival]
        print(f"| {name} | {ours:.4g} | {rival} | {theirs:.5g} | {ours / theirs:.2f} |")


def time_paper_decoders(rounds: int) -> None:
    X, y = simulated_trials(PAPER_SIZE.n_trials)
    n = PAPER_SIZE.n_train
    is_first = y[:n] == 0
    features = FilterBankCSP(sfreq=SFREQ).fit_transform(X[:n], is_first)
    models = {name: make_decoder(name, sfreq=SFREQ) for name in ("MMI-LinT", "MMI-NonLinT")}
    cases = model_cases(models, X, y, n) | {
        "MMILinT.fit": lambda: MMILinT(random_state=0).fit(features, is_first),
        "MMINonLinT.fit": lambda: MMINonLinT(random_state=0).fit(features, is_first),
    }
    seconds = best_times(cases, rounds)
    seconds |= {name: work / product_rates(seconds)[0] for name, work in PAPER_FLOPS.items()}
    print_ratios(f"The paper's decoders at {PAPER_SIZE}", seconds, PAPER_RATIOS)


def time_tsmmi(size: Size, rounds: int) -> None:
    X, y = simulated_trials(size.n_trials, size.n_channels, np.float64, size.n_times, size.sfreq)
    model = make_decoder("TS+MMI", sfreq=size.sfreq)
    cases = model_cases({"TS+MMI": model}, X, y, size.n_train)
    cases |= stage_cases(model, X, y, size.n_train)
    seconds = best_times(cases, rounds)
    for stage, flops in stage_flops(size).items():
        seconds[f"floor of {stage}"] = (flops / product_rates(seconds)).sum()
    floors = [(stage, f"floor of {stage}") for stage in STAGES]
    print_ratios(f"TS+MMI at {size}", seconds, [*TSMMI_RATIOS, *floors])
    print(f"\nPeak memory of a fold: {peak_megabytes(cases['fold of TS+MMI']):.0f} MB", flush=True)


def time_permutations(count: int = 100) -> None:
    """Time the command with permutations, less that without, against plain cross-validations."""
    X, y = simulated_trials(120, 22, np.float64, 1000, 250)
    events = np.c_[np.arange(len(y)) * 1000, 0 * y, y]
    epochs = mne.EpochsArray(1e-6 * X, mne.create_info(22, 250, "eeg"), events, verbose=False)
    seconds, rows = {}, []
    for name in ("TS+MMI", "MMI-LinT"):

        def run(permutations: int, name: str = name) -> float:
            with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
                options = {"output": folder, "report": False, "progress": False}
                start = time.process_time()
                benchmark(data={"1": epochs}, pipelines=name, permutations=permutations, **options)
                return time.process_time() - start

        rows.append(
            pair := (f"{count} permutations of {name}", f"{count} cross-validations of {name}")
        )
        seconds[pair[0]] = run(count) - run(0)
        model, start = make_decoder(name, sfreq=250), time.process_time()
        for _ in range(count // 10):
            cross_val_score(model, X, y)
        seconds[pair[1]] = 10 * (time.process_time() - start)
    print_ratios("A session of 120 x 22 x 1000", seconds | best_times(product_cases(), 1), rows)


def main() -> None:
    parts, instruction_sets = ["paper", *SIZES, "permutations"], _ckde.instruction_sets()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "parts", nargs="*", help="paper, permutations, or TS+MMI's channels; by default all"
    )
    parser.add_argument("--rounds", type=int, help="by default 10, and 3 at 128 channels")
    parser.add_argument("--instructions", choices=instruction_sets, default=instruction_sets[0])
    arguments = parser.parse_args()
    if not set(arguments.parts) <= set(parts):
        parser.error(f"the parts are {', '.join(parts)}")
    _ckde.use_instruction_set(arguments.instructions)
    print(f"{arguments.instructions} kernels; the least CPU time of each case")
    with threadpool_limits(1):
        for part in arguments.parts or parts:
            rounds = arguments.rounds or (3 if part == "128" else 10)
            if part == "paper":
                time_paper_decoders(rounds)
            elif part == "permutations":
                time_permutations()
            else:
                time_tsmmi(SIZES[part], rounds)


if __name__ == "__main__":
    main()
