"""The `hydrodask demo` command."""

import os
from typing import Annotated, Any

import typer

import hydrodask
from hydrodask.cli.glaciers import show_glaciers
from hydrodask.cli.grid import show_grid
from hydrodask.cli.run import show_run
from hydrodask.cli.show import say


def demo(
    output: Annotated[
        str | None,
        typer.Option(metavar="DIR", help="Folder for the study; hydrodask-demo if none."),
    ] = None,
    case: Annotated[str, typer.Option(metavar="NAME", help="rivers, glaciers or grid.")] = "rivers",
    **options: Any,
) -> None:
    """Write a small synthetic study that needs no download, and run it."""
    results = hydrodask.demo(output, case=case, **options)
    {"rivers": show_run, "glaciers": show_glaciers, "grid": show_grid}[case](results)
    say(f"To start a study of your own, copy {os.path.dirname(results.path)}/study.toml")
