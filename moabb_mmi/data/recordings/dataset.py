"""A folder of recordings, as a MOABB data set."""

import copy
import math
import os
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

import mne
import pandas as pd
from moabb.datasets.base import BaseDataset

from moabb_mmi.data.channels import Montage, common_channels
from moabb_mmi.data.rates import check_rates
from moabb_mmi.data.recordings.account import Account, rate_conflict
from moabb_mmi.data.recordings.advice import check_readable
from moabb_mmi.data.recordings.class_signals import doubts_about_classes
from moabb_mmi.data.recordings.defaults import (
    UNSET,
    available_window,
    own_classes,
    own_window,
    readable,
)
from moabb_mmi.data.recordings.doubts import has_doubts, notices, pooled_people, settle
from moabb_mmi.data.recordings.events import Events, Vocabulary, parse_events
from moabb_mmi.data.recordings.facts import NotARecording
from moabb_mmi.data.recordings.in_memory import IN_MEMORY, held_layout
from moabb_mmi.data.recordings.layout import BIDS, find_layout
from moabb_mmi.data.recordings.moabb_names import checked_name, dataset_code, session_keys
from moabb_mmi.data.recordings.reading import Reading
from moabb_mmi.data.recordings.recording import Marker
from moabb_mmi.data.recordings.run_facts import RunFacts, session_facts
from moabb_mmi.data.recordings.subject import LoadedFile, Request, load_runs
from moabb_mmi.data.recordings.survey import Finding, survey
from moabb_mmi.data.recordings.user_reader import Reader
from moabb_mmi.names import listed, natural_key, printable
from moabb_mmi.protocol.confounds import DoubtWarning


class LocalRecordings(BaseDataset):
    """Your own EEG files, as a MOABB data set.

    The folder is only read, and only one subject at a time. A trial that stands in several files
    counts once.

    Parameters
    ----------
    folder : path
        A BIDS data set, ``folder/subject/session/files``, ``folder/subject/files``,
        ``folder/files``, or one file. Or a dict of Epochs or Raw, by subject or also by session.
    events : list of str, or dict
        The classes, as ``"NAME"`` for the marker of that name, ``"NAME=MARKER"`` or
        ``"NAME=MARKER,MARKER"``; or a dict from each name to its marker or list of markers. With
        None, they are those of the files' names, or else of the epochs.
    tmin, tmax : float
        The start and end of a trial, in seconds after its marker. For files of epochs, ``tmax``
        is their end unless given.
    subjects : list of str, optional
        The labels of the subjects to use; all by default. The number 1 also finds ``"01"``.
    channels : list of str, optional
        The EEG channels to use; all good ones by default.
    resample : float, optional
        The rate in Hz to bring every recording to. Needed if their rates differ.
    align : bool
        Whether every run gets the good channels common to all runs of these subjects, in one order
        and spelling, as MOABB needs. If False, each keeps its own, and ``info["bads"]`` lists the
        bad and flat ones.
    pattern : str, optional
        The files to read, relative to the folder, with ``*`` and the fields ``{subject}``,
        ``{session}``, ``{run}`` and ``{class}``. ``{run=4,8,12}`` takes only those values.
    sfreq : float, optional
        The sampling rate in Hz. Like the options below, it outranks what the files say.
    marker_column : str, optional
        The column, by name or number, or the variable that marks when trials start.
    axes : str, optional
        The order of the axes, such as ``"trials,channels,times"`` or ``"channels,times"``.
    signal : str, optional
        The variable, stream, columns or channels that hold the EEG, such as ``"X"`` or ``"2-17"``.
        Names for the channels may follow, as in ``"X=C3,Cz,C4"``.
    labels : str, optional
        ``":VARIABLE"``, or a file beside each recording, as ``"FILE"`` or ``"FILE:VARIABLE"``. In
        its name, ``*`` stands for the part that it shares with the recording's.
    epoch_start : float, optional
        The second after the cue at which trials that are already cut begin.
    reader : callable or path, optional
        Your own function, which takes a file's path and returns Raw or Epochs, or None to pass
        the file over. Or a Python file that defines it as ``read``. It runs as code.
    name : str, optional
        The data set's name in results. The default is ``Local-`` and the folder's name.

    Examples
    --------
    >>> from moabb.paradigms import LeftRightImagery
    >>> data = LocalRecordings("study", ["left_hand=T1", "right_hand=T2"], 0, 3)  # doctest: +SKIP
    >>> epochs, y, _ = LeftRightImagery().get_data(data, return_epochs=True)  # doctest: +SKIP
    """

    def __init__(
        self,
        folder: str | os.PathLike[str] | Mapping[Any, Any],
        events: Events | None,
        tmin: float = UNSET,
        tmax: float | None = None,
        *,
        subjects: Iterable[str | int] | None = None,
        channels: Sequence[str] | None = None,
        resample: float | None = None,
        align: bool = True,
        pattern: str | None = None,
        sfreq: float | None = None,
        marker_column: str | int | None = None,
        axes: str | None = None,
        signal: str | None = None,
        labels: str | os.PathLike[str] | None = None,
        epoch_start: float | None = None,
        reader: Reader | None = None,
        name: str | None = None,
    ) -> None:
        self.pattern = pattern
        self.reading = Reading.of(sfreq, marker_column, axes, signal, labels, epoch_start, reader)
        if isinstance(folder, str | os.PathLike):
            self._layout = find_layout(folder, pattern, self.reading)
        elif pattern or self.reading != Reading():
            options = {"pattern": pattern} | self.reading.options()
            given = [name for name, value in options.items() if value is not None]
            raise ValueError(f"Leave out {listed(given)}, which only files need.")
        else:
            self._layout = held_layout(folder)
        self.folder = self._layout.folder
        self.events = parse_events(own_classes(self._layout) if events is None else events)
        self.tmin, self.tmax = own_window(self._layout, tmin, tmax)
        self._findings: dict[str, Finding] = {}
        if has_doubts(self._layout):
            self.find_copies(self._layout.subjects)
            errors = [finding.error for finding in self._findings.values()]
            if all(errors) and any(map(_asks, errors)):
                check_readable(self._layout)
            if people := pooled_people(self._layout, self._findings):
                self._layout = self._layout.by_person(people)
                self.find_copies(self._layout.subjects)
            self._layout = settle(self._layout, self._findings)
        layout = self._layout
        self.channels = None if channels is None else _as_list(channels)
        if resample is not None and not 0 < resample < math.inf:
            raise ValueError(f"--resample must be a positive rate in Hz, not {resample}.")
        self.resample, self.align = resample, align
        chosen = list(layout.subjects if subjects is None else map(self._label, _as_list(subjects)))
        if not chosen or self.channels == []:
            raise ValueError(
                "Choose at least one subject and one channel, or leave the choice out."
            )
        self.subjects = None if subjects is None else sorted(set(chosen), key=natural_key)
        self._keys = session_keys(layout)
        self._montages: dict[str, dict[str, tuple[Montage, float]]] = {}
        self._is_elsewhere: dict[str, bool] = {}
        self._run_facts: dict[tuple[str, str, str], RunFacts] = {}
        super().__init__(
            subjects=list(layout.subjects),
            sessions_per_subject=max(len(layout.subjects[label]) for label in chosen),
            events={event: code for code, event in enumerate(self.events, 1)},
            code=type(self).__name__.replace("_", "-"),  # MOABB complains of any other
            interval=[self.tmin, self.tmax],
            paradigm="imagery",
            selected_subjects=self.subjects,
        )
        self.code = dataset_code(layout.name) if name is None else checked_name(name)
        for notice in notices(layout):
            warnings.warn(printable(notice), stacklevel=2)

    @property
    def is_in_memory(self) -> bool:
        """Whether the recordings are Python objects, and not files."""
        return self._layout.kind == IN_MEMORY

    def find_copies(self, subjects: Iterable[str | int]) -> None:
        """Read these subjects' files, unless that was done, and note the trials that repeat."""
        files = [file for subject in subjects for file in self._layout.files(self._label(subject))]
        if any(file.label not in self._findings for file in files):
            self._findings = survey(files, self.events, (self.tmin, self.tmax))
            if conflict := rate_conflict(self._findings):
                raise conflict

    def account(self, subjects: Iterable[str | int], channels: Sequence[str] | None) -> Account:
        """Return what is stated and what is guessed of these subjects' files, and their faults."""
        labels = list(map(self._label, subjects))
        self.find_copies(labels)
        chosen = {label: self._layout.subjects[label] for label in labels}
        return Account.of(replace(self._layout, subjects=chosen), self._findings, channels)

    def prepared(self, tmin: float, tmax: float, resample: float | None) -> Self:
        """Return a copy with another window, in seconds after the marker, and another rate."""
        other = copy.copy(self)
        other.tmin, other.tmax = own_window(self._layout, tmin, tmax)
        other.interval, other.resample = [other.tmin, other.tmax], resample
        other._montages, other._run_facts = {}, {}
        return other

    def available_window(self) -> tuple[float, float]:
        """Return the seconds after a marker between which trials can be cut."""
        return available_window(self._layout)

    def narrowed(self, subject: str | int) -> Self:
        """Return a copy that holds one subject's recordings alone, to send to a worker."""
        narrow, label = copy.copy(self), self._label(subject)
        narrow._layout = replace(self._layout, subjects={label: self._layout.subjects[label]})
        return narrow

    def run_label(self, subject: str | int, session: str, key: str) -> str:
        """Return the name of a run that was just loaded: its field in the pattern, or its file."""
        return self._run_facts[self._label(subject), session, key].label

    def trial_facts(self, subject: str | int, session: str, key: str) -> pd.DataFrame:
        """Return what the files say about the trials of a run that was just loaded.

        Parameters
        ----------
        subject : str
            One of ``subject_list``.
        session, key : str
            The names of the session and of the run in MOABB.

        Returns
        -------
        pandas.DataFrame
            A row for each trial, indexed by the sample of its event in the run's Raw. ``time``
            sorts the session's trials in the order of recording, and is NaN for all of them if
            the files do not tell that. Trials of a session with the same ``group`` belong
            together; it is "" for a trial that stands alone. ``run`` is the trial's cell in a
            column of that name, or "".
        """
        facts = self._run_facts[self._label(subject), session, key]
        index = pd.Index(facts.samples, name="sample")
        columns = {"time": facts.times, "group": facts.groups, "run": facts.inner_runs}
        return pd.DataFrame(columns, index)

    def session_labels(self, subject: str | int) -> list[str]:
        """Return the labels of a subject's sessions, as they are written in the folder."""
        return list(self._layout.subjects[self._label(subject)])

    def session_label(self, subject: str | int, key: str) -> str:
        """Return a session's label as it is written in the folder.

        Parameters
        ----------
        subject : str
            One of ``subject_list``.
        key : str
            The session's name in MOABB, which allows only a number and then letters and digits.

        Returns
        -------
        str
            The label; "0" if the layout has no sessions.
        """
        sessions = self._layout.subjects[self._label(subject)]
        return {self._keys[label]: label for label in sessions}[str(key)]

    def data_path(
        self,
        subject: str | int,
        path: Any = None,
        force_update: bool = False,
        update_path: Any = None,
        verbose: Any = None,
    ) -> list[str | Path]:
        """List the files that hold a subject's data, with their companions and sidecars.

        Parameters
        ----------
        subject : str
            One of ``subject_list``.
        path, force_update, update_path, verbose
            MOABB's options for downloads, which have no effect.

        Returns
        -------
        list of str
            The paths.
        """
        files = self._layout.files(self._label(subject))
        return list(dict.fromkeys(str(part) for file in files for part in file.parts()))

    def get_data(self, subjects: list[Any] | None = None, *args: Any, **kwargs: Any) -> Any:
        """Return ``{subject: {session: {run: Raw}}}``, as every MOABB data set does."""
        if isinstance(subjects, list):
            subjects = [self._label(subject, self.subject_list) for subject in subjects]
        return super().get_data(subjects, *args, **kwargs)

    def _get_single_subject_data(self, subject: str | int) -> dict[str, dict[str, mne.io.BaseRaw]]:
        subject = self._label(subject)
        if any(file.label not in self._findings for file in self._layout.files(subject)):
            self.find_copies(dict.fromkeys([*self.subject_list, subject]))
        if self.align:
            self._learn_channels(other for other in self.subject_list if other != subject)
        runs, notes = self._load(subject)
        sessions = self._by_keys(runs)
        doubts = []
        for session_key, session in sessions.items():
            facts, session_notes = session_facts(list(session.values()))
            notes += session_notes
            for run_key, run_facts in zip(session, facts, strict=True):
                self._run_facts[subject, session_key, run_key] = run_facts
            groups = [group for run_facts in facts for group in run_facts.groups]
            doubts += doubts_about_classes(list(session.values()), groups, (self.tmin, self.tmax))
        if self.align:
            notes += self._align(runs, subject)
        elif self.channels:
            for run in runs:
                self._keep_chosen(run)
        for note in dict.fromkeys(notes):
            warnings.warn(note, stacklevel=2)
        for doubt in dict.fromkeys(doubts):
            warnings.warn(doubt, DoubtWarning, stacklevel=2)
        return {
            session_key: {run_key: run.raw for run_key, run in session.items()}
            for session_key, session in sessions.items()
        }

    def _by_keys(self, runs: list[LoadedFile]) -> dict[str, dict[str, LoadedFile]]:
        """Arrange runs under the names that they and their sessions have in MOABB."""
        sessions: dict[str, dict[str, LoadedFile]] = {}
        for run in runs:
            session = sessions.setdefault(self._keys[run.session], {})
            session[str(len(session))] = run
        return sessions

    def _load(self, subject: str) -> tuple[list[LoadedFile], list[str]]:
        request = Request(
            self.events, (self.tmin, self.tmax), self.resample, self._anyone_has, self._findings
        )
        runs, notes = load_runs(self._layout.subjects[subject], request)
        if self.align:
            self._montages[subject] = {
                run.file.label: (run.montage, run.raw.info["sfreq"]) for run in runs
            }
        return runs, notes

    def _learn_channels(self, subjects: Iterable[str]) -> None:
        """Learn the channels of other subjects. One that cannot be loaded is joined with none."""
        for subject in subjects:
            if subject not in self._montages:
                self._montages[subject] = {}
                with suppress(ValueError, OSError):
                    self._load(subject)

    def _align(self, runs: list[LoadedFile], subject: str) -> list[str]:
        """Give the runs the good channels of all subjects, and say which are left out."""
        montages, rates = {}, {}
        for other in dict.fromkeys([*self.subject_list, subject]):
            for label, (montage, rate) in self._montages[other].items():
                montages[label], rates[label] = montage, rate
        check_rates(rates, [run.file.label for run in runs])
        try:
            selection = common_channels(montages, self.channels)
        except ValueError as error:
            raise ValueError(printable(error)) from None
        for run in runs:
            montage = montages[run.file.label]
            names = [montage.names[row] for row in montage.positions(selection.names)]
            if names != run.raw.ch_names:
                run.raw.pick([run.raw.ch_names.index(name) for name in names])
            if names != list(selection.names):
                run.raw.rename_channels(dict(zip(names, selection.names, strict=True)))
        if not selection.left_out:
            return []
        return [printable(f"Channels left out: {selection.describe()}.")]

    def _keep_chosen(self, run: LoadedFile) -> None:
        montage = run.montage
        present = dict.fromkeys(filter(None, map(montage.find, self.channels or [])))
        if not present:
            raise ValueError(
                f"{printable(run.file.label)} has none of {listed(self.channels or [], 40)}. "
                f"Choose --channels from: {listed(montage.names, 300)}."
            )
        run.raw.pick([run.raw.ch_names.index(name) for name in present])

    def _anyone_has(self, marker: str) -> bool:
        """Tell a marker that other subjects use for a class from a typing error."""
        if marker not in self._is_elsewhere:
            vocabularies = map(Vocabulary, self._markers_by_file())
            self._is_elsewhere[marker] = any(self._has(known, marker) for known in vocabularies)
        return self._is_elsewhere[marker]

    def _markers_by_file(self) -> Iterator[Iterable[Marker]]:
        """Yield the markers of every file, and read only those that were not surveyed."""
        for finding in self._findings.values():
            yield finding.markers
        unread = (file for file in self._layout.files() if file.label not in self._findings)
        for recording in readable(unread):
            yield recording.markers

    def _has(self, known: Vocabulary, marker: str) -> bool:
        """Tell whether a file has this marker, or one with a comma of which it is a part."""
        for names in known.names_for(self.events).values():
            if any(known.find(name) for name in names if marker in (name, *name.split(","))):
                return True
        return False

    def _label(self, subject: str | int, among: Iterable[str] | None = None) -> str:
        labels, typed = list(among or self._layout.subjects), str(subject)
        if typed in labels:
            return typed
        if self._layout.kind == BIDS:
            typed = typed.removeprefix("sub-")
        matches = [label for label in labels if label.lstrip("0") == typed.lstrip("0")]
        if len(matches) != 1:
            raise ValueError(
                f"There is no subject {str(subject)!r}. Choose from: {listed(labels, 40)}."
            )
        return matches[0]


def _asks(error: Exception | None) -> bool:
    """Tell an error that options may mend from one of a damaged file."""
    return isinstance(error, NotARecording) or bool(getattr(error, "proposal", None))


def _as_list(values: Any) -> list[Any]:
    return [values] if isinstance(values, str | int) else list(values)
