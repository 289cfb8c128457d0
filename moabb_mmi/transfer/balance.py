"""Where the target's classes lie, when its own mean may be a poor centre.

Aligning on the target's mean assumes that its classes come in the sources' proportions. The
shape of its points, and their position before alignment, tell when they do not.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from moabb_mmi._validation import Floats

_N_DRAWS = 200
# The prior probability that the target's classes come in other proportions than the sources'.
_UNEVEN_PRIOR = 0.2
# Real points are not quite Gaussian, so their shape counts as this many trials at most.
_MOST_EVIDENCE = 40
_MOST_POINTS = 200
# How far apart the target's classes may be, relative to those of the sources.
_GAINS = (0.2, 0.6, 1.0, 1.5)


class Anchor(NamedTuple):
    """The mean point of the target without alignment, and the variance that its shift adds."""

    point: Floats
    variance: float

    def combine(self, point: Floats, variance: float) -> Floats:
        """Return the best estimate of the mean point, given another and its variance."""
        return point + (self.point - point) * variance / (variance + self.variance)


def infer_balance(
    points: Floats,
    anchor: Anchor,
    corners: Floats,
    priors: Floats,
    reliability: float,
    rng: np.random.Generator,
) -> tuple[Floats, float]:
    """Return where the mean of the points belongs, and the probability that classes are uneven."""
    n_trials, n_dims = points.shape
    # Half of the draws are sessions like the sources', and half have any proportions.
    chances = np.r_[np.tile(priors, (_N_DRAWS, 1)), rng.dirichlet(0 * priors + 0.7, _N_DRAWS)]
    shares = rng.multinomial(n_trials, chances) / n_trials
    log_prior = np.log(np.repeat([1 - _UNEVEN_PRIOR, _UNEVEN_PRIOR], _N_DRAWS))
    some = points[rng.permutation(n_trials)[:_MOST_POINTS]]
    centred = some - some.mean(axis=0)
    total = (centred**2).sum() / max(centred.size - n_dims, 1)
    usual = reliability * (1 - reliability)
    log_weights, means = [], []
    for gain in _GAINS:
        centres = gain * reliability * corners
        mean = shares @ centres
        between = (shares @ np.vecdot(centres, centres) - np.vecdot(mean, mean)) / n_dims
        noise = (n_trials * np.maximum(total - between, usual / 4) + 10 * usual) / (n_trials + 10)
        shape = _mean_log_density(centred, centres - mean[:, None], shares, noise)
        # Shifts have heavy tails, so the anchor counts as Student's t with four degrees.
        spread = anchor.variance + noise / n_trials
        distance = ((mean - anchor.point) ** 2).sum(axis=1) / spread
        position = -(4 + n_dims) / 2 * np.log1p(distance / 4) - n_dims / 2 * np.log(spread)
        log_weights.append(log_prior + min(n_trials - 1, _MOST_EVIDENCE) * shape + position)
        means.append(anchor.combine(mean, usual / n_trials))
    weights = softmax(log_weights)
    return np.tensordot(weights, means, 2), float(weights[:, _N_DRAWS:].sum())


def _mean_log_density(points: Floats, centres: Floats, shares: Floats, noise: Floats) -> Floats:
    """Return how well each of many Gaussian mixtures, (mixtures, classes, dimensions), fits."""
    levels = np.log(shares + 1e-300) - np.vecdot(centres, centres) / (2 * noise[:, None])
    scores = (centres / noise[:, None, None]) @ points.T + levels[..., None]
    best = scores.max(axis=1)
    # The floor spares the time of subnormal numbers.
    logs = best + np.log(np.exp((scores - best[:, None]).clip(-50)).sum(axis=1))
    spread = (points**2).sum() / len(points)
    return logs.mean(axis=1) - spread / (2 * noise) - points.shape[1] / 2 * np.log(noise)
