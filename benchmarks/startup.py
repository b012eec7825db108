"""Whole commands against importing their libraries: python -m benchmarks.startup STUDY...

Each command runs in a new process, into an empty folder. With --release, the first demo, which
compiles every kernel that it needs, is also set beside that of another copy of hydrodask.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.measure import show

IMPORTS = "import distributed, dask_geopandas, numba, rasterio, xarray, zarr"
PROJECT = Path(__file__).parents[1]


def seconds(*arguments, source=PROJECT, cold=False):
    """Time Python on these arguments, with the hydrodask in `source`. `cold`: no kernel is kept."""
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"PYTHONPATH": str(source)}
        environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
        if cold:
            environment["NUMBA_CACHE_DIR"] = folder
        start = time.perf_counter()
        command = [sys.executable, *map(str, arguments)]
        subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
        return time.perf_counter() - start


def whole_commands(studies, repeats):
    """Return the median seconds of the imports and of each study, which are timed in turn."""
    commands = {"imports": ["-c", IMPORTS]}
    for study in map(Path, studies):
        run = ["-m", "hydrodask", "run", study.resolve(), "--output", "results"]
        commands[study.parent.name] = run
    rounds = [[seconds(*command) for command in commands.values()] for _ in range(repeats + 1)]
    return dict(zip(commands, map(statistics.median, zip(*rounds[1:], strict=True)), strict=True))


def first_demo(source):
    seconds("-c", "import hydrodask.cli; hydrodask.run, hydrodask.demo", source=source)
    return seconds("-m", "hydrodask", "demo", source=source, cold=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--release", type=Path, help="a folder that holds another hydrodask/")
    options = parser.parse_args()
    times = whole_commands(options.studies, options.repeats) if options.studies else {}
    for name, spent in times.items():
        show(name, f"{spent:.1f} s", f"{spent / times['imports']:.2f} × the imports")
    if options.release:
        theirs, ours = first_demo(options.release.resolve()), first_demo(PROJECT)
        show("the release's first demo", f"{theirs:.1f} s")
        show("the first demo", f"{ours:.1f} s", f"{ours / theirs:.2f} × the release's")
