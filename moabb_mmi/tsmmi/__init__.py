"""The stages of TS+MMI: views of each trial, their tangent matrices, and the MMI classifier."""

from moabb_mmi.tsmmi._released import TangentEmbedding, TangentMatrices, TangentMMI, ViewCovariances
from moabb_mmi.tsmmi.classifier import DetailedMMI
from moabb_mmi.tsmmi.embedding import DetailedEmbedding
from moabb_mmi.tsmmi.stacks import fine_views, with_fine_views
from moabb_mmi.tsmmi.tangent import DetailedTangents
from moabb_mmi.tsmmi.views import DetailedCovariances

__all__ = [
    "DetailedCovariances",
    "DetailedEmbedding",
    "DetailedMMI",
    "DetailedTangents",
    "TangentEmbedding",
    "TangentMMI",
    "TangentMatrices",
    "ViewCovariances",
    "fine_views",
    "with_fine_views",
]
