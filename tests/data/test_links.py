"""Trials that share samples or are copies are linked, and no others. The data are simulated."""

import numpy as np
from simulate import SFREQ, trials

from moabb_mmi.data.links import linked_pairs


def test_shifted_noisy_copies_are_linked_to_their_originals_alone():
    X, _ = trials(8, n_times=330)
    copies = X[..., 30:] + np.random.default_rng(1).normal(0, 3, X[..., 30:].shape)
    pairs = linked_pairs(np.concatenate([X[..., :300], copies]), SFREQ)
    assert pairs.tolist() == [[row, row + 32] for row in range(32)]
