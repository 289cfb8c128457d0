"""Orders and shows text that comes from files."""

import os
import re
import shlex
from collections.abc import Iterable

_MOST_LISTED = 40


def natural(text: str) -> tuple[list[str | int], str]:
    """Return a sort key that puts ``run2`` before ``run10``."""
    parts = re.split(r"([0-9]{1,30})", text.casefold())
    return [int(part) if n % 2 else part for n, part in enumerate(parts)], text


def printable(text: object) -> str:
    """Spell out the characters that a terminal would obey or hide."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(text))


def listed(items: Iterable[object], most: int = _MOST_LISTED) -> str:
    """Join items with commas, and count those beyond ``most``."""
    texts = [printable(item) for item in items]
    more = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more


def counted(count: int, noun: str) -> str:
    """Return "1 trial" or "2 trials"."""
    return f"{count} {noun}{'' if count == 1 else 's'}"


def shell_word(text: str) -> str:
    """Quote one argument for a POSIX shell, in printable characters only."""
    if text.isprintable():
        return shlex.quote(text)
    escaped = (
        c if c.isprintable() and c not in "'\\" else "".join(f"\\x{b:02x}" for b in os.fsencode(c))
        for c in text
    )
    return f"$'{''.join(escaped)}'"
