"""Bring the layers that footprints are measured on into the store, on the DEM's grid."""

from functools import partial
from typing import Any, Protocol

import numpy as np

from hydrodask.config.study import Study
from hydrodask.core.grid import Grid, Window
from hydrodask.engine.store.rasters import StoredRaster
from hydrodask.engine.workspace import Workspace
from hydrodask.methods.rivers.design.tile_pool import RasterStack
from hydrodask.methods.rivers.inputs.load_inputs import Inputs


class CellLayer(Protocol):
    def on(self, grid: Grid, window: Window) -> np.ndarray: ...


def store_layers(
    work: Workspace, study: Study, inputs: Inputs, terrain: StoredRaster
) -> RasterStack:
    def store(name: str, layer: CellLayer | None, dtype: str, settings: Any) -> StoredRaster | None:
        if layer is None:
            return None
        entry = work.store.entry(
            name, terrain=terrain.entry, files=inputs.identities[name], settings=settings
        )
        stored = StoredRaster.at(entry / name, terrain.grid, dtype)
        if not entry.done:
            tasks = {
                patch.name: partial(_resample_patch, layer, stored, patch)
                for patch in terrain.patches()
            }
            task_results = work.runner.build(entry, f"read {name.replace('_', ' ')}", tasks)
            stored.finish([tile for tiles in task_results.values() for tile in tiles])
            entry.finish()
        if not stored.array.written().any():
            work.warn(
                f"The layer '{name}' has nothing on the DEM: check its region and any filter."
            )
        return stored

    layers = inputs.layers
    return RasterStack(
        terrain,
        store("population", layers.population, "f4", study.layers.population),
        store("land_cover", layers.land_cover, "u1", study.layers.land_cover),
        store("exclusions", layers.exclusions, "u1", [study.exclusions, study.inclusions]),
    )


def _resample_patch(layer: CellLayer, stored: StoredRaster, patch: Window) -> list[tuple[int, int]]:
    return stored.write(patch, layer.on(stored.grid, patch))
