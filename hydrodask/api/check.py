"""What a study's inputs were understood to be, and what a run will need. Nothing is kept."""

import pandas as pd
from distributed import Client

from hydrodask.api.registry import methods_of
from hydrodask.config.loading import PathLike, Settings, load_study
from hydrodask.engine.cluster.connect import ClusterOptions


def check(
    study: PathLike,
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
        study: The study file.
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
    loaded = load_study(study, settings)
    ClusterOptions(workers, scheduler, cluster)  # refuses options that contradict each other
    frames = [method.check(loaded, full) for method in methods_of(loaded)]
    found = dict(frames[0].attrs, read_through=all(part.attrs["read_through"] for part in frames))
    for key in ("warnings", "missing_layers"):
        found[key] = list(dict.fromkeys(item for part in frames for item in part.attrs[key]))
    frame = pd.concat(frames, ignore_index=True)
    frame.attrs = found
    return frame
