"""Finds the data sets, subjects and classes that a user names."""

import inspect
import re
from collections.abc import Iterable
from copy import copy
from dataclasses import dataclass
from functools import cache
from numbers import Integral

from moabb.datasets import PhysionetMI
from moabb.datasets.base import BaseDataset
from moabb.datasets.fake import FakeDataset
from moabb.datasets.utils import dataset_dict

from moabb_mmi.data.simulated import SimulatedImagery
from moabb_mmi.names import match_name, name_key

_LEFT_RIGHT = ("left_hand", "right_hand")
_MOST_SUBJECTS = 100_000


@dataclass(frozen=True)
class Problem:
    """A data set with the chosen subjects, and the chosen classes in the order of their codes."""

    dataset: BaseDataset
    subjects: tuple[int, ...]
    events: tuple[str, ...]

    @property
    def paradigm(self) -> str:
        return "LeftRightImagery" if self.events == _LEFT_RIGHT else "MotorImagery"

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
        dataset = _named_dataset(dataset, accept_terms)
    if not isinstance(dataset, BaseDataset):
        raise ValueError(f"{dataset!r} is not a data set. Give a name, or an instance of one.")
    if dataset.paradigm != "imagery":
        raise ValueError(
            f"{dataset.code} is a {dataset.paradigm} data set. Choose one of motor imagery, "
            "such as BNCI2014_001."
        )
    classes = _chosen_events(dataset, events)
    return Problem(
        _without_idle_runs(dataset, classes), _chosen_subjects(dataset, subjects), classes
    )


def format_subjects(subjects: Iterable[int]) -> str:
    """Write subjects briefly, as in ``1-3, 7``."""
    runs: list[list[int]] = []
    for subject in sorted(set(subjects)):
        if runs and subject == runs[-1][-1] + 1:
            runs[-1][1:] = [subject]
        else:
            runs.append([subject])
    return ", ".join("-".join(map(str, run)) for run in runs)


def _named_dataset(typed: str, accept_terms: bool) -> BaseDataset:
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
    has_terms = "accept" in inspect.signature(classes[name]).parameters
    return classes[name](accept=True) if accept_terms and has_terms else classes[name]()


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


def _chosen_subjects(dataset: BaseDataset, typed: Iterable[int | str] | None) -> tuple[int, ...]:
    if not all(isinstance(subject, Integral) for subject in dataset.subject_list):
        raise ValueError(f"The subjects of {dataset.code} must be integers. Number them from 1.")
    known = [int(subject) for subject in dataset.subject_list]
    chosen = set(known if typed is None else ())
    for item in _items(() if typed is None else typed):
        span = re.fullmatch(r"(\d+)(?:[-\u2013](\d+))?", item)
        if not span or not 0 <= int(span[2] or span[1]) - int(span[1]) < _MOST_SUBJECTS:
            raise ValueError(f"{item!r} is not a subject. Give numbers or ranges, such as 1 4-6.")
        chosen.update(range(int(span[1]), int(span[2] or span[1]) + 1))
    if not chosen or chosen - set(known):
        raise ValueError(
            f"{dataset.code} has no subject {format_subjects(chosen - set(known)) or 'chosen'}. "
            f"Choose from {format_subjects(known)}."
        )
    return tuple(subject for subject in known if subject in chosen)


def _items(typed: Iterable[int | str]) -> list[str]:
    return [part.strip() for item in typed for part in str(item).split(",") if part.strip()]


def _without_idle_runs(dataset: BaseDataset, events: tuple[str, ...]) -> BaseDataset:
    """Spare the download of PhysioNet's runs that hold none of the chosen classes."""
    if isinstance(dataset, PhysionetMI):
        dataset = copy(dataset)
        if not {"hands", "feet", "rest"} & set(events):
            dataset.feet_runs = []
        if not {*_LEFT_RIGHT, "rest"} & set(events):
            dataset.hand_runs = []
    return dataset
