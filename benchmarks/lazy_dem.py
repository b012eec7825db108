"""The client's memory with a Dask-backed DEM: python -m benchmarks.lazy_dem STUDY

The study's DEM, one GeoTIFF, is repeated to the east and south. Its rivers are not snapped to
it, though some now run on to a copy.
Each run has a new process as its client, and one worker.
"""

import argparse
import tempfile
import warnings
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from multiprocessing import get_context
from pathlib import Path

import dask
import rasterio
import rioxarray
from rasterio.windows import Window

import hydrodask
from benchmarks.measure import peak_mb, show
from hydrodask.config.loading import load_study

COPIES = ((1, 1), (2, 5), (10, 10))  # down and across


def write_copies(source, target, down, across):
    with rasterio.open(source) as one:
        values, (rows, cols) = one.read(1), one.shape
        size = {"height": rows * down, "width": cols * across}
        layout = {"tiled": True, "blockxsize": 512, "blockysize": 512, "compress": None}
        with rasterio.open(target, "w", **(one.profile | size | layout)) as many:
            for row, col in product(range(down), range(across)):
                many.write(values, 1, window=Window(col * cols, row * rows, cols, rows))
    return values.size * down * across


def client_peak_mb(study, file, output, lazy):
    dem = rioxarray.open_rasterio(file, chunks=2048, masked=True)
    settings = {"terrain.dem": dem if lazy else dem.load(), "terrain.snap_rivers": False}
    with dask.config.set({"hydrodask.progress": False}), warnings.catch_warnings(action="ignore"):
        hydrodask.run(study, output=output, settings=settings, workers=1)
    return peak_mb()


def measure(study, copies=COPIES):
    """Return the client's peak for each size, and then for the last size loaded into memory."""
    peaks = []
    with tempfile.TemporaryDirectory() as temporary:
        file = Path(temporary, "dem.tif")
        for size, lazy in [*((size, True) for size in copies), (copies[-1], False)]:
            cells = write_copies(load_study(study).terrain.dem.path, file, *size)
            output = Path(temporary, str(len(peaks)))
            with ProcessPoolExecutor(1, get_context("spawn")) as process:
                peaks.append(process.submit(client_peak_mb, study, file, output, lazy).result())
            label = f"{cells / 1e6:.1f} million cells, {'Dask-backed' if lazy else 'in memory'}"
            show(label, f"{peaks[-1] / peaks[0]:.2f} ×", f"{peaks[-1]:.0f} MB")
    return peaks


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study")
    measure(parser.parse_args().study)
