"""A Raw of epochs laid end to end, which filters them in one call."""

from typing import Any, Self

import mne
import numpy as np

# How MOABB's paradigms call ``filter``.
_USUAL_OPTIONS = {"method": "iir", "picks": "data"}


class StackedEpochs(mne.io.RawArray):
    """Filters as any Raw with a break between its epochs, but designs the filter only once.

    MNE designs it anew for each epoch, which takes longer than the filtering.
    """

    info: mne.Info

    def __init__(self, data: np.ndarray, info: mne.Info, edges: np.ndarray) -> None:
        super().__init__(data, info, copy=None, verbose="error")
        self._edges, self._length = edges, self.n_times

    def filter(
        self, l_freq: float | None, h_freq: float | None, *args: Any, **options: Any
    ) -> Self:
        """Filter in place. Only the call that MOABB's paradigms make takes the short way."""
        chosen = {name: value for name, value in options.items() if name != "verbose"}
        is_usual = not args and chosen == _USUAL_OPTIONS
        is_band = l_freq and h_freq and l_freq < h_freq
        is_intact = self.n_times == self._length and len(set(np.diff(self._edges))) == 1
        if not (is_usual and is_band and is_intact):
            return super().filter(l_freq, h_freq, *args, **options)

        rows = mne.pick_types(self.info, eeg=True, exclude=())
        span = slice(self._edges[0], self._edges[-1])
        signals, _ = self[rows, span]
        epochs = signals.reshape(-1, self._edges[1] - self._edges[0])
        filtered = mne.filter.filter_data(
            epochs, self.info["sfreq"], l_freq, h_freq, method="iir", copy=False, verbose="error"
        )
        self[rows, span] = filtered.reshape(signals.shape)
        # Only MNE's own filtering may record the band in an Info, so it filters a blank epoch.
        blank = np.zeros((len(self.ch_names), epochs.shape[1]))
        stand_in = mne.io.RawArray(blank, self.info, verbose="error")
        self.info = stand_in.filter(l_freq, h_freq, verbose="error", **_USUAL_OPTIONS).info
        return self
