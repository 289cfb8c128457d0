"""Reads every accepted form of trials into an array, and holds later input to the same layout."""

import math
import sys
import warnings
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from moabb_mmi._validation import (
    DataWarning,
    Floats,
    Indices,
    check_finite,
    check_number,
    name_some,
)
from moabb_mmi.geometry import is_symmetric, traces
from moabb_mmi.limits import check_array_size, check_limit
from moabb_mmi.names import channel_key

Form = Literal["time series", "filter-bank array", "covariances"]
# In Hz. A number holds for all trials; {"arrays": number} leaves Epochs their own rate.
Rate = float | Mapping[str, float] | None
# Windows whose ends are this close differ by rounding, or by whether tmax is included.
_SAME_SECONDS = 0.05


@dataclass(frozen=True)
class Layout:
    """What trials at prediction must share with the training trials."""

    form: Form
    n_channels: int
    n_bands: int
    sfreq: float | None = None
    ch_names: tuple[str, ...] | None = None
    # Only Epochs state these: seconds after the event, and the filter's edges in Hz.
    window: tuple[float, float] | None = None
    band: tuple[float, float] | None = None


def as_epochs(X: Any) -> Any:
    """Return X as loaded MNE Epochs, or None if it is something else; X is not changed."""
    mne = sys.modules.get("mne")  # whoever has Epochs has imported MNE
    if mne is None or isinstance(X, np.ndarray):
        return None
    if isinstance(X, mne.BaseEpochs):
        with mne.use_log_level("warning"):
            return X if X.preload else X.copy().load_data()
    if isinstance(X, list | tuple) and X and all(isinstance(x, mne.BaseEpochs) for x in X):
        # scikit-learn's splitters cut Epochs into a list of single epochs.
        parts = [as_epochs(part) for part in X]
        if any(part.info["sfreq"] != parts[0].info["sfreq"] for part in parts):
            raise ValueError("The Epochs in the list have different rates. Resample them to one.")
        data = np.concatenate([epochs_to_array(part, parts[0].ch_names) for part in parts])
        info = parts[0].info.copy()
        info["bads"] = sorted({name for part in parts for name in _bad(part, info.ch_names)})
        return mne.EpochsArray(data, info, tmin=parts[0].tmin, proj=False, verbose="error")
    return None


def good_channels(epochs: Any) -> tuple[str, ...]:
    """Return the names of the brain channels that are not marked bad."""
    import mne

    kinds = dict.fromkeys(["eeg", "meg", "csd", "ecog", "seeg", "dbs"], True)
    picks = mne.pick_types(epochs.info, **kinds, ref_meg=False, exclude="bads")
    if not len(picks):
        raise ValueError(
            "The Epochs have no good data channel. Set the type of the EEG channels with "
            "set_channel_types, and check info['bads']."
        )
    return tuple(epochs.ch_names[pick] for pick in picks)


@lru_cache(maxsize=16)
def find_channels(names: tuple[str, ...], among: tuple[str, ...]) -> tuple[int, ...]:
    """Return the position of each name: that of its exact spelling, or else of its electrode."""
    spellings = defaultdict(list)
    for other in among:
        if other not in names:
            spellings[channel_key(other)].append(other)
    matches = {name: [name] if name in among else spellings[channel_key(name)] for name in names}
    missing = [name for name in names if not matches[name]]
    if missing:
        raise ValueError(
            f"The Epochs lack channel {name_some(missing)}. Supply every channel of the training "
            "data, or train on the channels that both have."
        )
    for name, candidates in matches.items():
        rivals = [other for other in names if matches[other] == candidates]
        if len(candidates) > 1 or len(rivals) > 1:
            raise ValueError(
                f"Channel {name_some(rivals)} of the training data cannot be matched one to one "
                f"with {name_some(candidates)} of the Epochs. Rename one to {name!r} exactly."
            )
    return tuple(among.index(matches[name][0]) for name in names)


def epochs_to_array(epochs: Any, names: Sequence[str]) -> Floats:
    """Return these channels of loaded Epochs, in this order."""
    positions = find_channels(tuple(names), tuple(epochs.ch_names))
    data = epochs.get_data(copy=False, verbose="error")
    return data if positions == tuple(range(data.shape[1])) else data[:, positions]


def _bad(epochs: Any, names: Sequence[str]) -> list[str]:
    """Return those of the names whose channel is marked bad."""
    positions = find_channels(tuple(names), tuple(epochs.ch_names))
    bads = [epochs.ch_names.index(name) for name in epochs.info["bads"]]
    return [name for name, position in zip(names, positions, strict=True) if position in bads]


def take_trials(X: Any, indices: Indices) -> Any:
    """Return some of the trials, as Epochs if they are Epochs."""
    epochs = as_epochs(X)
    return (np.asarray(X) if epochs is None else epochs)[indices]


def read_trials(
    X: Any, sfreq: Rate, precomputed: bool, fitted: Layout | None = None
) -> tuple[NDArray[Any], Layout]:
    """Return the trials, without copying an array, and their layout.

    Time series are (trials, channels, times), a filter-bank array is (trials, channels, times,
    bands), and covariances are (trials, bands, channels, channels).
    """
    epochs = as_epochs(X)
    sfreq = _stated_rate(sfreq, is_epochs=epochs is not None)
    if fitted is not None:
        sfreq = fitted.sfreq
    names = None
    if epochs is not None:
        X, sfreq, names = _read_epochs(epochs, sfreq, precomputed, fitted)
    values = _as_numbers(X)
    if precomputed:
        values = _check_covariances(values)
        layout = Layout("covariances", values.shape[2], values.shape[1])
    elif values.ndim == 4:
        _check_time_series(values)
        layout = Layout("filter-bank array", values.shape[1], values.shape[3], sfreq)
    else:
        _check_time_series(values)
        layout = Layout("time series", values.shape[1], 1, sfreq, names)
    if epochs is not None:
        window = (float(epochs.tmin), float(epochs.tmax))
        band = (epochs.info["highpass"], epochs.info["lowpass"])
        layout = replace(layout, window=window, band=band)
    if fitted is not None:
        _check_same_layout(layout, fitted)
        _warn_of_other_window(layout, values.shape[2], fitted)
        _warn_of_other_band(layout, fitted)
    elif layout.form == "time series" and sfreq is None:
        raise ValueError(
            "An array has no sampling rate, and the frequency bands depend on it. Give sfreq, or "
            "pass MNE Epochs. Under moabb.benchmark, sfreq must equal the context's resample."
        )
    elif layout.form == "filter-bank array" and layout.n_bands == 1:
        warnings.warn(
            "The filter-bank array has only one band. MOABB's evaluations cut filter-bank "
            "paradigms to their first band: use MotorImagery or LeftRightImagery with sfreq, and "
            "the decoder splits the bands itself.",
            DataWarning,
            stacklevel=3,
        )
    return values, layout


def _stated_rate(sfreq: Rate, is_epochs: bool) -> float | None:
    """Return the rate that ``sfreq`` states for these trials, if it states one."""
    if isinstance(sfreq, Mapping):
        if set(sfreq) != {"arrays"}:
            raise ValueError(
                f'sfreq is {sfreq!r}. Give a rate in Hz, or {{"arrays": rate}} to let Epochs keep '
                "their own."
            )
        check_number("sfreq", sfreq["arrays"], least=1)
        return None if is_epochs else sfreq["arrays"]
    if sfreq is not None:
        check_number("sfreq", sfreq, least=1)
    return sfreq


def _read_epochs(
    epochs: Any, sfreq: float | None, precomputed: bool, fitted: Layout | None
) -> tuple[Floats, float, tuple[str, ...]]:
    if precomputed:
        raise ValueError("precomputed=True takes covariances, not Epochs. Set precomputed=False.")
    rate = float(epochs.info["sfreq"])
    if sfreq is not None and abs(rate - sfreq) > 1e-4 * sfreq:
        expected = "the decoder was fitted at" if fitted else "sfreq says"
        cure = "" if fitted else ", or leave sfreq at None"
        raise ValueError(
            f"The Epochs have a sampling rate of {rate:g} Hz, but {expected} {sfreq:g} Hz. "
            f"Resample them{cure}."
        )
    names = fitted.ch_names if fitted and fitted.ch_names else good_channels(epochs)
    bad = _bad(epochs, names)
    if bad:
        raise ValueError(
            f"Channel {name_some(bad)} is marked bad, but the decoder was fitted on it. Repair it "
            "with interpolate_bads(), or mark it bad in the training data too."
        )
    return epochs_to_array(epochs, names), rate, names


def _as_numbers(X: Any) -> NDArray[Any]:
    mne = sys.modules.get("mne")
    first = X[0] if isinstance(X, list | tuple) and X else X
    if mne is not None and isinstance(first, mne.io.BaseRaw):
        raise ValueError(
            "X is a continuous recording, and a decoder takes trials. Cut it with mne.Epochs, to "
            "the same window in training and later."
        )
    try:
        values = np.asarray(X)
    except ValueError as error:
        raise ValueError("The trials differ in shape. Crop them to one length.") from error
    if values.dtype.kind not in "fiu" or values.ndim not in (3, 4) or not values.size:
        raise ValueError(
            f"X is a {type(X).__name__} of {values.dtype} with shape {values.shape}. Give MNE "
            "Epochs, or real numbers of shape (trials, channels, times), (trials, channels, "
            "times, bands) or, with precomputed=True, (trials, [bands,] channels, channels). "
            "For one trial, pass trial[None]."
        )
    check_limit("trials", len(values), "Use fewer at a time.")
    check_array_size(*values.shape)
    return values


def _check_time_series(values: NDArray[Any]) -> None:
    cure = "Check that the axes are (trials, channels, times[, bands])."
    for what, size in zip(["channels", "time samples", "bands"], values.shape[1:], strict=False):
        check_limit(what, size, cure)
    if values.shape[2] < 2:
        raise ValueError(f"Epochs of one time sample are too short. {cure}")
    if values.shape[-1] == values.shape[-2]:
        first = values[0].astype(np.float64)
        if first.any() and np.isfinite(first).all() and is_symmetric(first).all():
            raise ValueError("X holds symmetric matrices, not time series. Set precomputed=True.")


def _check_covariances(values: NDArray[Any]) -> Floats:
    if values.shape[-1] != values.shape[-2]:
        raise ValueError(
            f"precomputed=True takes square covariances, (trials, [bands,] channels, channels), "
            f"not shape {values.shape}. For time series, set precomputed=False."
        )
    matrices = values[:, None] if values.ndim == 3 else values
    check_limit("bands", matrices.shape[1], "Check that the trials are on the first axis.")
    check_limit("channels", matrices.shape[2], "Use fewer.")
    check_finite(matrices)
    matrices = np.asarray(matrices, dtype=np.float64)
    faulty = np.flatnonzero(~is_symmetric(matrices).all(axis=1))
    if len(faulty):
        raise ValueError(
            f"The covariance of trial {name_some(faulty)} (counting from 0) is not symmetric. "
            "Recompute it; for time series, set precomputed=False."
        )
    return matrices


def check_positive(matrices: Floats) -> None:
    """Refuse symmetric matrices, (trials, bands, channels, channels), with negative variance."""
    slack = 1e-6 * np.abs(traces(matrices))[..., None, None] + np.finfo(np.float64).tiny
    padded = matrices + slack * np.eye(matrices.shape[-1])
    try:
        np.linalg.cholesky(padded)
    except np.linalg.LinAlgError:
        faulty = np.flatnonzero(np.linalg.eigvalsh(padded).min(axis=(1, 2)) <= 0)
        raise ValueError(
            f"The matrix of trial {name_some(faulty)} (counting from 0) is not positive "
            "semi-definite, so it is no covariance. Pass covariances, not their logarithms."
        ) from None


def _check_same_layout(layout: Layout, fitted: Layout) -> None:
    if _in_words(layout) != _in_words(fitted):
        raise ValueError(
            f"X holds {_in_words(layout)}, but the decoder was fitted on {_in_words(fitted)}. "
            "Prepare both in the same way, or fit again."
        )


def _warn_of_other_window(layout: Layout, n_times: int, fitted: Layout) -> None:
    if fitted.window is None or fitted.sfreq is None:
        return
    start, end = fitted.window
    if layout.window is None:  # an array has only a length
        seconds = (n_times - 1) / fitted.sfreq
        offset = abs(seconds - (end - start))
        given = f"last {seconds:.3g} s"
    else:
        offset = max(abs(layout.window[0] - start), abs(layout.window[1] - end))
        given = f"run from {layout.window[0]:.3g} to {layout.window[1]:.3g} s"
    if offset > _SAME_SECONDS:
        warnings.warn(
            f"The trials {given}, but the decoder was fitted on the window from {start:.3g} to "
            f"{end:.3g} s after the event, so its answers may be wrong. Cut both with the same "
            "tmin and tmax.",
            DataWarning,
            stacklevel=4,
        )


def _warn_of_other_band(layout: Layout, fitted: Layout) -> None:
    if layout.band is None or fitted.band is None:
        return
    for edge, fitted_edge in zip(layout.band, fitted.band, strict=True):
        if not math.isclose(_within_eeg(edge), _within_eeg(fitted_edge), rel_tol=0.02):
            warnings.warn(
                f"The Epochs' highpass and lowpass are {layout.band[0]:g} and {layout.band[1]:g} "
                f"Hz, but the decoder was fitted on the band from {fitted.band[0]:g} to "
                f"{fitted.band[1]:g} Hz, so its answers may be wrong. Filter both in the same way.",
                DataWarning,
                stacklevel=4,
            )
            return


def _within_eeg(edge: float) -> float:
    """Amplifiers differ in their filters below 1 Hz and above 100 Hz, where no decoder looks."""
    return min(max(edge, 1), 100)


def _in_words(layout: Layout) -> str:
    bands = "" if layout.form == "time series" else f" and {layout.n_bands} bands"
    return f"{layout.form} of {layout.n_channels} channels{bands}"
