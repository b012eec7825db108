"""Charts as SVG, for a page, a notebook or a file. All text is escaped, and no data is no error."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hydrodask.viz.canvas import (
    GRID,
    INK,
    MUTED,
    WIDTH,
    Axis,
    Canvas,
    number,
    picture_url,
    ramp,
    text_width,
)

__all__ = ["Chart", "bars", "lines", "number", "raster", "tornado", "waterfall"]

# Told apart with any common colour blindness.
COLOURS = ("#1668a8", "#d9730d", "#2a9d78", "#b5589c", "#6fb7e0", "#8a6d1d", "#4a4f57", "#c23b32")
RAMP = ("#f6f3c6", "#a9dbb4", "#41b0c2", "#2569ad", "#101f5c")
MAX_POINTS = 1200  # of a curve: more would not show
MAX_PIXELS = 1440  # along a raster's side


@dataclass(frozen=True, repr=False)
class Chart:
    """A figure. A notebook shows it, and `svg` is the text of an SVG file."""

    svg: str

    def _repr_svg_(self) -> str:
        return self.svg


def lines(
    series: Mapping[str, tuple[Any, Any]],
    *,
    title: str = "",
    x_label: str = "",
    y_label: str = "",
    steps: bool = False,
    points: bool = False,
    levels: Mapping[str, float] | None = None,
    x_from_zero: bool = True,
    y_from_zero: bool = True,
    y_at_most: float = math.inf,
    colours: Sequence[str] | None = None,
) -> Chart:
    """Curves, each `name: (x, y)`. NaN leaves a gap, and long curves are thinned.

    Args:
        steps: Each y holds from the x before it, and the first from 0, as in a supply curve:
            give the cumulative energy as x and the sorted costs as y.
        points: Mark every point.
        levels: Dashed horizontal lines, each `label: y`.
        y_at_most: Points above it are left out.
        colours: One for each curve; spare ones are ignored.
    """
    curves = {name: np.array(xy, float).reshape(2, -1) for name, xy in series.items()}
    for curve in curves.values():
        curve[1, curve[1] > y_at_most] = np.nan
    canvas, levels = Canvas(title), levels or {}
    colours = (colours or _colours(len(curves)))[: len(curves)]
    if len(curves) > 1:
        canvas.legend(list(curves), colours)
    canvas.text(0, canvas.top + 9, y_label)
    top, left, right = canvas.top + 26, 56.0, WIDTH - 22.0
    bottom = top + 210
    every = np.hstack([np.empty((2, 0)), *curves.values()])
    x_axis = Axis(every[0], left, right, x_from_zero)
    y_axis = Axis([*_extremes(every[1]), *levels.values()], bottom, top, y_from_zero)
    for tick in y_axis.ticks:
        canvas.line(left, y_axis(tick), right, y_axis(tick), GRID)
        canvas.text(left - 7, y_axis(tick) + 4, y_axis.label(tick), "end")
    canvas.line(left, bottom, right, bottom, MUTED)
    for tick in x_axis.ticks:
        canvas.line(x_axis(tick), bottom, x_axis(tick), bottom + 4, MUTED)
        canvas.text(x_axis(tick), bottom + 18, x_axis.label(tick), "middle")
    canvas.text((left + right) / 2, bottom + 38, x_label, "middle")
    for label, level in levels.items():
        canvas.line(left, y_axis(level), right, y_axis(level), MUTED, stroke_dasharray="4 4")
        canvas.text(right, y_axis(level) + 15, label, "end")
    for (name, (x, y)), colour in zip(curves.items(), colours, strict=True):
        if steps:
            x, y = np.append(0, np.repeat(x, 2))[:-1], np.repeat(y, 2)
        places = _thinned(np.column_stack([x_axis(x), y_axis(y)]))
        canvas.add("path", name, d=_path(places), fill="none", stroke=colour, stroke_width=2)
        for place in places[np.isfinite(places).all(axis=1)] if points else ():
            canvas.add("circle", cx=place[0], cy=place[1], r=3, fill=colour)
    return Chart(canvas.svg(bottom + 46))


def bars(
    labels: Sequence[Any] | Any,
    series: Mapping[str, Any],
    *,
    title: str = "",
    x_label: str = "",
    colours: Sequence[str] | None = None,
) -> Chart:
    """Horizontal bars with their values: a group for each label, and in it a bar for each series.

    Args:
        series: Each `name: values`, with a value for each label.
        colours: One for each series; with a single series, one for each label.
    """
    canvas, labels = Canvas(title), [str(label) for label in labels]
    values = np.array([np.asarray(v, float) for v in series.values()])
    values = values.reshape(len(series), len(labels))
    several = len(series) > 1
    if several:
        colours = colours or _colours(len(series))
        canvas.legend(list(series), colours)
    left, thick = _label_room(labels), 13 if several else 19
    axis = Axis([0, *_extremes(values)], left + 50 * (values < 0).any(), WIDTH - 66, zero=False)
    axis = axis if np.nan_to_num(values).any() else Axis([0, 1], left, WIDTH)
    y = canvas.top + 4
    for row, label in enumerate(labels):
        middle = y + thick * len(series) / 2 + 4
        canvas.text(left - 8, middle, label, "end", fill=INK, room=left - 8)
        for index, value in enumerate(values[:, row]):
            start, end = sorted((axis(0.0), axis(value if np.isfinite(value) else 0.0)))
            colour = colours[index if several else row] if colours else COLOURS[0]
            canvas.add("rect", x=start, y=y, width=end - start, height=thick - 1, fill=colour)
            canvas.text(end + 5, y + thick / 2 + 3.5, number(value), size=12)
            y += thick
        y += 9
    canvas.line(axis(0.0), canvas.top, axis(0.0), y - 5, MUTED)
    canvas.text(left, y + 11, x_label)
    return Chart(canvas.svg(y + 20))


def waterfall(
    labels: Sequence[Any] | Any, left: Any, is_total: Any, *, title: str = "", x_label: str = ""
) -> Chart:
    """What is `left` after each step. A total is a whole bar; another step shows its change."""
    canvas, labels = Canvas(title), [str(label) for label in labels]
    margin = _label_room(labels)
    axis = Axis([0, *left] if np.any(left) else [0, 1], margin, WIDTH - 62, zero=False)
    y, before = canvas.top, 0.0
    for label, value, total in zip(labels, left, is_total, strict=True):
        start, end = sorted((axis(0.0 if total else before), axis(value)))
        colour, weight = (COLOURS[0], 600) if total else ("#a9b6c2", 400)
        canvas.text(margin - 8, y + 14, label, "end", fill=INK, weight=weight, room=margin - 8)
        canvas.add("rect", x=start, y=y, width=max(end - start, 1.0), height=19, fill=colour)
        sign = "" if total else "+" if value > before else "−"
        amount = number(value if total else abs(value - before))
        canvas.text(end + 5, y + 14, sign + amount, size=12, weight=weight)
        y, before = y + 25, value
    canvas.line(axis(0.0), canvas.top - 3, axis(0.0), y - 3, MUTED)
    canvas.text(margin, y + 12, x_label)
    return Chart(canvas.svg(y + 20))


def tornado(
    labels: Sequence[Any] | Any,
    low: Any,
    high: Any,
    base: float,
    *,
    title: str = "",
    x_label: str = "",
    names: tuple[str, str] = ("lowered", "raised"),
) -> Chart:
    """How a result moves from `base` with each setting lowered and raised, the widest first."""
    canvas, labels = Canvas(title), [str(label) for label in labels]
    ends = np.array([low, high], float).reshape(2, -1)
    ends = np.where(np.isfinite(ends), ends, base)
    canvas.legend(names, COLOURS[:2])
    left = _label_room(labels)
    axis = Axis([base, *ends.ravel()], left + 10, WIDTH - 26, zero=False)
    top, bottom = canvas.top, canvas.top + 26 * len(labels) + 4
    for tick in axis.ticks:
        canvas.line(axis(tick), top, axis(tick), bottom, GRID)
        canvas.text(axis(tick), bottom + 16, axis.label(tick), "middle")
    widths = np.maximum(ends.max(axis=0), base) - np.minimum(ends.min(axis=0), base)
    for place, row in enumerate(np.argsort(-widths, kind="stable")):
        y = top + 26.0 * place + 5
        canvas.text(left - 8, y + 14, labels[row], "end", fill=INK, room=left - 8)
        same_side = (ends[0, row] - base) * (ends[1, row] - base) > 0
        for index, value in enumerate(ends[:, row]):
            start, end = sorted((axis(base), axis(value)))
            box = {"y": y + 10 * index, "height": 10} if same_side else {"y": y, "height": 20}
            tip = f"{labels[row]} {names[index]}: {number(value)}"
            canvas.add("rect", tip, x=start, width=end - start, fill=COLOURS[index], **box)
    canvas.line(axis(base), top, axis(base), bottom, INK)
    canvas.text((left + WIDTH) / 2, bottom + 36, x_label, "middle")
    return Chart(canvas.svg(bottom + 44))


def raster(
    values: Any,
    *,
    title: str = "",
    label: str = "",
    log: bool = False,
    aspect: float = 1.0,
    colours: Sequence[str] = RAMP,
) -> Chart:
    """A grid as a picture with a colour legend. The first row is at the top, and NaN is blank.

    Args:
        label: The legend's quantity and unit.
        log: Colour by the logarithm, over at most six powers of ten; less takes the first colour.
        aspect: A cell's width ÷ its height on the ground.
    """
    values = np.asarray(values)
    stride = math.ceil(max(values.shape) / MAX_PIXELS)
    values = values[::stride, ::stride].astype(float)
    known = np.isfinite(values)
    if log:
        largest = values[known & (values > 0)].max(initial=0) or 1.0
        smallest = max(values[known & (values > 0)].min(initial=largest), largest / 1e6)
        values = np.log10(np.maximum(values, smallest))
    scale = Axis(_extremes(values), 0.0, 1.0, zero=False)
    pixels = np.dstack([ramp(colours, scale(values)), known.astype(np.uint8) * 255])
    canvas, shape = Canvas(title), aspect * values.shape[1] / values.shape[0]
    height = min(WIDTH / shape, 420.0)
    box = {"x": (WIDTH - height * shape) / 2, "y": canvas.top, "width": height * shape}
    stretched = {"preserveAspectRatio": "none", "style": "image-rendering:pixelated"}
    canvas.add("rect", height=height, fill="#f1f3f5", **box)
    canvas.add("image", href=picture_url(pixels), height=height, **box, **stretched)
    y, key = canvas.top + height + 12, picture_url(ramp(colours, np.linspace(0, 1, 128)[None]))
    canvas.add("image", href=key, x=60, y=y, width=WIDTH - 120, height=10, **stretched)
    whole = [tick for tick in scale.ticks if tick == round(tick)]
    for tick in whole if log and len(whole) > 1 else scale.ticks:
        text = f"{float(f'{10**tick:.3g}'):,.10g}" if log else scale.label(tick)
        canvas.text(60 + scale(tick) * (WIDTH - 120), y + 25, text, "middle")
    canvas.text(WIDTH / 2, y + 44, label, "middle")
    return Chart(canvas.svg(y + 52))


def _colours(count: int) -> list[str]:
    return [COLOURS[index % len(COLOURS)] for index in range(count)]


def _extremes(values: np.ndarray) -> list[float]:
    known = values[np.isfinite(values)]
    return [known.min(), known.max()] if known.size else []


def _label_room(labels: list[str]) -> float:
    return min(max(map(text_width, labels), default=0) + 10, 215.0)


def _thinned(places: np.ndarray) -> np.ndarray:
    """Without the points that lie within half a pixel of the one before."""
    if len(places) <= MAX_POINTS:
        return places
    moved = (np.diff(np.rint(places * 2), axis=0) != 0).any(axis=1)
    return places[np.append(True, moved)]


def _path(places: np.ndarray) -> str:
    commands, command = [], "M"
    for x, y in places.tolist():
        if math.isfinite(x + y):
            commands.append(f"{command}{x:.1f} {y:.1f}")
        command = "L" if math.isfinite(x + y) else "M"
    return "".join(commands)
