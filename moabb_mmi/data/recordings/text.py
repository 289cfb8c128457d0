"""Quotes text that comes from files, for a command line."""

import os
import re
import shlex
import subprocess

from moabb_mmi.names import printable


def shell_word(text: str) -> str:
    """Quote one argument for this system's shell, in printable characters only."""
    if os.name == "nt":  # cmd.exe and PowerShell both take double quotes
        quoted = subprocess.list2cmdline([printable(text) + " "])[:-2]
        trailing = len(quoted) - len(quoted.rstrip("\\"))
        return text if re.fullmatch(r"[\w.:/\\+=-]+", text) else quoted + "\\" * trailing + '"'
    if text.isprintable():
        return shlex.quote(text)
    escaped = (
        c if c.isprintable() and c not in "'\\" else "".join(f"\\x{b:02x}" for b in os.fsencode(c))
        for c in text
    )
    return f"$'{''.join(escaped)}'"
