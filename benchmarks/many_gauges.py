"""What many gauges cost.

python -m benchmarks.many_gauges check STUDY    its gauges against its first alone
python -m benchmarks.many_gauges large FOLDER   2,000 made-up gauges on 100,000 reaches
"""

import argparse
import time
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import rasterio
import shapely
import xarray as xr
from distributed import Client

import hydrodask
from benchmarks.measure import folder_gb, peak_mb, show, worker_peak_mb
from hydrodask.config.loading import load_study
from hydrodask.hydro.interpolation import added_up

ROWS, COLS, GAUGES = 250, 400, 2000  # a reach for each square of 0.05°
SIDE, CELLS = 0.05, 5


def check(study):
    gauges = load_study(study).discharge.gauges
    one = {"discharge.gauges": [gauges[0].model_dump(exclude_defaults=True)]}
    seconds = np.empty((4, 2))
    for repeat, which in np.ndindex(seconds.shape):
        start = time.process_time()
        hydrodask.check(study, settings=(one, None)[which])
        seconds[repeat, which] = time.process_time() - start
    alone, together = seconds[1:].min(axis=0)
    show("check with one gauge, CPU s", f"{alone:.2f}")
    show(f"with {len(gauges)}", f"{together:.2f}", f"{together / alone:.2f} times as long")


def write_large(folder, years):
    """One basin. Each reach flows west or north at random, and the land rises from its mouth."""
    random, (row, col) = np.random.default_rng(0), np.divmod(np.arange(ROWS * COLS), COLS)
    north = (col == 0) | ((row > 0) & (random.random(len(row)) < 0.4))
    down = np.maximum(np.arange(len(row)) - np.where(north, COLS, 1), -1)
    area_km2 = added_up(down, np.full(len(row), 30.0))
    heads = np.column_stack([col + 1.5, -row - 1.5]) * SIDE
    ends = heads + np.column_stack([north - 1, north]) * SIDE
    columns = {"COMID": np.arange(len(row)) + 1, "NextDownID": down + 1, "uparea": area_km2}
    lines = shapely.linestrings(np.stack([heads, ends], axis=1))
    gpd.GeoDataFrame(columns, geometry=lines, crs=4326).to_file(folder / "rivers.gpkg")
    height = np.add.outer(*(np.arange((n + 2) * CELLS, dtype="f4") for n in (ROWS, COLS)))
    place = {"crs": 4326, "transform": rasterio.Affine.scale(SIDE / CELLS, -SIDE / CELLS)}
    with rasterio.open(
        folder / "dem.tif", "w", "GTiff", *height.T.shape, 1, dtype="float32", **place
    ) as f:
        f.write(height, 1)

    chosen = random.choice(np.flatnonzero(area_km2 > 100), GAUGES, replace=False)
    lon, lat = ((heads + ends)[chosen] / 2).T
    stations = {"id": chosen, "lon": lon, "lat": lat, "area_km2": area_km2[chosen]}
    pd.DataFrame(stations).to_csv(folder / "stations.csv", index=False)
    days = pd.date_range("1981-01-01", f"{1980 + years}-12-31")
    flow = np.empty((GAUGES, len(days)), np.float32)
    for series, reach in zip(flow, chosen, strict=True):
        series[:] = area_km2[reach] * random.gamma(2, 0.01, len(days))
        series[: random.integers(len(days) // 2)] = np.nan
    axes = {"gauge_id": chosen, "time": days.to_numpy()}
    flow = xr.DataArray(flow, axes, list(axes), "streamflow", {"units": "m3/s"})
    flow.to_netcdf(folder / "flow.nc")
    (folder / "study.toml").write_text(
        'terrain = { dem = "dem.tif", rivers = "rivers.gpkg", snap_rivers = false }\n'
        'discharge.stations = { path = "stations.csv", series = "flow.nc" }\n'
    )


def large(folder, years):
    folder.mkdir(exist_ok=True)
    write_large(folder, years)
    with Client(n_workers=1, threads_per_worker=1, dashboard_address=None) as client:
        start = time.perf_counter()
        hydrodask.prepare(folder / "study.toml", scheduler=client)
        show(f"prepare, with {years} years of days, s", f"{time.perf_counter() - start:.0f}")
        show("peak memory of the client, MB", f"{peak_mb():,.0f}")
        show("of the worker, MB", f"{worker_peak_mb(client):,.0f}")
    show("store, GB", f"{folder_gb(folder / 'results'):.1f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("job", choices=["check", "large"])
    parser.add_argument("path", type=Path)
    parser.add_argument("--years", type=int, default=40)
    arguments = parser.parse_args()
    if arguments.job == "check":
        check(arguments.path)
    else:
        large(arguments.path, arguments.years)
