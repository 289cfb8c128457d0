"""A lab's own files, as a MOABB data set."""

from moabb_mmi.data.recordings.dataset import LocalRecordings
from moabb_mmi.data.recordings.inspection import Inspection, inspect_folder
from moabb_mmi.data.recordings.order import HOW_TO_GIVE_ORDER

__all__ = ["HOW_TO_GIVE_ORDER", "Inspection", "LocalRecordings", "inspect_folder"]
