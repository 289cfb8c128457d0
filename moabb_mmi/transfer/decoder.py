"""TS+MMI-Transfer, put together from its stages."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.utils.metadata_routing import MetadataRequest, MetadataRouter

from moabb_mmi import _pipeline
from moabb_mmi._validation import DataWarning, Floats, Indices, Seed, check_finite, name_some
from moabb_mmi.limits import check_array_size
from moabb_mmi.screening import warn_of_training_trials
from moabb_mmi.spectra import warn_of_wrong_rate
from moabb_mmi.transfer._inputs import (
    count_trials,
    encode_source_labels,
    encode_target_labels,
    number_recordings,
)
from moabb_mmi.transfer.classifier import Target, TransferMMI
from moabb_mmi.transfer.recordings import align_recordings, group_trials
from moabb_mmi.transfer.tangent import AlignedTangents
from moabb_mmi.transfer.views import RecordingCovariances
from moabb_mmi.trials import as_epochs, read_trials

_METADATA = ("subjects", "X_target_unlabeled", "X_target_labeled", "y_target_labeled")
# Without target data, the reference is the mean of this many source trials.
_N_TRIALS_FOR_REFERENCE = 400


# make_pipeline names a step after its class, and users' parameter grids spell that name.
class Pipeline(_pipeline.Pipeline):
    """The steps of TS+MMI-Transfer, which are fitted together and predict one after another.

    The first two end up fitted on the target's trials if there are any, and else on the sources'.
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
        covariances, tangent, classifier = (step for _, step in self.steps)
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

        target = None
        if count_trials(X_target_labeled) or count_trials(X_target_unlabeled):
            matrices, places = _learn_target(covariances, X_target_labeled, X_target_unlabeled)
            target = Target(tangent.fit_transform(matrices), labels[places[places < len(labels)]])
        else:
            some = np.random.default_rng(0).permutation(usable)[:_N_TRIALS_FOR_REFERENCE]
            tangent.fit(covariances._learn(trials[np.sort(some)]))
        covariances.unusable_trials_ = unusable
        positions = tangent.locate([recording.references for recording in recordings])
        codes_of_each = [codes[rows] for rows in kept]
        classifier.fit_recordings(
            recordings, codes_of_each, classes, positions, target, bool(tangent.recenter)
        )
        return self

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


def _learn_target(
    step: RecordingCovariances, labelled: Any, unlabelled: Any
) -> tuple[Floats, Indices]:
    """Fit the step on the target's usable trials; return their matrices and their places."""
    parts: dict[str, NDArray[Any]] = {}
    for name, X in (("X_target_labeled", labelled), ("X_target_unlabeled", unlabelled)):
        if count_trials(X):
            with _blaming(name):
                parts[name], _ = read_trials(X, step.sfreq, step.precomputed, step._layout)
                check_finite(parts[name])
    if len({part.shape[1:] for part in parts.values()}) > 1:
        raise ValueError("The labelled and unlabelled target trials differ in length. Crop them.")
    with _blaming(" and ".join(parts)):
        matrices, kept = step.learn_recording(np.concatenate(list(parts.values())))
    start = 0
    for name, part in parts.items():
        if len(unusable := np.setdiff1d(np.arange(len(part)), kept - start)):
            warnings.warn(
                f"Trial {name_some(unusable)} (counting from 0) of {name} is flat, vastly loud or "
                "faint, or has a dead or wild channel, and is left out.",
                DataWarning,
                stacklevel=3,
            )
        start += len(part)
    return matrices, kept


@contextmanager
def _blaming(argument: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"In {argument}: {error}") from error


def transfer_decoder(
    *,
    sfreq: float | None,
    hierarchy: Sequence[Any] | str | None,
    precomputed: bool,
    random_state: Seed,
    encoded_labels: bool,
    covariance: str,
    recenter: str | None,
) -> Pipeline:
    """Build TS+MMI-Transfer; the arguments are those of ``make_decoder``."""
    views = RecordingCovariances(sfreq=sfreq, estimator=covariance, precomputed=precomputed)
    classifier = TransferMMI(
        hierarchy="direct" if hierarchy is None else hierarchy,
        encoded_labels=encoded_labels,
        random_state=random_state,
    )
    return Pipeline(
        [("covariances", views), ("tangent", AlignedTangents(recenter)), ("classifier", classifier)]
    )
