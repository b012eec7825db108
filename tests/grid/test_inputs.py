"""Grids as users bring them."""

import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from hydrodask.config.loading import load_study
from hydrodask.core.errors import InputError
from hydrodask.methods.grid.inputs.load_inputs import open_grid
from tests.grid import worlds

ARRAYS = ("area_km2", "elevation_m", "head_m", "soil_mm", "protected_share", "country_id")


def opened(study, **keys):
    return open_grid(load_study(study, {f"grid.{key}": value for key, value in keys.items()}))


def understood(inputs):
    network, forcing = inputs.network, inputs.forcing
    read = forcing.read(network.grid, network.rows, network.cols, forcing.months)
    arrays = [getattr(inputs, name) for name in ARRAYS]
    return np.vstack([network.lon, network.lat, network.down, *arrays, *read.values()])


def converted(name, units, change=lambda values: values):
    def convert(dataset):
        dataset[name] = change(dataset[name])
        dataset[name].attrs = {"units": units} if units else {}
        return dataset

    return convert


def turned(dataset):
    """North first, longitudes from 0° to 360°, other names, and longitude as the first axis."""
    dataset = dataset.assign_coords(lon=(dataset["lon"] % 360).astype("f4")).sortby("lon")
    dataset = dataset.sortby("lat", ascending=False).transpose("lon", ...)
    return dataset.rename(lat="latitude", lon="longitude")


@pytest.fixture(scope="module")
def world():
    return worlds.world(3, years=2)


@pytest.fixture(scope="module")
def study(world, tmp_path_factory):
    return worlds.write(world, tmp_path_factory.mktemp("world"))


@pytest.fixture(scope="module")
def usual(study):
    return understood(opened(study))


def with_time(offsets, **attributes):
    return lambda climate: climate.assign_coords(time=("time", offsets, attributes))


def stamped_at_the_end(climate):
    edges = (pd.date_range("1999", periods=25, freq="MS") - pd.Timestamp("1999")).days.to_numpy()
    climate = with_time(edges[1:], units="days since 1999-01-01", bounds="bnds")(climate)
    return climate.assign(bnds=(("time", "two"), np.column_stack([edges[:-1], edges[1:]])))


def high_and_low(climate):
    for name, side in (("tasmax", 0.5), ("tasmin", -0.5)):
        climate[name] = climate["temperature"] + side * climate["temperature_range"] + 273.15
        climate[name].attrs = {"units": "K"}
    return climate.drop_vars(["temperature", "temperature_range"])


@pytest.mark.parametrize(
    "changes",
    [
        {"network": turned, "climate": turned},
        {"elevation": turned, "land": turned, "protected": turned},
        {
            "network": converted("cell_area", "m2", lambda km2: km2 * 1e6),
            "elevation": converted("elevation_min", "ft", lambda m: m / 0.3048),
            "protected": converted("share", "%", lambda share: share * 100),
            "climate": converted("precipitation", "kg m-2 s-1", lambda mm: mm / 86400),
        },
        {"climate": high_and_low},
        {"climate": stamped_at_the_end},
        {"climate": with_time(np.arange(24) + 0.5, units="months since 1999-01-01")},
        {"climate": lambda climate: climate.isel(time=slice(None, None, -1)).expand_dims("level")},
    ],
)
def test_other_layouts_and_units_read_the_same(world, usual, tmp_path, changes):
    inputs = opened(worlds.write(world, tmp_path, **changes))
    np.testing.assert_allclose(understood(inputs), usual, atol=1e-9)
    assert not inputs.warnings


def test_a_file_for_each_variable_and_period_as_in_cru_ts(world, study, usual, tmp_path):
    cru = {
        "pre": (world["precipitation"] * world["time"].dt.days_in_month, "mm/month"),
        "tmp": (world["temperature"], "degrees Celsius"),
        "dtr": (world["temperature_range"], "degrees Celsius"),
    }
    for name, (values, units) in cru.items():
        for year in ("1999", "2000"):
            part = values.sel(time=year).assign_attrs(units=units)
            xr.Dataset({name: part, "stn": part * 0}).to_netcdf(tmp_path / f"{year}.{name}.nc")
    np.testing.assert_allclose(understood(opened(study, climate=str(tmp_path))), usual)


def test_the_study_may_give_names_and_units(world, usual, tmp_path):
    def unlabelled(dataset):
        return dataset.drop_attrs().rename({name: f"my_{name}" for name in dataset.data_vars})

    inputs = opened(
        worlds.write(world, tmp_path, elevation=unlabelled, climate=converted("precipitation", "")),
        elevation={"path": "elevation.nc", "variable": "my_elevation_min", "units": "m"},
        variables={"elevation_mean": "my_elevation_mean"},
        units={"precipitation": "mm/day"},
    )
    np.testing.assert_allclose(understood(inputs), usual)


def test_a_region_across_180_degrees_is_joined_there_and_nowhere_else(world, tmp_path):
    region = world.sel(lat=[15], lon=[-165, -135, 135, 165]).fillna(1)
    region["flow_direction"].values[:] = 1
    network = opened(worlds.write(region, tmp_path)).network
    assert network.lon.tolist() == [135, 165, -165, -135]
    assert network.down.tolist() == [1, 2, 3, -1]


def test_a_share_at_the_limit_is_not_over_it_in_float32(world, tmp_path):
    at_limit = converted("share", "1", lambda share: (0 * share + 0.2).astype("f4"))
    assert opened(worlds.write(world, tmp_path, protected=at_limit)).protected_share.max() == 0.2


def test_countries_are_left_out_by_name_or_id_and_greenland_by_its_place(world, study, tmp_path):
    assert set(opened(study, leave_out=["na", 1]).country_id) == {0, 2}
    arctic = world.fillna(0)
    arctic["country_id"].loc[{"lat": 75, "lon": [-45, -15, 15]}] = 9
    other = worlds.write(arctic, tmp_path)
    (tmp_path / "countries.csv").unlink()
    inputs = opened(other, leave_out=["Greenland", "Antarctica"])
    assert inputs.network.lon[inputs.country_id == 9].tolist() == [15]
    assert "countries go by number" in inputs.warnings[0]


def test_gaps_and_part_years_are_named(world, grid, tmp_path):
    holed = world.isel(time=slice(0, 17)).copy(deep=True)
    row, col = np.argwhere(world["flow_direction"].notnull().to_numpy())[0]
    holed["temperature"][3, row, col] = holed["elevation_min"][row, col] = np.nan
    results = grid(worlds.write(holed, tmp_path))
    warnings = " ".join(results.summary["warnings"])
    for expected in ("ends with 1999-12", "elevation_min is missing on 1 of", "1 of the"):
        assert expected in warnings
    assert results.potential["head_m"][row, col] == 0
    assert results.summary["outlet_flow_km3"] == pytest.approx(results.summary["runoff_km3"], 1e-3)


def test_little_rain_is_doubted_in_a_region_and_refused_for_more_than_any_desert(world, tmp_path):
    mislabelled = converted("precipitation", "mm/month")
    assert (
        "check its units" in opened(worlds.write(world, tmp_path, climate=mislabelled)).warnings[0]
    )
    larger = converted("cell_area", "km2", lambda km2: 10 * km2)
    with pytest.raises(InputError, match="mm a year, which is not plausible"):
        opened(worlds.write(world, tmp_path, climate=mislabelled, network=larger))


def directions(code):
    return converted("flow_direction", "1", lambda codes: 0 * codes.fillna(0) + code)


def steps(*kept):
    return lambda climate: climate.isel(time=list(kept))


@pytest.mark.parametrize(
    ("file", "change", "message"),
    [
        ("climate", converted("precipitation", ""), "precipitation has no units"),
        ("climate", converted("precipitation", "m"), "grid.units.precipitation"),
        ("climate", converted("precipitation", "mm/day", lambda p: 15 * p), "mm a year"),
        ("climate", converted("precipitation", "mm/day", lambda p: p - 9999), "_FillValue"),
        ("climate", converted("temperature", "degC", lambda t: t + 273), "not plausible"),
        ("climate", lambda c: c.drop_vars("temperature"), "no variable 'temperature'"),
        ("climate", steps(*range(5), *range(6, 24)), "lacks 1999-06"),
        ("climate", steps(*range(7)), "7 months"),
        ("climate", with_time(np.arange(24), units="days since 1999-01-01"), "several steps"),
        ("climate", with_time(np.arange(24), units="days since then"), "cannot be read"),
        ("climate", with_time(np.arange(24)), "neither dates"),
        ("climate", lambda c: c.isel(lon=[0, 1]), "values on only"),
        ("land", lambda land: land.assign_coords(lon=land["lon"] + 15), "not those of"),
        ("land", lambda land: land.isel(lon=slice(0, None, 3)), "not those of"),
        ("protected", converted("share", "1", lambda share: 100 * share), "grid.protected.units"),
        ("protected", lambda p: p.assign(other=p["share"]), "not clear which"),
        ("network", converted("cell_area", "m2"), "times the size"),
        ("network", directions(3), "has the codes 3"),
        ("network", directions(1), "in a loop"),
        ("network", lambda n: n.isel(lat=[0, 1, 3]), "not evenly spaced"),
        ("network", lambda n: n.assign_coords(lat=n["lat"] * 1e4), "not degrees"),
    ],
)
def test_a_wrong_file_is_named_with_its_fault(world, tmp_path, file, change, message):
    with pytest.raises(InputError, match=re.escape(message)) as caught:
        opened(worlds.write(world, tmp_path, **{file: change}))
    assert f"{file}.nc" in str(caught.value)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"runoff": "climate.nc"}, "exactly one of"),
        ({"first_year": 1990}, "runs from 1999-01 to 2000-12"),
        ({"leave_out": ["=Onne"]}, "Did you mean '=One'"),
        ({"costs.licencing.usd": 1}, "Did you mean 'licensing'"),
        ({"costs.kaplan_from_m": 50}, "must not fall"),
        ({"units.precipitaton": "mm/day"}, "Did you mean 'precipitation'"),
        ({"countries": "absent.csv"}, "absent.csv"),
    ],
)
def test_a_wrong_key_is_explained(study, keys, message):
    with pytest.raises(InputError, match=message):
        opened(study, **keys)
