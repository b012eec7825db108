"""The command line: arguments in, one library call, a table out.

Commands import the library when they run, so that `--help` stays quick.
"""

import sys
from importlib import import_module

from hydrodask.cli.app import app
from hydrodask.core.errors import HydrodaskError, InputError

_COMMANDS = (
    "demo",
    "init",
    "check",
    "rivers",
    "report",
    "questions",
    "portfolio",
    "glaciers",
    "grid",
)

# Each adds its commands to `app`, in the order in which `--help` lists them.
for _module in _COMMANDS:
    import_module(f"hydrodask.cli.{_module}")


def main() -> None:
    try:
        app(prog_name="hydrodask")
    except HydrodaskError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
