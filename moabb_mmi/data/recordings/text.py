"""Lists and quotes text that comes from files."""

import os
import shlex
from collections.abc import Iterable

from moabb_mmi.names import printable

_MOST_LISTED = 40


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
