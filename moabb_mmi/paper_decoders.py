"""The paper's eight methods, each put together from its steps."""

from collections.abc import Sequence
from typing import Any

from sklearn.base import BaseEstimator
from sklearn.pipeline import Pipeline

from moabb_mmi import _pipeline
from moabb_mmi._validation import Seed
from moabb_mmi.calibration import Calibrated
from moabb_mmi.covariances import PAPER_BANDS, BandCovariances
from moabb_mmi.csp import FilterBankCSP
from moabb_mmi.density import KDEClassifier
from moabb_mmi.hierarchy import HierarchicalDecoder
from moabb_mmi.mmi import MMILinT, MMINonLinT
from moabb_mmi.selection import MMISelection, MRMRSelection, R2Selection, SDASelection

PAPER_METHODS = (
    "CSP",
    "FBCSP",
    "R2-Selection",
    "SDA-Selection",
    "mRMR-Selection",
    "MMI-Selection",
    "MMI-LinT",
    "MMI-NonLinT",
)


def paper_decoder(
    method: str,
    *,
    sfreq: float | None,
    hierarchy: Sequence[Any] | str | None,
    precomputed: bool,
    random_state: Seed,
    encoded_labels: bool,
    covariance: str,
    batch_size: int | None,
    calibrate: bool,
) -> Pipeline:
    """Build one of ``PAPER_METHODS``; the arguments are those of ``make_decoder``."""
    bands = ((8, 30),) if method == "CSP" else PAPER_BANDS
    classifier: BaseEstimator = _level(method, random_state, batch_size)
    if calibrate:
        classifier = Calibrated(classifier)
    if not (isinstance(hierarchy, str) and hierarchy == "direct"):
        classifier = HierarchicalDecoder(classifier, hierarchy, encoded_labels=encoded_labels)
    covariances = BandCovariances(bands, sfreq, covariance, precomputed)
    return _pipeline.Pipeline([("covariances", covariances), ("classifier", classifier)])


def _level(method: str, random_state: Seed, batch_size: int | None) -> Pipeline:
    reductions = {
        "R2-Selection": R2Selection(),
        "SDA-Selection": SDASelection(),
        "mRMR-Selection": MRMRSelection(),
        "MMI-Selection": MMISelection(batch_size=batch_size),
        "MMI-LinT": MMILinT(random_state=random_state, batch_size=batch_size),
        "MMI-NonLinT": MMINonLinT(random_state=random_state, batch_size=batch_size),
    }
    csp = FilterBankCSP(pairs_only=method == "MMI-Selection", decimals=5, check_input=False)
    reduction = reductions.get(method, "passthrough")
    return Pipeline([("csp", csp), ("reduce", reduction), ("kde", KDEClassifier())])
