"""The period that a value of ERA5 or GloFAS stands for. The files are made up."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from hydrodask import InputError
from hydrodask.config.discharge import Discharge, Routed, Runoff
from hydrodask.core.grid import Grid
from hydrodask.methods.rivers.inputs.discharge.routed import open_routed
from hydrodask.methods.rivers.inputs.discharge.runoff import open_runoff

GRID = Grid("EPSG:4326", 10.0, 46.1, 0.01, 0.01, 10, 10)
RAW = {"GRIB_stepType": "accum"}


def field(name, first, hours, **attrs):
    times = pd.date_range(first, periods=240 // hours, freq=f"{hours}h")
    coords = {"time": times, "lat": [46.2, 46.0], "lon": [10.0, 10.2]}
    return xr.DataArray(np.ones((len(times), 2, 2)), coords, name=name, attrs=attrs).to_dataset()


@pytest.mark.parametrize(
    ("name", "first", "step_h", "attrs", "given", "hours", "doubt"),
    [
        ("ro", "01 01:00", 1, RAW, {}, 1, None),
        ("ro", "01 03:00", 3, {"GRIB_dataType": "em"}, {}, 3, None),
        ("ro", "01 06:00", 6, {"GRIB_totalNumber": 10}, {}, 3, "= 6"),
        ("ro", "01 03:00", 3, RAW, {}, 1, "= 3"),
        ("ro", "01 03:00", 3, RAW, {"accumulation_hours": 3}, 3, None),
        ("runoff", "01 03:00", 3, {"module": "era5"}, {}, 1, "= 3"),
        ("runoff", "01 00:00", 3, {}, {}, 3, "= 1"),
        ("ro", "02 00:00", 24, RAW, {}, 24, "= 1"),
        ("ro", "01 23:00", 24, RAW, {}, 23, "= 1"),
        ("ro", "01 12:00", 24, RAW, {"accumulation_hours": 1}, 1, None),
        ("ro", "01 00:00", 24, RAW, {}, 24, None),
    ],
)
def test_periods_of_runoff(tmp_path, name, first, step_h, attrs, given, hours, doubt):
    field(name, f"2001-01-{first}", step_h, units="m", **attrs).to_netcdf(tmp_path / "r.nc")
    opened = open_runoff(Runoff(path=str(tmp_path / "r.nc"), **given), Discharge(), GRID)
    assert opened.steps.to_m_s == pytest.approx(1 / 3600 / hours)
    assert opened.metadata["discharge.runoff"]["period"] == "2001-01-01 to 2001-01-10"
    doubts = [text for text in opened.warnings if "accumulation_hours" in text]
    assert [text.endswith(f"{doubt}.") for text in doubts] == [True] * bool(doubt)


def test_daily_sums_of_cdo_are_not_one_hour_of_each_day(tmp_path):
    field("ro", "2001-01-01 11:30", 24, units="m", **RAW).to_netcdf(tmp_path / "r.nc")
    opened = open_runoff(Runoff(path=str(tmp_path / "r.nc")), Discharge(), GRID)
    assert opened.steps.to_m_s == pytest.approx(1 / 86_400)


@pytest.mark.parametrize("step_h", [1, 6])
def test_totals_since_midnight_under_another_name(tmp_path, step_h):
    data = field("runoff", f"2001-01-01 {step_h:02}:00", step_h, units="m")
    data["runoff"] *= (data["time"].dt.hour - 1) % 24 + 1
    data.to_netcdf(tmp_path / "r.nc")
    opened = open_runoff(Runoff(path=str(tmp_path / "r.nc")), Discharge(), GRID)
    assert opened.steps.to_m_s == pytest.approx([1 / 86_400] * 10)


@pytest.mark.parametrize("hours", [range(24), range(1, 25), (0, 12)])
def test_monthly_means_by_hour_of_day_are_refused(tmp_path, hours):
    months = pd.date_range("2001", periods=10, freq="MS")
    times = [month + pd.Timedelta(hours=hour) for month in months for hour in hours]
    data = field("ro", "2001", 1, units="m").isel(time=slice(len(times)))
    data.assign_coords(time=times).to_netcdf(tmp_path / "r.nc")
    with pytest.raises(InputError, match="monthly means by hour of day"):
        open_runoff(Runoff(path=str(tmp_path / "r.nc")), Discharge(), GRID)


def test_a_rate_has_no_period_to_give(tmp_path):
    field("ro", "2001", 3, units="mm/d").to_netcdf(tmp_path / "r.nc")
    with pytest.raises(InputError, match="contradicts its units"):
        open_runoff(Runoff(path=str(tmp_path / "r.nc"), accumulation_hours=3), Discharge(), GRID)


@pytest.mark.parametrize(("name", "kept"), [("dis24", "valid_time"), ("discharge", "step")])
def test_glofas_from_grib_is_dated_by_the_end_of_its_step(tmp_path, name, kept):
    data = field(name, "2001", 24, units="m3/s", GRIB_shortName="dis24")
    data["time"].attrs["standard_name"] = "forecast_reference_time"
    day = pd.Timedelta(days=1)
    data.coords[kept] = day if kept == "step" else ("time", data["time"].to_index() + day)
    data["uparea"] = (("lat", "lon"), np.ones((2, 2)), {"units": "km2"})
    data.to_netcdf(tmp_path / "g.nc")
    opened = open_routed(Routed(path=str(tmp_path / "g.nc")), Discharge(), GRID)
    assert opened.metadata["discharge.grid"]["period"] == "2001-01-01 to 2001-01-10"
