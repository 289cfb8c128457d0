"""The experiments of Özdenizci and Erdoğmuş (2019) on BNCI2014_001."""

from moabb_mmi.study.paper.run import Reproduction, reproduce
from moabb_mmi.study.paper.surrogate import is_surrogate, write_surrogate_files

__all__ = ["Reproduction", "is_surrogate", "reproduce", "write_surrogate_files"]
