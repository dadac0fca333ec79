"""A figure of panels in the house style."""

import io
import math
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

from matplotlib import font_manager, style
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from service.formats.wording import listed
from service.notices import Notice, notice
from service.pacing import checkpoint, holding, paced

T = TypeVar("T")

# Blue and vermilion of the Okabe–Ito palette; the bands differ in lightness alone.
INK, MUTED, _GRID, MEDIAN, FITTED = "#1c2733", "#5b6876", "#e6eaee", "#004f7c", "#d55e00"
COMPLETED = "#00795a"
ALERT, LEVEL = "#b42318", "#8a6d00"
BANDS = {0.95: "#d9e9f4", 0.8: "#b0d1e8", 0.5: "#78b0d6"}
_STYLE = {
    "font.size": 10,
    "text.color": INK,
    "text.parse_math": False,
    "axes.axisbelow": True,
    "axes.edgecolor": MUTED,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "axes.labelcolor": MUTED,
    "axes.spines.left": False,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.xmargin": 0.02,
    "figure.constrained_layout.h_pad": 0.1,
    "figure.constrained_layout.w_pad": 0.12,
    "grid.color": _GRID,
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "ytick.major.size": 0,
    "svg.fonttype": "none",
    "svg.hashsalt": "epicurve",
}
# matplotlib ships the first. The others, where installed, fill in the scripts that it lacks.
_FONTS: tuple[str, ...] = (
    "DejaVu Sans",
    "Noto Sans CJK JP",
    "Noto Sans Devanagari",
    "Noto Sans Thai",
    "Nirmala UI",
)
_FONTS += tuple(
    f"Noto Sans {script}"
    for script in ("Bengali", "Ethiopic", "Khmer", "Myanmar", "Sinhala", "Tamil", "Telugu")
)

# matplotlib's settings and fonts belong to the process, so one picture is drawn at a time.
_LOCK = threading.RLock()


class _Panel(Axes):
    """Laying out and drawing take most of a picture's time, so a server can stop them too."""

    def get_tightbbox(self, *args: Any, **kwargs: Any) -> Any:
        checkpoint()
        return super().get_tightbbox(*args, **kwargs)

    def draw(self, renderer: Any) -> None:
        checkpoint()
        super().draw(renderer)


class Picture(Figure):
    """A matplotlib figure that keeps its style when saved, and that a notebook shows."""

    @classmethod
    def of(cls, items: Sequence[T], panel: Callable[[Axes, T, float], None]) -> "Picture":
        """`panel` draws one item on axes of a given width in inches."""
        columns = min(math.ceil(math.sqrt(len(items))), 4)
        rows = math.ceil(len(items) / columns)
        size = (9.0, 5.0) if len(items) == 1 else (4.8 * columns, 3.4 * rows + 0.4)
        legend: dict[str, Artist] = {}
        with _settings():
            figure = cls(figsize=size, layout="constrained")
            for at, item in enumerate(paced(items), start=1):
                panel(
                    axes := figure.add_subplot(rows, columns, at, axes_class=_Panel),
                    item,
                    size[0] / columns,
                )
                handles, labels = axes.get_legend_handles_labels()
                legend.update(zip(labels, handles, strict=True))
            n = 6 if len(legend) <= 6 else 4
            figure.legend(
                legend.values(), list(legend), loc="outside lower center", ncols=n, frameon=False
            )
        return figure

    def savefig(self, *args: Any, **kwargs: Any) -> None:
        with _settings():
            super().savefig(*args, **kwargs)

    def to_bytes(self, image_format: str) -> bytes:
        """The same picture gives the same bytes."""
        undated = {"Date": None} if image_format == "svg" else None
        dpi = 160 if len(self.axes) <= 9 else 100
        self.savefig(file := io.BytesIO(), format=image_format, dpi=dpi, metadata=undated)
        return file.getvalue()

    def warnings(self, image_format: str) -> list[Notice]:
        """An SVG holds text, and leaves its drawing to the viewer's fonts."""
        if image_format != "png":
            return []
        with _settings():
            files = map(font_manager.findfont, map(_bold, _installed_fonts()))
            drawn = {chr(code) for f in files for code in font_manager.get_font(f).get_charmap()}
        titles = (axes.get_title("left") for axes in self.axes)
        if not (boxed := [title for title in titles if not drawn.issuperset(title)]):
            return []
        message = (
            f"No font here has the letters of {listed(boxed)}, so the picture shows boxes for "
            "them. Ask for `svg`, or install the Noto fonts where epicurve runs."
        )
        return [notice("names_not_drawn", message)]

    def _repr_png_(self) -> bytes:
        return self.to_bytes("png")


def _installed_fonts() -> list[str]:
    installed = font_manager.get_font_names()
    return [name for name in _FONTS if name in installed]


def _bold(family: str) -> font_manager.FontProperties:
    return font_manager.FontProperties(family=[family], weight="bold")


@contextmanager
def _settings() -> Iterator[None]:
    fonts = {"font.family": [*_installed_fonts(), "sans-serif"]}
    with holding(_LOCK), style.context(["default", _STYLE, fonts]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
        yield
