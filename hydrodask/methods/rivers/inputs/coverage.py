"""Estimate how much of the study area a layer covers, from a regular sample of points."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hydrodask.core.bbox import in_bbox, width_degrees
from hydrodask.core.grid import LONLAT, Bounds, Window
from hydrodask.io.layers.load_layers import OpenLayers
from hydrodask.io.raster.rasters import Raster
from hydrodask.io.raster.resampling import MAX_CELLS, around, values_at

POINTS_ALONG = 100
SPOT_CHECKS = 50  # of a raster that is too large to read for this
WHOLE_SHARE = 0.99
_SQUARE = 1024
_MIDDLES = (np.arange(POINTS_ALONG) + 0.5) / POINTS_ALONG


@dataclass(frozen=True)
class StudyArea:
    """The DEM's land, inside the study's bbox."""

    dem: Raster
    bbox: Bounds | None

    @cached_property
    def points(self) -> tuple[np.ndarray, np.ndarray]:
        lon, lat = self._on_dem(*self._over_dem())
        if self.bbox is None:
            return lon, lat
        if (inside := in_bbox(lon, lat, self.bbox)).sum() >= POINTS_ALONG**2 / 10:
            return lon[inside], lat[inside]
        (west, south, _, north), width = self.bbox, width_degrees(self.bbox)
        lon, lat = np.meshgrid(west + _MIDDLES * width, south + _MIDDLES * (north - south))
        return self._on_dem((lon.ravel() + 180) % 360 - 180, lat.ravel())

    def share_of_dem(self) -> float:
        if self.bbox is None:
            return 1.0
        return float(in_bbox(*self._on_dem(*self._over_dem()), self.bbox).mean())

    def _over_dem(self) -> tuple[np.ndarray, np.ndarray]:
        grid = self.dem.grid
        rows, cols = np.meshgrid(_MIDDLES * grid.rows - 0.5, _MIDDLES * grid.cols - 0.5)
        return grid.lonlat(rows.ravel(), cols.ravel())

    def _on_dem(self, lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        rows, cols = self.dem.grid.cells_at(lon, lat, LONLAT)
        filed = {(s.top // _SQUARE, s.left // _SQUARE) for s in self.dem.windows(_SQUARE)}
        squares = zip((rows // _SQUARE).tolist(), (cols // _SQUARE).tolist(), strict=True)
        kept = self.dem.grid.window.holds(rows, cols) & [square in filed for square in squares]
        return lon[kept], lat[kept]

    def share(self, covered: np.ndarray) -> float:
        """Return the share of the points that are `covered`, not counting those at sea."""
        if len(covered) and covered.mean() < WHOLE_SHARE:
            heights = self.values(self.dem)
            covered = covered if heights is None else covered[~np.isnan(heights)]
        return float(covered.mean()) if len(covered) else 1.0

    def extent(self, raster: Raster) -> np.ndarray:
        """Mark the points that lie on one of a raster's files."""
        rows, cols = raster.grid.cells_at(*self.points, LONLAT)
        places = (place for _, place in raster.within(self._window(raster)).tiles)
        return np.any(
            [np.zeros(len(rows), bool), *(place.holds(rows, cols) for place in places)], axis=0
        )

    def values(self, raster: Raster) -> np.ndarray | None:
        """Read a raster at each point; return None if it is too large for that."""
        if self._window(raster).size > MAX_CELLS:
            return None
        return values_at(raster, *self.points, LONLAT)

    def spot_values(self, raster: Raster) -> np.ndarray:
        lon, lat = (axis[self.extent(raster)] for axis in self.points)
        spots = range(0, len(lon), max(len(lon) // SPOT_CHECKS, 1))
        return np.ravel([values_at(raster, lon[[at]], lat[[at]], LONLAT) for at in spots])

    def raster_share(self, raster: Raster) -> float:
        """Return the share with a value of 0 or more; for a large raster, the share with a file."""
        values = self.values(raster)
        return self.share(self.extent(raster) if values is None else values >= 0)

    def _window(self, raster: Raster) -> Window:
        rows, cols = raster.grid.cells_at(*self.points, LONLAT)
        inside = raster.grid.window.holds(rows, cols)
        return around(rows[inside], cols[inside]) if inside.any() else Window(0, 0, 0, 0)


def partial_warnings(key: str, share: float, elsewhere: str) -> list[str]:
    warning = f"{key} covers only {share:.0%} of the study area; elsewhere {elsewhere}."
    return [warning] * (share < WHOLE_SHARE)


def survey(layers: OpenLayers, area: StudyArea) -> dict[str, tuple[float, list[str]]]:
    """Return the coverage and warnings of each raster that footprints use, by study key."""
    found = {}

    def note(key: str, share: float, elsewhere: str, more: list[str]) -> None:
        found[key] = share, partial_warnings(key, share, elsewhere) + more

    if people := layers.population:
        note("layers.population", area.raster_share(people.raster), "nobody is counted", [])
    if cover := layers.land_cover:
        if (values := area.values(cover.raster)) is None:
            values, covered = area.spot_values(cover.raster), area.extent(cover.raster)
        else:
            covered = cover.translated(values) > 0
        note(
            "layers.land_cover",
            area.share(covered),
            "land costs nothing",
            cover.legend_warnings(values),
        )
    for number, areas in enumerate(layers.exclusions.excluded if layers.exclusions else ()):
        if isinstance(areas.source, Raster):
            share = area.share(area.extent(areas.source))
            note(f"exclusions.{number}", share, f"{areas.source.name} excludes nothing", [])
    return found
