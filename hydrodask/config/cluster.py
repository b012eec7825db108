"""The cluster file. It is kept apart from the study, so that moving machines leaves that alone."""

import os
import re
from typing import Annotated, Any, Literal

from dask.utils import parse_bytes
from pydantic import Field, field_validator

from hydrodask.config.base import Positive, Section, StudyPath
from hydrodask.config.loading import PathLike, read_toml, validate

Count = Annotated[int, Field(ge=1)]
MIN_WORKER_BYTES = 10**9


class ClusterFile(Section):
    system: Literal["slurm", "pbs", "lsf", "sge"]
    """The job queue."""
    cores: Count
    """The cores of one job, which starts a worker on each. [count]"""
    memory: str
    """Of one job, such as "64 GB": at least 1 GB a core. A GB is 2³⁰ bytes for Slurm and PBS, as
    they count it, and 10⁹ for LSF and SGE."""
    walltime: str
    """Of one job, as "02:00:00". Workers retire 5 to 15 minutes before it; less for jobs under 50
    minutes."""
    jobs: Count = 1
    """How many jobs to keep in the queue. One that ends, or is cancelled, is replaced. [count]"""
    adaptive: bool = False
    """Scale the number of jobs to four unfinished tasks a worker, up to `jobs`."""
    queue: str | None = None
    """The queue (partition) to submit to."""
    account: str | None = None
    """The account to charge."""
    directives: tuple[str, ...] = ()
    """More lines for the header of the job script."""
    prologue: tuple[str, ...] = ()
    """Shell lines to run before the workers start."""
    interface: str | None = None
    """The network interface that joins the driver and the nodes."""
    host: str | None = None
    """The address that the scheduler listens on; by default the host name."""
    tls: bool = True
    """Encrypt the connections, with keys that are made for the run."""
    dashboard_port: Annotated[int, Field(ge=0, lt=2**16)] = 8787
    """The dashboard's port, on the driver's loopback. [port]"""
    wait_minutes: Positive = 60.0
    """Give up after this long with no worker. [min]"""
    shared_folder: StudyPath | None = None
    """Where keys and logs go for the length of a run; by default `~/.cache/hydrodask`. The nodes
    must see it."""
    logs: StudyPath | None = None
    """A folder to keep the workers' logs in."""
    options: dict[str, Any] = {}  # noqa: RUF012
    """Passed on to dask-jobqueue's job class."""

    @field_validator("walltime")
    @classmethod
    def _hours_minutes_seconds(cls, walltime: str) -> str:
        # The systems disagree on what "01:30" means.
        if not re.fullmatch(r"\d+:[0-5]\d:[0-5]\d", walltime) or _seconds(walltime) < 60:
            raise ValueError(f"it should be a minute or more, as in '02:00:00', not '{walltime}'")
        return walltime

    @field_validator("memory")
    @classmethod
    def _enough(cls, memory: str, info: Any) -> str:
        cores = info.data.get("cores", 1)
        if parse_bytes(memory) < cores * MIN_WORKER_BYTES:
            raise ValueError(f"{cores} workers need at least '{cores} GB', not '{memory}'")
        return memory

    @property
    def walltime_seconds(self) -> int:
        return _seconds(self.walltime)


def _seconds(walltime: str) -> int:
    hours, minutes, seconds = map(int, walltime.split(":"))
    return 3600 * hours + 60 * minutes + seconds


def load_cluster(path: PathLike) -> ClusterFile:
    file = os.fspath(path)
    given = read_toml(file, "Give the path of a cluster file; deploy/ has some to copy.")
    return validate(ClusterFile, given, file)
