"""The reference cases of faulty or unusual inputs, other than gauge records."""

import json

import pytest

import hydrodask
from hydrodask.config.base import Features
from hydrodask.config.cluster import load_cluster
from hydrodask.engine.cluster.jobs import make_job
from hydrodask.methods.rivers.inputs.dams import read_dams

pytestmark = pytest.mark.slow

# Each case, and the settings that its refusal asks for.
RUNS = {
    "d8-whitebox-pointer": {},
    "dem-clipped-zero-fill": {},
    "nhdplus-side-channels": {},
    "rivers-gap-at-lake": {},
    "tdx-hydro-area-m2": {"terrain.rivers.area_units": "m2"},
}
IN_TWH = {f"layers.{name}_generation.units": "TWh" for name in ("electricity", "hydro")}
# What `check` must show.
CHECKS = [
    ("atlite-3-hourly", {}, "m an hour (ERA5)"),
    ("era5-ensemble-3-hourly", {}, "m in 3 h"),
    ("era5-land-midnight-day-late", {}, "2001-01-01 to 2001-12-31"),
    ("glofas-cfgrib-day-early", {}, "2001-01-01 to 2001-12-31"),
    ("gdw-unknown-use", {}, "No list says whether 1 dams"),
    ("gdw-unknown-use", {"retrofit.dams": "GDW_barriers_v1_0.txt"}, "1 dams of"),
    ("owid-current-header", IN_TWH, "Oil + Gas + Coal"),
    ("shapefile-cut-character", {}, "1 features"),
    ("wdpa-zip", {}, "filtered by"),
]


@pytest.mark.parametrize("case", RUNS)
def test_potentials(shared, run, case):
    folder = shared / "faults" / case
    right = json.loads((folder / "expected.json").read_text())
    summary = run(folder / "study.toml", RUNS[case]).summary
    for figure in ("theoretical_gwh", "feasible_gwh", "profitable_gwh"):
        assert summary[figure] == pytest.approx(right[figure], 0.01)


@pytest.mark.parametrize(("case", "settings", "shown"), CHECKS)
def test_what_is_understood(shared, case, settings, shown):
    found = hydrodask.check(shared / "faults" / case / "study.toml", settings=settings)
    assert shown in f"{found.to_csv()} {found.attrs['warnings']}"


def test_the_geopackage_of_the_nid(shared, client, tmp_path):
    study = shared / "faults/nid-geopackage/study.toml"
    dams = hydrodask.retrofit(study, output=tmp_path, scheduler=client).dams.sort_values("dam_id")
    assert dams["height_m"].tolist() == pytest.approx([60.96, 45.72])
    assert dams["powered"].tolist() == [True, False]


def test_a_dam_whose_name_begins_with_a_hash(shared):
    path = shared / "faults/row-that-begins-with-hash/nation.csv"
    assert len(read_dams(Features(path=str(path))).rows) == 4


def test_the_memory_of_a_job(shared, tmp_path):
    file = load_cluster(shared / "faults/cluster-memory-24gb/slurm.toml")
    assert "--mem=24G" in make_job(file, "tcp://127.0.0.1:1", "job", None, tmp_path).job_script()
