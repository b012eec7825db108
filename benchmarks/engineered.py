"""The `engineered` preset's speed beside the paper's: python -m benchmarks.engineered STUDY

Both are timed on the same sites, those of the paper's spacing, in the worker's processor time.
"""

import argparse
import tempfile

import numpy as np

from benchmarks.measure import show, worker_cpu_seconds, worker_peak_mb
from hydrodask.config.loading import load_study
from hydrodask.core.console import console
from hydrodask.engine.cluster.connect import ClusterOptions
from hydrodask.engine.workspace import open_workspace
from hydrodask.methods.rivers.design.models import design_model
from hydrodask.methods.rivers.inputs.load_inputs import open_inputs
from hydrodask.methods.rivers.method import assess
from hydrodask.methods.rivers.postprocess.cascade import simulate_cascade
from hydrodask.methods.rivers.stages.evaluate import evaluate_sites
from hydrodask.methods.rivers.stages.prepare import prepare_inputs
from hydrodask.methods.rivers.stages.tables import tabulate
from hydrodask.methods.rivers.summary import gather

ENGINEERED = {"preset": "engineered", "method.site_spacing_km": 4.5, "terrain.min_drainage_km2": 25}
CASES = {
    "paper": {},
    "engineered, no storage": ENGINEERED | {"method.active_storage_share": 0},
    "engineered": ENGINEERED,
    "engineered, firm power at 150 USD/kW": ENGINEERED | {"method.firm_usd_kw_year": 150},
}
PLANTS = 2000


def worker_seconds(work, action):
    """The worker's processor time for an action whose cache entry is then discarded."""
    before = set(work.store.folder.names())
    start = worker_cpu_seconds(work.runner.client)
    action()
    seconds = worker_cpu_seconds(work.runner.client) - start
    for name in set(work.store.folder.names()) - before:
        work.store.discard(name)
    return seconds


def time_simulation(work, study, repeats):
    """Time plants as cascades, each finding its yield, and compare the tables with them."""
    done = assess(work, study, open_inputs(study))
    tables = tabulate(work, study, done.prepared.flow, done.selection)
    searched = gather(tables, "candidates").query("selected").set_index("site_id", drop=False)
    plants = gather(tables, "plants").set_index("site_id")
    some = searched.nlargest(PLANTS, "active_storage_m3").reset_index(drop=True)
    arguments = work, design_model(study), done.prepared, some
    times = [worker_seconds(work, lambda: simulate_cascade(*arguments)) for _ in range(repeats + 1)]
    energy = (searched["energy_gwh"] / plants["energy_gwh"] - 1).abs()
    firm = (searched["firm_mw"] - plants["firm_mw"]).abs() / (plants["energy_gwh"] / 8.766)
    for label, miss in (("energy", energy), ("firm power, of the mean power", firm)):
        show(
            f"tables miss the simulated {label}",
            f"{miss.max():.1%}",
            f"at most; over 3 % for {(miss > 0.03).sum()} of {len(miss):,} plants",
        )
    return len(some), (some["active_storage_m3"] > 0).sum(), min(times[1:])


def measure(path, cluster_options, repeats):
    studies = {name: load_study(path, settings) for name, settings in CASES.items()}
    with (
        tempfile.TemporaryDirectory() as folder,
        open_workspace(studies["paper"], folder, cluster_options) as work,
    ):
        prepared = {name: prepare_inputs(work, s, open_inputs(s)) for name, s in studies.items()}
        rounds = [
            [
                worker_seconds(
                    work, lambda name=name: evaluate_sites(work, studies[name], prepared[name])
                )
                for name in CASES
            ]
            for _ in range(repeats + 1)  # the first warms up
        ]
        seconds = dict(zip(CASES, np.min(rounds[1:], axis=0), strict=True))
        sites = sum(prepared["paper"].sites.blocks.site_counts().values())
        for name, spent in seconds.items():
            show(
                name,
                f"{sites / spent:,.0f} sites/s",
                f"{spent / seconds['paper']:.1f} × the paper's time",
            )
        plants, stored, spent = time_simulation(work, studies[[*CASES][-1]], repeats)
        remark = f"{spent / seconds['engineered']:.2f} × evaluating; {stored:,} have storage"
        show(f"{plants:,} plants simulated as cascades", f"{spent:.2f} s", remark)
        show("the worker's peak memory", f"{worker_peak_mb(work.runner.client):.0f} MB")
    return seconds


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    console.quiet = True
    measure(arguments.study, ClusterOptions(workers=1), arguments.repeats)
