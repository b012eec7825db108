"""The commands, from their definitions in `hydrodask.cli`."""

import re
from typing import Any

import typer

from docs._generate.markdown import code, table
from hydrodask import cli


def commands() -> str:
    """Give each command a section, with its arguments and options."""
    program: Any = typer.main.get_command(cli.app)
    return "\n\n".join(_section(name, command) for name, command in program.commands.items())


def _section(name: str, command: Any) -> str:
    given = [parameter for parameter in command.params if not parameter.hidden]
    needed = [_spelled(p) for p in given if p.required or p.param_type_name == "argument"]
    rows = [
        (
            code(_spelled(p)),
            "required" if p.required else "" if p.default in (None, False) else code(p.default),
            _marked(p.help) + " Repeatable." * (p.multiple and "repeat" not in p.help),
        )
        for p in given
    ]
    return "\n\n".join(
        [
            f"## {name}",
            f"{command.help} In Python: {{func}}`hydrodask.{name}`.",
            f"```text\n{' '.join(['hydrodask', name, *needed])} [OPTIONS]\n```",
            table(("Argument or option", "Default", "Meaning"), rows),
        ]
    )


def _marked(text: str) -> str:
    return re.sub(r"--[\w-]+", r"`\g<0>`", text)


def _spelled(parameter: Any) -> str:
    if parameter.param_type_name == "argument":
        return parameter.metavar
    return " ".join(filter(None, [*parameter.opts, parameter.metavar]))
