"""The `hydrodask grid` command."""

from typing import Any

import hydrodask
from hydrodask.cli.options import StudyFile
from hydrodask.cli.show import NOT_COUNTED, say, show_table


def grid(study: StudyFile, **options: Any) -> None:
    """Gross, technical, economic and exploitable potential on a grid, up to the whole world."""
    show_grid(hydrodask.grid(study, **options))


def show_grid(results: Any) -> None:
    summary, names = results.summary, ("gross", "technical", "economic", "exploitable")
    sums = [*results.continents.to_dict("records"), summary | {"continent": "total"}]
    digits = 0 if summary["technical_twh"] >= 1000 else 2
    rows = [
        [row["continent"], *(f"{row[f'{name}_twh']:,.{digits}f}" for name in names)] for row in sums
    ]
    title = (
        f"{summary['name']}: {summary['cells']:,} cells, up to {summary['cutoff_usd_kwh']:g} $/kWh"
    )
    headings = ["TWh/yr", *names]
    if "hydro_generation_twh" in results.continents:
        today = results.continents["hydro_generation_twh"]
        headings.append("generated")
        for row, twh in zip(rows, [*today, today.sum()], strict=True):
            row.append(f"{twh:,.{digits}f}" if twh == twh else NOT_COUNTED)
    show_table(title, headings, rows)
    for note in summary["notes"]:
        say(note)
    say(f"Results are in {results.path}")
