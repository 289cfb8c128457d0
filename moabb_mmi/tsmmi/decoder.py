"""TS+MMI, put together from its stages."""

from typing import Any

from sklearn.base import BaseEstimator

from moabb_mmi._pipeline import Pipeline
from moabb_mmi._validation import Seed
from moabb_mmi.hierarchy import HierarchicalDecoder
from moabb_mmi.tree import Hierarchy
from moabb_mmi.tsmmi.classifier import DetailedMMI
from moabb_mmi.tsmmi.tangent import DetailedTangents
from moabb_mmi.tsmmi.views import DetailedCovariances


def tsmmi_decoder(
    reading: dict[str, Any], hierarchy: Hierarchy, encoded: bool, seed: Seed, recenter: str | None
) -> Pipeline:
    """Build TS+MMI. ``reading`` holds the parameters of its first step."""
    views, tangent = DetailedCovariances(**reading), DetailedTangents(recenter)
    classifier: BaseEstimator = DetailedMMI(random_state=seed)
    is_direct = isinstance(hierarchy, str) and hierarchy == "direct"
    if hierarchy is not None and not is_direct:
        classifier = HierarchicalDecoder(classifier, hierarchy, encoded_labels=encoded)
    return Pipeline([("covariances", views), ("tangent", tangent), ("classifier", classifier)])
