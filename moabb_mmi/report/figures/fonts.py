"""A small copy of matplotlib's font, since cutting the whole one down for each PDF is slow."""

import atexit
import tempfile
from functools import cache
from pathlib import Path

from fontTools import subset
from matplotlib.figure import Figure
from matplotlib.font_manager import findfont
from matplotlib.text import Text

_CHARACTERS = frozenset(map(chr, [*range(0x20, 0x7F), *range(0xA0, 0x180)])) | set("–—‘’“”†‡…−∞")  # noqa: RUF001


def use_small_font(figure: Figure) -> None:
    """Set a figure's text in the small font, unless it has a character that only the whole has."""
    texts = figure.findobj(Text)
    if all(set(text.get_text()) - {"\n"} <= _CHARACTERS for text in texts):
        for text in texts:
            text.get_fontproperties().set_file(small_font())


@cache
def small_font() -> Path:
    """Return the file of the small font, which lasts as long as this process."""
    folder = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
    atexit.register(folder.cleanup)
    options = subset.Options(legacy_kern=True, glyph_names=True, notdef_outline=True)
    options.drop_tables += ["FFTM", "GDEF", "GPOS", "GSUB", "MATH"]
    options.name_IDs = ["*"]  # they hold the licence
    subsetter = subset.Subsetter(options)
    subsetter.populate(unicodes=map(ord, _CHARACTERS))
    path = Path(folder.name, "DejaVuSans.ttf")
    with subset.load_font(str(findfont("DejaVu Sans")), options) as font:
        subsetter.subset(font)
        font.save(path)
    return path
