"""The largest inputs accepted: above any real use, and checked before memory is allocated."""

import math

LIMITS = {
    "trials": 1_000_000,
    "trials for the exact estimate": 100_000,
    "channels": 1_024,
    "time samples": 1_000_000,
    "bands": 256,
    "features": 1_000_000,
    "classes": 256,
    "components": 1_024,
    "hidden units": 10_000,
    "training passes": 1_000_000,
    "columns in a table": 4_096,
    "MB of text in a table": 1_000,
    "MB of arrays in a file": 4_000,
    "values in one array": 2**32,
}


def check_limit(what: str, size: int, cure: str) -> None:
    """Refuse a size beyond its entry in ``LIMITS``."""
    if size > LIMITS[what]:
        raise ValueError(f"{size:,} {what} exceed the limit of {LIMITS[what]:,}. {cure}")


def check_array_size(*shape: int) -> None:
    """Refuse to read or build an array of this shape if it is beyond the limit."""
    check_limit(
        "values in one array",
        math.prod(int(length) for length in shape),
        f"The shape is {shape}: use fewer trials, channels or features, or predict in parts.",
    )
