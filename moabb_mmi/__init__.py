"""Motor-imagery decoders that maximise mutual information, as MOABB pipelines."""

import lazy_loader

__version__ = "0.2.0"

# scikit-learn takes seconds to import, and the command's help needs none of it.
__getattr__, __dir__, _ = lazy_loader.attach_stub(__name__, __file__)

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
