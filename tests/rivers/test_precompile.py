"""The search is compiled once, by a process that is started only when it can help."""

import subprocess
import sys

import psutil
import pytest

from hydrodask.config.loading import load_study
from hydrodask.engine.cluster.connect import ClusterOptions
from hydrodask.methods.rivers import precompile
from hydrodask.methods.rivers.kernels.dams import search_dams
from hydrodask.methods.rivers.kernels.diversions import search_diversions
from hydrodask.methods.rivers.kernels.engineered.search import search_sites
from tests import valley_study


@pytest.mark.parametrize(
    ("preset", "kernels"),
    [("paper", [search_dams, search_diversions]), ("engineered", [search_sites])],
)
def test_an_empty_block_needs_the_same_code_as_a_real_one(run, tmp_path, preset, kernels):
    run(valley_study.write(tmp_path), {"preset": preset})
    signatures = [list(kernel.signatures) for kernel in kernels]
    precompile.search_no_sites(preset)
    assert all(signatures)
    assert [kernel.signatures for kernel in kernels] == signatures


def test_only_the_first_local_run_starts_a_process_and_it_ends_with_the_run(tmp_path, monkeypatch):
    started, start = [], subprocess.Popen

    def waiting(command, **options):
        started.append(start([sys.executable, "-c", "import time; time.sleep(600)"]))
        return started[-1]

    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(precompile, "CPU_COUNT", 2)
    monkeypatch.setattr(precompile.subprocess, "Popen", waiting)
    study, here = load_study({}), ClusterOptions()
    with precompile.search_compiling(study, ClusterOptions(scheduler="tcp://127.0.0.1:1")):
        assert not started
    with pytest.raises(LookupError), precompile.search_compiling(study, here):
        raise LookupError
    for _ in range(2):
        with precompile.search_compiling(study, here), precompile.search_compiling(study, here):
            assert len(started) == 2
    assert all(process.returncode for process in started)


@pytest.mark.parametrize("obstacle", ["no cache", "no jit", "no python"])
def test_a_run_goes_on_without_a_process_that_cannot_help(tmp_path, monkeypatch, obstacle):
    cache = tmp_path / "cache"
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(cache))
    monkeypatch.setattr(precompile, "CPU_COUNT", 2)
    if obstacle == "no cache":
        cache.touch()
    elif obstacle == "no jit":
        monkeypatch.setattr("numba.config.DISABLE_JIT", True)
    else:
        monkeypatch.setattr(sys, "executable", str(tmp_path / "python"))
    children = psutil.Process().children()
    with precompile.search_compiling(load_study({}), ClusterOptions()):
        assert psutil.Process().children() == children
    assert not list(tmp_path.rglob("searched"))


def test_of_two_processes_one_compiles_a_kernel_and_the_other_loads_it(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    script = """
import numpy as np
from hydrodask.hydro.duration import percentiles
print(flush=True), input()
percentiles(np.ones((1, 3)), np.array([3]), 50.0)
print(len(percentiles.stats.cache_misses))
"""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    both = [subprocess.Popen([sys.executable, "-c", script], **pipes) for _ in range(2)]
    for process in both:
        process.stdout.readline()
    for process in both:
        print(file=process.stdin, flush=True)
    assert sorted(int(process.communicate()[0]) for process in both) == [0, 1]
