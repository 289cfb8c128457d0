"""The classifier of TS+MMI-Transfer: the sources' decoder, adapted to the target."""

import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from moabb_mmi._classifier import LogProbabilityClassifier, normalise_logs
from moabb_mmi._validation import (
    Floats,
    Indices,
    NotLearnedWarning,
    Seed,
    by_first_appearance,
    check_choice,
    check_fitted,
    make_generator,
)
from moabb_mmi.transfer._inputs import encode_source_labels
from moabb_mmi.transfer.class_space import class_corners, log_posteriors
from moabb_mmi.transfer.labelled import learn_labelled
from moabb_mmi.transfer.metric import Metric
from moabb_mmi.transfer.packing import Packing
from moabb_mmi.transfer.recordings import Recording
from moabb_mmi.transfer.regression import MOST_FOR_KERNEL, Projection
from moabb_mmi.transfer.sources import Anchor, Source, SourceModel, fit_sources
from moabb_mmi.transfer.tangent import bend
from moabb_mmi.transfer.unlabelled import comes_in_blocks, follow_target, looks_uneven
from moabb_mmi.tree import resolve_tree, tree_names
from moabb_mmi.tsmmi.classifier import DetailedMMI

# Beyond these limits, unlabelled trials only set the reference.
_LEAST_PER_CLASS = 8
_LEAST_RELIABILITY = 0.01
# The mean of fewer trials is too noisy to whiten by.
LEAST_FOR_ALIGNMENT = 16
# The variance of the drift from the start of a session, relative to that of a trial.
_EARLY_DRIFT = 0.3
# Without target data, TS+MMI on the pooled sources has this share in the probabilities.
_POOLED_SHARE = 1 / 3
UNEVEN_CLASSES = "uneven classes"
FALLBACKS = {
    UNEVEN_CLASSES: "are set aside, since their classes seem to be uneven or only one, and "
    "centring on them would erase that. Give trials of several classes, with target_proportions",
    "few trials": f"only move the reference. Give at least {_LEAST_PER_CLASS} a class",
    "unreliable sources": "only move the reference, since the sources' classes could not be told "
    "apart on trials that were left out. Check the sources' labels, or give labelled target trials",
    "classes in blocks": "only move the reference, since their classes seem to come in blocks, "
    "which look like drift. Give them in the order of recording, with the classes interleaved",
}


class Target(NamedTuple):
    """The tangent matrices of the person or session to be decoded; the labelled ones first."""

    tangents: Floats
    codes: Indices
    is_aligned: bool  # whether the reference is their own mean, or the sources'
    shares: Floats | None = None  # of each class among the unlabelled ones, if known


class TransferMMI(LogProbabilityClassifier):
    """Classify aligned tangent matrices by what the sources and the target's trials teach.

    It is the last step of ``make_decoder("TS+MMI-Transfer")``, whose ``fit`` hands it the
    recordings. X is the output of :class:`AlignedTangents`.

    Parameters
    ----------
    information : bool, default=True
        Whether to maximise the information between unlabelled target trials and their predicted
        classes. With False they are still aligned, and their drift is still cancelled.
    hierarchy : "direct" or list, default="direct"
        A tree is checked against the classes. All its levels would share one set of class
        densities, so every tree gives the same probabilities.
    encoded_labels : bool, default=False
        Whether ``hierarchy`` has class names while y has MOABB's codes for them.
    random_state : int, RandomState or None, default=0
        Seeds the choice among more than 1,500 unlabelled trials, and the folds of ``pooled_``.

    Attributes
    ----------
    reliability_ : float
        The share of the classes' variance, from 0 to 1, that the projection explained on trials
        that were left out: whole source recordings, or the target's labelled trials.
    source_weight_ : float
        How far the sources' decoder counts beside the target's labelled trials; 1 without any.
    fallback_ : str or None
        Why unlabelled target trials only moved the reference ("few trials", "unreliable sources",
        "classes in blocks") or were set aside ("uneven classes"). None if they were used in full,
        or not given.
    pooled_ : DetailedMMI or None
        Without target data, TS+MMI on the unaligned sources, which shares in the probabilities.
    ridge_ : float
        The penalty of the sources' regression.
    source_weights_ : ndarray of shape (n_views, n_channels, n_channels)
        The weights of the spatial directions in each broad view.
    view_weights_ : ndarray of shape (n_views + n_fine_views,)
        Each view's share of the kernel.
    training_points_ : ndarray of shape (n_points, n_classes - 1)
        The points of the trials that were left out.
    training_classes_ : ndarray of shape (n_points,)
        Their classes, as indices into ``classes_``.
    """

    pooled_: DetailedMMI | None = None
    _is_bent = False
    _log_lean: Floats | float = 0.0  # models of format 2 may lean towards the target's classes

    def __init__(
        self,
        information: bool = True,
        hierarchy: Sequence[Any] | str = "direct",
        encoded_labels: bool = False,
        random_state: Seed = 0,
    ) -> None:
        self.information = information
        self.hierarchy = hierarchy
        self.encoded_labels = encoded_labels
        self.random_state = random_state

    def fit(self, X: Floats, y: ArrayLike) -> Self:
        """Fit on the tangent matrices of one recording, with no target data."""
        classes, codes = encode_source_labels(y, len(X))
        recording = Recording.of(np.arange(len(X)), X)
        return self.fit_recordings([recording], [codes], classes, references=X[:1])

    def fit_recordings(
        self,
        recordings: list[Recording],
        codes: list[Indices],
        classes: NDArray[Any],
        references: Floats,
        target: Target | None = None,
        recentred: bool = False,
    ) -> Self:
        """Fit on aligned source recordings, and adapt to the target.

        ``references`` are the recordings' means as tangent matrices of the new trials' space.
        ``recentred`` says that new trials will come centred on their own mean.
        """
        self._check_parameters(classes)
        self.classes_ = classes
        self._packing = Packing.of(references)
        every_code, self._class_order = by_first_appearance(np.concatenate(codes))
        self._priors = np.bincount(every_code) / len(every_code)
        self._corners = class_corners(self._priors)
        has_own_reference = target is not None and target.is_aligned
        is_aligned = has_own_reference or recentred or len(recordings) == 1
        # Several views have another defence against a stranger's offset: see Metric.
        self._is_bent = not is_aligned and references.shape[1] == 1
        if self._is_bent:
            recordings = [self._bent(recording) for recording in recordings]
        positions = np.array([recording.centre for recording in recordings])
        if recordings[0].references and (has_own_reference or not recentred):
            positions += self._pack(references)
        self._centre = positions.mean(axis=0)
        renumber = np.argsort(self._class_order)
        sources = []
        for recording, labels, position in zip(recordings, codes, positions, strict=True):
            every_trial = np.arange(len(labels))
            offset = position - self._centre
            sources.append(Source(recording.rows, renumber[labels], every_trial, offset))
        model = fit_sources(sources, self._packing, self._corners, is_aligned)
        if not model.readout.metric(model.sample).any():
            warnings.warn(
                "Every trial has the same covariance, so TS+MMI-Transfer did not learn. Check the "
                "data.",
                NotLearnedWarning,
                stacklevel=2,
            )
        self._adopt(model)
        if target is not None:
            self._adapt(model, target, recentred)
        metric = self._projection.readouts[-1].metric
        self.source_weights_ = metric.source_weights_
        self.view_weights_ = metric.view_weights_
        return self

    def _bent(self, recording: Recording) -> Recording:
        tangents = self._packing.unpack(recording.rows + recording.centre)[0]
        return Recording.of(recording.kept, bend(tangents), recording.references)

    def _check_parameters(self, classes: NDArray[Any]) -> None:
        if not isinstance(self.information, bool | np.bool_):
            raise ValueError(f"information must be True or False, not {self.information!r}.")
        if isinstance(self.hierarchy, str):
            check_choice("hierarchy (unless a tree)", self.hierarchy, ["direct"])
        elif self.hierarchy is not None:
            names = tree_names(self.hierarchy, classes) if self.encoded_labels else classes
            resolve_tree(self.hierarchy, names)

    def _adopt(self, model: SourceModel) -> None:
        self._projection = Projection((model.readout,), np.zeros(len(self.classes_) - 1))
        self.ridge_ = model.ridge
        self.reliability_ = model.reliability
        self.training_points_ = model.held_points
        self.training_classes_ = self._class_order[model.held_codes]
        self.source_weight_ = 1.0
        self.pooled_ = None
        self.fallback_: str | None = None

    def _adapt(self, model: SourceModel, target: Target, recentred: bool) -> None:
        rows = self._pack(target.tangents) - self._centre
        anchor = model.anchor(rows)
        if target.is_aligned:
            self._centre = self._centre + rows.mean(axis=0)
            rows -= rows.mean(axis=0)
        labelled, unlabelled = np.split(rows, [len(target.codes)])
        shares = self._priors if target.shares is None else target.shares[self._class_order]

        def place(rows: Floats, corner: Floats) -> Projection:
            """Move the mean point to where that of trials with this mean corner belongs."""
            mean = model.reliability * corner
            if not target.is_aligned:  # the first few trials of a session are a poor sample of it
                mean = anchor.combine(mean, model.noise * (1 / len(rows) + _EARLY_DRIFT))
            return self._projection.with_mean(rows, mean)

        if len(labelled):
            codes = np.argsort(self._class_order)[target.codes]
            placed = place(labelled, self._corners[codes].mean(axis=0))
            learnt = learn_labelled(placed, model, labelled, codes, self._corners)
            self._projection = learnt.projection
            self.source_weight_ = learnt.source_weight
            self.reliability_ = learnt.reliability
            self.training_points_ = learnt.left_out_points
            self.training_classes_ = target.codes
        if len(unlabelled):
            if len(labelled):  # they have placed the points already
                point = self._projection(unlabelled).mean(axis=0)
                anchor = Anchor(point, model.noise / len(labelled))
            self._learn_unlabelled(
                model, unlabelled, shares, anchor if target.shares is None else None
            )
            if len(labelled):
                mean = self.reliability_ * shares @ self._corners
                mean = anchor.combine(mean, model.noise / len(unlabelled))
                self._projection = self._projection.with_mean(unlabelled, mean)
            else:
                self._projection = place(unlabelled, shares @ self._corners)
        if recentred and target.is_aligned:
            self._projection = self._projection.with_mean(
                rows, model.reliability * shares @ self._corners
            )

    def _learn_unlabelled(
        self, model: SourceModel, rows: Floats, shares: Floats, anchor: Anchor | None
    ) -> None:
        """Follow the target where that is safe. Assumed shares come with an anchor to test them."""
        points = self._projection(rows)
        metric = Metric(self._packing, model.deviations, model.sample)
        n_present = int(np.sum(shares > 0))
        is_few = len(rows) < max(_LEAST_PER_CLASS * n_present, LEAST_FOR_ALIGNMENT)
        is_uneven = (
            anchor is not None
            and len(rows) >= LEAST_FOR_ALIGNMENT
            and looks_uneven(points, anchor, self.reliability_)
        )
        if is_uneven:
            self.fallback_ = UNEVEN_CLASSES
        elif is_few:
            self.fallback_ = "few trials"
        elif self.reliability_ < _LEAST_RELIABILITY:
            self.fallback_ = "unreliable sources"
        elif comes_in_blocks(points, metric(rows)):
            self.fallback_ = "classes in blocks"
        else:
            chosen = make_generator(self.random_state).permutation(len(rows))[:MOST_FOR_KERNEL]
            classes = (self._corners, shares) if self.information else None
            self._projection = follow_target(self._projection, metric, rows, chosen, classes)

    def note_uneven_classes(self) -> None:
        """After a fit without the unlabelled trials, say why."""
        self.fallback_ = UNEVEN_CLASSES

    def _pack(self, X: Floats) -> Floats:
        return self._packing.pack(bend(X) if self._is_bent else X)

    def project(self, X: Floats) -> Floats:
        """Return the trials' points in the projection, of shape (n_trials, n_classes - 1)."""
        check_fitted(self, "view_weights_")
        return self._projection(self._pack(X) - self._centre)

    def predict_log_proba(self, X: Floats) -> Floats:
        """Return the log probability of each class, of shape (n_trials, n_classes)."""
        scores = log_posteriors(self.project(X), self._corners, self._priors, self.reliability_)
        logs = normalise_logs(scores + self._log_lean)[:, np.argsort(self._class_order)]
        if self.pooled_ is None:
            return logs
        pooled = self.pooled_.predict_log_proba(X) + np.log(_POOLED_SHARE)
        return np.logaddexp(logs + np.log1p(-_POOLED_SHARE), pooled)
