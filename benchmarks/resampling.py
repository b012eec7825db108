"""Compare `values_on` with GDAL's warper under the rule "the cell that holds the centre".

Run `python -m benchmarks.resampling`. Times are the best CPU time of three, from file to array.
"""

import tempfile
import time
from functools import partial

import numpy as np
import rasterio
from rasterio.vrt import WarpedVRT

from hydrodask.config.base import Source
from hydrodask.core.grid import LONLAT, Grid
from hydrodask.io.raster.rasters import open_raster
from hydrodask.io.raster.resampling import values_on

SIDE = 1024
LAYER = Grid(LONLAT, 7, 48, 1 / 120, 1 / 120, 480, 480)
DEMS = {
    "3″, centres on the layer's edges": Grid(
        LONLAT, 8 - 1 / 2400, 47 + 1 / 2400, 1 / 1200, 1 / 1200, SIDE, SIDE
    ),
    "UTM, 90 m": Grid("EPSG:32632", 420_000, 5_200_000, 90, 90, SIDE, SIDE),
}


def warped(path, grid, tolerance):
    target = {"crs": grid.crs, "transform": grid.affine(), "width": grid.cols, "height": grid.rows}
    with rasterio.open(path) as file, WarpedVRT(file, tolerance=tolerance, **target) as view:
        return view.read(1)


def timed(function):
    seconds = []
    for _ in range(3):
        start = time.process_time()
        values = function()
        seconds.append(time.process_time() - start)
    return values, min(seconds)


def main():
    with tempfile.TemporaryDirectory() as folder:
        path, (rows, cols) = f"{folder}/layer.tif", LAYER.window.shape
        with rasterio.open(
            path, "w", "GTiff", cols, rows, 1, LONLAT, LAYER.affine(), "float32"
        ) as file:
            file.write(np.arange(rows * cols, dtype="f4").reshape(rows, cols), 1)
        layer = open_raster(Source(path=path))
        for name, grid in DEMS.items():
            ours, our_s = timed(partial(values_on, layer, grid, grid.window))
            for tolerance in (0.125, 1e-9):  # in cells: GDAL's default, and next to none
                theirs, their_s = timed(partial(warped, path, grid, tolerance))
                print(
                    f"{name}, tolerance {tolerance:g}: GDAL takes {their_s / our_s:.2f} times "
                    f"as long, and picks another cell for {(ours != theirs).mean():.3%}"
                )


if __name__ == "__main__":
    main()
