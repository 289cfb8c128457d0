"""The few spatial components on which fine views are affordable, chosen without labels."""

import numpy as np

from moabb_mmi._validation import Floats
from moabb_mmi.geometry import mean_shape, signal_subspace, traces, unit_trace
from moabb_mmi.tsmmi.tangent import noise_floor, reference_whiteners, tangent_map

N_COMPONENTS = 12
# They are sought among the strongest principal components: one for every few trials.
_TRIALS_PER_CANDIDATE = 6
_FEWEST_CANDIDATES, _MOST_CANDIDATES = 24, 48


def varying_components(covariances: Floats) -> Floats:
    """Return orthonormal filters that span the components whose log power varies most over trials.

    Rhythms wax and wane, while sensor noise is steady. The strongest components alone would miss
    a focal rhythm. ``covariances`` is (trials, channels, channels).
    """
    mean = mean_shape(covariances)
    basis = signal_subspace(mean)
    count = np.clip(len(covariances) // _TRIALS_PER_CANDIDATE, _FEWEST_CANDIDATES, _MOST_CANDIDATES)
    strongest = basis @ np.linalg.eigh(basis.T @ mean @ basis).eigenvectors[:, ::-1][:, :count]
    if strongest.shape[1] <= N_COMPONENTS:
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
    return np.linalg.qr(filters[:, :N_COMPONENTS]).Q.T.copy()
