"""The distance from a site to the nearest power line."""

import numpy as np
import shapely
from scipy.spatial import KDTree

from hydrodask.core.errors import InputError
from hydrodask.core.grid import WGS84
from hydrodask.io.layers.areas import box_around
from hydrodask.io.vector.vectors import EDGE_M, METRES_PER_DEGREE, Vectors

SEARCH_RADII_M = (50e3, 200e3, 800e3, 3200e3, 20_100e3)


def nearest_km(lines: Vectors, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """Return the ground distance to the nearest line or substation, however far it is."""
    distance_m = np.full(len(lon), np.inf)
    todo = np.ones(len(lon), bool)
    for radius_m in SEARCH_RADII_M:
        shapes = lines.near(box_around(lon[todo], lat[todo]), radius_m).geometry.to_numpy()
        starts, ends = _segments(shapes)
        if len(starts):
            distance_m[todo] = _to_segments_m(lon[todo], lat[todo], starts, ends)
        todo &= distance_m > radius_m  # a nearer line may lie outside what was read
        if not todo.any():
            return distance_m / 1e3
    raise InputError(lines.name, "it has no power line", "Check the file and its filter.")


def _segments(shapes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    parts = shapely.get_parts(shapely.segmentize(shapes, EDGE_M / METRES_PER_DEGREE))
    points, owner = shapely.get_coordinates(parts, return_index=True)
    following = np.arange(len(points)) + np.append(owner[1:] == owner[:-1], False)[: len(points)]
    return points, points[following]


def _to_segments_m(
    lon: np.ndarray, lat: np.ndarray, starts: np.ndarray, ends: np.ndarray
) -> np.ndarray:
    sites, a, b = in_space_m(lon, lat), in_space_m(*starts.T), in_space_m(*ends.T)
    tree = KDTree(a)
    # The nearest segment starts within one segment's length of the nearest start.
    within = tree.query_ball_point(sites, tree.query(sites)[0] + 1.5 * EDGE_M)
    site = np.repeat(np.arange(len(sites)), [len(found) for found in within])
    segment = np.concatenate(within).astype(int)
    span, offset = b[segment] - a[segment], sites[site] - a[segment]
    share = np.clip((offset * span).sum(1) / np.maximum((span * span).sum(1), 1e-12), 0, 1)
    nearest = starts[segment] + share[:, None] * (ends[segment] - starts[segment])
    distance_m = np.full(len(sites), np.inf)
    geodesic_m = WGS84.inv(lon[site].tolist(), lat[site].tolist(), *nearest.T.tolist())[2]
    np.minimum.at(distance_m, site, geodesic_m)
    return distance_m


def in_space_m(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    lon, lat = np.radians(lon), np.radians(lat)
    radius_m = WGS84.a / np.sqrt(1 - WGS84.es * np.sin(lat) ** 2)
    across_m = radius_m * np.cos(lat)
    height_m = radius_m * (1 - WGS84.es) * np.sin(lat)
    return np.column_stack([across_m * np.cos(lon), across_m * np.sin(lon), height_m])
