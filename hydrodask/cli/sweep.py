"""The `hydrodask sweep` command."""

from typing import Annotated, Any

import typer

import hydrodask
from hydrodask.cli.options import StudyFile
from hydrodask.cli.show import rounded, say, say_missing, show_table


def sweep(
    study: StudyFile,
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=A,B,C", help="Values of a setting; repeat it for combinations."),
    ] = None,
    analysis: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Ready-made: environmental-flow, displacement or costs."),
    ] = None,
    change: Annotated[
        float, typer.Option(metavar="SHARE", help="How far --analysis costs moves each cost.")
    ] = 0.2,
    **options: Any,
) -> None:
    """Run a study under several values of any setting, into one table."""
    from hydrodask.api.sweep.chart import energy_columns
    from hydrodask.api.sweep.plans import parse_vary

    table = hydrodask.sweep(
        study, parse_vary(vary or []), analysis=analysis, change=change, **options
    )
    keys = table.attrs["keys"]
    shown = energy_columns(table) + [name for name in table if name.endswith("_plants")]
    headings = [
        name.replace("_gwh", "_GWh/yr").replace("_twh", "_TWh/yr").replace("_", "\n")
        for name in shown
    ]
    rows = [
        [_row_label(row, keys, analysis), *(rounded(row[name]) for name in shown)]
        for row in table.to_dict("records")
    ]
    label = "setting" if analysis == "costs" else "\n".join(keys)
    show_table(f"{len(table):,} runs", [label, *headings], rows)
    if "missing_layers" in table:
        say_missing([name for name in table["missing_layers"].iloc[0].split("; ") if name])
    say(f"The table is in {table.attrs['path']}/sweep.csv")


def _row_label(row: dict[Any, Any], keys: list[str], analysis: str | None) -> str:
    if analysis != "costs":
        return ", ".join(str(row[key]) for key in keys)
    name = row["setting"].removeprefix("costs.")
    return f"{name} {row['change']:+.0%}" if name else "unchanged"
