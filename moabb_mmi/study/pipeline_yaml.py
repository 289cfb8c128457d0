"""The YAML of pipeline files, read as people mean it and written so that MOABB agrees."""

import re
import warnings
from pathlib import Path
from typing import Any

import yaml

from moabb_mmi._io.text import read_text

_TAG = "tag:yaml.org,2002:"
# YAML 1.1 reads these as text (1e-3, -.5, 08, None) or as another number (010 is 8).
_SCALARS = (
    ("int", r"[-+]?\d+$", "-+0123456789"),
    ("float", r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$", "-+.0123456789"),
    ("null", r"None$", "N"),
)
_NOT_TEXT = {_TAG + kind for kind in ("int", "float", "bool")}
_LOOKALIKES = str.maketrans(
    {"\u00a0": " ", "\u202f": " ", "\u3000": " ", "\u200b": None, "\u2212": "-"}
)
_MISTYPED = (
    (r"[-+]?\d[\d.]*(,\d+)+(\.\d+)?([eE][-+]?\d+)?", "Write 0.5 for a half, [1, 5] for a list."),
    (r"\([^()]*,.*\)|\([^()]*|[^()]*\)", "Write lists in square brackets, such as [8, 12]."),
    (r"[\u201c\u201e\u2018].*[\u201c\u201d\u2019]", "Use straight quotes, or none."),
)


class _Loader(yaml.FullLoader):
    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, value in node.value:
            if not isinstance(key, yaml.ScalarNode):
                continue
            if key.value in seen:
                raise _problem(key, f"{key.value!r} is given twice. Remove one of them.")
            seen.add(key.value)
            if key.value.casefold() == "name" and isinstance(value, yaml.ScalarNode):
                value.tag = "!name"
        return super().construct_mapping(node, deep)

    def _integer(self, node: yaml.ScalarNode) -> int:
        is_decimal = re.fullmatch(r"[-+]?\d+", node.value)
        return int(node.value) if is_decimal else self.construct_yaml_int(node)

    def _text(self, node: yaml.ScalarNode) -> str:
        for pattern, cure in _MISTYPED:
            if node.style is None and re.fullmatch(pattern, node.value):
                raise _problem(node, f"{node.value} would be read as text. {cure}")
        if node.style and self.resolve(yaml.ScalarNode, node.value, (True, False)) in _NOT_TEXT:
            warnings.warn(
                f"{self.name}, line {node.start_mark.line + 1}: {node.value!r} is in quotes, so it "
                "is text. If it is a number or a truth value, remove them.",
                stacklevel=2,
            )
        return node.value


class _Dumper(yaml.Dumper):
    def _text(self, text: str) -> yaml.ScalarNode:
        is_doubtful = any(re.fullmatch(pattern, text) for pattern, _ in _MISTYPED)
        return self.represent_scalar(f"{_TAG}str", text, style='"' if is_doubtful else None)


_Loader.add_constructor(f"{_TAG}int", _Loader._integer)
_Loader.add_constructor(f"{_TAG}str", _Loader._text)
_Loader.add_constructor("!name", lambda _, node: node.value)
_Dumper.add_representer(str, _Dumper._text)
for _kind, _pattern, _first in _SCALARS:
    for _dialect in (_Loader, _Dumper):
        _dialect.add_implicit_resolver(_TAG + _kind, re.compile(_pattern), list(_first))


def load_yaml(path: Path) -> Any:
    """Read a YAML file, or raise a ValueError that names the line and the cure."""
    text = read_text(path).translate(_LOOKALIKES)
    # A tab after the indentation is white space to anyone but PyYAML.
    text = re.sub(r"(?<=\S)[ ]*\t[ \t]*|^[ \t]+$", " ", text, flags=re.MULTILINE)
    try:
        loader = _Loader(text)
        loader.name = str(path)
        return loader.get_single_data()
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        problem = str(error.problem)
        if "'\\t'" in problem:
            problem = "it is indented with a tab. Use spaces."
        elif not problem.endswith("."):
            problem = f"this is not valid YAML ({problem}). Check its indentation and punctuation."
        raise ValueError(f"{path}{line}: {problem}") from None
    except yaml.reader.ReaderError as error:
        number = text.count("\n", 0, error.position) + 1
        raise ValueError(
            f"{path}, line {number} has a control character. Remove it, or save the file as UTF-8."
        ) from None
    except ValueError as error:
        raise ValueError(f"{path} is not valid YAML: {error}") from None


def dump_yaml(content: Any) -> str:
    """Return ASCII YAML that MOABB and ``load_yaml`` both read as ``content``."""
    return yaml.dump(content, Dumper=_Dumper, sort_keys=False, width=100)


def _problem(node: yaml.Node, message: str) -> yaml.MarkedYAMLError:
    return yaml.MarkedYAMLError(problem=message, problem_mark=node.start_mark)
