"""Pack catchments for the store, and count the other glaciers' termini inside them."""

from typing import Any

import numpy as np
import pandas as pd

from hydrodask.core.grid import LONLAT, Window, project
from hydrodask.methods.glaciers.stages.local_grid import DemTiles, place_on

COLUMNS = ("top", "left", "bottom", "right", "catchment")


def trimmed(cells: np.ndarray, window: Window) -> tuple[np.ndarray, Window]:
    """Crop a mask to the smallest window that holds its true cells."""
    rows, cols = (np.flatnonzero(cells.any(axis)).tolist() for axis in (1, 0))
    top, left = window.top + rows[0], window.left + cols[0]
    tight = Window(top, left, window.top + rows[-1] + 1, window.left + cols[-1] + 1)
    return cells[tight.inside(window)], tight


def packed(cells: np.ndarray, window: Window) -> dict[str, Any]:
    cells, tight = trimmed(cells, window)
    return dict(zip(COLUMNS, (*tight, np.packbits(cells).tobytes()), strict=True))


def termini_held(sites: pd.DataFrame, termini: pd.DataFrame, dem: DemTiles) -> np.ndarray:
    """Count the other termini in each catchment. `sites` has COLUMNS and the outline's centre."""
    counts, placed, ids = np.zeros(len(sites)), {}, termini["id"].to_numpy()
    for index, site in enumerate(sites.itertuples()):
        grid = dem.around(site.centre_lon, site.centre_lat).grid
        if grid not in placed:
            points = project(termini["lon"], termini["lat"], LONLAT, grid.crs)
            placed[grid] = np.rint(place_on(grid, *points))
        rows, cols = placed[grid]
        window = Window(*(int(getattr(site, edge)) for edge in COLUMNS[:4]))
        near = np.flatnonzero(window.holds(rows, cols))
        near = near[ids[near] != site.id]
        cells = np.unpackbits(np.frombuffer(site.catchment, np.uint8))
        at = (rows[near] - window.top) * window.shape[1] + cols[near] - window.left
        counts[index] = cells[at.astype(int)].sum()
    return counts
