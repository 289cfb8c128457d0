"""The stages of TS+MMI: views of each trial, their tangent matrices, and the MMI classifier.

The decoder is made of the ``Detailed`` stages, which add fine views to the plain ones.
"""

from moabb_mmi.tsmmi.classifier import TangentMMI
from moabb_mmi.tsmmi.detailed_classifier import DetailedEmbedding, DetailedMMI
from moabb_mmi.tsmmi.detailed_tangent import DetailedTangents
from moabb_mmi.tsmmi.detailed_views import DetailedCovariances
from moabb_mmi.tsmmi.embedding import TangentEmbedding
from moabb_mmi.tsmmi.stacks import fine_views, with_fine_views
from moabb_mmi.tsmmi.tangent import TangentMatrices
from moabb_mmi.tsmmi.views import ViewCovariances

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
