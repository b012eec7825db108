"""Charts of named points: estimates against observations, and a map of their errors."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from hydrodask.viz.charts import COLOURS, colour_bar
from hydrodask.viz.figure import GRID, INK, MUTED, Chart, tooltip

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_TOOLTIPS = 200  # beyond this, the points are drawn together and have none


@dataclass(frozen=True, eq=False, repr=False)
class AgreementChart(Chart):
    """Estimates against observations, on logarithmic axes.

    Attributes:
        observed: Positive values.
        estimated: One for each; any too low for the axis stand on its edge.
        names: The name of each point.
        y_label: The text beside the y axis.
        tolerance: The share by which the band around the diagonal departs from it.
    """

    observed: Any
    estimated: Any
    names: Sequence[str]
    y_label: str = ""
    tolerance: float = 0.2

    def _box(self) -> tuple[float, float, float, float]:
        return 74, 22, 280, 44

    def _plot(self, axes: Axes) -> list[Any]:
        both = np.array([self.observed, self.estimated], float)
        shown = both[both > 0] if (both > 0).any() else np.ones(1)
        ends = 10.0 ** np.array([np.floor(np.log10(shown.min())), np.log10(shown.max()) // 1 + 1])
        band = np.outer([1 - self.tolerance, 1 + self.tolerance], ends)
        axes.fill_between(ends, band[0], band[1], color=GRID, lw=0)
        axes.plot(ends, ends, color=MUTED, lw=1)
        axes.text(0.03, 0.93, f"Band: within {self.tolerance:.0%}", transform=axes.transAxes)
        _points(axes, np.fmax(both, ends[0]).T, [COLOURS[0]] * len(self.names), self.names)
        axes.set(xscale="log", yscale="log", xlim=ends, ylim=ends, ylabel=self.y_label)
        axes.minorticks_off()
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter("{x:,.10g}")
        return []


@dataclass(frozen=True, eq=False, repr=False)
class PointMap(Chart):
    """Points coloured by a signed value, with a colour bar that `x_label` names.

    Attributes:
        lon: The longitude of each point.
        lat: Its latitude.
        values: Its value.
        names: Its name.
        limit: The value at either end of the colour bar.
        lines: Drawn under the points: lines × vertices × (lon, lat).
    """

    lon: Any
    lat: Any
    values: Any
    names: Sequence[str]
    limit: float
    lines: np.ndarray

    def _box(self) -> tuple[float, float, float, float]:
        return 0, 0, 258, 66

    def _plot(self, axes: Axes) -> list[Any]:
        from matplotlib.cm import ScalarMappable
        from matplotlib.colors import LinearSegmentedColormap, Normalize

        colours = LinearSegmentedColormap.from_list("", [COLOURS[1], "#ffffff", COLOURS[0]])
        scale = ScalarMappable(Normalize(-self.limit, self.limit), colours)
        points, values = np.array([self.lon, self.lat], float).T, np.asarray(self.values, float)
        lines = np.pad(self.lines, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan).reshape(-1, 2)
        west = points[:1, 0].sum() - 180  # so that no map is torn at the antimeridian
        for places in (points, lines):
            places[:, 0] = (places[:, 0] - west) % 360
        axes.plot(*lines.T, color="#b9c6d2", lw=0.6)
        names = [f"{name}: {value:+.0f}" for name, value in zip(self.names, values, strict=True)]
        _points(axes, points, scale.to_rgba(values), names)
        axes.set_aspect(1 / np.cos(np.radians(points[:, 1].sum() / max(len(points), 1))), "datalim")
        axes.set(xticks=[], yticks=[], frame_on=False)
        colour_bar(axes, scale, self._box()[2])
        return []


def _points(axes: Axes, points: np.ndarray, colours: Any, names: Sequence[str]) -> None:
    style: Any = {"edgecolors": INK, "linewidths": 0.5, "zorder": 3, "clip_on": False}
    if len(points) > MAX_TOOLTIPS:
        axes.scatter(points[:, 0], points[:, 1], 16, colours, **style)
        return
    for (x, y), colour, name in zip(points, colours, names, strict=True):
        axes.plot(x, y, "o", ms=7, mfc=colour, mec=INK, mew=0.5, clip_on=False, gid=tooltip(name))
