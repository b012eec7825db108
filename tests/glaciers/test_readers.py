"""Runoff, outlines, thickness and retreat, in the forms that glaciologists have them."""

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr

from hydrodask import InputError
from hydrodask.config.base import Source
from hydrodask.config.glaciers import Glaciers, Outlines
from hydrodask.methods.glaciers.inputs.outlines import open_outlines
from hydrodask.methods.glaciers.inputs.runoff import MONTH_SECONDS, open_runoff
from hydrodask.methods.glaciers.inputs.series import read_lowest_elevations
from hydrodask.methods.glaciers.inputs.thickness import open_thickness
from hydrodask.methods.glaciers.stages.water import monthly_shares
from tests.glaciers import valley


def runoff(path, **options):
    return open_runoff(Glaciers(outlines="o.gpkg", runoff={"path": str(path), **options}))


def months(value, **columns):
    return pd.DataFrame({**columns, "month": range(1, 13), "runoff_1e6_m3": value})


def test_sums_are_averaged_over_years_then_models_then_scenarios(tmp_path):
    runs = [("low", "a", 2020, 1), ("low", "a", 2021, 3), ("low", "b", 2020, 4)]
    runs += [("high", "a", 2020, 9), ("high", "a", 2019, 1000)]
    frames = [months(value, scenario=s, gcm=g, year=y) for s, g, y, value in runs]
    pd.concat(frames).to_csv(tmp_path / "sums.csv", index=False)
    found = runoff(tmp_path / "sums.csv", area_km2=24)
    assert (found.route, found.mean[""]) == ("basin sums", pytest.approx(12 * 6 / 24))
    assert found.yearly.loc[("low", "")].tolist() == pytest.approx([1.25, 1.5])
    with pytest.raises(InputError, match="initial glacier area"):
        runoff(tmp_path / "sums.csv")


def test_files_of_sums_find_their_basin_and_scenario_in_their_names(tmp_path):
    (tmp_path / "basins.csv").write_text("basin,initial_glacier_area_km2\nPO,6\nARAL SEA,12\n")
    for name in ("po", "aral_sea"):
        months(1, year=2030).to_csv(tmp_path / f"sums_{name}_rcp45.csv", index=False)
    found = runoff(tmp_path / "sums_*.csv", areas=str(tmp_path / "basins.csv"))
    assert found.yearly[2030].to_dict() == pytest.approx(
        {("rcp45", "PO"): 2, ("rcp45", "ARAL SEA"): 1}
    )


@pytest.mark.parametrize(
    ("column", "units", "expected"),
    [
        ("runoff_mm", None, 0.012),
        ("runoff_m_per_yr", None, 1),
        ("runoff_mm_d", None, 0.365),
        ("runoff", "l/s/km2", 0.031536),
        ("Runoff (km³)", None, 12e9),
        ("discharge_m3s", None, MONTH_SECONDS.sum()),
        ("runoff", "kg", 0.012),
    ],
)
def test_units_of_a_monthly_series(tmp_path, column, units, expected):
    frame = months(1, rgi_id="g").rename(columns={"runoff_1e6_m3": column})
    frame.to_csv(tmp_path / "q.csv", index=False)
    assert runoff(tmp_path / "q.csv", units=units).mean["g"] == pytest.approx(expected)


def test_netcdf_and_parquet_read_as_csv_does(tmp_path):
    places = {"rgi_id": ["a", "b"], "time": pd.date_range("2020", periods=24, freq="MS")}
    values = xr.DataArray(
        np.arange(48.0).reshape(2, 24), places, name="runoff", attrs={"units": "m3"}
    )
    values.to_netcdf(tmp_path / "q.nc")
    values.to_dataframe().to_parquet(tmp_path / "q.parquet")
    values.to_dataframe().to_csv(tmp_path / "q.csv")
    for name, units in (("q.nc", None), ("q.parquet", "m3"), ("q.csv", "m3")):
        found = runoff(tmp_path / name, units=units)
        assert found.per_glacier_m3
        assert found.mean.to_dict() == {"a": 138, "b": 426}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,runoff\na,1", "units of 'runoff' are not known"),
        ("id,q\na,1", "not clear which"),
        ("id,runoff_mm\na,1\na,2", "line 3.*second value"),
        ("id,runoff_mm\na,-9999\nb,5", "negative"),
        ("month,runoff_mm\n13,1", "not a month"),
        ("date,runoff_mm\nJuly,1", "not a date"),
        ("year,runoff_mm\n1990,1", "no whole year"),
        ("month,runoff_mm\n1,1", "no whole year"),
        ("id,runoff_mm\n", "no whole year"),
        ("id,runoff_mm,share_01\na,1,1", "only some months"),
    ],
)
def test_wrong_runoff_is_explained(tmp_path, text, message):
    (tmp_path / "q.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        runoff(tmp_path / "q.csv")


def test_the_default_regime_turns_with_the_hemisphere():
    rules = Glaciers(outlines="o.gpkg", runoff=1000)
    arguments = np.array([46, -46]), pd.Series(["", ""]), open_runoff(rules)
    assert monthly_shares(*arguments, rules).argmax(1).tolist() == [6, 0]
    own = rules.model_copy(update={"monthly_shares": (3, 1) + (0,) * 10})
    assert monthly_shares(*arguments, own)[:, 0].tolist() == [0.75, 0.75]


def test_a_glacier_that_has_gone_is_free_of_ice(tmp_path):
    rows = "a,x,2030,10\na,x,2040,\na,x,2050,\na,y,2030,20\na,y,2040,50\na,y,2050,"
    (tmp_path / "z.csv").write_text(f"id,gcm,year,lowest_elevation_m\n{rows}")
    found = read_lowest_elevations(Source(path=str(tmp_path / "z.csv")))
    assert found.loc[("", "a")].tolist() == [15, 30, np.inf]


@pytest.mark.parametrize(
    "columns",
    [
        {"RGIId": "RGI50-07.00001", "GlacType": "0139", "BgnDate": "20030799", "Area": 1.3},
        {"RGIId": "RGI60-07.00001", "TermType": 1, "Surging": 3, "BgnDate": 20030799, "Area": 1.3},
        {"rgi_id": "RGI2000-v7.0-G-07-00001", "term_type": 1, "surge_type": 2}
        | {"src_date": "2003-07-20T00:00:00", "area_km2": 1.3},
    ],
)
def test_each_rgi_version_gives_the_same_attributes(tmp_path, columns):
    valley.write_shapes(tmp_path / "o.shp", [valley.OUTLINE], **columns)
    [slab] = open_outlines(Outlines(path=str(tmp_path / "o.shp"))).slabs(10).values()
    found = slab.read().iloc[0][["region", "tidewater", "surging", "outline_year", "area_km2"]]
    assert found.tolist() == [7, True, 1, 2003, 1.3]


def test_outlines_without_attributes_are_numbered_and_measured(tmp_path):
    shapes = [
        valley.OUTLINE,
        shapely.GeometryCollection([valley.OUTLINE, shapely.Point(6e5, 52e5)]),
    ]
    valley.write_shapes(tmp_path / "o.gpkg", shapes, area=1.26e6)
    slabs = open_outlines(Outlines(path=str(tmp_path / "o.gpkg"))).slabs(1).values()
    found = pd.concat(slab.read() for slab in slabs)
    assert found["id"].tolist() == ["1", "2"]
    assert found["area_km2"].tolist() == pytest.approx([1.26, 1.26], rel=1e-3)


def test_thickness_files_are_found_by_id(tmp_path):
    names = ["RGI60-11/RGI60-11.00001_thickness.tif", "RGI60-11/RGI60-11.00001_dem.tif"]
    for name in (*names, "RGI60-11.00002/thickness.tif"):
        valley.write_raster(tmp_path / name, np.ones((2, 2)))
    found = open_thickness(Source(path=str(tmp_path)))
    assert found.of("RGI50-11.00001").files == [str(tmp_path / names[0])]
    assert found.is_borrowed("RGI50-11.00001")
    assert found.of("RGI60-11.00002")
    assert found.of("RGI2000-v7.0-G-11-00001") is None
