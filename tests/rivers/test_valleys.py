"""Valleys whose answers are known in closed form, and what each layer and setting does there."""

import geopandas as gpd
import numpy as np
import pytest
import shapely
import xarray as xr

from hydrodask.core.grid import Grid
from tests import cases
from tests.cases import DAYS, FLOW_M3S

ONE_HEIGHT = {"method.min_dam_height_m": 60, "method.max_dam_height_m": 60}


def dams(results):
    return results.candidates.query("kind == 'dam'").set_index("site_id")


def write_shapes(path, case, shapes, **columns):
    gpd.GeoDataFrame(columns, geometry=shapes, crs=case.grid.crs).to_file(path)
    return str(path)


def box(case, top, bottom):
    west, _, east, _ = case.grid.bounds()
    return shapely.box(west, case.grid.north - 20 * bottom, east, case.grid.north - 20 * top)


@pytest.fixture
def valley(tmp_path):
    """Sites 10000 and 10001 lie in rows 45 and 270."""
    case = cases.v_valley()
    return case, case.write(tmp_path)


@pytest.mark.parametrize(("side", "fall"), [(0.5, 0.02), (0.2, 0.03)])
def test_a_v_valley_holds_a_pyramid(run, tmp_path, side, fall):
    case = cases.v_valley(1200, 161, 5.0, side, fall)
    results = run(case.write(tmp_path), ONE_HEIGHT | {"compute.block_size": 128})
    dam = dams(results).loc[10001]
    assert dam.volume_m3 == pytest.approx(60**3 / (3 * side * fall), rel=0.005)
    assert dam.flooded_km2 == pytest.approx(60**2 / (side * fall) / 1e6, rel=0.03)
    assert dam.wall_m == pytest.approx(120 / side, abs=5)
    assert dam.wall_direction == "east-west"


def test_a_box_canyon_holds_a_wedge(run, tmp_path):
    case = cases.v_valley(side_slope=0, river_slope=0.025)
    case.dem[:, np.abs(np.arange(101) - 50) > 5] += 500
    results = run(case.write(tmp_path), ONE_HEIGHT | {"method.max_pipe_km": 0})
    # 119 rows behind the wall, 11 cells wide, each half a metre shallower than the last.
    assert dams(results).loc[10001].volume_m3 == pytest.approx(11 * 400 * 0.5 * 119 * 120 / 2)
    outline = results.footprints.to_crs(case.grid.crs).geometry[0]
    assert outline.area == pytest.approx(11 * 120 * 400)
    assert results.sites["dam_outcome"].tolist() == ["reservoir_off_dem", "plant"]


def test_the_theoretical_potential_is_the_fall_times_the_mean_flow(run, valley):
    expected = 9.81 * 399 * 0.4 * 4 * FLOW_M3S.mean() * 8760 / 1e6
    assert run(valley[1]).summary["theoretical_gwh"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("settings", "dam", "diversion"),
    [
        ({"method.min_flow_m3s": 500}, "low_flow", "low_flow"),
        ({"method.max_wall_m": 10, "method.max_pipe_km": 4}, "wall_too_long", "no_intake"),
        (
            {"method.max_storage_years": 0, "method.max_diversion_flow_m3s": 9},
            "reservoir_too_large",
            "river_too_large",
        ),
        ({"method.feasible_usd_kwh": 0.001}, "too_expensive", "too_expensive"),
        ({"method.environmental_flow": "q100"}, "no_usable_flow", "no_usable_flow"),
    ],
)
def test_a_study_with_no_plants_says_why_and_has_every_column(
    run, valley, settings, dam, diversion
):
    usual, results = run(valley[1], output="usual"), run(valley[1], settings)
    assert results.sites.iloc[1][["dam_outcome", "diversion_outcome"]].tolist() == [dam, diversion]
    assert results.sites[["why_no_dam", "why_no_diversion"]].notna().all(axis=None)
    for table in ("candidates", "plants", "footprints"):
        assert getattr(results, table).empty
        assert getattr(results, table).dtypes.equals(getattr(usual, table).dtypes)
        assert getattr(results, table).crs == "EPSG:4326"
    assert results.summary["feasible_gwh"] == 0


def test_a_bbox_keeps_its_sites_but_not_their_reservoirs_and_intakes_inside(run, valley):
    whole = run(valley[1], output="whole")
    lon, lat = whole.sites.iloc[1][["lon", "lat"]]
    part = run(valley[1], {"bbox": [lon - 0.001, lat - 0.001, lon + 0.001, lat + 0.001]})
    assert part.sites["site_id"].tolist() == [10001]
    expected = whole.candidates.query("site_id == 10001")["lcoe_usd_kwh"]
    assert part.candidates["lcoe_usd_kwh"].tolist() == expected.tolist()
    nowhere = run(valley[1], {"bbox": [0, 0, 1, 1]})
    assert nowhere.sites.empty
    assert nowhere.sites.dtypes.equals(whole.sites.dtypes)
    assert "No site lies inside bbox" in " ".join(nowhere.summary["warnings"])


def test_exclusions_inclusions_and_scenarios(run, valley, tmp_path):
    case, study = valley
    park = write_shapes(tmp_path / "park.gpkg", case, [box(case, 265, 268)] * 2, cat=["II", "III"])
    old_dam = write_shapes(
        tmp_path / "old.gpkg", case, [shapely.points(*case.grid.centres(320, 50))]
    )

    def why(**settings):
        return run(study, settings).sites["why_no_dam"].fillna("").iloc[1]

    protected = {"name": "parks", "path": park}
    assert why(exclusions=[protected | {"where": "cat = 'II'"}]) == "excluded: parks"
    assert "excluded" not in why(exclusions=[protected | {"where": "cat = 'I'"}])
    assert "excluded" not in why(exclusions=[protected], inclusions=[{"path": park}])
    existing = {"path": old_dam, "buffer_km": 1.01, "existing": True}
    assert why(exclusions=[existing]) == "excluded: old.gpkg"
    assert "excluded" not in why(exclusions=[existing | {"buffer_km": 0.99}])
    full = {"method.scenario": "full"}
    assert "excluded" not in why(exclusions=[existing], **full)
    assert why(exclusions=[existing | {"buffer_km": 3}, protected], **full) == "excluded: parks"


def test_layers_are_read_at_the_site(run, valley, tmp_path):
    case, study = valley
    halves = [box(case, 0, 200), box(case, 200, 400)]
    x = case.grid.centres(0, 50)[0] + 70_000
    (tmp_path / "gdp.csv").write_text("country,gdp\nUpland,1000\nLowland,3000\n")
    coarse = Grid(case.grid.crs, case.grid.west, case.grid.north, 4000, 4000, 2, 1)
    pga = cases.write_raster(tmp_path / "pga.tif", np.array([[0.7], [0.8]], "f4"), coarse)
    line = shapely.LineString([(x, 5_100_000), (x, 5_300_000)])
    layers = {
        "countries": write_shapes(tmp_path / "c.gpkg", case, halves, NAME=["Upland", "Lowland"]),
        "gdp_per_capita": "gdp.csv",
        "soft_rock": write_shapes(tmp_path / "rock.gpkg", case, halves[:1]),
        "seismic_pga": str(pga),
        "power_lines": write_shapes(tmp_path / "lines.gpkg", case, [line]),
    }
    results = run(study, {"layers": layers})
    found = dams(results).sort_index()
    assert found["country"].tolist() == ["Upland", "Lowland"]
    assert found["gdp_per_capita"].tolist() == [1000, 3000]
    assert (found["soft_rock_usd"] > 0).tolist() == [True, False]
    assert (found["seismic_usd"] > 0).tolist() == [False, True]
    assert found["grid_km"].tolist() == pytest.approx([70 / 0.9996] * 2, rel=1e-4)
    assert results.summary["missing_layers"] == ["population", "land_cover", "exclusions"]
    assert results.countries["feasible_gwh"].sum() == pytest.approx(results.summary["feasible_gwh"])


def test_lines_may_be_drawn_either_way_and_come_in_any_order(run, tmp_path):
    for name, case in {"branching": cases.rough_country(1), "lone": cases.v_valley()}.items():
        study, settings = case.write(tmp_path / name), {"method.site_spacing_km": 0.5}
        usual = run(study, settings)
        lines = case.lines()
        lines.loc[::2, "geometry"] = lines.geometry[::2].reverse()
        lines[::-1].to_crs(3035).to_file(tmp_path / name / "mixed.gpkg")
        cases.assert_same_results(usual, run(study, settings | {"terrain.rivers": "mixed.gpkg"}))


@pytest.mark.parametrize("file", ["by_time.nc", "by_reach.nc", "by_time.zarr"])
def test_a_series_for_each_reach_equals_the_gauge_that_it_was_scaled_from(
    run, tmp_path, file, monkeypatch
):
    monkeypatch.setattr("hydrodask.methods.rivers.stages.series.SERIES_PER_CHUNK", 4)
    monkeypatch.setattr("hydrodask.methods.rivers.stages.series.CHUNKS_PER_WIDE_CHUNK", 2)
    # With the smaller, a file by time is read in slabs too thin to keep, and then turned.
    monkeypatch.setattr(
        "hydrodask.methods.rivers.stages.series.VALUES_PER_TASK", 9000 if "zarr" in file else 1000
    )
    case = cases.rough_country(2)
    study, settings = case.write(tmp_path), {"method.site_spacing_km": 0.5}
    areas = {reach.id: reach.area_km2 for reach in case.reaches} | dict.fromkeys(range(9), 1.0)
    flow = np.outer(FLOW_M3S, list(areas.values())) / cases.GAUGE_KM2
    series = xr.DataArray(flow, {"time": DAYS, "rivid": list(areas)}, name="Qout")
    if file.endswith(".zarr"):
        series.to_zarr(tmp_path / file, consolidated=False)
    else:
        (series.T if file == "by_reach.nc" else series).to_netcdf(tmp_path / file)
    period = {"discharge.start": "2001-03-01", "discharge.end": "2003-02-28"}
    gauged = run(study, settings | period).candidates.sort_values(["site_id", "kind"])
    modelled = run(study, settings | {"discharge": {"reaches": file}} | period).candidates
    modelled = modelled.sort_values(["site_id", "kind"])
    np.testing.assert_allclose(modelled["lcoe_usd_kwh"], gauged["lcoe_usd_kwh"], rtol=1e-5)
    litres = run(study, settings | {"discharge": {"reaches": {"path": file, "units": "l/s"}}})
    assert "implausibly" not in " ".join(litres.summary["warnings"])  # 19 mm a year
    as_given = run(study, settings | {"discharge": {"reaches": file}})
    assert "implausibly high" in " ".join(as_given.summary["warnings"])
    kept = FLOW_M3S[(DAYS >= "2001-03-01") & (DAYS <= "2003-02-28")]
    assert gauged["mean_flow_m3s"].max() == pytest.approx(6 * kept.mean())
