"""Identifies a Python object by its values and its code, alike in every process.

A pickle would not do: it holds file names, addresses and the order of sets.
"""

import copyreg
import dis
import hashlib
import sys
import uuid
from dataclasses import dataclass, field
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from moabb_mmi._run.fingerprint import digest, is_installed

# Python and its libraries keep these in a class, and they say nothing of what it does.
_BOOKKEEPING = {
    "__annotations__",
    "__dataclass_fields__",
    "__dict__",
    "__doc__",
    "__firstlineno__",
    "__module__",
    "__orig_bases__",
    "__slotnames__",
    "__weakref__",
    "_abc_impl",
}


def identify(value: Any) -> tuple[str, set[str]]:
    """Return a digest, and the modules whose code it names but does not cover."""
    walk = _Walk()
    return digest(walk.describe(value)), walk.modules


@dataclass
class _Walk:
    modules: set[str] = field(default_factory=set)
    above: list[int] = field(default_factory=list)  # the ids of the values that hold this one

    def describe(self, value: Any) -> Any:
        if value is None or type(value) in (bool, int, float, complex, str, bytes, type(...)):
            return ascii(value)
        if id(value) in self.above:
            return len(self.above) - self.above.index(id(value))
        self.above.append(id(value))
        try:
            return self._parts(value)
        except Exception:  # what cannot be compared never counts as unchanged
            return uuid.uuid4().hex
        finally:
            self.above.pop()

    def _parts(self, value: Any) -> Any:
        if type(value) in (list, tuple):
            return [type(value).__name__, *map(self.describe, value)]
        if type(value) in (set, frozenset):
            return sorted(digest(self.describe(item)) for item in value)
        if type(value) is dict:
            return ["dict", *map(self.describe, value.items())]
        if isinstance(value, ModuleType):
            self.modules.add(value.__name__)
            return value.__name__
        name = self._importable(value)
        if name:
            return name
        if isinstance(value, np.ndarray) and not value.dtype.hasobject:
            return [str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).hexdigest()]
        return self.describe(self._made_of(value))

    def _importable(self, value: Any) -> str | None:
        home = getattr(value, "__module__", None)
        name = getattr(value, "__qualname__", "<unnamed>")
        # Lambdas and local functions have names such as "<lambda>", which cannot be imported.
        is_named = callable(value) and "<" not in name and not isinstance(value, MethodType)
        if not is_named or home == "__main__" or home not in sys.modules:
            return None
        self.modules.add(home)
        return f"{home}.{name}"

    def _made_of(self, value: Any) -> Any:
        if isinstance(value, type):
            members = {
                key: member for key, member in vars(value).items() if key not in _BOOKKEEPING
            }
            return value.__name__, value.__bases__, sorted(members.items())
        if isinstance(value, FunctionType):
            return self._function_parts(value)
        if isinstance(value, CodeType):
            steps = dis.get_instructions(value)
            return [(step.opname, step.argval) for step in steps if step.opname != "NOP"]
        if isinstance(value, property):
            return value.fget, value.fset
        if isinstance(value, staticmethod | classmethod):
            return value.__func__
        if isinstance(value, MethodType):
            return value.__func__, value.__self__
        if hasattr(value, "detach") and hasattr(value, "numpy"):  # PyTorch pickles an address
            return value.detach().cpu().numpy()
        return _pickled_parts(value)

    def _function_parts(self, function: FunctionType) -> tuple[Any, ...]:
        code = function.__code__
        cells = [cell.cell_contents for cell in function.__closure__ or ()]
        variables = function.__globals__
        if is_installed(Path(variables.get("__file__") or "")):
            # A library's version covers its globals, which may hold caches.
            self.modules.add(variables["__name__"])
            used = {}
        else:
            used = {
                name: variables[name] for name in sorted(self._globals(code) & variables.keys())
            }
        return code, function.__defaults__, function.__kwdefaults__, cells, used

    def _globals(self, code: CodeType) -> set[str]:
        names = set()
        for step in dis.get_instructions(code):
            if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
                names.add(step.argval)
            elif step.opname == "IMPORT_NAME":
                self.modules.add(step.argval)
            elif isinstance(step.argval, CodeType):
                names |= self._globals(step.argval)
        return names


def _pickled_parts(value: Any) -> Any:
    """Return what pickle would store: a global's name, or the parts that rebuild the value."""
    reduce = copyreg.dispatch_table.get(type(value))
    parts = reduce(value) if reduce else value.__reduce_ex__(4)
    if isinstance(parts, str):
        return parts
    # After the callable, its arguments and the state come iterators over the value's items.
    items = [list(iterator or ()) for iterator in parts[3:]]
    return list(parts[:3]) + items
