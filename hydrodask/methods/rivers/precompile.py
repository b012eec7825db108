"""Compile the search in a second process, while the first run of all prepares its inputs.

The search is half of all that a run compiles, and one process compiles on one core only.
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numba
import numpy as np
from dask.system import CPU_COUNT

from hydrodask.config.loading import load_study
from hydrodask.config.study import Study
from hydrodask.core.grid import LONLAT, Grid
from hydrodask.core.jit import cache_folder
from hydrodask.engine.cluster.connect import ClusterOptions
from hydrodask.engine.store.folder import Folder
from hydrodask.engine.store.rasters import StoredRaster
from hydrodask.methods.rivers.design.block import Block
from hydrodask.methods.rivers.design.models import design_model
from hydrodask.methods.rivers.design.tile_pool import RasterStack
from hydrodask.methods.rivers.kernels.paths import NO_NETWORK, Flows
from hydrodask.methods.rivers.kernels.records import FLOW, SITE

_under_way: set[str] = set()  # by design model


@contextmanager
def search_compiling(study: Study, cluster_options: ClusterOptions) -> Iterator[None]:
    """Have the study's search compiled meanwhile, if this machine is to run it for the first time.

    Nothing depends on that process: a worker compiles whatever it does not find in the cache.
    """
    name = study.costs.model
    used = cache_folder(type(design_model(study)).__module__) / "searched"
    elsewhere = cluster_options.scheduler or cluster_options.cluster
    needless = elsewhere or CPU_COUNT < 2 or name in _under_way or os.path.exists(used)
    if needless or not (process := _start_compiling(name, used.parent)):
        yield
        return
    _under_way.add(name)
    try:
        yield
    finally:
        _under_way.discard(name)
        process.kill()
        process.wait()
    with suppress(OSError):
        used.touch()


def _start_compiling(preset: str, cache: Path) -> subprocess.Popen | None:
    """Start the second process, unless it could leave no code in `cache`, or cannot be started."""
    if numba.config.DISABLE_JIT or not sys.executable:  # type: ignore[attr-defined]
        return None
    command = [sys.executable, "-P", "-m", __name__, preset]
    try:
        cache.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=cache).close()
        return subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    except OSError:
        return None


def search_no_sites(preset: str) -> None:
    """Call a preset's search with arguments of the usual types, and nothing in them."""
    model = design_model(load_study({"preset": preset}))
    tables = np.zeros((1, *model.table_axes.values()), "f4")
    flows = Flows(np.empty(0, FLOW), np.empty(0, int), tables)
    with tempfile.TemporaryDirectory(prefix="hydrodask-") as folder:
        terrain = StoredRaster.at(Folder(folder) / "terrain", Grid(LONLAT, 0, 1, 1, 1, 1, 1), "f4")
        terrain.array.finish([])
        block = Block(RasterStack(terrain), NO_NETWORK, np.empty(0, SITE))
    model.search(block, flows)


if __name__ == "__main__":
    search_no_sites(sys.argv[1])
