"""Units of work on the cluster, with a progress bar for each stage."""

import time
import uuid
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import CancelledError
from contextlib import ExitStack
from functools import cached_property, partial
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any, cast

from distributed import Client, Future, KilledWorker

from hydrodask.core.console import inform, progress_bar
from hydrodask.core.errors import HydrodaskError
from hydrodask.engine.cluster.connect import ClusterOptions, Connection, connect
from hydrodask.engine.store.cache import CacheEntry

# Tasks handed to the scheduler at a time: enough to fill a large cluster, yet little memory.
IN_FLIGHT = 2048
SUBMIT_AT_ONCE = 64
TEND_SECONDS = 1.0

Task = Callable[[], Any]  # a `functools.partial` of a module's function, with small arguments


class Runner(ExitStack):
    """Runs tasks on a cluster, which it starts on first use and stops on leaving.

    Attributes:
        small: Set before first use, for a study that would be done before processes had started.
    """

    def __init__(self, cluster_options: ClusterOptions) -> None:
        super().__init__()
        self._options = cluster_options
        self.small = False
        self.startup_seconds = 0.0

    @cached_property
    def _connection(self) -> Connection:
        start = time.perf_counter()
        connection = self.enter_context(connect(self._options, self.small))
        inform(f"Dashboard: {connection.client.dashboard_link}")
        connection.tend(1)
        while self._options.cluster and not connection.client.nthreads():
            time.sleep(TEND_SECONDS)
            connection.tend(1)
        self.startup_seconds = time.perf_counter() - start
        return connection

    @property
    def client(self) -> Client:
        return self._connection.client

    def map(self, label: str, tasks: Mapping[str, Task]) -> dict[str, Any]:
        """Run named tasks and return what each returned, under the same names."""
        results = {cast(tuple, done.key)[-1]: done.result() for done in self._run(label, tasks)}
        return {name: results[name] for name in tasks}

    def build(self, entry: CacheEntry, label: str, tasks: Mapping[str, Task]) -> dict[str, Any]:
        """Run the tasks that have no done marker in `entry`, and return every task's result.

        A result is kept in the done marker, so it must fit in JSON.
        """
        pending = {
            unit: partial(_run_and_mark, entry, unit, tasks[unit]) for unit in entry.pending(tasks)
        }
        for _ in self._run(label, pending):
            pass
        return entry.task_results(tasks)

    def compute(self, label: str, frame: Any) -> None:
        """Compute every partition of a Dask frame, for what that writes."""
        futures = self.client.compute(frame.to_delayed())
        for _ in self._watch(label, futures, len(futures)):
            pass

    def results(self, label: str, delayed: list[Any]) -> list[Any]:
        """Compute Dask's delayed values, and return them in order. Each must be small."""
        futures = self.client.compute(delayed)
        found = {done.key: done.result() for done in self._watch(label, futures, len(futures))}
        return [found[future.key] for future in futures]

    def _run(self, label: str, tasks: Mapping[str, Task]) -> Iterator[Future]:
        if tasks:
            yield from self._watch(label, _submitted(self.client, label, tasks), len(tasks))

    def _watch(self, label: str, futures: Iterable[Future], total: int) -> Iterator[Future]:
        """Yield each future once it has succeeded, and advance the progress bar."""
        waiting, running = iter(futures), set[Future]()
        finished: SimpleQueue[Future] = SimpleQueue()
        tended_at = 0.0
        try:
            # Tasks on threads may leave a filter behind, and rasterio's would hide every warning.
            with warnings.catch_warnings(), progress_bar(label, total) as advance:
                while total:
                    for future in islice(waiting, IN_FLIGHT - len(running)):
                        running.add(future)
                        future.add_done_callback(finished.put)
                    if time.monotonic() - tended_at >= TEND_SECONDS:
                        self._connection.tend(total)
                        tended_at = time.monotonic()
                    try:
                        future = finished.get(timeout=TEND_SECONDS)
                    except Empty:
                        continue
                    if future.status != "finished":
                        future.result()  # raises what went wrong
                    yield future
                    running.remove(future)
                    future.release()
                    total -= 1
                    advance()
        except KilledWorker as error:
            cause = "workers kept dying on one task, most likely for lack of memory"
            remedy = "Use fewer workers or a smaller compute.block_size; finished work is kept."
            raise HydrodaskError(label, cause, remedy) from error
        except CancelledError as error:
            remedy = "Run the same command again; finished work is kept."
            raise HydrodaskError(label, "the Dask scheduler was lost", remedy) from error
        finally:
            if running and self.client.status == "running":
                self.client.cancel(list(running))


def _submitted(client: Client, label: str, tasks: Mapping[str, Task]) -> Iterator[Future]:
    # The dashboard groups tasks by the first part of their key.
    group, token = label.replace(" ", "_"), uuid.uuid4().hex
    names = iter(tasks)
    while batch := list(islice(names, SUBMIT_AT_ONCE)):
        keys = [(group, token, name) for name in batch]
        yield from client.map(_call, [_Opaque(tasks[name]) for name in batch], key=keys)


class _Opaque:
    """Keeps Dask from searching a task's arguments for futures."""

    def __init__(self, task: Task) -> None:
        self.task = task


def _call(opaque: _Opaque) -> Any:
    return opaque.task()


def _run_and_mark(entry: CacheEntry, name: str, task: Task) -> None:
    entry.mark_done(name, task())
