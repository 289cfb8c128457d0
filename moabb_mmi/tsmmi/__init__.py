"""The stages of TS+MMI: views of each trial, their tangent matrices, and the MMI classifier."""

from moabb_mmi.tsmmi.classifier import TangentMMI
from moabb_mmi.tsmmi.embedding import TangentEmbedding
from moabb_mmi.tsmmi.tangent import TangentMatrices
from moabb_mmi.tsmmi.views import ViewCovariances

__all__ = ["TangentEmbedding", "TangentMMI", "TangentMatrices", "ViewCovariances"]
