"""A five-value sweep of the environmental flow beside one value: python -m benchmarks.sweep STUDY

Both sides start from the same store, which holds the terrain, the sites, the daily series and the
flow under the study's own rule. Both run on one warm worker. One evaluation ends with stored
candidates. The sweep also reduces the flow under four more rules, selects five times and adds up.
"""

import argparse
import tempfile

from benchmarks.measure import best_seconds, show
from hydrodask.api.sweep.plans import plan
from hydrodask.config.loading import load_study
from hydrodask.core.console import console
from hydrodask.engine.cluster.connect import ClusterOptions
from hydrodask.engine.workspace import open_workspace
from hydrodask.methods.rivers.inputs.load_inputs import open_inputs
from hydrodask.methods.rivers.method import assess
from hydrodask.methods.rivers.stages.evaluate import evaluate_sites
from hydrodask.methods.rivers.stages.prepare import prepare_inputs
from hydrodask.methods.rivers.summary import figures
from hydrodask.methods.rivers.sweep.figures import RiverSweep


def measure(path, cluster_options, repeats):
    study = load_study(path)
    studies = [load_study(path, row.settings) for row in plan(study, {}, "environmental-flow", 0)]
    inputs, sweep = open_inputs(study), RiverSweep(studies)
    with (
        tempfile.TemporaryDirectory() as folder,
        open_workspace(study, folder, cluster_options) as work,
    ):
        prepared = prepare_inputs(work, study, inputs)
        kept = set(work.store.folder.names())

        def start_again():
            for name in set(work.store.folder.names()) - kept:
                work.store.discard(name)

        rows = []
        sides = {
            "one evaluation": lambda: evaluate_sites(work, study, prepared),
            "one evaluation and selection": lambda: assess(work, study, inputs),
            "five evaluations and selections": lambda: [assess(work, s, inputs) for s in studies],
            "the sweep": lambda: rows.append(sweep.figures(work)),
        }
        seconds = {name: best_seconds(side, repeats, start_again) for name, side in sides.items()}
        assert rows[-1] == [figures(work, s, inputs, assess(work, s, inputs)) for s in studies]
    for name, spent in seconds.items():
        show(name, f"{spent:.2f} s", f"{spent / seconds['one evaluation']:.2f} evaluations")
    return seconds


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    console.quiet = True
    measure(arguments.study, ClusterOptions(workers=1), arguments.repeats)
