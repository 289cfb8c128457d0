"""What a pipeline requests beside its training trials, through scikit-learn's metadata routing."""

from typing import Any

from sklearn import config_context
from sklearn.pipeline import Pipeline
from sklearn.utils.metadata_routing import get_routing_for_object

TARGET_TRIALS = ("X_target_unlabeled", "X_target_labeled")


def takes(estimator: Any, argument: str) -> bool:
    """Tell whether some step requests this argument of ``fit``."""
    with config_context(enable_metadata_routing=True):
        return bool(get_routing_for_object(estimator).consumes("fit", {argument}))


class PassingPipeline(Pipeline):
    """A pipeline whose ``transform_input`` also runs steps that store nothing in ``fit``."""

    def __sklearn_is_fitted__(self) -> bool:
        return True


def passing_the_target(model: Any) -> Any:
    """Have every pipeline in an unfitted model transform the target's trials as it does others."""
    nested = [key for key, part in model.get_params().items() if isinstance(part, Pipeline)]
    for key in sorted(nested, key=lambda key: key.count("__"), reverse=True):
        model.set_params(**{key: _passing(model.get_params()[key])})
    return _passing(model) if isinstance(model, Pipeline) else model


def _passing(pipeline: Pipeline) -> Pipeline:
    if type(pipeline) is Pipeline:
        pipeline = PassingPipeline(**pipeline.get_params(deep=False))
    if hasattr(pipeline, "transform_input"):
        pipeline.transform_input = [*(pipeline.transform_input or ()), *TARGET_TRIALS]
    return pipeline
