"""References as BibTeX. An entry has only what its source gives: a DOI, an address or a text."""

import re
import unicodedata
from collections.abc import Iterable

from moabb_mmi.report.page.latex import escape

_DOI = re.compile(r"10\.\d{4,9}/[^\s{}\\]+")
_ADDRESS = re.compile(r"https?://[^\s{}\\]+")
_ONLY_A_DOI = re.compile(rf"(?i)(doi:\s*|https?://(dx\.)?doi\.org/)?{_DOI.pattern}")
_HEADER = (
    "% Each entry has only what MOABB's description of a data set, or a pipeline's file, gives.\n"
    "% A reference manager can complete one from its DOI. Needs \\usepackage{url}.\n"
)


class Bibliography:
    """The works that a text cites, each once."""

    def __init__(self) -> None:
        self._keys: dict[str, str] = {}
        self._entries: dict[str, dict[str, str]] = {}

    def __len__(self) -> int:
        return len(self._entries)

    def cite(self, sources: Iterable[str]) -> str:
        """Return Pandoc's citation of these sources after a space; nothing if there is none."""
        texts = [" ".join(str(source).split()) for source in sources]
        keys = [self._key(text) for text in texts if text]
        if not keys:
            return ""
        return f" [{'; '.join(f'@{key}' for key in dict.fromkeys(keys))}]"

    def bibtex(self) -> str:
        """Return the text of the file."""
        blocks = [_HEADER]
        for key, fields in self._entries.items():
            lines = [f"  {name} = {{{value}}}," for name, value in fields.items()]
            blocks.append("\n".join([f"@misc{{{key},", *lines, "}\n"]))
        return "\n".join(blocks)

    def _key(self, text: str) -> str:
        match = _DOI.search(text)
        doi = _without_punctuation(match[0]) if match else ""
        identity = doi.lower() or text
        if identity not in self._keys:
            stem = _stem(text, doi)
            key, number = stem, 1
            while key.lower() in map(str.lower, self._entries):
                number += 1
                key = f"{stem}-{number}"
            self._keys[identity], self._entries[key] = key, _fields(text, doi)
        return self._keys[identity]


def _stem(text: str, doi: str) -> str:
    """Make a key of the text's first word and year, or of the end of the DOI that it is."""
    if _ONLY_A_DOI.fullmatch(text):
        return "-".join(re.findall("[A-Za-z0-9]+", doi.partition("/")[2])) or "doi"
    letters = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    word = re.search("[A-Za-z]{2,}", letters)
    year = re.search(r"\b(19|20)\d\d\b", letters)
    return (word[0] if word else "source") + (year[0] if year else "")


def _fields(text: str, doi: str) -> dict[str, str]:
    fields = {"doi": doi} if doi else {}
    if _ONLY_A_DOI.fullmatch(text):
        return fields | {"howpublished": rf"\url{{https://doi.org/{doi}}}"}
    pieces = re.split(f"({_ADDRESS.pattern})", text)
    # The split puts the addresses at the odd places.
    written = [rf"\url{{{piece}}}" if k % 2 else _plain(piece) for k, piece in enumerate(pieces)]
    return fields | {"howpublished": "".join(written)}


def _plain(text: str) -> str:
    """BibTeX counts braces even where they are escaped."""
    return escape(text.replace("{", "(").replace("}", ")"))


def _without_punctuation(doi: str) -> str:
    doi = doi.rstrip(".,;>]`_")
    return doi.removesuffix(")") if doi.count(")") > doi.count("(") else doi
