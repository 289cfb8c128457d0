"""MOABB's paradigm for a problem and its preparation."""

import math
from itertools import pairwise
from typing import Any

import moabb.paradigms
import numpy as np

from moabb_mmi.data.datasets import Problem
from moabb_mmi.protocol.settings import Preparation


def paradigm_arguments(problem: Problem, preparation: Preparation) -> dict[str, Any]:
    """Return the arguments of MOABB's paradigm, but for the channels."""
    tmin, tmax = problem.window_in_interval(preparation)
    arguments: dict[str, Any] = {
        "fmin": preparation.fmin,
        "fmax": preparation.fmax,
        "tmin": tmin,
        "tmax": tmax,
        "resample": preparation.resample,
    }
    if problem.paradigm == "MotorImagery":
        arguments |= {"events": list(problem.events), "n_classes": len(problem.events)}
    return arguments


def make_paradigm(problem: Problem, preparation: Preparation, is_bank: bool = False) -> Any:
    """Return a new MOABB paradigm; a used one remembers its first data set."""
    arguments = paradigm_arguments(problem, preparation)
    if is_bank:
        paradigm = getattr(moabb.paradigms, f"FilterBank{problem.paradigm}")
        return paradigm(**as_filter_bank(arguments))
    return getattr(moabb.paradigms, problem.paradigm)(**arguments)


def as_filter_bank(arguments: dict[str, Any]) -> dict[str, Any]:
    """Put bands of about 4 Hz in the place of a paradigm's band. From 8 to 32 they are MOABB's."""
    low = arguments["fmin"] or min(8, (arguments["fmax"] or math.inf) / 2)
    high = arguments["fmax"] or max(32, 2 * low)
    edges = np.linspace(low, high, max(round((high - low) / 4), 2) + 1).tolist()
    others = {key: value for key, value in arguments.items() if key not in ("fmin", "fmax")}
    return others | {"filters": list(map(list, pairwise(edges)))}
