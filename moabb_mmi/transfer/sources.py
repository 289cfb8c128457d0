"""The decoder of the source recordings, validated on recordings that it has not seen."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from moabb_mmi._validation import Floats, Indices
from moabb_mmi.transfer.class_space import agreement
from moabb_mmi.transfer.metric import Metric
from moabb_mmi.transfer.packing import Packing
from moabb_mmi.transfer.regression import MOST_FOR_KERNEL, Readout, Regression, fit_ridges
from moabb_mmi.tsmmi.weights import Singles

# For recordings of up to 100 trials. People differ, so longer recordings need larger ridges.
_RIDGES = (0.3, 1.0, 3.0, 10.0)
_N_INNER_FOLDS = 5
_N_TRIALS_FOR_SCALES = 256
# With rows longer than this, validation trains on MOST_FOR_KERNEL trials and holds out 600.
_LONG_ROW = 2000
_ENOUGH_HELD_OUT = 600
# One trial a class leaves none to hold out, and is taken to be this reliable.
_UNTESTED_RELIABILITY = 0.1
# The largest ridge is chosen whose held-out correlation is within this share of the best.
_TOLERANCE = 0.03
# Without alignment, the sources keep this share of their offsets, if there are views to compare.
_OFFSET_SHARE = 0.5
# How much a shift between sessions moves the points, relative to trial noise of the same size.
_SHIFT_EFFECT = 0.2


class Anchor(NamedTuple):
    """The mean point of the target without alignment, and the variance that its shift adds."""

    point: Floats
    variance: float

    def combine(self, point: Floats, variance: float) -> Floats:
        """Return the best estimate of the mean point, given another and its variance."""
        return point + (self.point - point) * variance / (variance + self.variance)


class Source(NamedTuple):
    """A recording with its labels, or some of its trials."""

    rows: Singles  # packed, centred tangent matrices
    codes: Indices
    used: Indices
    offset: Floats  # where it lies among the others

    def targets(self, corners: Floats) -> Floats:
        """Return the corner of each trial in use, less the mean of the recording."""
        return corners[self.codes[self.used]] - corners[self.codes].mean(axis=0)

    def deviations(self, n_classes: int) -> Floats:
        """Return each class's summed deviation from the mean."""
        members = np.zeros((n_classes, len(self.codes)), np.float32)
        members[self.codes[self.used], self.used] = 1
        members[:, self.used] -= members[:, self.used].mean(axis=1, keepdims=True)
        return (members @ self.rows).astype(np.float64)

    def vectors(self, metric: Metric, held: bool) -> Singles:
        """Return the vectors of the trials in use; if held out, as the target's will come."""
        if held and not metric.aligned:
            return metric(self.rows[self.used] + self.offset)
        vectors = metric(self.rows[self.used])
        if not metric.aligned and len(metric.view_weights_) > 1:
            vectors += _OFFSET_SHARE * metric(self.offset[None])
        return vectors


@dataclass(frozen=True)
class SourceModel:
    """What the sources teach, and how well it held on recordings that were left out."""

    readout: Readout
    ridge: float
    reliability: float
    held_points: Floats
    held_codes: Indices
    deviations: Floats  # the class differences of each recording
    sample: Singles  # some of the rows
    offsets: Floats

    @property
    def noise(self) -> float:
        """The variance of a class's points, in each dimension."""
        return self.reliability * (1 - self.reliability)

    def anchor(self, rows: Floats) -> Anchor:
        """Return where target trials lie without alignment; the sources' own offsets tell how far
        that can be trusted."""
        shift = self.readout.metric(rows.mean(axis=0, keepdims=True))
        expected = _SHIFT_EFFECT * self.noise * float(np.vdot(shift, shift))
        moves = self.readout(self.offsets)
        seen = ((moves - moves.mean(axis=0)) ** 2).mean(axis=1).sum()
        variance = (2 * expected + seen) / (len(moves) + 1) + 1e-9
        return Anchor(self.readout(rows).mean(axis=0), variance)


def fit_sources(
    sources: list[Source], packing: Packing, corners: Floats, aligned: bool
) -> SourceModel:
    """Choose the ridge and calibrate by inner validation, then fit on all the sources."""
    n_trials = sum(len(source.used) for source in sources)
    linear = n_trials > MOST_FOR_KERNEL
    ridges = tuple(ridge * max(n_trials / len(sources) / 100, 1) for ridge in _RIDGES)
    held_points, held_targets, held_codes = [], [], []
    for kept, held in _inner_splits(sources):
        metric, _, _ = _learn_metric(kept, packing, len(corners), aligned)
        fits = _fit(kept, metric, corners, ridges, linear)
        vectors, targets = _stack(held, metric, corners, held=True)
        held_points.append([fit(vectors) for fit in fits])
        held_targets.append(targets)
        held_codes += [source.codes[source.used] for source in held]
    if held_points:
        candidates = np.concatenate(held_points, axis=1)
        ideal = np.concatenate(held_targets)
        lengths = np.sqrt((candidates**2).sum(axis=(1, 2)) + 1e-300)
        merits = np.tensordot(candidates, ideal, 2) / lengths
        is_good_enough = merits >= merits.max() - _TOLERANCE * abs(merits.max())
        best = int(np.flatnonzero(is_good_enough)[-1])
        points = candidates[best]
        codes = np.concatenate(held_codes)
        weight, reliability = agreement(points, ideal)
    else:
        best = 1
        weight = 1.0
        reliability = _UNTESTED_RELIABILITY
        points = np.empty((0, corners.shape[1]))
        codes = np.empty(0, np.intp)
    metric, deviations, sample = _learn_metric(sources, packing, len(corners), aligned)
    regression = _fit(sources, metric, corners, (ridges[best],), linear)[0]
    readout = Readout(metric, regression, weight=weight)
    offsets = np.array([source.offset for source in sources])
    return SourceModel(
        readout,
        ridges[best],
        reliability,
        weight * points,
        codes,
        deviations,
        sample,
        offsets,
    )


def _fit(
    sources: list[Source], metric: Metric, corners: Floats, ridges: tuple[float, ...], linear: bool
) -> list[Regression]:
    vectors, targets = _stack(sources, metric, corners)
    return fit_ridges(vectors, targets, ridges, linear)


def _learn_metric(
    sources: list[Source], packing: Packing, n_classes: int, aligned: bool
) -> tuple[Metric, Floats, Singles]:
    deviations = np.array([source.deviations(n_classes) for source in sources])
    share = _N_TRIALS_FOR_SCALES / sum(len(source.used) for source in sources)
    rng = np.random.default_rng(0)
    parts = []
    for source in sources:
        n_drawn = 1 + int(share * len(source.used))
        parts.append(source.rows[rng.permutation(source.used)[:n_drawn]])
    sample = np.concatenate(parts)
    metric = Metric(packing, deviations.sum(axis=0), sample, aligned)
    return metric, np.concatenate(deviations), sample


def _stack(
    sources: list[Source], metric: Metric, corners: Floats, held: bool = False
) -> tuple[Singles, Floats]:
    targets = [source.targets(corners) for source in sources]
    sizes = np.array([len(source.used) for source in sources])
    # Filled in place, since a study's vectors can take hundreds of megabytes.
    vectors = np.empty((sizes.sum(), metric.length), np.float32)
    for source, part in zip(sources, np.split(vectors, sizes.cumsum()[:-1]), strict=True):
        part[...] = source.vectors(metric, held)
    return vectors, np.concatenate(targets)


def _inner_splits(sources: list[Source]) -> Iterator[tuple[list[Source], list[Source]]]:
    """Yield (kept, held): whole recordings, or consecutive trials of each class of the only one."""
    is_costly = sources[0].rows.shape[1] > _LONG_ROW
    n_held = 0
    splits = _split_one(sources[0]) if len(sources) == 1 else _split_many(sources)
    for kept, held in splits:
        if is_costly:
            kept = _first(kept, MOST_FOR_KERNEL)
            held = _first(held, _ENOUGH_HELD_OUT)
        yield kept, held
        n_held += sum(len(source.used) for source in held)
        if is_costly and n_held >= _ENOUGH_HELD_OUT:
            return


def _first(sources: list[Source], n_trials: int) -> list[Source]:
    """Return as many recordings as it takes to reach a number of trials."""
    totals = np.cumsum([len(source.used) for source in sources])
    return sources[: np.searchsorted(totals, n_trials) + 1]


def _split_many(sources: list[Source]) -> Iterator[tuple[list[Source], list[Source]]]:
    for fold in range(min(_N_INNER_FOLDS, len(sources))):
        kept = [source for place, source in enumerate(sources) if place % _N_INNER_FOLDS != fold]
        yield kept, sources[fold::_N_INNER_FOLDS]


def _split_one(source: Source) -> Iterator[tuple[list[Source], list[Source]]]:
    folds = np.full(len(source.codes), -1)
    for code in np.flatnonzero(np.bincount(source.codes) > 1):
        rows = np.flatnonzero(source.codes == code)
        folds[rows] = np.arange(len(rows)) * min(_N_INNER_FOLDS, len(rows)) // len(rows)
    for fold in range(folds.max() + 1):
        kept, held = np.flatnonzero(folds != fold), np.flatnonzero(folds == fold)
        yield [source._replace(used=kept)], [source._replace(used=held)]
