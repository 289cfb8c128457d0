"""Tables as LaTeX source that pdfLaTeX compiles, whatever the names in them."""

import re
import unicodedata

import numpy as np
import pandas as pd

_LINES_ON_A_PAGE = 30
_WIDEST_CELL = 24
_CHARACTERS_ON_A_LINE = 75
_PARAGRAPH = r">{\raggedright\arraybackslash}p{0.22\linewidth}"
_AT_MOST_A_LINE_WIDE = r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%"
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
    "’": "'",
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


def to_latex(cells: pd.DataFrame, caption: str, names: int) -> str:
    """Set a table of text, whose first ``names`` columns are names and the rest numbers."""
    lengths = cells.map(len).to_numpy()
    widths = lengths.max(axis=0).clip(max=_WIDEST_CELL)
    titles = [str(title) for title in cells.columns]
    upright = np.maximum(widths, [len(title) for title in titles])
    crowded = (upright + 2).sum() > _CHARACTERS_ON_A_LINE
    turned = crowded and upright[names:].sum() > 1.5 * widths[names:].sum()
    layout = "".join(
        "r" if k >= names else "l" if width < _WIDEST_CELL else _PARAGRAPH
        for k, width in enumerate(widths)
    )
    header = [_turned(t) if turned and k >= names else escape(t) for k, t in enumerate(titles)]
    head = [r"\toprule", _row(header), r"\midrule"]
    body = [_row([_breakable(cell) for cell in row]) for row in cells.to_numpy()]
    size = r"\scriptsize\setlength{\tabcolsep}{2pt}" if crowded else r"\small"
    title = rf"\caption{{{escape(caption)}}}"
    if np.ceil(lengths.max(axis=1) / _WIDEST_CELL).sum() > _LINES_ON_A_PAGE:
        lines = [rf"\begingroup{size}", rf"\begin{{longtable}}{{{layout}}}"]
        lines += [rf"{title} \\", *head, r"\endfirsthead", *head, r"\endhead", *body]
        lines += [r"\bottomrule", r"\end{longtable}", r"\endgroup"]
    else:
        lines = [r"\begin{table}[htbp]", rf"\centering{size}", title]
        lines += [_AT_MOST_A_LINE_WIDE, rf"\begin{{tabular}}{{{layout}}}", *head, *body]
        lines += [r"\bottomrule", r"\end{tabular}}", r"\end{table}"]
    return "\n".join([r"% Needs \usepackage{array,booktabs,graphicx,longtable}", *lines, ""])


def _turned(title: str) -> str:
    text = _breakable(title)
    if len(title) >= _WIDEST_CELL:
        text = rf"\parbox{{16em}}{{\raggedright {text}}}"
    return rf"\rotatebox{{90}}{{{text}}}"


def _breakable(cell: str) -> str:
    if len(cell) < _WIDEST_CELL:
        return escape(cell)
    return r"\allowbreak{}".join(map(escape, re.split(r"(?<=[_+/])|(?<=[a-z])(?=[A-Z])", cell)))


def _row(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"
