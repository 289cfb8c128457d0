"""The paper's feature transforms, learned by stochastic ascent on mutual information."""

import math
import warnings
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import ClassNamePrefixFeaturesOutMixin, TransformerMixin

from moabb_mmi import _ckde
from moabb_mmi._blocks import is_exact, stratified_blocks
from moabb_mmi._validation import (
    DataWarning,
    Floats,
    Indices,
    NotLearnedWarning,
    Seed,
    SupervisedEstimator,
    by_first_appearance,
    check_choice,
    check_count,
    check_features,
    check_fitted,
    check_number,
    encode_labels,
    make_generator,
    name_some,
)
from moabb_mmi.information import DENSITIES, column_units, estimate_information
from moabb_mmi.limits import check_array_size, check_limit

# The gradient shrinks as the weights grow, so weights this much larger have stopped moving.
_FROZEN_GROWTH = 1e3
_DIVERGED_GROWTH = 1e30
_MIXED_UNITS_RATIO = 300
# Short passes go to the core together, because a return to Python costs as much as 25 steps.
_STEPS_PER_CALL = 10_000


class _MMITransform(ClassNamePrefixFeaturesOutMixin, TransformerMixin, SupervisedEstimator):
    """The training of both maps; a subclass names its layers."""

    def __init__(
        self,
        n_components: int = 2,
        n_epochs: int = 20,
        learning_rate: float = 0.01,
        momentum: float = 0.9,
        gradient: str = "full",
        density: str = "kde",
        init: Any = "random",
        shuffle: bool = True,
        random_state: Seed = None,
        batch_size: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.n_components = n_components
        self.n_epochs = n_epochs
        self.learning_rate = learning_rate
        self.momentum = momentum
        self.gradient = gradient
        self.density = density
        self.init = init
        self.shuffle = shuffle
        self.random_state = random_state
        self.batch_size = batch_size
        self.verbose = verbose

    def _layer_shapes(self, n_features: int) -> list[tuple[int, int]]:
        raise NotImplementedError

    def _store(self, layers: list[Floats]) -> None:
        raise NotImplementedError

    def _project(self, features: Floats) -> Floats:
        raise NotImplementedError

    def _check_parameters(self) -> None:
        check_count("n_components", self.n_components)
        check_limit("components", self.n_components, "Lower n_components.")
        check_count("n_epochs", self.n_epochs, least=0)
        check_limit("training passes", self.n_epochs, "Lower n_epochs.")
        check_number("learning_rate", self.learning_rate, least=0)
        check_number("momentum", self.momentum, least=0, below=1)
        check_choice("gradient", self.gradient, ("full", "instant"))
        check_choice("density", self.density, DENSITIES)
        check_choice("shuffle", str(self.shuffle), ("True", "False"))

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Learn the map from features of shape (n_samples, n_features) and their labels."""
        self._check_parameters()
        features = check_features(self, X, reset=True)
        self.classes_, codes = encode_labels(y, len(features))
        codes, _ = by_first_appearance(codes)
        shapes = self._layer_shapes(features.shape[1])
        for n_outputs, n_inputs in shapes:
            check_array_size(n_outputs, n_inputs)
            check_array_size(n_outputs, len(features))
        rng = make_generator(self.random_state)
        start = _initial_weights(self.init, shapes, rng)
        _warn_of_mixed_units(features)

        # A common unit changes neither objective nor gradient; a power of two, not even a bit.
        features = features * 2.0 ** -max(math.frexp(np.abs(features).max())[1], -1000)
        n_hidden = shapes[0][0] if len(shapes) == 2 else 0
        weights, curve = self._ascend(start, features, codes, n_hidden, rng)
        layers = np.split(
            weights, np.cumsum([rows * columns for rows, columns in shapes[:-1]], dtype=int)
        )
        self._store([layer.reshape(shape) for layer, shape in zip(layers, shapes, strict=True)])
        self._n_features_out = self.n_components

        outputs, n_skipped = self._project(features), self.n_epochs - len(curve)
        if n_skipped:
            kept = estimate_information(
                outputs, codes, density=self.density, batch_size=self.batch_size
            )
            curve += [kept] * n_skipped
        self.mi_curve_ = np.array(curve)
        frozen = np.abs(weights).max() > _FROZEN_GROWTH * np.abs(start).max()
        self._warn_if_not_learned(outputs, diverged=bool(n_skipped or frozen))
        return self

    def _ascend(
        self,
        weights: Floats,
        features: Floats,
        codes: Indices,
        n_hidden: int,
        rng: np.random.Generator,
    ) -> tuple[Floats, list[float]]:
        """Return the weights and the curve from before any divergence."""
        options = (
            self.n_components,
            n_hidden,
            self.density == "gaussian",
            self.gradient == "instant",
        )
        n_samples, steps = len(codes), (self.learning_rate, self.momentum)
        exact = is_exact(n_samples, self.batch_size)
        whole = _ckde.Trainer(features, codes, *options) if exact else None
        velocity, largest = np.zeros_like(weights), _DIVERGED_GROWTH * np.abs(weights).max()
        per_call = max(_STEPS_PER_CALL // n_samples, 1) if exact and not self.verbose else 1
        curve: list[float] = []
        while len(curve) < self.n_epochs:
            n_epochs = min(per_call, self.n_epochs - len(curve))
            orders = np.tile(np.arange(n_samples), (n_epochs, 1))
            order = (rng.permuted(orders, axis=1) if self.shuffle else orders).ravel()
            moved = weights.copy()
            if whole:
                values = whole.ascend(moved, velocity, order, *steps)
            else:
                by_block = []
                for block in stratified_blocks(codes, self.batch_size, order):
                    trainer = _ckde.Trainer(features[block], codes[block], *options)
                    by_block.append(trainer.ascend(moved, velocity, np.arange(len(block)), *steps))
                values = np.concatenate(by_block)
            if not (np.isfinite(values).all() and np.abs(moved).max() <= largest):
                break
            weights = moved
            curve += values.reshape(n_epochs, -1).mean(axis=1).tolist()
            if self.verbose:
                progress = f"pass {len(curve)}/{self.n_epochs}: {curve[-1]:.4f} nats"
                print(f"[{type(self).__name__}] {progress}", flush=True)
        return weights, curve

    def _warn_if_not_learned(self, outputs: Floats, diverged: bool) -> None:
        if diverged:
            cause = f"its steps diverged at learning_rate={self.learning_rate}. Lower it"
        elif np.isinf(column_units(outputs)[1]).all():
            cause = (
                "its output is constant, because the features are constant, the weights are zero "
                "or every hidden unit is dead. Check the features and init, or lower learning_rate"
            )
        else:
            return
        warnings.warn(
            f"{type(self).__name__} did not learn: {cause}.", NotLearnedWarning, stacklevel=3
        )

    def transform(self, X: ArrayLike) -> Floats:
        """Return the mapped features, of shape (n_samples, n_components)."""
        check_fitted(self, "mi_curve_")
        return self._project(check_features(self, X, reset=False))


def _initial_weights(
    init: Any, shapes: Sequence[tuple[int, int]], rng: np.random.Generator
) -> Floats:
    if isinstance(init, str) and init == "random":
        layers = [rng.uniform(-1, 1, shape) * np.sqrt(3 / shape[1]) for shape in shapes]
    else:
        given = [init] if len(shapes) == 1 else init
        try:
            layers = [np.array(layer, np.float64) for layer in given]
        except (TypeError, ValueError):
            layers = []
    has_shapes = [layer.shape for layer in layers] == list(shapes)
    is_finite = all(np.all(np.abs(layer) < 1e30) for layer in layers)
    if not (has_shapes and is_finite):
        wanted = " and ".join(map(str, shapes))
        raise ValueError(f"init must be 'random', or finite weights of shape {wanted}.")
    return np.concatenate([layer.ravel() for layer in layers])


def _warn_of_mixed_units(features: Floats) -> None:
    unit = column_units(features)[1]
    if np.isfinite(unit).any():
        typical = np.sort(unit)[(np.isfinite(unit).sum() - 1) // 4]
        dominant = np.flatnonzero(np.isfinite(unit) & (unit / _MIXED_UNITS_RATIO > typical))
        if dominant.size:
            warnings.warn(
                f"Feature {name_some(dominant)} spans over {_MIXED_UNITS_RATIO} times the range "
                "of others, so the map may not learn to use those. If the features have different "
                "units or scales, put a StandardScaler before this step.",
                DataWarning,
                stacklevel=3,
            )


class MMILinT(_MMITransform):
    """A linear map that maximises the mutual information between its output and the class.

    A unit that all features share has no effect on training. Features in different units need a
    ``StandardScaler`` first; log-variance features do better without one.

    Parameters
    ----------
    n_components : int, default=2
        Output dimensions.
    n_epochs : int, default=20
        Passes over the samples, with one step per sample.
    learning_rate : float, default=0.01
        The step size.
    momentum : float, default=0.9
        The share of the last step that is kept.
    gradient : {"full", "instant"}, default="full"
        Differentiate through the sample, the kernel centres and the bandwidths, or through the
        sample alone.
    density : {"kde", "gaussian"}, default="kde"
        Kernel estimates of the class densities, or one axis-aligned Gaussian per class.
    init : "random" or array-like of shape (n_components, n_features), default="random"
        The first weights; random ones are uniform in ±sqrt(3 / n_features).
    shuffle : bool, default=True
        Visit the samples in a fresh random order in each pass, or else row by row.
    random_state : int, RandomState or None, default=None
        Seeds the weights and the order.
    batch_size : int or None, default=None
        Estimate the densities within stratified blocks of this size, dealt anew each pass, so
        that time grows linearly with the samples. None is exact, and quadratic.
    verbose : bool, default=False
        Print the objective after each pass.

    Attributes
    ----------
    components_ : ndarray of shape (n_components, n_features)
        The map.
    mi_curve_ : ndarray of shape (n_epochs,)
        The mean of the objective over each pass's steps, in nats.
    classes_ : ndarray of shape (n_classes,)
        The sorted labels.

    References
    ----------
    O. Özdenizci and D. Erdoğmuş, "Information theoretic feature transformation learning for
    brain interfaces", IEEE Trans. Biomed. Eng., 2019, doi:10.1109/TBME.2019.2908099.
    """

    def _layer_shapes(self, n_features: int) -> list[tuple[int, int]]:
        return [(self.n_components, n_features)]

    def _store(self, layers: list[Floats]) -> None:
        (self.components_,) = layers

    def _project(self, features: Floats) -> Floats:
        return features @ self.components_.T


class MMINonLinT(_MMITransform):
    """A two-layer ReLU network without biases that maximises mutual information with the class.

    Every parameter that is not listed here is as in :class:`MMILinT`.

    Parameters
    ----------
    n_hidden : int, default=30
        Hidden units.
    init : "random" or pair of array-like, default="random"
        The first ``hidden_weights_`` and ``output_weights_``; random ones are uniform in
        ±sqrt(3 / fan_in).

    Attributes
    ----------
    hidden_weights_ : ndarray of shape (n_hidden, n_features)
        The first layer.
    output_weights_ : ndarray of shape (n_components, n_hidden)
        The second layer.
    mi_curve_ : ndarray of shape (n_epochs,)
        The mean of the objective over each pass's steps, in nats.
    classes_ : ndarray of shape (n_classes,)
        The sorted labels.
    """

    def __init__(
        self,
        n_components: int = 2,
        n_hidden: int = 30,
        n_epochs: int = 20,
        learning_rate: float = 0.01,
        momentum: float = 0.9,
        gradient: str = "full",
        density: str = "kde",
        init: Any = "random",
        shuffle: bool = True,
        random_state: Seed = None,
        batch_size: int | None = None,
        verbose: bool = False,
    ) -> None:
        super().__init__(
            n_components=n_components,
            n_epochs=n_epochs,
            learning_rate=learning_rate,
            momentum=momentum,
            gradient=gradient,
            density=density,
            init=init,
            shuffle=shuffle,
            random_state=random_state,
            batch_size=batch_size,
            verbose=verbose,
        )
        self.n_hidden = n_hidden

    def _layer_shapes(self, n_features: int) -> list[tuple[int, int]]:
        check_count("n_hidden", self.n_hidden)
        check_limit("hidden units", self.n_hidden, "Lower n_hidden.")
        return [(self.n_hidden, n_features), (self.n_components, self.n_hidden)]

    def _store(self, layers: list[Floats]) -> None:
        self.hidden_weights_, self.output_weights_ = layers

    def _project(self, features: Floats) -> Floats:
        return np.maximum(features @ self.hidden_weights_.T, 0) @ self.output_weights_.T
