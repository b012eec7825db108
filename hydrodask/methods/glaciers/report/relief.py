"""Pictures of walls and lakes on the relief of the ice-free bed."""

import math
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
import shapely
from scipy.ndimage import map_coordinates

from hydrodask.core.grid import Window
from hydrodask.engine.workspace import Workspace
from hydrodask.methods.glaciers.stages.basin import Basin, in_cells
from hydrodask.methods.glaciers.stages.survey import Survey, surveyor
from hydrodask.viz.figure import INK, TOP, WIDTH, Chart, tooltip
from hydrodask.viz.images import elevation_tints, hillshade, jpeg_pixels, jpeg_url, ramp

MAX_PICTURES = 100
HEIGHT = 340
LEAST_SPAN_M = 1200  # from the picture's top to its bottom
LAND = ("#8fa07c", "#c2b794", "#d9cdb8", "#f1eee9")
WATER = ("#8fd0f0", "#0d4f8f")
WALL, ICE = "#c23b32", "#ffffff"


def draw_reliefs(work: Workspace, survey: Survey, table: pd.DataFrame) -> dict[str, dict[str, Any]]:
    """Draw the dams with the most energy, on the workers, which compute their basins again.

    Args:
        work: The open workspace.
        survey: The finished survey of the basins.
        table: One row for each glacier, with its storage and energy.

    Returns:
        The `view` of a `ReliefChart` for each glacier's id, from the most energy down.
    """
    dams = table[table["volume_m3"] > 0]
    shown = dams.sort_values(["energy_gwh", "volume_m3"], ascending=False)[:MAX_PICTURES]
    ids = {name: sorted(group) for name, group in shown.groupby("partition")["id"]}
    entry = work.store.entry("glacier-reliefs", basins=survey.entry, ids=ids)
    tasks = {name: partial(_draw_some, survey, name, ids[name]) for name in ids}
    drawn = work.runner.build(entry, "draw reservoirs", tasks)
    views = {name: view for part in drawn.values() for name, view in part.items()}
    return {name: views[name] for name in shown["id"]}


def _draw_some(survey: Survey, partition: str, ids: list[str]) -> dict[str, dict[str, Any]]:
    glaciers, views = survey.inventory.read(partition), {}
    with surveyor(survey, glaciers) as working:
        for name, outline in glaciers.set_index("id").geometry[ids].items():
            ground, _, basin, _ = working.basin(name, outline)
            views[name] = _view(basin, in_cells(outline, ground), ground.grid.cell_width)
    return views


def _view(basin: Basin, outline: shapely.Geometry, cell_m: float) -> dict[str, Any]:
    """Draw a basin's relief and lake, and place the wall and the glacier's edge in its pixels."""
    rows, cols = np.divmod(basin.lake, basin.window.shape[1])
    span = max(1.35 * np.ptp(rows), 1.35 * np.ptp(cols) * HEIGHT / WIDTH, LEAST_SPAN_M / cell_m)
    span = max(span, 1.6 * basin.wall["length_m"] / cell_m)
    scale = HEIGHT / span
    top = (rows.min() + rows.max() - span) / 2
    left = (cols.min() + cols.max() - WIDTH / scale) / 2
    at = np.meshgrid(
        top + np.arange(HEIGHT) / scale, left + np.arange(WIDTH) / scale, indexing="ij"
    )

    def sampled(values: np.ndarray, order: int = 1) -> np.ndarray:
        return map_coordinates(values, at, np.float32, order, cval=np.nan)

    light = sampled(hillshade(basin.bed_m, cell_m, cell_m))
    bed_m, crest_m = sampled(basin.bed_m), basin.wall["crest_m"]
    pixels = elevation_tints(LAND, bed_m) * (0.42 + 0.62 * light)[..., None]
    step_m = _round_up((np.nanmax(bed_m) - np.nanmin(bed_m)) / 5) / 2
    level = np.nan_to_num(bed_m // step_m)
    pixels[1:, 1:][(level[1:, 1:] != level[:-1, 1:]) | (level[1:, 1:] != level[1:, :-1])] *= 0.8
    row, col = divmod(basin.terminus, basin.window.shape[1])
    ahead = (at[1] - col) * math.sin(basin.azimuth) - (at[0] - row) * math.cos(basin.azimuth)
    wet = (sampled(basin.lake_cells().astype("f4")) > 0) & (bed_m < crest_m) & (ahead >= 0)
    pixels[wet] = ramp(WATER, (crest_m - bed_m[wet]) / basin.wall["height_m"])
    pixels[np.isnan(bed_m)] = 244

    east_m, north_m = basin.wall_ends()
    wall = (col + east_m / cell_m - left) * scale, (row - north_m / cell_m - top) * scale
    return {
        "picture": jpeg_url(pixels),
        "wall": np.transpose(wall).tolist(),
        "edge": _edge(outline, basin.window, (left, top), scale),
        "pixel_m": cell_m / scale,
        "contour_m": float(step_m),
    }


def _edge(
    outline: shapely.Geometry, window: Window, corner: tuple[float, float], scale: float
) -> list[list[list[float]]]:
    """Return the glacier's outline as lines in the picture's pixels."""
    origin = np.add(corner, (window.left, window.top))
    edge = shapely.transform(outline.boundary, lambda points: (points - origin) * scale)
    lines = shapely.get_parts(
        shapely.simplify(shapely.clip_by_rect(edge, 0, 0, WIDTH, HEIGHT), 0.6)
    )
    return [shapely.get_coordinates(line).round(1).tolist() for line in lines]


def _round_up(length_m: float) -> float:
    """Round a length up to 1, 2 or 5 times a power of ten, and to at least 1 m."""
    power = 10 ** math.floor(math.log10(max(length_m, 1)))
    return next(power * factor for factor in (1, 2, 5, 10) if power * factor >= length_m)


@dataclass(frozen=True, eq=False, repr=False)
class ReliefChart(Chart):
    """A wall, its lake and the glacier's edge on shaded relief, with a scale bar.

    Attributes:
        view: One of the values that `draw_reliefs` returns.
        captions: The lines of text below the picture.
    """

    view: dict[str, Any]
    captions: list[str]

    @cached_property
    def svg(self) -> str:
        """The text of an SVG file. It keeps the JPEG, as matplotlib's PNG is far larger."""
        figure = self.to_figure()
        figure.axes[0].images[0].remove()
        place = f'y="{TOP}" width="{WIDTH}" height="{HEIGHT}"'
        return self._to_svg(figure, f'<image href="{self.view["picture"]}" {place}/>')

    def _box(self) -> tuple[float, float, float, float]:
        return 0, 0, HEIGHT, 18 * len(self.captions) + 8

    def _plot(self, axes: Any) -> list[Any]:
        view = self.view
        axes.imshow(jpeg_pixels(view["picture"]), extent=(0, WIDTH, HEIGHT, 0))
        axes.set(autoscale_on=False)
        axes.set_axis_off()
        for line in view["edge"]:
            axes.plot(*np.reshape(line, (-1, 2)).T, color=ICE, gid=tooltip("Today's glacier"))
        for colour, width in ((ICE, 7), (WALL, 4)):
            axes.plot(*np.transpose(view["wall"]), color=colour, lw=width, solid_capstyle="round")
        bar_m = _round_up(view["pixel_m"] * WIDTH * 0.12)
        bar_end, y = 12 + bar_m / view["pixel_m"], HEIGHT - 16
        axes.plot([12, bar_end], [y, y], color=INK, lw=3, solid_capstyle="butt")
        style = {"va": "center_baseline", "color": INK, "bbox": {"fc": ICE, "alpha": 0.85, "lw": 0}}
        axes.text(bar_end + 10, y, f"{bar_m:,.0f} m", **style)
        axes.text(WIDTH - 12, y, f"contours every {view['contour_m']:g} m", ha="right", **style)
        for number, caption in enumerate(self.captions, 1):
            axes.text(0, HEIGHT + 18 * number, caption)
        return []
