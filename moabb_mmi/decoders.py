"""Complete decoders by name."""

from collections.abc import Sequence
from typing import Any

from sklearn.pipeline import Pipeline

from moabb_mmi._validation import Seed
from moabb_mmi.covariances import PAPER_BANDS, BandCovariances
from moabb_mmi.csp import FilterBankCSP
from moabb_mmi.density import KDEClassifier
from moabb_mmi.hierarchy import HierarchicalDecoder
from moabb_mmi.mmi import MMILinT, MMINonLinT
from moabb_mmi.names import match_name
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
METHODS = PAPER_METHODS


def make_decoder(
    method: str,
    *,
    sfreq: float | None = None,
    hierarchy: Sequence[Any] | str | None = None,
    precomputed: bool = False,
    random_state: Seed = 0,
    encoded_labels: bool = False,
    covariance: str = "oas",
    batch_size: int | None = None,
) -> Pipeline:
    """Build a complete decoder."""
    method = match_name(method, METHODS, "method")
    reductions = {
        "R2-Selection": R2Selection(),
        "SDA-Selection": SDASelection(),
        "mRMR-Selection": MRMRSelection(),
        "MMI-Selection": MMISelection(batch_size=batch_size),
        "MMI-LinT": MMILinT(random_state=random_state, batch_size=batch_size),
        "MMI-NonLinT": MMINonLinT(random_state=random_state, batch_size=batch_size),
    }
    csp = FilterBankCSP(pairs_only=method == "MMI-Selection", decimals=5, check_input=False)
    classifier = Pipeline(
        [
            (
                "csp",
                csp,
            ),
            ("reduce", reductions.get(method, "passthrough")),
            ("kde", KDEClassifier()),
        ]
    )
    if not (isinstance(hierarchy, str) and hierarchy == "direct"):
        classifier = HierarchicalDecoder(classifier, hierarchy, encoded_labels=encoded_labels)
    bands = ((8, 30),) if method == "CSP" else PAPER_BANDS
    covariances = BandCovariances(bands, sfreq, covariance, precomputed)
    return Pipeline([("covariances", covariances), ("classifier", classifier)])
