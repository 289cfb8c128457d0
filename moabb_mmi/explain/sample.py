"""Some of the user's trials as an array, and the way back to the form that their decoder takes."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from moabb_mmi._validation import Floats, Indices, check_number
from moabb_mmi.covariances import BandCovariances
from moabb_mmi.explain.stages import Stage, check_several
from moabb_mmi.geometry import is_symmetric
from moabb_mmi.trials import Form, as_epochs, good_channels, read_trials

_MOST_TRIALS = 200
# Below this, in Hz, lie offsets and drift, which would leave steps at the ends of a window.
_DRIFT = 2


@dataclass(frozen=True)
class Sample:
    """Trials in the axes of :func:`~moabb_mmi.trials.read_trials`, and what is known of them."""

    trials: Floats
    form: Form
    sfreq: float | None
    as_input: Callable[[Floats], Any]  # turns such an array into what the decoder takes
    scalp: Indices  # the channels that belong on a map
    scalp_names: list[str] | None = None
    start: float = 0.0  # the time of the first sample
    lowest: float = 0.0  # in Hz: what is slower does not reach the decoder

    @property
    def n_bands(self) -> int:
        """The number of bands that arrived split, or 1."""
        if self.form == "time series":
            return 1
        return self.trials.shape[1 if self.form == "covariances" else 3]


def draw_sample(
    stage: Stage, X: Any, sfreq: float | None, info: Any, rng: np.random.Generator
) -> Sample:
    """Read at most 200 of the trials. ``sfreq``, or else ``info``, gives the rate of an array."""
    check_stated_rate(stage, X, sfreq)
    epochs = as_epochs(X)
    if isinstance(stage.front(), BandCovariances):
        sample = _as_our_decoders_read(stage.front(), X, rng)
    elif epochs is not None:
        sample = _of_epochs(epochs, rng)
    else:
        sample = _of_array(X, rng)
    if epochs is not None:
        sample = replace(sample, start=float(epochs.tmin))
    if sample.sfreq is None and sample.form != "covariances":
        if sfreq is None and hasattr(info, "ch_names"):
            sfreq = info["sfreq"]
        sample = replace(sample, sfreq=sfreq)
    return sample


def check_stated_rate(stage: Stage, X: Any, sfreq: float | None) -> None:
    """Refuse an ``sfreq`` that contradicts the Epochs, or the rate that the decoder recorded."""
    if sfreq is None:
        return
    check_number("sfreq", sfreq, least=1)
    epochs = as_epochs(X)
    if epochs is not None:
        source, known = "the Epochs have", epochs.info["sfreq"]
    elif isinstance(stage.front(), BandCovariances):
        _, layout = stage.front().read(X)
        source, known = "the decoder was fitted at", layout.sfreq
    else:
        return
    if known is not None and abs(sfreq - known) > 1e-4 * known:
        raise ValueError(f"sfreq is {sfreq:g} Hz, but {source} {known:g} Hz. Leave it out.")


def _choose(n_trials: int, rng: np.random.Generator) -> Indices:
    check_several(n_trials)
    return np.sort(rng.permutation(n_trials)[:_MOST_TRIALS])


def _as_our_decoders_read(front: BandCovariances, X: Any, rng: np.random.Generator) -> Sample:
    """Take the channels and the rate that the decoder recorded. It takes any array of them."""
    trials, layout = front.read(X)
    return Sample(
        trials=np.asarray(trials[_choose(len(trials), rng)], dtype=np.float64),
        form=layout.form,
        sfreq=layout.sfreq,
        as_input=np.asarray,
        scalp=np.arange(layout.n_channels),
        scalp_names=front.ch_names_,
        lowest=_DRIFT,
    )


def _of_epochs(epochs: Any, rng: np.random.Generator) -> Sample:
    """Take every channel but the triggers, since an unknown decoder may read EOG or EMG too."""
    epochs = epochs[_choose(len(epochs), rng)]
    kinds = zip(epochs.ch_names, epochs.get_channel_types(), strict=True)
    names = [name for name, kind in kinds if kind != "stim"]
    scalp_names = list(good_channels(epochs))
    return Sample(
        trials=epochs.get_data(picks=names, verbose="error"),
        form="time series",
        sfreq=float(epochs.info["sfreq"]),
        as_input=partial(_into_epochs, epochs, names),
        scalp=np.array([names.index(name) for name in scalp_names]),
        scalp_names=scalp_names,
    )


def _into_epochs(epochs: Any, names: list[str], trials: Floats) -> Any:
    return epochs.copy().apply_function(
        lambda _: trials, picks=names, channel_wise=False, verbose="error"
    )


def _of_array(X: Any, rng: np.random.Generator) -> Sample:
    values = np.asarray(X)
    if values.ndim not in (3, 4) or values.dtype.kind not in "fiu":
        raise ValueError(
            "Weights and scalp maps need Epochs, time series or covariances, but X holds "
            f"{values.dtype} of shape {values.shape}. If these are features, give the whole "
            "pipeline that computes them, and its input."
        )
    values = values[_choose(len(values), rng)]
    # The layout does not depend on the rate, which is not known yet.
    trials, layout = read_trials(values, 1.0, precomputed=bool(is_symmetric(values).all()))
    return Sample(
        trials=np.asarray(trials, dtype=np.float64),
        form=layout.form,
        sfreq=None,
        as_input=partial(_shaped_like, values),
        scalp=np.arange(layout.n_channels),
    )


def _shaped_like(original: NDArray[Any], trials: Floats) -> NDArray[Any]:
    """Restore the axes and the precision: a network may need single precision."""
    dtype = original.dtype if original.dtype.kind == "f" else np.float64
    return trials.reshape(original.shape).astype(dtype, copy=False)
