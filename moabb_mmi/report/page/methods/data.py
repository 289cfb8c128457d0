"""The methods text on each data set: people, trials, channels, band and window."""

from collections import Counter
from collections.abc import Iterator

import pandas as pd

from moabb_mmi.names import counted, format_subjects
from moabb_mmi.report.page.methods.draft import Draft, extent, literal, paragraph, series
from moabb_mmi.report.results.comparison import left_out_channels
from moabb_mmi.report.results.protocol import Protocol, by_protocol
from moabb_mmi.report.statistics.chance import class_counts

# Scores that agree in these rest on the same trials.
_OF_THE_TRIALS = ["dataset", "dataset_arguments", "simulated", "events", "channel_choice"]
_OF_THE_TRIALS += ["fmin", "fmax", "tmin", "tmax", "resample", "departures"]
_MOST_CHANNELS_NAMED = 24


def data_paragraphs(draft: Draft) -> Iterator[str]:
    """Describe each data set, once for each way in which it was prepared."""
    for _, rows in draft.contents.rows.groupby(_OF_THE_TRIALS, dropna=False):
        protocol, _ = next(by_protocol(rows))
        yield paragraph(
            _origin(draft, protocol),
            _people(protocol, rows),
            _trials(rows),
            _trials_left_out(draft, protocol.dataset),
            _channels(draft, protocol, rows),
            _band(protocol),
            _window(draft, protocol),
        )
        _note_what_is_missing(draft, protocol, rows)
        for key, start in (("guesses", "The run guessed:"), ("electrodes", "Faulty electrodes:")):
            for sentences in draft.recorded(protocol.dataset, key):
                draft.open_points += [f"{start} {literal(sentence)}" for sentence in sentences]
        for notices in draft.recorded(protocol.dataset, "notices"):
            draft.open_points += [f"The run noted: {literal(notice)}" for notice in notices]


def _is_local(draft: Draft, dataset: str) -> bool:
    return bool(draft.recorded(dataset, "markers"))


def _origin(draft: Draft, protocol: Protocol) -> str:
    name = protocol.dataset
    sources = [source for listed in draft.recorded(name, "citations") for source in listed]
    heading = f"**{literal(name)}**{draft.bibliography.cite(sources)}."
    if protocol.simulated:
        return f"{heading} These data are simulated, and support no claim about accuracy."
    if _is_local(draft, name):
        point = (
            f"{literal(name)} was read from your own files. Describe how they were recorded, and "
            "any filtering, referencing or rejection of trials before they were saved."
        )
        if sources:
            point += " Its citation is that of MOABB’s data set of this name: check that it fits."
        draft.open_points.append(point)
    if not sources:
        draft.open_points.append(f"No citation is recorded for {literal(name)}.")
    sentences = [heading]
    if _is_local(draft, name):
        sentences.append("The recordings were read from our own files.")
    elif protocol.arguments:
        arguments = series(f"{key}={value!r}" for key, value in protocol.arguments.items())
        sentences.append(f"The data set was loaded with {arguments}.")
    if protocol.departures:
        sentences.append(f"We read it otherwise than MOABB does: {literal(protocol.departures)}.")
    return paragraph(*sentences)


def _people(protocol: Protocol, rows: pd.DataFrame) -> str:
    subjects = rows["subject"].unique().tolist()
    text = f"We used {counted(len(subjects), 'subject')} ({literal(format_subjects(subjects))})"
    if rows["session"].ne("").all():
        sessions = rows.groupby("subject")["session"].nunique()
        noun = "session" if sessions.max() == 1 else "sessions"
        text += f" with {extent(sessions)} {noun}" + (" each" if len(subjects) > 1 else "")
    if protocol.events:
        return f"{text}, and the classes {series(protocol.events.split())}."
    if protocol.n_classes:
        return f"{text}, and {protocol.n_classes:g} classes."
    return f"{text}."


def _trials(rows: pd.DataFrame) -> str:
    """Count each session where most of it was scored, since a calibration keeps some back."""
    counts = rows["class_counts"].map(class_counts)
    rows = rows.assign(counts=counts, total=[sum(cell.values()) for cell in counts])
    sessions = rows.sort_values("total").drop_duplicates(["subject", "session"], keep="last")
    if sessions["total"].eq(0).any():
        return ""
    totals: Counter[str] = Counter()
    for cell in sessions["counts"]:
        totals.update(cell)
    by_class = series(f"{count:,} of {name}" for name, count in sorted(totals.items()))
    return (
        f"In all, {totals.total():,} trials were scored ({by_class}), "
        f"{extent(sessions['total'])} in a session."
    )


def _trials_left_out(draft: Draft, dataset: str) -> str:
    recorded = draft.recorded(dataset, "trials_left_out")
    if not recorded:
        return ""
    notices = dict.fromkeys(notice for notices in recorded for notice in notices)
    if not notices:
        return (
            "Of the trials that were loaded, we left out none, and we rejected none by amplitude."
        )
    return paragraph("We rejected no trial by amplitude.", *map(literal, notices))


def _channels(draft: Draft, protocol: Protocol, rows: pd.DataFrame) -> str:
    if rows["channels"].isna().all():
        return ""
    text = f"The decoders were given {extent(rows['channels'].dropna())} channels"
    montages = {
        tuple(entry["used"])
        for entries in draft.recorded(protocol.dataset, "channels")
        for entry in entries
    }
    montages = {names for names in montages if len(names) in set(rows["channels"])}
    if protocol.channel_choice:
        text += f" (chosen as {series(protocol.channel_choice.split(','))})"
    elif len(montages) == 1 and rows["channels"].max() <= _MOST_CHANNELS_NAMED:
        text += f" ({series(montages.pop())})"
    if protocol.resample:
        text += f", resampled to {protocol.resample:g} Hz"
    elif rows["sfreq"].notna().any():
        text += f" at {extent(rows['sfreq'].dropna())} Hz"
    if names := left_out_channels(rows):
        return (
            f"{text}. These were left out of some recordings, as bad, flat or not common to all: "
            f"{series(names)}."
        )
    return f"{text}."


def _band(protocol: Protocol) -> str:
    if not protocol.band:
        return ""
    if not protocol.fmin and protocol.fmax is None:
        return "We applied no filter before the pipelines’ own."
    if protocol.fmax is None:
        return f"The signals were high-pass filtered at {protocol.fmin:g} Hz."
    if not protocol.fmin:
        return f"The signals were low-pass filtered at {protocol.fmax:g} Hz."
    return f"The signals were band-pass filtered to {protocol.band}."


def _window(draft: Draft, protocol: Protocol) -> str:
    if protocol.tmin is None:
        return ""
    if _is_local(draft, protocol.dataset):
        return f"Each trial ran from {protocol.window} after its marker."
    intervals = draft.recorded(protocol.dataset, "interval")
    if not intervals:
        return f"Each trial ran from {protocol.window}, counted from the start of its task."
    start, end = intervals[0]
    last = end - start if protocol.tmax is None else protocol.tmax
    return (
        f"Each trial ran from {protocol.tmin:g} to {last:g} s, counted from the start of the "
        f"interval that MOABB gives for the task ({start:g} to {end:g} s after its marker)."
    )


def _note_what_is_missing(draft: Draft, protocol: Protocol, rows: pd.DataFrame) -> None:
    is_recorded = {
        "the names of the classes": bool(protocol.events),
        "the numbers of trials": rows["class_counts"].ne("").all(),
        "which trials were left out": bool(_trials_left_out(draft, protocol.dataset)),
        "the channels": rows["channels"].notna().any(),
        "the sampling rate": bool(protocol.resample) or rows["sfreq"].notna().any(),
        "the band": bool(protocol.band),
        "the window": bool(protocol.window),
    }
    missing = [what for what, is_known in is_recorded.items() if not is_known]
    if missing:
        draft.open_points.append(
            f"The results on {literal(protocol.dataset)} do not record {series(missing, 'or')}."
        )
