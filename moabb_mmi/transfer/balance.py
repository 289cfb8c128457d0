"""Where the target's classes lie, when its own mean may be a poor centre.

Aligning on the target's mean assumes that its classes come in the sources' proportions. The
shape of its points, and their position before alignment, tell when they do not.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from moabb_mmi._validation import Floats

# Class proportions are drawn as in a session like the sources', and as in any session.
_N_EVEN, _N_ANY = 40, 200
_PRIOR_OF_ANY = 0.35
# Proportions count as uneven if they move the mean corner by this squared distance.
UNEVEN = 0.2
# How far apart the target's classes may be, relative to the sources', and how likely that is.
_GAINS = {0.2: 0.08, 0.6: 0.17, 1.0: 0.48, 1.5: 0.17, 2.3: 0.1}
_LOG_NOISE_DEVIATION = 0.4
# Real points are not quite Gaussian, so their shape counts as this many trials at most.
_MOST_EVIDENCE = 80
_MOST_POINTS = 200
# Shifts have heavy tails: the degrees of freedom of their t distribution.
_FREEDOM = 20
# The probabilities of uneven classes at which alignment may be given up, and at which it is.
_LIKELY, _SURE = 0.55, 0.8


class Anchor(NamedTuple):
    """The mean point of the target without alignment, and the variance that its shift adds."""

    point: Floats
    variance: float

    def combine(self, point: Floats, variance: float) -> Floats:
        """Return the best estimate of the mean point, given another and its variance."""
        return point + (self.point - point) * variance / (variance + self.variance)


class Balance(NamedTuple):
    """The likely mean point and class proportions, and whether alignment would do harm."""

    mean: Floats
    shares: Floats
    is_uneven: bool


def infer_balance(
    points: Floats,
    anchor: Anchor,
    corners: Floats,
    priors: Floats,
    reliability: float,
    rng: np.random.Generator,
) -> Balance:
    """Weigh many possible class proportions by how well they explain the points."""
    n_trials, n_dims = points.shape
    chances = np.r_[np.tile(priors, (_N_EVEN, 1)), rng.dirichlet(0 * priors + 0.5, _N_ANY)]
    shares = rng.multinomial(n_trials, chances) / n_trials
    prior = np.repeat([(1 - _PRIOR_OF_ANY) / _N_EVEN, _PRIOR_OF_ANY / _N_ANY], [_N_EVEN, _N_ANY])
    some = points[rng.permutation(n_trials)[:_MOST_POINTS]]
    some = some - some.mean(axis=0)
    scatter = (some.T @ some + 5 * reliability * np.eye(n_dims)) / (len(some) + 4)
    whitening = np.linalg.inv(np.linalg.cholesky(scatter)).T
    usual = reliability * (1 - reliability)
    least_noise = 0.03 + (1 - reliability) / 4
    log_weights, means = [], []
    for gain, chance in _GAINS.items():
        centres = gain * reliability * corners
        means.append(mean := shares @ centres)
        fit, log_noise = _fit_mixtures(
            some @ whitening, (centres - mean[:, None]) @ whitening, shares, least_noise
        )
        log_noise += np.linalg.slogdet(scatter).logabsdet / n_dims
        spread = anchor.variance + np.exp(log_noise) / n_trials
        distance = ((mean - anchor.point) ** 2).sum(axis=1) / spread
        cost = (_FREEDOM + n_dims) * np.log1p(distance / _FREEDOM) + n_dims * np.log(spread)
        cost += ((log_noise - np.log(usual)) / _LOG_NOISE_DEVIATION) ** 2
        log_weights.append(np.log(chance * prior) + min(n_trials, _MOST_EVIDENCE) * fit - cost / 2)
    weights, places = softmax(log_weights), np.array(means)
    is_skewed = ((shares @ corners) ** 2).sum(axis=1) > UNEVEN
    p_uneven = weights[:, _N_EVEN:][:, is_skewed[_N_EVEN:]].sum()
    # In doubt, alignment is given up only if the decoder errs less without it.
    errors = [np.vdot(weights, ((places - at) ** 2).sum(axis=2)) for at in (0, anchor.point)]
    is_uneven = p_uneven > _SURE or (p_uneven > _LIKELY and errors[1] < 1.5 * errors[0])
    return Balance(np.tensordot(weights, places, 2), weights.sum(axis=0) @ shares, bool(is_uneven))


def _fit_mixtures(
    points: Floats, centres: Floats, shares: Floats, least_noise: float
) -> tuple[Floats, Floats]:
    """Return the mean log density of white points in each Gaussian mixture, and its log noise.

    ``centres`` is (mixtures, classes, dimensions). The noise makes up what the centres lack of
    unit covariance, so that only the skew and the clustering of the points count.
    """
    between, axes = np.linalg.eigh((centres * shares[..., None]).mT @ centres)
    noise = np.maximum(1 - between, least_noise)
    whitening = axes / np.sqrt(noise)[:, None]
    centres = centres @ whitening
    levels = np.log(shares + 1e-300) - np.vecdot(centres, centres) / 2
    scores = centres @ whitening.mT @ points.T + levels[..., None]
    best = scores.max(axis=1)
    # The floor spares the time of subnormal numbers.
    logs = best + np.log(np.exp((scores - best[:, None]).clip(-50)).sum(axis=1))
    lengths = (points.T @ points / len(points) @ whitening * whitening).sum(axis=(1, 2))
    return logs.mean(axis=1) - (lengths + np.log(noise).sum(axis=1)) / 2, np.log(noise).mean(axis=1)
