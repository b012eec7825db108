"""Open the results of a finished run of any method."""

import os
from typing import Any

from hydrodask.api.registry import DEFAULT, SECTIONS, load_method
from hydrodask.config.loading import PathLike
from hydrodask.core.errors import InputError, suggestion
from hydrodask.engine.output.finished import finished_summary, stored_summary
from hydrodask.engine.store.folder import Folder


def open_results(path: PathLike, *, method: str | None = None, lazy: bool = False) -> Any:
    """Open the output folder of a finished `run`, `glaciers` or `grid`.

    Args:
        path: The folder.
        method: "rivers", "glaciers" or "grid", for a folder that holds several. By default it is
            the river run if there is one, and otherwise the latest.
        lazy: Leave the large tables on disk. `sites`, `candidates` and `footprints`, or `glaciers`
            and `reservoirs`, are then dask-geopandas frames, and `potential` is Dask-backed. They
            read the folder when computed, so a later run into it changes them.

    Returns:
        A `Results`, `GlacierResults` or `GridResults`.

    Raises:
        InputError: The folder holds no such run.
    """
    if method is None:
        folder = Folder(os.fspath(path))
        latest = stored_summary(folder).get("method")
        method = latest if latest in SECTIONS and not finished_summary(folder, DEFAULT) else DEFAULT
    if method not in SECTIONS:
        raise InputError("method", f"there is no method '{method}'", suggestion(method, SECTIONS))
    return load_method(str(method)).open_results(path, lazy=lazy)
