"""A matplotlib figure that takes users' text as it is, in any script."""

import contextlib
import io
import textwrap
import warnings
from collections.abc import Iterator
from typing import Any

import matplotlib
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

_DOTS_PER_INCH = 300
# Text stays text in SVG, and publishers refuse the Type 3 fonts that PDF would get.
_FILE_STYLE: Any = {"svg.fonttype": "none", "svg.hashsalt": "pfmoa", "pdf.fonttype": 42}


class Paper(Figure):
    """Needs neither pyplot nor a display."""

    def choose_fonts(self) -> None:
        """Call it when all is drawn: each letter gets a font that has it, and none goes through TeX."""
        texts = [text for text in self.findobj(Text) if text.get_text()]
        fallbacks = _fonts_with({letter for text in texts for letter in text.get_text()})
        for text in texts:
            text.set(usetex=False, fontfamily=[*text.get_fontfamily(), *fallbacks])

    def draw(self, renderer: Any) -> None:
        with _quiet():
            super().draw(renderer)

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with _quiet():
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        return rendered(self, "png", 110)


def rendered(figure: Figure, format: str, dpi: int = _DOTS_PER_INCH) -> bytes:
    file = io.BytesIO()
    with matplotlib.rc_context(_FILE_STYLE):
        figure.savefig(file, format=format, dpi=dpi)
    return file.getvalue()


def plain(text: str, width: int, lines: int = 1) -> str:
    """Users' text cut and wrapped to fit, in which "$" starts no formula."""
    if len(text) > (longest := width * lines):
        text = f"{text[: longest // 2]}…{text[1 - longest // 2 :]}"
    return textwrap.fill(text, width).replace("$", r"\$")


def tidy(axes: Axes) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="0.92", linewidth=0.6)
    axes.set_axisbelow(True)


@contextlib.contextmanager
def _quiet() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"Glyph \d+ .*missing from|Matplotlib currently does not support")
        yield


def _fonts_with(letters: set[str]) -> list[str]:
    """Installed fonts for the letters that the default font lacks."""
    default = FT2Font(font_manager.findfont(font_manager.FontProperties()))
    missing = {ord(letter) for letter in letters if letter >= " "} - default.get_charmap().keys()
    families = []
    for font in sorted(
        font_manager.fontManager.ttflist, key=lambda font: ("Sans" not in font.name, font.name)
    ):
        if not missing:
            break
        if font.style == "normal" and font.weight == 400 and not font.name.startswith("Last Resort"):
            with contextlib.suppress(OSError, RuntimeError):  # removed since it was listed
                if found := missing & FT2Font(font.fname).get_charmap().keys():
                    families.append(font.name)
                    missing -= found
    return families
