"""The `hydrodask init` command."""

from typing import Annotated

import typer

import hydrodask
from hydrodask.cli.show import say


def init(
    study: Annotated[
        str, typer.Argument(metavar="[STUDY]", help="The file to write.")
    ] = "study.toml",
    bbox: Annotated[
        tuple[float, float, float, float] | None,
        typer.Option(
            metavar="W S E N", help="Take the terrain from Copernicus GLO-90 for this box."
        ),
    ] = None,
) -> None:
    """Write a commented study file."""
    path = hydrodask.init(study, bbox=bbox)
    lacking = "a flow" if bbox else "a DEM and a flow"
    say(f"Wrote {path}. Give it {lacking}, then try: hydrodask check {path}")
