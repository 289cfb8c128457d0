"""TS+MMI, put together from its stages."""

from collections.abc import Sequence
from typing import Any

from sklearn.base import BaseEstimator

from moabb_mmi._pipeline import Pipeline
from moabb_mmi._validation import Seed
from moabb_mmi.hierarchy import HierarchicalDecoder
from moabb_mmi.tsmmi.classifier import DetailedMMI
from moabb_mmi.tsmmi.tangent import DetailedTangents
from moabb_mmi.tsmmi.views import DetailedCovariances


def tsmmi_decoder(
    *,
    sfreq: float | None,
    hierarchy: Sequence[Any] | str | None,
    precomputed: bool,
    random_state: Seed,
    encoded_labels: bool,
    covariance: str,
    recenter: str | None,
) -> Pipeline:
    """Build TS+MMI; the arguments are those of ``make_decoder``."""
    classifier: BaseEstimator = DetailedMMI(random_state=random_state)
    if not (hierarchy is None or (isinstance(hierarchy, str) and hierarchy == "direct")):
        classifier = HierarchicalDecoder(classifier, hierarchy, encoded_labels=encoded_labels)
    views = DetailedCovariances(sfreq=sfreq, estimator=covariance, precomputed=precomputed)
    return Pipeline(
        [
            ("covariances", views),
            ("tangent", DetailedTangents(recenter)),
            ("classifier", classifier),
        ]
    )
