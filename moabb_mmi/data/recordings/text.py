"""Quotes text that comes from files, for a command line."""

import os
import shlex


def shell_word(text: str) -> str:
    """Quote one argument for a POSIX shell, in printable characters only."""
    if text.isprintable():
        return shlex.quote(text)
    escaped = (
        c if c.isprintable() and c not in "'\\" else "".join(f"\\x{b:02x}" for b in os.fsencode(c))
        for c in text
    )
    return f"$'{''.join(escaped)}'"
