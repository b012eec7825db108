"""The glacier method's raster kernels beside GDAL's: python -m benchmarks.glacier_kernels

The terrain and the outline are synthetic.
"""

import numpy as np
import shapely
from rasterio import Env
from rasterio.features import rasterize
from rasterio.transform import Affine
from rasterio.warp import Resampling, reproject

from benchmarks.measure import best_seconds, show
from hydrodask.api.synthetic.erosion import smooth_noise
from hydrodask.core.grid import LONLAT, Grid
from hydrodask.methods.glaciers.kernels.surfaces import mark_inside
from hydrodask.methods.glaciers.stages.local_grid import warped

SOURCE = Grid(LONLAT, 8.95, 47, 1 / 1200, 1 / 1200, 300, 400)


def compare_warping(side):
    values = (300 * smooth_noise(np.random.default_rng(0), SOURCE.window.shape, 6)).astype("f4")
    target = Grid("EPSG:32632", 500_000, 5_200_000, 50, 50, side, side)

    def ours():
        return warped(lambda w: values[w.inside(SOURCE.window)], SOURCE, target, target.window)

    def gdal():
        source = {"src_transform": SOURCE.affine(), "src_crs": SOURCE.crs, "src_nodata": np.nan}
        place = {"dst_transform": target.affine(), "dst_crs": target.crs}
        result = np.empty((side, side), "f4")
        return reproject(values, result, resampling=Resampling.bilinear, **source, **place)[0]

    ratio = best_seconds(gdal, 20) / best_seconds(ours, 20)
    differs = f"elevations differ by up to {np.abs(gdal() - ours()).max():.2f} m"
    show(f"warping {side}² cells: GDAL's time ÷ ours", f"{ratio:.1f}", differs)


def compare_rasterising(side):
    angle = np.linspace(0, 2 * np.pi, 8 * side)
    points = side / 2 + side * (0.4 + 0.08 * np.sin(9 * angle)) * np.exp(1j * angle) + side / 2 * 1j
    outline = shapely.Polygon(np.c_[points.real, points.imag])

    def ours():
        inside, rings = np.zeros((side, side), bool), shapely.get_rings(outline)
        mark_inside(*shapely.get_coordinates(rings, return_index=True), inside)
        return inside

    def gdal():
        return rasterize([outline], (side, side), transform=Affine.translation(-0.5, -0.5)) > 0

    ratio = best_seconds(gdal, 20) / best_seconds(ours, 20)
    differs = f"{np.count_nonzero(gdal() != ours())} cells differ"
    show(f"rasterising {side}² cells: GDAL's time ÷ ours", f"{ratio:.1f}", differs)


def main():
    with Env():
        for side in (64, 256):  # a glacier, and a tile of terrain
            compare_warping(side)
            compare_rasterising(side)


if __name__ == "__main__":
    main()
