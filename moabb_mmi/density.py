"""The kernel density classifier that ends each of the paper's methods."""

import warnings
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from moabb_mmi import _ckde
from moabb_mmi._classifier import LogProbabilityClassifier, normalise_logs
from moabb_mmi._validation import (
    Floats,
    NotLearnedWarning,
    check_choice,
    check_features,
    check_fitted,
    class_priors,
    encode_labels,
)
from moabb_mmi.information import DENSITIES, column_units

# In units of the training range; the squares of larger distances would overflow.
_FARTHEST = 1e100


class KDEClassifier(LogProbabilityClassifier):
    """Bayes' rule on a kernel density estimate of each class.

    Kernels are Gaussian, with Silverman's bandwidth for each class and dimension, so the units
    of the features do not matter. Constant features are ignored.

    Parameters
    ----------
    priors : None, "empirical" or array-like of shape (n_classes,), default=None
        Uniform, the training frequencies, or weights in the order of ``classes_``.
    density : {"kde", "gaussian"}, default="kde"
        A kernel on every training sample, or one axis-aligned Gaussian per class.

    Attributes
    ----------
    classes_ : ndarray of shape (n_classes,)
        The sorted labels.
    priors_ : ndarray of shape (n_classes,)
        The priors in use.
    samples_ : ndarray of shape (n_samples, n_features)
        The training samples.
    sample_classes_ : ndarray of shape (n_samples,)
        The index of each sample's class in ``classes_``.
    """

    def __init__(self, priors: ArrayLike | str | None = None, density: str = "kde") -> None:
        self.priors = priors
        self.density = density

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Store features of shape (n_samples, n_features) and their labels."""
        check_choice("density", self.density, DENSITIES)
        features = check_features(self, X, reset=True)
        self.classes_, self.sample_classes_ = encode_labels(y, len(features))
        self.priors_ = class_priors(self.priors, self.sample_classes_)
        self.samples_ = features.copy()
        centre, unit = column_units(features)
        self._varies = np.isfinite(unit)
        self._centre, self._unit = centre[self._varies], unit[self._varies]
        self._points = self._rescale(features)
        if not self._varies.any():
            warnings.warn(
                "Every feature is constant, so KDEClassifier did not learn, and returns its "
                "priors. Check the data and the steps before it.",
                NotLearnedWarning,
                stacklevel=2,
            )
        return self

    def _rescale(self, features: Floats) -> Floats:
        with np.errstate(over="ignore"):
            points = (features[:, self._varies] - self._centre) / self._unit
        return points.clip(-_FARTHEST, _FARTHEST)

    def log_likelihood(self, X: ArrayLike) -> Floats:
        """Return log p(x | class), of shape (n_samples, n_classes)."""
        check_fitted(self, "samples_")
        queries = self._rescale(check_features(self, X, reset=False))
        if not queries.size:
            return np.zeros((len(queries), len(self.classes_)))
        samples = _ckde.Samples(self.sample_classes_, queries.shape[1], self.density == "gaussian")
        return samples.log_densities(self._points, queries) - np.log(self._unit).sum()

    def predict_log_proba(self, X: ArrayLike) -> Floats:
        """Return the log probability of each class, of shape (n_samples, n_classes)."""
        return normalise_logs(self.log_likelihood(X) + np.log(self.priors_))
