"""The program, and the options that its commands share."""

from typing import Annotated, Any

import typer

from hydrodask.core.errors import InputError
from hydrodask.core.version import __version__

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

StudyFile = Annotated[str, typer.Argument(metavar="STUDY", help="The study file (TOML).")]
Output = Annotated[
    str | None,
    typer.Option(
        metavar="DIR", help="Folder for the results; by default results/ beside the study."
    ),
]
Set = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Override a setting, as in costs.discount_rate=0.07."
    ),
]
Workers = Annotated[
    int | None, typer.Option(metavar="N", help="Worker processes here; by default one a core.")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Use a Dask scheduler that is running.")
]
Cluster = Annotated[
    str | None, typer.Option(metavar="FILE", help="Start workers through a job queue.")
]


def _show_version(asked: bool) -> None:
    if asked:
        print(f"hydrodask {__version__}")
        raise typer.Exit


@app.callback()
def _program(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Find where hydropower could still be built, what it would cost, and what it would flood."""


def parse_settings(assignments: list[str] | None) -> dict[str, Any]:
    from hydrodask.config.loading import parse_value

    settings = {}
    for assignment in assignments or []:
        key, equals, value = assignment.partition("=")
        if not (equals and key.strip()):
            remedy = "Write it like this: --set costs.discount_rate=0.07."
            raise InputError(f"--set {assignment}", "this is not KEY=VALUE", remedy)
        settings[key.strip()] = parse_value(value.strip())
    return settings


def common(
    output: str | None,
    assignments: list[str] | None,
    workers: int | None,
    scheduler: str | None,
    cluster: str | None,
) -> dict[str, Any]:
    """The shared options, as the keyword arguments of the function behind a command."""
    cluster_options = {"workers": workers, "scheduler": scheduler, "cluster": cluster}
    return {"output": output, "settings": parse_settings(assignments)} | cluster_options
