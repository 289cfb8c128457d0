"""Filter-bank common spatial patterns, with the paper's log-variance features."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import TransformerMixin

from moabb_mmi._validation import (
    Floats,
    SupervisedEstimator,
    check_count,
    check_fitted,
    encode_labels,
)
from moabb_mmi.covariances import PAPER_BANDS, BandCovariances
from moabb_mmi.geometry import traces, whitener
from moabb_mmi.passband import Passband

# A trial with more than this multiple of the median power would dominate its class's mean.
_LOUD_TRIAL = 30
_LEAST_SHARE = 1e-12


class FilterBankCSP(TransformerMixin, SupervisedEstimator):
    """Spatial filters from both ends of each band's CSP spectrum, and their log variance shares.

    Features come band by band. Within a band, features 2k and 2k + 1 are partners: the k-th
    filters from the two ends. With more than two classes, each band has one such set for each
    class against the rest. X has any form that :class:`BandCovariances` takes.

    Parameters
    ----------
    n_pairs : int, default=3
        Filters from each end. With too few independent channels, all their filters are used.
    bands : sequence of (low, high), default=((8, 12), (12, 16), (16, 22), (22, 30))
        In Hz.
    sfreq : float or None, default=None
        The sampling rate in Hz, which an array of time series needs.
    estimator : {"oas", "scm"}, default="oas"
        Oracle approximating shrinkage, or the plain sample covariance.
    precomputed : bool, default=False
        Whether X holds covariances.
    pairs_only : bool, default=False
        Drop the middle filter of three or five channels, which has no partner.
    decimals : int or None, default=None
        Round the features. MMI training can amplify differences in the last bits, so the decoders
        round to 5 decimals, and volts and microvolts train the same model.
    check_input : bool, default=True
        False takes the output of a :class:`BandCovariances` as it is. The decoders set this, so
        that trials are checked once and not at each level.
    passband : (fmin, fmax) or None, default=None
        The band in Hz that the trials were filtered to, with None for an open side. If it leaves
        out a part of 8-30 Hz, the default bands are fitted into it.

    Attributes
    ----------
    filters_ : ndarray of shape (n_bands, n_filters, n_channels)
        Weights that turn channels into components.
    patterns_ : ndarray of shape (n_bands, n_filters, n_channels)
        How each component projects to the channels.
    partners_ : ndarray of shape (n_bands * n_filters,)
        Each feature's partner, or itself if it has none.
    targets_ : ndarray of shape (n_sets,)
        For each set of filters, the class in which the even ones have the most variance.
    covariances_ : BandCovariances or None
        The fitted first stage, unless ``check_input`` is False.

    References
    ----------
    O. Özdenizci and D. Erdoğmuş, "Information theoretic feature transformation learning for
    brain interfaces", IEEE Trans. Biomed. Eng., 2019, doi:10.1109/TBME.2019.2908099.
    """

    passband: Passband | None = None  # models saved up to 0.3.0 have none

    def __init__(
        self,
        n_pairs: int = 3,
        bands: ArrayLike = PAPER_BANDS,
        sfreq: float | None = None,
        estimator: str = "oas",
        precomputed: bool = False,
        pairs_only: bool = False,
        decimals: int | None = None,
        check_input: bool = True,
        passband: Passband | None = None,
    ) -> None:
        self.n_pairs = n_pairs
        self.bands = bands
        self.sfreq = sfreq
        self.estimator = estimator
        self.precomputed = precomputed
        self.pairs_only = pairs_only
        self.decimals = decimals
        self.check_input = check_input
        self.passband = passband

    def fit(self, X: Any, y: ArrayLike) -> Self:
        """Learn the filters from labelled trials."""
        self._fit(X, y)
        return self

    def fit_transform(self, X: Any, y: ArrayLike | None = None) -> Floats:
        """Learn the filters and return the features, with one pass over the time series."""
        return self._features(self._fit(X, y))

    def transform(self, X: Any) -> Floats:
        """Return features of shape (n_trials, n_bands * n_filters)."""
        check_fitted(self, "filters_")
        return self._features(X if self.covariances_ is None else self.covariances_.transform(X))

    def _fit(self, X: Any, y: ArrayLike | None) -> Floats:
        check_count("n_pairs", self.n_pairs)
        first_stage = BandCovariances(
            self.bands, self.sfreq, self.estimator, self.precomputed, self.passband
        )
        self.covariances_ = first_stage if self.check_input else None
        matrices = first_stage.fit_transform(X) if self.check_input else X
        self.classes_, codes = encode_labels(y, len(matrices))
        means = class_means(matrices, codes)
        # Ordered by power, so that the classes' names have no effect on the features.
        order = np.argsort(-traces(means).sum(axis=1), kind="stable")
        targets = order[:1] if len(order) == 2 else order
        self.targets_ = self.classes_[targets]
        spectra = []
        for band in range(matrices.shape[1]):
            for target in targets:
                rest = means[order[order != target], band].mean(axis=0)
                spectra.append(spatial_filters(means[target, band], rest))
        size = self._set_size(min(len(filters) for filters, _ in spectra))
        ends = [-1 - index // 2 if index % 2 == 0 else index // 2 for index in range(size)]
        shape = (matrices.shape[1], -1, matrices.shape[2])
        self.filters_ = np.array([filters[ends] for filters, _ in spectra]).reshape(shape)
        self.patterns_ = np.array([patterns[ends] for _, patterns in spectra]).reshape(shape)
        within_set = np.minimum(np.arange(size) ^ 1, size - 1)
        self.partners_ = (size * np.arange(len(spectra))[:, None] + within_set).ravel()
        return matrices

    def _set_size(self, rank: int) -> int:
        if rank < 2:
            raise ValueError(
                f"CSP compares the variances of at least two independent channels, but a band of "
                f"the data has {rank}. Add channels, and check for flat or duplicated ones."
            )
        return min(2 * self.n_pairs, rank - rank % 2 if self.pairs_only else rank)

    def _features(self, matrices: Floats) -> Floats:
        variances = np.einsum("tbfc,bfc->tbf", self.filters_ @ matrices, self.filters_)
        variances = variances.reshape(len(matrices), len(self.filters_) * len(self.targets_), -1)
        floor = _LEAST_SHARE * variances.max(axis=2, keepdims=True)
        variances = np.where(floor > 0, np.maximum(variances, floor), 1.0)
        features = np.log(variances / variances.sum(axis=2, keepdims=True))
        features = features.reshape(len(matrices), -1)
        return features if self.decimals is None else features.round(self.decimals)

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> NDArray[Any]:
        """Return names such as ``8-12Hz_csp0``, or ``band0_csp0`` if the bands arrived split."""
        check_fitted(self, "filters_")
        n_bands, n_filters, _ = self.filters_.shape
        if self.covariances_ and self.covariances_.bands_:
            bands = [f"{low:g}-{high:g}Hz" for low, high in self.covariances_.bands_]
        else:
            bands = [f"band{index}" for index in range(n_bands)]
        return np.array(
            [f"{band}_csp{n}" for band in bands for n in range(n_filters)], dtype=object
        )


def class_means(matrices: Floats, codes: NDArray[np.intp]) -> Floats:
    """Average each class's covariances, with very loud trials scaled to the median power."""
    power = traces(matrices).reshape(len(matrices), -1).sum(axis=1)
    typical = np.median(power[power > 0])
    weights = typical / np.where(power / _LOUD_TRIAL > typical, power, typical)
    members = codes == np.arange(codes.max() + 1)[:, None]
    return np.tensordot(members * weights / members.sum(axis=1, keepdims=True), matrices, 1)


def spatial_filters(target: Floats, rest: Floats) -> tuple[Floats, Floats]:
    """Return all CSP filters and patterns as rows, by rising share of the target's variance."""
    white = whitener(target + rest)
    filters = np.linalg.eigh(white @ target @ white.T).eigenvectors.T @ white
    patterns = filters @ (target + rest)
    signs = np.sign(np.take_along_axis(patterns, np.abs(patterns).argmax(axis=1)[:, None], axis=1))
    return signs * filters, signs * patterns
