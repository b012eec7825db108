"""A Dask client: on this machine, on a scheduler that is running, or through a job queue."""

import logging
import os
import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from numbers import Real
from typing import NamedTuple

from distributed import Client

from hydrodask.config.cluster import load_cluster
from hydrodask.config.loading import PathLike
from hydrodask.core.console import inform
from hydrodask.core.errors import InputError
from hydrodask.engine.cluster.local import local_client, threaded_client

CONNECT_SECONDS = 10


@dataclass(frozen=True)
class ClusterOptions:
    """Where to run. With nothing set: on the active client, or else on this machine's cores."""

    workers: int | None = None
    scheduler: str | Client | None = None
    cluster: PathLike | None = None

    def __post_init__(self) -> None:
        given = [f"--{name}" for name, value in vars(self).items() if value is not None]
        if len(given) > 1:
            raise InputError(" and ".join(given), "these exclude each other", "Give one of them.")
        for name, kinds in (("workers", Real), ("cluster", str | os.PathLike)):
            if not isinstance(value := getattr(self, name), kinds | None):
                remedy = "Give a Dask client or cluster as --scheduler."
                wanted = "a number" if name == "workers" else "the path of a cluster file"
                raise InputError(
                    f"--{name}", f"it takes {wanted}, not a {type(value).__name__}", remedy
                )
        if self.workers is not None and self.workers < 1:
            raise InputError("--workers", f"{self.workers} is too few", "Give 1 or more.")
        if self.cluster is not None:
            load_cluster(self.cluster)  # a mistake shows now, not when workers are first needed


class Connection(NamedTuple):
    """A client, and how to keep its workers coming.

    `tend` is called about once a second with the number of unfinished tasks, and raises if none
    can run. Only a job queue needs it: Dask restarts local workers by itself.
    """

    client: Client
    tend: Callable[[int], None] = lambda tasks: None


@contextmanager
def connect(options: ClusterOptions, small: bool = False) -> Iterator[Connection]:
    """Start or join the cluster that `options` describe. One that it starts ends on leaving.

    If they leave the choice open, a `small` study gets threads of this process.
    """
    if options.cluster is not None:
        with _handlers_kept():
            from hydrodask.engine.cluster.job_queue import job_queue

        with job_queue(options.cluster) as queue:
            yield Connection(queue.client, queue.tend)
    elif isinstance(options.scheduler, Client):
        yield Connection(options.scheduler)
    elif options.scheduler is not None:
        with _existing(options.scheduler) as client:
            if not client.nthreads():
                said = f"Waiting for workers: the scheduler at {options.scheduler} has none"
                inform(said, logging.WARNING)
            yield Connection(client)
    elif options.workers is None and (active := _active_client()):
        yield Connection(active)
    elif options.workers is None and small:
        with threaded_client() as client:
            yield Connection(client)
    else:
        with local_client(options.workers) as client:
            yield Connection(client)


def _active_client() -> Client | None:
    try:
        client = Client.current()
    except ValueError:
        return None
    return client if client.status == "running" and not client.asynchronous else None


@contextmanager
def _handlers_kept() -> Iterator[None]:
    """Keep an import from setting signal handlers.

    That of dask-jobqueue makes Ctrl-C exit with 0, as if the run had finished, and fails in any
    thread but the main one.
    """
    set_handler = signal.signal
    signal.signal = lambda number, handler: signal.getsignal(number)  # type: ignore[assignment]
    try:
        yield
    finally:
        signal.signal = set_handler


def _existing(address: str) -> Client:
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        remedy = "Give the address that `dask scheduler` printed, or use --workers."
        raise InputError(address, f"no Dask scheduler answers here ({error})", remedy) from error
