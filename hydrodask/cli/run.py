"""The `hydrodask run` command."""

from typing import Any

import hydrodask
from hydrodask.cli.options import StudyFile
from hydrodask.cli.show import NOT_COUNTED, say, say_missing, show_table


def run(study: StudyFile, **options: Any) -> None:
    """Find, price and select the plants of a study. Finished work is reused."""
    show_run(hydrodask.run(study, **options))


def show_run(results: Any) -> None:
    """Print the three potentials of a river study."""
    summary = results.summary
    rows = [["theoretical", f"{summary['theoretical_gwh']:,.0f}"]]
    for name in ("feasible", "profitable"):
        figures = ("gwh", "plants", "mw", "flooded_km2", "displaced_people")
        counts = [f"{summary[f'{name}_{figure}']:,.0f}" for figure in figures]
        if "population" in summary["missing_layers"]:
            counts[-1] = NOT_COUNTED
        rows.append([name, *counts, f"{summary[f'{name}_flagged_share']:.0%}"])
    title = f"{summary['name']}: {summary['sites']:,} sites, {summary['candidates']:,} candidates"
    headings = ["potential", "GWh/yr", "plants", "MW", "flooded km²", "displaced", "flagged"]
    show_table(title, headings, rows)
    if not any(area.get("existing") for area in summary["settings"]["exclusions"]):
        say("Built plants were not subtracted: no exclusion is marked existing = true.")
    if error := summary.get("flow_error"):
        say(
            f"Typical error of the flow, at {error['gauges']:,} gauges left out in turn: "
            f"{error['mean']:.0%} of the mean, {error['duration_curve']:.0%} of the duration curve."
        )
    if "selection_gap" in summary:
        gap = summary["selection_gap"]
        say(
            f"This selection is {f'within {gap:.2%} of the best' if gap else 'proven optimal'}. "
            f"Greedy gives {summary['greedy_profitable_gwh']:,.0f} profitable "
            f"and {summary['greedy_feasible_gwh']:,.0f} feasible GWh/yr."
        )
    say_missing(summary["missing_layers"])
    say(f"Results are in {results.path}; open report.html there.")
