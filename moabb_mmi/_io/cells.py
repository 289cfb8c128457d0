"""The text of one cell, on its way to and from a spreadsheet."""

import re
import unicodedata

_FORMULA = re.compile(r"'*\s*[=+\-@]")
_INVISIBLE = str.maketrans("\u00a0\u202f", "  ", "\u200b\ufeff")


def protect(cell: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def unprotect(cell: str) -> str:
    """Undo ``protect``."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def tidy(cell: str) -> str:
    """Remove the differences that cannot be seen."""
    return unicodedata.normalize("NFC", cell).translate(_INVISIBLE).strip()


def column_key(title: object) -> str:
    """Return a column's title as MOABB spells it: ``N Sessions`` is ``n_sessions``."""
    return re.sub(r"[\s-]+", "_", str(title).strip().casefold())
