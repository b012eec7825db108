"""The `hydrodask price` command."""

from typing import Annotated

import typer

import hydrodask
from hydrodask.cli.options import Set, parse_settings
from hydrodask.cli.show import say
from hydrodask.core.wording import counted


def price(
    designs: Annotated[str, typer.Argument(metavar="DESIGNS.csv", help="One design a row.")],
    discharge: Annotated[str, typer.Option(metavar="SERIES.csv", help="Daily flow.")],
    output: Annotated[str, typer.Option(metavar="OUT.csv", help="Where to write the prices.")],
    preset: Annotated[
        str, typer.Option(metavar="NAME", help="paper, authors-code, corrected or engineered.")
    ] = "paper",
    settings: Set = None,
) -> None:
    """Price your own designs of dams and diversions."""
    overrides = parse_settings(settings)
    priced = hydrodask.price(designs, discharge, preset=preset, output=output, settings=overrides)
    say(f"Priced {counted(len(priced), 'design')} with the preset '{preset}' into {output}")
