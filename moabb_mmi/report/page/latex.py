"""Tables as LaTeX source that pdfLaTeX compiles, whatever the names in them."""

import re
import unicodedata
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

_LINES_ON_A_PAGE = 32
_WIDEST_CELL = 24
_CHARACTERS_ON_A_LINE = 75
# In small type, a wider table would have to shrink until it could not be read.
_MOST_CHARACTERS = 130
_PARAGRAPH = r">{\raggedright\arraybackslash}p{0.22\linewidth}"
# Two boxes that shrink a table only if it is too tall for a page with its caption, or too wide.
_FIT = (
    r"\resizebox*{!}{\ifdim\totalheight>.75\textheight.75\textheight\else\totalheight\fi}{%",
    r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
)
_COMMANDS = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    # After a line break, a bracket or a star would be read as an option of that break.
    **{character: f"{{{character}}}" for character in "[]*"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    '"': r"\texttt{\char34}",
    "±": r"$\pm$",
    "−": "$-$",
    "×": r"$\times$",
    "·": r"$\cdot$",
    "∞": r"$\infty$",
    "²": "$^2$",
    "µ": r"$\mu$",
    "–": "--",
    "—": "---",
    "…": r"\ldots{}",
    "’": "'",
    "“": "``",
    "”": "''",
    "↑": r"$\uparrow$",
    "↓": r"$\downarrow$",
    "†": r"\dag{}",
    "‡": r"\ddag{}",
}
_GREEK = re.compile(
    "GREEK SMALL LETTER (ALPHA|BETA|GAMMA|DELTA|EPSILON|THETA|LAMDA|MU|PI|RHO|SIGMA|TAU|PHI|OMEGA)"
)
# The accents and letters that LaTeX's default font encoding has.
_LATIN = re.compile("[A-Za-z][\u0300-\u0304\u0306-\u0308\u030a-\u030c\u0327]|[ßæÆøØœŒłŁ\u0131]")


def escape(text: str) -> str:
    """Make text safe in LaTeX. A character that pdfLaTeX lacks is written as its code point."""
    spaced = re.sub(r"\s", " ", unicodedata.normalize("NFC", text))
    pieces = re.split("(?<=-)(?=-)", spaced)  # two hyphens would print as a dash
    return "{}".join("".join(map(_escape_character, piece)) for piece in pieces)


def _escape_character(character: str) -> str:
    if character in _COMMANDS:
        return _COMMANDS[character]
    latin = character < "\u0180" and _LATIN.fullmatch(unicodedata.normalize("NFD", character))
    if " " <= character <= "~" or latin:
        return character
    if greek := _GREEK.fullmatch(unicodedata.name(character, "")):
        return f"$\\{greek[1].lower().replace('lamda', 'lambda')}$"
    return f"{{[}}U+{ord(character):04X}{{]}}"


def to_latex(
    cells: pd.DataFrame,
    caption: str,
    names: int,
    bold: pd.DataFrame | None = None,
    raised: pd.DataFrame | None = None,
) -> str:
    """Set a table of text, whose first ``names`` columns are names and the rest numbers.

    A table never outgrows the line. One that is too wide or long to read on one page is cut into
    pieces, which share their number and repeat the names. A title may have several lines.
    ``bold`` and ``raised`` are those of a ``Table``.
    """
    lengths = cells.map(len).to_numpy()
    cell_widths = lengths.max(axis=0).clip(max=_WIDEST_CELL)
    titles = [str(title) for title in cells.columns]
    title_widths = [max(map(len, title.split("\n"))) for title in titles]
    upright_widths = np.maximum(cell_widths, title_widths)
    is_crowded = (upright_widths + 2).sum() > _CHARACTERS_ON_A_LINE
    is_turned = is_crowded and upright_widths[names:].sum() > 1.5 * cell_widths[names:].sum()

    alignments = ["l" if width < _WIDEST_CELL else _PARAGRAPH for width in cell_widths[:names]]
    alignments += ["r" for _ in titles[names:]]
    header = [escape(title) for title in titles[:names]]
    header += [_turned(title) if is_turned else _stacked(title) for title in titles[names:]]
    body = cells.map(_breakable).to_numpy(copy=True)
    if bold is not None:
        is_bold = bold.to_numpy()
        body[is_bold] = [rf"\textbf{{{cell}}}" for cell in body[is_bold]]
    if raised is not None:
        body[:, :names] += raised.iloc[:, :names].map(_superscript).to_numpy()
        for column in range(names, len(titles)):
            body[:, column] += _aligned_superscripts(list(raised.iloc[:, column]))
    size = r"\scriptsize\setlength{\tabcolsep}{2pt}" if is_crowded else r"\small"

    widths = (cell_widths if is_turned else upright_widths) + 1
    room_for_numbers = max(_MOST_CHARACTERS - widths[:names].sum(), _WIDEST_CELL)
    longest_cells = lengths.max(axis=1)
    heights = np.ceil(longest_cells / (18 if is_crowded else 14))
    heights[longest_cells < _WIDEST_CELL] = 1
    room_for_rows = _LINES_ON_A_PAGE * (1.3 if is_crowded and not is_turned else 1)
    pieces = product(_cut(widths[names:], room_for_numbers), _cut(heights, room_for_rows))

    lines = [r"% Needs \usepackage{array,booktabs,graphicx}"]
    for piece, (number_columns, rows) in enumerate(pieces):
        columns = [*range(names), *(names + number_columns)]
        lines += [r"\begin{table}[htbp]", rf"\centering\sloppy{size}"]
        if piece == 0:
            lines.append(rf"\caption{{{escape(caption)}}}")
        else:
            lines += [r"\addtocounter{table}{-1}", rf"\caption{{(Continued.) {escape(caption)}}}"]
        lines += _FIT
        lines += [rf"\begin{{tabular}}{{{''.join(alignments[k] for k in columns)}}}", r"\toprule"]
        lines += [_row([header[k] for k in columns]), r"\midrule"]
        lines += [_row(list(row)) for row in body[np.ix_(rows, columns)]]
        lines += [r"\bottomrule", r"\end{tabular}}}", r"\end{table}"]
    return "\n".join([*lines, ""])


def _cut(sizes: NDArray[Any], room: float) -> list[NDArray[np.intp]]:
    """Split positions into the fewest even runs whose sizes each fit the room."""
    runs = [np.arange(len(sizes))]
    while len(runs) < len(sizes) and any(sizes[run].sum() > room for run in runs):
        runs = np.array_split(np.arange(len(sizes)), len(runs) + 1)
    return runs


def _superscript(text: str) -> str:
    return rf"\textsuperscript{{{escape(text)}}}" if text else ""


def _aligned_superscripts(marks: list[str]) -> list[str]:
    """Give each of a column's marks the room of the longest, so that the numbers line up."""
    longest = max(marks, key=len)
    if not longest:
        return marks
    return [rf"\rlap{{{_superscript(mark)}}}\phantom{{{_superscript(longest)}}}" for mark in marks]


def _stacked(title: str) -> str:
    if "\n" not in title:
        return escape(title)
    lines = r" \\ ".join(map(escape, title.split("\n")))
    return rf"\begin{{tabular}}[b]{{@{{}}r@{{}}}}{lines}\end{{tabular}}"


def _turned(title: str) -> str:
    text = _breakable(title)
    if len(title) >= _WIDEST_CELL:
        text = rf"\parbox{{16em}}{{\raggedright {text}}}"
    return rf"\rotatebox{{90}}{{{text}}}"


def _breakable(cell: str) -> str:
    if len(cell) < _WIDEST_CELL:
        return escape(cell)
    words = re.split(r"(?<=[_+/])|(?<=[a-z])(?=[A-Z])", cell)
    pieces = [piece for word in words for piece in re.findall(r"(?s)\S{9}|.+?(?=\S{9}|\Z)", word)]
    return r"\allowbreak{}".join(map(escape, pieces))


def _row(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"
