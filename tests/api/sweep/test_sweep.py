"""Each row of a sweep is a separate run."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hydrodask
from benchmarks import sweep as benchmark
from hydrodask.api.sweep.plans import parse_vary, plan
from hydrodask.config.loading import load_study
from hydrodask.engine.cluster.connect import ClusterOptions
from hydrodask.engine.output.manifest import MANIFEST
from hydrodask.engine.workspace import open_workspace
from hydrodask.methods.rivers.inputs.load_inputs import open_inputs
from hydrodask.methods.rivers.method import assess
from hydrodask.methods.rivers.summary import figures
from hydrodask.methods.rivers.sweep import batched
from tests import cases
from tests.glaciers import valley
from tests.grid import worlds

LAYERS = """
[layers]
population = "people.tif"
land_cover = "land.tif"
gdp_per_capita = 9000
[[exclusions]]
path = "lake.tif"
existing = true
[method]
site_spacing_km = 0.3
max_pipe_km = 0.35
[compute]
block_size = 64
"""


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Rough country in four blocks, with people, farms and an existing reservoir."""
    folder, case = tmp_path_factory.mktemp("rough"), cases.rough_country(1)
    random, shape = np.random.default_rng(0), case.dem.shape
    layers = {
        "people": (random.random(shape) < 0.2) * random.integers(1, 40, shape).astype("f4"),
        "land": random.choice(np.array([10, 50, 130], "u1"), shape, p=[0.01, 0.6, 0.39]),
        "lake": (random.random(shape) < 0.01).astype("u1"),
    }
    for name, values in layers.items():
        cases.write_raster(folder / f"{name}.tif", values, case.grid)
    return case.write(folder, LAYERS)


@pytest.fixture
def sweep(client, study):
    """In `results` beside the study, so that its inputs are prepared once."""

    def call(vary=None, **options):
        return hydrodask.sweep(study, vary, scheduler=client, **options)

    return call


@pytest.mark.parametrize(
    ("vary", "settings"),
    [
        ({"method.environmental_flow": ["none", "tennant", "mean90"]}, {}),
        # A remembered flood meets a lower limit than its own, and a higher one.
        ({"method.max_displaced_people": [100, 0, 50_000]}, {"method.designs_per_site": 3}),
        ({"method.max_storage_years": [2e-5, 2, 5e-6]}, {}),
        ({"method.scenario": ["unused", "full"], "method.dam_height_step_m": [10, 25]}, {}),
        ({"preset": ["paper", "authors-code"]}, {}),
        ({"method.profitable_usd_kwh": [0.1, 0.3]}, {}),
        ({"method.site_spacing_km": [0.3, 0.7]}, {}),
        ({"method.selection": ["max-energy"]}, {}),
    ],
    ids=lambda value: ",".join(value),
)
def test_each_row_equals_a_separate_assessment(sweep, client, study, vary, settings):
    table = sweep(vary, settings=settings)
    assert list(table)[: len(vary)] == list(vary)
    assert not table.drop(columns=list(vary)).duplicated().any()
    for row in table.to_dict("records"):
        one = load_study(study, settings | {key: row.pop(key) for key in vary})
        inputs, row["missing_layers"] = open_inputs(one), row["missing_layers"].split("; ")
        with open_workspace(one, None, ClusterOptions(scheduler=client)) as work:
            assert row == figures(work, one, inputs, assess(work, one, inputs))


def test_a_finished_run_stays_usable_and_a_second_sweep_replaces_the_first(
    sweep, run, study, tmp_path, monkeypatch
):
    def files():
        paths = (path for path in (tmp_path / "out").rglob("*") if path.is_file())
        return {path: path.read_bytes() for path in paths}

    run(study)
    before = files()
    sweep({"costs.discount_rate": [0.05, 0.07]}, output=tmp_path / "out")
    monkeypatch.setattr("hydrodask.methods.rivers.sweep.figures.VARIANTS_AT_ONCE", 2)
    table = sweep({"costs.discount_rate": np.array([0.03, 0.1, 0.2])}, output=tmp_path / "out")
    del before[tmp_path / "out" / MANIFEST]  # which now lists the sweep too
    assert before.items() <= files().items()
    assert len(list((tmp_path / "out/store").glob(f"{batched.ENTRY_KIND}-*"))) == 2
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    numbers = {key: value for key, value in summary.items() if isinstance(value, int | float)}
    del numbers["format_version"]
    assert table.to_dict("records")[1].items() >= numbers.items()
    assert table["profitable_gwh"][0] > table["profitable_gwh"][2]


def test_a_sweep_with_no_sites_or_no_plants_has_rows_of_zeros(sweep):
    assert sweep({"method.feasible_usd_kwh": [1e-6]})["feasible_plants"].tolist() == [0]
    assert sweep({"bbox": [[0, 0, 1, 1]]})["sites"].tolist() == [0]


def test_the_cost_analysis_moves_one_cost_at_a_time(command, sweep, study, tmp_path):
    given = {"costs.dam_factor": 2, "method.profitable_usd_kwh": 0.2, "compute.block_size": 128}
    options = [part for key, value in given.items() for part in ("--set", f"{key}={value}")]
    status, out, _ = command(
        "sweep", study, "--analysis", "costs", "--change", 0.5, "--output", tmp_path, *options
    )
    assert status == 0
    assert "dam_factor +50%" in out
    table = pd.read_csv(tmp_path / "sweep.csv")
    assert len(table) == 1 + 2 * (2 + 14)  # two rates and the items, each lowered and raised
    dam = table[table["setting"] == "costs.dam_factor"]
    assert dam["value"].tolist() == [1, 3]
    assert "discount rate" in (tmp_path / "sweep.svg").read_text()
    dearer = sweep({"costs.dam_factor": [3]}, settings=given, output=tmp_path).iloc[0]
    assert dam["profitable_gwh"].iloc[1] == pytest.approx(dearer["profitable_gwh"], rel=1e-12)


def test_values_stay_text_in_the_table_and_the_chart(command, study, tmp_path):
    names = "name==SUM(A1),<script>"
    status, _, error = command("sweep", study, "--vary", names, "--output", tmp_path)
    assert (status, "Every row has the same figures" in error) == (0, True)
    assert pd.read_csv(tmp_path / "sweep.csv")["name"].tolist() == ["'=SUM(A1)", "<script>"]
    assert "<script>" not in (tmp_path / "sweep.svg").read_text()


def test_the_other_methods_are_swept_too(client, command, tmp_path):
    for name in ("ice", "world"):
        (tmp_path / name).mkdir()
    ice = hydrodask.sweep(
        valley.write(tmp_path / "ice"), {"glaciers.runoff": [2000, 1000]}, scheduler=client
    )
    assert ice["energy_gwh"][0] == pytest.approx(2 * ice["energy_gwh"][1])
    world = worlds.write(worlds.world(), tmp_path / "world")
    assert command("sweep", world, "--vary", "grid.costs.factor=1,100")[0] == 0
    table = pd.read_csv(tmp_path / "world/results/sweep.csv")
    assert table["economic_twh"][0] > table["economic_twh"][1]


def test_the_ready_made_sets(study, tmp_path):
    rows = plan(load_study(study), {"preset": ["paper", "corrected"]}, "displacement", 0.2)
    limits = [row.settings["method.max_displaced_people"] for row in rows]
    assert (len(rows), limits[0], limits[-1]) == (16, 0, 50_000)
    with pytest.raises(hydrodask.InputError, match=r"layers\.population"):
        plan(load_study(cases.v_valley().write(tmp_path)), {}, "displacement", 0.2)


def test_values_are_split_outside_brackets_and_quotes():
    typed = ["a = none, 0.5,true", "bbox=[0,0,1,1],[2,2,3,3]", "name='x, y',{ path = 'z' }"]
    assert parse_vary(typed) == {
        "a": ["none", 0.5, True],
        "bbox": [[0, 0, 1, 1], [2, 2, 3, 3]],
        "name": ["x, y", {"path": "z"}],
    }


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ([], "nothing is varied"),
        (["--vary", "costs.discount_rate"], "not KEY=A,B,C"),
        (["--vary", "costs.discount_rat=0.1"], "Did you mean 'discount_rate'"),
        (["--vary", "costs.discount_rate=0.1,7"], "'costs.discount_rate' is wrong"),
        (["--vary", "terrain.dem=dem.tif,lost.tif"], "lost.tif"),
        (["--vary", "name=a", "--vary", "name=b"], "given twice"),
        (["--analysis", "cost"], "Did you mean 'costs'"),
        (["--analysis", "costs", "--change", "20"], "write 0.2"),
        (["--analysis", "costs", "--vary", "name=a"], "one cost at a time"),
    ],
)
def test_a_wrong_value_is_refused_before_any_work(command, study, tmp_path, options, message):
    status, _, error = command("sweep", study, *options, "--output", tmp_path / "out")
    assert (status, message in error) == (2, True)
    assert not Path(tmp_path / "out").exists()


def test_the_benchmark_runs(client, tmp_path):
    study = cases.v_valley().write(tmp_path)
    assert len(benchmark.measure(study, ClusterOptions(scheduler=client), repeats=1)) == 4
