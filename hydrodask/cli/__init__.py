"""The command line: arguments in, one library call, a table out.

Each command is the function of its name in the module of its name. Commands import the library
when they run, so that `--help` stays quick.
"""

import atexit
import gc
import sys
from importlib import import_module
from typing import Annotated

import typer

from hydrodask.cli.options import with_shared_options
from hydrodask.core.console import as_command, spell_in_ascii_if_need_be
from hydrodask.core.errors import HydrodaskError, InputError
from hydrodask.core.version import __version__

# In the order in which `--help` lists them.
_COMMANDS = (
    *("demo", "init", "fetch", "check", "prepare", "run", "price", "report"),
    *("sweep", "explain", "retrofit", "portfolio", "generation", "glaciers", "grid"),
)

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _name in _COMMANDS:
    app.command()(with_shared_options(getattr(import_module(f"{__name__}.{_name}"), _name)))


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


def main() -> None:
    """Run the command line. Exit with 2 for wrong input, and with 1 for any other failure."""
    # The libraries' objects live to the end: to walk them took a quarter of a small study's time.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    spell_in_ascii_if_need_be()
    with as_command():
        try:
            app(prog_name="hydrodask")
        except HydrodaskError as error:
            print(f"error: {error}", file=sys.stderr)
            sys.exit(2 if isinstance(error, InputError) else 1)
