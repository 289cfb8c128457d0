"""The YAML of pipeline files, read as people mean it and written so that MOABB agrees."""

import re
from pathlib import Path
from typing import Any

import yaml

from moabb_mmi.textfiles import read_text

_TAG = "tag:yaml.org,2002:"
# YAML 1.1 reads these as text (1e-3, -.5, 08, None) or as another number (010 is 8).
_SCALARS = (
    ("int", r"[-+]?\d+$", "-+0123456789"),
    ("float", r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$", "-+.0123456789"),
    ("null", r"None$", "N"),
)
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
                value.tag, value.style = f"{_TAG}str", '"'
        return super().construct_mapping(node, deep)

    def _integer(self, node: yaml.ScalarNode) -> int:
        is_decimal = re.fullmatch(r"[-+]?\d+", node.value)
        return int(node.value) if is_decimal else self.construct_yaml_int(node)

    def _text(self, node: yaml.ScalarNode) -> str:
        for pattern, cure in _MISTYPED:
            if node.style is None and re.fullmatch(pattern, node.value):
                raise _problem(node, f"{node.value} would be read as text. {cure}")
        return node.value


class _Dumper(yaml.Dumper):
    def _text(self, text: str) -> yaml.ScalarNode:
        is_doubtful = any(re.fullmatch(pattern, text) for pattern, _ in _MISTYPED)
        return self.represent_scalar(f"{_TAG}str", text, style='"' if is_doubtful else None)


_Loader.add_constructor(f"{_TAG}int", _Loader._integer)
_Loader.add_constructor(f"{_TAG}str", _Loader._text)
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
        return yaml.load(text, Loader=_Loader)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        problem = str(error.problem)
        if "'\\t'" in problem:
            problem = "it is indented with a tab. Use spaces."
        elif not problem.endswith("."):
            problem = f"this is not valid YAML ({problem}). Check its indentation and punctuation."
        raise ValueError(f"{path}{line}: {problem}") from None
    except (yaml.YAMLError, ValueError) as error:
        raise ValueError(f"{path} is not valid YAML: {error}") from None


def dump_yaml(content: Any) -> str:
    """Return ASCII YAML that MOABB and ``load_yaml`` both read as ``content``."""
    return yaml.dump(content, Dumper=_Dumper, sort_keys=False, width=100)


def _problem(node: yaml.Node, message: str) -> yaml.MarkedYAMLError:
    return yaml.MarkedYAMLError(problem=message, problem_mark=node.start_mark)
