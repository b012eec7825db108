"""`hydrodask check`, and whole runs on each kind of discharge."""

import re
import tomllib
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely
import xarray as xr

import hydrodask
from benchmarks import flow_shapes
from hydrodask.config.discharge import Gauge
from hydrodask.config.layers import Layers
from hydrodask.config.loading import make_study
from hydrodask.io.gauges.reader import read_gauge
from hydrodask.io.vector.where import matches
from tests.cases import DAYS, FLOW_M3S, GAUGE_KM2, v_valley, write_raster
from tests.gauge_files import SAVED

NO_MATCH = pd.DataFrame(
    dict.fromkeys(("IUCN_CAT", "STATUS", "DESIG_ENG", "xx"), "III")
    | {"Lake_type": 2, "Lake_area": 1},
    index=[0],
)
LAYERS = """
[layers]
population = "people.tif"
gdp_per_capita = "gdp.csv"
seismic_pga = 0.5
countries = "countries.gpkg"
biomass = "people.tif"
hydro_generation = { path = "gdp.csv", units = "TWh" }

[[exclusions]]
path = "countries.gpkg"
where = "name = 'North'"
buffer_km = 1
"""


def test_check_says_what_it_understood(command, tmp_path):
    case = v_valley()
    study = case.write(tmp_path, LAYERS)
    people = np.where(np.arange(400)[:, None] < 100, case.dem * 0, np.nan).astype("f4")
    write_raster(tmp_path / "people.tif", people, case.grid)
    halves = [shapely.box(4e5, south, 6e5, south + 1e5) for south in (5_196_000, 5_096_000)]
    borders = gpd.GeoDataFrame({"name": ["North", "South"]}, geometry=halves, crs=case.grid.crs)
    borders.to_file(tmp_path / "countries.gpkg")
    (tmp_path / "gdp.csv").write_text("country,gdp\nNorth,9000\n")
    before = set(tmp_path.iterdir())

    found = hydrodask.check(study)
    rows = found.set_index("input")
    assert len(rows) == 10
    assert rows.loc["terrain.dem", ["resolution", "units"]].tolist() == ["20 m", "m"]
    gauge = rows.loc["discharge.gauges.0"]
    assert (gauge["period"], gauge["units"]) == ("2001-01-01 to 2003-12-31", "m3/s")
    assert "short record" in gauge["warnings"]
    assert rows.loc["layers.population", "coverage"] == "25% of the study area"
    assert rows.loc["layers.countries", "coverage"] == "100% of the study area"
    assert "no figure for South" in rows.loc["layers.gdp_per_capita", "warnings"]
    assert found.attrs["sites"] == 2

    status, out, _ = command("check", study)
    assert (status, set(tmp_path.iterdir())) == (0, before)
    assert "layers.population covers only 25%" in out
    assert "about 2 sites" in out


@pytest.mark.parametrize("name", ["check", "run"])
def test_ids_that_match_no_reach(command, tmp_path, name):
    study = v_valley().write(tmp_path)
    pd.DataFrame({"date": DAYS, 77: FLOW_M3S}).to_csv(tmp_path / "q.csv", index=False)
    status, _, error = command(name, study, "--set", 'discharge={reaches="q.csv"}')
    assert status == 2
    assert "q.csv: its ids (77) match no reach (1)" in error
    assert "Traceback" not in error


def test_runoff_gives_the_plants_of_the_gauge(run, tmp_path):
    study = v_valley().write(tmp_path)
    mm_day = np.broadcast_to(FLOW_M3S / GAUGE_KM2 * 86.4, (2, 2, len(DAYS)))
    coords = {"lat": [46.5, 47.5], "lon": [8.5, 9.5], "time": DAYS}
    xr.DataArray(mm_day, coords, name="runoff", attrs={"units": "mm/d"}).to_netcdf(
        tmp_path / "r.nc"
    )
    gauged, modelled = run(study), run(study, {"discharge": {"runoff": "r.nc"}})
    assert modelled.summary["feasible_gwh"] == pytest.approx(gauged.summary["feasible_gwh"], 1e-5)
    assert modelled.summary["feasible_gwh"] > 0
    assert modelled.summary["flow_source"].startswith("runoff from r.nc")


@pytest.mark.parametrize("page", ["tutorial", "global-data", "layers"])
def test_studies_in_the_docs_are_valid(page):
    text = (Path(__file__).parents[2] / "docs" / f"{page}.md").read_text("utf-8")
    blocks = [tomllib.loads(block) for block in re.findall(r"```toml\n(.*?)```", text, re.DOTALL)]
    assert blocks
    for given in blocks:
        study = make_study(
            {"layers": given} if given.keys() <= set(Layers.model_fields) else given, page
        )
        for features in (*study.exclusions, study.layers.soft_rock):
            if where := getattr(features, "where", None):
                assert not matches(NO_MATCH, where, page).any()


def test_benchmark_of_flow_shapes(tmp_path):
    months = pd.Series(DAYS.month.to_numpy() ** 2.0, DAYS)
    months.to_csv(tmp_path / "flow.csv")
    assert flow_shapes.errors(tmp_path / "flow.csv")[:2].tolist() == [0, 0]


def test_bow_with_its_flow_saved_in_other_ways(run, shared, tmp_path):
    folder = shared / "data/bow"
    study, flow = folder / "study.toml", pd.read_csv(folder / "discharge.csv", index_col=0)
    flow = flow["discharge_m3s"].set_axis(pd.to_datetime(flow.index))
    pyogrio.write_dataframe(flow.reset_index(), tmp_path / "workbook.xlsx")
    for number, save in enumerate(SAVED.values()):
        content = save(flow)
        (tmp_path / f"{number}.txt").write_bytes(
            content.encode() if isinstance(content, str) else content
        )

    # A run sees only the series, so files that give the same one give the same plants.
    for path in sorted(tmp_path.iterdir()):
        series = read_gauge(Gauge(path=str(path), area_km2=2210))
        assert (series.index == flow.index).all(), path
        np.testing.assert_array_equal(series.astype("f4"), flow.astype("f4"))

    rivers = gpd.read_file(folder / "rivers.shp", ignore_geometry=True)[::-1]
    each = np.outer(flow, rivers["uparea"] / 2210).astype("f4")
    coords = {"time": flow.index.to_numpy(), "rivid": rivers["COMID"].to_numpy()}
    xr.DataArray(each, coords, name="Qout").to_netcdf(tmp_path / "qout.nc")
    export = {"discharge.gauges.0.path": "05BB001_daily_wsc.csv"}
    export |= {"discharge.start": "1979-01-01", "discharge.end": "2016-12-31"}
    columns = ["site_id", "kind", "head_m", "energy_gwh", "lcoe_usd_kwh"]
    expected = run(study).plants[columns]
    assert len(expected) == 23
    pd.testing.assert_frame_equal(run(study, export).plants[columns], expected, check_exact=True)
    by_reach = run(study, {"discharge": {"reaches": str(tmp_path / "qout.nc")}}).plants[columns]
    pd.testing.assert_frame_equal(by_reach, expected, rtol=1e-5)
