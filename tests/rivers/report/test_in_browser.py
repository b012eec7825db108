import re
from pathlib import Path

import geopandas as gpd
import numpy as np
import pytest
import shapely

import hydrodask
from hydrodask.api.synthetic.rivers import GRID
from hydrodask.config.loading import load_study
from hydrodask.engine.cluster.connect import ClusterOptions
from hydrodask.engine.store.codec import save_frame
from hydrodask.engine.workspace import open_workspace
from hydrodask.methods.rivers.inputs.load_inputs import open_inputs
from hydrodask.methods.rivers.method import assess
from hydrodask.methods.rivers.report.page import write_report
from hydrodask.methods.rivers.stages.tables import Tables
from tests import cases
from tests import valley_study as valley


def place_on_screen(page, lon, lat):
    """Where a point of the demo lies while the whole map shows."""
    page.locator("#map canvas").scroll_into_view_if_needed()
    box = page.locator("#map canvas").bounding_box()
    west, south, east, north = GRID.bounds()
    ground = GRID.cell_sizes()
    shape = ground.width_m[GRID.rows // 2] / ground.height_m[GRID.rows // 2]
    scale = min(box["width"] / (shape * (east - west)), box["height"] / (north - south))
    x = box["x"] + box["width"] / 2 + (lon - (west + east) / 2) * shape * scale
    return x, box["y"] + box["height"] / 2 - (lat - (north + south) / 2) * scale


def shown_site(page):
    return int(page.inner_text("#plant h3").split()[-1])


def test_a_click_on_a_plant_shows_that_plant(view, demo):
    page = view(demo.path)
    assert f"{demo.summary['profitable_gwh']:,.0f}" in page.inner_text(".figure")
    for plant in demo.plants.groupby(["kind", "profitable"]).nth(1).itertuples():
        page.mouse.click(*place_on_screen(page, plant.lon, plant.lat))
        assert shown_site(page) == plant.site_id
        card = page.inner_text("#plant")
        assert f"{plant.lcoe_usd_kwh:.3f} USD/kWh" in card
        assert f"{plant.energy_gwh:,.1f} GWh/yr" in card
        assert re.search(rf"Turbine\s+{plant.turbine_usd / 1e6:,.2f}", card)
        assert ("Wall length" in card) == (plant.kind == "dam")


def test_the_map_zooms_about_the_pointer_and_follows_a_drag(view, demo):
    page, plant = view(demo.path), demo.plants.iloc[5]
    x, y = place_on_screen(page, plant.lon, plant.lat)
    before = page.inner_text(".scale")
    page.mouse.move(x, y)
    page.mouse.wheel(0, -500)
    page.wait_for_function("was => document.querySelector('.scale').textContent != was", arg=before)
    page.mouse.down()
    page.mouse.move(x + 40, y - 30)
    page.mouse.up()
    assert shown_site(page) != plant.site_id  # a drag is no click
    page.mouse.click(x + 40, y - 30)
    assert shown_site(page) == plant.site_id


def test_the_table_sorts_searches_and_leads_to_the_map_on_a_phone(view, demo):
    page, plants = view(demo.path, width=390), demo.plants
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    page.click("#plants th:has-text('Head')")
    sites = page.locator("#plants td:first-child")
    assert int(sites.first.inner_text()) == plants["site_id"][plants["head_m"].idxmax()]
    page.fill("#plants input", "eastvale")
    eastern = plants[plants["country"].str.startswith("Eastvale")]
    assert page.inner_text("#plants .pager span") == f"1–15 of {len(eastern)}"
    page.click("#plants button:has-text('Next')")
    site = int(sites.first.inner_text())
    assert site in eastern["site_id"].tolist()
    sites.first.click()
    assert shown_site(page) == site


def test_names_from_files_stay_text(view, run, tmp_path):
    results = run(valley.write(tmp_path))
    page = view(results.path)
    assert page.title() == page.inner_text("h1") == valley.NAME
    assert valley.NAME in page.inner_text("#map .legend")
    assert valley.UPPER in page.inner_text("#plants")
    page.click("#plants td:has-text('alert(1)')")
    assert valley.LOWER in page.inner_text("#plant")
    named = [path for path in Path(results.path).rglob("*.csv") if "SUM(" in path.read_text()]
    assert len(named) >= 5
    for path in named:
        assert not re.search("(?<!')=SUM", path.read_text()), path


@pytest.mark.parametrize("settings", [{"method.feasible_usd_kwh": 0.001}, {"bbox": [0, 0, 1, 1]}])
def test_a_study_with_no_plant_or_no_site_has_a_report(view, run, tmp_path, settings):
    text = view(run(cases.v_valley().write(tmp_path), settings).path).inner_text("main")
    assert "No plant is feasible" in text
    assert not re.search(r"\b(nan|NaN|undefined|inf)\b", text)


def many_plants(demo, count):
    """The demo's plants, scattered and rescaled, with ragged reservoirs: hard to compress."""
    random = np.random.default_rng(0)
    rows = random.integers(len(demo.plants), size=count)
    plants, measures = (t.iloc[rows].reset_index(drop=True) for t in (demo.plants, demo.measures))
    for frame in (plants, measures):
        for column in frame.select_dtypes(float):
            frame[column] *= random.lognormal(0, 0.7, count)
    plants["site_id"] = random.choice(10**12, count, replace=False)
    plants["lon"], plants["lat"] = GRID.lonlat(*random.uniform(0, GRID.rows - 1, (2, count)))
    plants = plants.sort_values("lcoe_usd_kwh", ignore_index=True)
    turn = np.exp(2j * np.pi * np.arange(24) / 24) * random.uniform(1, 9, (count, 24)) / 1200
    ring = plants[["lon", "lat"]].to_numpy()[:, None] + np.dstack([turn.real, turn.imag])
    shapes = np.where(
        plants["kind"] == "dam", shapely.polygons(ring), shapely.linestrings(ring[:, ::12])
    )
    return plants, measures, gpd.GeoDataFrame(plants, geometry=shapes, crs=plants.crs)


@pytest.mark.slow
def test_more_plants_than_the_world_has_fit_in_30_mb(view, demo_study, client, tmp_path):
    results = hydrodask.run(demo_study, output=tmp_path, scheduler=client)
    results.plants, results.measures, footprints = many_plants(results, 140_000)
    study = load_study(demo_study)
    with open_workspace(study, tmp_path, ClusterOptions(None, client, None)) as work:
        prepared = assess(work, study, open_inputs(study)).prepared
        tables = Tables(work.store.entry("many"))
        save_frame(tables.entry, "footprints/0_0.parquet", footprints)
        write_report(work, study, prepared, tables, results)
    assert (tmp_path / "report.html").stat().st_size < 27e6  # the largest basemap adds 3 MB
    page = view(tmp_path)
    assert "cheapest 130,000 of 140,000 plants" in page.inner_text("main")
    site = results.plants["site_id"][125_000]
    page.fill("#plants input", str(site))
    page.click("#plants td")
    assert shown_site(page) == site
