"""Workers on this machine."""

import logging
import signal
import sys
import threading
import warnings
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import ExitStack, contextmanager
from functools import partial
from multiprocessing import resource_tracker
from typing import Any

import dask
from dask.system import CPU_COUNT
from distributed import Client, LocalCluster, Worker
from distributed.system import MEMORY_LIMIT
from rasterio.env import get_gdal_config, set_gdal_config
from rasterio.errors import NotGeoreferencedWarning

from hydrodask.engine.cluster.dashboard import DashboardOnDemand

DEFAULT_WORKER_BYTES = 2 * 2**30
PRELOAD = "hydrodask.engine.cluster.preload"
# Dask has glibc hand back freed memory at once, and every task would then map it anew.
ALLOCATOR = {"MALLOC_TRIM_THRESHOLD_": 2**27, "MALLOC_MMAP_THRESHOLD_": 2**25}
NO_PROFILE = {"distributed.worker.profile.enabled": False}
ON_LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:8787"}


@contextmanager
def local_client(workers: int | None, memory_bytes: int | None = None) -> Iterator[Client]:
    """Start workers on loopback. Each is a process, since readers hold Python's lock."""
    workers = workers or _cores()
    config = {f"distributed.nanny.pre-spawn-environ.{name}": n for name, n in ALLOCATOR.items()}
    with ExitStack() as stack:
        stack.enter_context(_main_script_hidden())
        stack.enter_context(dask.config.set(config | NO_PROFILE))
        with _ctrl_c_held():
            cluster = quiet_cluster(
                n_workers=workers,
                threads_per_worker=1,
                memory_limit=memory_bytes or MEMORY_LIMIT // workers,
                preload=[PRELOAD],
                worker_dashboard_address="127.0.0.1:0",
                **ON_LOOPBACK,
            )
            stack.enter_context(cluster)
            client = stack.enter_context(Client(cluster, set_as_default=False))
        yield client


@contextmanager
def threaded_client() -> Iterator[Client]:
    """Start one worker inside this process, with a thread for each core. It imports nothing."""
    with ExitStack() as stack:
        stack.enter_context(_global_settings_kept())
        stack.enter_context(dask.config.set(NO_PROFILE))
        with _ctrl_c_held():
            cluster = quiet_cluster(
                processes=False,
                protocol="tcp://",
                worker_class=_PromptWorker,
                n_workers=1,
                threads_per_worker=_cores(),
                memory_limit=0,  # or the user's own data would count as the worker's
                **ON_LOOPBACK,
            )
            threads = cluster.workers[0].executor
            stack.push(partial(_finish_running_tasks, threads))
            stack.enter_context(cluster)
            client = stack.enter_context(Client(cluster, set_as_default=False))
        yield client


@contextmanager
def _global_settings_kept() -> Iterator[None]:
    """Look after the warning filters and the size of GDAL's cache, which all threads share.

    Readers change both and put them back, so one thread may undo what another still needs.
    """
    cache_bytes = get_gdal_config("GDAL_CACHEMAX")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", category=NotGeoreferencedWarning)
        warnings.filterwarnings("ignore", category=RuntimeWarning, module="pyogrio")
        try:
            yield
        finally:
            set_gdal_config("GDAL_CACHEMAX", cache_bytes)


def _finish_running_tasks(threads: Executor, raised: type | None, *_: object) -> None:
    """Wait, so that no task writes to a folder after its run has failed. Ctrl-C does not wait."""
    threads.shutdown(wait=raised is not KeyboardInterrupt)


class _PromptWorker(Worker):
    """Closes without waiting for its tasks, so that Ctrl-C ends a command at once."""

    async def close(self, *arguments: Any, **options: Any) -> Any:
        options["executor_wait"] = False
        return await super().close(*arguments, **options)


def _cores() -> int:
    """Count the cores that there is memory for."""
    return max(min(CPU_COUNT, MEMORY_LIMIT // DEFAULT_WORKER_BYTES), 1)


@contextmanager
def _ctrl_c_held() -> Iterator[None]:
    """Hold Ctrl-C back until the workers have started, and can be stopped in good order.

    They inherit the blocked signal, so it never interrupts them: this process stops them.
    """
    handler = signal.getsignal(signal.SIGINT)
    in_main = threading.current_thread() is threading.main_thread()
    if not (in_main and callable(handler) and hasattr(signal, "pthread_sigmask")):
        yield
        return
    resource_tracker.ensure_running()  # whose start would unblock the signal
    received = []
    signal.signal(signal.SIGINT, lambda *arguments: received.append(arguments))
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        signal.signal(signal.SIGINT, handler)
        if received:
            handler(*received[0])


def quiet_cluster(**options: Any) -> LocalCluster:
    """Start a `LocalCluster` that logs nothing, since failures reach the user as exceptions."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"Port \d+ is already in use")
        cluster = LocalCluster(
            silence_logs=logging.CRITICAL, scheduler_kwargs={"dashboard": False}, **options
        )
    cluster.scheduler.http_application.add_application(DashboardOnDemand(cluster.scheduler))
    return cluster


@contextmanager
def _main_script_hidden() -> Iterator[None]:
    """Keep new worker processes from running the user's script again.

    Python does that to any script with no `if __name__ == "__main__"`. Workers need none of it.
    """
    main = vars(sys.modules["__main__"])
    saved: dict[str, object] = {
        name: main[name] for name in ("__file__", "__spec__") if name in main
    }
    main.pop("__file__", None)
    main["__spec__"] = None
    try:
        yield
    finally:
        main.update(saved)
