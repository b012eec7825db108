"""One block's terrain and sites, handed to kernels as they ask for tiles and room."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from hydrodask.methods.rivers.design.tile_pool import RasterStack, TilePool
from hydrodask.methods.rivers.kernels.paths import BlockNetwork
from hydrodask.methods.rivers.kernels.records import SITE, Outcome

RUNS_PER_SITE = 128  # a first guess


def site_records(sites: pd.DataFrame | pa.Table) -> np.ndarray:
    """Convert a table of sites to the SITE records that kernels take."""
    records = np.empty(len(sites), SITE)
    for field in SITE.names or ():
        records[field] = sites[field].to_numpy()
    return records


class Block:
    """With `remember`, a model may keep its floods in `memory` for the next search."""

    def __init__(
        self, rasters: RasterStack, network: BlockNetwork, sites: np.ndarray, remember: bool = False
    ) -> None:
        self.pool, self.cell_sizes = TilePool(rasters), rasters.elevation_m.grid.cell_sizes()
        self.network, self.sites, self.remember = network, sites, remember
        self.memory: dict[Any, Any] = {}
        self.runs = self.new_runs()

    def new_runs(self) -> np.ndarray:
        """Allocate room for footprints: row, first column and last column."""
        return np.empty((RUNS_PER_SITE * (len(self.sites) + 1), 3), np.int32)

    def complete(self, call: Callable[[], int], position: Callable[[], Any] = int) -> Outcome:
        """Call a kernel until it lacks nothing. It must read `pool.tiles` and `runs` each time.

        Tiles that were loaded while `position()` stayed the same are not dropped to make room.
        """
        while (outcome := Outcome(call())) < 0:
            if outcome == Outcome.NEEDS_TILE:
                self.pool.load_wanted(site=(call, position()))
            else:
                self.runs = np.concatenate([self.runs, self.runs])
        return outcome
