"""Motor-imagery decoders that maximise mutual information, as MOABB pipelines."""

from moabb_mmi._validation import DataWarning, NotLearnedWarning
from moabb_mmi.covariances import BandCovariances
from moabb_mmi.csp import FilterBankCSP
from moabb_mmi.decoders import METHODS, PAPER_METHODS, make_decoder
from moabb_mmi.density import KDEClassifier
from moabb_mmi.hierarchy import HierarchicalDecoder
from moabb_mmi.information import fano_bound, hellman_raviv_bound, mutual_information
from moabb_mmi.mmi import MMILinT, MMINonLinT
from moabb_mmi.resources import contexts_file, pipelines_dir
from moabb_mmi.selection import MMISelection, MRMRSelection, R2Selection, SDASelection

__version__ = "0.1.0"

__all__ = [
    "METHODS",
    "PAPER_METHODS",
    "BandCovariances",
    "DataWarning",
    "FilterBankCSP",
    "HierarchicalDecoder",
    "KDEClassifier",
    "MMILinT",
    "MMINonLinT",
    "MMISelection",
    "MRMRSelection",
    "NotLearnedWarning",
    "R2Selection",
    "SDASelection",
    "contexts_file",
    "fano_bound",
    "hellman_raviv_bound",
    "make_decoder",
    "mutual_information",
    "pipelines_dir",
]
