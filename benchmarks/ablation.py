"""TS+MMI without each of its parts in turn, on imagery alone and on unshuffled folds of real EEG.

python benchmarks/ablation.py [--seeds N]
"""

import argparse
import warnings
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from types import SimpleNamespace
from unittest.mock import patch

import numpy as np
import pandas as pd
from grouped_data import Recording, tasks
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn.base import BaseEstimator
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import PredefinedSplit, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from moabb_mmi import make_decoder
from moabb_mmi.geometry import diagonals
from moabb_mmi.tsmmi import (
    DetailedEmbedding,
    components,
    embedding,
    fine_views,
    projection,
    tangent,
    views,
    weights,
    with_fine_views,
)


@dataclass
class Variant:
    """TS+MMI with other parameters, with edited tangent matrices, or with a patched constant."""

    parameters: dict = field(default_factory=dict)
    edit: Callable[[np.ndarray, np.ndarray], None] | None = None
    patched: AbstractContextManager = field(default_factory=nullcontext)

    def build(self, sfreq: int, seed: int) -> BaseEstimator:
        decoder = make_decoder("TS+MMI", sfreq=sfreq, random_state=seed)
        if self.edit:
            decoder.steps.insert(
                2, ("edit", FunctionTransformer(edited, kw_args={"edit": self.edit}))
            )
        return decoder.set_params(**self.parameters)


class TangentLR(Variant):
    def build(self, sfreq: int, seed: int) -> BaseEstimator:
        return make_pipeline(Covariances("oas"), TangentSpace(), LogisticRegression())


def edited(X: np.ndarray, edit: Callable[[np.ndarray, np.ndarray], None]) -> np.ndarray:
    broad, fine = np.array(X), fine_views(X).copy()
    edit(broad, fine)
    return with_fine_views(broad, fine)


def remove_power(broad: np.ndarray, fine: np.ndarray) -> None:
    for stack in (broad, fine):
        diagonals(stack)[...] -= diagonals(stack).mean(axis=-1, keepdims=True)


def equal_directions(deviations: np.ndarray, exponent: float) -> np.ndarray:
    return np.broadcast_to(np.eye(deviations.shape[-1]), deviations.shape[1:])


def stay_at_start(loss: Callable, start: np.ndarray, **options: object) -> SimpleNamespace:
    return SimpleNamespace(x=start)


def constants(owner: object, **values: object) -> Variant:
    return Variant(patched=patch.multiple(owner, **values))


WITHOUT = {
    "the broad views": Variant(edit=lambda broad, fine: broad.fill(0)),
    "their mu and beta bands": Variant(edit=lambda broad, fine: broad[:, 1:3].fill(0)),
    "their thirds": Variant(edit=lambda broad, fine: broad[:, 3:].fill(0)),
    "their division by e(t)": constants(views, _LEAST_POWER=1e6),
    "their shrinkage": Variant({"covariances__estimator": "scm"}),
    "the fine views": Variant(edit=lambda broad, fine: fine.fill(0)),
    "their narrow bands (5 in place of 16)": constants(views, _FINE_STEP=0.33),
    "their windows": constants(views, _N_FINE_WINDOWS=1),
    "their limit of 12 components": constants(components, N_COMPONENTS=21),
    "their regularisation": constants(tangent, _SHARE_OF_MEAN=0, _MOST_NOISE=0),
    "their learned weights": constants(DetailedEmbedding, _fine_sharpness=0),
    "the overall power": Variant(edit=remove_power),
    "the weights of directions": constants(weights, direction_weights=equal_directions),
    "the kernel's curvature": constants(embedding, _KERNEL_WIDTH=1e3),
    "the choice of the penalty (always 4)": Variant({"classifier__penalty": 4}),
    "the steps of MMI": constants(projection, minimize=stay_at_start),
    "all of it: TS+LR": TangentLR(),
}


def by_subject(variant: Variant, recordings: list[Recording], n_seeds: int) -> pd.Series:
    """Return each subject's ROC-AUC, or accuracy of four classes, in %."""
    rows = []
    with variant.patched:
        for subject, X, y, _, folds, sfreq in recordings:
            metric = "roc_auc" if y.max() == 1 else "accuracy"
            for seed in range(n_seeds):
                model, splits = variant.build(sfreq, seed), PredefinedSplit(folds)
                scores = cross_val_score(
                    model, X, y, cv=splits, scoring=metric, error_score="raise"
                )
                rows.append({"subject": subject, "score": 100 * scores.mean()})
    return pd.DataFrame(rows).groupby("subject")["score"].mean()


def print_row(name: str, cells: list[str]) -> None:
    print(f"| {name} | {' | '.join(cells)} |".replace("-", "\N{MINUS SIGN}"), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3, help="of the inner folds (default: 3)")
    n_seeds = parser.parse_args().seeds
    warnings.simplefilter("ignore")
    data = {}
    for name, recordings in tasks(is_held_out=False).items():
        data[name] = [recording.imagery() for recording in recordings]
    print(f"| without | {' | '.join(data)} | mean |\n| --- |{' ---: |' * (len(data) + 1)}")
    whole = {name: by_subject(Variant(), data[name], n_seeds) for name in data}
    means = [scores.mean() for scores in whole.values()]
    print_row("nothing", [f"{mean:.1f}" for mean in (*means, np.mean(means))])
    for part, variant in WITHOUT.items():
        changes = [by_subject(variant, data[name], n_seeds) - whole[name] for name in data]
        cells = [f"{change.mean():+.1f} ± {change.sem():.1f}" for change in changes]
        print_row(part, [*cells, f"{np.mean([change.mean() for change in changes]):+.1f}"])


if __name__ == "__main__":
    main()
