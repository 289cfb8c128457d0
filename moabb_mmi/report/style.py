"""The look that all figures share, and names made safe as labels."""

import re
import textwrap
from collections.abc import Iterable
from contextlib import AbstractContextManager
from typing import Any

import matplotlib.style
from matplotlib.figure import Figure

INK = "#1c2733"
MUTED = "#5f6d7c"
FAINT = "#e3e8ee"
BLUE = "#1f63a8"
PALE_BLUE = "#9dbfe0"
ORANGE = "#d1701c"
ALERT = "#b3261e"
WIDTH = 8.0
SIMULATED = "SIMULATED DATA: supports no claim about accuracy"

_LONGEST_LABEL = 32
_STYLE: dict[str, Any] = {
    "font.size": 9,
    "text.color": INK,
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


def report_style() -> AbstractContextManager[None]:
    """Apply the style inside a ``with`` block, whatever the user's or MOABB's settings."""
    return matplotlib.style.context(["default", _STYLE])


def plain(text: object) -> str:
    """Keep matplotlib from reading text as mathematics, or hiding it from a legend."""
    line = re.sub(r"[\x00-\x1f\x7f]", " ", str(text)).replace("$", r"\$")
    return f" {line}" if line.startswith("_") else line


def labels(names: Iterable[object], longest: int = _LONGEST_LABEL) -> list[str]:
    """Return distinct labels for distinct names, with the middle of long ones left out."""
    half = longest // 2
    short = [
        name if len(name) <= longest else f"{name[:half]}…{name[1 - half :]}"
        for name in map(str, names)
    ]
    return [
        plain(name if short.count(name) == 1 else f"{name} ({short[: k + 1].count(name)})")
        for k, name in enumerate(short)
    ]


def wrapped(text: str, width: int) -> str:
    """Break text into lines, as a safe label."""
    return "\n".join(map(plain, textwrap.wrap(text, width)))


def add_heading(figure: Figure, title: str, simulated: bool) -> None:
    """Title a figure, and mark it if its data are simulated."""
    title = wrapped(title, int(11 * figure.get_figwidth()))
    figure.suptitle(
        f"{SIMULATED}\n{title}" if simulated else title,
        x=0.01,
        ha="left",
        color=ALERT if simulated else INK,
        fontsize=9.5,
        fontweight="bold",
    )
