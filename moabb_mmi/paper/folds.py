"""The paper's splits, and all of its methods fitted on one of them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from sklearn.base import clone
from sklearn.model_selection import RepeatedStratifiedKFold
from sklearn.pipeline import Pipeline

from moabb_mmi._classifier import normalise_logs
from moabb_mmi.decoders import make_decoder
from moabb_mmi.paper.published import ACROSS, CLASSES, SESSION_1, SESSION_2
from moabb_mmi.paper.trials import N_FOLDS, Trials
from moabb_mmi.screening import find_unusable
from moabb_mmi.tree import resolve_tree

TREE = resolve_tree(CLASSES, CLASSES)
FIXED_SIZES = {f"MMI-Selection ({size} features)": size for size in (2, 4, 6)}
_FILTERS_PER_BAND = 6


@dataclass(frozen=True)
class ExperimentFold:
    """Training and test trials. Across sessions, ``repeat`` is the session trained on."""

    experiment: str
    repeat: int
    train: np.ndarray
    test: np.ndarray
    seed: int


def make_folds(trials: Trials, subject: int, repeats: int, seed: int) -> Iterator[ExperimentFold]:
    """Yield the folds within each session, and both directions across them."""
    first = np.flatnonzero(trials.sessions == 1)
    second = np.flatnonzero(trials.sessions == 2)
    splits = {
        SESSION_1: _splits_within(first, trials.labels, repeats, seed),
        SESSION_2: _splits_within(second, trials.labels, repeats, seed),
        ACROSS: [(1, first, second), (2, second, first)],
    }
    for block, experiment in enumerate(splits):
        for index, (repeat, train, test) in enumerate(splits[experiment]):
            # With one seed for all folds, the whole table would rest on one set of initial weights.
            fold_seed = np.random.SeedSequence([seed, subject, block, index]).generate_state(1)[0]
            yield ExperimentFold(experiment, repeat, train, test, int(fold_seed))


def _splits_within(
    session: np.ndarray, labels: np.ndarray, repeats: int, seed: int
) -> list[tuple[int, np.ndarray, np.ndarray]]:
    """Split the trials of one session: the repeat, the training trials and the test trials."""
    splitter = RepeatedStratifiedKFold(n_splits=N_FOLDS, n_repeats=repeats, random_state=seed)
    splits = []
    for index, (train, test) in enumerate(splitter.split(session, labels[session])):
        repeat = 1 + index // N_FOLDS
        splits.append((repeat, session[train], session[test]))
    return splits


class SharedDecoders:
    """The decoders of :func:`make_decoder` for methods that use the same covariances.

    Each level's CSP is fitted once for all of them. MMI-Selection also comes in its three sizes.
    """

    def __init__(self, methods: Sequence[str], seed: int) -> None:
        self._templates = {
            method: make_decoder(method, random_state=seed)["classifier"].estimator
            for method in methods
        }
        self.levels: list[tuple[Any, dict[str, Pipeline]]] = []

    def fit(self, covariances: np.ndarray, labels: np.ndarray) -> Self:
        """Fit every level on training trials."""
        self.levels = []
        for left, right in TREE.splits:
            is_right = np.isin(labels, np.take(CLASSES, right))
            members = is_right | np.isin(labels, np.take(CLASSES, left))
            self.levels.append(self._fit_level(covariances[members], is_right[members].astype(int)))
        return self

    def level_log_proba(self, covariances: np.ndarray) -> dict[str, np.ndarray]:
        """Return each method's log probabilities, of shape (trials, levels, 2)."""
        scores = {name: np.zeros((len(covariances), len(self.levels), 2)) for name in self._names}
        for level, (csp, classifiers) in enumerate(self.levels):
            features = csp.transform(covariances)
            for name, classifier in classifiers.items():
                scores[name][:, level, 1] = classifier.decision_function(features)
        return {name: normalise_logs(values) for name, values in scores.items()}

    @property
    def _names(self) -> list[str]:
        return list(self.levels[0][1])

    def _fit_level(
        self, covariances: np.ndarray, sides: np.ndarray
    ) -> tuple[Any, dict[str, Pipeline]]:
        any_template = next(iter(self._templates.values()))
        csp = clone(any_template["csp"])
        features = csp.fit_transform(covariances, sides)
        # With fewer filters the methods would not all keep the same ones.
        if csp.filters_.shape[1] != _FILTERS_PER_BAND:
            raise ValueError(
                f"The paper takes {_FILTERS_PER_BAND} CSP filters from each band, but the data "
                "have fewer independent channels. Use all 22 channels."
            )
        classifiers = {method: clone(level[1:]) for method, level in self._templates.items()}
        if "MMI-Selection" in classifiers:
            for name, size in FIXED_SIZES.items():
                classifiers[name] = clone(classifiers["MMI-Selection"])
                classifiers[name].set_params(reduce__n_features=size)
        return csp, {name: model.fit(features, sides) for name, model in classifiers.items()}


def predict_fold(
    trials: Trials, fold: ExperimentFold, methods: Sequence[str]
) -> dict[str, np.ndarray]:
    """Fit the methods on a fold, and return their level log probabilities for its test trials."""
    scores: dict[str, np.ndarray] = {}
    broad_band = [method for method in methods if method == "CSP"]
    filter_bank = [method for method in methods if method != "CSP"]
    for group in (broad_band, filter_bank):
        covariances = trials.covariances(group[0]) if group else None
        if covariances is None:
            continue
        decoders = SharedDecoders(group, fold.seed)
        train = np.delete(fold.train, find_unusable(covariances[fold.train]))
        decoders.fit(covariances[train], trials.labels[train])
        scores |= decoders.level_log_proba(covariances[fold.test])
    return scores
