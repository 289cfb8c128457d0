"""The classifier of TS+MMI-Transfer: the sources' decoder, adapted to the target."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from moabb_mmi._classifier import LogProbabilityClassifier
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
from moabb_mmi.transfer.calibration import calibrate
from moabb_mmi.transfer.class_space import class_corners, log_posteriors
from moabb_mmi.transfer.information import follow_target, order_effect
from moabb_mmi.transfer.metric import Metric, squared_norms, unit_spread
from moabb_mmi.transfer.packing import Packing
from moabb_mmi.transfer.recordings import Recording
from moabb_mmi.transfer.regression import MOST_FOR_KERNEL, Projection
from moabb_mmi.transfer.sources import Source, SourceModel, fit_sources
from moabb_mmi.tree import resolve_tree, tree_names

# Beyond these limits, unlabelled trials only set the reference.
_LEAST_PER_CLASS = 8
_LEAST_RELIABILITY = 0.01
_MOST_ORDER_EFFECT = 0.1


class Target(NamedTuple):
    """The tangent matrices of the person or session to be decoded; the labelled ones first."""

    tangents: Floats
    codes: Indices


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
        Why unlabelled target trials only set the reference: "few trials", "unreliable sources",
        "uneven classes" or "classes in blocks". None if they were used in full, or not given.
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
        if recordings[0].references and (target is not None or not recentred):
            positions += self._packing.pack(references)
        self._centre = positions.mean(axis=0)
        is_aligned = target is not None or recentred or len(recordings) == 1
        offsets = [None] * len(positions) if is_aligned else list(positions - self._centre)
        sources = [
            Source(recording.rows, np.argsort(self._class_order)[own], np.arange(len(own)), offset)
            for recording, own, offset in zip(recordings, codes, offsets, strict=True)
        ]
        model = fit_sources(sources, self._packing, self._corners)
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
        self.source_weight_ = 1.0
        self.fallback_: str | None = None

    def _adapt(self, model: SourceModel, target: Target, recentred: bool) -> None:
        rows = self._packing.pack(target.tangents)
        shift, self._centre = rows.mean(axis=0) - self._centre, rows.mean(axis=0)
        rows -= self._centre
        anchor = _anchor(model, rows, shift)
        scaled = replace(model.readout, scale=unit_spread(model.readout.metric(rows)))
        self._projection = replace(self._projection, readouts=(scaled,))
        labelled, unlabelled = np.split(rows, [len(target.codes)])
        if len(labelled):
            codes = np.argsort(self._class_order)[target.codes]
            self._projection, self.source_weight_, self.reliability_, self.training_points_ = (
                calibrate(self._projection, model, labelled, codes, self._corners, anchor)
            )
            self.training_classes_ = target.codes
        if len(unlabelled):
            self._learn_unlabelled(model, unlabelled, None if len(labelled) else anchor)
        if recentred:
            self._projection = self._projection.plus(bias=-self._projection(rows).mean(axis=0))

    def _learn_unlabelled(self, model: SourceModel, rows: Floats, anchor: Anchor | None) -> None:
        """Without an anchor, labelled trials have placed the points already."""
        points, rng = self._projection(rows), make_generator(self.random_state)
        place = anchor or Anchor(points.mean(axis=0), model.noise)
        mean, p_uneven = infer_balance(
            points, place, self._corners, self._priors, self.reliability_, rng
        )
        metric = Metric(self._packing, model.deviations, model.sample)
        self.dbg = p_uneven, order_effect(points, metric(rows))
        if len(rows) < _LEAST_PER_CLASS * len(self.classes_):
            self.fallback_ = "few trials"
        elif self.reliability_ < _LEAST_RELIABILITY:
            self.fallback_ = "unreliable sources"
        elif p_uneven > 0.5:
            self.fallback_ = "uneven classes"
        elif order_effect(points, metric(rows)) > _MOST_ORDER_EFFECT + points.size**-0.5:
            self.fallback_ = "classes in blocks"
        else:
            chosen = rng.permutation(len(rows))[:MOST_FOR_KERNEL]
            self._projection = follow_target(
                self._projection,
                metric,
                rows,
                chosen,
                self._corners,
                self._priors,
                self.information,
            )
        if anchor is not None:
            self._projection = self._projection.plus(
                bias=mean - self._projection(rows).mean(axis=0)
            )

    def project(self, X: Floats) -> Floats:
        """Return the trials' points in the projection, of shape (n_trials, n_classes - 1)."""
        check_fitted(self, "view_weights_")
        return self._projection(self._packing.pack(X) - self._centre)

    def predict_log_proba(self, X: Floats) -> Floats:
        """Return the log probability of each class, of shape (n_trials, n_classes)."""
        scores = log_posteriors(self.project(X), self._corners, self._priors, self.reliability_)
        return scores[:, np.argsort(self._class_order)]


def _anchor(model: SourceModel, rows: Floats, shift: Floats) -> Anchor:
    """Return where the target lies without alignment, and how far that can be trusted.

    The shift is taken to move the points as much as trial noise of the same size would.
    """
    size = squared_norms(model.readout.metric(shift[None]))[0]
    variance = model.noise * max(size - 1 / len(rows), 1 / model.n_trials)
    return Anchor(model.readout(rows + shift).mean(axis=0), variance)
