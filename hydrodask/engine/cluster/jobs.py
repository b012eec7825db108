"""One batch job of workers: its script, its state in the queue, and its log."""

import re
import shlex
import subprocess
from pathlib import Path

from dask_jobqueue.core import Job
from dask_jobqueue.lsf import LSFJob
from dask_jobqueue.pbs import PBSJob
from dask_jobqueue.sge import SGEJob
from dask_jobqueue.slurm import SLURMJob
from distributed import Security

from hydrodask.config.cluster import ClusterFile
from hydrodask.engine.cluster.local import ALLOCATOR, PRELOAD


class _LsfJob(LSFJob):
    async def _submit_job(self, script_filename: str) -> str:
        """Submit as dask-jobqueue does, but keep what bsub says when it refuses."""
        if not self.use_stdin:
            return await super()._submit_job(script_filename)
        command = f"{self.submit_command} < {shlex.quote(script_filename)}"
        return await self._call([command], shell=True)


_JOBS = {"slurm": SLURMJob, "pbs": PBSJob, "lsf": _LsfJob, "sge": SGEJob}
_STATE_COMMANDS = {
    "slurm": ["squeue", "--noheader", "--format=%T (%r)", "--jobs"],
    "pbs": ["qstat"],
    "lsf": ["bjobs", "-noheader", "-o", "stat pend_reason"],
    "sge": ["qstat", "-j"],
}
MAX_RETIREMENT_SECONDS = 300


def make_job(
    file: ClusterFile, address: str, name: str, security: Security | None, logs: Path
) -> Job:
    # Workers leave between one and three margins before the wall time, and not all at once.
    margin = min(file.walltime_seconds // 10, MAX_RETIREMENT_SECONDS)
    arguments = [
        *("--lifetime", f"{file.walltime_seconds - 2 * margin}s"),
        *("--lifetime-stagger", f"{margin}s"),
        *("--preload", PRELOAD),
        *("--no-dashboard", "--dashboard-address", "127.0.0.1:0"),
    ]
    prologue = [
        f"exec >{shlex.quote(str(logs / name))}.log 2>&1",
        *file.prologue,
        # numba's cache is not safe on a shared file system.
        "scratch=$(mktemp -d) && trap 'rm -rf \"$scratch\"' EXIT",
        'export NUMBA_CACHE_DIR="${NUMBA_CACHE_DIR:-$scratch}"',
        "export DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED=False",
        *(f"export {variable}={value}" for variable, value in ALLOCATOR.items()),
    ]
    options = {
        "name": name,
        "job_name": "hydrodask",
        "cores": file.cores,
        "processes": file.cores,
        "memory": file.memory,
        "queue": file.queue,
        "interface": file.interface,
        "security": security,
        "protocol": "tls" if security else "tcp",
        "local_directory": '"$scratch"',
        "log_directory": str(logs),
        "job_script_prologue": prologue,
        "job_extra_directives": list(file.directives),
        "worker_extra_args": arguments,
    }
    return _JOBS[file.system](address, **options | _system_options(file) | file.options)


def _system_options(file: ClusterFile) -> dict[str, object]:
    if file.system == "lsf":
        hours, minutes = divmod(-(-file.walltime_seconds // 60), 60)
        return {"project": file.account, "walltime": f"{hours:02}:{minutes:02}"}
    if file.system == "sge":  # which ignores the script's first line, and may pick csh
        directives = ["-S /bin/bash", *file.directives]
        return {
            "project": file.account,
            "walltime": file.walltime,
            "job_extra_directives": directives,
        }
    # To Slurm and PBS a GB is 2³⁰ bytes, and to Dask 10⁹.
    memory = re.sub(r"(?i)([kmgt])b?\s*$", r"\1iB", file.memory)
    return {"account": file.account, "walltime": file.walltime, "memory": memory}


def queue_state(system: str, job_id: str) -> str | None:
    """Ask the queue for a job's state. Return None once the job has ended."""
    command = [*_STATE_COMMANDS[system], job_id]
    try:
        asked = subprocess.run(command, capture_output=True, text=True, timeout=30)
    except (OSError, subprocess.TimeoutExpired) as error:
        return f"unknown ({error})"
    said, complaint = asked.stdout.strip(), asked.stderr.strip()
    # A queue that cannot be reached says nothing of the job.
    if any(word in complaint.lower() for word in ("connect", "timed out", "contact")):
        return f"unknown ({complaint})"
    if asked.returncode or not said or said.startswith(("DONE", "EXIT")):
        return None
    return " ".join(said.splitlines()[-1].split())


def log_ending(logs: Path, name: str) -> str:
    log = logs / f"{name}.log"
    lines = log.read_text(errors="replace").strip().splitlines() if log.exists() else []
    return " | ".join(lines[-3:])
