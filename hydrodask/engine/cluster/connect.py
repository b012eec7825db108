"""A Dask client: on this machine, on a scheduler that is running, or through a job queue."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Protocol

from distributed import Client

from hydrodask.config.cluster import load_cluster
from hydrodask.config.loading import PathLike
from hydrodask.core.console import console
from hydrodask.core.errors import InputError
from hydrodask.engine.cluster.local import local_client

CONNECT_SECONDS = 10


@dataclass(frozen=True)
class ClusterOptions:
    """Where to run. With nothing set, that is one worker for each core of this machine."""

    workers: int | None = None
    scheduler: str | Client | None = None
    cluster: PathLike | None = None

    def __post_init__(self) -> None:
        given = [f"--{name}" for name, value in vars(self).items() if value is not None]
        if len(given) > 1:
            raise InputError(" and ".join(given), "these exclude each other", "Give one of them.")
        if self.workers is not None and self.workers < 1:
            raise InputError("--workers", f"{self.workers} is too few", "Give 1 or more.")
        if self.cluster is not None:
            load_cluster(self.cluster)  # a mistake shows now, not when workers are first needed


class Connection(Protocol):
    client: Client

    def tend(self, tasks: int) -> None:
        """Called about once a second while `tasks` are unfinished. May raise if none can run."""


@dataclass
class _SelfTending:
    client: Client

    def tend(self, tasks: int) -> None:
        """Dask restarts local workers, and a running scheduler's are its owner's to look after."""


@contextmanager
def connect(cluster_options: ClusterOptions) -> Iterator[Connection]:
    if cluster_options.cluster is not None:
        # Importing dask-jobqueue makes Ctrl-C exit with 0, as if the run had finished. Undo that.
        on_ctrl_c = signal.getsignal(signal.SIGINT)
        from hydrodask.engine.cluster.job_queue import job_queue

        signal.signal(signal.SIGINT, on_ctrl_c)
        with job_queue(cluster_options.cluster) as queue:
            yield queue
    elif isinstance(cluster_options.scheduler, Client):
        yield _SelfTending(cluster_options.scheduler)
    elif cluster_options.scheduler is not None:
        with _existing(cluster_options.scheduler) as client:
            if not client.nthreads():
                console.print(
                    f"Waiting for workers: the scheduler at {cluster_options.scheduler} has none"
                )
            yield _SelfTending(client)
    else:
        with local_client(cluster_options.workers) as client:
            yield _SelfTending(client)


def _existing(address: str) -> Client:
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        remedy = "Give the address that `dask scheduler` printed, or use --workers."
        raise InputError(address, f"no Dask scheduler answers here ({error})", remedy) from error
