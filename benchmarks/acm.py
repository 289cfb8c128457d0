"""ACM+TS+SVM with MOABB's full grid of 600 settings, for two classes and few channels.

MOABB's search computes covariances, a Riemannian mean and tangent vectors 1,800 times a fold.
Here each order and lag has one set of covariances, and one set of tangent vectors near the mean
of the training fold. These rank all settings; those near the top are then scored as MOABB scores
them, with a converged mean for every inner fold.

python benchmarks/acm.py checks the result against scikit-learn's search over pyRiemann's steps.
"""

import argparse
import itertools
import time
from collections.abc import Sequence
from typing import Self

import numpy as np
import real_data
from moabb.pipelines.features import AugmentedDataset
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.model_selection import GridSearchCV, StratifiedKFold
from sklearn.pipeline import make_pipeline
from sklearn.svm import SVC, _libsvm

from moabb_mmi.geometry import map_eigenvalues
from moabb_mmi.matrix_functions import logarithms

Array = np.ndarray
STEPS = range(1, 11)
MACHINES = list(itertools.product([0.5, 1, 1.5], ["rbf", "linear"]))
INNER_FOLDS = StratifiedKFold(3, shuffle=True, random_state=42)
# In ROC-AUC: settings this close to the best of the first ranking are scored exactly.
SHORT_LIST_MARGIN = 0.01


class AugmentedSearch(ClassifierMixin, BaseEstimator):
    """The search over orders, lags and machines. ``best_`` is the chosen setting."""

    def __init__(self, steps: Sequence[int] = STEPS):
        self.steps = steps

    def fit(self, X: Array, y: Array) -> Self:
        covariances = {}
        for lag in self.steps:  # scikit-learn's order, for ties
            by_order = _augmented_covariances(X, max(self.steps), lag)
            for order in self.steps:
                if order > 1 or lag == self.steps[0]:  # order 1 is the same at every lag
                    covariances[order, lag] = by_order[order]
        inner = list(INNER_FOLDS.split(X, y))
        rough, roots = {}, {}
        for key, matrices in covariances.items():
            roots[key] = _mean_root(matrices, None, 1)
            vectors = _tangent_vectors(matrices, roots[key])
            rough[key] = np.mean([_scores(vectors, y, kept, held) for kept, held in inner], axis=0)
        least = max(scores.max() for scores in rough.values()) - SHORT_LIST_MARGIN
        exact = {}
        short_list = [key for key, scores in rough.items() if scores.max() >= least]
        for key in short_list:
            matrices, scores = covariances[key], []
            for kept, held in inner:
                vectors = _tangent_vectors(matrices, _mean_root(matrices[kept], roots[key]))
                scores.append(_scores(vectors, y, kept, held))
            for machine, score in zip(MACHINES, np.mean(scores, axis=0), strict=True):
                exact[key, machine] = round(score, 12)
        self.best_ = max(exact, key=exact.get)
        key, (C, kernel) = self.best_
        self.root_ = _mean_root(covariances[key], roots[key])
        self.classes_ = np.unique(y)
        self.model_ = SVC(C=C, kernel=kernel).fit(_tangent_vectors(covariances[key], self.root_), y)
        return self

    def decision_function(self, X: Array) -> Array:
        order, lag = self.best_[0]
        matrices = _augmented_covariances(X, order, lag)[order]
        return self.model_.decision_function(_tangent_vectors(matrices, self.root_))

    def predict(self, X: Array) -> Array:
        return self.classes_[(self.decision_function(X) > 0).astype(int)]


def _augmented_covariances(X: Array, most: int, lag: int) -> dict[int, Array]:
    """Return the covariances of every order; a lower one only adds a few samples at the end."""
    n_channels, n_times = X.shape[1:]
    padded = np.pad(X, [(0, 0), (0, 0), (0, most * lag)])
    series = np.concatenate([padded[..., n * lag :][..., :n_times] for n in range(most)], axis=1)
    by_order, products, sums, start = {}, 0, 0, 0
    for order in range(most, 0, -1):
        stop = n_times - order * lag if order > 1 else n_times
        part, start = series[..., start:stop], stop
        products, sums = products + part @ part.mT, sums + part.sum(axis=2, keepdims=True)
        size = order * n_channels
        by_order[order] = (products - sums @ sums.mT / stop)[:, :size, :size] / (stop - 1)
    return by_order


def _mean_root(matrices: Array, root: Array | None, most_steps: int = 50) -> Array:
    """Return the inverse square root of the Riemannian mean, starting from a guess at it."""
    if root is None:
        root = map_eigenvalues(matrices.mean(axis=0), lambda values: values**-0.5)
    for _ in range(most_steps):
        step = logarithms(root @ matrices @ root.T, floor=1e-12).mean(axis=0)
        root = map_eigenvalues(step, lambda values: np.exp(-0.475 * values)) @ root
        if np.linalg.norm(step) < 1e-3:
            break
    _, values, directions = np.linalg.svd(root)
    return directions.T * values @ directions


def _tangent_vectors(matrices: Array, root: Array) -> Array:
    rows, columns = np.triu_indices(len(root))
    logs = logarithms(root @ matrices @ root, floor=1e-12)
    return logs[:, rows, columns] * np.where(rows == columns, 1, np.sqrt(2))


def _scores(vectors: Array, y: Array, kept: Array, held: Array) -> list[float]:
    """Return the held trials' ROC-AUC for each machine, without SVC's slow checks."""
    vectors = vectors - vectors[kept].mean(axis=0)
    products, norms = vectors @ vectors[kept].T, np.vecdot(vectors, vectors)
    distances = norms[:, None] + norms[kept] - 2 * products
    kernels = {"linear": products, "rbf": np.exp(-distances / norms[kept].mean())}
    _libsvm.set_verbosity_wrap(0)
    scores = []
    for C, name in MACHINES:
        kernel = kernels[name]
        fitted = _libsvm.fit(kernel[kept], y[kept].astype(float), kernel="precomputed", C=C)
        values = -kernel[held][:, fitted[0]] @ fitted[3][0]
        scores.append(np.mean(values[y[held] == 1, None] > values[y[held] == 0]))
    return scores


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--subjects", type=int, nargs="+", default=[1, 2, 4])
    parser.add_argument("--steps", type=int, nargs="+", default=[1, 4, 8], help="orders and lags")
    arguments = parser.parse_args()
    grid = {
        "augmenteddataset__order": arguments.steps,
        "augmenteddataset__lag": arguments.steps,
        "svc__C": [0.5, 1, 1.5],
        "svc__kernel": ["rbf", "linear"],
    }
    pipeline = make_pipeline(AugmentedDataset(), Covariances("cov"), TangentSpace(), SVC())
    for subject in arguments.subjects:
        X, y = real_data.epoch_session(subject, 1)
        train, test = next(real_data.SHUFFLED.split(X, y))
        start = time.process_time()
        ours = AugmentedSearch(arguments.steps).fit(X[train], y[train])
        values = ours.decision_function(X[test])
        middle = time.process_time()
        theirs = GridSearchCV(pipeline, grid, scoring="roc_auc", cv=INNER_FOLDS)
        error = np.abs(theirs.fit(X[train], y[train]).decision_function(X[test]) - values).max()
        ratio = (time.process_time() - middle) / (middle - start)
        print(f"subject {subject}: {ours.best_} against {theirs.best_params_}")
        print(f"  decision values differ by at most {error:.1e}; {ratio:.0f} times as fast")


if __name__ == "__main__":
    main()
