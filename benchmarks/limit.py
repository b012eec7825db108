"""Each stage beside merely reading its input: python -m benchmarks.limit STUDY

It runs on copies of the study, with made-up discharge shaped like GRADES: 38 years of days for
each reach, in uncompressed netCDF. One worker does the stages, and this process the reading.
"""

import argparse
import os
import tempfile
import time
from collections import Counter
from pathlib import Path
from unittest import mock

import netCDF4
import numpy as np
import pyogrio
import rasterio

import hydrodask
from benchmarks.measure import folder_gb, show, worker_peak_mb
from benchmarks.world import World
from hydrodask.core.console import console
from hydrodask.engine.cluster.local import local_client
from hydrodask.engine.cluster.runner import Runner
from hydrodask.engine.store import codec
from hydrodask.engine.store.folder import Folder

DAYS = 13_880
VALUES_AT_ONCE = 2**24


def write_discharge(path, ids, days, by_time):
    random, sizes = np.random.default_rng(0), {"time": days, "rivid": len(ids)}
    season = np.exp(np.sin(np.arange(days) / 58.13)).astype("f4")
    with netCDF4.Dataset(path, "w") as file:
        for name, size in sizes.items():
            file.createDimension(name, size)
        file.createVariable("rivid", "i8", "rivid")[:] = ids
        file.createVariable("time", "i4", "time")[:] = np.arange(days)
        file["time"].units = "days since 1979-01-01"
        flow = file.createVariable("Q", "f4", ("time", "rivid")[:: 1 if by_time else -1])
        flow.units = "m3 s-1"
        for rows in _slabs(flow):
            noise = random.standard_exponential((rows.stop - rows.start, flow.shape[1]), "f4")
            flow[rows] = 5 * (1 + noise) * (season[rows, None] if by_time else season)


def _slabs(variable):
    step, count = VALUES_AT_ONCE // variable.shape[1], variable.shape[0]
    return [slice(start, min(start + step, count)) for start in range(0, count, step)]


def read_discharge(path):
    with netCDF4.Dataset(path) as file:
        file.set_auto_mask(False)
        for rows in _slabs(file["Q"]):
            file["Q"][rows]


def forget(path):
    """Drop a file from the system's cache, in which the real 160 GB would not fit."""
    with open(path, "rb") as file:
        os.fsync(file.fileno())
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def read_raster(path):
    with rasterio.open(path) as file:
        file.read(1)


def read_stored(path):
    codec.decode(path.read_bytes(), Folder(str(path.parent)), path.name)


def seconds_to(read, paths):
    start = time.perf_counter()
    for path in paths:
        read(path)
    return time.perf_counter() - start


def timed_run(function, path, settings, output, client):
    """What a command returns, and the seconds under each of its progress bars."""
    seconds, watch = Counter(), Runner._watch

    def timed_watch(runner, label, *rest):
        start = time.perf_counter()
        yield from watch(runner, label, *rest)
        seconds[label] += time.perf_counter() - start

    with mock.patch.object(Runner, "_watch", timed_watch):
        return function(path, settings=settings, output=output, scheduler=client), seconds


def measure(path, client, copies=7, days=DAYS):
    ratios = {}

    def compare(stage, spent, reading, remark=""):
        ratios[stage] = spent / reading
        show(stage, f"{spent / reading:.1f} ×", f"{spent:.2f} s against {reading:.2f} s{remark}")

    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        settings, store = World.of(path, copies).write(folder), folder / "out/store"
        hydrodask.run(path, output=folder / "to_warm_up", scheduler=client)
        results, bars = timed_run(hydrodask.run, path, settings, folder / "out", client)
        stages, lines = results.summary["seconds"], sorted(folder.glob("rivers/*.shp"))
        show("sites", f"{results.summary['sites']:,}", f"store {folder_gb(store):.2f} GB")

        compare("terrain", bars["read terrain"], seconds_to(read_raster, folder.glob("dem/*")))
        network = stages["prepare"] - bars["read terrain"]
        compare(
            "rivers, sites and the rest of prepare",
            network,
            seconds_to(pyogrio.read_dataframe, lines),
        )
        inputs = {
            "evaluate": ["terrain-*/elevation_m/c/*/*", "blocks-*/*.network"],
            "select": ["candidates-*/*.footprints", "candidates-*/*.leaving"],
            "summarise": [
                "candidates-*/*.footprints",
                "candidates-*/*.designs",
                "blocks-*/*.network",
            ],
        }
        for stage, patterns in inputs.items():
            files = [file for pattern in patterns for file in store.glob(pattern)]
            compare(stage, stages[stage], seconds_to(read_stored, files))

        ids = np.concatenate(
            [pyogrio.read_dataframe(f, read_geometry=False)["COMID"] for f in lines]
        )
        for order in ("time", "reach"):
            write_discharge(file := folder / "Q.nc", ids, days, by_time=order == "time")
            forget(file)
            from_disk, from_cache = (seconds_to(read_discharge, [file]) for _ in range(2))
            forget(file)
            modelled = settings | {"discharge": {"reaches": str(file)}}
            _, bars = timed_run(hydrodask.prepare, path, modelled, folder / "out", client)
            spent = sum(seconds for label, seconds in bars.items() if "discharge" in label)
            remark = f" ({from_cache:.2f} s if cached) for {file.stat().st_size / 1e9:.2f} GB"
            compare(f"discharge, stored by {order}", spent, from_disk, remark)
            show("  of which reducing it", f"{bars['reduce discharge']:.2f} s")
        show("the store, with the discharge twice", f"{folder_gb(store):.2f} GB")
        show("peak memory of the worker", f"{worker_peak_mb(client):.0f} MB")
    return ratios


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study")
    console.quiet = True
    with local_client(1) as one_worker:
        measure(parser.parse_args().study, one_worker)
