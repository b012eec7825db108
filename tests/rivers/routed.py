"""Route a DEM in tiles, in this process, and put the tiles together again."""

import tempfile
from contextlib import contextmanager
from types import SimpleNamespace

import numpy as np
import pytest

from hydrodask.config.terrain import Terrain
from hydrodask.engine.store.cache import Store
from hydrodask.engine.store.folder import Folder
from hydrodask.engine.store.rasters import StoredRaster
from hydrodask.methods.rivers.inputs.routing import DerivedRivers, Routing
from hydrodask.methods.rivers.network.derive import derive_network
from hydrodask.methods.rivers.network.routing import tiles
from tests.cases import Reach


class Backwards:
    """Runs tasks last to first, as no result may depend on their order."""

    def build(self, entry, label, tasks):
        for name in reversed(entry.pending(tasks)):
            entry.mark_done(name, tasks[name]())
        return entry.task_results(tasks)


@contextmanager
def stored(dem, grid):
    """Yield a workspace, and the DEM in its store."""
    with tempfile.TemporaryDirectory() as folder:
        warnings = []
        work = SimpleNamespace(store=Store(Folder(folder)), runner=Backwards(), warnings=warnings)
        work.warn = lambda *messages: warnings.extend(messages)
        terrain = StoredRaster.at(work.store.entry("terrain") / "elevation_m", grid, "f4", np.nan)
        terrain.finish(terrain.write(grid.window, dem.astype("f4")))
        yield work, terrain


def derived(dem, grid, min_km2, side=tiles.SIDE, runner=None):
    """Return the reaches with their cells, the levelled DEM, and the warnings."""
    with stored(dem, grid) as (work, terrain), pytest.MonkeyPatch.context() as patch:
        patch.setattr(tiles, "SIDE", side)
        work.runner = runner or work.runner
        rivers = DerivedRivers(Routing("dem", grid, None), min_km2, 0)
        reaches, levelled = derive_network(work, Terrain(dem="dem.tif"), rivers, terrain, [])
        paths = reaches.reach_paths().sort_values("reach_id", ignore_index=True)
        return paths, levelled.read(grid.window), work.warnings


def on_flow_paths(case, min_km2):
    """Return the reaches that are derived from a case's DEM, and the levelled DEM."""
    paths, levelled, _ = derived(case.dem, case.grid, min_km2)
    columns = paths[["reach_id", "next_id", "area_km2", "cells"]].itertuples(index=False)
    return [Reach(*reach) for reach in columns], levelled
