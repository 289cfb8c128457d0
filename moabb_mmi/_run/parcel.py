"""Carries the objects of a script or notebook to other processes."""

import pickle
import uuid
from typing import Any
from weakref import WeakValueDictionary

import cloudpickle

_here: WeakValueDictionary[str, "Parcel"] = WeakValueDictionary()


class Parcel:
    """A value that is unpickled only when it is needed, and never in the process that made it.

    There, cloudpickle would replace the methods of the user's classes by copies that no longer
    see the notebook's variables.
    """

    def __init__(self, value: Any) -> None:
        self._token = uuid.uuid4().hex
        self._value = value
        self._is_open = True
        self._bytes = cloudpickle.dumps(value)
        _here[self._token] = self

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_value": None, "_is_open": False}

    def open(self) -> Any:
        """Return the value."""
        if not self._is_open:
            original = _here.get(self._token)
            self._value = pickle.loads(self._bytes) if original is None else original._value
            self._is_open = True
        return self._value
