"""What a study's inputs were understood to be, and what a run will need. Nothing is written."""

import pandas as pd
from distributed import Client

from hydrodask.api.registry import method_for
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
) -> pd.DataFrame:
    """Open every input of a study, and describe how it was understood. Nothing is written.

    Args:
        study: The study file.
        output, settings, workers, scheduler, cluster: As for `run`. No worker is started.

    Returns:
        A row for each input. The frame's `attrs` hold all `warnings`, the `missing_layers` and,
        for a river study, what a run is expected to need: `sites`, `disk_bytes`, `memory_bytes`
        (of the process that starts it) and `worker_memory_bytes` (of each worker).

    Raises:
        InputError: A file or setting is wrong.
    """
    loaded = load_study(study, settings)
    ClusterOptions(workers, scheduler, cluster)  # refuses options that contradict each other
    return method_for(loaded).check(loaded)
