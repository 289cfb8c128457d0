"""A lab's own files, as a MOABB data set."""

from moabb_mmi.data.recordings.dataset import LocalRecordings
from moabb_mmi.data.recordings.inspection import Inspection, inspect_folder

__all__ = ["Inspection", "LocalRecordings", "inspect_folder"]
