"""Lakes and listed dams. A plant that touches one may count a head that is in use already."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import shapely
from rasterio.features import rasterize

from hydrodask.config.study import Study
from hydrodask.core.bbox import in_bbox
from hydrodask.core.constants import TILE, TILE_BITS
from hydrodask.core.errors import InputError
from hydrodask.core.grid import Grid, Window
from hydrodask.core.ragged import offsets, spans
from hydrodask.engine.store.rasters import StoredRaster
from hydrodask.engine.workspace import Workspace
from hydrodask.io.files import identify
from hydrodask.io.layers.areas import Areas, open_areas
from hydrodask.io.vector.vectors import buffered, on_grid, widened
from hydrodask.methods.rivers.design.flags import NEAR_DAM, NEAR_DAM_KM, ON_LEVEL_WATER
from hydrodask.methods.rivers.inputs.dams import read_dams
from hydrodask.methods.rivers.inputs.load_inputs import Inputs
from hydrodask.methods.rivers.stages.lakes import store_lakes


@dataclass(frozen=True)
class Landmarks:
    lakes: StoredRaster
    near_dams: StoredRaster | None

    @property
    def entries(self) -> list[str]:
        return [raster.entry for raster in (self.lakes, self.near_dams) if raster]

    def touched(self, runs: np.ndarray, run_count: np.ndarray) -> np.ndarray:
        """Return for each footprint the sum of `ON_LEVEL_WATER` and `NEAR_DAM`, if they apply."""
        found, stops = np.zeros(len(run_count), np.uint8), offsets(run_count)[1:]
        for bit, raster in ((ON_LEVEL_WATER, self.lakes), (NEAR_DAM, self.near_dams)):
            if raster and len(runs):
                found[np.searchsorted(stops, _touching(raster, runs), "right")] |= bit
        return found


def _touching(raster: StoredRaster, runs: np.ndarray) -> np.ndarray:
    """List the runs (row, first and last column) that hold a cell which is not zero."""
    rows, firsts, lasts = np.ascontiguousarray(runs.T)
    down, across = rows >> TILE_BITS, firsts >> TILE_BITS
    crossed, more = np.zeros_like(raster.array.written()), (lasts >> TILE_BITS) - across
    crossed[down, across] = True
    long = np.flatnonzero(more)
    crossed[np.repeat(down[long], more[long]), spans(across[long] + 1, more[long])] = True
    # Cells are numbered row after row, and one beyond them all stands last.
    width = np.int64(raster.grid.cols)
    marked = [np.array([raster.grid.rows * width])]
    for tile_row, tile_col in np.argwhere(crossed & raster.array.written()).tolist():
        row, col = np.divmod(np.flatnonzero(raster.array.read((tile_row, tile_col)) > 0), TILE)
        marked.append((tile_row * TILE + row) * width + tile_col * TILE + col)
    cells, row_starts = np.sort(np.concatenate(marked), kind="stable"), rows * width
    return np.flatnonzero(cells[np.searchsorted(cells, row_starts + firsts)] <= row_starts + lasts)


def store_landmarks(
    work: Workspace, study: Study, inputs: Inputs, terrain: StoredRaster, lake_widths: bool
) -> Landmarks:
    lakes = store_lakes(work, terrain, study.method.min_lake_km2, lake_widths)
    existing = [area for area in study.exclusions if area.existing]
    places, files = _listed_dams(work, study)
    if not (existing or len(places)):
        return Landmarks(lakes, None)
    entry = work.store.entry(
        "near_dams",
        terrain=terrain.entry,
        settings=[existing, study.retrofit and study.retrofit.dams],
        files=[inputs.identities.get("exclusions"), identify(files)],
    )
    stored = StoredRaster.at(entry / "near_dams", terrain.grid, "u1")
    if not entry.done:
        areas = [_around(open_areas(area, area.buffer_km)) for area in existing]
        tasks = {
            patch.name: partial(
                _store_patch, stored, patch, areas, _near(places, terrain.grid, patch)
            )
            for patch in terrain.patches()
        }
        written = work.runner.build(entry, "find existing dams", tasks).values()
        stored.finish([tile for tiles in written for tile in tiles])
        entry.finish()
    return Landmarks(lakes, stored)


def _listed_dams(work: Workspace, study: Study) -> tuple[np.ndarray, list[str]]:
    """Read the longitudes and latitudes of retrofit.dams. A run can do without a list."""
    places, files = [np.empty((0, 2))], []
    for source in study.retrofit.dams if study.retrofit else ():
        try:
            dams = read_dams(source)
        except InputError as error:
            work.warn(f"Plants near these dams are not flagged: {error}")
            continue
        places.append(dams.rows[["lon", "lat"]].to_numpy(float))
        files += dams.files
    return np.concatenate(places), files


def _around(areas: Areas) -> Areas:
    """Widen shapes by the distance that counts as near. A raster's cells stay as they are."""
    return replace(areas, buffer_km=NEAR_DAM_KM)


def _near(places: np.ndarray, grid: Grid, patch: Window) -> np.ndarray:
    box = widened(grid.lonlat_bounds(patch), NEAR_DAM_KM * 1e3)
    return places[in_bbox(places[:, 0], places[:, 1], box)]


def _store_patch(
    stored: StoredRaster, patch: Window, existing: list[Areas], places: np.ndarray
) -> list[tuple[int, int]]:
    grid, near = stored.grid, np.zeros(patch.shape, np.uint8)
    for areas in existing:
        near |= areas.cells(grid, patch)
    if len(places):
        circles = buffered(shapely.points(places), NEAR_DAM_KM * 1e3)
        if len(shapes := on_grid(circles, grid, grid.lonlat_bounds(patch))):
            rasterize(shapes, out=near, transform=grid.affine(patch))
    return stored.write(patch, near)
