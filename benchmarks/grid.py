"""The grid method's routing, and its memory for a century: python -m benchmarks.grid FOLDER"""

import argparse
import multiprocessing
import tempfile
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import netCDF4
import numpy as np
import xarray as xr
from distributed import get_task_stream
from scipy import sparse
from scipy.sparse.linalg import splu, spsolve_triangular

import hydrodask
from benchmarks.measure import best_seconds, peak_mb, show, worker_peak_mb
from hydrodask.config.loading import load_study
from hydrodask.core.console import console
from hydrodask.core.constants import DAY_S
from hydrodask.engine.cluster.connect import local_client
from hydrodask.hydro.routing import route
from hydrodask.io.cf.axes import CLIMATOLOGY, Months, first_days
from hydrodask.methods.grid.inputs.load_inputs import open_grid
from hydrodask.methods.grid.stages.water import drain_rate_per_s

FILES = ("network", "elevation", "land", "climate")


def write_study(data, folder):
    keys = [f"{name} = '{Path(data).resolve() / name}.nc'" for name in FILES]
    study = Path(folder, "study.toml")
    study.write_text("\n".join(["[grid]", *keys]), "utf-8")
    return study


def time_routing(study, repeats):
    """Seconds to route a year of made-up inflow, in each of three ways that must agree."""
    loaded = load_study(study)
    inputs = open_grid(loaded)
    network, rate_per_s = inputs.network, drain_rate_per_s(loaded.grid, inputs)
    down, days = network.down, CLIMATOLOGY.days
    inflow_m3s = np.random.default_rng(0).gamma(1, 20, (12, len(network)))
    groups = [slice(blocks[0].start, blocks[-1].stop) for blocks in network.groups]
    pieces = [
        (np.maximum(down[cells] - cells.start, -1), rate_per_s[cells], inflow_m3s[:, cells].copy())
        for cells in groups
    ]

    def ours():
        return np.hstack([route(np.zeros(len(piece[0])), *piece, days) for piece in pieces])

    # A day's step is (1 + k Δt) Q − k Δt ΣQ upstream = Q before + k Δt R.
    step, above = rate_per_s * DAY_S, np.flatnonzero(down >= 0)
    links = sparse.csc_matrix((step[down[above]], (down[above], above)), (len(down),) * 2)
    matrix = (sparse.diags(1 + step) - links).tocsc()

    def by(solve):
        flow_m3s, means = np.zeros(len(down)), np.zeros_like(inflow_m3s)
        for month, local in enumerate(step * inflow_m3s):
            for _ in range(days[month]):
                flow_m3s = solve(flow_m3s + local)
                means[month] += flow_m3s
        return means / days[:, None]

    factors = splu(matrix, "NATURAL", diag_pivot_thresh=0)
    ways = {
        "hydrodask": ours,
        "SciPy, factorised once (splu)": lambda: by(factors.solve),
        "SciPy, spsolve_triangular": lambda: by(lambda known: spsolve_triangular(matrix, known)),
    }
    for way in ways.values():
        np.testing.assert_allclose(way(), ours(), rtol=1e-9, err_msg="the flows differ")
    seconds = {name: best_seconds(way, repeats) for name, way in ways.items()}
    for name, spent in seconds.items():
        remark = f"{spent / seconds['hydrodask']:.1f} × hydrodask's time"
        show(f"routing a year: {name}", f"{spent * 1e3:,.0f} ms", remark)
    return seconds


def write_series(climatology, path, years):
    """Made-up years, as CRU TS has them: the climatology, with rain scaled at random."""
    months = Months(12 * 1901 + np.arange(12 * years), dated=True, leap_years=True)
    random = np.random.default_rng(0)
    with xr.open_dataset(climatology) as means, netCDF4.Dataset(path, "w") as file:
        axes = {"time": first_days(months.numbers).astype(int) + 15}
        for name, values in (axes | {"lat": means["lat"], "lon": means["lon"]}).items():
            file.createDimension(name, len(values))
            file.createVariable(name, "f8", (name,))[:] = np.asarray(values)
        file["time"].units = "days since 1970-01-01"
        for name in ("precipitation", "temperature", "temperature_range"):
            series = file.createVariable(name, "i2", ("time", "lat", "lon"), fill_value=-9999)
            series.setncatts({"units": means[name].units, "scale_factor": 0.1})
            series.set_auto_maskandscale(False)
            tenths = 10 * means[name].to_numpy().astype("f4")
            for year in range(years):
                factor = random.uniform(0.6, 1.4, (12, 1, 1)) if name == "precipitation" else 1
                packed = np.nan_to_num(np.round(tenths * factor), nan=-9999)
                series[12 * year : 12 * year + 12] = packed.astype("i2")


def whole_run(study, settings):
    """For a new process, whose peak memory is then that of this run alone."""
    console.quiet = True
    start = time.perf_counter()
    with tempfile.TemporaryDirectory() as output, local_client(1) as client:
        with get_task_stream(client) as stream:
            results = hydrodask.grid(study, output=output, settings=settings, scheduler=client)
        seconds = time.perf_counter() - start
        routed = Counter(task["key"][2] for task in stream.data if task["key"][0] == "Route_rivers")
        cases = len(results.sensitivity.groupby(["parameter", "case"]))
        return seconds, peak_mb(), worker_peak_mb(client), max(routed.values()), cases


def measure_runs(data, study, series_years):
    for years in [0, *series_years]:
        series = study.with_name("series.nc")
        if years:
            write_series(Path(data, "climate.nc"), series, years)
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
            run = process.submit(whole_run, study, {"grid.climate": series} if years else {})
            seconds, client_mb, worker_mb, routings, cases = run.result()
        show(
            f"whole run on one worker: {f'{years} years' if years else 'climatology'}",
            f"{client_mb + worker_mb:,.0f} MB",
            f"client {client_mb:.0f} + worker {worker_mb:.0f}; {seconds:.0f} s; "
            f"routed {routings} × for {cases} sensitivity cases",
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", help="with network.nc, elevation.nc, land.nc and climate.nc")
    parser.add_argument("--years", type=int, nargs="*", default=[25, 100], help="of each series")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        written = write_study(arguments.folder, scratch)
        time_routing(written, arguments.repeats)
        measure_runs(arguments.folder, written, arguments.years)
