"""The few spatial components on which fine views are affordable, chosen without labels."""

import numpy as np

from moabb_mmi._validation import Floats
from moabb_mmi.geometry import mean_shape, signal_subspace, traces, unit_trace
from moabb_mmi.tsmmi.tangent import reference_whiteners, tangent_map

N_SOURCES = 12
# The sources are sought among the strongest principal components: one for every few trials.
_TRIALS_PER_CANDIDATE = 6
_FEWEST_CANDIDATES, _MOST_CANDIDATES = 24, 48
# Weak directions help once there are trials to learn them from, so the noise fades with those.
_NOISE_IN_TRIALS = 10
_MOST_NOISE = 0.3


def noise_floor(mean: Floats, n_trials: int) -> Floats:
    """Return the white noise that mutes the weak directions of mean covariances, (..., n, n).

    It is a share of the median eigenvalue, which one loud channel does not move.
    """
    values = np.linalg.eigvalsh(mean)
    level = np.maximum(np.median(values, axis=-1), 1e-12 * values.max())
    share = min(_NOISE_IN_TRIALS / n_trials, _MOST_NOISE)
    return share * level[..., None, None] * np.eye(mean.shape[-1])


def varying_sources(covariances: Floats) -> Floats:
    """Return orthonormal filters that span the sources whose log power varies most over trials.

    Rhythms wax and wane, while sensor noise is steady. The strongest components alone would miss
    a focal rhythm. ``covariances`` is (trials, channels, channels).
    """
    mean = mean_shape(covariances)
    basis = signal_subspace(mean)
    count = np.clip(len(covariances) // _TRIALS_PER_CANDIDATE, _FEWEST_CANDIDATES, _MOST_CANDIDATES)
    strongest = basis @ np.linalg.eigh(basis.T @ mean @ basis).eigenvectors[:, ::-1][:, :count]
    if strongest.shape[1] <= N_SOURCES:
        return strongest.T.copy()
    reduced, mean = strongest.T @ covariances @ strongest, strongest.T @ mean @ strongest
    noise = noise_floor(mean, len(covariances))
    power = traces(np.linalg.inv(mean + noise) @ reduced) / len(mean)
    reduced = (reduced + power[:, None, None] * noise)[:, None]
    whitener = reference_whiteners(reduced)
    shapes = tangent_map(reduced, whitener)[0][:, 0]
    # Every trial has the same say, so that a few artefacts do not take the places.
    variation = unit_trace(shapes @ shapes).mean(axis=0)
    filters = strongest @ whitener[0].T @ np.linalg.eigh(variation).eigenvectors[:, ::-1]
    return np.linalg.qr(filters[:, :N_SOURCES]).Q.T.copy()
