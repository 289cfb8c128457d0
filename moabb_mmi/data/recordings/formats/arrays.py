"""NumPy's and MATLAB's files, which hold an array of trials or a continuous signal."""

from pathlib import Path

from moabb_mmi.data.recordings.facts import READER_ADVICE, NotARecording
from moabb_mmi.data.recordings.formats.array_signal import read_signal
from moabb_mmi.data.recordings.formats.array_trials import read_trials
from moabb_mmi.data.recordings.formats.variables import Variables
from moabb_mmi.data.recordings.labelling import Beside, inventory, pickle_error
from moabb_mmi.data.recordings.reading import Reading
from moabb_mmi.data.recordings.recording import Recording

_FEWEST_SAMPLES = 50


def read(path: Path, reading: Reading, beside: Beside) -> Recording:
    """Read the arrays that --signal names, or else those of three axes, or else of two."""
    variables = Variables.read(path, reading)
    arrays = variables.arrays
    numeric = variables.signals or [key for key in arrays if arrays[key].dtype.kind in "fiu"]
    if stacks := [key for key in numeric if arrays[key].ndim == 3]:
        return read_trials(variables, stacks, reading, beside)
    matrices = [key for key in numeric if arrays[key].ndim == 2]
    if matrices := [key for key in matrices if max(arrays[key].shape) >= _FEWEST_SAMPLES]:
        return read_signal(variables, matrices, reading, beside)
    if variables.pickled and path.suffix.lower() == ".npy":  # as a saved model or result is
        raise NotARecording(str(pickle_error(["It"])))
    if variables.pickled:
        raise pickle_error(variables.pickled)
    raise NotARecording(
        f"It holds {inventory(arrays)}, but EEG needs an array with the two axes of a signal or "
        f"the three of trials. {READER_ADVICE}"
    )
