"""TS+MMI-Transfer, put together from its stages."""

import warnings
from copy import copy
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.utils.metadata_routing import MetadataRequest, MetadataRouter

from moabb_mmi import _pipeline
from moabb_mmi._validation import DataWarning, Indices, Seed, check_finite, name_some
from moabb_mmi.limits import check_array_size
from moabb_mmi.screening import warn_of_training_trials
from moabb_mmi.spectra import warn_of_wrong_rate
from moabb_mmi.transfer._inputs import (
    count_trials,
    encode_source_labels,
    encode_target_labels,
    number_recordings,
)
from moabb_mmi.transfer.balance import UNEVEN
from moabb_mmi.transfer.classifier import LEAST_FOR_ALIGNMENT, UNEVEN_CLASSES, Target, TransferMMI
from moabb_mmi.transfer.recordings import Recording, align_recordings, group_trials
from moabb_mmi.transfer.tangent import AlignedTangents
from moabb_mmi.transfer.views import RecordingCovariances
from moabb_mmi.tree import Hierarchy
from moabb_mmi.trials import as_epochs, read_trials

_METADATA = ("subjects", "X_target_unlabeled", "X_target_labeled", "y_target_labeled")
# Without target data, the reference is the mean of this many source trials.
_N_TRIALS_FOR_REFERENCE = 400


class _Sources(NamedTuple):
    trials: NDArray[Any]
    usable: Indices
    recordings: list[Recording]
    codes: list[Indices]  # of each recording
    classes: NDArray[Any]


# make_pipeline names a step after its class, and users' parameter grids spell that name.
class Pipeline(_pipeline.Pipeline):
    """The steps of TS+MMI-Transfer, which are fitted together and predict one after another.

    The first two end up fitted on the target's trials if it is aligned, else on the sources'.
    """

    def fit(  # type: ignore[override]
        self,
        X: Any,
        y: ArrayLike | None = None,
        subjects: ArrayLike | None = None,
        X_target_unlabeled: Any = None,
        X_target_labeled: Any = None,
        y_target_labeled: ArrayLike | None = None,
    ) -> Self:
        """Learn from the source trials, and adapt to those of the target.

        Parameters
        ----------
        X : Epochs or ndarray
            The source trials, each recording's in the order in which they were recorded.
        y : array-like of shape (n_trials,)
            Their classes.
        subjects : array-like of shape (n_trials,) or None, default=None
            The person or session of each trial. With None, X is one recording.
        X_target_unlabeled : Epochs, ndarray or None, default=None
            Trials of the person or session to be decoded, in the order of recording.
        X_target_labeled : Epochs, ndarray or None, default=None
            Trials of the same target whose classes are known. A class may be absent.
        y_target_labeled : array-like or None, default=None
            Their classes, named as in ``y``.

        Returns
        -------
        Pipeline
            The fitted decoder.
        """
        given = (subjects, X_target_unlabeled, X_target_labeled, y_target_labeled)
        if not self._is_whole():
            if any(value is not None for value in given):
                raise ValueError(
                    "subjects and target trials need the three steps of TS+MMI-Transfer as "
                    "make_decoder builds them. Apply any other step to all trials beforehand."
                )
            return super().fit(X, y)
        covariances, classifier = self[0], self[2]
        trials = covariances.read_sources(X)
        check_array_size(len(trials), trials.shape[1], trials.shape[1])
        classes, codes = encode_source_labels(y, len(trials))
        groups = group_trials(number_recordings(subjects, len(trials)), codes)
        labels = encode_target_labels(y_target_labeled, count_trials(X_target_labeled), classes)
        try:
            recordings = align_recordings(covariances, trials, groups)
        except ValueError:
            check_finite(trials)  # names the trial by its place in X
            raise
        kept = [rows[recording.kept] for rows, recording in zip(groups, recordings, strict=True)]
        usable = np.sort(np.concatenate(kept))
        unusable = np.delete(np.arange(len(trials)), usable)
        warn_of_training_trials(unusable, np.ones(len(trials)))
        if len(lost := np.setdiff1d(codes, codes[usable])):
            raise ValueError(
                f"Every trial of class {name_some(classes[lost])} is flat or faulty. Check the "
                "recording, or drop that class."
            )
        if covariances.bands_ and as_epochs(X) is None:
            warn_of_wrong_rate(trials, covariances._layout.sfreq, covariances.bands_)

        sources = _Sources(trials, usable, recordings, [codes[rows] for rows in kept], classes)
        labelled, places = _read_target(covariances, "X_target_labeled", X_target_labeled)
        unlabelled, _ = _read_target(covariances, "X_target_unlabeled", X_target_unlabeled)
        self._fit_towards(sources, labelled + unlabelled, labels[places])
        if classifier.fallback_ == UNEVEN_CLASSES:
            self._fit_towards(sources, labelled, labels[places])
            classifier.note_uneven_classes()
        covariances.unusable_trials_ = unusable
        return self

    def _fit_towards(self, sources: _Sources, parts: list[NDArray[Any]], labels: Indices) -> None:
        """Set the reference and fit the classifier, for target trials whose first have labels."""
        covariances, tangent, classifier = (step for _, step in self.steps)
        if len({part.shape[1:] for part in parts}) > 1:
            raise ValueError(
                "The labelled and unlabelled target trials differ in length. Crop them."
            )
        trials = np.concatenate(parts) if parts else None
        target = None
        if trials is not None and _can_be_aligned(len(trials), labels, sources):
            target = Target(tangent.fit_transform(covariances._learn(trials)), labels, True)
        else:
            some = np.random.default_rng(0).permutation(sources.usable)[:_N_TRIALS_FOR_REFERENCE]
            tangent.fit(covariances._learn(sources.trials[np.sort(some)]))
            if trials is not None:
                target = Target(tangent.transform(covariances.apply(trials)), labels, False)
        references = tangent.locate([recording.references for recording in sources.recordings])
        classifier.fit_recordings(
            sources.recordings,
            sources.codes,
            sources.classes,
            references,
            target,
            bool(tangent.recenter),
        )

    def _is_whole(self) -> bool:
        kinds = (RecordingCovariances, AlignedTangents, TransferMMI)
        steps = [step for _, step in self.steps]
        return len(steps) == len(kinds) and all(map(isinstance, steps, kinds))

    def get_metadata_routing(self) -> MetadataRouter:
        """Request ``subjects`` and the target's trials for ``fit``."""
        request = MetadataRequest(owner=type(self).__name__)
        for name in _METADATA:
            request.fit.add_request(param=name, alias=True)
        return super().get_metadata_routing().add_self_request(request)

    def observe(self, X: Any) -> Self:
        """Add unlabelled trials to the reference of later predictions; needs ``recenter``."""
        self[1].observe(self[0].transform(X))
        return self

    def forget(self) -> Self:
        """Drop the observed trials, before another session."""
        self[1].forget()
        return self


def _read_target(
    step: RecordingCovariances, name: str, X: Any
) -> tuple[list[NDArray[Any]], Indices]:
    """Return a list of one array of the usable trials, or of none; and their places in X."""
    if not count_trials(X):
        return [], np.empty(0, np.intp)
    try:
        trials, _ = read_trials(X, step.sfreq, step.precomputed, step._layout)
        _, kept = copy(step).learn_recording(trials)
    except ValueError as error:
        raise ValueError(f"In {name}: {error}") from error
    if len(unusable := np.delete(np.arange(len(trials)), kept)):
        warnings.warn(
            f"Trial {name_some(unusable)} (counting from 0) of {name} is flat, vastly loud or "
            "faint, or has a dead or wild channel, and is left out.",
            DataWarning,
            stacklevel=3,
        )
    return [trials[kept]], kept


def _can_be_aligned(n_trials: int, labels: Indices, sources: _Sources) -> bool:
    """Tell whether the target's mean can stand for it: enough trials, and no known skew."""
    if n_trials < LEAST_FOR_ALIGNMENT:
        return False
    if len(labels) < n_trials:
        return True
    usual = np.bincount(np.concatenate(sources.codes)) / len(sources.usable)
    found = np.bincount(labels, minlength=len(usual)) / len(labels)
    return bool(((found - usual) ** 2 / usual).sum() <= UNEVEN + len(usual) / len(labels))


def transfer_decoder(
    reading: dict[str, Any], hierarchy: Hierarchy, encoded: bool, seed: Seed, recenter: str | None
) -> Pipeline:
    """Build TS+MMI-Transfer. ``reading`` holds the parameters of its first step."""
    views, tangent = RecordingCovariances(**reading), AlignedTangents(recenter)
    classifier = TransferMMI(True, "direct" if hierarchy is None else hierarchy, encoded, seed)
    return Pipeline([("covariances", views), ("tangent", tangent), ("classifier", classifier)])
