"""The engineered search against exhaustive and plain versions, and against closed forms."""

import math

import numpy as np
import pytest
from scipy import ndimage

import hydrodask
from hydrodask.core.grid import Grid
from hydrodask.methods.rivers.kernels.records import Outcome
from tests import cases
from tests.rivers.test_lakes import lake_widths_m

ROUGH = {
    "method.site_spacing_km": 0.7,
    "method.max_dam_height_m": 80,
    "method.max_pipe_km": 2.5,
    "method.max_storage_years": 0.02,
    "method.profitable_usd_kwh": 0.15,
}
LAYERS = """
[layers]
population = "people.tif"
land_cover = "cover.tif"
gdp_per_capita = 30000

[[exclusions]]
path = "excluded.tif"
"""


def with_layers(case, folder, seed):
    random, shape = np.random.default_rng(seed), case.dem.shape
    layers = {
        "people": (random.integers(1, 200, shape) * (random.random(shape) < 0.05)).astype("f4"),
        "cover": random.choice([10, 50, 130], shape, p=[0.04, 0.48, 0.48]).astype("u1"),
        "excluded": (random.random(shape) < 0.01).astype("u1"),
    }
    for name, values in layers.items():
        cases.write_raster(folder / f"{name}.tif", values, case.grid)
    return case.write(folder, LAYERS)


def size_class(size, least, most, classes):
    return min(int(classes * math.log(max(size / least, 1)) / math.log(most / least)), classes - 1)


def cells_of(runs):
    return [(row, col) for row, first, last in runs for col in range(first, last + 1)]


@pytest.mark.parametrize(
    ("seed", "layers", "settings"),
    [
        (0, False, {"method.active_storage_share": 0}),
        (1, True, {"method.designs_per_site": 1}),
        (2, False, {"method.firm_usd_kw_year": 400, "method.max_storage_years": 2}),
        (3, True, {"method.firm_usd_kw_year": 150, "discharge.gauges.0.area_km2": 4000}),
    ],
)
def test_the_pruned_search_equals_an_exhaustive_one(prepared, tmp_path, seed, layers, settings):
    case = cases.rough_country(seed)
    path = with_layers(case, tmp_path, seed) if layers else case.write(tmp_path)
    study = prepared(path, ROUGH | settings)
    model, flows, found = study.model, study.flows, study.model.search(study.block(), study.flows)
    classes, seen = model.study.method.designs_per_site, 0
    for site in range(len(study.nodes)):
        block = study.block(site)
        for result, trials, column, least, most in (
            (found[0], model.try_dams(block, flows), "dam_height_m", 4, 80),
            (found[1], model.try_diversions(block, flows), "pipe_km", 0.7, 2.5),
        ):
            best = {}
            for trial in (t for t in trials if t.outcome == Outcome.FEASIBLE):
                # Nor did the choice among design flows skip a better one.
                ranks = trial.sizes["rank"][trial.sizes["energy_gwh"] > 0]
                assert trial.design["rank"] == ranks.max()
                size = size_class(trial.design[column], least, most, classes)
                best[size] = max(best.get(size, -np.inf), trial.design["rank"])
            designs = result.designs[site]
            ranks = designs["rank"][designs["outcome"] == Outcome.FEASIBLE]
            assert ranks.tolist() == sorted(best.values(), reverse=True)
            seen += len(ranks)
    assert seen > 5


@pytest.mark.parametrize("seed", [4, 5])
def test_every_wall_holds_water(prepared, tmp_path, seed):
    case = cases.rough_country(seed)
    study = prepared(case.write(tmp_path), ROUGH | {"method.max_storage_years": 2})
    directions = set()
    for site in range(len(study.nodes)):
        for trial in study.model.try_dams(study.block(site), study.flows):
            if not trial.whole:
                continue
            design, crest_m = trial.design, trial.wall.crest_m
            cells = cells_of(trial.runs)
            wall, water = cells[: design["wall_cells"]], cells[design["wall_cells"] :]
            low = ~(case.dem >= crest_m)
            assert all(low[cell] for cell in wall)
            low[tuple(np.transpose(wall))] = False
            basins = ndimage.label(low, np.ones((3, 3)))[0]
            if water:
                directions.add(design["axis"])
                assert set(water) == set(map(tuple, np.argwhere(basins == basins[water[0]])))
                at = tuple(np.transpose(water))
                depth_m, area_m2 = crest_m - case.dem[at], study.cell_sizes.area_m2[at[0]]
                assert design["volume_m3"] == pytest.approx(depth_m @ area_m2)
                active_m3 = np.minimum(depth_m, design["dam_height_m"] / 3) @ area_m2
                assert design["active_storage_m3"] == pytest.approx(active_m3)
    assert len(directions) >= 6


def turned_valley(degrees, cell_m=4.0, side=0.5, slope=0.05, size=520):
    """A V-shaped valley through the middle of the grid, which falls towards `degrees`."""
    south, east = (np.mgrid[:size, :size] - size // 2) * cell_m
    sine, cosine = math.sin(math.radians(degrees)), math.cos(math.radians(degrees))
    down, across = east * cosine + south * sine, south * cosine - east * sine
    steps = np.arange(-245, 40)
    cells = np.rint(size // 2 + np.outer(steps, [sine, cosine])).astype(int)
    cells = list(dict.fromkeys(map(tuple, cells.tolist())))
    grid = Grid("EPSG:32632", 500_000, 5_200_000, cell_m, cell_m, size, size)
    dem = 500 - slope * down + side * np.abs(across)
    return cases.Case(grid, dem, [cases.Reach(1, 0, 400, cells)])


@pytest.mark.parametrize("degrees", [0, 22.5, 45, 77, 101, 200, 303.75])
def test_a_v_shaped_valley_turned_by_any_angle_has_its_closed_forms(prepared, tmp_path, degrees):
    case = turned_valley(degrees)
    heights = {"method.min_dam_height_m": 40, "method.max_dam_height_m": 40}
    spacing = {"method.site_spacing_km": 1, "method.first_site_share": 0.98}
    study = prepared(case.write(tmp_path), heights | spacing)
    (trial,) = study.model.try_dams(study.block(0), study.flows)
    design, node = trial.design, study.nodes[0]
    # The site's cell may lie up to half a cell beside the valley's floor.
    south, east = (np.array([node["row"], node["col"]]) - 260) * 4.0
    angle = math.radians(degrees)
    depth_m = trial.wall.crest_m - 500 + 0.05 * (east * math.cos(angle) + south * math.sin(angle))
    assert trial.whole
    assert design["volume_m3"] == pytest.approx(depth_m**3 / (3 * 0.5 * 0.05), rel=0.025)
    assert design["flooded_km2"] == pytest.approx(depth_m**2 / (0.5 * 0.05) / 1e6, rel=0.025)
    assert design["wall_m"] == pytest.approx(2 * depth_m / 0.5, rel=0.05)
    crest_m, slopes = (8, 3.2) if design["fill"] else (4, 0.8)
    heights_m = 4 + depth_m * np.linspace(0, 1, 2001)
    section_m2 = (crest_m * heights_m + slopes / 2 * heights_m**2).mean()
    assert design["dam_volume_m3"] == pytest.approx(section_m2 * 2 * depth_m / 0.5, rel=0.04)


def test_neither_blocks_nor_a_small_tile_pool_change_anything(run, tmp_path, monkeypatch):
    study = with_layers(cases.rough_country(6, margin=470), tmp_path, 6)
    settings = ROUGH | {"preset": "engineered", "method.firm_usd_kw_year": 200}
    whole = run(study, settings, "whole")
    monkeypatch.setattr("hydrodask.methods.rivers.design.tile_pool.USUAL_TILES", 2)
    monkeypatch.setattr("hydrodask.methods.rivers.design.block.RUNS_PER_SITE", 1)
    cut = run(study, settings | {"compute.block_size": 23}, "cut")
    cases.assert_same_results(whole, cut)
    assert whole.river_effects.to_wkb().equals(cut.river_effects.to_wkb())
    assert len(whole.plants) > 3


@pytest.mark.slow
def test_two_worker_processes_change_nothing(run, tmp_path):
    study = with_layers(cases.rough_country(6, margin=470), tmp_path, 6)
    settings = ROUGH | {"preset": "engineered", "compute.block_size": 23}
    one = run(study, settings)
    two = hydrodask.run(study, output=tmp_path / "two", settings=settings, workers=2)
    cases.assert_same_results(one, two)
    assert one.river_effects.to_wkb().equals(two.river_effects.to_wkb())


def steep_valley():
    return cases.v_valley(rows=200, river_slope=0.08, area_km2=4)


def waterways(prepared, case, folder, more=""):
    """The diversions from a weir to the lowest site, from the shortest."""
    settings = {"method.site_spacing_km": 1, "method.active_storage_share": 0}
    settings["terrain.snap_rivers"] = False
    study = prepared(case.write(folder, more), settings)
    return study.model.try_diversions(study.block(0), study.flows)


def test_a_small_flow_takes_a_pipe_unless_a_ridge_or_farmland_is_in_its_way(prepared, tmp_path):
    case = steep_valley()
    assert [t.design["tunnel_km"] for t in waterways(prepared, case, tmp_path)] == [0, 0, 0]

    cover = np.full(case.dem.shape, 50, "u1")
    cover[80:85] = 10
    cases.write_raster(tmp_path / "cover.tif", cover, case.grid)
    farmed = waterways(prepared, case, tmp_path, '[layers]\nland_cover = "cover.tif"')
    assert [t.design["tunnel_km"] > 0 for t in farmed] == [False, True, True]
    assert {t.outcome for t in farmed} == {Outcome.FEASIBLE}

    case.dem[70:100] += 300
    assert [t.design["tunnel_km"] > 0 for t in waterways(prepared, case, tmp_path)] == [
        False,
        True,
        True,
    ]


def test_a_tunnel_with_no_ground_above_it_is_priced_as_pipe(prepared, tmp_path):
    deep, shallow = (cases.v_valley(rows=200, river_slope=0.08, side_slope=s) for s in (0.5, 0.1))
    covered, exposed = (waterways(prepared, case, tmp_path)[-1].design for case in (deep, shallow))
    assert covered["tunnel_km"] == pytest.approx(3, rel=0.01)
    # The sides rise 100 m, so they fall below the intake's level after 1.25 km.
    assert exposed["tunnel_km"] == pytest.approx(1.25, abs=0.25)
    assert exposed["penstock_usd"] > 3 * covered["penstock_usd"]


def lake_valley():
    """A lake of 1.2 by 1.2 km lies above row 160."""
    case = cases.v_valley(rows=260, river_slope=0.01, area_km2=100)
    case.dem[100:160, 20:81] = case.dem[160, 50] + 0.2
    return case


def test_no_dam_raises_a_lake(prepared, tmp_path):
    settings = {"method.site_spacing_km": 4, "method.first_site_share": 1}
    settings |= {"method.max_dam_height_m": 19}
    outcomes = []
    for limits in ({}, {"method.min_lake_km2": 2}, {"method.lake_river_widths": 30}):
        study = prepared(lake_valley().write(tmp_path), settings | limits)
        trials = study.model.try_dams(study.block(0), study.flows)
        outcomes.append(
            [t.design["dam_height_m"] for t in trials if t.outcome == Outcome.RAISES_LAKE]
        )
    assert outcomes == [[10, 12, 15, 19], [], []]  # the lake lies 8.2 m above the site


def test_lakes_are_told_from_plains_in_whole_metres_and_from_steps_of_wide_rivers():
    rows, cols = np.mgrid[:200, :120]
    plain = np.round(100 + 0.03 * rows)
    valley_floor = np.where(np.abs(cols - 60) < 10, plain, 150)
    assert not lake_widths_m(plain, (90, 90), 1)[20:].any()
    assert not lake_widths_m(valley_floor, (90, 90), 1)[20:].any()

    shore = np.hypot(rows - 100, cols - 60)
    lake = np.where(shore < 20, 100, 100 + shore)
    lake[:81, 59:61] = 99  # its outlet
    widths_m = lake_widths_m(lake, (90, 90), 1)
    assert widths_m[100, 60] == pytest.approx(40 * 90, rel=0.05)
    assert not widths_m[shore >= 20].any()


def test_a_river_carved_along_the_shore_or_through_the_middle_hides_no_lake():
    rows, cols = np.mgrid[:120, :120]
    shore = np.hypot(rows - 60, cols - 60)
    for channel in ((shore >= 20) & (shore < 21.5) & (cols > 60), cols == 60):
        lake = np.where(channel, 96, np.where(shore < 20, 100, 100 + shore))
        assert lake_widths_m(lake, (90, 90), 1)[60, [50, 70]].all()


def test_a_dam_in_a_slot_that_was_carved_into_the_dem_is_flagged(prepared, tmp_path):
    settings = {"method.min_dam_height_m": 110, "method.max_dam_height_m": 110}
    settings |= {"method.site_spacing_km": 7, "method.first_site_share": 1}
    flags = []
    for depth_m in (0, 95):
        case = cases.v_valley(rows=400, river_slope=0.05)
        case.dem[:, 50] -= depth_m
        study = prepared(case.write(tmp_path), settings)
        (trial,) = study.model.try_dams(study.block(0), study.flows)
        assert trial.whole
        assert trial.design["wall_cells"] > 1
        flags += list(study.model.describe(np.array([trial.design]))["flags"])
    assert flags == ["", "below the DEM's resolution"]
