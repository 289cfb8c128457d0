"""Makes steps without a ``random_state`` repeatable, whatever ran before them."""

import random
import sys
from collections.abc import Callable
from contextlib import ExitStack
from typing import TypeVar

import numpy as np

_T = TypeVar("_T")


def seeded(seed: int, work: Callable[[], _T]) -> _T:
    """Run ``work`` with the global generators seeded, and leave them as they were."""
    torch = sys.modules.get("torch")
    with ExitStack() as restore:
        restore.callback(random.setstate, random.getstate())
        restore.callback(np.random.set_state, np.random.get_state())  # noqa: NPY002
        random.seed(seed)
        np.random.seed(seed)  # noqa: NPY002
        if torch:
            restore.callback(torch.set_rng_state, torch.get_rng_state())
            restore.callback(torch.set_num_threads, torch.get_num_threads())
            torch.default_generator.manual_seed(seed)
            if torch.cuda.is_available():
                torch.cuda.manual_seed_all(seed)
            torch.set_num_threads(1)  # sums depend on the number of threads
        result = work()
    # Importing PyTorch takes seconds, so it is seeded only once something has imported it.
    return result if torch or not sys.modules.get("torch") else seeded(seed, work)
