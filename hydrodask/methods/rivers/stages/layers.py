"""Bring the layers that footprints are measured on into the store, on the DEM's grid."""

from functools import partial
from typing import Any, Protocol

import numpy as np

from hydrodask.config.study import Study
from hydrodask.core.grid import Grid, Window
from hydrodask.engine.store.rasters import StoredRaster
from hydrodask.engine.workspace import Workspace
from hydrodask.methods.rivers.inputs.load_inputs import Inputs
from hydrodask.methods.rivers.stages.tile_pool import Landscape


class CellLayer(Protocol):
    def on(self, grid: Grid, window: Window) -> np.ndarray: ...


def store_layers(work: Workspace, study: Study, inputs: Inputs, terrain: StoredRaster) -> Landscape:
    def store(name: str, layer: CellLayer | None, dtype: str, settings: Any) -> StoredRaster | None:
        if layer is None:
            return None
        product = work.store.product(
            name, terrain=terrain.product, files=inputs.identities[name], settings=settings
        )
        stored = StoredRaster.at(product / name, terrain.grid, dtype)
        if not product.done:
            tasks = {
                patch.name: partial(_resample_patch, layer, stored, patch)
                for patch in terrain.patches()
            }
            receipts = work.runner.build(product, f"read {name.replace('_', ' ')}", tasks)
            stored.finish([tile for tiles in receipts.values() for tile in tiles])
            product.finish()
        if not stored.array.written().any():
            work.warn(
                f"The layer '{name}' has nothing on the DEM: check its region and any filter."
            )
        return stored

    layers = inputs.layers
    return Landscape(
        terrain,
        store("population", layers.population, "f4", study.layers.population),
        store("land_cover", layers.land_cover, "u1", study.layers.land_cover),
        store("exclusions", layers.exclusions, "u1", [study.exclusions, study.inclusions]),
    )


def _resample_patch(layer: CellLayer, stored: StoredRaster, patch: Window) -> list[tuple[int, int]]:
    return stored.write(patch, layer.on(stored.grid, patch))
