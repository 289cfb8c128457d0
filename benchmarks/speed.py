"""The speed targets, as ratios measured in one run on one thread, on simulated data.

python benchmarks/speed.py [--rounds N] [--instructions avx2]
"""

import argparse
import time
from collections.abc import Callable

import numpy as np
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from simulated import SFREQ, simulated_trials
from sklearn.base import BaseEstimator, clone
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from threadpoolctl import threadpool_limits

from moabb_mmi import FilterBankCSP, MMILinT, MMINonLinT, _ckde, make_decoder

N_TRAIN = 230
# The forward and backward products of a fit alone, in GFLOP.
FLOOR_GFLOP = {"floor of MMILinT": 0.203, "floor of MMINonLinT": 3.43}
TARGETS = [
    ("MMILinT.fit", "floor of MMILinT", 2),
    ("MMINonLinT.fit", "floor of MMINonLinT", 1.5),
    ("fold of MMI-LinT", "fold of TS+LR", 1 / 3),
    ("fold of MMI-NonLinT", "fold of TS+LR", 1),
    ("fold of TS+MMI", "fold of TS+LR", 2),
    ("one trial of MMI-LinT", "one trial of TS+LR", 1),
    ("one trial of MMI-NonLinT", "one trial of TS+LR", 1),
    ("one trial of TS+MMI", "one trial of TS+LR", None),
]


def best_times(cases: dict[str, Callable[[], object]], rounds: int) -> dict[str, float]:
    """Take turns among the cases, so that a busy moment of the machine hits all alike."""
    best = dict.fromkeys(cases, np.inf)
    for _ in range(rounds):
        for name, case in cases.items():
            turn_ends = time.perf_counter() + 0.15
            while (start := time.perf_counter()) < turn_ends:
                case()
                best[name] = min(best[name], time.perf_counter() - start)
    return best


def cases() -> dict[str, Callable[[], object]]:
    X, y = simulated_trials(288)
    train, labels, test = X[:N_TRAIN], y[:N_TRAIN], X[N_TRAIN:]
    features = FilterBankCSP(sfreq=SFREQ).fit_transform(train, labels == 0)
    square = np.random.default_rng(0).normal(size=(2, 600, 600))
    models = {
        name: make_decoder(name, sfreq=SFREQ) for name in ("MMI-LinT", "MMI-NonLinT", "TS+MMI")
    }
    models["TS+LR"] = make_pipeline(Covariances("oas"), TangentSpace(), LogisticRegression())

    def of_model(name: str, model: BaseEstimator) -> dict[str, Callable[[], object]]:
        model.fit(train, labels)
        return {
            f"fold of {name}": lambda: clone(model).fit(train, labels).predict(test),
            f"one trial of {name}": lambda: model.predict_proba(test[:1]),
        }

    result: dict[str, Callable[[], object]] = {
        "product": lambda: square[0] @ square[1],
        "MMILinT.fit": lambda: MMILinT(random_state=0).fit(features, labels == 0),
        "MMINonLinT.fit": lambda: MMINonLinT(random_state=0).fit(features, labels == 0),
    }
    for name, model in models.items():
        result |= of_model(name, model)
    return result


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=10)
    parser.add_argument(
        "--instructions", choices=_ckde.instruction_sets(), default=_ckde.instruction_sets()[0]
    )
    arguments = parser.parse_args()
    _ckde.use_instruction_set(arguments.instructions)
    with threadpool_limits(1):
        seconds = best_times(cases(), arguments.rounds)
    gflops = 2 * 600**3 / 1e9 / seconds["product"]
    seconds |= {name: work / gflops for name, work in FLOOR_GFLOP.items()}
    print(f"{arguments.instructions} kernels; BLAS runs at {gflops:.1f} GFLOP/s\n")
    print("| | ms | against | ms | ratio | target |\n|---|---|---|---|---|---|")
    for name, rival, target in TARGETS:
        ours, theirs = 1e3 * seconds[name], 1e3 * seconds[rival]
        verdict = f"{target:.2g}" + ", missed" * (ours / theirs > target) if target else "none"
        print(f"| {name} | {ours:.3g} | {rival} | {theirs:.3g} | {ours / theirs:.2f} | {verdict} |")


if __name__ == "__main__":
    main()
