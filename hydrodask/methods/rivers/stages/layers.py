"""Bring the layers that footprints are measured on into the store, on the DEM's grid."""

from functools import partial
from typing import Any, Protocol

import numpy as np

from hydrodask.config.study import Study
from hydrodask.core.grid import Grid, Window
from hydrodask.engine.store.rasters import StoredRaster
from hydrodask.engine.workspace import Workspace
from hydrodask.io.layers.load_layers import Exclusions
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
            stored.finish([tile for tiles, _ in task_results.values() for tile in tiles])
            entry.finish(present=sorted({key for _, keys in task_results.values() for key in keys}))
        if isinstance(layer, Exclusions):
            work.warn(*_absent_areas(study, entry.manifest["present"]))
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


def _resample_patch(
    layer: CellLayer, stored: StoredRaster, patch: Window
) -> tuple[list[tuple[int, int]], list[str]]:
    """Store a patch. Return its tiles, and the keys of the exclusions and inclusions in it."""
    if isinstance(layer, Exclusions):
        values, present = layer.with_presence(stored.grid, patch)
    else:
        values, present = layer.on(stored.grid, patch), []
    return stored.write(patch, values), present


def _absent_areas(study: Study, present: list[str]) -> list[str]:
    return [
        f"{kind}.{number} ({area.label}) covers no cell of the DEM, and so {verb} nothing: "
        "check its region, its CRS and any filter."
        for kind, verb in (("exclusions", "excludes"), ("inclusions", "lifts"))
        for number, area in enumerate(getattr(study, kind))
        if f"{kind}.{number}" not in present
    ]
