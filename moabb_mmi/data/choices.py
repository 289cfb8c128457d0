"""Matches the classes, subjects and sessions that a user names with those of a data set."""

import re
from collections.abc import Iterable, Sequence
from numbers import Integral

from moabb.datasets.base import BaseDataset

from moabb_mmi.names import Subject, format_subjects, listed, match_name, natural_key

_SPAN = re.compile(r"(\d+)(?:[-\u2013](\d+))?")
_MOST_SUBJECTS = 100_000
_MOST_SESSIONS = 1000


def split_items(typed: Iterable[int | str]) -> list[str]:
    """Return the parts between the commas of all that was typed."""
    parts = [part.strip() for item in typed for part in str(item).split(",")]
    return [part for part in parts if part]


def chosen_events(dataset: BaseDataset, typed: Iterable[str] | None) -> tuple[str, ...]:
    """Return the classes, sorted."""
    names = dataset.event_id if typed is None else split_items(typed)
    events = {match_name(name, dataset.event_id, f"class of {dataset.code}") for name in names}
    if len(events) < 2:
        raise ValueError(
            f"Two classes or more are needed. {dataset.code} has {', '.join(dataset.event_id)}."
        )
    return tuple(sorted(events))


def chosen_subjects(dataset: BaseDataset, typed: Iterable[Subject] | None) -> tuple[Subject, ...]:
    """Return the subjects in the data set's order."""
    known = [
        int(subject) if isinstance(subject, Integral) else str(subject)
        for subject in dataset.subject_list
    ]
    if typed is None and known:
        return tuple(known)
    labels = {str(subject): subject for subject in known}
    labels = {f"sub-{label}": subject for label, subject in labels.items()} | labels
    numbered = {int(label): subject for label, subject in labels.items() if label.isdecimal()}
    chosen: set[Subject] = set()
    for item in _items_among(typed or (), labels):
        numbers = _numbers(item, _MOST_SUBJECTS)
        if item in labels:
            chosen.add(labels[item])
        elif numbers:
            chosen.update(numbered.get(number, number) for number in numbers)
        elif all(isinstance(subject, int) for subject in known):
            raise ValueError(f"{item!r} is not a subject. Give numbers or ranges, such as 1 4-6.")
        else:
            chosen.add(item)
    if not chosen or chosen - set(known):
        raise ValueError(
            f"{dataset.code} has no subject {format_subjects(chosen - set(known)) or 'chosen'}. "
            f"Choose from {format_subjects(known)}."
        )
    return tuple(subject for subject in known if subject in chosen)


def chosen_sessions(code: str, typed: Iterable[int | str], known: Sequence[str]) -> tuple[str, ...]:
    """Return the sessions' names, sorted. If none is ``known`` yet, they stay as typed."""
    labels: list[str] = []
    for item in _items_among(typed, known):
        numbers = _numbers(item, _MOST_SESSIONS)
        labels += map(str, numbers) if numbers and item not in known else [item]
    if not labels:
        raise ValueError("sessions is empty. Give at least one, or leave it out for all.")
    if known:
        for label in labels:
            if not sessions_meant(label, known):
                raise ValueError(
                    f"{code} has no session {label!r}. Choose --sessions from {listed(known, 40)}."
                )
        labels = [name for label in labels for name in sessions_meant(label, known)]
    return tuple(sorted(set(labels), key=natural_key))


def sessions_meant(label: str, names: Iterable[str]) -> list[str]:
    """Return the session of this name, or else those whose names start with this number."""
    names = list(names)
    for spelling in (label, label.removeprefix("ses-")):
        if spelling in names:
            return [spelling]
    if not label.isdecimal():
        return []
    return [name for name in names if session_number(name) == int(label)]


def session_number(name: str) -> int | None:
    """Return the number that a session's name starts with, which in MOABB is its order."""
    digits = re.match("[0-9]+", name)
    return int(digits[0]) if digits else None


def _items_among(typed: Iterable[int | str], labels: Iterable[str]) -> list[str]:
    """Split at commas, except within a label that has one."""
    whole_labels = set(labels)
    items = []
    for text in map(str, typed):
        items += [text] if text in whole_labels else split_items([text])
    return items


def _numbers(item: str, most: int) -> range:
    """Return the numbers of "4" or "4-6", and none for any other text."""
    span = _SPAN.fullmatch(item)
    if not span:
        return range(0)
    first, last = int(span[1]), int(span[2] or span[1])
    return range(first, last + 1) if last - first < most else range(0)
