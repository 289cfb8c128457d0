"""Variants of a study: the settings as given, with one thing changed."""

import ast
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from moabb_mmi.names import match_name

SEED = "seed"
# The settings that can be varied, with the columns of the results that each changes.
FACTORS = {
    "tmin": ("tmin",),
    "tmax": ("tmax",),
    "band": ("fmin", "fmax"),
    "resample": ("resample",),
    SEED: ("seed",),
    "channels": ("channel_choice",),
}
_EXAMPLES = "as in --vary tmin=0,1, --vary band=8-13,13-30 or --vary MMI-LinT.n_components=1,2,4"
_BRACKET_OR_COMMA = re.compile(r"""[\[({]|[\])}]|,""")


@dataclass(frozen=True)
class Variant:
    """One value of a ``factor``: other ``settings``, or a parameter of one ``pipeline``."""

    factor: str
    label: str
    settings: Mapping[str, Any] = field(default_factory=dict)
    pipeline: str | None = None
    parameters: Mapping[str, Any] = field(default_factory=dict)

    @property
    def name(self) -> str:
        """Its cell in the column ``variant``."""
        return f"{self.factor}={self.label}"


def factor_and_label(name: str) -> tuple[str, str]:
    """Read a cell of the column ``variant``."""
    factor, _, label = name.partition("=")
    return factor, label


def parse_variants(
    vary: Mapping[str, Any] | str | Iterable[str], pipelines: Iterable[str]
) -> list[Variant]:
    """Read ``{"tmin": [0, 1]}``, or text such as ``tmin=0,1``."""
    if isinstance(vary, Mapping):
        requests = list(vary.items())
    else:
        requests = [_split(text) for text in ([vary] if isinstance(vary, str) else vary)]
    pipelines, variants = list(pipelines), {}
    for typed, values in requests:
        if isinstance(values, str):
            values = _values(values)
        elif not isinstance(values, Iterable):
            values = [values]
        values = [value.item() if isinstance(value, np.generic) else value for value in values]
        if not values:
            raise ValueError(f"--vary {typed} has no value. Give some, {_EXAMPLES}.")
        for value in values:
            variant = _variant(str(typed).strip(), value, pipelines)
            variants[variant.name] = variant
    return list(variants.values())


def _split(text: str) -> tuple[str, str]:
    name, equals, values = str(text).partition("=")
    if not equals:
        raise ValueError(f"--vary {text} has no values. Write NAME=VALUE,VALUE, {_EXAMPLES}.")
    return name, values


def _values(text: str) -> list[Any]:
    """Split at the commas outside brackets, and read each part as a literal or else as text."""
    parts, start, depth = [], 0, 0
    for sign in _BRACKET_OR_COMMA.finditer(text):
        if sign[0] != ",":
            depth += 1 if sign[0] in "[({" else -1
        elif not depth:
            parts.append(text[start : sign.start()])
            start = sign.end()
    return [_literal(part.strip()) for part in [*parts, text[start:]] if part.strip()]


def _literal(text: str) -> Any:
    spelled = {"true": "True", "false": "False", "null": "None"}.get(text.lower(), text)
    with suppress(ValueError, SyntaxError, MemoryError, RecursionError):
        return ast.literal_eval(spelled)
    return text


def _variant(typed: str, value: Any, pipelines: list[str]) -> Variant:
    if "." in typed:
        pipeline, _, parameter = typed.rpartition(".")
        pipeline = match_name(pipeline, pipelines, "chosen pipeline")
        factor = f"{pipeline}.{parameter}"
        return Variant(factor, _label(value), pipeline=pipeline, parameters={parameter: value})
    try:
        factor = match_name(typed, FACTORS, "setting to vary")
    except ValueError as error:
        raise ValueError(f"{error} A pipeline's parameter is PIPELINE.PARAMETER.") from None
    if factor == "band":
        fmin, fmax = _band(value)
        return Variant(factor, f"{_label(fmin)}-{_label(fmax)}", {"fmin": fmin, "fmax": fmax})
    if factor == "channels":
        names = _channels(value)
        return Variant(factor, "+".join(names or ["all"]), {"channels": names})
    value = None if isinstance(value, str) and value.lower() == "none" else value
    return Variant(factor, _label(value), {factor: value})


def _band(value: Any) -> tuple[float | None, float | None]:
    edges = re.split("[-–]", value) if isinstance(value, str) else value
    with suppress(TypeError, ValueError):
        low, high = (None if edge in (None, "None") else float(edge) for edge in edges)
        return low, high
    raise ValueError(f"The band {value!r} is not two edges in Hz. Write band=8-13,13-30.")


def _channels(value: Any) -> tuple[str, ...] | None:
    if value is None or value == "all":
        return None
    if isinstance(value, str):  # a list on the command line is C3+Cz+C4, or [C3,Cz,C4]
        value = re.split(r"[+,]" if re.search(r"[+,]", value) else r"\s+", value.strip("[]()"))
    names = value if isinstance(value, Iterable) else [value]
    return tuple(dict.fromkeys(str(name).strip() for name in names))


def _label(value: Any) -> str:
    return f"{value:.12g}" if isinstance(value, float) else " ".join(str(value).split())
