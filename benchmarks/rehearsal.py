"""As many sites as the paper's world, from copies of a study: python -m benchmarks.rehearsal STUDY

This rehearses the software. It estimates nothing about the real world.
"""

import argparse
import math
import re
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np

from benchmarks.engineered import ENGINEERED
from benchmarks.measure import folder_gb, peak_mb, show, worker_cpu_seconds, worker_peak_mb
from benchmarks.speed import time_evaluate
from benchmarks.world import IDS_PER_COPY, World
from hydrodask.config.loading import load_study
from hydrodask.engine.cluster.connect import ClusterOptions
from hydrodask.engine.cluster.local import local_client
from hydrodask.engine.workspace import open_workspace
from hydrodask.methods.rivers.inputs.load_inputs import open_inputs
from hydrodask.methods.rivers.network.reaches import SITES_PER_REACH
from hydrodask.methods.rivers.stages.evaluate import evaluate_sites
from hydrodask.methods.rivers.stages.prepare import prepare_inputs
from hydrodask.methods.rivers.stages.select import select_in_blocks, select_plants
from hydrodask.methods.rivers.summary import summarise

SITES = 4_140_000
WORKERS, WORKER_BYTES = 2, 4 * 10**9


def count_sites(prepared):
    return sum(prepared.sites.blocks.site_counts().values())


def single_case(path, folder, cluster_options, settings=None):
    """The study prepared, and its sites per second on one warm worker."""
    study = load_study(path, settings)
    with open_workspace(study, folder / "single", cluster_options) as work:
        prepared = prepare_inputs(work, study, open_inputs(study))
        return prepared, count_sites(prepared) / time_evaluate(work, study, prepared, repeats=3)


def distinct_copies(work, world, selection):
    """How many different sets of plants there are, at most, among the copies of one latitude."""
    conflict_graph, kept = (
        select_in_blocks(work, selection.candidates),
        selection.decisions()["kept"],
    )
    copy, site = np.divmod(conflict_graph.site_id[kept], IDS_PER_COPY * SITES_PER_REACH)
    plants = np.column_stack(
        [site, conflict_graph.kind[kept], conflict_graph.lcoe_usd_kwh[kept].view("i8")]
    )
    order = np.lexsort((*plants.T, copy))
    by_copy = np.split(plants[order], np.searchsorted(copy[order], range(1, world.copies)))
    rows = (by_copy[first : first + world.across] for first in range(0, world.copies, world.across))
    return max(len({plants.tobytes() for plants in row}) for row in rows)


def rehearse(
    path,
    folder,
    single,
    single_rate,
    cluster_options,
    sites=SITES,
    settings=None,
    *,
    tables=True,
    link=False,
    optimal=False,
):
    """Run the world into a new folder. Return each stage's seconds, and `distinct_copies`."""
    world = World.of(path, math.ceil(sites / count_sites(single)))
    if not (folder / "written").exists():
        world.write(folder)
        (folder / "written").touch()
    settings = world.settings(folder) | (settings or {})
    study = load_study(path, settings | {"method.selection": "greedy"})
    linked = partial(world.link_terrain, single.raster_stack.elevation_m)
    linking = mock.patch("hydrodask.methods.rivers.stages.prepare.store_terrain", linked)
    with (
        tempfile.TemporaryDirectory(dir=folder) as output,
        open_workspace(study, output, cluster_options) as work,
    ):
        client = work.runner.client
        with work.timed("whole"):
            with work.timed("prepare"), linking if link else nullcontext():
                inputs = open_inputs(study)
                prepared = prepare_inputs(work, study, inputs)
            cpu_seconds = worker_cpu_seconds(client)
            with work.timed("evaluate"):
                candidates = evaluate_sites(work, study, prepared)
            cpu_seconds = worker_cpu_seconds(client) - cpu_seconds
            with work.timed("select"):
                selection = select_plants(work, study, candidates)
            selecting_mb = peak_mb()
            if tables:
                with work.timed("tables and report"):
                    summarise(work, study, inputs, prepared, selection)

        seconds, cells = work.seconds, world.copies * world.grid.rows * world.grid.cols
        show("sites", f"{count_sites(prepared):,}", f"{world.copies} copies, {cells:.3g} cells")
        show("candidates", f"{sum(candidates.counts().values()):,}")
        show("plants", f"{selection.decisions()['kept'].sum():,}")
        show("prepare", f"{seconds['prepare']:.0f} s", "with the terrain linked" * link)
        rate = count_sites(prepared) / seconds["evaluate"] / len(client.nthreads())
        remark = f"{rate:,.0f} sites/s a core: {rate / single_rate:.0%} of the single case's"
        show("evaluate", f"{seconds['evaluate']:.0f} s", f"{remark} {single_rate:,.0f}")
        show("evaluate, in the workers' processor time", f"{cpu_seconds:.0f} s")
        show("select", f"{seconds['select']:.1f} s")
        show("peak memory of the client so far", f"{selecting_mb:,.0f} MB")
        if tables:
            show("tables and report", f"{seconds['tables and report']:.0f} s")
            show("from the input files to the report", f"{seconds['whole']:.0f} s")
            show("peak memory of the client so far", f"{peak_mb():,.0f} MB")
        if optimal:
            best = load_study(path, settings | {"method.selection": "max-energy"})
            start = time.perf_counter()
            gap = select_plants(work, best, candidates).figures["selection_gap"]
            spent = time.perf_counter() - start
            show("select for the most energy", f"{spent:.0f} s more", f"gap {gap:.2g}")
            show("peak memory of the client so far", f"{peak_mb():,.0f} MB")
        show("peak memory of a worker", f"{worker_peak_mb(client):,.0f} MB")
        show("the store, without linked files", f"{folder_gb(work.store.folder.path):.1f} GB")
        distinct = distinct_copies(work, world, selection)
        show("different sets of plants at one latitude", distinct)
        return seconds, distinct


def release_evaluate_seconds(release, path, folder, sites):
    """Run the rehearsal of another copy of the project, and return the time of its evaluation."""
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        for name in ("dem", "rivers"):
            shutil.copytree(folder / name, Path(scratch, name))
        Path(scratch, "written").touch()
        command = [sys.executable, "-m", "benchmarks.rehearsal", path, scratch, f"--sites={sites}"]
        printed = subprocess.check_output(command, cwd=release, text=True)
    return float(re.search(r"^evaluate +(\d+) s", printed, re.MULTILINE)[1])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", type=Path)
    parser.add_argument("folder", type=Path, help="for the world; a second run reuses its inputs")
    parser.add_argument("--sites", type=int, default=SITES)
    parser.add_argument("--link", action="store_true", help="link the terrain, to spare the disk")
    parser.add_argument("--no-tables", action="store_true", help="stop after selecting")
    parser.add_argument("--optimal", action="store_true", help="also select for the most energy")
    parser.add_argument("--engineered", action="store_true", help="that preset, on the same sites")
    parser.add_argument("--release", type=Path, help="another copy of the project, to compare with")
    arguments = parser.parse_args()
    settings = ENGINEERED if arguments.engineered else None
    given = arguments.study.resolve(), arguments.folder.resolve()
    one = single_case(*given, ClusterOptions(workers=1), settings)
    steps = {"tables": not arguments.no_tables, "link": arguments.link}
    with local_client(WORKERS, WORKER_BYTES) as client:
        options = ClusterOptions(scheduler=client), arguments.sites, settings
        times, _ = rehearse(*given, *one, *options, optimal=arguments.optimal, **steps)
    if arguments.release:
        theirs = release_evaluate_seconds(arguments.release, *given, arguments.sites)
        show("the release's evaluate", f"{theirs:.0f} s")
        for stage in ("evaluate", "tables and report", "whole"):
            if stage in times:
                show(f"{stage} ÷ that", f"{times[stage] / theirs:.2f}")
