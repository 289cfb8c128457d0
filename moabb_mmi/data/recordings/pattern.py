"""Who and what a file's name says: patterns such as ``S{subject}R{run}.edf``."""

import re
import unicodedata
from collections.abc import Sequence

from moabb_mmi.names import match_name

_FIELDS = ("subject", "session", "run", "class")
_PART = re.compile(r"\{(\w*)(?:=([^{}/]+))?\}|\*\*/|\*+")
_FRONT_AND_SUFFIX = re.compile(r"(?P<front>[\W_]*?)(?:[^\W_].*?)?(?P<suffix>\.\w+(?:\.gz)?)?")
_START = r"(?:(?<![A-Za-z])|(?<=[a-z])(?=[A-Z]))"
_LETTER = r"(?:(?<=ubject)|(?<=ubject[-_ ]))[A-Z](?![A-Za-z\d])"  # as in SubjectA
# What stands before each field in the names that labs give.
_PREFIXES = {
    "subject": r"subject|subj|sub|participant|patient|person|user|pp|vp|id|[spab]",
    "session": r"session|sess|ses|day|visit",
    "run": r"run|block|trial|take",  # not R alone, which also numbers PhysioNet's tasks
}
_COMPETITIONS = {
    r"A0\d[TE](?=\.)": "A{subject}{session}",
    r"B0\d0\d[TE](?=\.)": "B{subject}0{session}",
    r"BCICIV_(calib|eval)_ds1[a-g]": "BCICIV_*_ds1{subject}",
    r"data_set_IVa_a[a-z]": "data_set_IVa_{subject}",
}
_CLASS = re.compile(
    rf"{_START}(?i:(?:left|right|both)(?:[-_ ]?(?:hands?|fists?|foot|arm|leg))?"
    r"|hands|feet|foot|tongue|rest|relax|neutral|idle)(?![a-z])"
)
_NO_PERSON = re.compile(
    r"run|block|trial|take|ses|day|train|test|eval|calib|online|offline"
    r"|pre|post|eeg|rec|task|mi$|motor|imag|exec|feedback|base|data|acq|signal"
)


def compile_pattern(pattern: str) -> re.Pattern[str]:
    """Return the expression that matches a whole path, relative to the folder and with slashes.

    A field such as ``{run=4,8,12}`` takes only those values, with any zeros before a number.
    """
    text = unicodedata.normalize("NFC", pattern)
    text = text.strip("'").replace("\\", "/").removeprefix("./")  # cmd.exe keeps such quotes
    parts, seen, done = [], set(), 0
    for part in _PART.finditer(text):
        parts.append(re.escape(text[done : part.start()]))
        done = part.end()
        if part[1] is None:
            parts.append("(?:.*/)?" if part[0].endswith("/") else "[^/]*")
            continue
        name = match_name(part[1], _FIELDS, "field of --pattern")
        # Where two fields touch, as in A01T, the first takes the digits or the letters.
        value = r"\d+|[^\d/]+" if _PART.match(text, done) else "[^/]+?"
        if part[2]:
            value = "|".join(_choice(text.strip()) for text in part[2].split(","))
        parts.append(f"(?P={name})" if name in seen else f"(?P<{name}>{value})")
        seen.add(name)
    return re.compile("".join([*parts, re.escape(text[done:])]), re.IGNORECASE)


def _choice(text: str) -> str:
    return rf"0*{int(text)}(?!\d)" if text.isdecimal() else re.escape(text)


def propose_pattern(labels: Sequence[str], with_class: bool) -> str | None:
    """Return a pattern under which these paths are several people, or name their classes."""
    for find in (_numbered, _first_word, str):
        templates = [find(label) for label in labels]
        if with_class:
            templates = _with_class(templates)
        # After a star, a field would get the last character alone.
        pattern = re.sub(r"\*\{\w+\}\*?", "*", _merged(templates))
        varying = _varying_fields(pattern, labels)
        if "class" in varying and _gives_whole_classes(pattern, labels):
            return _with_folders(pattern)
        if "subject" in varying and not with_class:
            return pattern
    return propose_pattern(labels, with_class=False) if with_class else None


def _with_class(templates: list[str]) -> list[str]:
    """Mark a level of folders that are mostly named as classes, or else each name's one class."""
    paths = [template.split("/") for template in templates]
    for depth in range(min(map(len, paths)) - 1):
        folders = {path[depth] for path in paths}
        if 2 * len(list(filter(_CLASS.fullmatch, folders))) > max(len(folders), 2):
            return ["/".join([*path[:depth], "{class}", *path[depth + 1 :]]) for path in paths]
    if any(len(set(_CLASS.findall(template.casefold()))) > 1 for template in templates):
        return templates
    return [_CLASS.sub("{class}", template, count=1) for template in templates]


def _gives_whole_classes(pattern: str, labels: Sequence[str]) -> bool:
    """Tell whether the field takes the words that it was put for, and no scraps beside a star."""
    matches = filter(None, map(compile_pattern(pattern).fullmatch, labels))
    is_folder = "{class}" in pattern.split("/")
    return is_folder or all(_CLASS.fullmatch(match["class"]) for match in matches)


def _varying_fields(pattern: str, labels: Sequence[str]) -> set[str]:
    """Return the fields that differ between the paths, or none unless all paths match."""
    expression = compile_pattern(pattern)
    composed = (unicodedata.normalize("NFC", label) for label in labels)
    matches = list(filter(None, map(expression.fullmatch, composed)))
    if len(matches) < len(labels):
        return set()
    return {name for name in expression.groupindex if len({match[name] for match in matches}) > 1}


def _with_folders(pattern: str) -> str:
    """Keep a first folder as the subject, which a field in a deeper folder would undo."""
    is_open = pattern.startswith("*/") and "{subject}" not in pattern
    return "{subject}" + pattern[1:] if is_open else pattern


def _of_a_competition(label: str) -> str:
    """Mark the fields in the names of the BCI competitions, where no word sets them apart."""
    for name, template in _COMPETITIONS.items():
        label = re.sub(rf"(?<![^/]){name}", template, label)
    return label


def _numbered(label: str) -> str:
    """Mark the first number with each field's prefix, wherever it stands again with that."""
    label = _of_a_competition(label)
    for field, prefixes in _PREFIXES.items():
        if first := re.search(rf"{_START}((?i:{prefixes})[-_ ]?)(?:\d+|{_LETTER})", label):
            label = re.sub(rf"{_START}{re.escape(first[0])}(?!\d)", f"{first[1]}{{{field}}}", label)
    return label


def _first_word(label: str) -> str:
    word = re.match(r"[^\W\d_]{2,}(?=[-_ .]*\d|[-_ ])", label)
    if not word or _NO_PERSON.match(word[0].casefold()) or _CLASS.fullmatch(word[0]):
        return label
    return "{subject}" + label[word.end() :]


def _merged(templates: list[str]) -> str:
    """Keep what all have in common, part by part of the path, and put a star for the rest."""
    paths = [template.split("/") for template in templates]
    if len({len(path) for path in paths}) > 1:
        return "**/" + _merged([path[-1] for path in paths])
    merged = []
    for names in zip(*paths, strict=True):
        pieces = [re.split(r"(\{\w+\})", name) for name in names]
        fields = {tuple(of_name[1::2]) for of_name in pieces}
        if len(fields) > 1:
            pieces = [[re.sub(r"\{\w+\}", "*", name)] for name in names]
        merged.append("".join(_common(texts) for texts in zip(*pieces, strict=True)))
    return "/".join(merged)


def _common(texts: Sequence[str]) -> str:
    """Return a star, between the punctuation that starts all texts and their common suffix."""
    if len(set(texts)) == 1:
        return texts[0]
    matches = list(filter(None, map(_FRONT_AND_SUFFIX.fullmatch, texts)))
    fronts = {match["front"] for match in matches}
    suffixes = {match["suffix"] or "" for match in matches}
    front = fronts.pop() if len(fronts) == 1 else ""
    suffix = suffixes.pop() if len(suffixes) == 1 else ""
    return f"{front}*{suffix}"
