"""Run by each worker as it starts, so that all load the libraries at once and no stage waits."""

import gc
from importlib import import_module
from typing import Any

from numba.core.registry import cpu_target


def dask_setup(worker: Any) -> None:
    import_module("hydrodask.methods.rivers.method")
    cpu_target.target_context.refresh()  # what numba does on the first call of any kernel
    # These objects live as long as the worker: the collector need not walk them again and again.
    gc.freeze()
