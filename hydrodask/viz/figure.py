"""The base of every chart: its style, its layout, and its export as SVG.

matplotlib is imported on first use, because workers load this module and draw nothing.
"""

from __future__ import annotations

import io
import re
import warnings
import zlib
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cached_property
from html import escape
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

WIDTH = 480  # points, which a page shows as pixels
TOP = 35  # the room for the title
INK, MUTED, GRID = "#1c2833", "#5b6875", "#e3e8ec"
_FONTS = "system-ui, 'Segoe UI', Roboto, Helvetica, Arial, sans-serif"
_STYLE = {
    "font.family": "DejaVu Sans",
    "font.size": 12.5,
    "text.color": MUTED,
    "axes.edgecolor": MUTED,
    "axes.labelcolor": MUTED,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlecolor": INK,
    "axes.titlesize": 14.5,
    "axes.titleweight": "bold",
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "path.simplify_threshold": 0.3,  # thins a curve of 100,000 points to what can be seen
    "svg.fonttype": "none",
    "svg.hashsalt": "hydrodask",
}
_PLAIN_TEXT: Any = {"text.parse_math": False, "text.usetex": False}
_IN_A_TAG = r"(?=[^<>]*>)"  # text cannot match, since its brackets are escaped


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Chart:
    """A chart that is drawn with matplotlib when it is first needed. A notebook shows it.

    Attributes:
        title: The text above it.
        x_label: The text below it.
    """

    title: str = ""
    x_label: str = ""

    def draw(self, axes: Axes) -> None:
        """Draw the chart on to existing axes, in the matplotlib style that is in force.

        Args:
            axes: Where to draw, such as one panel of your own figure.
        """
        from matplotlib import rc_context

        with rc_context(_PLAIN_TEXT):
            handles = self._plot(axes)
            axes.set_xlabel(printable(self.x_label))
            names, columns, rows = self._legend()
            axes.set_title(loc="left", y=1, pad=19 + 19 * rows, **label(self.title, WIDTH / 1.1))
            if names:
                spacing = {"handlelength": 0.9, "handletextpad": 0.4, "columnspacing": 1}
                box = {"frameon": False, "borderpad": 0, "borderaxespad": 1}
                labels = [label(name)["label"] for name in names]
                axes.legend(handles, labels, ncols=columns, loc="lower left", **spacing, **box)
                axes.legend_.set_bbox_to_anchor((0, 1))  # type: ignore[union-attr]

    def to_figure(self) -> Figure:
        """Draw the chart as the report shows it.

        Returns:
            A new matplotlib figure, to edit or to save. pyplot does not know of it.
        """
        from matplotlib.figure import Figure

        # Margins are set here, because a layout engine would draw everything twice.
        left, right, plot_height, below = self._box()
        height = below + plot_height + TOP + 19 * self._legend()[2]
        width = WIDTH - left - right
        with _styled():
            figure = Figure((WIDTH / 72, height / 72))
            axes = figure.add_axes(
                (left / WIDTH, below / height, width / WIDTH, plot_height / height)
            )
            axes.xaxis.set_label_coords(0.5, (19 - below) / plot_height)
            axes.yaxis.set_label_coords((14 - left) / width, 0.5)
            self.draw(axes)
            axes._left_title.set_x(-left / width)  # type: ignore[attr-defined]
            if legend := axes.get_legend():
                legend.set_bbox_to_anchor((-(left + 12) / width, 1))
        return figure

    @cached_property
    def svg(self) -> str:
        """The text of an SVG file, which may also stand inline in a page beside others."""
        return self._to_svg(self.to_figure())

    def _repr_svg_(self) -> str:
        return self.svg

    def _plot(self, axes: Axes) -> list[Any]:
        """Draw the data, and return an artist for each name in the legend."""
        raise NotImplementedError

    def _box(self) -> tuple[float, float, float, float]:
        """Return the left and right margins, the plot's height and the margin below, in points."""
        raise NotImplementedError

    def _names(self) -> list[str]:
        """Return the names of the series. Two or more get a legend."""
        return []

    def _legend(self) -> tuple[list[str], int, int]:
        """Return the legend's names, and its numbers of columns and rows."""
        if len(names := self._names()) < 2:
            return [], 0, 0
        widths = [min(text_width(name), 200) + 28 for name in names]
        columns = len(names) if sum(widths) <= WIDTH else int(WIDTH // max(widths))
        return names, columns, -(-len(names) // columns)

    def _to_svg(self, figure: Figure, background: str = "") -> str:
        """Export a figure as SVG, on top of any SVG elements in `background`."""
        stream = io.StringIO()
        with _styled(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph|Matplotlib currently")  # a browser has fonts
            figure.savefig(stream, format="svg", transparent=True)
        # matplotlib's header has a date, and a style sheet that would apply to the whole page.
        body = stream.getvalue().partition("</defs>")[2]
        body = re.sub(r'<g id="tip:([^"]*)">', r"<g><title>\1</title>", body)
        body = re.sub(r'<g id="[^"]*"', "<g", body)
        body = re.sub(f"'DejaVu Sans'{_IN_A_TAG}", _FONTS, body)
        checksum = zlib.crc32(body.encode())  # keeps ids apart from those of other charts
        body = re.sub(f'( id="|url\\(#|href="#){_IN_A_TAG}', rf"\1c{checksum:x}", body)
        width, height = figure.get_size_inches() * 72
        return (
            '<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" '
            f'viewBox="0 0 {width:.0f} {height:.0f}" width="{width:.0f}" height="{height:.0f}" '
            f'role="img" aria-label="{escape(printable(self.title))}" stroke-linejoin="round">'
            f'<rect width="100%" height="100%" fill="#fff"/>{background}{body}'
        )


def _styled() -> AbstractContextManager[None]:
    """Apply our style alone, so that a user's matplotlibrc cannot change a report."""
    from matplotlib import style

    return style.context(["default", _STYLE, _PLAIN_TEXT])


def printable(text: Any) -> str:
    """Return a value as text, with a space for each character that XML does not allow."""
    return re.sub("[\x00-\x08\x0b-\x1f\ud800-\udfff]", " ", str(text))


def tooltip(text: Any) -> str:
    """Return the `gid` that makes an artist show `text` when a pointer rests on it in the SVG."""
    return f"tip:{printable(text)}"


def label(text: Any, room: float = 200) -> dict[str, Any]:
    """Return the `label` and `gid` of a text that is cut to `room` points, and whole as a tip."""
    text = printable(text).replace("\n", " ")
    if (width := text_width(text)) <= room:
        return {"label": text, "gid": None}
    return {"label": f"{text[: int(len(text) * room / width) - 2]}…", "gid": tooltip(text)}


def text_width(text: str) -> float:
    """Estimate a label's width in points. The reader's browser chooses the font."""
    narrow, wide = (sum(map(text.count, letters)) for letters in (" ,.:'()filjrt", "mwMW%"))
    return 7.9 * len(text) - 3.6 * narrow + 4 * wide + 5 * sum(c >= "\u2e80" for c in text)
