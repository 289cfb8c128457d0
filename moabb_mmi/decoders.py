"""Complete decoders by name."""

from collections.abc import Sequence
from typing import Any

from sklearn.base import BaseEstimator
from sklearn.pipeline import Pipeline

from moabb_mmi._validation import Seed
from moabb_mmi.covariances import PAPER_BANDS, BandCovariances
from moabb_mmi.csp import FilterBankCSP
from moabb_mmi.density import KDEClassifier
from moabb_mmi.hierarchy import HierarchicalDecoder
from moabb_mmi.mmi import MMILinT, MMINonLinT
from moabb_mmi.names import match_name
from moabb_mmi.selection import MMISelection, MRMRSelection, R2Selection, SDASelection
from moabb_mmi.tsmmi import TangentMatrices, TangentMMI, ViewCovariances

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
METHODS = (*PAPER_METHODS, "TS+MMI")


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
    recenter: str | None = None,
) -> Pipeline:
    """Build a complete decoder, from trials to classes.

    The decoder takes MNE Epochs, an array (trials, channels, times) with ``sfreq``, MOABB's
    filter-bank array (trials, channels, times, bands), or covariances with ``precomputed``.

    Parameters
    ----------
    method : str
        "TS+MMI", the most accurate, or one of the paper's: "CSP", "FBCSP", "R2-Selection",
        "SDA-Selection", "mRMR-Selection", "MMI-Selection", "MMI-LinT" or "MMI-NonLinT".
    sfreq : float or None, default=None
        The sampling rate in Hz. Arrays of time series need it; Epochs carry their own.
    hierarchy : list, "direct" or None, default=None
        A tree of the labels, as for :class:`HierarchicalDecoder`; "direct" decodes all classes at
        once. With None, the paper's methods find a tree from the training data, and TS+MMI is
        direct.
    precomputed : bool, default=False
        Whether X holds covariances, (trials, channels, channels) or (trials, bands, channels,
        channels).
    random_state : int, RandomState or None, default=0
        Seeds the training.
    encoded_labels : bool, default=False
        Whether ``hierarchy`` has class names while y has MOABB's codes for them.
    covariance : {"oas", "scm"}, default="oas"
        Shrunk covariances, or the paper's plain ones.
    batch_size : int or None, default=None
        Makes the time of the paper's MMI methods linear in the trials; see :class:`MMILinT`.
    recenter : {None, "batch", "causal"}, default=None
        For TS+MMI: adapt to a new session with its unlabelled trials; see
        :class:`~moabb_mmi.tsmmi.TangentMatrices`. With None, each trial is predicted alone.

    Returns
    -------
    Pipeline
        Its first step is ``"covariances"`` and its last ``"classifier"``; TS+MMI has
        ``"tangent"`` between them.
    """
    method = match_name(method, METHODS, "method")
    is_direct = isinstance(hierarchy, str) and hierarchy == "direct"
    if method == "TS+MMI":
        steps = [
            (
                "covariances",
                ViewCovariances(sfreq=sfreq, estimator=covariance, precomputed=precomputed),
            ),
            ("tangent", TangentMatrices(recenter)),
        ]
        classifier: BaseEstimator = TangentMMI(random_state=random_state)
        is_direct = is_direct or hierarchy is None
    elif recenter is not None:
        raise ValueError(f"{method} cannot re-centre. Use TS+MMI, or leave recenter at None.")
    else:
        bands = ((8, 30),) if method == "CSP" else PAPER_BANDS
        steps = [("covariances", BandCovariances(bands, sfreq, covariance, precomputed))]
        classifier = _paper_level(method, random_state, batch_size)
    if not is_direct:
        classifier = HierarchicalDecoder(classifier, hierarchy, encoded_labels=encoded_labels)
    return Pipeline([*steps, ("classifier", classifier)])


def _paper_level(method: str, random_state: Seed, batch_size: int | None) -> Pipeline:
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
