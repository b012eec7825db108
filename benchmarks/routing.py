"""Rivers from a bare DEM: beside other programs, and at any size.

    python -m benchmarks.routing peers FOLDER
    python -m benchmarks.routing large SCRATCH [--cells 1e9]

peers   FOLDER holds study.toml, its dem.tif, and gauges.csv with `lon`, `lat` and
        `drainage_area_km2`. TopoToolbox is timed if it is installed.
large   A synthetic DEM of one river basin, and one a tenth as large, from the file to the plants.
        The smaller is also killed midway. Allow 12 bytes a cell in SCRATCH; all is deleted.

Times are processor times, of this process and its workers together.
"""

import argparse
import os
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pyflwdir
import rasterio
from scipy import ndimage

import hydrodask
from benchmarks.measure import peak_mb, show, worker_peak_mb
from hydrodask.config.loading import load_study
from hydrodask.core.console import console
from hydrodask.core.grid import LONLAT, Grid
from hydrodask.engine.cluster.connect import ClusterOptions
from hydrodask.engine.cluster.local import local_client
from hydrodask.engine.terrain import store_terrain
from hydrodask.engine.workspace import open_workspace
from hydrodask.io.raster.dem import open_dem
from hydrodask.methods.rivers.inputs.routing import Routing
from hydrodask.methods.rivers.network.derive import open_passes, route
from hydrodask.methods.rivers.network.drainage import drain
from hydrodask.methods.rivers.network.routing.channels import trace_segments
from hydrodask.methods.rivers.network.tiled_drainage import with_areas

GAUGE_CELLS = 8  # a gauge takes the cell within this many whose area fits it best
BLOCK = 1024


def processor_seconds(client):
    """Of this process and of the workers, each counted once."""
    workers = client.run(lambda: (os.getpid(), time.process_time())).values()
    return sum((dict(workers) | {os.getpid(): time.process_time()}).values())


def timed(client, action, *arguments, **options):
    start = processor_seconds(client)
    action(*arguments, **options)
    return processor_seconds(client) - start


def seconds_beside_peers(study_file, client, scratch, repeats):
    """The least time of each program. They take turns, and the first turn warms them up."""
    study = load_study(study_file, None)
    dem, path = open_dem(study.terrain.dem), study.terrain.dem.path
    elevation_m = dem.read(dem.grid.window)
    peers = {"pyflwdir": lambda: pyflwdir.from_dem(elevation_m, nodata=np.nan).upstream_area()}
    with suppress(ImportError):
        import topotoolbox

        grid = topotoolbox.read_tif(path)
        peers["TopoToolbox"] = lambda: topotoolbox.FlowObject(grid).flow_accumulation()

    def fill_direct_and_accumulate(work, terrain):
        passes = open_passes(work, terrain, None)
        trace_segments(
            passes, route(passes, terrain, None, path)[0], study.terrain.min_drainage_km2
        )

    turns = []
    for turn in range(repeats + 1):
        seconds = {name: timed(client, peer) for name, peer in peers.items()}
        with open_workspace(study, scratch / str(turn), ClusterOptions(scheduler=client)) as work:
            terrain = store_terrain(work, dem, "dem")
            seconds["routing"] = timed(client, fill_direct_and_accumulate, work, terrain)
        output = scratch / f"prepared{turn}"
        seconds["prepare"] = timed(
            client, hydrodask.prepare, study_file, output=output, scheduler=client
        )
        turns.append(seconds)
    return pd.DataFrame(turns[1:]).min()


def area_errors(study_file, gauges, client, scratch):
    """By how much the areas at the gauges are out, by pyflwdir's directions and by ours."""
    study = load_study(study_file, None)
    with open_workspace(study, scratch / "areas", ClusterOptions(scheduler=client)) as work:
        terrain = store_terrain(work, open_dem(study.terrain.dem), "dem")
        passes, grid = open_passes(work, terrain, None), terrain.grid
        drainages = {
            "pyflwdir": drain(terrain, Routing("dem", grid, None)),
            "hydrodask": with_areas(passes, terrain, route(passes, terrain, None, "dem")[0]),
        }
        places = np.transpose(grid.cells_at(gauges["lon"], gauges["lat"], LONLAT)).tolist()
        return pd.DataFrame(
            {
                name: np.abs(
                    one.area_km2[one.around(*place, GAUGE_CELLS, GAUGE_CELLS)] / km2 - 1
                ).min()
                for name, one in drainages.items()
            }
            for place, km2 in zip(places, gauges["drainage_area_km2"], strict=True)
        )


def peers(folder, client, repeats=3):
    with tempfile.TemporaryDirectory() as scratch:
        seconds = seconds_beside_peers(folder / "study.toml", client, Path(scratch), repeats)
        gauges = pd.read_csv(folder / "gauges.csv")
        errors = area_errors(folder / "study.toml", gauges, client, Path(scratch))
    for name, spent in seconds.items():
        show(name, f"{spent:.2f} s", f"pyflwdir takes {seconds['pyflwdir'] / spent:.1f} × that")
    for name, error in errors.items():
        within = ", ".join(
            f"{(error <= share).sum()} within {share:.0%}" for share in (0.05, 0.1, 0.2)
        )
        show(f"median error of {len(error)} areas, {name}", f"{error.median():.2%}", within)
    return seconds, errors


def write_basin(folder, cells):
    """A square at 3″ in whole metres. One river drains it, through two orders of tributaries."""
    folder.mkdir()
    side = round(cells**0.5)
    grid = Grid(LONLAT, 0, side / 2400, 1 / 1200, 1 / 1200, side, side)
    noise = np.random.default_rng(0).normal(size=(BLOCK, BLOCK))
    rough_m = 150 * ndimage.gaussian_filter(noise, 3, mode="wrap") + 2 * noise
    layout = {"tiled": True, "blockxsize": 512, "blockysize": 512, "bigtiff": "if_safer"}
    with rasterio.open(
        folder / "dem.tif", "w", "GTiff", side, side, 1, LONLAT, grid.affine(), "int16", **layout
    ) as dem:
        for square in grid.window.squares(BLOCK):
            top, left, bottom, right = part = square.overlap(grid.window)
            row, col = np.ogrid[top:bottom, left:right]
            aside, across, beside = abs(col - side // 2), abs(row % 400 - 200), abs(col % 70 - 35)
            upland_m = np.minimum(20 * across, 3 * across + 15 * beside)
            height_m = 200 + 0.03 * (side - row) + np.minimum(20 * aside, 0.15 * aside + upland_m)
            height_m += rough_m[part.inside(square)]
            dem.write(height_m.astype("int16"), 1, window=((top, bottom), (left, right)))
    (folder / "study.toml").write_text('terrain.dem = "dem.tif"\ndischarge.runoff = 500\n')
    return folder / "study.toml"


def kill_midway(study_file, output):
    """Kill a run and its workers once it has found a tile's directions. Return its done markers."""
    command = ["run", study_file, "--output", output, "--workers", "1"]
    with subprocess.Popen(
        [sys.executable, "-m", "hydrodask", *command],
        start_new_session=True,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    ) as process:
        while not any(output.glob("store/routing-*/distances")):
            assert process.poll() is None, "the run ended before it could be killed"
            time.sleep(0.05)
        os.killpg(process.pid, signal.SIGKILL)
    return len(list(output.glob("store/routing-*/receipts/*.json")))


def large(scratch, cells, client):
    seconds = {}
    with tempfile.TemporaryDirectory(dir=scratch) as temporary:
        folder = Path(temporary)
        hydrodask.run(write_basin(folder / "to_warm_up", min(cells, 2e6)), scheduler=client)
        for name, size in (("small", cells / 10), ("large", cells)):
            study_file = write_basin(folder / name, size)
            seconds[name] = timed(client, hydrodask.run, study_file, scheduler=client)
            results = hydrodask.open_results(folder / name / "results")
            counts = f"{len(results.sites):,} sites, {len(results.plants):,} plants"
            show(f"{size:,.0f} cells", f"{seconds[name]:.1f} s", counts)
            show("  largest catchment", f"{results.sites['drainage_km2'].max():,.0f} km²")
            show("  wall time of the stages", "", str(results.summary["seconds"]))
            memory = f"{worker_peak_mb(client):,.0f} MB", f"the client: {peak_mb():,.0f} MB"
            show("  peak memory of a worker", *memory)
        show("time for ten times the cells", f"{seconds['large'] / seconds['small']:.1f} ×")

        study_file, output = folder / "small/study.toml", folder / "killed"
        finished = kill_midway(study_file, output)
        resumed = timed(client, hydrodask.run, study_file, output=output, scheduler=client)
        plants = (hydrodask.open_results(one).plants for one in (output, folder / "small/results"))
        pd.testing.assert_frame_equal(*plants, check_exact=True)
        show(f"resumed after {finished} routing tasks", f"{resumed:.1f} s", "the same plants")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("job", choices=["peers", "large"])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--cells", type=float, default=1e9)
    parser.add_argument("--workers", type=int, default=1)
    arguments = parser.parse_args()
    console.quiet = True
    with local_client(arguments.workers) as connected:
        if arguments.job == "peers":
            peers(arguments.folder, connected)
        else:
            large(arguments.folder, arguments.cells, connected)
