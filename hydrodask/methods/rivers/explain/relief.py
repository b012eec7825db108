"""A reservoir and a pipe on shaded relief."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgb
from matplotlib.patches import Patch

from hydrodask.config.study import Study
from hydrodask.core.grid import Window
from hydrodask.methods.rivers.design.base import Trial, layer_rules
from hydrodask.methods.rivers.explain.place import Place
from hydrodask.methods.rivers.kernels.records import Outcome
from hydrodask.methods.rivers.stages.prepare import Prepared
from hydrodask.viz.charts import number
from hydrodask.viz.images import hillshade

DAM, PIPE, WATER, WALL, EXCLUDED = "#1668a8", "#d9730d", "#4aa3df", "#4a4f57", "#3f9b4f"
GROUND, EARTH, MUTED = "#d8cfbf", "#7a6a4f", "#6b7280"
UPPER_WATER = "#35c4c0"
LEAST_SPAN_M = 4000
MAX_PIXELS = 1200


def draw_map(
    axes: Axes,
    study: Study,
    prepared: Prepared,
    place: Place,
    dam: Trial | None,
    diversion: Trial | None,
) -> None:
    """Draw the dam and the diversion on shaded relief, in kilometres from the place."""
    raster_stack, row, col = prepared.raster_stack, int(place.node["row"]), int(place.node["col"])
    ground = raster_stack.elevation_m.grid.cell_sizes()
    cell_m = np.array([ground.height_m[row], ground.width_m[row]])

    def km(cells: np.ndarray) -> np.ndarray:
        return ((cells - (row, col)) * cell_m * (-1e-3, 1e-3))[:, ::-1]

    runs = dam.runs if dam and dam.runs is not None else np.empty((0, 3), int)
    pipe, upper = np.array([[row, col]]), runs[:0]
    if diversion and diversion.whole and diversion.runs is not None and diversion.wall:
        upper = diversion.runs[: diversion.design["reservoir_runs"]]
    if diversion:
        intake = place.network.nodes[diversion.design["intake"]]
        pipe = np.array([[row, col], [intake["row"], intake["col"]]])
    # A long pipe that cannot be built must not dwarf a reservoir that can.
    if _feasible(dam) and not _feasible(diversion):
        framed, upper = pipe[:1], upper[:0]
    else:
        framed = np.concatenate([pipe, upper[:, :2], upper[:, ::2]])
    window = _around(np.concatenate([runs[:, :2], runs[:, ::2], framed]), cell_m)
    step = -(-max(window.shape) // MAX_PIXELS)
    pixels = _shaded(raster_stack.elevation_m.read(window)[::step, ::step], cell_m * step)

    keys = []
    if raster_stack.exclusion:
        excluded = layer_rules(study).excludes[raster_stack.exclusion.read(window)]
        if excluded.any():
            _tint(pixels, excluded[::step, ::step], EXCLUDED, 0.35)
            keys.append(Patch(color=EXCLUDED, alpha=0.45, label="excluded"))
    for cells, colour in ((runs, WATER), (upper, UPPER_WATER)):
        wet = np.zeros(window.shape, bool)
        for run_row, first, last in cells - (window.top, window.left, window.left):
            wet[run_row, first : last + 1] = True
        _tint(pixels, wet[::step, ::step], colour, 0.9)
    if len(upper):
        keys.append(Patch(color=UPPER_WATER, label="the diversion's reservoir"))
    (west, north), (east, south) = km(np.reshape(window, (2, 2)) - 0.5)
    axes.imshow(pixels, extent=(west, east, south, north))

    rivers = [km(place.network.cells[r["first"] : r["stop"]]) for r in place.network.reaches]
    axes.add_collection(LineCollection(rivers, colors=DAM, linewidths=0.7), autolim=False)
    if dam and dam.wall:
        steps = [-dam.wall.before - 0.5, dam.wall.after + 0.5]
        ends = np.add((row, col), np.outer(steps, dam.wall.step))
        axes.plot(*km(ends).T, color="black", lw=3, solid_capstyle="butt", label="wall", zorder=4)
        label = "reservoir" if dam.whole else "water, until a rule stopped it"
        keys.append(Patch(color=WATER, label=label))
    if diversion:
        line, label = (
            ("-o", "waterway") if _feasible(diversion) else ("--o", "waterway, not feasible")
        )
        axes.plot(*km(pipe).T, line, color=PIPE, lw=1.8, ms=5, label=label)
    axes.plot(0, 0, "o", ms=13, mfc="none", mec="#c23b32", mew=1.3)
    if handles := [*keys, *axes.get_legend_handles_labels()[0]]:
        axes.legend(handles=handles, frameon=True, framealpha=0.85, edgecolor="none", loc="best")
    axes.set(xlim=(west, east), ylim=(south, north), xlabel="km east", ylabel="km north")
    axes.set_title(_title(dam))


def _feasible(trial: Trial | None) -> bool:
    return trial is not None and trial.outcome == Outcome.FEASIBLE


def _title(dam: Trial | None) -> str:
    if not (dam and dam.whole):
        return "The surroundings"
    volume, area = number(dam.design["volume_m3"] / 1e6), number(dam.design["flooded_km2"])
    return f"A reservoir of {volume} million m³ on {area} km²"


def _around(cells: np.ndarray, cell_m: np.ndarray) -> Window:
    """A window that holds the cells with a margin, and is a little wider than high."""
    low, high = cells.min(axis=0), cells.max(axis=0)
    shape = np.array([1, 1.2])
    span_m = max(1.25 * ((high - low + 1) * cell_m / shape).max(), LEAST_SPAN_M) * shape
    middle, half = (low + high) // 2, (span_m / cell_m / 2).astype(int) + 2
    return Window(*(middle - half).tolist(), *(middle + half + 1).tolist())


def _shaded(elevation_m: np.ndarray, cell_m: np.ndarray) -> np.ndarray:
    """Return the relief as red, green and blue, from 0 to 1. Nodata is white."""
    shade = 0.45 + 0.55 * hillshade(elevation_m, cell_m[1], cell_m[0])
    return np.where(np.isnan(elevation_m)[..., None], 1, shade[..., None] * (1, 0.98, 0.94))


def _tint(pixels: np.ndarray, where: np.ndarray, colour: str, strength: float) -> None:
    pixels[where] += strength * (np.array(to_rgb(colour)) - pixels[where])


def note(axes: Axes, text: str) -> None:
    """Say why a panel is empty."""
    axes.text(0.5, 0.5, text, ha="center", color=MUTED, transform=axes.transAxes)
    axes.set(xticks=[], yticks=[])
