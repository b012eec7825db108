"""An explanation agrees with the run, with geometry, and with a real dam."""

import json

import numpy as np
import pytest

import hydrodask
from hydrodask.hydro.costs.plant import PLANT
from hydrodask.methods.rivers.explain import picture
from tests import cases


@pytest.fixture
def explain(client, tmp_path, monkeypatch):
    """Without the picture, which takes most of the time."""
    monkeypatch.setattr(picture, "draw", lambda *_: b"")

    def call(study, at, **options):
        return hydrodask.explain(study, at, output=tmp_path / "out", scheduler=client, **options)

    return call


def lonlat(case, row, col):
    return tuple(map(float, case.grid.lonlat(row, col)))


def with_layers(case, folder):
    """Ten people in each cell, and a park across rows 240 to 244."""
    study = case.write(folder)
    park = np.zeros(case.dem.shape, "u1")
    park[240:245] = 1
    cases.write_raster(folder / "park.tif", park, case.grid)
    cases.write_raster(folder / "people.tif", np.full(park.shape, 10, "f4"), case.grid)
    more = '[layers]\npopulation = "people.tif"\n[[exclusions]]\npath = "park.tif"\nname = "$a_$"'
    study.write_text(study.read_text() + more)
    return study


def test_every_site_has_the_candidates_and_reasons_of_the_run(explain, run, tmp_path):
    study = cases.rough_country(1).write(tmp_path)
    settings = {"method.site_spacing_km": 1.2, "compute.block_size": 40}
    settings["method.feasible_usd_kwh"] = 0.15
    results, seen = run(study, settings), set()
    for site in results.sites.iloc[::3].itertuples():
        answer = explain(study, (site.lon + 1e-5, site.lat), settings=settings)
        assert answer.summary["site_id"] == site.site_id
        assert answer.summary["dam_outcome"] == site.dam_outcome
        designs, fields = answer.designs, ["kind", *PLANT.names, "flags", "selected"]
        feasible = designs[designs["outcome"] == "feasible"].sort_values("lcoe_usd_kwh")
        cheapest = feasible.drop_duplicates("kind")
        expected = results.candidates.query(f"site_id == {site.site_id}")
        assert cheapest[fields].to_numpy().tolist() == expected[fields].to_numpy().tolist()
        assert designs.index[designs["candidate"]].tolist() == sorted(cheapest.index)
        assert (designs["kind"] == "dam").sum() == 60 * (site.dam_outcome != "no_elevation")
        seen |= set(designs["outcome"])
    assert {"feasible", "leaks", "too_expensive", "wall_off_dem"} <= seen


def test_a_crest_in_a_v_valley_holds_a_pyramid_beyond_the_limits(explain, tmp_path):
    case = cases.v_valley(1200, 161, 5.0, 0.5, 0.02)
    study, crest_m = case.write(tmp_path), case.dem[1000, 80] + 64.5
    limits = {"method.max_dam_height_m": 20, "method.max_storage_years": 0}
    found = explain(study, lonlat(case, 1000, 84), crest=crest_m, settings=limits).summary
    assert (found["outcome"], found["wall_direction"]) == ("feasible", "east-west")
    assert (found["distance_m"], found["head_m"]) == pytest.approx((20, 64.5), rel=1e-3)
    assert found["volume_m3"] == pytest.approx(64.5**3 / (3 * 0.5 * 0.02), rel=0.005)
    assert found["flooded_km2"] == pytest.approx(64.5**2 / (0.5 * 0.02) / 1e6, rel=0.03)
    assert found["wall_m"] == pytest.approx(2 * 64.5 / 0.5, abs=5)

    for settings, outcome in (
        ({"method.max_wall_m": 200}, "wall_too_long"),
        ({"method.min_flow_m3s": 900}, "low_flow"),
    ):
        stopped = explain(study, lonlat(case, 1000, 84), crest=crest_m, settings=settings).summary
        assert (stopped["outcome"], stopped["volume_m3"]) == (outcome, found["volume_m3"])
    spilt = explain(study, lonlat(case, 100, 80), crest=case.dem[100, 80] + 64).summary
    assert (spilt["outcome"], spilt["volume_m3"]) == ("reservoir_off_dem", None)


def test_a_design_that_a_layer_stops_names_it_and_is_still_measured(explain, tmp_path):
    case = cases.v_valley()
    study, at = with_layers(case, tmp_path), lonlat(case, 270, 50)
    designs = explain(study, at).designs.query("wall_direction == 'east-west'").set_index("head_m")
    assert designs.loc[10, "outcome"] != "excluded"  # its water ends at row 246
    assert designs.loc[60, "why_not"] == "excluded: $a_$"
    assert designs.loc[60, "displaced_people"] == pytest.approx(
        10 * (designs.loc[60, "flooded_km2"] * 1e6 / 400 + designs.loc[60, "wall_m"] / 20)
    )
    assert np.isnan(designs.loc[300, "lcoe_usd_kwh"])
    crowded = explain(study, at, settings={"method.max_displaced_people": 0}).designs
    assert crowded["outcome"][0] == "displaces_too_many"


@pytest.mark.parametrize(
    ("setting", "words"),
    [("name=$b_$", "excluded: $a_$"), ("method.min_flow_m3s=900", "Dam: mean flow is 900")],
)
def test_the_command_prints_tables_and_draws(command, tmp_path, setting, words):
    case = cases.v_valley()
    study, at = with_layers(case, tmp_path), lonlat(case, 270, 50)
    status, out, _ = command("explain", study, "--at", *at, "--set", setting)
    assert (status, "Site 10001" in out, words in out) == (0, True, True)
    assert (tmp_path / "results/explain.png").read_bytes().startswith(b"\x89PNG")


def test_a_wrong_place_or_crest_is_refused(explain, tmp_path):
    case = cases.v_valley()
    study, at = case.write(tmp_path), lonlat(case, 270, 50)
    for place, options, message in (
        (at[::-1], {}, "longitude first"),
        ((200, 100), {}, "outside the DEM"),
        (at, {"crest": 60}, "not above the river, which lies at 152 m"),
        (at, {"crest": np.nan}, "not an elevation"),
        (at, {"settings": {"bbox": [0, 0, 1, 1]}}, "has no site"),
    ):
        with pytest.raises(hydrodask.InputError, match=message):
            explain(study, place, **options)


def test_tehri_has_its_published_reservoir(command, shared, himalaya):
    study, place = shared / "data/himalaya/study.toml", ("--at", 78.48, 30.3775, "--crest", 830)
    status, out, _ = command("explain", study, *place, "--json", "--output", himalaya.path)
    found = json.loads(out)
    assert status == 0
    assert (found["volume_m3"], found["flooded_km2"]) == pytest.approx((3.54e9, 42), rel=0.1)
    assert (found["volume_m3"], found["flooded_km2"]) == pytest.approx((3.41e9, 42.8), rel=2e-3)
    assert found["wall_m"] == pytest.approx(561, abs=1)
