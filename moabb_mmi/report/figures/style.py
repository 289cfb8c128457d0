"""The look that all figures share, and names made safe as labels."""

import io
import re
import textwrap
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import cycle
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from moabb_mmi._io.writing import write_atomically
from moabb_mmi.names import printable
from moabb_mmi.report.figures.fonts import use_small_font
from moabb_mmi.report.results.comparison import Comparison

INK = "#1c2733"
MUTED = "#5f6d7c"
FAINT = "#e3e8ee"
BLUE = "#1f63a8"
PALE_BLUE = "#9dbfe0"
ORANGE = "#d1701c"
ALERT = "#b3261e"
WIDTH = 8.0

_LINE_COLOURS = (BLUE, ORANGE, "#2a9d78", "#8e5bb5", ALERT, INK, "#56b4e9", "#b59a1b")
_LONGEST_LABEL = 32
_DOTS_PER_INCH = 180
_STYLE: dict[str, Any] = {
    "font.size": 9,
    "text.color": INK,
    "text.hinting": "no_hinting",
    "axes.edgecolor": MUTED,
    "axes.labelcolor": INK,
    "axes.linewidth": 0.6,
    "axes.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": FAINT,
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "legend.frameon": False,
    "figure.constrained_layout.use": True,
    "figure.constrained_layout.h_pad": 0.06,
    "figure.constrained_layout.w_pad": 0.06,
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
}


@contextmanager
def report_style() -> Iterator[None]:
    """Apply the style inside a ``with`` block, whatever the user's or MOABB's settings."""
    with ExitStack() as restore:
        restore.enter_context(matplotlib.style.context(["default", _STYLE]))
        try:
            yield
        finally:
            # A notebook's backend turns this on as it loads, and shows figures only while it is.
            is_interactive = matplotlib.is_interactive()
            restore.close()
            matplotlib.interactive(is_interactive)


def line_styles() -> Iterator[dict[str, Any]]:
    """Yield a colour and a marker for each of any number of curves in one panel."""
    for colour, marker in zip(cycle(_LINE_COLOURS), cycle("os^Dv<>")):
        yield {"color": colour, "marker": marker, "markersize": 4, "linewidth": 1.4}


def plain(text: object) -> str:
    """Keep matplotlib from reading text as mathematics, or hiding it from a legend."""
    line = printable(re.sub(r"\s", " ", str(text))).replace("$", r"\$")
    return f" {line}" if line.startswith("_") else line


def labels(names: Iterable[object], longest: int = _LONGEST_LABEL) -> list[str]:
    """Return distinct labels for distinct names, with the middle of long ones left out."""
    whole = [str(name) for name in names]
    half = longest // 2
    cut = [name if len(name) <= longest else f"{name[:half]}…{name[1 - half :]}" for name in whole]
    short = list(cut)
    for k, name in enumerate(whole):
        twins = [other for other, label in zip(whole, cut, strict=True) if label == cut[k]]
        if len(twins) > 1:  # they differ in the middle, so show that instead of the end
            fork = max(_shared_length(twins) - half // 2, 0)
            short[k] = f"{name[: half - 1]}…{name[fork : fork + half - 1]}…"
    distinct = []
    for k, name in enumerate(short):
        copy = short[: k + 1].count(name)
        distinct.append(plain(name if short.count(name) == 1 else f"{name} ({copy})"))
    return distinct


def _shared_length(names: list[str]) -> int:
    """Count the characters with which all names start."""
    length = 0
    for characters in zip(*names, strict=False):
        if len(set(characters)) > 1:
            break
        length += 1
    return length


def wrapped(text: str, width: int) -> str:
    """Break text into lines, as a safe label."""
    return "\n".join(map(plain, textwrap.wrap(text, width)))


def add_heading(figure: Figure, title: str, warning: str) -> None:
    """Title a figure, under the warning that made-up data call for."""
    title = wrapped(title, int(12.5 * figure.get_figwidth()))
    figure.suptitle(
        f"{warning}\n{title}" if warning else title,
        x=0.01,
        ha="left",
        color=ALERT if warning else INK,
        fontsize=10.5,
    )


def new_figure(width: float, height: float) -> Figure:
    """Make a figure of this size in inches, outside pyplot."""
    return Figure(figsize=(width, height), dpi=_DOTS_PER_INCH)


def save_figure(figure: Figure, picture: Path) -> bytes:
    """Save a figure as this PNG file, whose content is returned, and as a PDF file beside it."""
    use_small_font(figure)
    ConstrainedLayoutEngine().execute(figure)
    png, pdf = io.BytesIO(), io.BytesIO()
    with matplotlib.rc_context({"figure.constrained_layout.use": False}):
        figure.set_layout_engine(None)  # or each format would be laid out and drawn once more
        figure.savefig(png, format="png", pil_kwargs={"compress_level": 2})
        figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    write_atomically(picture, png.getvalue())
    write_atomically(picture.with_suffix(".pdf"), pdf.getvalue())
    return png.getvalue()


def score_label(comparison: Comparison) -> str:
    """Name the metric for an axis."""
    return plain(comparison.protocol.metric_label)
