"""Whole runs on random terrain, against the plain method."""

from dataclasses import replace

import numpy as np
import pytest

from hydrodask.methods.rivers.design import tile_pool
from tests import cases, plain

LAYERS = """
[layers]
population = "people.tif"
land_cover = "cover.tif"
gdp_per_capita = 9000

[[exclusions]]
path = "excluded.tif"
"""
SETTINGS = {"method.site_spacing_km": 0.5, "method.max_dam_height_m": 80, "method.max_pipe_km": 2.5}
OPTIONS = {"spacing_m": 500, "heights": range(10, 81, 10), "max_pipe": 2500}


def assert_equal_to_plain(results, method):
    expected = sorted(method.candidates(), key=lambda c: (c.site_id, c.kind, c.lcoe))
    found = results.candidates.sort_values(["site_id", "kind", "lcoe_usd_kwh"])
    assert set(results.sites["site_id"]) == set(method.sites)
    assert {c.kind for c in expected} == {"dam", "diversion"}
    assert found[["site_id", "kind", "head_m"]].values.tolist() == [
        [c.site_id, c.kind, c.head] for c in expected
    ]
    columns = {"lcoe_usd_kwh": "lcoe", "volume_m3": "volume", "displaced_people": "people"}
    for column, name in columns.items():
        np.testing.assert_allclose(found[column], [getattr(c, name) for c in expected], rtol=1e-5)

    # Taken from the fast figures, as rounding may order two equal designs either way.
    expected = [
        replace(c, lcoe=lcoe) for c, lcoe in zip(expected, found["lcoe_usd_kwh"], strict=True)
    ]
    plants = plain.select(expected)
    assert results.plants[["site_id", "kind"]].values.tolist() == [
        [p.site_id, p.kind] for p in plants
    ]
    sites = results.sites.set_index("site_id")
    for loser in (c for c in expected if c not in plants):
        rival = next(p for p in plants if not p.cells.isdisjoint(loser.cells))
        why = sites.loc[loser.site_id, f"why_no_{loser.kind}"]
        assert why == f"overlaps the {rival.kind} at site {rival.site_id}"


@pytest.mark.parametrize(("seed", "block_size"), [(0, 16), (1, 23), (2, 2048), (3, 40)])
def test_terrain_alone(run, tmp_path, seed, block_size):
    case = cases.rough_country(seed)
    limits = {"compute.block_size": block_size, "method.max_storage_years": 0.01}
    results = run(case.write(tmp_path), SETTINGS | limits)
    method = plain.Method(case, cases.FLOW_M3S, cases.GAUGE_KM2, max_years=0.01, **OPTIONS)
    assert_equal_to_plain(results, method)


@pytest.mark.parametrize(("seed", "max_people"), [(4, 50_000), (5, 150), (6, 0)])
def test_with_layers(run, tmp_path, seed, max_people):
    case, random = cases.rough_country(seed), np.random.default_rng(seed)
    shape = case.dem.shape
    layers = {
        "people": (random.integers(1, 200, shape) * (random.random(shape) < 0.05)).astype("f4"),
        "cover": random.choice(
            [10, 190, 30, 50, 130, 200], shape, p=[0.01, 0.01, *[0.245] * 4]
        ).astype("u1"),
        "excluded": (random.random(shape) < 0.015).astype("u1"),
    }
    for name, values in layers.items():
        cases.write_raster(tmp_path / f"{name}.tif", values, case.grid)
    limits = {"compute.block_size": 32, "method.max_displaced_people": max_people}
    results = run(case.write(tmp_path, LAYERS), SETTINGS | limits)
    options = OPTIONS | layers | {"gdp": 9000, "max_people": max_people}
    assert_equal_to_plain(results, plain.Method(case, cases.FLOW_M3S, cases.GAUGE_KM2, **options))
    assert {"excluded", "farm_or_city"} <= set(results.sites["diversion_outcome"])


def test_floods_cross_tiles_even_when_the_pool_and_the_runs_start_too_small(
    run, tmp_path, monkeypatch
):
    monkeypatch.setattr(tile_pool, "USUAL_TILES", 2)
    monkeypatch.setattr("hydrodask.methods.rivers.design.block.RUNS_PER_SITE", 1)
    small, straddling = cases.rough_country(7), cases.rough_country(7, margin=480)
    straddling.grid = replace(straddling.grid, north=46.4, west=9.6)
    one = run(small.write(tmp_path / "a"), SETTINGS, "out_a").candidates
    other = run(straddling.write(tmp_path / "b"), SETTINGS, "out_b").candidates
    one, other = (frame.sort_values(["site_id", "kind"]) for frame in (one, other))
    assert len(one) > 20
    for column in ("site_id", "volume_m3", "lcoe_usd_kwh", "selected"):
        np.testing.assert_allclose(one[column], other[column], rtol=1e-9)
