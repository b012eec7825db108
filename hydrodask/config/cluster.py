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
    cores: Count
    memory: str
    walltime: str
    jobs: Count = 1
    adaptive: bool = False
    queue: str | None = None
    account: str | None = None
    directives: tuple[str, ...] = ()
    prologue: tuple[str, ...] = ()
    interface: str | None = None
    host: str | None = None
    tls: bool = True
    dashboard_port: Annotated[int, Field(ge=0, lt=2**16)] = 8787
    wait_minutes: Positive = 60.0
    shared_folder: StudyPath | None = None
    logs: StudyPath | None = None
    options: dict[str, Any] = {}  # passed on to dask-jobqueue's job class  # noqa: RUF012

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
