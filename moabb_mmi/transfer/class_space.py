"""The space in which trials are points and each class is a corner."""

import numpy as np

from moabb_mmi._classifier import normalise_logs
from moabb_mmi._validation import Floats

# Even without a trace of signal, the trials keep their order for ROC-AUC.
LEAST_RELIABILITY = 1e-3
MOST_RELIABILITY = 0.98


def class_corners(priors: Floats) -> Floats:
    """Return a point for each class, (classes, classes - 1), with mean 0 and covariance I."""
    roots = np.sqrt(priors)[:, None]
    # An orthonormal basis whose first vector is the roots; the others are orthogonal to them.
    basis = np.linalg.qr(np.c_[roots, np.eye(len(priors))[:, :-1]]).Q
    return basis[:, 1:] / roots


def agreement(points: Floats, targets: Floats) -> tuple[float, float]:
    """Return the factor that best maps points onto their corners, and the variance it explains."""
    energy = max(float(np.vdot(points, points)), 1e-300)
    cosine = np.vdot(points, targets) / np.sqrt(energy * np.vdot(targets, targets) + 1e-300)
    # Two chance successes are no proof of a perfect decoder.
    explained = max(cosine, 0) ** 2 * len(points) / (len(points) + 2)
    reliability = float(np.clip(explained, LEAST_RELIABILITY, MOST_RELIABILITY))
    factor = np.sqrt(reliability * points.size / energy) if energy > 1e-20 else 0.0
    return factor, reliability


def log_posteriors(points: Floats, corners: Floats, priors: Floats, reliability: float) -> Floats:
    """Return log p(class | point), where least-squares points explain this share of variance.

    With a share r, a class's points have the mean r * corner and the variance r (1 - r).
    """
    evidence = points @ corners.T - reliability * np.vecdot(corners, corners) / 2
    return normalise_logs(evidence / (1 - reliability) + np.log(priors))
