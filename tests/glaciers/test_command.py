"""`hydrodask glaciers` from end to end, on made-up valleys."""

import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from rasterio.transform import from_origin

import hydrodask
from hydrodask.api.demo import write_study
from hydrodask.api.synthetic.glaciers import write_region
from hydrodask.config.loading import load_study
from hydrodask.engine.cluster.connect import ClusterOptions
from hydrodask.engine.workspace import open_workspace
from hydrodask.methods.glaciers.stages import inventory, survey
from hydrodask.methods.glaciers.sweep import sweep_figures
from tests.glaciers import valley
from tests.glaciers.valley import BASE_M, FLOOR, SIDE, box


def test_a_v_shaped_valley_gives_its_closed_form(glaciers, study):
    results = glaciers(study, {"glaciers.rotations_deg": [0]})
    site = results.glaciers.iloc[0]
    height_m = 800 / 2 * SIDE
    assert (site.base_m, site.height_m, site.wall_m) == (BASE_M, height_m, 795)
    # A pyramid, and the half cell by which the terminus's own row reaches past the wall.
    wall_m2 = height_m**2 / SIDE
    pyramid_m3 = wall_m2 * height_m / FLOOR / 3
    assert site.wall_area_m2 == pytest.approx(wall_m2)
    assert site.volume_m3 == pytest.approx(pyramid_m3, rel=0.02)
    assert site.volume_m3 == pytest.approx(pyramid_m3 + wall_m2 * valley.CELL / 2, rel=2e-3)
    assert (site.head_m, site.radius_km, site.pipe_km) == (200, 2, 2.2)
    assert site.slope_deg == pytest.approx(np.degrees(np.arctan(np.hypot(SIDE, FLOOR))))
    assert site.energy_gwh == pytest.approx(2e6 * site.catchment_km2 * 200 * 9800 * 0.8 / 3.6e12)
    assert site.ice_free_year == 2003 + valley.ICE_M / 3
    shapes = results.reservoirs.set_index("kind").to_crs(valley.CRS)
    assert shapes.area["lake"] == pytest.approx(site.flooded_km2 * 1e6)
    assert shapes.geometry["wall"].bounds == pytest.approx(box(-395, 0, 395, 0).bounds, abs=0.01)


def test_a_site_where_no_wall_holds_is_run_of_river(glaciers, study):
    results = glaciers(study, {"glaciers.max_wall_m": 10})
    site = results.glaciers.iloc[0]
    assert (site.volume_m3, site.height_m, site.dam_usd, site.fill_time_score) == (0, 0, 0, 0)
    assert site.design_flow_m3s == pytest.approx(0.25 * site.inflow_m3 / (31 * 86400))
    assert site.lcoe_usd_kwh > 0
    assert results.reservoirs.empty


def test_a_glacier_that_lacks_something_stops_no_other(glaciers, study, tmp_path):
    corners = [(-100, 3200), (100, 3500), (100, 3200), (-100, 3500)]
    shapes = {
        "whole": valley.OUTLINE,
        "bow tie": shapely.Polygon([valley.place(*corner) for corner in corners]),
        "bad file": box(-700, 500, -400, 900),
        "no shape": None,
        "a line": valley.OUTLINE.boundary,
        "far off": box(9e4, 0, 9.1e4, 1000),
        "sliver": box(2, 0, 8, 900),
        "RGI60-19.00001": valley.OUTLINE,
    }
    valley.write_shapes(tmp_path / "o.gpkg", list(shapes.values()), id=list(shapes))
    valley.write_raster(tmp_path / "ice/whole_thickness.tif", valley.rasters()[1])
    (tmp_path / "ice/bad file_thickness.tif").write_bytes(b"II*\0")
    (tmp_path / "q.csv").write_text("id,runoff_m3\nwhole,2520000\nbow tie,60000\n")
    settings = {"outlines": "o.gpkg", "thickness": "ice", "runoff": "q.csv", "min_area_km2": 0.001}
    results = glaciers(study, {f"glaciers.{key}": value for key, value in settings.items()})
    table = gpd.read_parquet(tmp_path / "out/glaciers.parquet").set_index("id")
    assert table["status"].to_dict() == {
        "whole": "ok",
        "bow tie": "no thickness",
        "bad file": "unreadable thickness, no runoff",
        "no shape": "broken outline",
        "a line": "broken outline",
        "far off": "off the DEM",
        "sliver": "smaller than a cell",
    }
    assert results.summary["dropped_glaciers"] == 1
    assert table["runoff_mm"][["whole", "bow tie"]].tolist() == pytest.approx([2000] * 2, rel=1e-3)
    assert table["suitability"].dropna().index.tolist() == ["whole"]
    assert table["energy_gwh"].dropna().index.tolist() == ["bow tie", "whole"]
    assert "outline_repaired" in table["flags"]["bow tie"]
    assert table["termini_upstream"].dropna().to_dict() == {"bad file": 0, "bow tie": 0, "whole": 2}


def test_layers_are_read_at_the_terminus(glaciers, study, tmp_path):
    here, uphill = box(-500, -500, 500, 500), box(-500, 600, 500, 3000)
    valley.write_shapes(tmp_path / "parks.gpkg", [here, here, uphill], IUCN_CAT=["V", "II", "Ia"])
    valley.write_shapes(tmp_path / "unesco.gpkg", [uphill])
    valley.write_shapes(tmp_path / "basins.gpkg", [here], basin="Inn")
    line = shapely.LineString([valley.place(3000, -9e3), valley.place(3000, 9e3)])
    valley.write_shapes(tmp_path / "lines.gpkg", [line])
    centre = shapely.LineString([valley.place(0, 0), valley.place(150, 1000)])
    valley.write_shapes(tmp_path / "centre.gpkg", [centre])
    valley.write_raster(tmp_path / "species.tif", np.full(valley.SHAPE, 2))
    wide = from_origin(*valley.place(-20e3, 20e3), 500, 500)
    valley.write_raster(tmp_path / "wide.tif", np.full((80, 80), 1500), transform=wide)
    (tmp_path / "q.csv").write_text("basin,specific_runoff_m_per_yr\nPO,1\nINN,3\n")
    settings = {"layers.protected_areas": "parks.gpkg", "layers.world_heritage": "unesco.gpkg"}
    settings |= {"layers.threatened_species": "species.tif", "layers.seismic_pga": 1.0}
    settings |= {"layers.power_lines": "lines.gpkg", "glaciers.runoff": "q.csv"}
    settings |= {"glaciers.head_dem": "wide.tif", "glaciers.centre_lines": "centre.gpkg"}
    with pytest.raises(hydrodask.InputError, match="which one a glacier is in"):
        glaciers(study, settings)
    results = glaciers(
        study, settings | {"glaciers.basins": "basins.gpkg", "glaciers.rotations_deg": [0]}
    )
    site = results.glaciers.iloc[0]
    assert (site.protected_area_score, site.world_heritage_score, site.species_score) == (
        50,
        100,
        80,
    )
    assert (site.runoff_mm, site.head_m, site.not_assessed) == (3000, 500, "surge")
    assert site.grid_km == pytest.approx(3, rel=0.01)
    assert site.seismic_usd > 0
    assert "head_circle_cut_off" not in site["flags"]
    (x0, y0), (x1, y1) = results.reservoirs.to_crs(valley.CRS).geometry[1].coords
    assert (y0 - y1) / (x1 - x0) == pytest.approx(0.15)


def test_finished_basins_are_reused_until_their_inputs_change(glaciers, study, client, monkeypatch):
    first = glaciers(study).summary
    with monkeypatch.context() as patch:
        patch.setattr(survey, "survey_partition", None)
        studies = [load_study(study, {"glaciers.runoff": mm}) for mm in (2000, 1000)]
        with open_workspace(
            studies[0], study.parent / "out", ClusterOptions(scheduler=client)
        ) as work:
            same, halved = sweep_figures(work, studies)
    assert same == {key: first[key] for key in same}
    assert halved["energy_gwh"] == pytest.approx(first["energy_gwh"] / 2)
    valley.write_raster(study.parent / "thickness.tif", 2 * valley.rasters()[1])
    assert glaciers(study).glaciers["base_m"][0] == BASE_M - valley.ICE_M


def test_the_command_prints_a_table_and_keeps_names_as_text(command, study, tmp_path):
    valley.write_shapes(tmp_path / "outlines.gpkg", [valley.OUTLINE], name="=<b>[red]")
    status, out, _ = command("glaciers", study, "--set", "costs.discount_rate=0.05")
    assert status == 0
    assert "=<b>[red]" in out
    assert "'=<b>" in (tmp_path / "results/glaciers.csv").read_text()
    assert "=<b>" not in (tmp_path / "results/report.html").read_text()
    settings = json.loads((tmp_path / "results/summary.json").read_text())["settings"]
    assert settings["preset"] == "glaciers"
    assert (settings["costs"]["discount_rate"], settings["costs"]["first_year"]) == (0.05, 0)


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("glaciers.thickness=none.tif", "no such file"),
        ("glaciers.outlines.id_column=rgi", "no column 'rgi'"),
        ("glaciers.monthly_shares=[1,2]", "12 numbers"),
        ("glaciers.slope_deg_scale=[1,1]", "two different values"),
        ("glaciers.min_area_km2=9", "min_area_km2"),
        ("bbox=[0,0,1,1]", "bbox"),
        ("glaciers.outlines.crs=EPSG:32633", "off the DEM"),
    ],
)
def test_wrong_input_exits_with_2(command, study, setting, message):
    status, _, error = command("glaciers", study, "--set", setting)
    assert status == 2
    assert message in " ".join(error.split())


def test_a_box_picks_glaciers_by_their_terminus(glaciers, study):
    lon, lat = gpd.GeoSeries([box(0, 2000, 1, 2001)], crs=valley.CRS).to_crs(4326).total_bounds[:2]
    results = glaciers(study, {"bbox": [lon - 0.1, lat, lon + 0.1, lat + 1]})
    assert results.glaciers.empty
    assert "No glacier's terminus lies inside bbox." in results.summary["warnings"]


@pytest.fixture(scope="module")
def made_up(client, tmp_path_factory):
    study = write_study(tmp_path_factory.mktemp("glaciers"), "glaciers.toml", write_region)
    return study, hydrodask.glaciers(study, scheduler=client)


def test_the_demo_adds_up(made_up):
    study, results = made_up
    table, summary = results.glaciers, results.summary
    assert summary["statuses"] == {"ok": 5, "no thickness": 1}
    assert table["killer"].tolist() == ["", "", "", "", "surge", ""]
    assert results.countries["energy_gwh"].sum() == pytest.approx(summary["energy_gwh"])
    west = results.countries.set_index("country").loc["Westland"]
    assert west.suitable_consumption_share == pytest.approx(west.suitable_gwh / 2400)
    years = results.years[results.years["scope"] == "all"]
    assert years["energy_gwh"].mean() == pytest.approx(summary["energy_gwh"])
    assert years["suitable_gwh"].mean() == pytest.approx(summary["suitable_gwh"])
    free_m3 = years[years["year"] == 2050].set_index("scenario")["ice_free_volume_m3"]
    assert free_m3["low"] == pytest.approx(table["volume_m3"][table["ice_free_year"] <= 2050].sum())
    assert free_m3["high"] > free_m3["low"]
    cost = results.curves.query("scope == 'all' and curve == 'lcoe'")
    assert cost["value"].tolist() == sorted(table["lcoe_usd_kwh"].dropna())
    assert cost.filter(like="_usd_kwh").sum(axis=1).tolist() == pytest.approx(
        cost["value"].tolist()
    )
    page = (study.parent / "results/report.html").read_text()
    assert page.count("data:image/jpeg") == 5
    for title in ("Cost curve", "Suitability curve", "Energy of all sites"):
        assert title in page


def test_partitions_change_no_result(made_up, glaciers, monkeypatch):
    study, whole = made_up
    monkeypatch.setattr(inventory, "PARTITION_GLACIERS", 2)
    monkeypatch.setattr(inventory, "SLAB_FEATURES", 4)
    cut = glaciers(study)
    for name in ("glaciers", "reservoirs"):
        pd.testing.assert_frame_equal(getattr(cut, name), getattr(whole, name), check_exact=True)
