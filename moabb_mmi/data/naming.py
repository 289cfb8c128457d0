"""Makes the data set that a user names, with arguments that are literals and never code."""

import ast
import inspect
import re
import warnings
from typing import Any

from moabb.datasets.base import BaseDataset
from moabb.datasets.utils import dataset_dict

from moabb_mmi.data.known import TABLE, facts_of_code, name_in_table
from moabb_mmi.data.recordings import LocalRecordings
from moabb_mmi.data.simulated import SimulatedImagery
from moabb_mmi.names import match_name, name_key

_CALL = re.compile(r"([^()]*)(\(.*)", re.DOTALL)
_EXAMPLE = "'Ofner2017(executed=False)'"
_IDLE_ATTRIBUTES = ("subject_list", "subjects", "accept")


def named_dataset(typed: str, with_defaults: bool = True) -> BaseDataset:
    """Return a data set from its name or code, which arguments in brackets may follow.

    It gets the table's defaults too, unless the user has chosen among what those would choose.
    """
    call = _CALL.fullmatch(typed.strip())
    dataset_class = find_class(call[1].strip() if call else typed)
    name = dataset_class.__name__
    arguments = _checked(_literal_arguments(typed, call[2]), dataset_class) if call else {}
    facts = facts_of_code(name)
    if facts.defaults and with_defaults and not arguments.keys() & {*facts.defaults, "sessions"}:
        warnings.warn(f"{name}: {facts.defaults_reason}", stacklevel=4)
        arguments |= facts.defaults
    try:
        return dataset_class(**arguments)
    except Exception as error:  # the constructors also assert, and index with what they are given
        raise ValueError(f"{name} refuses these arguments: {error}") from error


def find_class(typed: str) -> type[BaseDataset]:
    """Return the class of a data set. A typo is matched with those of imagery alone."""
    classes = {SimulatedImagery.__name__: SimulatedImagery, **dataset_dict}
    names = {name_key(name): name for name in classes} | {"simulated": SimulatedImagery.__name__}
    name = name_in_table(typed) or names.get(name_key(typed))
    return classes[name or match_name(typed, [SimulatedImagery.__name__, *TABLE], "data set")]


def parameters(dataset_class: type[BaseDataset]) -> dict[str, Any]:
    """Return the arguments that a data set takes, with their defaults."""
    return {
        name: parameter.default
        for name, parameter in inspect.signature(dataset_class.__init__).parameters.items()
        if parameter.default is not parameter.empty
    }


def changed_arguments(dataset: BaseDataset) -> dict[str, Any]:
    """Compare with a standard instance, since arguments change the trials but not the code."""
    name = name_in_table(dataset.code)
    if name is None:
        return {}
    if isinstance(dataset, LocalRecordings):  # it has only the name of MOABB's data set
        return {"source": "own files"}
    changed: dict[str, Any] = {}
    if type(dataset) is not dataset_dict[name]:
        changed["class"] = type(dataset).__name__
    for key, standard in vars(dataset_dict[name]()).items():
        value = getattr(dataset, key, None)
        is_plain = isinstance(standard, bool | int | float | str | list | tuple | dict | None)
        if is_plain and key not in _IDLE_ATTRIBUTES and repr(value) != repr(standard):
            changed[key.lstrip("_")] = value
    return changed


def _literal_arguments(typed: str, brackets: str) -> dict[str, Any]:
    try:
        call = ast.parse(f"dataset{brackets}", mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        call = None
    if not (isinstance(call, ast.Call) and isinstance(call.func, ast.Name)):
        raise ValueError(
            f"The arguments in {typed!r} cannot be read. Write them as in Python, and put quotes "
            f"around the whole: {_EXAMPLE}."
        )
    names = [keyword.arg for keyword in call.keywords]
    if call.args or None in names or len(set(names)) < len(names):
        raise ValueError(f"Give each argument in {typed!r} once and by its name: {_EXAMPLE}.")
    arguments = {}
    for keyword in call.keywords:
        try:
            arguments[str(keyword.arg)] = ast.literal_eval(keyword.value)
        except (ValueError, TypeError):
            raise ValueError(
                f"{ast.unparse(keyword)} is no literal. Give True, False, None, a number, text in "
                "quotes, or a list of them."
            ) from None
    return arguments


def _checked(arguments: dict[str, Any], dataset_class: type[BaseDataset]) -> dict[str, Any]:
    defaults = parameters(dataset_class)
    checked = {}
    for typed, value in arguments.items():
        name = match_name(typed, defaults, f"argument of {dataset_class.__name__}")
        # Any text would count as true, "False" too.
        if isinstance(defaults[name], bool) and value not in (True, False):
            raise ValueError(f"{name} is {value!r}. Give True or False, without quotes.")
        checked[name] = value
    return checked
