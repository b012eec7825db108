"""Workers from a job queue: jobs that end are replaced, and all are cancelled at the end."""

import asyncio
import math
import os
import shutil
import signal
import socket
import sys
import tempfile
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from dask_jobqueue.core import Job
from distributed import Client, Security

from hydrodask.config.cluster import ClusterFile, load_cluster
from hydrodask.config.loading import PathLike
from hydrodask.core.console import inform
from hydrodask.core.errors import HydrodaskError, InputError
from hydrodask.engine.cluster.jobs import log_ending, make_job, queue_state
from hydrodask.engine.cluster.local import quiet_cluster

ASK_QUEUE_SECONDS = 10.0  # schedulers' administrators dislike being asked more often
IDLE_SECONDS = 60.0  # an adaptive cluster gives up jobs that it has not needed for this long
TASKS_PER_WORKER = 4  # and asks for a worker for each this many tasks
MAX_FAILED_JOBS = 3


@dataclass
class _Submitted:
    job: Job
    asked_at: float
    arrived: bool = False
    state: str = "submitted"


class JobQueue:
    def __init__(
        self, file: ClusterFile, where: str, client: Client, keys: Security | None, logs: Path
    ) -> None:
        self.client = client
        self._file, self._where, self._keys, self._logs = file, where, keys, logs
        run = uuid.uuid4().hex[:8]  # a process id comes round again, and would overwrite logs
        self._names = (f"hydrodask-{run}-{number}" for number in count())
        self._jobs: dict[str, _Submitted] = {}
        self._failed = 0
        self._last_worker_at = self._last_needed_at = time.monotonic()

    def tend(self, tasks: int) -> None:
        """Replace the jobs that have ended, and fit their number to the `tasks` still to do."""
        now = time.monotonic()
        workers = self.client.scheduler_info(n_workers=-1)["workers"].values()
        # A job of several workers names them after itself, with a number added.
        names = {str(worker["name"]) for worker in workers}
        working = names | {name.rpartition("-")[0] for name in names}
        for name, submitted in list(self._jobs.items()):
            if name in working:
                submitted.arrived, self._failed, self._last_worker_at = True, 0, now
            elif now - submitted.asked_at >= ASK_QUEUE_SECONDS:
                self._ask_after(name, submitted)
        if now - self._last_worker_at > 60 * self._file.wait_minutes:
            raise self._gave_up()

        wanted = self._file.jobs
        if self._file.adaptive:
            wanted = min(wanted, max(math.ceil(tasks / TASKS_PER_WORKER / self._file.cores), 1))
        while len(self._jobs) < wanted:
            self._submit()
        if len(self._jobs) == wanted:
            self._last_needed_at = now
        elif now - self._last_needed_at > IDLE_SECONDS:
            self._cancel(min(self._jobs, key=lambda name: name in working))

    def cancel_all(self) -> None:
        for name in list(self._jobs):
            self._cancel(name)

    def _submit(self) -> None:
        name = next(self._names)
        try:
            job = make_job(self._file, self.client.scheduler.address, name, self._keys, self._logs)
        except (TypeError, ValueError) as error:
            raise InputError(self._where, str(error), "Correct its [options].") from error
        self._jobs[name] = _Submitted(job, time.monotonic())
        try:
            self.client.sync(job.start)
        except FileNotFoundError as error:
            cause = f"the command `{job.submit_command}` is not on this machine"
            remedy = "Run on a login node, or use --workers."
            raise InputError(self._where, cause, remedy) from error
        except RuntimeError as error:
            said = str(error).rpartition("stdout:")[2].replace("stderr:", "")
            complaint = " ".join(said.split())
            cause = f"the queue refused the job: {complaint}"
            raise InputError(self._where, cause, "Correct the cluster file.") from error
        inform(f"Submitted job {job.job_id}")

    def _ask_after(self, name: str, submitted: _Submitted) -> None:
        state = queue_state(self._file.system, submitted.job.job_id)
        submitted.asked_at = time.monotonic()
        if state is not None:
            submitted.state = state
            return
        self._cancel(name)
        self._failed += not submitted.arrived
        if self._failed >= MAX_FAILED_JOBS:
            cause = f"{self._failed} jobs in a row ended before any worker arrived; "
            if ending := log_ending(self._logs, name):
                remedy = "Check `prologue`, and that the nodes reach this machine (`interface`)."
                raise HydrodaskError(self._where, f"{cause}the last log ends: {ending}", remedy)
            remedy = "Set `shared_folder` to a folder that the nodes can write to."
            raise HydrodaskError(self._where, f"{cause}they left no log in {self._logs}", remedy)

    def _gave_up(self) -> HydrodaskError:
        cause = f"no worker arrived in {self._file.wait_minutes:g} minutes"
        for name, submitted in list(self._jobs.items())[:1]:
            state = queue_state(self._file.system, submitted.job.job_id) or "ended"
            cause += f"; job {submitted.job.job_id} is {state}"
            if ending := log_ending(self._logs, name):
                cause += f", and its log ends: {ending}"
        remedy = "If it waits, ask for less or raise `wait_minutes`. If it runs, set `interface`."
        return HydrodaskError(self._where, cause, remedy)

    def _cancel(self, name: str) -> None:
        self.client.sync(_close, self._jobs[name].job)
        del self._jobs[name]


async def _close(job: Job) -> None:
    if job.job_id is None:  # interrupted as it was being submitted: the id is on its way
        await asyncio.sleep(1)
    await job.close()


@contextmanager
def job_queue(path: PathLike) -> Iterator[JobQueue]:
    file, where = load_cluster(path), os.fspath(path)
    with ExitStack() as stack:
        _exit_on_signals(stack)
        private = _private_folder(file, where)
        stack.callback(shutil.rmtree, private, ignore_errors=True)
        security = Security.temporary() if file.tls else None
        host = file.host or (None if file.interface else socket.gethostname())
        try:
            cluster = quiet_cluster(
                n_workers=0,
                host=host,
                interface=None if host else file.interface,
                security=security,
                dashboard_address=f"127.0.0.1:{file.dashboard_port}",
            )
        except (ValueError, RuntimeError) as error:
            cause = f"the scheduler cannot listen there ({error.__cause__ or error})"
            raise InputError(where, cause, "Correct `interface` or `host`.") from error
        stack.enter_context(cluster)
        client = stack.enter_context(Client(cluster, set_as_default=False))
        keys = _keys_as_files(security, private) if security else None
        queue = JobQueue(file, where, client, keys, Path(file.logs or private))
        stack.callback(queue.cancel_all)
        yield queue


def _private_folder(file: ClusterFile, where: str) -> Path:
    """Make a folder for keys and logs that only this user can read, and all nodes can see."""
    parent = Path(file.shared_folder or Path.home() / ".cache/hydrodask")
    try:
        parent.mkdir(parents=True, exist_ok=True)
        return Path(tempfile.mkdtemp(prefix="jobs-", dir=parent))
    except OSError as error:
        cause = f"cannot write to {parent}: {error.strerror}"
        raise InputError(where, cause, "Set `shared_folder` to a folder that you can.") from error


def _keys_as_files(security: Security, folder: Path) -> Security:
    files = {}
    for name in ("tls_ca_file", "tls_worker_key", "tls_worker_cert"):
        files[name] = str(folder / name)
        Path(files[name]).write_text(getattr(security, name))
    return Security(require_encryption=True, **files)


def _exit_on_signals(stack: ExitStack) -> None:
    """Until `stack` closes, turn SIGTERM and SIGHUP into `SystemExit`, so jobs are cancelled."""
    in_main = threading.current_thread() is threading.main_thread()
    for number in (signal.SIGTERM, signal.SIGHUP) if in_main else ():
        if signal.getsignal(number) == signal.SIG_DFL:
            signal.signal(number, lambda received, _: sys.exit(128 + received))
            stack.callback(signal.signal, number, signal.SIG_DFL)
