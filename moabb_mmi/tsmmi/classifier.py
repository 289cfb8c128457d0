"""The classifier of TS+MMI: a penalised MMI projection, calibrated on held-out training trials."""

import warnings
from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import lapack
from sklearn.utils import check_random_state

from moabb_mmi import _ckde
from moabb_mmi._classifier import normalise_logs
from moabb_mmi._validation import (
    Floats,
    Indices,
    NotLearnedWarning,
    Seed,
    by_first_appearance,
    check_fitted,
    check_number,
    class_priors,
    encode_labels,
)
from moabb_mmi.tempering import TemperedClassifier
from moabb_mmi.tsmmi.embedding import DetailedEmbedding
from moabb_mmi.tsmmi.projection import Features, learn_projection
from moabb_mmi.tsmmi.stacks import fine_views, with_fine_views
from moabb_mmi.tsmmi.weights import class_moments

_RIDGES = (0.03, 0.1, 0.3, 1.0, 3.0, 10.0)
# The MMI objective attends to fewer trials than least squares does, and needs more penalty.
_PENALTY_PER_RIDGE = 4
_N_INNER_FOLDS = 5
_ENOUGH_HELD_OUT = 600
# Even without a trace of signal, the trials keep their order for ROC-AUC.
_LEAST_CONTRACTION = 0.02


class InnerFold(NamedTuple):
    """The features of one inner fold, from an embedding that has not seen the held trials."""

    kept: Features
    held_features: Floats
    held_codes: Indices


class DetailedMMI(TemperedClassifier):
    """Classify tangent matrices by kernel densities in a projection that maximises information.

    X is the output of :class:`DetailedTangents`. An inner cross-validation, in which every
    supervised step is fitted anew, sets the penalty and calibrates the densities.

    Parameters
    ----------
    penalty : "auto" or float, default="auto"
        The assumed noise variance of each feature, times the number of trials. Useful values run
        from 0.1 to 40.
    priors : "empirical", None or array-like of shape (n_classes,), default="empirical"
        The training frequencies, uniform priors, or weights in the order of ``classes_``.
    random_state : int, RandomState or None, default=0
        Seeds the inner folds.

    Attributes
    ----------
    embedding_ : DetailedEmbedding
        The fitted features.
    components_ : ndarray of shape (n_classes - 1, n_features)
        The projection, with orthonormal rows.
    penalty_ : float
        The penalty in use.
    contraction_ : float
        How far apart the classes are on new trials, relative to the training trials.
    tempering_ : float or None
        The factor, up to 1, on the log odds that held-out ``groups`` called for; else None.
    """

    # Stopping early is a second penalty: longer climbs fit the training trials' noise.
    _n_iterations = 2
    _embedding = DetailedEmbedding

    def __init__(
        self,
        penalty: float | str = "auto",
        priors: ArrayLike | str | None = "empirical",
        random_state: Seed = 0,
    ) -> None:
        self.penalty = penalty
        self.priors = priors
        self.random_state = random_state

    def fit(self, X: Floats, y: ArrayLike, groups: ArrayLike | None = None) -> Self:
        """Fit on tangent matrices of shape (trials, views, rank, rank).

        With each trial's group, such as its run, the probabilities are tempered on held-out groups.
        """
        if self.penalty != "auto":
            check_number("penalty (unless 'auto')", self.penalty, least=1e-6)
        self.classes_, codes = encode_labels(y, len(X))
        self.priors_ = class_priors(self.priors, codes)
        self._codes, self._class_order = by_first_appearance(codes)
        X = with_fine_views(np.ascontiguousarray(X, np.float64), fine_views(X))
        codes = self._codes
        everything = np.arange(len(X))
        splits = list(inner_splits(codes, check_random_state(self.random_state)))
        moments = class_moments(X, codes, [kept for kept, _ in splits] + [everything])
        embedding = self._embedding().set_output(transform="default")
        folds = []
        for index, (kept, held) in enumerate(splits):
            features, _, _ = embedding._fit_span(X, kept, moments[index])
            folds.append(
                InnerFold(Features(features[kept], codes[kept]), features[held], codes[held])
            )
        features = embedding.fit_subset(X, everything, moments[-1])
        self.embedding_ = embedding
        if not features.any():
            warnings.warn(
                "Every trial has the same covariance, so TS+MMI did not learn, and returns its "
                "priors. Check the data.",
                NotLearnedWarning,
                stacklevel=2,
            )
        training = Features(features, codes)
        if not folds:  # with two trials in every class, none can be held out
            folds = [InnerFold(training, features, codes)]
        if self.penalty == "auto":
            self.penalty_ = _PENALTY_PER_RIDGE * _best_ridge(folds)
        else:
            self.penalty_ = float(self.penalty)
        self.contraction_, self._noise = _calibrate(folds, self.penalty_, self._n_iterations)
        self.components_ = learn_projection(training, self.penalty_, self._n_iterations).T
        self._centres = self.contraction_ * features @ self.components_.T
        self._fit_tempering(X, y, groups)
        return self

    def project(self, X: Floats) -> Floats:
        """Return the trials' points in the projection, of shape (n_trials, n_classes - 1)."""
        check_fitted(self, "components_")
        return self.embedding_.transform(X) @ self.components_.T

    @property
    def training_points_(self) -> Floats:
        """The centres of the kernels: the projected training trials, times ``contraction_``."""
        return self._centres

    @property
    def training_classes_(self) -> Indices:
        """The class of each of ``training_points_``, as an index into ``classes_``."""
        return self._class_order[self._codes]

    def predict_log_proba(self, X: Floats) -> Floats:
        """Return the log probability of each class, of shape (n_trials, n_classes)."""
        points = self.project(X)
        samples = _ckde.Samples(self._codes, points.shape[1], noise=self._noise)
        scores = samples.log_densities(self._centres, points)[:, np.argsort(self._class_order)]
        return self._tempered(normalise_logs(scores + np.log(self.priors_)))


def inner_splits(codes: Indices, rng: np.random.RandomState) -> Iterator[tuple[Indices, Indices]]:
    """Yield stratified (kept, held) that leave each class two trials, until enough were held."""
    order = rng.permutation(len(codes))
    order = order[np.argsort(codes[order], kind="stable")]
    order = order[np.bincount(codes)[codes[order]] > 2]
    n_held = 0
    for fold in range(min(_N_INNER_FOLDS, len(order))):
        held = order[fold::_N_INNER_FOLDS]
        yield np.delete(np.arange(len(codes)), held), held
        n_held += len(held)
        if n_held >= _ENOUGH_HELD_OUT:
            return


def _best_ridge(folds: list[InnerFold]) -> float:
    """Return the ridge whose held-out least-squares predictions correlate best with the classes.

    Each candidate costs one factorisation, where MMI would cost a whole fit.
    """
    agreement, energy = np.zeros((2, len(_RIDGES)))
    for kept, held_features, held_codes in folds:
        targets = np.eye(len(kept.counts)) - kept.counts / len(kept.codes)
        moments = kept.sums @ targets
        for index, ridge in enumerate(_RIDGES):
            predictions = held_features @ lapack.dpotrs(kept.factor(ridge), moments, lower=True)[0]
            agreement[index] += np.vdot(predictions, targets[held_codes])
            energy[index] += np.vdot(predictions, predictions)
    return _RIDGES[np.argmax(agreement / np.sqrt(energy + 1e-300))]


def _calibrate(folds: list[InnerFold], penalty: float, n_iterations: int) -> tuple[float, float]:
    """Return how much the class means contract on held-out trials, and the variance about them.

    A projection separates its own training trials too well, so their densities would be too sure.
    """
    held, expected = [], []
    for kept, held_features, held_codes in folds:
        basis = learn_projection(kept, penalty, n_iterations)
        class_means = (kept.sums / kept.counts).T @ basis
        held.append((held_features @ basis).ravel())
        expected.append(class_means[held_codes].ravel())
    points, means = np.concatenate(held), np.concatenate(expected)
    slope = points @ means / (means @ means + 1e-300)
    contraction = float(np.clip(slope, _LEAST_CONTRACTION, 1))
    return contraction, float(np.mean((points - contraction * means) ** 2))
