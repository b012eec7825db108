"""The optimal selections beside greedy and evaluation: python -m benchmarks.selection STUDY"""

import argparse
import tempfile

from benchmarks.measure import best_seconds, show
from benchmarks.speed import time_evaluate
from hydrodask.config.loading import load_study
from hydrodask.core.console import console
from hydrodask.engine.cluster.connect import ClusterOptions
from hydrodask.engine.workspace import open_workspace
from hydrodask.methods.rivers.design.models import design_model
from hydrodask.methods.rivers.inputs.load_inputs import open_inputs
from hydrodask.methods.rivers.stages.evaluate import evaluate_sites
from hydrodask.methods.rivers.stages.optimum import read_worth
from hydrodask.methods.rivers.stages.prepare import prepare_inputs
from hydrodask.methods.rivers.stages.select import select_plants

CHOICES = [
    ("greedy", 1),
    ("max-energy", 1),
    ("max-surplus", 1),
    ("max-energy", 3),
    ("max-energy", 8),
]


def time_selection(work, study, repeats):
    def forget():
        for name in work.store.folder.names():
            if name.startswith(("conflicts", "selection")):
                work.store.discard(name)

    prepared = prepare_inputs(work, study, open_inputs(study))
    evaluation = time_evaluate(work, study, prepared, repeats)
    candidates = evaluate_sites(work, study, prepared)
    seconds = best_seconds(lambda: select_plants(work, study, candidates), repeats, forget)
    selection = select_plants(work, study, candidates)
    kept = selection.decisions()["kept"]
    energy_gwh, lcoe, _ = read_worth(work, candidates, design_model(study))
    profitable_gwh = energy_gwh[kept & (lcoe < study.method.profitable_usd_kwh)].sum()
    show(
        f"{study.method.selection}, {study.method.designs_per_site} of each kind a site",
        f"{seconds / evaluation:.2f} ×",
        f"evaluation; {profitable_gwh:,.0f} profitable and {energy_gwh[kept].sum():,.0f} feasible "
        f"GWh/yr; gap {selection.figures.get('selection_gap', 'not known')}",
    )
    return profitable_gwh


def measure(path, cluster_options, repeats, choices=CHOICES):
    studies = [
        load_study(path, {"method.selection": selection, "method.designs_per_site": designs})
        for selection, designs in choices
    ]
    with (
        tempfile.TemporaryDirectory() as folder,
        open_workspace(studies[0], folder, cluster_options) as work,
    ):
        return [time_selection(work, study, repeats) for study in studies]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study")
    console.quiet = True
    measure(parser.parse_args().study, ClusterOptions(workers=1), repeats=2)
