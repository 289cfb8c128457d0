"""Where a data set is read otherwise than MOABB reads it. Each is said, and recorded in results."""

import warnings
from collections.abc import Collection, Iterable

import mne
from moabb.datasets.base import BaseDataset

from moabb_mmi.data.known import facts_of
from moabb_mmi.data.recordings.signals import kind_of_name
from moabb_mmi.names import listed, name_key
from moabb_mmi.protocol.confounds import DoubtWarning

# As the column "departures" has them. Stored results hold these words, so they must stay.
CORRECTED = "corrected classes and interval"
ONLY_EEG = "without channels that are no EEG"


def correct(dataset: BaseDataset, typed_events: Iterable[str] = ()) -> bool:
    """Give a data set its right classes and interval, and tell whether that changed anything.

    Whoever names MOABB's wrong classes gets MOABB's data set, and values that the user has set
    on the instance stay.
    """
    correction = facts_of(dataset).correction
    if correction is None:
        return False
    if set(map(name_key, typed_events)) & set(map(name_key, correction.wrong_events)):
        return False
    has_wrong_events = dataset.event_id == correction.wrong_events
    has_wrong_interval = tuple(dataset.interval) == correction.wrong_interval
    if has_wrong_events:
        dataset.event_id = dict(correction.events)
    if has_wrong_interval:
        dataset.interval = list(correction.interval)
    return has_wrong_events or has_wrong_interval


def warn_of_declarations(dataset: BaseDataset, is_corrected: bool) -> None:
    """Say what was corrected, or what is wrong and was left so."""
    correction = facts_of(dataset).correction
    if correction and is_corrected:
        warnings.warn(
            f"{correction.reason} That is corrected here: --tmin and --tmax count from the cue, "
            "and the scores differ from those of moabb.benchmark.",
            stacklevel=2,
        )
    elif correction and dataset.event_id == correction.wrong_events:
        warnings.warn(
            f"{correction.reason} You chose MOABB's names, so its interval is used too. With the "
            "right names in --events, the window starts at the cue.",
            DoubtWarning,
            stacklevel=2,
        )


def retype_by_name(raw: mne.io.BaseRaw) -> list[str]:
    """Take the type EEG from channels whose names say otherwise, and return those names."""
    types = dict(zip(raw.ch_names, raw.get_channel_types(), strict=True))
    eeg = [name for name in raw.ch_names if types[name] == "eeg"]
    others = [name for name in eeg if kind_of_name(name) != "eeg"]
    if not others or len(others) == len(eeg):  # then the names follow no convention of ours
        return []
    # Never "stim", since MOABB would look for its events there.
    raw.set_channel_types(dict.fromkeys(others, "misc"), on_unit_change="ignore")
    return others


def warn_of_retyped(names: Collection[str]) -> None:
    """Name the channels that MOABB would have scored."""
    warnings.warn(
        f"MOABB takes {listed(names, 20)} for EEG. By their names they are not, so they are left "
        "out, and the scores differ from those of moabb.benchmark.",
        stacklevel=2,
    )
