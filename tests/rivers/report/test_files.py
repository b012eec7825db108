from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest

import hydrodask
from hydrodask.config.loading import make_study
from hydrodask.methods.rivers.report import basemap
from hydrodask.viz import charts
from hydrodask.viz.page import render
from hydrodask.viz.table import table
from tests import cases
from tests import valley_study as valley

DERIVED = ("report.html", "analyses/funnel.csv", "plants.gpkg")


@pytest.mark.parametrize("most_sites", [1, 1000])
def test_the_geopackage_has_plants_reservoirs_and_pipes(command, tmp_path, monkeypatch, most_sites):
    monkeypatch.setattr("hydrodask.methods.rivers.summary.MAX_SITES_IN_ONE_FILE", most_sites)
    status, out, _ = command("report", valley.write(tmp_path), "--set", "compute.block_size=256")
    assert (status, "report.html" in out) == (0, True)
    path, results = tmp_path / "results/plants.gpkg", hydrodask.open_results(tmp_path / "results")
    layers = {"plants": "Point", "reservoirs": "MultiPolygon", "pipes": "LineString"}
    assert dict(pyogrio.list_layers(path)) == layers
    plants, reservoirs, pipes = (gpd.read_file(path, layer=layer) for layer in layers)
    assert plants.crs == "EPSG:4326"
    assert plants["energy_gwh"].tolist() == results.plants["energy_gwh"].tolist()
    assert sorted([*reservoirs["site_id"], *pipes["site_id"]]) == sorted(plants["site_id"])
    lengths_km = pipes.to_crs(valley.GRID.crs).length / 1e3
    assert lengths_km.tolist() == pytest.approx(pipes["pipe_km"].tolist())


def test_derived_files_are_kept_while_they_hold_and_never_left_stale(run, client, tmp_path):
    study, out = valley.write(tmp_path), tmp_path / "out"
    hydrodask.report(study, output=out, scheduler=client)
    written = [(out / name).stat().st_mtime_ns for name in DERIVED]
    first = (out / "report.html").read_bytes()
    run(study)
    assert [(out / name).stat().st_mtime_ns for name in DERIVED] == written
    assert Path(run(study, output="again").path, "report.html").read_bytes() == first

    (tmp_path / "all.csv").write_text(f"country,generation\n{valley.UPPER},987654\n")
    assert f"no figure for {valley.LOWER}" in run(study).summary["warnings"][-1]
    assert b"987,654" in (out / "report.html").read_bytes()
    assert not (out / "plants.gpkg").exists()
    study.write_text(cases.STUDY)
    run(study)
    assert not (out / "analyses/biomass.csv").exists()


def test_an_optimal_selection_stands_beside_the_greedy_one(run, tmp_path):
    results = run(valley.write(tmp_path), {"method.selection": "max-energy"})
    greedy = charts.number(results.summary["greedy_profitable_gwh"])
    assert f"Greedy selection: {greedy}" in Path(results.path, "report.html").read_text("utf-8")


@pytest.mark.parametrize("most_tiles", [1, 2])
def test_a_large_terrain_is_sampled_on_the_workers(run, tmp_path, monkeypatch, most_tiles):
    monkeypatch.setattr(basemap, "MAX_TILES_ON_ONE_WORKER", most_tiles)
    drawn = []
    shade = basemap.shaded_relief
    monkeypatch.setattr(basemap, "shaded_relief", lambda *a: drawn.append(a[0]) or shade(*a))
    monkeypatch.setattr(basemap, "MAX_SIDE", 200)
    monkeypatch.setattr(basemap, "TILES_PER_TASK", 1)
    case = cases.v_valley(rows=600, cols=99)
    run(case.write(tmp_path))
    np.testing.assert_array_equal(drawn[0], case.dem.astype("f4")[1::3, 1::3])


@pytest.mark.parametrize(
    ("bbox", "rows"),
    [([-180, -90, 180, 90], 400), ([-180, 46.93, 180, 90], 139), ([0, 0, 1, 1], 400)],
)
def test_the_map_keeps_to_the_bbox_however_far_that_reaches(bbox, rows):
    study = make_study({"bbox": bbox, "method": {"max_pipe_km": 0}}, "study.toml")
    shown = basemap._around(study, valley.GRID).overlap(valley.GRID.window)
    assert shown.shape == (pytest.approx(rows, abs=2), 101)


def test_a_table_shows_units_shares_and_gaps():
    frame = pd.DataFrame(
        {"site_id": [2**60 + 1, 7], "energy_gwh": [1234.56, np.nan], "dam_share": [0.256, -1e-9]}
    )
    html = render("t", sections={"s": [table(frame)]}).decode()
    for text in (f">{2**60 + 1}<", "Energy<small>GWh/yr", ">1,235<", ">–<", ">25.6<", ">0.0<"):
        assert text in html
