"""pyRiemann's transfer methods, as estimators to which MOABB routes the target's trials.

Target trials reach a step untransformed, so each estimator computes its own covariances. Each
requests only the target data that it uses.
"""

import warnings
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pyriemann.classification import MDM
from pyriemann.estimation import Covariances
from pyriemann.geometry.mean import mean_riemann
from pyriemann.preprocessing import Whitening
from pyriemann.tangentspace import TangentSpace
from pyriemann.transfer import MDWM, TLCenter, TLRotate, TLScale, encode_domains
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

from moabb_mmi._classifier import LogProbabilityClassifier, normalise_logs
from moabb_mmi._validation import Floats, Indices, check_finite, check_fitted
from moabb_mmi.transfer._inputs import (
    count_trials,
    encode_source_labels,
    encode_target_labels,
    number_recordings,
)
from moabb_mmi.trials import Layout, as_epochs, read_trials

__all__ = ["ProcrustesTangentLR", "RecentredTangentLR", "WeightedMeansMDM"]

_TARGET = "target"


class _Peer(LogProbabilityClassifier):
    """Reads trials as covariances with oracle approximating shrinkage, as MOABB's TS+LR does."""

    precomputed: bool
    _layout: Layout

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
        return self._covariances(trials), codes, self._read(X_target), labels

    def _read(self, X: Any) -> Floats:
        if not count_trials(X):
            return np.empty((0, self._layout.n_channels, self._layout.n_channels))
        if self._layout.ch_names is None and (epochs := as_epochs(X)) is not None:
            X = epochs.get_data(picks="data")
        return self._covariances(read_trials(X, None, self.precomputed, self._layout)[0])

    def _covariances(self, trials: NDArray[Any]) -> Floats:
        check_finite(trials)
        if self.precomputed:
            return trials[:, 0]
        return Covariances("oas").transform(np.asarray(trials.reshape(trials.shape[:3]), float))


class _CentringPeer(_Peer):
    """Centres every recording on its Riemannian mean, before TS+LR."""

    def __init__(self, C: float = 1.0, precomputed: bool = False) -> None:
        self.C = C
        self.precomputed = precomputed

    def _centre(self, sources: Floats, domains: NDArray[Any], target: Floats) -> Floats:
        """Return the centred sources. Without a target, new trials are centred on their means."""
        _, tagged = encode_domains(sources, np.zeros(len(sources), int), domains)
        centred = TLCenter(_TARGET).fit_transform(sources, tagged)
        if len(target) < 2:  # one trial would be its own mean
            target = np.array([mean_riemann(sources[domains == d]) for d in np.unique(domains)])
        self._whitening = Whitening(metric="riemann").fit(target)
        return centred

    def _align(self, matrices: Floats) -> Floats:
        return self._whitening.transform(matrices) if len(matrices) else matrices

    def _learn(self, matrices: Floats, codes: Indices) -> Self:
        self.pipeline_ = make_pipeline(TangentSpace(), LogisticRegression(C=self.C, max_iter=1000))
        self.pipeline_.fit(matrices, codes)
        return self

    def predict_log_proba(self, X: Any) -> Floats:
        """Return the log probability of each class, of shape (n_trials, n_classes)."""
        check_fitted(self, "pipeline_")
        scores = self.pipeline_.decision_function(self._align(self._read(X)))
        return normalise_logs(np.c_[np.zeros(len(scores)), scores] if scores.ndim == 1 else scores)


class RecentredTangentLR(_CentringPeer):
    """TS+LR with each recording centred on its own mean (Zanini et al. 2018).

    The target's mean comes from all its trials, and its labelled ones join the training set.
    Without target data, new trials are centred on the mean of the sources' means.

    Parameters
    ----------
    C : float, default=1.0
        The inverse penalty of the logistic regression.
    precomputed : bool, default=False
        Whether X holds covariances.
    """

    __metadata_request__fit: ClassVar = dict.fromkeys(
        ["subjects", "X_target_unlabeled", "X_target_labeled", "y_target_labeled"], True
    )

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
        sources, codes, labelled, labels = self._read_all(X, y, X_target_labeled, y_target_labeled)
        unlabelled = self._read(X_target_unlabeled)
        domains = number_recordings(subjects, len(sources)).astype(str)
        centred = self._centre(sources, domains, np.concatenate([labelled, unlabelled]))
        return self._learn(np.concatenate([centred, self._align(labelled)]), np.r_[codes, labels])


class ProcrustesTangentLR(_CentringPeer):
    """Riemannian Procrustes analysis (Rodrigues et al. 2019), then TS+LR.

    Each recording is centred and stretched, and each source is rotated so that its class means
    meet the target's. That needs labels: without them this is :class:`RecentredTangentLR` with no
    target data. A source that shares fewer than two classes with the target is not rotated.

    Parameters
    ----------
    C : float, default=1.0
        The inverse penalty of the logistic regression.
    precomputed : bool, default=False
        Whether X holds covariances.
    max_iter : int, default=100
        The most steps in the search for each rotation. pyRiemann's 10,000 can take minutes.
    """

    __metadata_request__fit: ClassVar = dict.fromkeys(
        ["subjects", "X_target_labeled", "y_target_labeled"], True
    )

    def __init__(self, C: float = 1.0, precomputed: bool = False, max_iter: int = 100) -> None:
        super().__init__(C, precomputed)
        self.max_iter = max_iter

    def fit(
        self,
        X: Any,
        y: ArrayLike,
        subjects: ArrayLike | None = None,
        X_target_labeled: Any = None,
        y_target_labeled: ArrayLike | None = None,
    ) -> Self:
        """Fit on the sources and the target; the arguments are those of TS+MMI-Transfer."""
        sources, codes, labelled, labels = self._read_all(X, y, X_target_labeled, y_target_labeled)
        domains = number_recordings(subjects, len(sources)).astype(str)
        matrices = np.concatenate([self._centre(sources, domains, labelled), self._align(labelled)])
        codes, domains = np.r_[codes, labels], np.r_[domains, np.full(len(labels), _TARGET)]
        if len(labels) < 2:
            return self._learn(matrices, codes)
        _, tagged = encode_domains(matrices, codes, domains)
        # The spread stays that of the target, so that the penalty C means what it does in TS+LR.
        stretch = TLScale(_TARGET, centered_data=True).fit(matrices, tagged)
        stretch.set_params(final_dispersion=stretch.scales_[_TARGET])
        matrices = stretch.fit_transform(matrices, tagged)
        for domain in np.unique(domains[: len(sources)]):
            own = domains == domain
            shared = np.intersect1d(codes[own], labels)
            if len(shared) >= 2:
                pair = (own | (domains == _TARGET)) & np.isin(codes, shared)
                rotation = self._rotations(matrices[pair], tagged[pair])[domain]
                matrices[own] = rotation @ matrices[own] @ rotation.T
        return self._learn(matrices, codes)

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
    domain_tradeoff : float, default=0.5
        How far the means move, from 0 (the sources') to 1 (the target's).
    precomputed : bool, default=False
        Whether X holds covariances.
    """

    __metadata_request__fit: ClassVar = dict.fromkeys(
        ["X_target_labeled", "y_target_labeled"], True
    )

    def __init__(self, domain_tradeoff: float = 0.5, precomputed: bool = False) -> None:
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
        self.mdm_ = MDM().fit(sources, codes)
        for code in np.unique(labels):
            matrices = np.concatenate([self.mdm_.covmeans_[[code]], labelled[labels == code]])
            domains = ["source"] + [_TARGET] * (len(matrices) - 1)
            pair = encode_domains(matrices, np.full(len(matrices), code), domains)
            self.mdm_.covmeans_[code] = MDWM(self.domain_tradeoff, _TARGET).fit(*pair).covmeans_[0]
        return self

    def predict_log_proba(self, X: Any) -> Floats:
        """Return the log probability of each class, of shape (n_trials, n_classes)."""
        check_fitted(self, "mdm_")
        return normalise_logs(-(self.mdm_.transform(self._read(X)) ** 2))
