from . import arrays as arrays
from . import covariances as covariances
from . import csp as csp
from . import decoders as decoders
from . import density as density
from . import fgmdm as fgmdm
from . import geometry as geometry
from . import hierarchy as hierarchy
from . import information as information
from . import limits as limits
from . import mmi as mmi
from . import names as names
from . import resources as resources
from . import selection as selection
from . import spectra as spectra
from . import tree as tree
from . import trials as trials
from . import tsmmi as tsmmi
from ._validation import DataWarning, NotLearnedWarning
from .arrays import EpochsToArray
from .covariances import BandCovariances
from .csp import FilterBankCSP
from .decoders import METHODS, PAPER_METHODS, make_decoder
from .density import KDEClassifier
from .fgmdm import FastFgMDM
from .hierarchy import HierarchicalDecoder
from .information import fano_bound, hellman_raviv_bound, mutual_information
from .mmi import MMILinT, MMINonLinT
from .resources import contexts_file, pipelines_dir
from .selection import MMISelection, MRMRSelection, R2Selection, SDASelection

__version__: str

__all__ = [
    "METHODS",
    "PAPER_METHODS",
    "BandCovariances",
    "DataWarning",
    "EpochsToArray",
    "FastFgMDM",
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
