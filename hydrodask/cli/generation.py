"""The `hydrodask generation` command."""

from typing import Annotated, Any

import typer

import hydrodask
from hydrodask.cli.options import ProfitableOnly, StudyFile
from hydrodask.cli.show import say


def generation(
    study: StudyFile,
    step: Annotated[str, typer.Option(metavar="day|month", help="The length of a step.")] = "month",
    profitable_only: ProfitableOnly = False,
    portfolio: Annotated[
        bool,
        typer.Option("--portfolio", help="Take the plants of the last portfolio, not the run's."),
    ] = False,
    **options: Any,
) -> None:
    """Write each plant's generation over time, for an energy-system model."""
    series = hydrodask.generation(
        study, step=step, profitable_only=profitable_only, portfolio=portfolio, **options
    )
    plants, steps = series.sizes["plant"], series.sizes["time"]
    say(f"{plants:,} plants by {steps:,} {step}s are in generation.nc and generation.csv.")
