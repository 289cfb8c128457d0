"""Learning from the target's labelled trials, which are weighed against the sources."""

from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from moabb_mmi._validation import Floats, Indices
from moabb_mmi.transfer.class_space import agreement
from moabb_mmi.transfer.metric import Metric, unit_spread
from moabb_mmi.transfer.regression import Kernel, Projection, Readout
from moabb_mmi.transfer.sources import SourceModel

_SOURCE_WEIGHTS = np.linspace(0, 1.5, 16)
_RIDGES = np.geomspace(0.25, 32, 15)
# The Gaussian priors of the sources' weight and of the log ridge.
_WEIGHT_MEAN = 0.8
_WEIGHT_SD = 0.4
_LOG_RIDGE_MEAN = -0.3
_LOG_RIDGE_SD = 1.0
# The target's share in the directions' weights approaches this; it is half at this many trials.
_TARGET_SHARE = 0.75
_HALF_TRIALS = 30
# Differences that are pooled over people are spread more evenly, and need a higher power.
_EXPONENT = 0.3
# The reliability starts as the sources', with the weight of this many trials.
_PRIOR_TRIALS = 10


class Calibration(NamedTuple):
    """What the target's labelled trials teach."""

    projection: Projection
    source_weight: float
    reliability: float
    left_out_points: Floats  # each trial's point when it is left out


def learn_labelled(
    projection: Projection,
    model: SourceModel,
    rows: Floats,
    codes: Indices,
    corners: Floats,
) -> Calibration:
    """Weigh the sources' projection, and add a regression on what it leaves unexplained."""
    n_trials = len(codes)
    points = projection(rows)
    targets = corners[codes] - corners[codes].mean(axis=0)
    # The labels say nothing about the directions of classes that are absent.
    known = np.linalg.svd(targets, full_matrices=False).Vh[: len(np.unique(codes)) - 1].T
    if not known.size:
        return Calibration(projection, 1.0, model.reliability, points)
    centred = (points - points.mean(axis=0)) @ known @ known.T

    def kernel_of(deviations: Floats) -> tuple[Metric, float, Kernel]:
        packing = model.readout.metric.packing
        metric = Metric(packing, deviations, model.sample, aligned=True, exponent=_EXPONENT)
        vectors = metric(rows)
        scale = unit_spread(vectors)
        return metric, scale, Kernel(vectors * scale)

    # The weighing must not see weights of directions that were learnt from these labels.
    _, _, kernel = kernel_of(model.deviations)
    weight, ridge = weigh_sources(centred @ known, targets @ known, kernel)
    residuals = targets - weight * centred
    inverse = kernel.solve(np.eye(n_trials), ridge)
    left_out = targets - inverse @ residuals / np.diag(inverse)[:, None]
    trust = n_trials / (n_trials + _PRIOR_TRIALS)
    _, left_out_reliability = agreement(left_out, targets)
    reliability = trust * left_out_reliability + (1 - trust) * model.reliability

    members = np.eye(len(corners))[codes]
    target_deviations = (members - members.mean(axis=0)).T @ rows
    share = _TARGET_SHARE * n_trials / (n_trials + _HALF_TRIALS)
    metric, scale, kernel = kernel_of(
        np.r_[_with_energy(model.deviations, 1 - share), _with_energy(target_deviations, share)]
    )
    added = Readout(metric, kernel.regression(kernel.solve(residuals, ridge)), scale)
    return Calibration(projection.times(weight).plus(added), weight, reliability, left_out)


def weigh_sources(points: Floats, targets: Floats, kernel: Kernel) -> tuple[float, float]:
    """Return the likely weight and ridge in: targets = weight * points + Gaussian process + noise.

    Both are posterior means, so with few trials the priors decide.
    """
    n_trials, n_dims = targets.shape
    values, vectors = np.linalg.eigh(kernel.matrix)
    residuals = vectors.T @ (targets - _SOURCE_WEIGHTS[:, None, None] * points)
    variances = 1 + np.maximum(values, 0) / _RIDGES[:, None]
    misfit = (residuals**2).sum(axis=2) @ (1 / variances).T
    cost = n_dims * ((n_trials - 1) * np.log(misfit + 1e-9) + np.log(variances).sum(axis=1))
    cost += ((_SOURCE_WEIGHTS[:, None] - _WEIGHT_MEAN) / _WEIGHT_SD) ** 2
    cost += ((np.log(_RIDGES) - _LOG_RIDGE_MEAN) / _LOG_RIDGE_SD) ** 2
    posterior = softmax(-cost / 2)
    ridge = np.exp(posterior.sum(axis=0) @ np.log(_RIDGES))
    return float(posterior.sum(axis=1) @ _SOURCE_WEIGHTS), float(ridge)


def _with_energy(deviations: Floats, energy: float) -> Floats:
    return deviations * np.sqrt(energy / (np.vdot(deviations, deviations) + 1e-30))
