"""What the readers share: MNE's objects as recordings, units, and the words for damage."""

import re
from collections.abc import Iterable
from pathlib import Path

import mne
import numpy as np

from moabb_mmi.data.recordings.events import plain
from moabb_mmi.data.recordings.recording import EPOCHS, Marker, Recording
from moabb_mmi.data.recordings.trial_columns import TrialColumn, column_title
from moabb_mmi.limits import check_limit

_BREAK = re.compile(r"(edge|bad) boundary$|edge$|boundary$|new segment/", re.IGNORECASE)
# "csd" is EEG after a surface Laplacian.
_TYPES = {kind: kind for kind in ("eeg", "eog", "emg", "ecg", "stim")} | {"csd": "eeg"}
_VOLTS = {"v": 1.0, "mv": 1e-3, "uv": 1e-6, "μv": 1e-6, "nv": 1e-9}
_VOLTS |= {"volt": 1.0, "millivolt": 1e-3, "microvolt": 1e-6, "nanovolt": 1e-9}
# From one sample to the next, EEG moves by 0.1 to 100 µV: far from this, in either unit.
_LARGEST_STEP_IN_VOLTS = 3e-3
_STEPS_SAMPLED = 200


def truncated(detail: str) -> ValueError:
    """Return the error for a file that ends too early."""
    return ValueError(f"The file is truncated: {detail}. Copy it again, or move it away.")


def require(companion: Path) -> None:
    """Raise if a file that belongs to a recording is not there."""
    if not companion.is_file():
        raise FileNotFoundError(
            f"Its companion file {companion.name} is missing. Put it in the same folder, under "
            "that name."
        )


def check_channels(count: int) -> None:
    """Refuse more channels than any decoder takes."""
    check_limit("channels", count, "Check --axes, or choose some in a --reader of your own.")


def numbered(count: int) -> list[str]:
    """Name channels that have no names."""
    return [f"Ch{number}" for number in range(1, count + 1)]


def from_mne(content: mne.io.BaseRaw | mne.BaseEpochs) -> Recording:
    """Copy the user's Raw or Epochs, which never change."""
    if isinstance(content, mne.io.BaseRaw):
        return from_raw(content)
    return from_epochs(content if content.preload else content.copy())


def from_raw(raw: mne.io.BaseRaw) -> Recording:
    """Take the signals and annotations of continuous data."""
    check_channels(len(raw.ch_names))
    recording = _from_info(raw.get_data(verbose="error"), raw.info)
    if date := raw.info["meas_date"]:
        recording.start = date.timestamp() + raw.first_time
    starts = (raw.annotations.onset - raw.first_time) * recording.sfreq
    ends = starts + raw.annotations.duration * recording.sfreq
    annotate(recording, zip(starts, ends, map(str, raw.annotations.description), strict=True))
    return recording


def annotate(recording: Recording, annotations: Iterable[tuple[float, float, str]]) -> None:
    """Sort (first sample, end, text) into breaks, bad spans and markers."""
    for start, end, text in annotations:
        if _BREAK.match(text):
            recording.breaks.append(round(max(start, 0)))
        elif text.lower().startswith("bad"):
            recording.bad_spans.append((start, end, text))
        else:
            recording.markers.append(Marker(start, text))


def from_epochs(epochs: mne.BaseEpochs) -> Recording:
    """Lay epochs end to end, with a break before each."""
    check_channels(len(epochs.ch_names))
    trials = list(epochs.get_data(copy=False, verbose="error"))
    names = {code: str(name) for name, code in epochs.event_id.items()}
    codes = epochs.events[:, 2]
    labels = [names[code] for code in codes]
    recording = from_trials(trials, epochs.info, float(epochs.tmin), labels)
    if not any(plain(name).isdecimal() for name in names.values()):  # or 1 would mean two classes
        recording.markers = [
            marker._replace(aliases=(str(code),))
            for marker, code in zip(recording.markers, codes, strict=True)
        ]
    if date := epochs.info["meas_date"]:
        recording.start = date.timestamp()
    samples = [marker.sample for marker in recording.markers]
    recording.event_samples = dict(zip(samples, epochs.events[:, 0].tolist(), strict=True))
    if epochs.metadata is not None:
        for title, cells in epochs.metadata.items():
            recording.trial_columns[column_title(title)] = TrialColumn.of_events(samples, cells)
    return recording


def from_trials(
    trials: list[np.ndarray], info: mne.Info, tmin: float, labels: list[str]
) -> Recording:
    """Lay trials of shape (channels, times) end to end, with a break before each."""
    if not trials:
        raise ValueError("The file holds no epochs.")
    n_channels, n_times = trials[0].shape
    check_channels(n_channels)
    data = np.concatenate(trials, axis=1, out=np.empty((n_channels, len(trials) * n_times)))
    recording = _from_info(data, info)
    recording.epoch_times = (tmin, tmin + (n_times - 1) / recording.sfreq)
    recording.breaks = list(range(0, recording.n_samples, n_times))
    recording.markers = [
        Marker(start - tmin * recording.sfreq, label, EPOCHS)
        for start, label in zip(recording.breaks, labels, strict=True)
    ]
    return recording


def volts_per(unit: str) -> float | None:
    """Return the size of a unit such as "uV" or "microvolts", or None if it is no voltage."""
    return _VOLTS.get(unit.strip().casefold().removesuffix("s"))


def guess_volts(signals: np.ndarray) -> float:
    """Return the size of the unit of signals that state none: microvolts, or else volts."""
    stride = max(1, signals.shape[1] // _STEPS_SAMPLED)
    steps = np.abs(signals[:, 1::stride] - signals[:, :-1:stride])
    moving = steps[steps > 0]
    return 1e-6 if moving.size and np.median(moving) > _LARGEST_STEP_IN_VOLTS else 1.0


def mend_unit(recording: Recording) -> None:
    """Scale EEG that is far too large, since MNE takes a unit that it does not know for volts."""
    volts = guess_volts(recording.data)
    if volts != 1:
        recording.data *= np.where(np.equal(recording.types, "eeg"), volts, 1)[:, None]


def _from_info(data: np.ndarray, info: mne.Info) -> Recording:
    return Recording(
        data,
        float(info["sfreq"]),
        list(info["ch_names"]),
        [_TYPES.get(kind, "misc") for kind in info.get_channel_types()],
        bads=list(info["bads"]),
        locations=[channel["loc"] for channel in info["chs"]],
    )
