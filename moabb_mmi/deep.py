"""Braindecode's networks as classifiers of trials, for any rate, window and channels."""

import math
import warnings
from fractions import Fraction
from itertools import pairwise
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.signal import resample_poly

from moabb_mmi._classifier import LogProbabilityClassifier, normalise_logs
from moabb_mmi._validation import (
    Floats,
    Indices,
    Seed,
    check_choice,
    check_count,
    check_finite,
    check_fitted,
    check_number,
    encode_labels,
    make_generator,
)
from moabb_mmi.trials import Rate, read_trials

try:
    with warnings.catch_warnings(action="ignore", category=FutureWarning):
        warnings.simplefilter("ignore", DeprecationWarning)  # as of wfdb's use of pandas
        import torch
        from braindecode import models
except ImportError as error:
    raise ImportError('The networks need an extra: pip install "moabb-mmi[deep]"') from error
except OSError as error:
    raise ImportError(
        "PyTorch or torchaudio does not load, as when only one is built for CUDA. Install both "
        "from one source: pip install --force-reinstall torch torchaudio"
    ) from error

_RATE = 100
_BATCH, _SEGMENTS, _SHIFT = 32, 4, 15
_SMALLEST = (0, 2, 200)  # the models need two channels, and pool over about 2 s
_EXTRA_STEPS = 20
# Each model's class, its lengths at our rate, its peak learning rate, and its passes.
_MODELS: dict[str, tuple[str, dict[str, Any], float, int]] = {
    "EEGNet": ("EEGNet", {"kernel_length": 50, "batch_norm_momentum": 0.1}, 0.005, 100),
    "ShallowConvNet": (
        "ShallowFBCSPNet",
        {"filter_time_length": 11, "pool_time_length": 30, "pool_time_stride": 6},
        0.002,
        60,
    ),
    "CTNet": (
        "CTNet",
        {"kernel_size": 32, "pool_size_1": 4, "pool_size_2": 6}
        | {"embed_dim": 16, "num_heads": 2, "num_layers": 3},
        0.004,
        80,
    ),
}


class Network(LogProbabilityClassifier):
    """A convolutional network from braindecode, with its scaling, augmentation and schedule.

    Trials are resampled to 100 Hz, and reduced to the training trials' principal components.
    Half of each batch is recombined from segments of one class, and every trial is shifted in time
    and may be inverted. AdamW runs one cycle, with no validation set.

    Parameters
    ----------
    model : {"EEGNet", "ShallowConvNet", "CTNet"}, default="EEGNet"
        The architecture.
    sfreq : float, dict or None, default=None
        The sampling rate in Hz. Arrays need it; Epochs carry their own, which must agree with a
        number. ``{"arrays": 250}`` states the rate of arrays alone.
    n_passes : int or None, default=None
        The passes over the training trials; by default the model's own.
    learning_rate : float or None, default=None
        The peak of the schedule; by default the model's own.
    n_components : int, default=24
        The most spatial components that the network gets, the strongest first.
    device : str, default="cpu"
        PyTorch's device, such as "cuda".
    random_state : int, RandomState or None, default=None
        Seeds the weights and the batches. With None, NumPy's global generator does.

    Attributes
    ----------
    module_ : torch.nn.Module
        The trained network.
    whitener_ : ndarray of shape (n_components, n_channels)
        The spatial filters in front of it.
    """

    def __init__(
        self,
        model: str = "EEGNet",
        sfreq: Rate = None,
        n_passes: int | None = None,
        learning_rate: float | None = None,
        n_components: int = 24,
        device: str = "cpu",
        random_state: Seed = None,
    ) -> None:
        self.model = model
        self.sfreq = sfreq
        self.n_passes = n_passes
        self.learning_rate = learning_rate
        self.n_components = n_components
        self.device = device
        self.random_state = random_state

    def fit(self, X: Any, y: ArrayLike) -> Self:
        """Train on Epochs, or on an array of shape (n_trials, n_channels, n_times)."""
        check_choice("model", self.model, _MODELS)
        name, lengths, peak, n_passes = _MODELS[self.model]
        n_passes = n_passes if self.n_passes is None else self.n_passes
        peak = peak if self.learning_rate is None else self.learning_rate
        check_count("n_passes", n_passes)
        check_count("n_components", self.n_components)
        check_number("learning_rate", peak, least=0)
        X, self.layout_ = read_trials(X, self.sfreq, False)
        if X.ndim != 3:
            raise ValueError("A network takes trials of one band, not a filter-bank array.")
        self.classes_, codes = encode_labels(y, len(X))
        self.n_times_ = X.shape[2]
        signals = self._resampled(X)
        self.whitener_ = _whitener(signals, self.n_components)
        inputs, rng = self._inputs(signals), make_generator(self.random_state)
        sizes = {"n_chans": inputs.shape[1], "n_times": inputs.shape[2], "sfreq": _RATE}
        with torch.random.fork_rng([]), warnings.catch_warnings(action="ignore"):
            torch.manual_seed(int(rng.integers(2**32)))
            module = getattr(models, name)(n_outputs=len(self.classes_), **sizes, **lengths)
            n_steps = _EXTRA_STEPS + n_passes * math.ceil(len(X) / _BATCH)
            self.module_ = _trained(module.to(self.device), inputs, codes, n_steps, peak, rng)
        return self

    def predict_log_proba(self, X: Any) -> Floats:
        """Return the log probability of each class, of shape (n_trials, n_classes)."""
        check_fitted(self, "module_")
        X, _ = read_trials(X, self.sfreq, False, self.layout_)
        if X.shape[2] != self.n_times_:
            raise ValueError(
                f"The trials have {X.shape[2]} samples, but the network was fitted on "
                f"{self.n_times_}. Cut them to the same window."
            )
        with torch.no_grad(), warnings.catch_warnings(action="ignore"):
            batches = torch.from_numpy(self._inputs(self._resampled(X))).split(_BATCH)
            scores = torch.cat([self.module_(batch.to(self.device)) for batch in batches])
        return normalise_logs(scores.cpu().double().numpy())

    def _resampled(self, X: Floats) -> Floats:
        check_finite(X)
        ratio = Fraction(_RATE / float(self.layout_.sfreq or _RATE)).limit_denominator(200)
        centred = X - X.mean(axis=2, keepdims=True, dtype=float)
        return resample_poly(centred, *ratio.as_integer_ratio(), axis=2, padtype="line")

    def _inputs(self, signals: Floats) -> np.ndarray:
        white = (self.whitener_ @ signals).astype(np.float32)
        lacking = [
            (0, max(least - size, 0)) for least, size in zip(_SMALLEST, white.shape, strict=True)
        ]
        return np.pad(white, lacking, "symmetric")


def _whitener(signals: Floats, n_components: int) -> Floats:
    covariances = signals @ signals.mT / signals.shape[2]
    powers = np.trace(covariances, axis1=1, axis2=2)
    usual = np.median(powers)
    if not usual > 0:
        raise ValueError("Most trials are flat. Check the recording.")
    values, vectors = np.linalg.eigh(covariances[powers < 100 * usual].mean(axis=0))
    # Whitening the weak components in full costs accuracy.
    return (vectors / np.sqrt(values + values.mean())).T[::-1][:n_components]


def _trained(
    module: Any, X: np.ndarray, codes: Indices, n_steps: int, peak: float, rng: np.random.Generator
) -> Any:
    device = next(module.parameters()).device
    optimiser = torch.optim.AdamW(module.parameters(), peak)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, peak, n_steps, pct_start=0.1)
    for _ in range(n_steps):
        inputs, labels = (torch.from_numpy(part).to(device) for part in _batch(X, codes, rng))
        optimiser.zero_grad()
        torch.nn.functional.cross_entropy(module(inputs), labels).backward()
        optimiser.step()
        schedule.step()
    for layer in list(module.modules()):  # a constraint on the weights cannot be pickled
        for name in list(getattr(layer, "parametrizations", ())):
            torch.nn.utils.parametrize.remove_parametrizations(layer, name)
    return module.eval()


def _batch(X: np.ndarray, codes: Indices, rng: np.random.Generator) -> tuple[np.ndarray, Indices]:
    rows = rng.integers(len(X), size=_BATCH)
    trials, edges = X[rows], np.linspace(0, X.shape[2], _SEGMENTS + 1).astype(int)
    for trial, code in zip(trials[::2], codes[rows[::2]], strict=True):
        donors = rng.choice(np.flatnonzero(codes == code), _SEGMENTS)
        for donor, (start, end) in zip(donors, pairwise(edges), strict=True):
            trial[:, start:end] = X[donor, :, start:end]
    for trial in trials:
        trial[:] = rng.choice([-1, 1]) * np.roll(trial, rng.integers(-_SHIFT, _SHIFT + 1), axis=1)
    return trials, codes[rows].astype(np.int64)
