"""The month of peak flow, with and without snow.

    python -m benchmarks.snow GRID_FOLDER SWISS_FOLDER BOW_STUDY OUTPUT

GRID_FOLDER holds the half-degree world. SWISS_FOLDER holds gauges.csv, and snow_basins_monthly.csv
with each basin's monthly precipitation, temperature and observed runoff.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import hydrodask
from benchmarks.grid import write_study
from benchmarks.grid_rivers import largest_rivers
from hydrodask.config.grid import GridMethod
from hydrodask.config.loading import load_study
from hydrodask.engine.cluster.connect import ClusterOptions
from hydrodask.engine.workspace import open_workspace
from hydrodask.methods.grid.inputs.evaporation import pet_mm_day, radiation_mm_day
from hydrodask.methods.grid.kernels.snow import potential_melt_mm_day, rain_and_melt, snow_share
from hydrodask.methods.grid.kernels.soil import soil_runoff
from hydrodask.methods.rivers.inputs.load_inputs import open_inputs
from hydrodask.methods.rivers.stages.prepare import prepare_inputs

DEFAULTS = {name: field.default for name, field in GridMethod.model_fields.items()}
BANFF_KM2 = 2210


def basin_peaks(grid_folder, swiss_folder):
    """Each basin as one cell, with the soil and daily range of the world's cell at its gauge."""
    places = pd.read_csv(swiss_folder / "gauges.csv", index_col="gauge_id")
    ranges = xr.load_dataset(grid_folder / "climate.nc")["temperature_range"]
    soils = xr.load_dataset(grid_folder / "land.nc")["max_soil_moisture"]
    basins, peaks = pd.read_csv(swiss_folder / "snow_basins_monthly.csv", parse_dates=["month"]), {}
    for gauge, basin in basins.groupby("gauge_id"):
        place = places.loc[gauge, ["lon", "lat"]].to_dict() | {"method": "nearest"}
        month, days = basin["month"].dt.month, basin["month"].dt.days_in_month.to_numpy()[:, None]
        celsius, rain = basin[["temperature_c"]].to_numpy(), basin[["precipitation_mm_day"]] * days
        radiation = radiation_mm_day(np.array([place["lat"]]))[month - 1]
        pet = pet_mm_day(radiation, celsius, ranges.sel(**place).to_numpy()[month - 1, None]) * days
        snowfall = rain * snow_share(celsius, DEFAULTS["snow_below_c"], DEFAULTS["rain_above_c"])
        melt = potential_melt_mm_day(celsius, DEFAULTS["melt_mm_per_degree_day"]) * days
        melted = rain_and_melt(np.zeros(1), rain.to_numpy(), snowfall.to_numpy(), melt)
        soil, flows = np.array([soils.sel(**place).item()]), basin[["runoff_mm_day"]]
        for name, water in (("without", rain.to_numpy(copy=True)), ("with", melted)):
            flows = flows.assign(**{name: soil_runoff(soil / 2, soil, water, pet) / days})
        peaks[gauge] = flows.iloc[12:].dropna().groupby(month).mean().idxmax()
    return pd.DataFrame(peaks).T.rename(columns={"runoff_mm_day": "observed"})


def within_a_month(peaks, column):
    return int(((peaks[column] - peaks["observed"] + 1) % 12 <= 2).sum())


def bow_by_month(study, runoff, output):
    study = load_study(study, {"discharge": {"runoff": str(runoff)}})
    with open_workspace(study, output, ClusterOptions(1, None, None)) as work:
        prepared = prepare_inputs(work, study, open_inputs(study))
        reach = (prepared.reaches.table["area_km2"] - BANFF_KM2).abs().argmin()
        series = prepared.flow.series
        return pd.Series(series.daily(np.array([reach]))[0], pd.DatetimeIndex(series.days))


if __name__ == "__main__":
    grid_folder, swiss_folder, bow, output = (Path(path).resolve() for path in sys.argv[1:])
    peaks = basin_peaks(grid_folder, swiss_folder)
    print(peaks.to_string())
    output.mkdir(exist_ok=True)
    other = xr.load_dataset(grid_folder / "runoff.nc")["discharge_watergap"]
    for name in ("without", "with"):
        print(f"{name} snow: {within_a_month(peaks, name)} of {len(peaks)} within a month")
        settings, study = {"grid.snow": name == "with"}, write_study(grid_folder, output)
        world = hydrodask.grid(study, output=output / name, settings=settings, workers=1)
        print({key: round(world.summary[key]) for key in ("runoff_km3", "exploitable_twh")})
        rivers = largest_rivers(world.potential, other, 30)
        print(rivers[rivers["lat"] > 45].round(2).to_string())
        flow = bow_by_month(bow, output / name / "runoff.nc", output / "bow")
        print(f"Bow: {flow.mean():.1f} m³/s, most in {flow.idxmax():%B}")
