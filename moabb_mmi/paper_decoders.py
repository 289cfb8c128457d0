"""The paper's eight methods, each put together from its steps."""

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
from moabb_mmi.passband import DefaultBands
from moabb_mmi.selection import MMISelection, MRMRSelection, R2Selection, SDASelection
from moabb_mmi.tree import Hierarchy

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
_CSP_BANDS = DefaultBands([(8, 30)])


def paper_decoder(
    method: str, level: BaseEstimator, reading: dict[str, Any], hierarchy: Hierarchy, encoded: bool
) -> Pipeline:
    """Build one of ``PAPER_METHODS``. ``reading`` holds the parameters of its first step."""
    if not (isinstance(hierarchy, str) and hierarchy == "direct"):
        level = HierarchicalDecoder(level, hierarchy, encoded_labels=encoded)
    covariances = BandCovariances(_CSP_BANDS if method == "CSP" else PAPER_BANDS, **reading)
    return _pipeline.Pipeline([("covariances", covariances), ("classifier", level)])


def paper_level(method: str, seed: Seed, batch_size: int | None, calibrate: bool) -> BaseEstimator:
    """Build what decides one level of a method's tree."""
    reductions = {
        "R2-Selection": R2Selection(),
        "SDA-Selection": SDASelection(),
        "mRMR-Selection": MRMRSelection(),
        "MMI-Selection": MMISelection(batch_size=batch_size),
        "MMI-LinT": MMILinT(random_state=seed, batch_size=batch_size),
        "MMI-NonLinT": MMINonLinT(random_state=seed, batch_size=batch_size),
    }
    csp = FilterBankCSP(pairs_only=method == "MMI-Selection", decimals=5, check_input=False)
    reduction = reductions.get(method, "passthrough")
    level = Pipeline([("csp", csp), ("reduce", reduction), ("kde", KDEClassifier())])
    return Calibrated(level) if calibrate else level
