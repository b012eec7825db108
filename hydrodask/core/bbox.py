"""A box of west, south, east and north in degrees. It may cross the antimeridian."""

from typing import Any

from hydrodask.core.grid import Bounds

WORLD = (-180.0, -90.0, 180.0, 90.0)
GRACE_DEGREES = 1e-9  # cell centres often lie exactly on a round edge


def width_degrees(bbox: Bounds) -> float:
    return bbox[2] - bbox[0] + 360 * (bbox[2] < bbox[0])


def in_bbox(lon: Any, lat: Any, bbox: Bounds | None) -> Any:
    """Mark the points that lie in the box or on its edge. With no box, all do."""
    west, south, _, north = bbox = bbox or WORLD
    across = (lon - west + GRACE_DEGREES) % 360 <= width_degrees(bbox) + 2 * GRACE_DEGREES
    return across & (lat >= south - GRACE_DEGREES) & (lat <= north + GRACE_DEGREES)
