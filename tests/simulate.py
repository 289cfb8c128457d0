"""Small simulated inputs for the tests. They support no claim about accuracy on EEG."""

import mne
import numpy as np

SFREQ = 100.0
NAMES = np.array(["tongue", "feet", "right_hand", "left_hand"])


def trials(n_per_class=16, n_classes=4, n_channels=8, n_times=200, seed=0, contrast=2.0):
    """Mixed noise sources; class c has a stronger 8-30 Hz rhythm in source c."""
    rng = np.random.default_rng(seed)
    codes = rng.permutation(np.repeat(np.arange(n_classes), n_per_class))
    sources = rng.normal(size=(len(codes), max(n_channels, n_classes), n_times))
    sources *= np.exp(0.1 * rng.normal(size=(*sources.shape[:2], 1)))
    sources[np.arange(len(codes)), codes] *= contrast
    mixing = np.eye(n_channels, sources.shape[1])
    mixing += np.random.default_rng(99).normal(size=mixing.shape) / (2 * np.sqrt(n_channels))
    return 10 * mixing @ sources, codes


def epochs(X, sfreq=SFREQ, types="eeg", names=None):
    names = names or [f"E{index}" for index in range(X.shape[1])]
    return mne.EpochsArray(X * 1e-6, mne.create_info(names, sfreq, types), verbose="error")


def blobs(n_per_class=30, n_classes=3, n_features=6, seed=0, distance=3.0):
    rng = np.random.default_rng(seed)
    codes = rng.permutation(np.repeat(np.arange(n_classes), n_per_class))
    X = rng.normal(size=(len(codes), n_features))
    X[np.arange(len(codes)), codes % n_features] += distance
    return X, codes
