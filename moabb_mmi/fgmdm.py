"""pyRiemann's FgMDM, computed without a matrix of features by features."""

from collections.abc import Callable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pyriemann.classification import MDM
from pyriemann.geometry.mean import mean_riemann
from pyriemann.geometry.tangentspace import tangent_space, unupper
from scipy import linalg
from scipy.special import softmax
from sklearn.base import ClassifierMixin, TransformerMixin
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.preprocessing import StandardScaler
from sklearn.utils.multiclass import check_classification_targets

from moabb_mmi._validation import (
    Floats,
    Indices,
    SupervisedEstimator,
    check_finite,
    check_fitted,
    name_some,
)
from moabb_mmi.geometry import is_symmetric, map_eigenvalues
from moabb_mmi.names import counted

# pyRiemann projects with NumPy's pseudo-inverse of the coefficients' Gram matrix, which drops
# eigenvalues below this share of the largest.
_RANK_TOLERANCE = 1e-15
# Two trials have a shrinkage of zero, which rounding turns into a tiny number of either sign.
_LEAST_SHRINKAGE = 1e-10


class FastFgMDM(ClassifierMixin, TransformerMixin, SupervisedEstimator):
    """Minimum distance to the mean after geodesic filtering, as ``pyriemann.classification.FgMDM``.

    It gives the distances and probabilities of pyRiemann's estimator with its default parameters.
    X holds covariances of shape (trials, channels, channels). They are mapped to the tangent space
    at their Riemannian mean, projected onto the directions of a linear discriminant with
    Ledoit-Wolf shrinkage, mapped back, and given the class of the nearest Riemannian mean.

    The discriminant's covariance has a row for each pair of channels, but it is a diagonal matrix
    plus one whose rank is at most the number of trials. Woodbury's identity therefore reduces it
    to a system with a row for each trial, which saves most of the time and memory with many
    channels.

    Parameters
    ----------
    mean : callable, optional
        Computes the Riemannian mean of the training trials. The default is pyRiemann's. A
        benchmark gives one that it shares among its pipelines.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The labels.
    reference_ : ndarray of shape (n_channels, n_channels)
        The Riemannian mean of the training trials.
    directions_ : ndarray of shape (n_directions, n_channels * (n_channels + 1) / 2)
        An orthonormal basis of the tangent vectors that the filter keeps.

    Notes
    -----
    Rounding errors decide pyRiemann's result if no class has more than two trials, because nothing
    is shrunk and the covariance is singular. This estimator then uses its pseudo-inverse.

    References
    ----------
    A. Barachant, S. Bonnet, M. Congedo and C. Jutten, Multiclass brain-computer interface
    classification by Riemannian geometry, IEEE Trans. Biomed. Eng., 2012,
    doi:10.1109/TBME.2011.2172210.
    """

    def __init__(self, mean: Callable[[Floats], Floats] | None = None) -> None:
        self.mean = mean

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Learn the filter, and the mean of each class after it."""
        matrices = _read_covariances(X)
        self.classes_, codes = _encode(y, len(matrices))
        self.reference_ = (self.mean or mean_riemann)(matrices)
        vectors = tangent_space(matrices, self.reference_)
        self.directions_ = _row_space(_discriminant(vectors, codes))
        points = vectors @ self.directions_.T
        if self._is_on_one_geodesic():
            self._centres = np.array([points[codes == code].mean() for code in np.unique(codes)])
        else:
            self._mdm = MDM().fit(self._filtered(points), codes)
        return self

    def transform(self, X: ArrayLike) -> Floats:
        """Return each filtered trial's distance to each class, of shape (n_trials, n_classes)."""
        check_fitted(self, "directions_")
        matrices = _read_covariances(X)
        if matrices.shape[1] != len(self.reference_):
            raise ValueError(
                f"X has {matrices.shape[1]} channels, but FastFgMDM was fitted on "
                f"{len(self.reference_)}. Prepare both in the same way, or fit again."
            )
        points = tangent_space(matrices, self.reference_) @ self.directions_.T
        if self._is_on_one_geodesic():
            return np.abs(points - self._centres)
        return self._mdm.transform(self._filtered(points))

    # There is no decision_function, so ROC-AUC comes from the probabilities as it does for
    # pyRiemann's estimator, with the same ties.
    def predict_proba(self, X: ArrayLike) -> Floats:
        """Return the softmax of the negative squared distances, of shape (n_trials, n_classes)."""
        return softmax(-(np.asarray(self.transform(X)) ** 2), axis=1)

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        """Return the nearest class of each trial."""
        nearest = np.asarray(self.transform(X)).argmin(axis=1)
        return self.classes_[nearest]

    def _is_on_one_geodesic(self) -> bool:
        """Along one direction, as for two classes, means and distances are those of numbers."""
        return len(self.directions_) == 1

    def _filtered(self, points: Floats) -> Floats:
        """Return the points as covariances, left whitened since that changes no distance."""
        return map_eigenvalues(unupper(points @ self.directions_), np.exp)


def _read_covariances(X: ArrayLike) -> Floats:
    matrices = np.asarray(X)
    is_square = matrices.ndim == 3 and matrices.shape[1] == matrices.shape[2]
    if not (is_square and matrices.size and matrices.dtype.kind in "fiu"):
        raise ValueError(
            "FastFgMDM takes real covariances of shape (trials, channels, channels), not "
            f"{matrices.dtype} of shape {matrices.shape}. Put pyRiemann's Covariances before it."
        )
    check_finite(matrices)
    matrices = matrices.astype(np.float64, copy=False)
    is_sound = is_symmetric(matrices) & [_is_positive_definite(matrix) for matrix in matrices]
    if not is_sound.all():
        raise ValueError(
            f"The matrix of trial {name_some(np.flatnonzero(~is_sound))} (counting from 0) is not "
            'symmetric and positive definite. Use Covariances("oas"), and drop flat trials.'
        )
    return matrices


def _is_positive_definite(matrix: Floats) -> bool:
    try:
        np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        return False
    return True


def _encode(y: ArrayLike, n_trials: int) -> tuple[NDArray[Any], Indices]:
    """Return the classes and each trial's index into them. A class may have a single trial."""
    labels = np.asarray(y)
    if labels.shape != (n_trials,):
        raise ValueError(
            f"X has {n_trials} trials but y has shape {labels.shape}. Give one label per trial."
        )
    check_classification_targets(labels)
    classes, codes = np.unique(labels, return_inverse=True)
    if not 1 < len(classes) < n_trials:
        raise ValueError(
            f"y has {counted(n_trials, 'trial')} of {name_some(classes)}. Give at least two "
            "classes, and more trials than classes."
        )
    return classes, codes


def _discriminant(vectors: Floats, codes: Indices) -> Floats:
    """Return the ``coef_`` of scikit-learn's discriminant analysis with automatic shrinkage."""
    n_trials, n_features = vectors.shape
    if n_features <= n_trials:
        analysis = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")
        return analysis.fit(vectors, codes).coef_
    means = np.array([vectors[codes == code].mean(axis=0) for code in np.unique(codes)])
    diagonal, factor = _within_class_covariance(vectors, codes)
    coefficients = _solve(diagonal, factor, means)
    if len(means) == 2:
        return coefficients[1:] - coefficients[:1]
    return coefficients


def _within_class_covariance(vectors: Floats, codes: Indices) -> tuple[Floats, Floats]:
    """Return the parts of the shrunk covariance ``diag(diagonal) + factor.T @ factor``.

    As in scikit-learn, each class is standardised, shrunk towards a multiple of the identity,
    scaled back, and weighted by its share of the trials.
    """
    diagonal = np.zeros(vectors.shape[1])
    factor = np.empty_like(vectors)
    for code in np.unique(codes):
        members = codes == code
        scaler = StandardScaler().set_output(transform="default")
        standardised = scaler.fit_transform(vectors[members])
        shrinkage = _ledoit_wolf_shrinkage(standardised)
        diagonal += members.mean() * shrinkage * np.mean(standardised**2) * scaler.scale_**2
        factor[members] = np.sqrt((1 - shrinkage) / len(vectors)) * standardised * scaler.scale_
    return diagonal, factor


def _ledoit_wolf_shrinkage(centred: Floats) -> float:
    """Return Ledoit and Wolf's shrinkage, from the inner products of the trials alone."""
    n_trials, n_features = centred.shape
    gram = centred @ centred.T
    squared_norm = np.sum(gram**2) / n_trials**2  # of the sample covariance
    distance_to_target = squared_norm - (np.trace(gram) / n_trials) ** 2 / n_features
    sampling_error = (np.mean(np.diag(gram) ** 2) - squared_norm) / n_trials
    if sampling_error <= _LEAST_SHRINKAGE * distance_to_target:
        return 0.0
    return float(min(sampling_error / distance_to_target, 1.0))


def _solve(diagonal: Floats, factor: Floats, rows: Floats) -> Floats:
    """Return ``rows`` times the pseudo-inverse of ``diag(diagonal) + factor.T @ factor``."""
    if not diagonal.any():
        inverse = np.linalg.pinv(factor, rtol=np.sqrt(_RANK_TOLERANCE))
        return rows @ inverse @ inverse.T
    # A feature that holds only rounding errors, as beside a flat channel, gets no weight.
    is_live = diagonal > np.finfo(np.float64).eps * diagonal.max()
    scales = np.zeros(len(diagonal))
    scales[is_live] = diagonal[is_live] ** -0.5
    # With the diagonal scaled to one: (I + F'F)^-1 = I - F'(I + FF')^-1 F.
    factor = factor * scales
    rows = rows * scales
    inner = np.eye(len(factor)) + factor @ factor.T
    correction = linalg.solve(inner, factor @ rows.T, assume_a="pos").T @ factor
    return (rows - correction) * scales


def _row_space(matrix: Floats) -> Floats:
    """Return an orthonormal basis of the rows."""
    _, strengths, directions = np.linalg.svd(matrix, full_matrices=False)
    return directions[strengths**2 > _RANK_TOLERANCE * strengths[0] ** 2]
