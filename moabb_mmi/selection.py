"""The four feature selection baselines of the paper."""

import warnings
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import fdtrc, xlogy
from sklearn.feature_selection import SelectorMixin

from moabb_mmi._validation import (
    Floats,
    Indices,
    NotLearnedWarning,
    SupervisedEstimator,
    check_count,
    check_features,
    check_fitted,
    check_number,
    encode_labels,
)
from moabb_mmi.information import column_units, estimate_information


class _Selection(SelectorMixin, SupervisedEstimator):
    """Validation and bookkeeping; a subclass chooses among centred columns of order one."""

    def _select(self, features: Floats, codes: Indices) -> ArrayLike:
        raise NotImplementedError

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Choose among features of shape (n_samples, n_features), given their labels."""
        features = check_features(self, X, reset=True)
        _, codes = encode_labels(y, len(features))
        centre, unit = column_units(features)
        if np.isinf(unit).all():
            warnings.warn(
                f"Every feature is constant, so {type(self).__name__} did not learn, and keeps "
                "the first ones. Check the data and the steps before it.",
                NotLearnedWarning,
                stacklevel=2,
            )
        features = (features - centre) / unit
        self.selected_ = np.array(self._select(features - features.mean(axis=0), codes), np.intp)
        return self

    def _get_support_mask(self) -> NDArray[np.bool_]:
        check_fitted(self, "selected_")
        mask = np.zeros(self.n_features_in_, dtype=bool)
        mask[self.selected_] = True
        return mask

    def transform(self, X: ArrayLike) -> NDArray[Any]:
        """Return the chosen columns, in their original order."""
        mask = self._get_support_mask()
        return check_features(self, X, reset=False)[:, mask]


def _best_first(scores: Floats) -> Indices:
    # Rounding lets the first of two equal features win, whatever the data's unit.
    return np.argsort(-scores.round(12), kind="stable")


def _within_classes(features: Floats, codes: Indices) -> Floats:
    means = np.array([features[codes == code].mean(axis=0) for code in range(codes.max() + 1)])
    return features - means[codes]


class R2Selection(_Selection):
    """Keep the features with the highest squared correlation with the label.

    With more than two classes, the score is the share of variance that the classes explain.

    Parameters
    ----------
    n_features : int, default=6
        How many to keep, at most.

    Attributes
    ----------
    scores_ : ndarray of shape (n_features,)
        The R² of each feature.
    selected_ : ndarray
        The chosen columns, best first.
    """

    def __init__(self, n_features: int = 6) -> None:
        self.n_features = n_features

    def _select(self, features: Floats, codes: Indices) -> Indices:
        check_count("n_features", self.n_features)
        total = (features**2).sum(axis=0)
        explained = total - (_within_classes(features, codes) ** 2).sum(axis=0)
        self.scores_ = explained / np.where(total > 0, total, 1)
        return _best_first(self.scores_)[: self.n_features]


class SDASelection(_Selection):
    """Stepwise discriminant analysis: features enter and leave by partial F-tests.

    For two classes this is stepwise least squares on the label; for more, the tests are on
    Wilks' lambda. If no feature enters, the best one is kept.

    Parameters
    ----------
    n_features : int, default=6
        How many to keep, at most.
    p_enter : float, default=0.05
        A feature enters below this p-value.
    p_remove : float, default=0.05
        A feature leaves above this p-value, which must not be below ``p_enter``.

    Attributes
    ----------
    selected_ : ndarray
        The chosen columns, in the order in which they entered.
    """

    def __init__(self, n_features: int = 6, p_enter: float = 0.05, p_remove: float = 0.05) -> None:
        self.n_features = n_features
        self.p_enter = p_enter
        self.p_remove = p_remove

    def _select(self, features: Floats, codes: Indices) -> list[int]:
        check_count("n_features", self.n_features)
        check_number("p_enter", self.p_enter, least=0, below=1)
        check_number("p_remove", self.p_remove, least=self.p_enter, below=1)
        within, n_contrasts = _within_classes(features, codes), codes.max()

        def test(given: list[int], candidates: list[int] | slice) -> tuple[Floats, Floats]:
            """Return the F statistic and p-value of adding each candidate to the given ones."""
            total = _unexplained(features[:, candidates], features[:, given])
            error = _unexplained(within[:, candidates], within[:, given])
            freedom = len(codes) - n_contrasts - 1 - len(given)
            is_new = (total > 1e-10 * (features[:, candidates] ** 2).sum(axis=0)) & (freedom > 0)
            gain = (total - error).clip(0) / np.maximum(error, 1e-15 * total + 1e-300)
            statistic = np.where(is_new, gain * freedom / n_contrasts, 0.0)
            return statistic, fdtrc(n_contrasts, max(freedom, 1), statistic)

        chosen: list[int] = []
        visited = set()
        while len(chosen) < self.n_features and frozenset(chosen) not in visited:
            visited.add(frozenset(chosen))
            statistics, p_values = test(chosen, slice(None))
            best = int(_best_first(np.log1p(statistics))[0])
            if p_values[best] >= self.p_enter:
                return chosen or [best]
            chosen.append(best)
            while len(chosen) > 1:
                p_left = [test([j for j in chosen if j != i], [i])[1][0] for i in chosen]
                if max(p_left) <= self.p_remove:
                    break
                del chosen[int(np.argmax(p_left))]
        return chosen


def _unexplained(targets: Floats, regressors: Floats) -> Floats:
    """Return each target's residual sum of squares."""
    if regressors.size:
        targets = targets - regressors @ (np.linalg.pinv(regressors, rcond=1e-10) @ targets)
    return (targets**2).sum(axis=0)


class MRMRSelection(_Selection):
    """Greedy minimum-redundancy, maximum-relevance selection.

    Features are cut into three states at their mean ± one standard deviation. Each pick has the
    highest mutual information with the label, less its mean with the earlier picks.

    Parameters
    ----------
    n_features : int, default=6
        How many to keep, at most.

    Attributes
    ----------
    scores_ : ndarray of shape (n_features,)
        The relevance of each feature, in nats.
    selected_ : ndarray
        The chosen columns, in the order of picking.
    """

    def __init__(self, n_features: int = 6) -> None:
        self.n_features = n_features

    def _select(self, features: Floats, codes: Indices) -> list[int]:
        check_count("n_features", self.n_features)
        deviation = features.std(axis=0)
        states = (features >= -deviation).astype(np.intp) + (features > deviation)
        self.scores_ = _discrete_information(states, codes)
        redundancy = np.zeros_like(self.scores_)
        chosen: list[int] = []
        for n_picked in range(min(self.n_features, features.shape[1])):
            merit = self.scores_ - redundancy / max(n_picked, 1)
            merit[deviation == 0] = -1e3  # never redundant, yet useless
            merit[chosen] = -1e6
            chosen.append(int(_best_first(merit)[0]))
            redundancy += _discrete_information(states, states[:, chosen[-1]])
        return chosen


def _discrete_information(states: Indices, target: Indices) -> Floats:
    """Return the mutual information between each column of three states and the target."""
    members = np.eye(target.max() + 1)[target].T
    joint = np.array([members @ (states == state) for state in range(3)]) / len(target)
    by_state, by_target = joint.sum(axis=1), joint.sum(axis=0)
    marginals = xlogy(by_state, by_state).sum(axis=0) + xlogy(by_target, by_target).sum(axis=0)
    return xlogy(joint, joint).sum(axis=(0, 1)) - marginals


class MMISelection(_Selection):
    """Rank features by their own mutual information with the label, and keep them in pairs.

    Parameters
    ----------
    n_features : "auto" or int, default="auto"
        How many to keep, partners included. "auto" picks 2, 4 or 6 by the leave-one-out
        likelihood of the training labels under the kernel density classifier.
    partners : "adjacent", None or array-like of shape (n_features,), default="adjacent"
        The column that each pick brings along. "adjacent" pairs columns 2k and 2k + 1, as
        :class:`FilterBankCSP` orders them; None selects single features.
    batch_size : int or None, default=None
        As in :func:`mutual_information`.

    Attributes
    ----------
    scores_ : ndarray of shape (n_features,)
        The mutual information of each feature, in nats.
    selected_ : ndarray
        The chosen columns, each pick followed by its partner.
    """

    def __init__(
        self,
        n_features: int | str = "auto",
        partners: ArrayLike | str | None = "adjacent",
        batch_size: int | None = None,
    ) -> None:
        self.n_features = n_features
        self.partners = partners
        self.batch_size = batch_size

    def _partner_columns(self, n_columns: int) -> Indices:
        columns = np.arange(n_columns)
        if self.partners is None:
            return columns
        if isinstance(self.partners, str) and self.partners == "adjacent":
            return np.minimum(columns ^ 1, n_columns - 1)
        partners = np.asarray(self.partners)
        if partners.shape != columns.shape or not np.isin(partners, columns).all():
            raise ValueError(
                f"partners={self.partners!r} cannot be used. Give 'adjacent', None, or a column "
                f"number for each of the {n_columns} features."
            )
        return partners.astype(np.intp)

    def _select(self, features: Floats, codes: Indices) -> list[int]:
        if self.n_features != "auto":
            check_count("n_features (unless 'auto')", self.n_features)
        partners = self._partner_columns(features.shape[1])

        def information(columns: list[int], supervised: bool = False) -> float:
            return estimate_information(
                features[:, columns], codes, batch_size=self.batch_size, supervised=supervised
            )

        self.scores_ = np.array([information([column]) for column in range(features.shape[1])])
        picks = _best_first(self.scores_)
        ranked = list(dict.fromkeys(np.column_stack([picks, partners[picks]]).ravel().tolist()))
        if self.n_features != "auto":
            return ranked[: int(self.n_features)]
        return max((ranked[:size] for size in (2, 4, 6)), key=lambda kept: information(kept, True))
