"""Do a method's first stages in this process and keep nothing but their warnings.

`check` calls the same functions as a run, so the two cannot come to differ in what they refuse.
"""

import tempfile
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from hydrodask.config.study import Study
from hydrodask.core.console import warn
from hydrodask.core.errors import InputError
from hydrodask.engine.cluster.connect import ClusterOptions
from hydrodask.engine.cluster.runner import Runner, Task
from hydrodask.engine.store.cache import CacheEntry
from hydrodask.engine.store.rasters import PATCH
from hydrodask.engine.workspace import Workspace, open_workspace
from hydrodask.io.raster.rasters import Raster

# Of a small study: one that `check` reads through unasked, and that needs no worker processes.
MAX_CELLS = 50_000_000


class _InProcess(Runner):
    def map(self, label: str, tasks: Mapping[str, Task]) -> dict[str, Any]:
        return {name: task() for name, task in tasks.items()}

    def build(self, entry: CacheEntry, label: str, tasks: Mapping[str, Task]) -> dict[str, Any]:
        for name in entry.pending(tasks):
            entry.mark_done(name, tasks[name]())
        return entry.task_results(tasks)

    def compute(self, label: str, frame: Any) -> None:
        frame.compute(scheduler="synchronous")


def dry_run(study: Study, stages: Callable[[Workspace], object]) -> list[str]:
    """Call `stages` in a temporary folder, and return their warnings. Their errors are raised."""
    with (
        tempfile.TemporaryDirectory(prefix="hydrodask-") as folder,
        open_workspace(study, folder, ClusterOptions()) as opened,
    ):
        work = replace(opened, runner=_InProcess(ClusterOptions()), quiet=True)
        try:
            stages(work)
        except InputError:
            for message in work.warnings:  # one of which may say how it came about
                warn(message)
            raise
        return work.warnings


def cells_of(raster: Raster) -> int:
    return sum(window.size for window in raster.windows(PATCH))
