"""Complete decoders by name."""

from sklearn.pipeline import Pipeline

from moabb_mmi._validation import Seed
from moabb_mmi.names import match_name
from moabb_mmi.paper_decoders import PAPER_METHODS, paper_decoder, paper_level
from moabb_mmi.passband import Passband
from moabb_mmi.transfer.decoder import transfer_decoder
from moabb_mmi.tree import Hierarchy
from moabb_mmi.trials import Rate
from moabb_mmi.tsmmi.decoder import tsmmi_decoder

METHODS = (*PAPER_METHODS, "TS+MMI", "TS+MMI-Transfer")


def make_decoder(
    method: str,
    *,
    sfreq: Rate = None,
    hierarchy: Hierarchy = None,
    precomputed: bool = False,
    random_state: Seed = 0,
    encoded_labels: bool = False,
    covariance: str = "oas",
    batch_size: int | None = None,
    recenter: str | None = None,
    calibrate: bool = False,
    passband: Passband | None = None,
) -> Pipeline:
    """Build a complete decoder, from trials to classes.

    The decoder takes MNE Epochs, an array (trials, channels, times) with ``sfreq``, MOABB's
    filter-bank array (trials, channels, times, bands), or covariances with ``precomputed``.

    Parameters
    ----------
    method : str
        "TS+MMI", the most accurate; "TS+MMI-Transfer", for a new person or day, whose ``fit`` also
        takes ``subjects``, ``X_target_unlabeled``, ``X_target_labeled`` and ``y_target_labeled``;
        or one of the paper's: "CSP", "FBCSP", "R2-Selection", "SDA-Selection", "mRMR-Selection",
        "MMI-Selection", "MMI-LinT" or "MMI-NonLinT".
    sfreq : float, dict or None, default=None
        The sampling rate in Hz. Arrays of time series need it; Epochs carry their own, which must
        agree with a number. ``{"arrays": 250}`` states the rate of arrays alone.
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
        For TS+MMI and TS+MMI-Transfer: adapt to a new session with its unlabelled trials; see
        :class:`~moabb_mmi.tsmmi.DetailedTangents`. With None, each trial is predicted alone.
    calibrate : bool, default=False
        For the paper's methods: calibrate the probabilities by an inner cross-validation. TS+MMI
        always does.
    passband : (fmin, fmax) or None, default=None
        The band in Hz that the trials were filtered to, with None for an open side. If it leaves
        out a part of 8-30 Hz, the default bands are fitted into it.

    Returns
    -------
    Pipeline
        Its first step is ``"covariances"`` and its last ``"classifier"``; TS+MMI and
        TS+MMI-Transfer have ``"tangent"`` between them.
    """
    method = match_name(method, METHODS, "method")
    reading = {
        "sfreq": sfreq,
        "estimator": covariance,
        "precomputed": precomputed,
        "passband": passband,
    }
    if method == "TS+MMI":
        return tsmmi_decoder(reading, hierarchy, encoded_labels, random_state, recenter)
    if method == "TS+MMI-Transfer":
        return transfer_decoder(reading, hierarchy, encoded_labels, random_state, recenter)
    if recenter is not None:
        raise ValueError(f"{method} cannot re-centre. Use TS+MMI, or leave recenter at None.")
    level = paper_level(method, random_state, batch_size, calibrate)
    return paper_decoder(method, level, reading, hierarchy, encoded_labels)
