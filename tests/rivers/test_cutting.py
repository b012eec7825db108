"""The same results however the work is cut, and no work done twice."""

import subprocess
import sys

import dask_geopandas
import pytest

import hydrodask
from tests import cases


@pytest.mark.parametrize("block_size", [128, 4096])
def test_any_block_size(run, demo, demo_study, block_size):
    cases.assert_same_results(demo, run(demo_study, {"compute.block_size": block_size}))


def test_two_worker_processes_from_a_script_with_no_main_guard(demo, demo_study, tmp_path):
    options = f"output={str(tmp_path)!r}, workers=2, settings={{'compute.block_size': 128}}"
    script = tmp_path / "script.py"
    start = "import logging, hydrodask\nlogging.basicConfig(level=logging.INFO)"
    script.write_text(f"{start}\nprint(hydrodask.run({str(demo_study)!r}, {options}))")
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True)
    assert done.stdout.count("<Results") == 1
    assert "Dashboard: http://127.0.0.1:" in done.stderr
    cases.assert_same_results(demo, hydrodask.open_results(tmp_path))


def test_large_tables_are_folders_of_parts(run, demo, demo_study, tmp_path, monkeypatch):
    monkeypatch.setattr("hydrodask.methods.rivers.summary.MAX_SITES_IN_ONE_FILE", 10)
    parted = run(demo_study, {"compute.block_size": 300})
    assert (tmp_path / "out/sites.parquet").is_dir()
    assert sorted(parted.sites["site_id"]) == demo.sites["site_id"].tolist()
    assert len(parted.footprints) == len(demo.plants)


def test_prepare_gives_the_sites_in_one_partition_a_block(client, demo, demo_study, tmp_path):
    settings = {"compute.block_size": 512}
    sites = hydrodask.prepare(demo_study, output=tmp_path, settings=settings, scheduler=client)
    assert isinstance(sites, dask_geopandas.GeoDataFrame)
    assert sites.npartitions == 4
    assert sorted(sites.compute(scheduler="sync")["site_id"]) == demo.sites["site_id"].tolist()
    first = sites.partitions[0].compute(scheduler="sync")
    assert first.within(sites.spatial_partitions[0]).all()


def test_a_rerun_does_only_what_changed(run, tmp_path, capsys):
    case = cases.v_valley()
    study = case.write(tmp_path)

    def stages(settings=None):
        results = run(study, settings)
        return results, capsys.readouterr().err

    first, shown = stages()
    assert "read terrain" in shown
    assert "━" not in stages()[1]
    _, shown = stages({"costs.discount_rate": 0.05})
    assert "evaluate sites" in shown
    assert "read terrain" not in shown
    cases.write_raster(tmp_path / "dem.tif", 2 * case.dem.astype("f4"), case.grid)
    steeper, _ = stages()
    assert steeper.summary["theoretical_gwh"] == pytest.approx(2 * first.summary["theoretical_gwh"])
    assert len(list((tmp_path / "out/store").glob("terrain-*"))) == 1
