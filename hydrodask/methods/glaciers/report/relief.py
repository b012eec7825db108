"""Pictures of walls and lakes on the relief of the ice-free bed."""

import math
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import shapely
from scipy.ndimage import map_coordinates

from hydrodask.core.grid import Window
from hydrodask.engine.workspace import Workspace
from hydrodask.methods.glaciers.stages.basin import Basin, in_cells
from hydrodask.methods.glaciers.stages.survey import Survey, surveyor
from hydrodask.viz.canvas import INK, WIDTH, Axis, Canvas, picture_url, ramp

MAX_PICTURES = 100
HEIGHT = 340
LEAST_SPAN_M = 1200  # from the picture's top to its bottom
LAND = ("#8fa07c", "#c2b794", "#d9cdb8", "#f1eee9")
WATER = ("#8fd0f0", "#0d4f8f")
WALL, ICE = "#c23b32", "#ffffff"


def draw_reliefs(work: Workspace, survey: Survey, table: pd.DataFrame) -> dict[str, dict[str, Any]]:
    """By id, for the dams with the most energy. A worker finds their basins again."""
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
    """The picture, and in its pixels the wall and the glacier's edge."""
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

    south, east = np.gradient(basin.bed_m, cell_m)
    light = sampled((0.7 + 0.5 * (east + south)) / np.sqrt(1 + east**2 + south**2))  # from NW
    bed_m, crest_m = sampled(basin.bed_m), basin.wall["crest_m"]
    low_m, high_m = np.nanmin(bed_m), np.nanmax(bed_m)
    land = ramp(LAND, (bed_m - low_m) / max(high_m - low_m, 1))
    pixels = land * (0.42 + 0.62 * np.clip(np.nan_to_num(light, nan=0.7), 0, 1))[..., None]
    step_m = Axis([high_m - low_m], 0, 1).ticks[1] / 2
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
        "picture": picture_url(pixels.clip(0, 255).astype(np.uint8), photo=True),
        "wall": np.transpose(wall).tolist(),
        "edge": _edge(outline, basin.window, (left, top), scale),
        "pixel_m": cell_m / scale,
        "contour_m": float(step_m),
    }


def _edge(
    outline: shapely.Geometry, window: Window, corner: tuple[float, float], scale: float
) -> list[list[list[float]]]:
    origin = np.add(corner, (window.left, window.top))
    edge = shapely.transform(outline.boundary, lambda points: (points - origin) * scale)
    lines = shapely.get_parts(
        shapely.simplify(shapely.clip_by_rect(edge, 0, 0, WIDTH, HEIGHT), 0.6)
    )
    return [shapely.get_coordinates(line).round(1).tolist() for line in lines]


def relief_svg(view: dict[str, Any], title: str, captions: list[str]) -> str:
    canvas = Canvas(title)
    top = canvas.top - 6
    canvas.add("image", href=view["picture"], x=0, y=top, width=WIDTH, height=HEIGHT)

    def path(lines: list[list[list[float]]]) -> str:
        return "".join("M" + "L".join(f"{x:.1f} {y + top:.1f}" for x, y in line) for line in lines)

    canvas.add(
        "path", "Today's glacier", d=path(view["edge"]), fill="none", stroke=ICE, stroke_width=1.5
    )
    for colour, width in ((ICE, 7), (WALL, 4)):
        style = {"stroke": colour, "stroke_width": width, "stroke_linecap": "round"}
        canvas.add("path", "Wall", d=path([view["wall"]]), fill="none", **style)
    bar_m, bottom = Axis([view["pixel_m"] * WIDTH * 0.6], 0, 1).ticks[1], top + HEIGHT
    bar = bar_m / view["pixel_m"]
    label: dict[str, Any] = {"height": 20, "rx": 3, "fill": ICE, "opacity": "0.85"}
    canvas.add("rect", x=6, y=bottom - 26, width=bar + 66, **label)
    canvas.line(12.0, bottom - 16, 12 + bar, bottom - 16, INK, stroke_width=3)
    canvas.text(18 + bar, bottom - 11.5, f"{bar_m:,.0f} m", fill=INK)
    contours = f"contours every {view['contour_m']:g} m"
    canvas.add("rect", x=WIDTH - 156, y=bottom - 26, width=150, **label)
    canvas.text(WIDTH - 81, bottom - 11.5, contours, "middle", fill=INK)
    for line, caption in enumerate(captions, 1):
        canvas.text(0, bottom + 18 * line, caption, room=WIDTH + 60)
    return canvas.svg(bottom + 18 * len(captions) + 8)
