"""Checks the memory before a subject is loaded, where the size of its data set is known."""

import warnings

from moabb_mmi._run import memory
from moabb_mmi.data.datasets import Problem
from moabb_mmi.data.sizes import footprint
from moabb_mmi.protocol.settings import Preparation

# The estimate is rough and subjects differ, so a run is refused only if half of it is too much.
_CERTAIN_SHARE = 0.5
# With this many times the estimate to spare, a filter bank and any usual pipeline fit too.
_AMPLE = 8
_INTERPRETER_BYTES = 0.4e9


def check_size(problem: Problem, preparation: Preparation, workers: int) -> bool:
    """Refuse or warn of a subject that is too large, and tell whether the workers surely fit."""
    size = footprint(problem, preparation)
    if size is None:
        return False
    free, need = memory.available_memory(), size.signals + size.trials
    if need > free:
        cure = "A lower --resample, a shorter window or fewer --events save a part of it."
        if problem.facts.loads_chosen_sessions:
            cure = f"Load fewer --sessions at a time. {cure}"
        message = (
            f"A subject of {problem.dataset.code} takes about {memory.in_gb(need)} of memory to "
            f"load, and {memory.in_gb(free)} are available."
        )
        if _CERTAIN_SHARE * need > free:
            raise ValueError(f"{message} {cure} Otherwise it needs a larger machine.")
        warnings.warn(f"{message} The system may slow down or end the run. {cure}", stacklevel=4)
    generous = _INTERPRETER_BYTES + 2 * size.signals + _AMPLE * (size.trials + 2 * size.matrices)
    return workers * generous < free
