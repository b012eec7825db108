"""Flow from gauges, against other gauges that the study was not given.

    python -m benchmarks.gauged_flow FOLDER OUTPUT [check | model | parameters]

FOLDER holds dem.tif; gauges.csv, with `lon`, `lat`, `drainage_area_km2`, `column`, and a `role` of
input or check; and their daily flow in discharge.csv.gz and discharge_check.csv.gz.

check       the input gauges, interpolated
model       one runoff series for the whole region, too wet by half, corrected by ten input gauges
parameters  each input gauge left out in turn, for other values of the interpolation's parameters
"""

import itertools
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from hydrodask.config.loading import make_study
from hydrodask.engine.cluster.connect import ClusterOptions
from hydrodask.engine.workspace import open_workspace
from hydrodask.hydro import interpolation
from hydrodask.methods.rivers.inputs.discharge import open_discharge
from hydrodask.methods.rivers.inputs.discharge.accuracy import duration_curve_error, typical_errors
from hydrodask.methods.rivers.inputs.discharge.placing import snap_gauges
from hydrodask.methods.rivers.inputs.load_inputs import open_inputs
from hydrodask.methods.rivers.stages.elevations import with_elevations
from hydrodask.methods.rivers.stages.prepare import prepare_inputs

LARGE_KM2 = 1000
CLOSE_AREAS = 0.3
DRAWS = 10


class Region:
    def __init__(self, folder, output):
        self.folder, self.output = Path(folder).resolve(), Path(output).resolve()
        self.stations = pd.read_csv(self.folder / "gauges.csv")

    def gauges(self, role):
        path = "discharge.csv.gz" if role == "input" else "discharge_check.csv.gz"
        return [
            {"path": path, "variable": row.column, "area_km2": row.drainage_area_km2}
            | {"lon": row.lon, "lat": row.lat}
            for row in self.stations[self.stations["role"] == role].itertuples()
        ]

    def study(self, **discharge):
        given = {"terrain": {"dem": "dem.tif"}, "discharge": discharge}
        return make_study(given, str(self.folder / "study.toml"))

    def prepare(self, work, **discharge):
        study = self.study(**discharge)
        return prepare_inputs(work, study, open_inputs(study))

    def errors(self, prepared):
        """Of the flow on each check gauge's reach, scaled from the reach's area to its own."""
        grid, table = prepared.raster_stack.elevation_m.grid, prepared.reaches.table
        records = open_discharge(self.study(gauges=self.gauges("check")), grid).records
        reaches, rows = snap_gauges(records, prepared.reaches, grid), []
        series = prepared.flow.series
        flows = series.daily(reaches.clip(0))
        for record, reach, flow in zip(records, reaches, flows, strict=True):
            if reach >= 0:
                observed, to_gauge = record.flow_m3s, record.area_km2 / table["area_km2"][reach]
                estimated = pd.Series(flow * to_gauge, series.days)[observed.index].to_numpy()
                curve = duration_curve_error(observed.to_numpy(), estimated)
                ratio = np.nanmean(flow) / observed.mean()
                off = abs(np.array([1 / to_gauge, ratio * to_gauge, ratio]) - 1)
                rows.append((record.area_km2, *off, curve))
        return pd.DataFrame(rows, columns=["area_km2", "area", "mean", "unscaled", "curve"])


def show(label, errors):
    print(
        f"{label}: {len(errors)} gauges, {(errors['mean'] <= 0.2).mean():.0%} within 20 %, median "
        f"error {errors['mean'].median():.1%} (mean), {errors['curve'].median():.1%} (curve); "
        f"not scaled to their areas, {(errors['unscaled'] <= 0.2).mean():.0%} within 20 %"
    )


def check(region, work):
    prepared = region.prepare(work, gauges=region.gauges("input"))
    errors = region.errors(prepared)
    close = errors[errors["area"] <= CLOSE_AREAS]
    for label, some in (("check gauges", errors), (f"areas within {CLOSE_AREAS:.0%}", close)):
        show(label, some)
        show(f"  above {LARGE_KM2:,} km²", some[some["area_km2"] > LARGE_KM2])
    print("input gauges, each left out:", typical_errors(prepared.flow.series.gauge_errors))


def model(region, work):
    inputs = region.stations[region.stations["role"] == "input"].set_index("column")
    flow = pd.read_csv(region.folder / "discharge.csv.gz", index_col=0, parse_dates=True)
    mm_day = 1.5 * (flow[inputs.index] / inputs["drainage_area_km2"] * 86.4).mean(axis=1)
    axes = {"time": flow.index.to_numpy(), "lat": [44.0, 47, 50], "lon": [4.0, 8, 12]}
    field = xr.DataArray(np.tile(mm_day.to_numpy()[:, None, None], (3, 3)), axes, list(axes))
    path, gauges = region.output.with_suffix(".runoff.nc"), region.gauges("input")
    field.rename("runoff").assign_attrs(units="mm/day").to_netcdf(path)
    show("the model", region.errors(region.prepare(work, runoff=str(path))))
    for seed in range(DRAWS):
        ten = list(np.random.default_rng(seed).choice(gauges, 10, replace=False))
        prepared = region.prepare(work, runoff=str(path), gauges=ten)
        show(f"with ten gauges, draw {seed}", region.errors(prepared))
        work.store.discard(prepared.flow.series.entry.name)


def parameters(region, work):
    prepared = region.prepare(work, gauges=region.gauges("input"))
    terrain = prepared.raster_stack.elevation_m
    source = open_discharge(region.study(gauges=region.gauges("input")), terrain.grid)
    network = with_elevations(work, prepared.reaches, terrain)
    print("donors, power, km for 100 m: average error of the mean, and of the duration curve")
    for donors, power, km in itertools.product((4, 8, 16), (1, 2, 3), (0, 5, 10, 20, 30, 50)):
        interpolation.DONORS, interpolation.DISTANCE_POWER = donors, power
        interpolation.KM_PER_M_OF_HEIGHT = km / 100
        errors = pd.DataFrame(source.match(network).gauge_errors)
        of_mean, of_curve = errors[["mean_error", "duration_curve_error"]].abs().mean()
        print(f"{donors:2} {power} {km:4}: {of_mean:.1%} {of_curve:.1%}")


if __name__ == "__main__":
    region = Region(*sys.argv[1:3])
    jobs = {"check": check, "model": model, "parameters": parameters}
    with open_workspace(region.study(), region.output, ClusterOptions(1, None, None)) as work:
        for job in sys.argv[3:] or ["check"]:
            jobs[job](region, work)
