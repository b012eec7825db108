"""The arguments and options that several commands share."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

import typer

from hydrodask.core.errors import InputError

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
ProfitableOnly = Annotated[
    bool, typer.Option("--profitable-only", help="Leave out what is feasible but not profitable.")
]
_SHARED = {
    "output": Output,
    "settings": Set,
    "workers": Annotated[
        int | None, typer.Option(metavar="N", help="Start this many worker processes here.")
    ],
    "scheduler": Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Use a Dask scheduler that is running.")
    ],
    "cluster": Annotated[
        str | None, typer.Option(metavar="FILE", help="Start workers through a job queue.")
    ],
}


def with_shared_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command that takes `**options` the shared options that it does not declare itself.

    They reach it as the keyword arguments of the library's functions, with `--set` parsed.
    """
    own = dict(inspect.signature(command).parameters)
    if own.pop("options", None) is None:
        return command

    @wraps(command)
    def extended(settings: list[str] | None, **arguments: Any) -> None:
        command(settings=parse_settings(settings), **arguments)

    shared = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=option)
        for name, option in _SHARED.items()
        if name not in own
    ]
    extended.__signature__ = inspect.Signature([*own.values(), *shared])  # type: ignore[attr-defined]
    return extended


def parse_settings(assignments: list[str] | None) -> dict[str, Any]:
    """Turn the `KEY=VALUE` of each `--set` into a dictionary."""
    from hydrodask.config.loading import parse_value

    settings = {}
    for assignment in assignments or []:
        key, equals, value = assignment.partition("=")
        if not (equals and key.strip()):
            remedy = "Write it like this: --set costs.discount_rate=0.07."
            raise InputError(f"--set {assignment}", "this is not KEY=VALUE", remedy)
        settings[key.strip()] = parse_value(value.strip())
    return settings
