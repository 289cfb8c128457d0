"""Learning from unlabelled trials, by cancelling their drift and sharpening their classes."""

import numpy as np
from scipy.special import softmax

from moabb_mmi._validation import Floats, Indices
from moabb_mmi.transfer.drift import moving_mean
from moabb_mmi.transfer.metric import Metric, unit_spread
from moabb_mmi.transfer.regression import Kernel, Projection, Readout
from moabb_mmi.transfer.sources import Anchor
from moabb_mmi.tsmmi.weights import Singles

_RIDGE = 2.3
_DRIFT_RIDGE = 0.3
# The standard deviation of the class scores, which sets how sure the assigned classes are.
_SHARPNESS = 3.0
_N_ROUNDS = 10
_MOST_ORDER_EFFECT = 0.1
# The least offset of the mean corner that counts as uneven; 75:25 gives this.
_UNEVEN_OFFSET = 0.5
# In standard deviations.
_UNEVEN_EVIDENCE = 4.0
# Real points are not quite Gaussian, so more trials than this prove no more skew.
_MOST_FOR_SKEW = 100


def looks_uneven(points: Floats, anchor: Anchor, reliability: float) -> bool:
    """Tell whether the trials lie towards some classes, by more than their shift explains.

    An excess of a class also leaves the points narrow and skewed in that direction.
    """
    n_trials, n_dims = points.shape
    offset = float(np.linalg.norm(anchor.point))
    least_offset = _UNEVEN_OFFSET * reliability
    is_anchor_precise = anchor.variance**0.5 < least_offset
    if not (is_anchor_precise and offset > least_offset):
        return False
    along = (points - points.mean(axis=0)) @ anchor.point / offset
    variance = along.var() + 1e-30
    skew = np.mean(along**3) / variance**1.5 * np.sqrt(min(n_trials, _MOST_FOR_SKEW) / 6)
    far = offset / np.sqrt(n_dims * (anchor.variance + reliability * (1 - reliability) / n_trials))
    evidence = far - skew - 3 * np.log(variance / reliability)
    return bool(far > 1 and evidence > _UNEVEN_EVIDENCE)


def comes_in_blocks(points: Floats, vectors: Singles) -> bool:
    """Tell whether neighbouring trials agree clearly more in their class than in anything else."""
    in_points = _autocorrelation(points)
    in_vectors = _autocorrelation(vectors)
    return in_points - in_vectors > (_MOST_ORDER_EFFECT + points.size**-0.5) * (1 - in_vectors)


def _autocorrelation(values: np.ndarray) -> float:
    centred = values - values.mean(axis=0)
    return float(np.vdot(centred[1:], centred[:-1]) / (np.vdot(centred, centred) + 1e-30))


def follow_target(
    projection: Projection,
    metric: Metric,
    rows: Floats,
    chosen: Indices,
    classes: tuple[Floats, Floats] | None,
) -> Projection:
    """Add a term that cancels the target's drift and, given the classes, sharpens them.

    ``rows`` are in the order of recording, and the term is learnt from the ``chosen`` ones.
    ``classes`` are the corners and the share of each among these trials.
    """
    points = projection(rows)
    vectors = metric(rows)
    steady = (points - moving_mean(points))[chosen]
    if classes is not None:
        without_drift = (vectors - moving_mean(vectors))[chosen]
        kernel = Kernel(without_drift * unit_spread(without_drift))
        corners, shares = classes
        steady = maximise_information(steady, kernel, corners, shares)
    # A new trial comes without its time, so the correction is learnt from the trial itself.
    scale = unit_spread(vectors)
    kernel = Kernel(vectors[chosen] * scale)
    weights = kernel.solve(steady - points[chosen], _DRIFT_RIDGE)
    return projection.plus(Readout(metric, kernel.regression(weights), scale))


def maximise_information(points: Floats, kernel: Kernel, corners: Floats, shares: Floats) -> Floats:
    """Return centred points, moved to tell the most about the classes assigned to them."""
    is_present = shares > 0
    corners = (corners - shares @ corners)[is_present]
    shares = shares[is_present]
    smoother = kernel.solve(kernel.matrix, _RIDGE)
    # Nothing is known of the directions of classes that are absent.
    known = np.linalg.pinv(corners, rtol=1e-9) @ corners
    moved = points
    for _ in range(_N_ROUNDS):
        targets = _assign(moved, corners, shares) @ corners
        moved = points + smoother @ (targets - points @ known)
    return moved * np.sqrt(np.vdot(points, points) / (np.vdot(moved, moved) + 1e-300))


def _assign(points: Floats, corners: Floats, shares: Floats) -> Floats:
    """Return soft classes in these shares."""
    scores = points @ corners.T
    scores *= _SHARPNESS / (scores.std() + 1e-300)
    for _ in range(_N_ROUNDS):
        scores += np.log(shares / (softmax(scores, axis=1).mean(axis=0) + 1e-300))
    return softmax(scores, axis=1)
