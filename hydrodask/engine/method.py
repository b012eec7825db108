"""What a method offers to the commands that work on any study."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from hydrodask.config.loading import PathLike
from hydrodask.config.study import Study
from hydrodask.engine.cluster.connect import ClusterOptions
from hydrodask.engine.workspace import Workspace

# The columns of `check`'s table, before `warnings`.
CHECK_COLUMNS = ("input", "path", "understood", "crs", "resolution", "units", "period", "coverage")

Command = Callable[[Study, PathLike | None, ClusterOptions], Any]
SweepFigures = Callable[[Workspace], list[dict[str, Any]]]


@dataclass(frozen=True)
class MethodInterface:
    """Each method's `interface.py` has one of these, named `INTERFACE`.

    Attributes:
        run: Runs a study into an output folder, and returns its results.
        report: The same, but it refuses to replace a finished run that differs.
        check: Opens a study's inputs, and describes them. If the study is small, or the second
            argument is true, it reads them through as a run does.
        sweep: Takes several studies, and returns the function that computes their figures.
        open_results: Opens the method's finished run in an output folder, with `lazy`.
    """

    run: Command
    report: Command
    check: Callable[[Study, bool], pd.DataFrame]
    sweep: Callable[[list[Study]], SweepFigures]
    open_results: Callable[..., Any]


def list_inputs(study: Study, opened: Any, warnings: list[str], read_through: bool) -> pd.DataFrame:
    """Return the table of `check` for a method that only lists the files that it has opened."""
    rows = [
        {"input": name, "path": files[0]["path"], "understood": f"opened, {len(files):,} file(s)"}
        for name, files in opened.identities.items()
        if files
    ]
    frame = pd.DataFrame(rows).reindex(columns=[*CHECK_COLUMNS, "warnings"], fill_value="")
    frame.attrs = {"name": study.name, "warnings": warnings, "read_through": read_through}
    frame.attrs["missing_layers"] = opened.missing_layers
    return frame
