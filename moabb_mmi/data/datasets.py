"""Finds the data sets, subjects and classes that a user names."""

import json
import re
from collections.abc import Iterable
from copy import copy
from dataclasses import dataclass, replace
from functools import cache
from numbers import Integral
from typing import Any

from moabb.datasets import BNCI2014_001, PhysionetMI
from moabb.datasets.base import BaseDataset
from moabb.datasets.fake import FakeDataset
from moabb.datasets.utils import dataset_dict

from moabb_mmi.data.bnci2014_001 import recording_files
from moabb_mmi.data.downloads import data_folder
from moabb_mmi.data.recordings import LocalRecordings
from moabb_mmi.data.simulated import SimulatedImagery
from moabb_mmi.data.surrogate import is_surrogate
from moabb_mmi.names import Subject, format_subjects, match_name, name_key
from moabb_mmi.protocol.settings import Preparation, Settings

_LEFT_RIGHT = ("left_hand", "right_hand")
_MOST_SUBJECTS = 100_000
_IDLE_ATTRIBUTES = ("subject_list", "subjects", "accept")


@dataclass(frozen=True)
class Problem:
    """A data set with the chosen subjects, and the chosen classes in the order of their codes."""

    dataset: BaseDataset
    subjects: tuple[Subject, ...]
    events: tuple[str, ...]
    arguments: str = "{}"  # what sets this instance apart from MOABB's standard one, as JSON

    @property
    def paradigm(self) -> str:
        return "LeftRightImagery" if self.events == _LEFT_RIGHT else "MotorImagery"

    @property
    def metric(self) -> str:
        """MOABB's metric for these classes."""
        return "roc_auc" if len(self.events) == 2 else "accuracy"

    def count(self, column: str) -> int:
        """Return the number of chosen subjects, or that of a subject's sessions."""
        return len(self.subjects) if column == "subject" else int(self.dataset.n_sessions)

    def resolved(self, settings: Settings) -> Settings:
        """Complete the settings with those that the user's recordings bring, and check them."""
        dataset, preparation = self.dataset, settings.preparation
        if isinstance(dataset, LocalRecordings):
            channels = preparation.channels or tuple(dataset.channels or ()) or None
            return settings.changed(
                tmin=dataset.tmin, tmax=dataset.tmax, resample=dataset.resample, channels=channels
            )
        start, end = dataset.interval
        if preparation.tmax is None and preparation.tmin >= end - start:
            raise ValueError(
                f"tmin is {preparation.tmin:g} s, but trials of {dataset.code} last "
                f"{end - start:g} s. Lower tmin, or give tmax."
            )
        return settings

    def window_in_interval(self, preparation: Preparation) -> tuple[float, float | None]:
        """Return MOABB's tmin and tmax. The user's recordings have the window as their interval."""
        if isinstance(self.dataset, LocalRecordings):
            return 0.0, None
        return preparation.tmin, preparation.tmax

    def of(self, subject: Subject) -> "Problem":
        """Return what a worker needs for one subject, without any signals of the others."""
        is_held = isinstance(self.dataset, LocalRecordings) and self.dataset.is_in_memory
        return replace(self, dataset=self.dataset.narrowed(subject)) if is_held else self

    @property
    def is_simulated(self) -> bool:
        return isinstance(self.dataset, FakeDataset) or bool(getattr(self.dataset, "simulated", 0))


def define_problem(
    dataset: str | BaseDataset,
    subjects: Iterable[int | str] | None,
    events: Iterable[str] | None,
    accept_terms: bool = False,
) -> Problem:
    """Check a choice of data set, subjects and classes."""
    if isinstance(dataset, str):
        dataset = _named_dataset(dataset)
    if not isinstance(dataset, BaseDataset):
        raise ValueError(f"{dataset!r} is not a data set. Give a name, or an instance of one.")
    if dataset.paradigm != "imagery":
        raise ValueError(
            f"{dataset.code} is a {dataset.paradigm} data set. Choose one of motor imagery, "
            "such as BNCI2014_001."
        )
    classes, chosen = _chosen_events(dataset, events), _chosen_subjects(dataset, subjects)
    arguments = json.dumps(_changed_arguments(dataset), sort_keys=True, default=str)
    dataset = copy(dataset)
    if accept_terms and hasattr(dataset, "accept"):
        dataset.accept = True
    if isinstance(dataset, PhysionetMI):  # spares the runs that hold none of the chosen classes
        if not {"hands", "feet", "rest"} & set(classes):
            dataset.feet_runs = []
        if not {*_LEFT_RIGHT, "rest"} & set(classes):
            dataset.hand_runs = []
    elif isinstance(dataset, BNCI2014_001):  # made-up files must not pass for the real ones
        files = [file for it in chosen for file in recording_files(data_folder("BNCI"), int(it))]
        dataset.simulated = any(map(is_surrogate, files))
    elif isinstance(dataset, LocalRecordings):
        dataset.align = False  # each evaluation matches the channels of what it joins
        dataset.find_copies(chosen)
    return Problem(dataset, chosen, classes, arguments)


def _changed_arguments(dataset: BaseDataset) -> dict[str, Any]:
    """Compare with a standard instance, since arguments change the trials but not the code."""
    name = _imagery_aliases().get(name_key(dataset.code))
    if name not in dataset_dict:
        return {}
    changed: dict[str, Any] = (
        {} if type(dataset) is dataset_dict[name] else {"class": type(dataset).__name__}
    )
    for key, standard in vars(dataset_dict[name]()).items():
        value = getattr(dataset, key, None)
        is_plain = isinstance(standard, bool | int | float | str | list | tuple | dict | None)
        if is_plain and key not in _IDLE_ATTRIBUTES and repr(value) != repr(standard):
            changed[key.lstrip("_")] = value
    return changed


def _named_dataset(typed: str) -> BaseDataset:
    classes = {SimulatedImagery.__name__: SimulatedImagery, **dataset_dict}
    # Results show a data set's code, which is not always its class's name.
    name = _imagery_aliases().get(name_key(typed))
    if name is None:
        try:
            name = match_name(typed, dict.fromkeys(_imagery_aliases().values()), "data set")
        except ValueError:
            name = {name_key(other): other for other in classes}.get(name_key(typed))
            if name is None:
                raise
    return classes[name]()


@cache
def _imagery_aliases() -> dict[str, str]:
    aliases = {"simulated": SimulatedImagery.__name__}
    for name, dataset_class in dataset_dict.items():
        if not issubclass(dataset_class, FakeDataset):
            dataset = dataset_class()
            if dataset.paradigm == "imagery":
                aliases[name_key(dataset.code)] = name
    return aliases


def _chosen_events(dataset: BaseDataset, typed: Iterable[str] | None) -> tuple[str, ...]:
    names = dataset.event_id if typed is None else _items(typed)
    events = {match_name(name, dataset.event_id, f"class of {dataset.code}") for name in names}
    if len(events) < 2:
        raise ValueError(
            f"Two classes or more are needed. {dataset.code} has {', '.join(dataset.event_id)}."
        )
    return tuple(sorted(events))


def _chosen_subjects(dataset: BaseDataset, typed: Iterable[Subject] | None) -> tuple[Subject, ...]:
    known = [int(it) if isinstance(it, Integral) else str(it) for it in dataset.subject_list]
    if typed is None and known:
        return tuple(known)
    labels = {str(subject): subject for subject in known}
    labels = {f"sub-{label}": subject for label, subject in labels.items()} | labels
    numbered = {int(label): subject for label, subject in labels.items() if label.isdecimal()}
    chosen: set[Subject] = set()
    for whole in map(str, typed or ()):
        for item in [whole] if whole in labels else _items([whole]):
            span = re.fullmatch(r"(\d+)(?:[-\u2013](\d+))?", item)
            if item in labels:
                chosen.add(labels[item])
            elif span and 0 <= int(span[2] or span[1]) - int(span[1]) < _MOST_SUBJECTS:
                numbers = range(int(span[1]), int(span[2] or span[1]) + 1)
                chosen.update(numbered.get(number, number) for number in numbers)
            elif all(isinstance(subject, int) for subject in known):
                raise ValueError(
                    f"{item!r} is not a subject. Give numbers or ranges, such as 1 4-6."
                )
            else:
                chosen.add(item)
    if not chosen or chosen - set(known):
        raise ValueError(
            f"{dataset.code} has no subject {format_subjects(chosen - set(known)) or 'chosen'}. "
            f"Choose from {format_subjects(known)}."
        )
    return tuple(subject for subject in known if subject in chosen)


def _items(typed: Iterable[int | str]) -> list[str]:
    return [part.strip() for item in typed for part in str(item).split(",") if part.strip()]
