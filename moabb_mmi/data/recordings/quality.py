"""Finds the electrodes of a recording that are noisy, weak, full of mains, clipped or bridged.

Each is judged against the recording's other electrodes, so neither the unit nor the amplifier
matters. MNE's ``find_bad_channels_lof`` and ``compute_bridged_electrodes`` are not used: they flag
some electrode in most sound runs, and the second needs the true unit, which tables lack.
"""

from itertools import pairwise

import numpy as np

from moabb_mmi.data.recordings.recording import Recording

NOISY, WEAK, MAINS = "very noisy", "very weak", "full of mains"
CLIPPED, BRIDGED = "clipped", "bridged"
KINDS = (NOISY, WEAK, MAINS, CLIPPED, BRIDGED)

_BAND = (8, 32)
_MAINS = (50, 60)
_SECONDS_EXAMINED = 60
_FEWEST_CHANNELS = 3
# Amplitudes, as multiples of the median electrode's.
_NOISY, _WEAK, _MORE_MAINS = 6, 1 / 20, 10
_SHARE_CLIPPED = 0.02
# The amplitude between two electrodes, as a share of the usual one between nearest neighbours.
_BRIDGED = 0.05


def faulty_electrodes(recording: Recording) -> dict[str, tuple[str, str]]:
    """Return each faulty electrode's kind of fault, and the one that it is bridged to, or ""."""
    names = [name for name in recording.eeg if name not in recording.unusable]
    seconds = _some_seconds(recording, [recording.names.index(name) for name in names])
    if not seconds.size or recording.sfreq < 2 * _BAND[1]:
        return {}
    faults = {names[row]: (CLIPPED, "") for row in np.flatnonzero(_are_clipped(seconds))}
    if len(names) < _FEWEST_CHANNELS:
        return faults

    size = seconds.shape[-1]
    spectra = np.fft.rfft((seconds - seconds.mean(axis=-1, keepdims=True)) * np.hanning(size))
    frequencies = np.fft.rfftfreq(size, 1 / recording.sfreq)
    in_band = spectra[..., (frequencies >= _BAND[0]) & (frequencies <= _BAND[1])]
    level = _amplitudes(in_band)
    is_mains = np.zeros(len(names), bool)
    for line in _MAINS:
        at_line = _amplitudes(spectra[..., np.abs(frequencies - line) <= 1.5])
        is_mains |= (at_line > _MORE_MAINS * np.median(at_line)) & (at_line > level)
    usual = np.median(level)
    signs = {NOISY: level > _NOISY * usual, WEAK: level < _WEAK * usual, MAINS: is_mains}
    for kind, is_faulty in signs.items():
        for row in np.flatnonzero(is_faulty):
            faults.setdefault(names[row], (kind, ""))
    sound = [row for row, name in enumerate(names) if name not in faults]
    for first, second in _bridges(in_band[sound]):
        faults.setdefault(names[sound[second]], (BRIDGED, names[sound[first]]))
    return faults


def _some_seconds(recording: Recording, rows: list[int]) -> np.ndarray:
    """Return (channels, seconds, samples), spread over the recording and across no gap."""
    edges = recording.edges()
    size = min(round(recording.sfreq), int(np.diff(edges).max()))
    starts = np.concatenate(
        [np.arange(start, end - size + 1, size) for start, end in pairwise(edges)]
    )
    count = min(len(starts), _SECONDS_EXAMINED)
    starts = starts[np.linspace(0, len(starts) - 1, count).astype(int)]
    return recording.data[np.array(rows, int)[:, None, None], starts[:, None] + np.arange(size)]


def _amplitudes(spectra: np.ndarray) -> np.ndarray:
    """Return each channel's amplitude in its median second, which no brief artefact moves."""
    return np.sqrt(np.median(np.sum(np.abs(spectra) ** 2, axis=-1), axis=-1))


def _are_clipped(seconds: np.ndarray) -> np.ndarray:
    """Tell the channels that stay at their highest or lowest value."""
    samples = seconds.reshape(len(seconds), -1)
    highest, lowest = samples.max(axis=1, keepdims=True), samples.min(axis=1, keepdims=True)
    n_at_limits = np.count_nonzero((samples == highest) | (samples == lowest), axis=1)
    return n_at_limits > max(_SHARE_CLIPPED * samples.shape[1], 10)


def _bridges(spectra: np.ndarray) -> list[list[int]]:
    """Return the pairs whose electrical distance, the power of their difference, is tiny."""
    if len(spectra) < _FEWEST_CHANNELS:
        return []
    flat = spectra.reshape(len(spectra), -1)
    products = (flat @ flat.conj().T).real
    distances = np.diag(products)[:, None] + np.diag(products) - 2 * products
    np.fill_diagonal(distances, np.inf)
    usual = np.quantile(distances.min(axis=1), 0.75)
    return np.argwhere(np.triu(distances < _BRIDGED**2 * usual, 1)).tolist()
