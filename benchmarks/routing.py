"""Rivers from a bare DEM: beside other programs, and at any size.

    python -m benchmarks.routing peers FOLDER
    python -m benchmarks.routing gauges FOLDER
    python -m benchmarks.routing mirrors STUDY
    python -m benchmarks.routing large SCRATCH [--cells 1e9]

peers   FOLDER holds study.toml. TopoToolbox is timed if it is installed.
gauges  FOLDER holds study.toml, and gauges.csv with `lon`, `lat` and `drainage_area_km2`.
mirrors The potential of a study on pyflwdir's directions, and on ours. pyflwdir breaks ties by rows
        and columns, so it is also given the DEM mirrored; `gauges` does likewise.
large   A synthetic DEM of one river basin, and one a tenth as large, from the file to the plants.
        The smaller is also killed midway. Allow 12 bytes a cell in SCRATCH; all is deleted.

Times are processor times, of this process and its workers together.
"""

import argparse
import itertools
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
from hydrodask.engine.cluster.local import local_client, threaded_client
from hydrodask.engine.terrain import store_terrain
from hydrodask.engine.workspace import open_workspace
from hydrodask.io.raster.dem import open_dem
from hydrodask.methods.rivers.network.drainage import with_areas
from hydrodask.methods.rivers.network.routing.channels import trace_segments
from hydrodask.methods.rivers.network.routing.route import open_passes, route

GAUGE_CELLS = 8  # a gauge takes the cell within this many whose area fits it best
BLOCK = 1024
RUNOFF = {"discharge.gauges": [], "discharge.runoff": 1000}
ESRI_CODES = np.array([[32, 64, 128], [16, 0, 1], [8, 4, 2]])
MIRRORS = {"pyflwdir": (), "north to south": (0,), "east to west": (1,), "both ways": (0, 1)}
FIGURES = ("sites", "theoretical_gwh", "feasible_gwh")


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
        min_km2 = study.terrain.min_drainage_km2
        trace_segments(passes, route(passes, terrain, None, path, min_km2)[0], min_km2)

    turns = []
    for turn in range(repeats + 1):
        seconds = {name: timed(client, peer) for name, peer in peers.items()}
        with open_workspace(study, scratch / str(turn), ClusterOptions(scheduler=client)) as work:
            terrain = store_terrain(work, dem, "dem")
            seconds["routing"] = timed(client, fill_direct_and_accumulate, work, terrain)
        for name, settings in (("prepare", {}), ("prepare, with a runoff for flow", RUNOFF)):
            options = {"output": scratch / f"{name}{turn}", "settings": settings}
            seconds[name] = timed(
                client, hydrodask.prepare, study_file, scheduler=client, **options
            )
        turns.append(seconds)
    return pd.DataFrame(turns[1:]).min()


def peers(folder, client, repeats=3):
    with tempfile.TemporaryDirectory() as scratch:
        seconds = seconds_beside_peers(folder / "study.toml", client, Path(scratch), repeats)
    for name, spent in seconds.items():
        show(name, f"{spent:.2f} s", f"pyflwdir takes {seconds['pyflwdir'] / spent:.1f} × that")
    return seconds


def pyflwdir_directions(elevation_m):
    """Yield the directions that pyflwdir finds on each mirror image of a DEM, mirrored back."""
    for name, axes in MIRRORS.items():
        mirrored_m = np.ascontiguousarray(np.flip(elevation_m, axes))
        d8 = pyflwdir.fill_depressions(mirrored_m, nodata=np.nan)[1]
        codes = np.arange(256, dtype="u1")
        codes[ESRI_CODES] = np.flip(ESRI_CODES, axes)
        yield name, codes[np.flip(d8, axes)]


def gauges(folder, client):
    """By how much the drainage areas at the gauges are out."""
    study, listed = load_study(folder / "study.toml", None), pd.read_csv(folder / "gauges.csv")
    dem = open_dem(study.terrain.dem)
    grid, errors = dem.grid, {}
    places = np.transpose(grid.cells_at(listed["lon"], listed["lat"], LONLAT)).tolist()
    cell_km2 = np.repeat(grid.cell_sizes().area_m2[:, None] / 1e6, grid.cols, axis=1)
    with (
        tempfile.TemporaryDirectory() as scratch,
        open_workspace(study, scratch, ClusterOptions(scheduler=client)) as work,
    ):
        terrain = store_terrain(work, dem, "dem")
        passes = open_passes(work, terrain, None)
        ours = with_areas(passes, terrain, route(passes, terrain, None, "dem")[0])
        near = [ours.around(*place, GAUGE_CELLS, GAUGE_CELLS) for place in places]
        theirs = (
            (name, pyflwdir.from_array(d8, "d8", check_ftype=False).accuflux(cell_km2).ravel())
            for name, d8 in pyflwdir_directions(dem.read(grid.window))
        )
        for name, area_km2 in itertools.chain([("hydrodask", ours.area_km2)], theirs):
            pairs = zip(near, listed["drainage_area_km2"], strict=True)
            error = errors[name] = pd.Series(abs(area_km2[at] / km2 - 1).min() for at, km2 in pairs)
            within = (f"{(error <= n / 100).sum()} within {n} %" for n in (2, 5, 10, 20))
            show(f"median error, {name}", f"{error.median():.2%}", ", ".join(within))
    return pd.DataFrame(errors)


def mirrors(study_file, client):
    """The potential on other directions than ours, and how much of it is flagged as on a lake."""
    dem, rows = open_dem(load_study(study_file, None).terrain.dem), {}
    grid = dem.grid
    with tempfile.TemporaryDirectory() as scratch:
        for name, d8 in [*pyflwdir_directions(dem.read(grid.window)), ("hydrodask", None)]:
            path, settings = f"{scratch}/{len(rows)}.tif", {}
            if d8 is not None:
                layout = (grid.cols, grid.rows, 1, grid.crs, grid.affine(), "uint8")
                with rasterio.open(path, "w", "GTiff", *layout) as file:
                    file.write(d8, 1)
                settings["terrain.flow_directions"] = path
            output = f"{scratch}/results"
            results = hydrodask.run(study_file, output=output, settings=settings, scheduler=client)
            on_lake = results.plants["flags"].str.contains("on level water", na=False)
            rows[name] = {key: results.summary[key] for key in FIGURES}
            rows[name]["on_level_water_gwh"] = results.plants["energy_gwh"][on_lake].sum()
    print((table := pd.DataFrame(rows).T).round().to_string())
    return table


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
        while not any(output.glob("store/routing-*/flats")):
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
    parser.add_argument("job", choices=["peers", "gauges", "mirrors", "large"])
    parser.add_argument("path", type=Path)
    parser.add_argument("--cells", type=float, default=1e9)
    parser.add_argument("--workers", type=int, default=1, help="for large")
    arguments = parser.parse_args()
    console.quiet = True
    # As in a run, a small study gets threads.
    cluster = local_client(arguments.workers) if arguments.job == "large" else threaded_client()
    with cluster as connected:
        if arguments.job == "large":
            large(arguments.path, arguments.cells, connected)
        else:
            jobs = {"peers": peers, "gauges": gauges, "mirrors": mirrors}
            jobs[arguments.job](arguments.path, connected)
