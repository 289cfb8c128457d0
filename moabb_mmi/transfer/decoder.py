"""TS+MMI-Transfer, put together from its stages."""

import warnings
from collections.abc import Mapping
from copy import copy
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.utils.metadata_routing import MetadataRequest, MetadataRouter

from moabb_mmi import _pipeline
from moabb_mmi._validation import DataWarning, Floats, Indices, Seed, check_finite, name_some
from moabb_mmi.limits import check_array_size
from moabb_mmi.screening import warn_of_training_trials
from moabb_mmi.transfer._inputs import (
    count_trials,
    encode_source_labels,
    encode_target_labels,
    number_recordings,
    read_proportions,
)
from moabb_mmi.transfer.classifier import (
    FALLBACKS,
    LEAST_FOR_ALIGNMENT,
    UNEVEN_CLASSES,
    Target,
    TransferMMI,
)
from moabb_mmi.transfer.recordings import Recording, align_recordings, group_trials
from moabb_mmi.transfer.space import Space
from moabb_mmi.transfer.tangent import AlignedTangents
from moabb_mmi.transfer.views import RecordingCovariances
from moabb_mmi.tree import Hierarchy
from moabb_mmi.trials import read_trials
from moabb_mmi.tsmmi.classifier import DetailedMMI

_METADATA = (
    "subjects",
    "X_target_unlabeled",
    "X_target_labeled",
    "y_target_labeled",
    "target_proportions",
)
# Without target data, the reference is the mean of this many source trials.
_N_TRIALS_FOR_REFERENCE = 400


class _Sources(NamedTuple):
    trials: NDArray[Any]
    every_code: Indices
    usable: Indices
    recordings: list[Recording]
    codes: list[Indices]  # of each recording
    classes: NDArray[Any]


# make_pipeline names a step after its class, and users' parameter grids spell that name.
class Pipeline(_pipeline.Pipeline):
    """The steps of TS+MMI-Transfer, which are fitted together and predict one after another.

    The first two end up fitted on the target's trials if it is aligned, else on the sources'.
    Steps that are put in front of the three transform the target's trials too.
    """

    def fit(  # type: ignore[override]
        self,
        X: Any,
        y: ArrayLike | None = None,
        subjects: ArrayLike | None = None,
        X_target_unlabeled: Any = None,
        X_target_labeled: Any = None,
        y_target_labeled: ArrayLike | None = None,
        target_proportions: Mapping[Any, float] | ArrayLike | None = None,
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
        target_proportions : dict, array-like of shape (n_classes,) or None, default=None
            The share or the number of each class among the unlabelled trials, by class or in the
            order of ``classes_``. A class that a dict leaves out is absent. None assumes those of
            the sources. They do not change the priors of new trials.

        Returns
        -------
        Pipeline
            The fitted decoder.
        """
        targets = {"X_target_labeled": X_target_labeled, "X_target_unlabeled": X_target_unlabeled}
        if not self._is_whole():
            given = (
                subjects,
                X_target_labeled,
                X_target_unlabeled,
                y_target_labeled,
                target_proportions,
            )
            if any(value is not None for value in given):
                raise ValueError(
                    "subjects and target trials need the three steps of TS+MMI-Transfer as "
                    "make_decoder builds them. Put any other step in front of them."
                )
            return super().fit(X, y)
        for _, step in self.steps[:-3]:
            if step not in (None, "passthrough"):
                X = step.fit_transform(X, y)
                targets = {
                    name: step.transform(target)
                    for name, target in targets.items()
                    if count_trials(target)
                }
        covariances, classifier = self[-3], self[-1]
        trials = covariances.read_sources(X)
        check_array_size(len(trials), trials.shape[1], trials.shape[1])
        classes, codes = encode_source_labels(y, len(trials))
        groups = group_trials(number_recordings(subjects, len(trials)), codes)
        labels = encode_target_labels(y_target_labeled, count_trials(X_target_labeled), classes)
        shares = read_proportions(target_proportions, count_trials(X_target_unlabeled), classes)
        try:
            recordings = align_recordings(covariances, trials, groups)
        except ValueError:
            check_finite(trials)  # names the trial by its place in X
            raise
        kept = [rows[recording.kept] for rows, recording in zip(groups, recordings, strict=True)]
        usable = np.sort(np.concatenate(kept))
        unusable = np.delete(np.arange(len(trials)), usable)
        warn_of_training_trials(unusable, np.ones(len(trials)))
        lost = np.setdiff1d(codes, codes[usable])
        if len(lost):
            raise ValueError(
                f"Every trial of class {name_some(classes[lost])} is flat or faulty. Check the "
                "recording, or drop that class."
            )
        covariances.warn_of_empty_bands(X, trials)

        sources = _Sources(
            trials, codes, usable, recordings, [codes[rows] for rows in kept], classes
        )
        labelled, places = _read_target(covariances, "X_target_labeled", targets)
        unlabelled, _ = _read_target(covariances, "X_target_unlabeled", targets)
        is_one_class = shares is not None and np.count_nonzero(shares) == 1
        if not is_one_class:
            self._fit_towards(sources, labelled + unlabelled, labels[places], shares)
        if is_one_class or classifier.fallback_ == UNEVEN_CLASSES:
            self._fit_towards(sources, labelled, labels[places])
            classifier.note_uneven_classes()
        reason = classifier.fallback_
        if reason:
            message = f"TS+MMI-Transfer falls back ({reason}): the unlabelled target trials"
            warnings.warn(f"{message} {FALLBACKS[reason]}.", DataWarning, stacklevel=2)
        covariances.unusable_trials_ = unusable
        return self

    def _fit_towards(
        self,
        sources: _Sources,
        parts: list[NDArray[Any]],
        labels: Indices,
        shares: Floats | None = None,
    ) -> None:
        """Set the reference and fit the classifier, for target trials whose first have labels."""
        covariances, tangent, classifier = (step for _, step in self.steps[-3:])
        if len({part.shape[1:] for part in parts}) > 1:
            raise ValueError(
                "The labelled and unlabelled target trials differ in length. Crop them."
            )
        trials = np.concatenate(parts) if parts else sources.trials[:0]
        is_mixed = len(labels) < len(trials) or len(set(labels)) > 1
        target = None
        if len(trials) >= LEAST_FOR_ALIGNMENT and is_mixed:
            matrices = covariances._learn(trials)
            target = Target(tangent.fit_transform(matrices), labels, is_aligned=True, shares=shares)
        else:
            rng = np.random.default_rng(0)
            sample = np.sort(rng.permutation(sources.usable)[:_N_TRIALS_FOR_REFERENCE])
            pooled = tangent.fit_transform(covariances._learn(sources.trials[sample]))
            if len(trials):
                matrices = covariances.apply(trials)
                target = Target(
                    tangent.transform(matrices), labels, is_aligned=False, shares=shares
                )
        is_fixed = target is not None and not tangent.recenter
        covariances.target_space_ = Space.of(np.asarray(matrices)[:, 0]) if is_fixed else None
        references = tangent.locate([recording.references for recording in sources.recordings])
        classifier.fit_recordings(
            sources.recordings,
            sources.codes,
            sources.classes,
            references,
            target,
            bool(tangent.recenter),
        )
        is_plain = target is None and not tangent.recenter and len(sources.recordings) > 1
        if is_plain and pooled.shape[1] > 1:
            codes = sources.every_code[sample]
            counts = np.bincount(codes, minlength=len(sources.classes))
            if counts.min() > 1:
                pooled_classifier = DetailedMMI(random_state=classifier.random_state)
                classifier.pooled_ = pooled_classifier.fit(pooled, codes)

    def _is_whole(self) -> bool:
        kinds = (RecordingCovariances, AlignedTangents, TransferMMI)
        steps = [step for _, step in self.steps[-3:]]
        if len(steps) != len(kinds):
            return False
        return all(isinstance(step, kind) for step, kind in zip(steps, kinds, strict=True))

    def get_metadata_routing(self) -> MetadataRouter:
        """Request ``subjects`` and the target's trials for ``fit``."""
        request = MetadataRequest(owner=type(self).__name__)
        for name in _METADATA:
            request.fit.add_request(param=name, alias=True)
        return super().get_metadata_routing().add_self_request(request)

    def observe(self, X: Any) -> Self:
        """Add unlabelled trials to the reference of later predictions; needs ``recenter``."""
        self[-2].observe(self[:-2].transform(X))
        return self

    def forget(self) -> Self:
        """Drop the observed trials, before another session."""
        self[-2].forget()
        return self


def _read_target(
    step: RecordingCovariances, name: str, targets: dict[str, Any]
) -> tuple[list[NDArray[Any]], Indices]:
    """Return a list of one array of the usable trials, or of none; and their places in X."""
    X = targets.get(name)
    if not count_trials(X):
        return [], np.empty(0, np.intp)
    try:
        trials, _ = read_trials(X, step.sfreq, step.precomputed, step._layout)
        _, kept = copy(step).learn_recording(trials)
    except ValueError as error:
        raise ValueError(f"In {name}: {error}") from error
    unusable = np.delete(np.arange(len(trials)), kept)
    if len(unusable):
        warnings.warn(
            f"Trial {name_some(unusable)} (counting from 0) of {name} is flat, vastly loud or "
            "faint, or has a dead or wild channel, and is left out.",
            DataWarning,
            stacklevel=3,
        )
    return [trials[kept]], kept


def transfer_decoder(
    reading: dict[str, Any], hierarchy: Hierarchy, encoded: bool, seed: Seed, recenter: str | None
) -> Pipeline:
    """Build TS+MMI-Transfer. ``reading`` holds the parameters of its first step."""
    views = RecordingCovariances(**reading)
    tangent = AlignedTangents(recenter)
    classifier = TransferMMI(
        hierarchy="direct" if hierarchy is None else hierarchy,
        encoded_labels=encoded,
        random_state=seed,
    )
    return Pipeline([("covariances", views), ("tangent", tangent), ("classifier", classifier)])
