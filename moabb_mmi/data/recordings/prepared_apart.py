"""Signs that each class of a session was standardised or cleaned on its own.

Either step writes the label into the signals, and a decoder reads it there. Filtering would hide
both signs, so they are sought in the signals as the files hold them.
"""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy import stats

from moabb_mmi._validation import Floats

_CONSEQUENCE = (
    "That writes the labels into the signals, so a decoder can score highly without any imagery."
)
EQUAL_VARIANCES = (
    "The classes have the same variance, far more exactly than chance allows, so each class (or "
    f"its file) seems to have been standardised on its own. {_CONSEQUENCE} Save the trials without "
    "that step, or standardise all classes together, and run again."
)
LOWER_RANK = (
    "The trials of a class have a lower rank than all trials together, so each class (or its file) "
    "seems to have been cleaned on its own, as by ICA, PCA or interpolating channels. "
    f"{_CONSEQUENCE} Remove the same components from all classes, and run again."
)

# Variances count as equal if chance would bring them as close less often than this.
_CHANCE = 1e-3
# With many channels that test trusts its model too much, so F must also be below this.
_LARGEST_F = 0.1
# If the trials' own variances differ by less than this share, each trial was standardised.
_LEAST_SPREAD = 1e-6

# Each half of a class needs two trials, and more than these add nothing.
_FEWEST_TRIALS, MOST_TRIALS = 4, 40
# Below this share of an average channel's variance, a direction may hold nothing but rounding.
_ROUNDING = 1e-5
# A class lacks such a direction if it also has less than this share of the others' variance in it.
_SHARE_OF_OTHERS = 1e-3


@dataclass(frozen=True)
class Moments:
    """The number of samples of some pieces of signal, and the mean and variance of each channel."""

    sizes: Floats  # (pieces,)
    means: Floats  # (pieces, channels)
    variances: Floats

    @classmethod
    def of(cls, pieces: Iterable[np.ndarray]) -> Self:
        """Describe arrays of the shape (channels, samples)."""
        sizes, means, variances = [], [], []
        for piece in pieces:
            sizes.append(piece.shape[1])
            means.append(piece.mean(axis=1))
            variances.append(piece.var(axis=1))
        return cls(np.array(sizes, dtype=float), np.array(means), np.array(variances))


def have_equal_variances(moments: Moments, labels: np.ndarray, units: Sequence[Hashable]) -> bool:
    """Tell whether the classes' variances agree beyond chance, by channel or as a whole.

    Pieces of the same unit, such as the windows of a trial, count as one.
    """
    classes, codes = np.unique(labels, return_inverse=True)
    unit_codes, distinct = pd.factorize(pd.Series(list(zip(codes, units, strict=True))))
    unit_classes = np.array([code for code, _ in distinct])
    if len(classes) < 2 or np.bincount(unit_classes).min() < 2:
        return False
    unit_sizes = np.bincount(unit_codes, moments.sizes).astype(float)
    class_means = _means_by(codes, moments.means, moments.sizes)[codes]
    by_channel = moments.variances + (moments.means - class_means) ** 2
    as_a_whole = moments.variances + (moments.means - class_means.mean(axis=1)[:, None]) ** 2
    return any(
        _agree_beyond_chance(_means_by(unit_codes, power, moments.sizes), unit_sizes, unit_classes)
        for power in (by_channel, as_a_whole.mean(axis=1, keepdims=True))
    )


def _means_by(codes: np.ndarray, values: Floats, weights: Floats) -> Floats:
    """Return the weighted mean of the rows with each code."""
    sums = np.zeros((codes.max() + 1, values.shape[1]))
    np.add.at(sums, codes, values * weights[:, None])
    return sums / np.bincount(codes, weights)[:, None]


def _agree_beyond_chance(power: Floats, sizes: Floats, classes: np.ndarray) -> bool:
    """Test the lower tail of an analysis of variance of the power, (units, channels)."""
    spread = _spread(power)
    varies = spread > _LEAST_SPREAD * power.mean(axis=0)
    if not varies.any():
        return False
    power, spread, counts = power[:, varies], spread[varies], np.bincount(classes)
    class_power = _means_by(classes, power, sizes)
    deviations = class_power - np.average(class_power, axis=0, weights=counts)
    f_ratio = np.mean(counts @ (deviations / spread) ** 2) / (len(counts) - 1)
    # Channels that vary together count as fewer: Satterthwaite's degrees of freedom.
    steps = np.diff(power, axis=0)
    spectrum = np.linalg.svd(steps / np.linalg.norm(steps, axis=0), compute_uv=False) ** 2
    n_channels = spectrum.sum() ** 2 / np.sum(spectrum**2)
    freedom = n_channels * (len(counts) - 1), n_channels * (len(power) - len(counts))
    return bool(f_ratio < _LARGEST_F and stats.f.cdf(f_ratio, *freedom) < _CHANCE)


def _spread(power: Floats) -> Floats:
    """Estimate the standard deviation from the smaller differences between neighbours.

    That leaves out drift, and jumps between runs, which balanced classes share exactly.
    """
    lower_quartile = stats.halfnorm.ppf(0.25)
    estimates = [
        np.quantile(np.abs(np.diff(power, order, axis=0)), 0.25, axis=0) / np.sqrt(gain)
        for order, gain in ((1, 2), (2, 6))
    ]
    return np.min(estimates, axis=0) / lower_quartile


def has_class_of_lower_rank(classes: Sequence[Sequence[np.ndarray]]) -> bool:
    """Tell whether a class lacks a spatial direction that the others have.

    ``classes`` holds the trials of each, as (channels, samples). The direction is sought in half
    of a class's trials and must be empty in the other half too, since few or short trials leave
    directions empty by themselves.
    """
    if len(classes) < 2 or min(map(len, classes)) < _FEWEST_TRIALS or len(classes[0][0]) < 2:
        return False
    covariances = [np.array([np.cov(trial) for trial in trials]) for trials in classes]
    for place, of_class in enumerate(covariances):
        others = np.concatenate(covariances[:place] + covariances[place + 1 :])
        first_half, second_half = np.array_split(of_class, 2)
        for direction in _emptiest_directions(_typical(first_half), _typical(others)):
            in_class, class_channel = _median_variances(second_half, direction)
            in_others, others_channel = _median_variances(others, direction)
            is_empty = in_class < _ROUNDING * class_channel
            is_filled_in_others = in_others > _ROUNDING * others_channel
            if is_empty and is_filled_in_others and in_class < _SHARE_OF_OTHERS * in_others:
                return True
    return False


def _typical(covariances: Floats) -> Floats:
    """Average covariances with each scaled to a mean variance of 1, so that no artefact decides."""
    sizes = np.einsum("tcc->t", covariances) / covariances.shape[1]
    return np.mean(covariances / np.where(sizes > 0, sizes, 1)[:, None, None], axis=0)


def _median_variances(covariances: Floats, direction: Floats) -> tuple[float, float]:
    """Return the variance of the median trial in a direction, and in its average channel."""
    of_channel = np.einsum("tcc->t", covariances) / covariances.shape[1]
    return float(np.median(covariances @ direction @ direction)), float(np.median(of_channel))


def _emptiest_directions(covariance: Floats, of_others: Floats) -> Iterator[Floats]:
    """Yield the unit vectors in which a covariance is smallest beside that of the others."""
    values, vectors = np.linalg.eigh(covariance + of_others)
    is_filled = values > _ROUNDING**2
    whitening = vectors[:, is_filled] / np.sqrt(values[is_filled])
    shares, rotation = np.linalg.eigh(whitening.T @ covariance @ whitening)
    for direction in (whitening @ rotation[:, shares < 10 * _SHARE_OF_OTHERS]).T:
        yield direction / np.linalg.norm(direction)
