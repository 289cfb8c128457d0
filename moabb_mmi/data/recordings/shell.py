"""Quotes text that comes from files, for a command line."""

import os
import re
import shlex
import subprocess

from moabb_mmi.names import printable


def shell_word(text: str) -> str:
    """Quote one argument for this system's shell, in printable characters only."""
    return _for_windows(text) if os.name == "nt" else _for_posix(text)


def _for_windows(text: str) -> str:
    """cmd.exe and PowerShell both take double quotes."""
    if re.fullmatch(r"[\w.:/\\+=-]+", text):
        return text
    # A space makes Python quote it. That space goes again, with the closing quote after it.
    opened = subprocess.list2cmdline([printable(text) + " "])[:-2]
    last_backslashes = opened[len(opened.rstrip("\\")) :]
    return f'{opened}{last_backslashes}"'


def _for_posix(text: str) -> str:
    if text.isprintable():
        return shlex.quote(text)
    return f"$'{''.join(map(_escaped, text))}'"


def _escaped(character: str) -> str:
    if character.isprintable() and character not in "'\\":
        return character
    return "".join(f"\\x{byte:02x}" for byte in os.fsencode(character))
