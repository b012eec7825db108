"""The dam kernel and the evaluate stage beside the baseline: python -m benchmarks.speed STUDY"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import zarr

from benchmarks.baseline import cheapest_dams
from benchmarks.made_up_layers import write_layers
from benchmarks.measure import best_seconds, show, worker_peak_mb
from hydrodask.config.loading import load_study
from hydrodask.core.console import console
from hydrodask.engine.cluster.connect import ClusterOptions
from hydrodask.engine.workspace import open_workspace
from hydrodask.methods.rivers.design.block import Block, site_records
from hydrodask.methods.rivers.design.models import design_model
from hydrodask.methods.rivers.inputs.load_inputs import open_inputs
from hydrodask.methods.rivers.kernels.records import DESIGN, Outcome
from hydrodask.methods.rivers.stages.evaluate import evaluate_sites
from hydrodask.methods.rivers.stages.prepare import prepare_inputs


def time_kernels(study, prepared, repeats):
    """Seconds of the baseline and of the dam kernel, each with its terrain in memory."""
    terrain, blocks = prepared.raster_stack.elevation_m, prepared.sites.blocks
    dem, ground, model = (
        terrain.read(terrain.grid.window),
        terrain.grid.cell_sizes(),
        design_model(study),
    )
    scratch = np.zeros((len(dem) + 1, dem.shape[1]), "i4"), np.empty((dem.size, 2), "i4")
    prices = model.method, model.rates, model.heights_m, np.zeros(1, DESIGN)[0]

    def time_block(name):
        network, sites = blocks.network(name), site_records(prepared.sites.read(name))
        flows = prepared.flow.of(network.reaches["number"])
        block = Block(prepared.raster_stack, network, sites)
        plain, fast = [], []
        seconds = (
            best_seconds(
                lambda: plain.append(
                    cheapest_dams(dem, *scratch, sites, network, flows, ground, *prices)
                ),
                repeats,
            ),
            best_seconds(
                lambda: fast.append(model.search_dams(block, flows).designs[:, 0]), repeats
            ),
        )
        found = np.where(fast[0]["outcome"] == Outcome.FEASIBLE, fast[0]["lcoe_usd_kwh"], np.inf)
        expected = np.where(plain[0] < study.method.feasible_usd_kwh, plain[0], np.inf)
        np.testing.assert_allclose(found, expected, err_msg="the two found different dams")
        return seconds

    return np.sum([time_block(name) for name, n in blocks.site_counts().items() if n], axis=0)


def time_evaluate(work, study, prepared, repeats):
    """Seconds from the stored inputs to the stored candidates."""
    entry = evaluate_sites(work, study, prepared).entry
    return best_seconds(
        lambda: evaluate_sites(work, study, prepared),
        repeats,
        lambda: work.store.discard(entry.name),
    )


def time_chunk_reads(array, repeats):
    """Seconds to read every chunk directly, and through zarr-python."""
    opened, chunks = (
        zarr.open_array(array.folder.url, mode="r"),
        np.argwhere(array.written()).tolist(),
    )
    out = np.empty(array.chunks, array.dtype)
    return (
        best_seconds(lambda: [array.read(tuple(chunk), out).size for chunk in chunks], repeats),
        best_seconds(lambda: [opened.blocks[tuple(chunk)].size for chunk in chunks], repeats),
    )


def measure(path, cluster_options, repeats):
    study = load_study(path)
    with (
        tempfile.TemporaryDirectory() as folder,
        open_workspace(study, folder, cluster_options) as work,
    ):
        prepared = prepare_inputs(work, study, open_inputs(study))
        terrain = prepared.raster_stack.elevation_m
        layered = load_study(path, write_layers(Path(folder), terrain.grid))
        with_layers = prepare_inputs(work, layered, open_inputs(layered))
        baseline, kernel = time_kernels(study, prepared, repeats)
        seconds = {
            "baseline": baseline,
            "dam kernel": kernel,
            "evaluate stage": time_evaluate(work, study, prepared, repeats),
            "evaluate stage, with layers": time_evaluate(work, layered, with_layers, repeats),
        }
        sites = sum(prepared.sites.blocks.site_counts().values())
        for label, spent in seconds.items():
            show(label, f"{sites / spent:,.0f} sites/s", f"{baseline / spent:.1f} × the baseline")
        direct, through_zarr = time_chunk_reads(terrain.array, repeats)
        show("chunks read directly, against zarr-python", f"{through_zarr / direct:.1f} ×")
        show(
            "the worker's peak memory, prepare included",
            f"{worker_peak_mb(work.runner.client):.0f} MB",
        )
    return seconds


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", help="a study with no layers")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    console.quiet = True
    measure(arguments.study, ClusterOptions(workers=1), arguments.repeats)
