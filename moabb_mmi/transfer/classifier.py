"""The classifier of TS+MMI-Transfer: the sources' decoder, adapted to the target."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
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
from moabb_mmi.transfer.balance import Anchor, infer_balance
from moabb_mmi.transfer.class_space import class_corners, log_posteriors
from moabb_mmi.transfer.drift import moving_mean
from moabb_mmi.transfer.information import comes_in_blocks, follow_target
from moabb_mmi.transfer.labelled import learn_labelled
from moabb_mmi.transfer.metric import Metric, unit_spread
from moabb_mmi.transfer.packing import Packing
from moabb_mmi.transfer.recordings import Recording
from moabb_mmi.transfer.regression import MOST_FOR_KERNEL, Projection
from moabb_mmi.transfer.sources import Source, SourceModel, fit_sources
from moabb_mmi.tree import resolve_tree, tree_names

# Beyond these limits, unlabelled trials only set the reference.
_LEAST_PER_CLASS = 8
_LEAST_RELIABILITY = 0.01
# The mean of fewer trials is too noisy to whiten by.
LEAST_FOR_ALIGNMENT = 16
# The variance of the drift from the start of a session, relative to that of a trial.
_EARLY_DRIFT = 0.3
# Later trials may come in other proportions again, so the priors move only this part of the way.
_LEAN = 1 / 3
UNEVEN_CLASSES = "uneven classes"


class Target(NamedTuple):
    """The tangent matrices of the person or session to be decoded; the labelled ones first."""

    tangents: Floats
    codes: Indices
    is_aligned: bool  # whether the reference is their own mean, or the sources'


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
        Seeds the class proportions that are tried on unlabelled trials.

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
        return self.fit_recordings([Recording.of(np.arange(len(X)), X)], [codes], classes, X[:1])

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
        self.classes_, self._packing = classes, Packing.of(references)
        every_code, self._class_order = by_first_appearance(np.concatenate(codes))
        self._priors = np.bincount(every_code) / len(every_code)
        self._corners = class_corners(self._priors)
        positions = np.array([recording.centre for recording in recordings])
        has_own_reference = target is not None and target.is_aligned
        if recordings[0].references and (has_own_reference or not recentred):
            positions += self._packing.pack(references)
        self._centre = positions.mean(axis=0)
        renumber = np.argsort(self._class_order)
        sources = [
            Source(recording.rows, renumber[own], np.arange(len(own)), position - self._centre)
            for recording, own, position in zip(recordings, codes, positions, strict=True)
        ]
        is_aligned = has_own_reference or recentred or len(recordings) == 1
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
        self.source_weights_, self.view_weights_ = metric.source_weights[0], metric.view_weights
        return self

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
        self.ridge_, self.reliability_ = model.ridge, model.reliability
        self.training_points_ = model.held_points
        self.training_classes_ = self._class_order[model.held_codes]
        self.source_weight_, self._log_lean = 1.0, np.zeros(len(self.classes_))
        self.fallback_: str | None = None

    def _adapt(self, model: SourceModel, target: Target, recentred: bool) -> None:
        rows = self._packing.pack(target.tangents)
        shift = rows.mean(axis=0) - self._centre
        anchor = model.anchor(rows - self._centre)
        if target.is_aligned:
            self._centre = self._centre + shift
            scale = unit_spread(model.readout.metric(rows - self._centre))
            readout = replace(model.readout, scale=scale)
            self._projection = replace(self._projection, readouts=(readout,))
        rows -= self._centre
        # The first few trials of a session are a poor sample of it, as if there were fewer.
        doubt = model.noise * (1 / len(rows) + (0 if target.is_aligned else _EARLY_DRIFT))
        labelled, unlabelled = np.split(rows, [len(target.codes)])
        if len(labelled):
            codes = np.argsort(self._class_order)[target.codes]
            mean = anchor.combine(model.reliability * self._corners[codes].mean(axis=0), doubt)
            placed = self._projection.with_mean(labelled, mean)
            self._projection, self.source_weight_, self.reliability_, self.training_points_ = (
                learn_labelled(placed, model, labelled, codes, self._corners)
            )
            self.training_classes_ = target.codes
        if len(unlabelled):
            if len(labelled):  # they have placed the points already
                anchor = Anchor(
                    self._projection(unlabelled).mean(axis=0), model.noise / len(labelled)
                )
                doubt = model.noise / len(unlabelled)
            mean = self._learn_unlabelled(model, unlabelled, anchor)
            self._projection = self._projection.with_mean(unlabelled, anchor.combine(mean, doubt))
        if recentred and target.is_aligned:
            self._projection = self._projection.with_mean(rows, 0.0)

    def _learn_unlabelled(self, model: SourceModel, rows: Floats, anchor: Anchor) -> Floats:
        """Follow the target where that is safe, and return where its mean point belongs."""
        points, rng = self._projection(rows), make_generator(self.random_state)
        metric = Metric(self._packing, model.deviations, model.sample)
        is_few = len(rows) < max(_LEAST_PER_CLASS * len(self.classes_), LEAST_FOR_ALIGNMENT)
        in_blocks = not is_few and comes_in_blocks(points, metric(rows))
        steady = points if in_blocks else points - moving_mean(points)
        balance = infer_balance(steady, anchor, self._corners, self._priors, self.reliability_, rng)
        self._shares = balance.shares
        if balance.is_uneven and len(rows) >= LEAST_FOR_ALIGNMENT:
            self.fallback_ = UNEVEN_CLASSES
        elif is_few:
            self.fallback_ = "few trials"
        elif self.reliability_ < _LEAST_RELIABILITY:
            self.fallback_ = "unreliable sources"
        elif in_blocks:
            self.fallback_ = "classes in blocks"
        else:
            chosen = rng.permutation(len(rows))[:MOST_FOR_KERNEL]
            classes = (self._corners, self._priors) if self.information else None
            self._projection = follow_target(self._projection, metric, rows, chosen, classes)
        return balance.mean

    def note_uneven_classes(self) -> None:
        """After a fit without the unlabelled trials, say why, and lean towards their classes."""
        self.fallback_ = UNEVEN_CLASSES
        self._log_lean = np.log(1 + _LEAN * (self._shares / self._priors - 1))

    def project(self, X: Floats) -> Floats:
        """Return the trials' points in the projection, of shape (n_trials, n_classes - 1)."""
        check_fitted(self, "view_weights_")
        return self._projection(self._packing.pack(X) - self._centre)

    def predict_log_proba(self, X: Floats) -> Floats:
        """Return the log probability of each class, of shape (n_trials, n_classes)."""
        scores = log_posteriors(self.project(X), self._corners, self._priors, self.reliability_)
        return normalise_logs(scores + self._log_lean)[:, np.argsort(self._class_order)]
