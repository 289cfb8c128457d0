"""All that we know of single data sets of MOABB: one table, and the code that its rows name."""

from moabb.datasets.base import BaseDataset

from moabb_mmi.data.known.facts import Facts
from moabb_mmi.data.known.table import TABLE
from moabb_mmi.names import name_key

__all__ = ["TABLE", "Facts", "facts_of", "facts_of_code", "name_in_table"]

_NOTHING_KNOWN = Facts()
_NAMES = {name_key(name): name for name in TABLE} | {
    name_key(facts.code): name for name, facts in TABLE.items() if facts.code
}


def facts_of(dataset: BaseDataset) -> Facts:
    """Return the facts of the MOABB class that a data set is made from, or empty ones."""
    for ancestor in type(dataset).__mro__:
        if ancestor.__module__.startswith("moabb.datasets") and ancestor.__name__ in TABLE:
            return TABLE[ancestor.__name__]
    return _NOTHING_KNOWN


def name_in_table(code: str) -> str | None:
    """Return the class name of the data set with this code or name, however it is spelled."""
    return _NAMES.get(name_key(code))


def facts_of_code(code: str) -> Facts:
    """Return the facts of the data set that results call by this code, or empty ones."""
    return TABLE.get(name_in_table(code) or "", _NOTHING_KNOWN)
