"""CSV, TSV and TXT files with a row for each sample: which column is what."""

import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from moabb_mmi._io.tables import tidy
from moabb_mmi.data.recordings.events import plain
from moabb_mmi.data.recordings.formats import common
from moabb_mmi.data.recordings.formats.clock import Clock
from moabb_mmi.data.recordings.formats.delimited import Delimited, read_delimited
from moabb_mmi.data.recordings.formats.devices import device_columns
from moabb_mmi.data.recordings.recording import Marker, NotARecording, Reading, Recording
from moabb_mmi.data.recordings.signals import is_counter, kind_of_name
from moabb_mmi.data.recordings.trial_columns import TrialColumn, column_named
from moabb_mmi.names import channel_key, listed, match_name, name_key

_ELECTRODE = re.compile(
    r"(fp|af|ft|fc|tp|cp|po|[ftcpoimna]|[afctp]{3}|p[po]o)(z|\d\d?h?)"
    r"|(e|ch|chan|channel|eeg|exg|exg channel)[ _.-]?\d+"
)
_MARKER = re.compile(
    r"(software|eeg\.?)?(markers?|events?|triggers?|stim(ulus|ulations?)?|labels?|class|cues?"
    r"|annotations?|condition|target|elements|trg|sti)(\d*|id|code|type|name|channel|value(int)?|hardware)"
)
_TIME = re.compile(r"time|^t$|^(secs?|seconds|ms)$")
_RATE = re.compile(
    r"(?:sampl\w*[ _]?(?:rate|freq\w*)?|sfreq|srate|\bfs)"
    r"\W{1,4}(?:\(?hz\)?\W*)?(?:eeg_)?(\d+(?:[.,]\d+)?)",
    re.IGNORECASE,
)
_UNIT = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]$")
_USUAL_RATES = np.array(
    [100, 125, 128, 160, 200, 250, 256, 300, 400, 500, 512, 600, 1000, 1024, 1200, 2000, 2048]
)
_RATES = (30, 30_000)
_RATE_TOLERANCE = 0.02


def read(path: Path, reading: Reading) -> Recording:
    """Read the signals, their rate and the markers."""
    table = read_delimited(path)
    names = table.names or _guessed_names(table)
    marked = _marker_columns(names, reading.marker_column)
    eeg, notes = _eeg_columns(table, names, marked)
    data = np.array([table.numbers(column, names[column]) for column in eeg])
    stamps = _stamps(table, names, [k for k in range(len(names)) if k not in (*eeg, *marked)])
    # Muse's Mind Monitor gives each event a row of its own.
    is_sample = np.isfinite(data).any(axis=0)
    if stamps is None:
        is_sample |= table.cells[marked].isna().all(axis=1).to_numpy()
    else:
        stamps = pd.Series(stamps[is_sample]).interpolate(limit_direction="both").to_numpy()
    sfreq, clock = _rate(table, names, stamps, reading.sfreq, notes)

    units = [common.volts_per(unit[1]) if (unit := _UNIT.search(names[k])) else None for k in eeg]
    data = np.ascontiguousarray(data[:, is_sample])
    data *= np.array([unit or common.guess_volts(data) for unit in units])[:, None]
    recording = Recording(
        data, sfreq, [_electrode(names[k]) for k in eeg], ["eeg"] * len(eeg), notes=notes
    )
    recording.unread = [name for k, name in enumerate(names) if name and k not in (*eeg, *marked)]
    if clock:
        recording.breaks, recording.stamps = clock.breaks, clock.times
        recording.start = float(clock.times[0]) if clock.times[0] > 1e9 else None
    samples = np.cumsum(is_sample) - is_sample
    for column in marked:
        recording.markers += _markers(table, names, column, samples, recording)
    for column, title in enumerate(names):
        name = column_named(title)
        if name and column not in marked:
            recording.trial_columns[name] = TrialColumn.of_rows(samples, table.cells[column])
    return recording


def _guessed_names(table: Delimited) -> list[str]:
    columns = np.array([table.numbers(column) for column in table.cells])
    used = max(np.flatnonzero(table.cells.notna().any()), default=0) + 1
    names = device_columns(columns[:used], table.preamble)
    if names is None:
        are_signals = [
            np.isfinite(it).mean() > 0.5 and not is_counter(it) and not _is_clock(it)
            for it in columns
        ]
        numbers = np.cumsum(are_signals)
        return [f"Ch{numbers[k]}" if it else f"Time {k + 1}" for k, it in enumerate(are_signals)]
    return names + [""] * (len(columns) - len(names))


def _is_clock(values: np.ndarray) -> bool:
    return bool(
        values[-1] > values[0]
        and np.diff(values).min() >= 0
        and len(np.unique(values)) > len(values) / 300 + 3
    )


def _electrode(name: str) -> str:
    return re.sub(r"^(EEG\.|RAW[_ ])", "", _UNIT.sub("", name), flags=re.IGNORECASE)


def _marker_columns(names: list[str], chosen: str | None) -> list[int]:
    if chosen is None:
        found = [k for k, name in enumerate(names) if _MARKER.fullmatch(name_key(name))]
        return [k for k in found if name_key(names[k]) != "markertype"]  # Emotiv's is no marker
    if (
        chosen not in names
        and re.fullmatch(r"-?\d+", chosen)
        and 0 < abs(int(chosen)) <= len(names)
    ):
        return [(int(chosen) - (int(chosen) > 0)) % len(names)]
    try:
        return [names.index(match_name(chosen, filter(None, names), "column"))]
    except ValueError as error:
        raise NotARecording(f"{error} --marker-column also takes a column's number.") from None


def _eeg_columns(
    table: Delimited, names: list[str], marked: list[int]
) -> tuple[list[int], list[str]]:
    """Return the columns with the names of electrodes, or else all that may hold a signal."""
    unknown = [
        k
        for k, name in enumerate(names)
        if name
        and k not in marked
        and not column_named(name)
        and kind_of_name(_electrode(name)) == "eeg"
        and not _TIME.search(name.casefold())
    ]
    known = [k for k in unknown if _ELECTRODE.fullmatch(channel_key(_electrode(names[k])))]
    signals = {k: table.numbers(k) for k in unknown if k not in known}
    others = [
        k
        for k, it in signals.items()
        if np.isfinite(it).mean() > 0.5 and np.mean(it[1:] != it[:-1]) > 0.5 and not is_counter(it)
    ]
    if not known and len(others) < 2:
        raise NotARecording(f"None of its columns looks like EEG: {listed(filter(None, names))}.")
    note = f"Not taken for EEG, as no electrode is named so: {listed(names[k] for k in others)}."
    return known or others, [note] * bool(known and others)


def _stamps(table: Delimited, names: list[str], columns: list[int]) -> np.ndarray | None:
    """Return the first column of times that is no counter, in seconds."""
    for column in (k for k in columns if _TIME.search(names[k].casefold())):
        values = table.numbers(column)
        if np.isnan(values).mean() > 0.5:
            with warnings.catch_warnings(action="ignore"):
                dates = pd.to_datetime(table.cells[column].astype(str), errors="coerce", utc=True)
            values = (dates - pd.Timestamp(0, tz="UTC")).dt.total_seconds().to_numpy()
        known = values[np.isfinite(values)]
        if len(known) < len(values) / 2 or known[-1] <= known[0]:
            continue
        steps, says_unit = np.diff(known), re.search(r"(\b|_)m(illi)?s", names[column].casefold())
        is_counting = np.all(known == np.round(known)) and known[0] < 1e9 and not says_unit
        if is_counting and (np.median(steps) == 1 or not table.names):
            continue
        step = (known[-1] - known[0]) / (len(known) - 1)
        # The rates of EEG span less than the factor between two units.
        for unit in (1e-3,) if says_unit else (1, 1e-3, 1e-6, 1e-9):
            if _RATES[0] <= 1 / (step * unit) < _RATES[1]:
                return np.where(np.isfinite(values), values * unit, np.nan)
        if known[0] > 1e9:
            raise NotARecording("Its rows follow too slowly for EEG. Record every sample.")
    return None


def _rate(
    table: Delimited,
    names: list[str],
    stamps: np.ndarray | None,
    given: float | None,
    notes: list[str],
) -> tuple[float, Clock | None]:
    """Return the rate of the header, or else the given one, or else that of the time stamps."""
    found = _RATE.search(table.preamble) or re.match(r"(?i)time:([\d.]+)hz", names[0])
    stated = float(found[1].replace(",", ".")) if found else None
    if "samplingrate" in (keys := list(map(name_key, names))):  # OpenViBE 1
        stated = float(table.numbers(keys.index("samplingrate"))[0])
    if stated and given and stated != given:
        notes.append(f"Its header gives {stated:g} Hz, which is used in place of --sfreq.")
    sfreq = stated or given
    if stamps is None:
        if not sfreq:
            raise ValueError(
                "It states no sampling rate, and has no column of times. Give --sfreq."
            )
        return sfreq, None
    overall = (len(stamps) - 1) / (stamps[-1] - stamps[0])
    clock = Clock(stamps, sfreq or _nearest_usual(overall))
    if not sfreq:
        is_exact = np.ptp(stamps - np.arange(len(stamps)) / overall) < 0.3 / overall
        usual = _nearest_usual(clock.rate)
        is_usual = abs(clock.rate / usual - 1) < (0.002 if is_exact else _RATE_TOLERANCE)
        return usual if is_usual else round(clock.rate, 2 if is_exact else 0), clock
    if abs(clock.rate / sfreq - 1) > _RATE_TOLERANCE and len(stamps) > 10 * sfreq:
        notes.append(f"It is read at {sfreq:g} Hz, but its time stamps say {clock.rate:.0f} Hz.")
    return sfreq, clock


def _nearest_usual(rate: float) -> float:
    return float(_USUAL_RATES[np.abs(np.log(_USUAL_RATES / rate)).argmin()])


def _markers(
    table: Delimited, names: list[str], column: int, samples: np.ndarray, recording: Recording
) -> list[Marker]:
    """Return a marker where the column takes a new value. An empty cell is none, and mostly 0."""
    cells = table.cells[column]
    codes, distinct = pd.factorize(cells)
    texts = np.array([*(plain(tidy(str(cell))) for cell in distinct), ""], dtype=object)[codes]
    is_new = np.r_[True, texts[1:] != texts[:-1]] & (texts != "")
    # Where 0 fills most rows between brief codes, it stands for no marker; else it is a class.
    lengths = np.diff(np.flatnonzero(np.r_[True, texts[1:] != texts[:-1], True]))
    if (
        np.median(lengths[texts[np.cumsum(lengths) - 1] != "0"].tolist() or [0])
        < recording.sfreq / 4
    ):
        is_new &= texts != "0"
    rows = np.flatnonzero(is_new)
    keys = list(map(name_key, names))
    if "eventdate" not in keys or keys[column] != "eventid" or recording.stamps is None:
        return [Marker(float(samples[row]), texts[row], names[column]) for row in rows]
    # OpenViBE lists several events in a cell, at the start of their block, with their own times.
    markers, dates = [], table.cells[keys.index("eventdate")]
    for row in np.flatnonzero(texts != ""):
        for code, date in zip(texts[row].split(":"), str(dates.iloc[row]).split(":"), strict=True):
            delay = (
                float(date.replace(",", "."))
                - recording.stamps[min(samples[row], recording.n_samples - 1)]
            )
            markers.append(Marker(samples[row] + delay * recording.sfreq, code, names[column]))
    return markers
