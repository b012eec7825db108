"""What the user asks for, and the box that its data must cover.

A box here has its west in [-180, 180), and an east over 180 if it crosses the antimeridian.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from hydrodask.api.init import checked_bbox
from hydrodask.core.bbox import width_degrees
from hydrodask.core.errors import InputError
from hydrodask.core.grid import Bounds
from hydrodask.io.vector.vectors import widened

MARGIN_M = 15_000  # around the rivers that get sites: for reservoirs, intakes and divides
MAX_SQUARE_DEGREES = 100  # our choice
TOO_LARGE = "Choose a smaller region, or download the global files: see docs/global-data.md."


@dataclass(frozen=True)
class Region:
    """A box, or the catchment of an outlet that drains about `area_km2`."""

    bbox: Bounds | None = None
    outlet: tuple[float, float] | None = None
    area_km2: float | None = None

    def __str__(self) -> str:
        numbers = " ".join(f"{number:.10g}" for number in self.bbox or self.outlet or ())
        area = f" --area-km2 {self.area_km2:.10g}" if self.area_km2 else ""
        return f"--{'bbox' if self.bbox else 'outlet'} {numbers}{area}"

    @property
    def box(self) -> Bounds:
        """The box, or the outlet as a box of no size."""
        given: Any = self.bbox or (self.outlet or ()) * 2
        return normalised(given)

    def with_sites(self, rivers: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
        return rivers[rivers.intersects(shapely.box(*self.box))] if self.bbox else rivers

    def extent(self, rivers: gpd.GeoDataFrame) -> Bounds:
        """Return the box for terrain and layers, in the longitudes of the rivers."""
        boxes = np.array([self.box, self.with_sites(rivers).total_bounds])
        around = *np.nanmin(boxes[:, :2], axis=0).tolist(), *np.nanmax(boxes[:, 2:], 0).tolist()
        return widened(around, MARGIN_M)


def checked_region(
    bbox: Sequence[float] | None, outlet: Sequence[float] | None, area_km2: float | None
) -> Region:
    if (bbox is None) == (outlet is None):
        remedy = "Give either --bbox W S E N or --outlet LON LAT."
        raise InputError("fetch", "it needs one region", remedy)
    if area_km2 is not None and not (outlet is not None and 0 < area_km2 < math.inf):
        remedy = "Give the km² that the outlet drains, or leave it out."
        raise InputError("--area-km2", "it must be positive, and go with --outlet", remedy)
    if bbox is not None:
        region = Region(bbox=checked_bbox(bbox))
        if region.box[2] > 180 and region.box[2] - region.box[0] > 180:
            remedy = "Give the west edge first: --bbox W S E N."
            raise InputError(region, "it runs more than half way round the Earth", remedy)
        require_small(region.box, region)
        return region
    try:
        lon, lat = map(float, outlet if outlet is not None else ())
    except (TypeError, ValueError):
        lon = lat = math.nan
    if not (abs(lon) <= 360 and abs(lat) <= 90):
        remedy = "Give its longitude and then its latitude, in degrees, as in -115.57 51.17."
        raise InputError("outlet", f"{outlet} is not a place on the Earth", remedy)
    return Region(outlet=(lon, lat), area_km2=area_km2)


def square_degrees(box: Bounds) -> float:
    return (box[2] - box[0]) * (box[3] - box[1])


def require_small(box: Bounds, region: Region) -> None:
    if (size := square_degrees(box)) > MAX_SQUARE_DEGREES:
        cause = f"it needs {size:,.0f} square degrees of data, and the most is {MAX_SQUARE_DEGREES}"
        raise InputError(region, cause, TOO_LARGE)


def normalised(box: Bounds) -> Bounds:
    west = box[0] - 360 * math.floor((box[0] + 180) / 360)
    return west, box[1], west + width_degrees(box), box[3]


def either_side(box: Bounds) -> list[Bounds]:
    """Split a box at the antimeridian, into boxes within ±180°."""
    west, south, east, north = normalised(box)
    beyond = [(-180.0, south, min(east - 360, west), north)] if east > 180 else []
    return [(west, south, min(east, 180), north), *beyond]


def touching(edges: Any, box: Bounds) -> np.ndarray:
    """Mark the boxes that overlap `box`, in any convention of longitude.

    `edges` holds their west, south, east and north: four numbers, or four arrays.
    """
    west, south, east, north = edges
    width = east - west + 360 * (east < west)
    across = ((west - box[0]) % 360 <= box[2] - box[0]) | ((box[0] - west) % 360 <= width)
    return np.asarray(across & (south <= box[3]) & (north >= box[1]))


def beside_box(shapes: np.ndarray, box: Bounds) -> np.ndarray:
    """Shift each point of lon/lat shapes by whole turns, to lie as near to the box as it can."""
    middle = (box[0] + box[2]) / 2
    return shapely.transform(
        shapes, lambda x, y: (x - 360 * np.round((x - middle) / 360), y), interleaved=False
    )
