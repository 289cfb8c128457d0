"""What each metric is called, which way is better, and how its values are written."""

import math
import re
from dataclasses import dataclass

import pandas as pd

from moabb_mmi._formatting import ABSENT, number
from moabb_mmi.names import match_name, name_key

_LOSS = re.compile(r"loss|error|brier|entropy|deviance|(^|_)(r?mse|mae|nll|ece|eer)($|_)")


@dataclass(frozen=True)
class Metric:
    """``sign`` is -1 where less is better. A metric without a ``unit`` is written in percent."""

    label: str
    sign: int = 1
    unit: str | None = None
    least: float = 0
    most: float = 1

    @property
    def factor(self) -> int:
        """What a score is multiplied by for display."""
        return 100 if self.unit is None else 1

    @property
    def suffix(self) -> str:
        """What follows a score in a sentence."""
        return "%" if self.unit is None else self.points

    @property
    def points(self) -> str:
        """What follows a difference in a sentence."""
        return " points" if self.unit is None else f" {self.unit}".rstrip()

    @property
    def in_points(self) -> str:
        """What follows the word "difference" in a heading."""
        return f" in{self.points}" if self.points else ""

    @property
    def best(self) -> str:
        """The word for the best of several scores."""
        return "highest" if self.sign > 0 else "lowest"

    def text(self, value: float, sign: str = "") -> str:
        """Write a score, or with ``sign="+"`` a difference."""
        return number(self.factor * value, 1 if self.unit is None else 3, sign)

    def span(self, low: float, high: float) -> str:
        """Write an interval."""
        return ABSENT if pd.isna(low) else f"{self.text(low)} to {self.text(high)}"


# Those that can be computed from stored predictions.
METRICS = {
    "accuracy": Metric("accuracy"),
    "balanced_accuracy": Metric("balanced accuracy"),
    "kappa": Metric("kappa", unit="", least=-1),
    "roc_auc": Metric("ROC-AUC"),
    "log_loss": Metric("log loss", -1, "nats", most=math.inf),
    "bits": Metric("information per trial", unit="bits", most=math.inf),
}
_ALIASES = {"auc": "roc_auc", "cohenkappa": "kappa", "cohenskappa": "kappa"}
_ALIASES |= dict.fromkeys(["bitsatrial", "bitspertrial", "bitrate", "itr"], "bits")


def find_metric(typed: str) -> str:
    """Return the key in ``METRICS`` that a user means."""
    return _ALIASES.get(name_key(str(typed))) or match_name(typed, METRICS, "metric")


def metric_of(name: str) -> Metric:
    """Describe the metric that results name, which may be any scorer's."""
    if known := METRICS.get(_ALIASES.get(name_key(name), name)):
        return known
    if name.startswith("neg"):  # scikit-learn's scorers of losses
        return Metric(name, 1, "", -math.inf, math.inf)
    return Metric(name, -1, "", most=math.inf) if _LOSS.search(name) else Metric(name or "score")


def why_no_score(metric: str) -> str:
    """Say why a pipeline that answered every trial has no score in a metric."""
    needed = "decision_function or predict_proba" if metric == "roc_auc" else "predict_proba"
    return (
        f"It gives no probabilities, or NaN for some trials, so it has no {METRICS[metric].label}. "
        f"Choose another --metric, or a last step whose {needed} gives finite values."
    )
