"""The leave-one-out estimate of mutual information, and the error bounds that follow from it."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq
from scipy.stats import entropy
from sklearn.utils import check_array

from moabb_mmi import _ckde
from moabb_mmi._blocks import is_exact, stratified_blocks
from moabb_mmi._validation import (
    Floats,
    Indices,
    by_first_appearance,
    check_choice,
    check_finite,
    check_number,
    encode_labels,
)
from moabb_mmi.limits import check_array_size, check_limit

DENSITIES = ("kde", "gaussian")


def column_units(points: Floats) -> tuple[Floats, Floats]:
    """Return a centre and a unit per column that bring it to the order of one.

    The unit of a column that varies by rounding alone is infinite, which turns it into zeros.
    """
    low, high = points.min(axis=0) / 2, points.max(axis=0) / 2
    varies = high - low > 8 * np.finfo(np.float64).eps * np.maximum(-low, high)
    return low + high, np.where(varies, high - low, np.inf)


def estimate_information(
    points: Floats,
    codes: Indices,
    *,
    density: str = "kde",
    batch_size: int | None = None,
    supervised: bool = False,
) -> float:
    """Return the mean objective of validated points; constant columns are ignored."""
    is_exact(len(points), batch_size)
    centre, unit = column_units(points)
    varies = np.isfinite(unit)
    if not varies.any():
        return 0.0
    points = ((points - centre) / unit)[:, varies]
    codes, _ = by_first_appearance(codes)
    order = (
        np.random.default_rng(0).permutation(len(codes)) if batch_size else np.arange(len(codes))
    )
    blocks = stratified_blocks(codes, batch_size, order)
    values = [
        _ckde.Samples(codes[block], points.shape[1], density == "gaussian").information(
            points[block], supervised
        )
        for block in blocks
    ]
    return float(np.average(values, weights=[len(block) for block in blocks]))


def mutual_information(
    Y: ArrayLike, y: ArrayLike, *, density: str = "kde", batch_size: int | None = None
) -> float:
    """Estimate the mutual information between features and class labels, in nats.

    Each sample is scored against class densities of all the others. The estimate never looks
    at the scored sample's own label, so it is biased upwards with many dimensions or few samples.

    Parameters
    ----------
    Y : array-like of shape (n_samples, n_dims) or (n_samples,)
        Features, in any units.
    y : array-like of shape (n_samples,)
        Labels, with at least two samples of each class.
    density : {"kde", "gaussian"}, default="kde"
        Gaussian kernels with Silverman's bandwidths, or one axis-aligned Gaussian per class.
    batch_size : int or None, default=None
        Average the estimate over stratified blocks of this size, in linear time.

    Returns
    -------
    float
        The estimate, which is not negative.
    """
    check_choice("density", density, DENSITIES)
    check_array_size(*np.shape(Y))
    points = check_array(Y, dtype=np.float64, ensure_2d=False, ensure_all_finite=False)
    check_limit("trials", len(points), "Use fewer.")
    check_finite(points)
    _, codes = encode_labels(y, len(points))
    points = points.reshape(len(points), -1)
    return estimate_information(points, codes, density=density, batch_size=batch_size)


def _remaining_bits(information: float, y: ArrayLike) -> tuple[float, int]:
    """Return H(class | features) in bits, and the number of classes."""
    check_number("information", information, least=-1e-9)
    _, codes = encode_labels(y, len(np.asarray(y)))
    counts = np.bincount(codes)
    return max(float(entropy(counts)) - max(information, 0.0), 0.0) / np.log(2), len(counts)


def fano_bound(information: float, y: ArrayLike) -> float:
    """Return Fano's lower bound on the error rate of any classifier.

    It is the least ``p`` with ``H(p) + p log2(n_classes - 1) >= H(class | features)``, in bits.

    Parameters
    ----------
    information : float
        Mutual information in nats, as :func:`mutual_information` gives it. The bound holds for
        the true value, so it inherits the bias of an estimate.
    y : array-like of shape (n_samples,)
        Labels, for the class priors.

    Returns
    -------
    float
        An error rate between 0 and 1.
    """
    remaining, n_classes = _remaining_bits(information, y)

    def excess(error: float) -> float:
        return entropy([error, 1 - error], base=2) + error * np.log2(n_classes - 1) - remaining

    chance = 1 - 1 / n_classes
    return chance if excess(chance) <= 0 else float(brentq(excess, 0, chance))


def hellman_raviv_bound(information: float, y: ArrayLike) -> float:
    """Return Hellman and Raviv's upper bound on the error rate of the best classifier.

    It is ``H(class | features) / 2`` in bits, and at most 1.

    Parameters
    ----------
    information : float
        Mutual information in nats, as for :func:`fano_bound`.
    y : array-like of shape (n_samples,)
        Labels, for the class priors.

    Returns
    -------
    float
        An error rate between 0 and 1.
    """
    return float(min(_remaining_bits(information, y)[0] / 2, 1.0))
