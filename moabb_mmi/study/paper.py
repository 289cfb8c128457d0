"""The experiments of Özdenizci and Erdoğmuş (2019) on BNCI2014_001."""

from moabb_mmi.data.surrogate import is_surrogate, write_surrogate_files
from moabb_mmi.paper.run import Reproduction, reproduce

__all__ = ["Reproduction", "is_surrogate", "reproduce", "write_surrogate_files"]
