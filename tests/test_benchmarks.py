"""The benchmarks keep working. Nothing here judges a time."""

from contextlib import nullcontext

import pytest

from benchmarks import glacier_kernels, growth, lazy_dem, limit, rehearsal, selection, speed
from hydrodask.engine.cluster.connect import ClusterOptions
from tests import cases


def test_speed_runs_and_its_baseline_finds_the_same_dams(client, tmp_path):
    study = cases.rough_country(0).write(tmp_path, "[method]\nsite_spacing_km = 0.5")
    assert len(speed.measure(study, ClusterOptions(scheduler=client), repeats=1)) == 4


def test_the_glacier_kernels_are_compared_with_gdal(capsys):
    glacier_kernels.compare_warping(32)
    glacier_kernels.compare_rasterising(32)
    assert " 0 cells differ" in capsys.readouterr().out


@pytest.fixture
def small_study(tmp_path):
    return cases.rough_country(0).write(tmp_path / "in", "[method]\nsite_spacing_km = 0.5")


def test_copies_give_the_same_plants_wherever_the_blocks_cut_them(client, small_study, tmp_path):
    small_study.write_text(small_study.read_text() + "\n[compute]\nblock_size = 90")
    cluster_options = ClusterOptions(scheduler=client)
    single = rehearsal.single_case(small_study, tmp_path, cluster_options)
    assert rehearsal.rehearse(small_study, tmp_path, *single, cluster_options, sites=250)[1] == 1


@pytest.mark.slow
def test_the_clients_memory_is_measured_with_a_lazy_dem_and_a_loaded_one(small_study):
    assert len(lazy_dem.measure(small_study, [(1, 2)])) == 2


@pytest.mark.slow
def test_the_others_run(client, small_study):
    assert growth.measure(small_study, 2, lambda workers: nullcontext(client)) > 0
    assert len(limit.measure(small_study, client, copies=2, days=400)) == 7
    greedy, best = selection.measure(
        small_study, ClusterOptions(scheduler=client), 1, selection.CHOICES[:2]
    )
    assert best >= greedy
