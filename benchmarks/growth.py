"""Ten times the area, and twice the workers: python -m benchmarks.growth STUDY"""

import argparse
import tempfile
import time
from pathlib import Path

import hydrodask
from benchmarks.measure import show, worker_peak_mb
from benchmarks.speed import time_evaluate
from benchmarks.world import World
from hydrodask.config.loading import load_study
from hydrodask.core.console import console
from hydrodask.engine.cluster.connect import ClusterOptions
from hydrodask.engine.cluster.local import local_client
from hydrodask.engine.workspace import open_workspace
from hydrodask.methods.rivers.inputs.load_inputs import open_inputs
from hydrodask.methods.rivers.stages.prepare import prepare_inputs


def whole_run(path, settings, output, client):
    """Seconds from the files to the results, and the worker's peak memory so far."""
    start = time.perf_counter()
    hydrodask.run(path, output=output, settings=settings, scheduler=client)
    return time.perf_counter() - start, worker_peak_mb(client)


def evaluate_seconds(path, settings, output, client):
    study = load_study(path, settings)
    with open_workspace(study, output, ClusterOptions(scheduler=client)) as work:
        return time_evaluate(
            work, study, prepare_inputs(work, study, open_inputs(study)), repeats=2
        )


def measure(path, times, start_client=local_client):
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        small, large = (World.of(path, n).write(folder / str(n)) for n in (1, times))
        with start_client(1) as client:
            whole_run(path, small, folder / "to_warm_up", client)
            small_seconds, small_mb = whole_run(path, small, folder / "small", client)
            large_seconds, large_mb = whole_run(path, large, folder / "large", client)
            on_one = evaluate_seconds(path, large, folder / "large", client)
        with start_client(2) as client:
            on_two = evaluate_seconds(path, large, folder / "large", client)
    remark = f"{small_seconds:.1f} s and {large_seconds:.1f} s"
    show(f"time for {times} times the area", f"{large_seconds / small_seconds:.1f} ×", remark)
    show(
        "peak memory of the worker",
        f"{large_mb / small_mb:.2f} ×",
        f"{small_mb:.0f} and {large_mb:.0f} MB",
    )
    show(
        "speed of two workers in evaluating it",
        f"{on_one / on_two:.2f} ×",
        f"{on_one:.1f} s and {on_two:.1f} s",
    )
    return large_seconds / small_seconds


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study")
    console.quiet = True
    measure(parser.parse_args().study, times=10)
