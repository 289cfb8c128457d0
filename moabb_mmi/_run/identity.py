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
_BOOKKEEPING = {"__dict__", "__weakref__", "__doc__", "__module__", "__firstlineno__", "_abc_impl"}
_BOOKKEEPING |= {"__slotnames__", "__annotations__", "__dataclass_fields__", "__orig_bases__"}


def identify(value: Any) -> tuple[str, set[str]]:
    """Return a digest, and the modules whose code it names but does not cover."""
    walk = _Walk()
    return digest(walk.describe(value)), walk.modules


@dataclass
class _Walk:
    modules: set[str] = field(default_factory=set)
    above: list[int] = field(default_factory=list)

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
        if name := self._importable(value):
            return name
        if isinstance(value, np.ndarray) and not value.dtype.hasobject:
            return [str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).hexdigest()]
        return self.describe(self._made_of(value))

    def _importable(self, value: Any) -> str | None:
        home, name = getattr(value, "__module__", None), getattr(value, "__qualname__", "<")
        is_named = callable(value) and "<" not in name and not isinstance(value, MethodType)
        if not is_named or home == "__main__" or home not in sys.modules:
            return None
        self.modules.add(home)
        return f"{home}.{name}"

    def _made_of(self, value: Any) -> Any:
        if isinstance(value, type):
            own = {key: it for key, it in vars(value).items() if key not in _BOOKKEEPING}
            return value.__name__, value.__bases__, sorted(own.items())
        if isinstance(value, FunctionType):
            code, cells = value.__code__, [it.cell_contents for it in value.__closure__ or ()]
            # A library's version covers its globals, which may hold caches.
            is_library = is_installed(Path(value.__globals__.get("__file__") or ""))
            self.modules |= {value.__globals__["__name__"]} if is_library else set()
            names = () if is_library else sorted(self._globals(code) & value.__globals__.keys())
            used = {name: value.__globals__[name] for name in names}
            return code, value.__defaults__, value.__kwdefaults__, cells, used
        if isinstance(value, CodeType):
            return [
                (it.opname, it.argval) for it in dis.get_instructions(value) if it.opname != "NOP"
            ]
        if isinstance(value, property):
            return value.fget, value.fset
        if isinstance(value, staticmethod | classmethod):
            return value.__func__
        if isinstance(value, MethodType):
            return value.__func__, value.__self__
        if hasattr(value, "detach") and hasattr(value, "numpy"):  # PyTorch pickles an address
            return value.detach().cpu().numpy()
        reduce = copyreg.dispatch_table.get(type(value))
        parts = reduce(value) if reduce else value.__reduce_ex__(4)
        return (
            parts if isinstance(parts, str) else [*parts[:3], *(list(it or ()) for it in parts[3:])]
        )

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
