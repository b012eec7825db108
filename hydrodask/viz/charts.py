"""The kinds of chart. Labels are shown as plain text, and a chart without data is no error."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np

from hydrodask.viz.figure import GRID, INK, MUTED, WIDTH, Chart, label, text_width, tooltip

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Told apart with any common colour blindness.
COLOURS = ("#1668a8", "#d9730d", "#2a9d78", "#b5589c", "#6fb7e0", "#8a6d1d", "#4a4f57", "#c23b32")
RAMP = ("#f6f3c6", "#a9dbb4", "#41b0c2", "#2569ad", "#101f5c")
MAX_PIXELS = 1440  # along a raster's side


@dataclass(frozen=True, eq=False, repr=False)
class LineChart(Chart):
    """Curves on shared axes. The y axis includes 0.

    Attributes:
        series: Each `name: (x, y)`. NaN leaves a gap.
        y_label: The text beside the y axis.
        steps: Hold each y from the x before it, and the first from 0.
        points: Mark every point.
        levels: Dashed horizontal lines, each `label: y`.
        x_from_zero: Include 0 in the x axis.
        colours: One for each curve, repeated if there are too few.
    """

    series: Mapping[str, tuple[Any, Any]]
    y_label: str = ""
    steps: bool = False
    points: bool = False
    levels: Mapping[str, float] = field(default_factory=dict)
    x_from_zero: bool = True
    colours: Sequence[str] = COLOURS

    def _names(self) -> list[str]:
        return list(self.series)

    def _box(self) -> tuple[float, float, float, float]:
        return 74, 22, 226, 44

    def _plot(self, axes: Axes) -> list[Any]:
        handles = []
        style: Any = {"drawstyle": "steps-pre" if self.steps else "default", "clip_on": False}
        for (name, xy), colour in zip(self.series.items(), cycle(self.colours)):
            x, y = finite(xy).reshape(2, -1)
            if self.steps and x.size:
                x, y = np.append(0, x), np.append(y[0], y)
            line = "o-" if self.points else "-"
            handles += axes.plot(x, y, line, color=colour, lw=2, ms=5, gid=tooltip(name), **style)
        for name, level in self.levels.items():
            axes.axhline(level, color=MUTED, lw=1, dashes=(4, 4))
            across = axes.get_yaxis_transform()
            axes.annotate(name, (1, level), (0, -14), across, "offset points", ha="right")
        axes.update_datalim([(0, 0)], updatex=self.x_from_zero)
        _round_ticks(axes, "x", to_ticks=self.x_from_zero)
        _round_ticks(axes, "y", to_ticks=True)
        _grid(axes, "y")
        axes.set_ylabel(self.y_label)
        return handles


def supply_chart(
    plants: Mapping[str, tuple[Any, Any]], unit: str, max_usd_kwh: float = math.inf, **options: Any
) -> LineChart:
    """Chart supply curves: each plant's cost against the energy of all that are as cheap.

    Args:
        plants: Each curve's `name: (energy, lcoe_usd_kwh)`, with the plants in any order.
        unit: The unit of the energy.
        max_usd_kwh: Dearer plants are left out, as are those without a cost.
        **options: Further attributes of `LineChart`.

    Returns:
        A chart with one stepped curve for each name.
    """
    curves = {}
    for name, columns in plants.items():
        energy, lcoe = np.array(columns, float)
        order = np.argsort(lcoe, kind="stable")[: np.count_nonzero(lcoe <= max_usd_kwh)]
        curves[name] = energy[order].cumsum(), lcoe[order]
    x_label = f"Cumulative energy, {unit}"
    return LineChart(curves, "LCOE, USD/kWh", steps=True, x_label=x_label, **options)


@dataclass(frozen=True, eq=False, repr=False)
class _RowChart(Chart):
    """A chart of horizontal bars, with one row for each label, from the top down."""

    labels: Any

    def _box(self) -> tuple[float, float, float, float]:
        left = min(max((text_width(str(text)) for text in self.labels), default=0), 207) + 10
        return left, 66, max(len(self.labels), 1) * max(27, 9 + 13 * len(self._names())), 26

    def _label_rows(self, axes: Axes, labels: Any, base: float = 0) -> None:
        """Name the rows, and draw the vertical line at `base` from which the bars start."""
        texts = [label(text, 207) for text in labels]
        axes.set_yticks(range(len(texts)), [text["label"] for text in texts], color=INK)
        for tick, text in zip(axes.get_yticklabels(), texts, strict=True):
            tick.set_gid(text["gid"])
        axes.set_ylim(max(len(texts), 1) - 0.5, -0.5)
        axes.axvline(base, color=MUTED, lw=1, clip_on=False)
        axes.set_frame_on(False)
        axes.set_xticks([])
        axes.tick_params(length=0, pad=7)


@dataclass(frozen=True, eq=False, repr=False)
class BarChart(_RowChart):
    """Horizontal bars with their values: a group for each label, and in it a bar for each series.

    Attributes:
        labels: The name of each group.
        series: Each `name: values`, with a value for each label.
        colours: One for each series, repeated if there are too few.
    """

    series: Mapping[str, Any]
    colours: Sequence[str] = COLOURS

    def _names(self) -> list[str]:
        return list(self.series)

    def _plot(self, axes: Axes) -> list[Any]:
        handles, height = [], 0.72 / max(len(self.series), 1)
        for index, (given, colour) in enumerate(zip(self.series.values(), cycle(self.colours))):
            values = finite(given)
            rows = np.arange(len(values)) + (index + 0.5) * height - 0.36
            handles.append(axes.barh(rows, np.nan_to_num(values), 0.94 * height, color=colour))
            _write_values(axes, np.fmax(values, 0), rows, list(map(number, values)))
        self._label_rows(axes, self.labels)
        axes.set_xlim(min(axes.dataLim.x0, 0), max(axes.dataLim.x1, 0) or 1e-9)
        return handles


@dataclass(frozen=True, eq=False, repr=False)
class WaterfallChart(_RowChart):
    """A quantity that changes step by step.

    Attributes:
        labels: The name of each step.
        remaining: What is left after each step.
        is_total: Whether a step is drawn as a whole bar from 0, and not as its change.
    """

    remaining: np.ndarray
    is_total: np.ndarray

    def _plot(self, axes: Axes) -> list[Any]:
        start = np.where(self.is_total, 0, np.append(0, self.remaining[:-1]))
        rows, change = np.arange(len(start)), self.remaining - start
        colours = np.where(self.is_total, COLOURS[0], "#a9b6c2")
        axes.barh(rows, change, 0.72, start, color=colours, edgecolor=colours, lw=0.6)
        signs = np.where(self.is_total, "", np.where(change > 0, "+", "−"))
        texts = [sign + number(abs(value)) for sign, value in zip(signs, change, strict=True)]
        _write_values(axes, np.maximum(start, self.remaining), rows, texts)
        self._label_rows(axes, self.labels)
        for tick, total in zip(axes.get_yticklabels(), self.is_total, strict=True):
            tick.set_fontweight("bold" if total else "normal")
        axes.set_xlim(0, self.remaining.max(initial=0) or 1)
        return []


@dataclass(frozen=True, eq=False, repr=False)
class TornadoChart(_RowChart):
    """How a result moves with each setting lowered and raised, the widest range first.

    Attributes:
        labels: The name of each setting.
        low: The result with each setting lowered.
        high: The result with each setting raised.
        base: The result with no setting changed.
        names: What the legend calls `low` and `high`.
    """

    low: Any
    high: Any
    base: float
    names: tuple[str, str] = ("lowered", "raised")

    def _names(self) -> list[str]:
        return list(self.names)

    def _box(self) -> tuple[float, float, float, float]:
        return super()._box()[0], 26, 26 * max(len(self.labels), 1), 46

    def _plot(self, axes: Axes) -> list[Any]:
        changes = np.nan_to_num(finite([self.low, self.high]).reshape(2, -1) - self.base)
        order = np.argsort(changes.min(0, initial=0) - changes.max(0, initial=0), kind="stable")
        changes, labels = changes[:, order], np.array(self.labels, object)[order]
        same_side = changes.prod(axis=0) > 0  # two such bars share the row's height
        handles, heights = [], np.where(same_side, 0.38, 0.76)
        for index, name in enumerate(self.names):
            rows = np.arange(len(order)) + same_side * 0.38 * (index - 0.5)
            handles.append(axes.barh(rows, changes[index], heights, self.base, fc=COLOURS[index]))
            for bar, text, change in zip(handles[-1], labels, changes[index], strict=True):
                bar.set_gid(tooltip(f"{text} {name}: {number(self.base + change)}"))
        self._label_rows(axes, labels, self.base)
        _round_ticks(axes, "x")
        _grid(axes, "x")
        return handles


@dataclass(frozen=True, eq=False, repr=False)
class RasterChart(Chart):
    """A grid as a picture, with a colour bar that `x_label` names.

    Attributes:
        values: The cells, with the first row at the top. NaN is blank.
        log: Colour by the logarithm. Values must then be positive.
        aspect: A cell's width ÷ its height on the ground.
        colours: The colour scale, from low to high.
    """

    values: np.ndarray
    log: bool = False
    aspect: float = 1.0
    colours: Sequence[str] = RAMP

    def _box(self) -> tuple[float, float, float, float]:
        rows, cols = self.values.shape
        return 0, 0, min(WIDTH * rows / (cols * self.aspect), 420), 66

    def _plot(self, axes: Axes) -> list[Any]:
        from matplotlib.colors import LinearSegmentedColormap

        stride = math.ceil(max(self.values.shape) / MAX_PIXELS)
        values = finite(self.values[::stride, ::stride])
        scale = LinearSegmentedColormap.from_list("", list(self.colours))
        norm = "log" if self.log and (values > 0).any() else "linear"
        colours = scale.with_extremes(bad="#f1f3f5")
        image = axes.imshow(values, colours, norm, aspect=1 / self.aspect, interpolation="none")
        axes.set(xticks=[], yticks=[], frame_on=False)
        colour_bar(axes, image, self._box()[2])
        return []


def colour_bar(axes: Axes, scale: Any, height: float) -> None:
    """Draw the key to a colour scale below axes that are `height` points high."""
    points = 1 / height
    key = axes.inset_axes((0.125, -22 * points, 0.75, 10 * points))
    bar = axes.figure.colorbar(scale, key, orientation="horizontal", format="{x:,.10g}")
    bar.outline.set_visible(False)
    bar.minorticks_off()
    axes.xaxis.set_label_coords(0.5, -46 * points)


def number(value: float) -> str:
    """Format a number for prose and labels: whole from 100 up, and with three figures below."""
    if not math.isfinite(value):
        return "–"
    if abs(value) >= 99.95 or value == round(value):
        return f"{value:z,.0f}"
    return f"{value:z.{min(2 - math.floor(math.log10(abs(value))), 6)}f}"


def finite(values: Any) -> np.ndarray:
    """Return the values as floats, with NaN in place of infinity."""
    values = np.asarray(values, float)
    return np.where(np.isfinite(values), values, np.nan)


def _write_values(axes: Axes, ends: np.ndarray, rows: np.ndarray, texts: list[str]) -> None:
    for end, row, text in zip(ends, rows, texts, strict=True):
        axes.text(end, row, f"\N{NBSP}{text}", va="center_baseline")


def _grid(axes: Axes, axis: Any) -> None:
    axes.grid(axis=axis, color=GRID, lw=1)
    axes.set_axisbelow(True)
    axes.spines["left"].set_visible(False)
    axes.tick_params(axis, length=0)


def _round_ticks(axes: Axes, name: str, to_ticks: bool = False) -> None:
    """Give the x or y axis a few round ticks, and if `to_ticks`, end it on two of them."""
    from matplotlib.ticker import MaxNLocator

    axis, locator = getattr(axes, f"{name}axis"), MaxNLocator(6, steps=[1, 2, 5, 10])
    low, high = axis.get_data_interval()
    if not low < high:
        low, high = (low - bool(low), high + 1) if low == high else (0, 1)
    ends = locator.tick_values(low, high) if to_ticks else (low, high)
    axes.set(**{f"{name}lim": (ends[0], ends[-1])})
    axis.set_major_locator(locator)
    if max(-low, high) >= 1e6:
        axis.set_major_formatter(lambda tick, _: f"{tick / 1e6:,.6g}M" if tick else "0")
    else:  # years take no separator
        axis.set_major_formatter("{x:g}" if 1800 <= low <= high <= 2300 else "{x:z,.6g}")
