"""What the benchmarks share."""

import resource
import sys
import time
from pathlib import Path


def best_seconds(action, repeats, before=lambda: None):
    """The least time of several, after one to warm up."""
    times = []
    for _ in range(repeats + 1):
        before()
        start = time.perf_counter()
        action()
        times.append(time.perf_counter() - start)
    return min(times[1:])


def peak_mb():
    """The most memory that this process has held."""
    if sys.platform == "linux":  # there, `getrusage` would count the parent's peak as well
        with open("/proc/self/status") as status:
            return next(int(line.split()[1]) for line in status if "VmHWM" in line) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def worker_cpu_seconds(client):
    """The processor time of all workers so far, which other work on the machine hardly changes."""
    return sum(client.run(time.process_time).values())


def worker_peak_mb(client):
    return max(client.run(peak_mb).values())


def show(label, value, remark=""):
    print(f"{label:<52}{value:>14}  {remark}".rstrip(), flush=True)


def folder_gb(folder):
    """Of the files that are not links to others."""
    stats = (path.stat() for path in Path(folder).rglob("*") if path.is_file())
    return sum(stat.st_size for stat in stats if stat.st_nlink == 1) / 1e9
