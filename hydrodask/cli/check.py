"""The `hydrodask check` command."""

from typing import Annotated, Any

import typer

import hydrodask
from hydrodask.cli.options import StudyFile
from hydrodask.cli.show import say, say_missing
from hydrodask.core.errors import without_secrets

_METADATA = ("understood", "crs", "resolution", "units", "period", "coverage")


def check(
    study: StudyFile,
    full: Annotated[bool, typer.Option("--full", help="Read even a large study through.")] = False,
    **options: Any,
) -> None:
    """Open every input, and show what was understood and what a run will need."""
    inputs = hydrodask.check(study, full=full, **options)
    found, width = inputs.attrs, inputs["input"].str.len().max()
    say(f"{found['name']}\n")
    for row in inputs.to_dict("records"):
        name = without_secrets(row["path"]).rstrip("/").rpartition("/")[2]
        metadata = " | ".join(filter(None, [name, *(row[key] for key in _METADATA)]))
        say(f"{row['input']:<{width}}  {metadata}")
    say_missing(found["missing_layers"], before="\n")
    say("")
    for warning in found["warnings"]:
        say(f"warning: {warning}")
    if not found["read_through"]:
        say("This study is large, so its files were only opened. --full reads them as a run does.")
    if "sites" not in found:
        return
    say(
        f"Expect about {found['sites']:,} sites and {_size(found['disk_bytes'])} of disk. Memory: "
        f"{_size(found['memory_bytes'])}, and up to {_size(found['worker_memory_bytes'])} a worker."
    )


def _size(count: int) -> str:
    return f"{count / 2**30:,.1f} GB" if count >= 2**29 else f"{max(count / 2**20, 1):,.0f} MB"
