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
        self._token, self._values, self._bytes = uuid.uuid4().hex, [value], cloudpickle.dumps(value)
        _here[self._token] = self

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_values": []}

    def open(self) -> Any:
        """Return the value."""
        self._values = _here.get(self._token, self)._values or [pickle.loads(self._bytes)]
        return self._values[0]
