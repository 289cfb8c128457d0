"""Has MOABB fit and score a pipeline on given folds."""

import json
import tempfile
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from types import SimpleNamespace
from typing import Any

import numpy as np
from moabb.evaluations import WithinSessionEvaluation
from sklearn import config_context
from sklearn.utils.metadata_routing import get_routing_for_object

from moabb_mmi.data.datasets import Problem
from moabb_mmi.data.joining import Trials
from moabb_mmi.data.loading import make_paradigm
from moabb_mmi.data.preparation import Preparation
from moabb_mmi.study.binding import BoundPipeline
from moabb_mmi.study.splits import Scheme


def score_scheme(
    scheme: Scheme, pipeline: BoundPipeline, trials: Trials, problem: Problem, seed: int
) -> list[dict[str, Any]]:
    """Return a row for each session that the folds test."""
    metadata = trials.metadata.assign(subject=trials.metadata[scheme.recordings or "subject"])
    paradigm = make_paradigm(problem, Preparation())
    paradigm.get_data = lambda **_: (trials.X, trials.y, metadata)  # loaded once for all
    offer = {"calibration_size": 0, "calibration_labeled": scheme.is_labeled}
    splitter = SimpleNamespace(
        split=lambda *_: ((fold.train, fold.offered, fold.test) for fold in scheme.folds),
        get_metadata=lambda: offer if scheme.recordings else None,
    )
    pipelines = {"pipeline": pipeline.estimator}
    with tempfile.TemporaryDirectory() as unused_cache, _global_seed(seed):
        # MOABB's evaluations differ only in their splitter and in these two switches.
        evaluation = WithinSessionEvaluation(
            paradigm, [problem.dataset], random_state=seed, hdf5_path=unused_cache
        )
        evaluation._create_splitter = lambda: splitter
        evaluation._score_per_session = True
        evaluation._aggregate_folds = len(scheme.folds) > 1
        # This is evaluation.process() without MOABB's cache.
        results = evaluation._evaluate_parallel_dataset(
            problem.dataset,
            pipelines,
            {"pipeline": pipeline.grid} if pipeline.grid else None,
            process_pipeline=None,
            work_plan=dict.fromkeys(metadata["subject"].unique(), pipelines),
        )
    if not results or not all(np.isfinite(result["score"]) for result in results):
        raise ValueError("MOABB gave no finite score. Check that every fold has every class.")
    tested = np.unique(np.concatenate([fold.test for fold in scheme.folds]))
    sessions = trials.metadata["session"].to_numpy()[tested]
    return [
        {
            "score": _as_moabb_stores(result["score"]),
            "time": _as_moabb_stores(result["time"]),
            "samples": len(scheme.folds[0].train) if scheme.columns else int(result["n_samples"]),
            "samples_test": int(result["n_samples_test"]),
            "n_classes": int(result["n_classes"]),
            "session": str(result["session"]),
            "channels": int(result["n_channels"]),
            "metric": paradigm.scoring,
            "class_counts": _counts(trials.y[tested[sessions == result["session"]]]),
            **scheme.columns,
        }
        for result in results
    ]


def takes(pipeline: BoundPipeline, argument: str) -> bool:
    """Tell whether some step requests this argument of ``fit``."""
    with config_context(enable_metadata_routing=True):
        return bool(get_routing_for_object(pipeline.estimator).consumes("fit", {argument}))


def adapts_to_test_trials(pipeline: BoundPipeline) -> bool:
    """Tell whether a step re-centres on the trials that it predicts, ours or pyRiemann's way."""
    settings = list(pipeline.estimator.get_params().items())
    settings += [(key, any(values)) for part in pipeline.grid for key, values in part.items()]
    return any(key.endswith(("__recenter", "__tsupdate")) and value for key, value in settings)


def _counts(labels: np.ndarray) -> str:
    return json.dumps(Counter(labels.tolist()), sort_keys=True, ensure_ascii=False)


def _as_moabb_stores(value: float) -> float:
    """Round to single precision, which also makes equal means of folds exactly equal."""
    return float(str(np.float32(value)))


@contextmanager
def _global_seed(seed: int) -> Iterator[None]:
    """Make steps without a ``random_state`` repeatable, whatever ran before them."""
    state = np.random.get_state()  # noqa: NPY002
    np.random.seed(seed)  # noqa: NPY002
    try:
        yield
    finally:
        np.random.set_state(state)  # noqa: NPY002
