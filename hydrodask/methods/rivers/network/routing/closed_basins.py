"""Name the large, deep hollows that filling makes spill, although real ones may not."""

import numpy as np
import pandas as pd

from hydrodask.core.errors import some
from hydrodask.core.grid import Grid, Window
from hydrodask.methods.rivers.network.routing import regions
from hydrodask.methods.rivers.network.routing.tiles import HALO, Arrays, Tiling, concatenated, grown

# A hollow is named if this much connected ground lies this far below its rim.
MIN_KM2, MIN_DEPTH_M = 5, 25
MOST_NAMED = 10


def measure_hollows(tiling: Tiling, tile: Window, depth_m: np.ndarray) -> Arrays:
    """Find the area and deepest cell of a tile's part of each hollow. `depth_m` has its halo."""
    window, deep = grown(tile, HALO), depth_m > MIN_DEPTH_M
    labels, count = regions.label(deep)
    cells = np.flatnonzero(deep)
    label, cell_depth_m = labels.ravel()[cells], depth_m.ravel()[cells]
    deepest_m, deepest = np.zeros(count + 1, "f4"), np.full(count + 1, depth_m.size)
    np.maximum.at(deepest_m, label, cell_depth_m)
    at_bottom = cell_depth_m == deepest_m[label]
    np.minimum.at(deepest, label[at_bottom], cells[at_bottom])
    return regions.contacts(tiling, tile, labels) | {
        "area_m2": regions.areas_m2(tiling, tile, labels, count, deep),
        "depth_m": deepest_m,
        "deepest": tiling.numbers(window, deepest),
    }


def closed_basin_warnings(grid: Grid, tiles: list[Arrays]) -> list[str]:
    columns = ("area_m2", "depth_m", "deepest")
    parts = pd.DataFrame(dict(zip(columns, concatenated(tiles, *columns), strict=True)))
    parts["region"] = regions.join(tiles)[0]
    parts["area_m2"] = parts.groupby("region")["area_m2"].transform("sum")
    basins = parts[parts["area_m2"] >= MIN_KM2 * 1e6]
    basins = basins.sort_values(list(columns), ascending=[False, False, True])
    if (basins := basins.drop_duplicates("region")).empty:
        return []
    lon, lat = grid.lonlat(*np.divmod(basins["deepest"].to_numpy(), grid.cols))
    named = (
        f"({x:.3f}, {y:.3f}), {area_m2 / 1e6:,.0f} km² and up to {depth_m:,.0f} m deep"
        for x, y, area_m2, depth_m in zip(
            lon, lat, basins["area_m2"], basins["depth_m"], strict=True
        )
    )
    return [
        f"{len(basins):,} closed basin(s) are filled until they spill, at (lon, lat) "
        f"{some(named, MOST_NAMED)}. Where no river leaves one, the flow below it is too high: "
        "give terrain.flow_directions or terrain.rivers that end there."
    ]
