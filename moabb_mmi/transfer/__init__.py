"""TS+MMI-Transfer, for a new person or a new day. Its rivals are in ``transfer.peers``."""

from moabb_mmi.transfer.classifier import TransferMMI
from moabb_mmi.transfer.recordings import clear_cache
from moabb_mmi.transfer.tangent import AlignedTangents
from moabb_mmi.transfer.views import RecordingCovariances

__all__ = ["AlignedTangents", "RecordingCovariances", "TransferMMI", "clear_cache"]
