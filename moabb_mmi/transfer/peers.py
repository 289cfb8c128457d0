"""pyRiemann's transfer methods, as estimators to which MOABB routes the target's trials.

Each computes its own covariances, and requests only the target data that it uses. Settings left
at "auto" are chosen by inner validation: on the labelled target trials if there are
enough, else on the sources.
"""

import warnings
from copy import deepcopy
from itertools import product
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pyriemann.classification import MDM
from pyriemann.estimation import Covariances
from pyriemann.geometry.mean import mean_riemann
from pyriemann.preprocessing import Whitening
from pyriemann.tangentspace import TangentSpace
from pyriemann.transfer import MDWM, TLCenter, TLRotate, TLScale, encode_domains
from sklearn.pipeline import make_pipeline

from moabb_mmi._classifier import LogProbabilityClassifier, normalise_logs
from moabb_mmi._validation import DataWarning, Floats, Indices, check_finite, check_fitted
from moabb_mmi.transfer._inputs import (
    count_trials,
    encode_source_labels,
    encode_target_labels,
    number_recordings,
)
from moabb_mmi.transfer.space import FARTHEST_PERSON, Space
from moabb_mmi.transfer.tuning import (
    candidates,
    folds_between,
    folds_within,
    held_out_loss,
    log_proba,
    regression,
)
from moabb_mmi.trials import Layout, as_epochs, read_trials

__all__ = ["CalibrationTangentLR", "ProcrustesTangentLR", "RecentredTangentLR", "WeightedMeansMDM"]

_TARGET = "target"
# The first of each is taken if nothing can be validated.
_CS = (1.0, 0.1, 0.01, 0.001)
_TRADEOFFS = (0.5, 0.0, 0.25, 0.75, 0.9, 1.0)


class _Training(NamedTuple):
    """Covariances to learn from, with the class and the recording of each."""

    matrices: Floats
    codes: Indices
    domains: NDArray[Any]


class _Peer(LogProbabilityClassifier):
    """Reads trials as covariances with oracle approximating shrinkage, as MOABB's TS+LR does."""

    precomputed: bool
    _layout: Layout
    _space: Space | None = None

    def _read_all(
        self, X: Any, y: ArrayLike, X_target: Any, y_target: ArrayLike | None
    ) -> tuple[Floats, Indices, Floats, Indices]:
        """Return the covariances and class codes of the sources, and of the labelled target."""
        # No band is filtered here, so an array may have any rate.
        rate = 1.0 if as_epochs(X) is None else None
        trials, self._layout = read_trials(X, rate, self.precomputed)
        if self._layout.n_bands > 1:
            raise ValueError(f"{type(self).__name__} takes one band. Pass unsplit trials.")
        self.classes_, codes = encode_source_labels(y, len(trials))
        labels = encode_target_labels(y_target, count_trials(X_target), self.classes_)
        sources = self._covariances(trials)
        labelled = self._read(X_target)
        self._space = Space.of(labelled) if len(labelled) else Space.of(sources, FARTHEST_PERSON)
        return sources, codes, labelled, labels

    def _read_new(self, X: Any) -> Floats:
        matrices = self._read(X)
        if self._space:
            self._space.warn_unless_holds(matrices)
        return matrices

    def _read(self, X: Any) -> Floats:
        if not count_trials(X):
            return np.empty((0, self._layout.n_channels, self._layout.n_channels))
        epochs = as_epochs(X) if self._layout.ch_names is None else None
        if epochs is not None:
            X = epochs.get_data(picks="data")
        trials, _ = read_trials(X, None, self.precomputed, self._layout)
        return self._covariances(trials)

    def _covariances(self, trials: NDArray[Any]) -> Floats:
        check_finite(trials)
        if self.precomputed:
            return trials[:, 0]
        return Covariances("oas").transform(np.asarray(trials.reshape(trials.shape[:3]), float))


class _TangentPeer(_Peer):
    """Ends in TS+LR, in which the labelled target trials may weigh more than the sources'."""

    C: float | str
    target_weight: float | str = 1.0  # as in models of format 2

    def _align(self, matrices: Floats) -> Floats:
        return matrices

    def _choose(self, training: _Training) -> None:
        """Set ``C_`` and ``target_weight_``."""
        is_target = training.domains == _TARGET
        weights = candidates("target_weight", self.target_weight, _target_weights(is_target))
        folds = folds_within(training.codes, is_target)
        if not folds:  # the sources alone cannot tell the target's weight
            folds = folds_between(training.codes, training.domains)
            weights = weights[:1]
        grid = list(product(candidates("C", self.C, _CS), weights))
        if len(grid) == 1:
            self.C_, self.target_weight_ = grid[0]
            return
        vectors = TangentSpace().fit_transform(training.matrices)
        if len(vectors) < vectors.shape[1]:  # the same problem in fewer dimensions
            vectors = np.linalg.qr(vectors.T).R.T

        def loss(setting: tuple[float, float]) -> float:
            C, target_weight = setting
            trial_weights = np.where(is_target, target_weight, 1.0)
            return held_out_loss(vectors, training.codes, trial_weights, C, folds)

        self.C_, self.target_weight_ = min(grid, key=loss)

    def _learn(self, training: _Training) -> Self:
        weights = np.where(training.domains == _TARGET, self.target_weight_, 1.0)
        tangent_space = TangentSpace()
        classifier = regression(self.C_)
        classifier.fit(tangent_space.fit_transform(training.matrices), training.codes, weights)
        self.pipeline_ = make_pipeline(tangent_space, classifier)
        return self

    def predict_log_proba(self, X: Any) -> Floats:
        """Return the log probability of each class, of shape (n_trials, n_classes)."""
        check_fitted(self, "pipeline_")
        known = log_proba(self.pipeline_, self._align(self._read_new(X)))
        logs = np.full((len(known), len(self.classes_)), -np.inf)
        logs[:, self.pipeline_.classes_] = known
        return logs


def _target_weights(is_target: NDArray[np.bool_]) -> list[float]:
    """Return the weights to try for a labelled target trial, none below a source trial's."""
    if not is_target.any():
        return [1.0]
    even = np.sum(~is_target) / is_target.sum()  # together as much as all the sources
    return [max(float(weight), 1.0) for weight in (even**0.5, 1, even, 4 * even)]


class CalibrationTangentLR(_TangentPeer):
    """TS+LR on the target's labelled trials alone: what transfer has to beat.

    It never predicts a class that they lack. Without two classes among them, it is TS+LR on the
    sources.

    Parameters
    ----------
    C : float or "auto", default="auto"
        The inverse penalty of the logistic regression; ``C_`` has the one in use.
    precomputed : bool, default=False
        Whether X holds covariances.
    """

    __metadata_request__fit: ClassVar = dict.fromkeys(
        ["subjects", "X_target_labeled", "y_target_labeled"], True
    )

    def __init__(self, C: float | str = "auto", precomputed: bool = False) -> None:
        self.C = C
        self.precomputed = precomputed

    def fit(
        self,
        X: Any,
        y: ArrayLike,
        subjects: ArrayLike | None = None,
        X_target_labeled: Any = None,
        y_target_labeled: ArrayLike | None = None,
    ) -> Self:
        """Fit on the target; the arguments are those of TS+MMI-Transfer."""
        sources, codes, labelled, labels = self._read_all(X, y, X_target_labeled, y_target_labeled)
        training = _Training(sources, codes, number_recordings(subjects, len(sources)).astype(str))
        if len(set(labels)) > 1:
            training = _Training(labelled, labels, np.full(len(labels), _TARGET))
        elif len(labels):
            warnings.warn(
                "The labelled target trials have one class, so Calibration-TS+LR learns from the "
                "sources instead. Give trials of each class.",
                DataWarning,
                stacklevel=2,
            )
        self._choose(training)
        return self._learn(training)


class _CentringPeer(_TangentPeer):
    """Centres every recording on its Riemannian mean, before TS+LR."""

    def _centre(
        self, X: Any, y: ArrayLike, subjects: Any, X_labelled: Any, y_labelled: Any, X_other: Any
    ) -> _Training:
        """Return the centred sources and labelled target trials, their classes and recordings."""
        sources, codes, labelled, labels = self._read_all(X, y, X_labelled, y_labelled)
        domains = number_recordings(subjects, len(sources)).astype(str)
        _, tagged = encode_domains(sources, np.zeros_like(codes), domains)
        centred = TLCenter(_TARGET).fit_transform(sources, tagged)
        target = np.concatenate([labelled, self._read(X_other)])
        if len(target):
            self._space = Space.of(target)
        if len(target) < 2:  # one trial would be its own mean
            target = np.array(
                [mean_riemann(sources[domains == domain]) for domain in np.unique(domains)]
            )
        self._whitening = Whitening(metric="riemann").fit(target)
        domains = np.r_[domains, np.full(len(labels), _TARGET)]
        matrices = np.concatenate([centred, self._align(labelled)])
        return _Training(matrices, np.r_[codes, labels], domains)

    def _align(self, matrices: Floats) -> Floats:
        return self._whitening.transform(matrices) if len(matrices) else matrices


class RecentredTangentLR(_CentringPeer):
    """TS+LR with each recording centred on its own mean (Zanini et al. 2018).

    The target's mean comes from all its trials, and its labelled ones join the training set.
    Without target data, new trials are centred on the mean of the sources' means.

    Parameters
    ----------
    C : float or "auto", default="auto"
        The inverse penalty of the logistic regression; ``C_`` has the one in use.
    precomputed : bool, default=False
        Whether X holds covariances.
    target_weight : float or "auto", default="auto"
        How many source trials a labelled target trial counts as; ``target_weight_`` has the one
        in use.
    """

    __metadata_request__fit: ClassVar = dict.fromkeys(
        ["subjects", "X_target_unlabeled", "X_target_labeled", "y_target_labeled"], True
    )

    def __init__(
        self,
        C: float | str = "auto",
        precomputed: bool = False,
        target_weight: float | str = "auto",
    ) -> None:
        self.C = C
        self.precomputed = precomputed
        self.target_weight = target_weight

    def fit(
        self,
        X: Any,
        y: ArrayLike,
        subjects: ArrayLike | None = None,
        X_target_unlabeled: Any = None,
        X_target_labeled: Any = None,
        y_target_labeled: ArrayLike | None = None,
    ) -> Self:
        """Fit on the sources and the target; the arguments are those of TS+MMI-Transfer."""
        training = self._centre(
            X, y, subjects, X_target_labeled, y_target_labeled, X_target_unlabeled
        )
        self._choose(training)
        return self._learn(training)


class ProcrustesTangentLR(_CentringPeer):
    """Riemannian Procrustes analysis (Rodrigues et al. 2019), then TS+LR.

    Each recording is centred and stretched, and each source is rotated so that its class means
    meet the target's. That needs labels: without them this is :class:`RecentredTangentLR` with no
    target data. A source that shares fewer than two classes with the target is not rotated.

    Parameters
    ----------
    C : float or "auto", default="auto"
        The inverse penalty of the logistic regression; ``C_`` has the one in use.
    precomputed : bool, default=False
        Whether X holds covariances.
    max_iter : int, default=100
        The most steps in the search for each rotation. pyRiemann's 10,000 can take minutes.
    target_weight : float or "auto", default="auto"
        How many source trials a labelled target trial counts as; ``target_weight_`` has the one
        in use.
    """

    __metadata_request__fit: ClassVar = dict.fromkeys(
        ["subjects", "X_target_labeled", "y_target_labeled"], True
    )

    def __init__(
        self,
        C: float | str = "auto",
        precomputed: bool = False,
        max_iter: int = 100,
        target_weight: float | str = "auto",
    ) -> None:
        self.C = C
        self.precomputed = precomputed
        self.max_iter = max_iter
        self.target_weight = target_weight

    def fit(
        self,
        X: Any,
        y: ArrayLike,
        subjects: ArrayLike | None = None,
        X_target_labeled: Any = None,
        y_target_labeled: ArrayLike | None = None,
    ) -> Self:
        """Fit on the sources and the target; the arguments are those of TS+MMI-Transfer."""
        training = self._centre(X, y, subjects, X_target_labeled, y_target_labeled, None)
        # Once the sources are rotated onto the target's labels, these can validate nothing.
        self._choose(training)
        matrices, codes, domains = training
        labels = codes[domains == _TARGET]
        if len(labels) < 2:
            return self._learn(training)
        _, tagged = encode_domains(matrices, codes, domains)
        # The spread stays that of the target, so that the penalty C means what it does in TS+LR.
        stretch = TLScale(_TARGET, centered_data=True).fit(matrices, tagged)
        stretch.set_params(final_dispersion=stretch.scales_[_TARGET])
        matrices = stretch.fit_transform(matrices, tagged)
        for domain in np.setdiff1d(domains, _TARGET):
            is_source = domains == domain
            shared = np.intersect1d(codes[is_source], labels)
            if len(shared) >= 2:
                pair = (is_source | (domains == _TARGET)) & np.isin(codes, shared)
                rotation = self._rotations(matrices[pair], tagged[pair])[domain]
                matrices[is_source] = rotation @ matrices[is_source] @ rotation.T
        return self._learn(_Training(matrices, codes, domains))

    def _rotations(self, matrices: Floats, tagged: NDArray[Any]) -> dict[str, Floats]:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Convergence not reached")  # max_iter is a budget
            search = TLRotate(_TARGET, tol_step=1e-4, maxiter=self.max_iter)
            return search.fit(matrices, tagged).rotations_


class WeightedMeansMDM(_Peer):
    """Minimum distance to weighted means, MDWM (Kalunga et al. 2018).

    Each class's mean lies on the geodesic from the sources' mean to the target's. A class of
    which the target has no labelled trial keeps the sources' mean, so without labels this is MDM.

    Parameters
    ----------
    domain_tradeoff : float or "auto", default="auto"
        How far the means move, from 0 (the sources') to 1 (the target's); ``domain_tradeoff_``
        has the one in use.
    precomputed : bool, default=False
        Whether X holds covariances.
    """

    __metadata_request__fit: ClassVar = dict.fromkeys(
        ["X_target_labeled", "y_target_labeled"], True
    )

    def __init__(self, domain_tradeoff: float | str = "auto", precomputed: bool = False) -> None:
        self.domain_tradeoff = domain_tradeoff
        self.precomputed = precomputed

    def fit(
        self,
        X: Any,
        y: ArrayLike,
        X_target_labeled: Any = None,
        y_target_labeled: ArrayLike | None = None,
    ) -> Self:
        """Fit on the sources and the target; the arguments are those of TS+MMI-Transfer."""
        sources, codes, labelled, labels = self._read_all(X, y, X_target_labeled, y_target_labeled)
        plain = MDM().fit(sources, codes)
        grid = candidates("domain_tradeoff", self.domain_tradeoff, _TRADEOFFS)
        errors = np.zeros(len(grid))
        if len(grid) > 1:
            for kept, held in folds_within(labels, np.ones(len(labels), dtype=bool)):
                for place, tradeoff in enumerate(grid):
                    model = _moved(plain, labelled[kept], labels[kept], tradeoff)
                    # Its probabilities are far too sure for the log loss.
                    errors[place] += np.sum(model.predict(labelled[held]) != labels[held])
        self.domain_tradeoff_ = grid[int(np.argmin(errors))]
        self.mdm_ = _moved(plain, labelled, labels, self.domain_tradeoff_)
        return self

    def predict_log_proba(self, X: Any) -> Floats:
        """Return the log probability of each class, of shape (n_trials, n_classes)."""
        check_fitted(self, "mdm_")
        return normalise_logs(-(self.mdm_.transform(self._read_new(X)) ** 2))


def _moved(mdm: MDM, labelled: Floats, labels: Indices, tradeoff: float) -> MDM:
    mdm = deepcopy(mdm)
    for code in np.unique(labels):
        matrices = np.concatenate([mdm.covmeans_[[code]], labelled[labels == code]])
        domains = ["source"] + [_TARGET] * (len(matrices) - 1)
        _, tagged = encode_domains(matrices, np.full(len(matrices), code), domains)
        mdm.covmeans_[code] = MDWM(tradeoff, _TARGET).fit(matrices, tagged).covmeans_[0]
    return mdm
