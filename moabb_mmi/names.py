"""Names that people type, and names that become files."""

import difflib
import hashlib
import re
import unicodedata
from collections.abc import Iterable, Sequence

Subject = int | str

_LONGEST_STEM = 80
_MOST_LISTED = 20
_CLUTTER = re.compile(
    r"\.|~\$|(__MACOSX|\$RECYCLE\.BIN|@eaDir|System Volume Information|lost\+found|Thumbs\.db"
    r"|[Dd]esktop\.ini|.*\.ya?ml\.lock)$"
)
_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)


def name_key(name: str) -> str:
    """Reduce a name to what matters when it is matched.

    Parameters
    ----------
    name : str
        Any name.

    Returns
    -------
    str
        The name in lower case, without dashes, underscores, plus signs and spaces.
    """
    return re.sub(
        r"[\s_+\-\u2010-\u2015\u2212]", "", unicodedata.normalize("NFKC", name)
    ).casefold()


def channel_key(name: str) -> str:
    """Reduce a channel's name to what identifies the electrode.

    Parameters
    ----------
    name : str
        The name in a file, such as ``EEG C3`` or ``Fc3.``.

    Returns
    -------
    str
        The name in lower case, without trailing dots, a prefix ``EEG`` or a suffix ``-REF``.
    """
    plain = unicodedata.normalize("NFKC", name).strip().rstrip(". ").casefold()
    return re.sub(r"^eeg[\s_:.-]+|[\s_-]+ref$", "", plain) or plain


def match_name(typed: str, known: Iterable[str], what: str) -> str:
    """Find the known name that was meant, whatever its case and separators.

    Parameters
    ----------
    typed : str
        The name as the user wrote it.
    known : iterable of str
        The names that exist.
    what : str
        What is named, such as "pipeline", for the error message.

    Returns
    -------
    str
        One of ``known``.

    Raises
    ------
    ValueError
        If no name matches, or several do. A typo gets a suggestion.
    """
    names = list(dict.fromkeys(known))
    if typed in names:
        return typed
    key = name_key(str(typed))
    matches = [name for name in names if name_key(name) == key]
    if len(matches) == 1:
        return matches[0]
    if matches:
        raise ValueError(f"The {what} {typed!r} could be {_either(matches)}. Write it exactly.")

    by_key = {name_key(name): name for name in names}
    close = [by_key[near] for near in difflib.get_close_matches(key, by_key, n=3, cutoff=0.7)]
    if not close and key:
        close = [name for known_key, name in by_key.items() if key in known_key][:3]
    message = f"There is no {what} named {typed!r}."
    if close:
        message += f" Did you mean {_either(close)}?"
    elif names:
        message += f" Choose from: {listed(names, _MOST_LISTED)}."
    raise ValueError(message)


def is_clutter(name: str) -> bool:
    """Tell whether a system or a program left this file or folder beside the user's."""
    return bool(_CLUTTER.match(name))


def safe_filename(name: str, longest: int = _LONGEST_STEM) -> str:
    """Turn a name into one component of a path, valid on every system.

    Ordinary names, such as ``TS+LR``, are kept. Any other gets a digest of itself after a tilde,
    so distinct names stay distinct. Case is kept, and some file systems ignore it.

    Parameters
    ----------
    name : str
        Any text.
    longest : int, default=80
        The most characters before the tilde.

    Returns
    -------
    str
        A file name without a suffix.
    """
    stem = re.sub(r"[^A-Za-z0-9+._-]+", "_", name)[:longest].strip("._-")
    if _DEVICE.match(stem):
        stem = f"_{stem}"
    if stem and stem == name:
        return name
    digest = hashlib.sha256(name.encode("utf-8", "surrogatepass")).hexdigest()[:10]
    return f"{stem or 'name'}~{digest}"


def format_subjects(subjects: Iterable[Subject]) -> str:
    """Write subjects briefly, as in ``1-3, 7``. Labels that are text stay as they are."""
    distinct = set(subjects)
    numbers = sorted(subject for subject in distinct if not isinstance(subject, str))
    labels = sorted((subject for subject in distinct if isinstance(subject, str)), key=natural_key)
    ranges: list[list[int]] = []
    for number in numbers:
        if ranges and number == ranges[-1][-1] + 1:
            ranges[-1].append(number)
        else:
            ranges.append([number])
    texts = [f"{span[0]}-{span[-1]}" if len(span) > 1 else str(span[0]) for span in ranges]
    return ", ".join(texts + labels)


def natural_key(text: str) -> tuple[list[str | int], str]:
    """Return a sort key that puts ``run2`` before ``run10``."""
    parts = re.split(r"([0-9]{1,30})", text.casefold())
    # The split puts the numbers at the odd places.
    return [int(part) if place % 2 else part for place, part in enumerate(parts)], text


def printable(text: object, keep: str = "") -> str:
    """Spell out the characters that a terminal would obey or hide, but for those to ``keep``."""
    shown = []
    for character in str(text):
        if character.isprintable() or character in keep:
            shown.append(character)
        else:
            shown.append(ascii(character)[1:-1])  # the escape, without its quotes
    return "".join(shown)


def listed(items: Iterable[object], most: int = 8) -> str:
    """Join items with commas, and count those beyond ``most``."""
    texts = [printable(item) for item in items]
    joined = ", ".join(texts[:most])
    if len(texts) > most:
        return f"{joined} and {len(texts) - most} more"
    return joined


def spoken(names: Sequence[str], conjunction: str = "and") -> str:
    """Join names as in a sentence."""
    if not 1 < len(names) <= 8:
        return listed(names)
    return f"{listed(names[:-1])} {conjunction} {names[-1]}"


def counted(count: int, noun: str) -> str:
    """Return "1 trial" or "2 trials"."""
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def _either(names: list[str]) -> str:
    return " or ".join(map(repr, names))
