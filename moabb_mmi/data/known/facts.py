"""What a row of the table can say about a data set. The defaults assume nothing."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Size:
    """The EEG channels and the rate as loaded, and rough figures of a session for the memory check.

    ``period`` is the time in seconds from one trial to the next. ``copies`` is how many times the
    loader holds each sample.
    """

    channels: int
    sfreq: float
    trials: int | None = None
    period: float = 8
    copies: int = 1


@dataclass(frozen=True)
class Correction:
    """The classes and the interval that MOABB declares, the right ones, and the reason."""

    wrong_events: Mapping[str, int]
    wrong_interval: tuple[float, float]
    events: Mapping[str, int]
    interval: tuple[float, float]
    reason: str


@dataclass(frozen=True)
class Archive:
    """Files that come in an archive of several subjects.

    If ``pattern`` matches in the data folder of this ``sign``, the loader unpacks nothing for
    ``{subject}``.
    """

    sign: str
    pattern: str


@dataclass(frozen=True)
class Facts:
    """A row of the table.

    Attributes
    ----------
    size : Size
        How much a session holds.
    code : str
        The data set's name in results, if that is not its class's.
    task : str
        What the people did.
    notes : tuple of str
        What a user should know that no other field says.
    session_names : tuple of str
        The loader's names of the sessions, with its default arguments. Empty if the files decide.
    session_counts : mapping
        The number of sessions of those subjects for whom MOABB declares another.
    loads_chosen_sessions : bool
        Whether the loader reads only the numbers in its attribute ``sessions``.
    class_trials : tuple of int
        The fewest and most trials of a class in a session, where the description fixes them.
    cue : float
        Seconds from the loader's marker to the cue, if the interval does not start at the cue.
    epoch : tuple of float
        The first and last second around the marker that belong to a trial, if the loader glues
        epochs together.
    tree : tuple of str
        The default hierarchy of the classes.
    correction : Correction
        What MOABB declares wrongly.
    defaults : mapping
        Arguments for a data set that is given by name and with none of them, and their
        ``defaults_reason``.
    stacked_by_class : bool
        Whether the loader returns one class after the other, so that the true order is lost.
    order_remark : str
        What is known of that order.
    windows : int
        Into how many neighbouring rows the loader cuts a trial.
    interleaved_run_trials : int
        The trials of a true run, if the loader's runs after the first are interleaved conditions.
    montages : tuple of range
        Groups of subjects that have no channel in common with the other groups.
    has_own_files : bool
        Whether loading a subject downloads and unpacks nothing of another subject.
    archive : Archive
        How to tell that a shared archive has been unpacked.
    offline_error : str
        The words of the error that the loader raises when it cannot reach its host.
    prepare : callable
        Changes a copy of the data set for the chosen subjects and classes.
    run_numbers : callable
        Gives the place in time of each of the loader's runs.
    reader : callable
        Gives the data set that reads the files in the place of this one.
    """

    size: Size | None = None
    code: str = ""
    task: str = "imagined movement"
    notes: tuple[str, ...] = ()
    session_names: tuple[str, ...] = ()
    session_counts: Mapping[Any, int] = field(default_factory=dict)
    loads_chosen_sessions: bool = False
    class_trials: tuple[int, int] | None = None
    cue: float | None = None
    epoch: tuple[float, float] | None = None
    tree: tuple[str, ...] | None = None
    correction: Correction | None = None
    defaults: Mapping[str, Any] = field(default_factory=dict)
    defaults_reason: str = ""
    stacked_by_class: bool = False
    order_remark: str = "Look up in the data set's paper how the classes were cued."
    windows: int = 1
    interleaved_run_trials: int | None = None
    montages: tuple[range, ...] = ()
    has_own_files: bool = False
    archive: Archive | None = None
    offline_error: str = ""
    prepare: Callable[[Any, Sequence[Any], Sequence[str]], None] | None = None
    run_numbers: Callable[[Any], list[int]] | None = None
    reader: Callable[[Any], Any] | None = None
