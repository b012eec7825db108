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
    """Open every input of a study, and say what was understood: one row for each.

    The frame's `attrs` hold all `warnings`, the `missing_layers`, and what a run is expected to
    need: `sites`, `memory_bytes` (of the process that starts it), `worker_memory_bytes` (of each
    worker) and `disk_bytes`. The arguments are those of `run`, but no worker is started and
    nothing is written. For a glacier or grid study it opens the inputs, and estimates nothing.

    Raises:
        InputError: A file or setting is wrong.
    """
    loaded = load_study(study, settings)
    ClusterOptions(workers, scheduler, cluster)  # refuses options that contradict each other
    return method_for(loaded).check(loaded)
