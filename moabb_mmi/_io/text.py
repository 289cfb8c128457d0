"""Decodes text as editors, spreadsheets and devices save it."""

import codecs
import os
import re
import warnings
from collections.abc import Generator

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_BINARY_STARTS = {
    b"PK\x03\x04": "a workbook or zip archive",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"\x89HDF": "an HDF5 file",
    b"\x1f\x8b": "a gzip archive",
}
_BYTES_EXAMINED = 400
# Bytes that are no UTF-8 are replaced one by one, so that they do not garble the text around them.
# Python's "surrogateescape" turns them into these characters.
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}


class NotText(ValueError):
    """The file is binary, or damaged."""


def decode(data: bytes) -> str:
    """Decode UTF-8, and take any other byte for Windows-1252."""
    return data.decode("utf-8", "surrogateescape").translate(_WINDOWS_1252)


def read_text(path: str | os.PathLike[str]) -> str:
    """Read a text file in UTF-8, UTF-16 or UTF-32, with any line ending.

    Any other file is read as Windows-1252, with a warning, since a code page cannot be known.

    Parameters
    ----------
    path : path-like
        The file.

    Returns
    -------
    str
        The text, without a byte-order mark and with plain line feeds.

    Raises
    ------
    ValueError
        If the file is not text.
    """
    return "".join(read_lines(path))


def read_lines(
    path: str | os.PathLike[str], *, strict: bool = True, keep_nuls: bool = False
) -> Generator[str, None, None]:
    """Yield the lines of ``read_text`` one at a time. Its warning comes after the last.

    Unless ``strict``, there is no warning, and NULs are taken for padding and not for damage.
    With ``keep_nuls``, the caller decides what they mean.
    """
    damaged = f"{path} is damaged, or not text. Save it again as UTF-8."
    encoding, guess = _encoding(path), ""
    errors = "surrogateescape" if encoding == "utf-8" else "strict"
    with open(path, encoding=encoding, errors=errors) as file:
        try:
            for number, line in enumerate(file, 1):
                if number == 1:
                    line = line.lstrip("\ufeff")
                line = line.rstrip("\0\x1a")  # only the last line has no line feed after these
                if "\0" in line and strict and not keep_nuls:
                    raise NotText(damaged)
                stray = None if line.isascii() else _STRAY_BYTE.search(line)
                if stray:
                    line = line.translate(_WINDOWS_1252)
                    excerpt = line[max(stray.start() - 10, 0) : stray.start() + 10].strip()
                    guess = guess or f"line {number} has {excerpt!r}"
                yield line if keep_nuls else line.replace("\0", "")
        except UnicodeError as error:
            raise NotText(damaged) from error
    if guess and strict:
        warnings.warn(
            f"{path} is not UTF-8, so it was read as Windows-1252: {guess}. If that looks wrong, "
            "save the file as UTF-8.",
            stacklevel=3,
        )


def most_lines(path: str | os.PathLike[str]) -> int:
    """Return a number that the file's lines do not exceed, without decoding it."""
    count = 1
    with open(path, "rb") as file:
        while chunk := file.read(1 << 20):
            count += chunk.count(b"\n") + chunk.count(b"\r") - chunk.count(b"\r\n")
    return count


def _encoding(path: str | os.PathLike[str]) -> str:
    with open(path, "rb") as file:
        head = file.read(_BYTES_EXAMINED)
    for start, kind in _BINARY_STARTS.items():
        if head.startswith(start):
            raise NotText(f"{path} is {kind}, not text. Save its content as UTF-8 text or CSV.")
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of each ASCII character.
    even_zeros, odd_zeros = head[::2].count(0), head[1::2].count(0)
    if odd_zeros > len(head) // 4 > even_zeros:
        return "utf-16-le"
    if even_zeros > len(head) // 4 > odd_zeros:
        return "utf-16-be"
    return "utf-8"
