"""A Raw of epochs laid end to end, which filters them in one call."""

from typing import Any, Self

import mne
import numpy as np


class StackedEpochs(mne.io.RawArray):
    """Filters as any Raw with a break between its epochs, but designs the filter only once.

    MNE designs it anew for each epoch, which takes longer than the filtering.
    """

    def __init__(self, data: np.ndarray, info: mne.Info, edges: np.ndarray) -> None:
        super().__init__(data, info, copy=None, verbose="error")
        self._edges, self._length = edges, self.n_times

    def filter(
        self, l_freq: float | None, h_freq: float | None, *args: Any, **options: Any
    ) -> Self:
        """Filter in place. Only the call that MOABB's paradigms make takes the short way."""
        is_usual = {**options, "verbose": None} == {
            "method": "iir",
            "picks": "data",
            "verbose": None,
        }
        is_intact = self.n_times == self._length and len(set(np.diff(self._edges))) == 1
        if args or not (is_usual and is_intact and l_freq and h_freq and l_freq < h_freq):
            return super().filter(l_freq, h_freq, *args, **options)
        rows, span = mne.pick_types(self.info, eeg=True, exclude=()), slice(*self._edges[[0, -1]])
        epochs = self._data[rows, span].reshape(len(rows) * (len(self._edges) - 1), -1)
        filtered = mne.filter.filter_data(
            epochs, self.info["sfreq"], l_freq, h_freq, method="iir", copy=False, verbose="error"
        )
        self._data[rows, span] = filtered.reshape(len(rows), -1)
        with self.info._unlock():
            self.info["highpass"] = max(self.info["highpass"], float(l_freq))
            self.info["lowpass"] = min(self.info["lowpass"], float(h_freq))
        return self
