"""What a study's inputs were understood to be, and what a run will need. Nothing is kept."""

import tempfile
from typing import Any

import pandas as pd
from distributed import Client

from hydrodask.api.registry import methods_of
from hydrodask.config.loading import PathLike, Settings, StudyLike
from hydrodask.core.wording import with_users_names
from hydrodask.engine.cluster.connect import ClusterOptions
from hydrodask.engine.objects.study import open_study


def check(
    study: StudyLike,
    *,
    output: PathLike | None = None,
    settings: Settings | None = None,
    workers: int | None = None,
    scheduler: str | Client | None = None,
    cluster: PathLike | None = None,
    full: bool = False,
) -> pd.DataFrame:
    """Open every input of a study, and describe how it was understood.

    A small study is also read through as a run reads it, in a temporary folder, so that it gives
    the same warnings and errors. Nothing is kept.

    Args:
        study: The study: its file, a dict or a `Study`.
        output, settings, workers, scheduler, cluster: As for `run`. No worker is started.
        full: Read the study through however large it is.

    Returns:
        A row for each input. The frame's `attrs` hold all `warnings`, the `missing_layers`,
        whether the study was `read_through` and, for a river study,
        what a run is expected to need: `sites`, `disk_bytes`, `memory_bytes`
        (of the process that starts it) and `worker_memory_bytes` (of each worker).

    Raises:
        InputError: A file or setting is wrong.
    """
    ClusterOptions(workers, scheduler, cluster)  # refuses options that contradict each other
    with tempfile.TemporaryDirectory(prefix="hydrodask-") as copies:
        loaded = open_study(study, settings, copies, None)
        frames = [method.check(loaded, full) for method in methods_of(loaded)]
    found: dict[str, Any] = dict(
        frames[0].attrs, read_through=all(part.attrs["read_through"] for part in frames)
    )
    for key in ("warnings", "missing_layers"):
        found[key] = list(dict.fromkeys(item for part in frames for item in part.attrs[key]))
    found["warnings"] = list(dict.fromkeys(map(with_users_names, found["warnings"])))
    frame = pd.concat(frames, ignore_index=True)
    frame = frame.map(lambda cell: with_users_names(cell) if isinstance(cell, str) else cell)
    frame.attrs = found
    return frame
