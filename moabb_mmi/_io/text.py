"""Reading text as editors and spreadsheets save it."""

import codecs
import os
import warnings
from pathlib import Path

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}
_BINARY_STARTS = {
    b"PK\x03\x04": "a workbook or zip archive",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"\x89HDF": "an HDF5 file",
    b"\x1f\x8b": "a gzip archive",
}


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
    data = Path(path).read_bytes()
    for start, kind in _BINARY_STARTS.items():
        if data.startswith(start):
            raise ValueError(f"{path} is {kind}, not text. Save its content as UTF-8 text or CSV.")
    encoding = _marked_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding or b"\0" in data:
            raise ValueError(f"{path} is damaged, or not text. Save it again as UTF-8.") from error
        # Byte by byte, so that one stray letter does not garble the UTF-8 around it.
        text = data.decode("utf-8", "surrogateescape").translate(_WINDOWS_1252)
        line = len(data[: error.start + 1].splitlines())
        place = len(data[: error.start].decode("utf-8"))
        warnings.warn(
            f"{path} is not UTF-8, so it was read as Windows-1252: line {line} has "
            f"{text[max(place - 10, 0) : place + 10]!r}. "
            "If that looks wrong, save the file as UTF-8.",
            stacklevel=2,
        )
    text = text.lstrip("\ufeff").rstrip("\0\x1a")
    if "\0" in text:
        raise ValueError(f"{path} is damaged, or not text. Save it again as UTF-8.")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of each ASCII character.
    head = data[:400]
    if head[1::2].count(0) > len(head) // 4 > head[::2].count(0):
        return "utf-16-le"
    if head[::2].count(0) > len(head) // 4 > head[1::2].count(0):
        return "utf-16-be"
    return None
