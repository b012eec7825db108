"""Pick a region's reaches from a river network, and make each one a single line."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Protocol

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.sparse import csgraph

from hydrodask.api.fetch.region import Region, beside_box, require_small
from hydrodask.core.console import inform
from hydrodask.core.errors import InputError
from hydrodask.core.grid import Bounds
from hydrodask.io.vector.vectors import METRES_PER_DEGREE, widened

SEARCH_M = 5000  # around an outlet
SAME_PLACE_M = 150  # about how far a line may lie from its river
SAME_POINT_DEGREES = 1e-5
NO_RIVERS = (
    "GEOGLOWS leaves out Iceland, Greenland, Kamchatka, parts of the Arctic and small basins. "
    "Check the order (longitude first), or start from `hydrodask init --bbox` and bring a flow."
)


class Network(Protocol):
    @property
    def table(self) -> pd.DataFrame:
        """`reach_id`, `next_id` and `drainage_km2` of every reach in the basins near the region."""

    def near(self, box: Bounds) -> pd.Index:
        """Return the rows of `table` whose lines may touch a box."""

    def lines(self, rows: pd.Index) -> gpd.GeoDataFrame:
        """Return these rows with their lines, in longitude and latitude."""


def pick_reaches(network: Network, region: Region) -> gpd.GeoDataFrame:
    """Return an outlet's whole catchment, or a box's reaches with those just upstream."""

    def read(rows: pd.Index) -> gpd.GeoDataFrame:
        found = network.lines(rows)
        found = found[~(found.geometry.isna() | found.geometry.is_empty)]
        return found.set_geometry(beside_box(found.geometry.to_numpy(), region.box), crs=found.crs)

    table, near = network.table, read(network.near(widened(region.box, SEARCH_M)))
    if region.outlet:
        above = _upstream(table, [_outlet_reach(near, region)])
        chosen = read(table.index[table["reach_id"].isin(above)])
    else:
        if (inside := region.with_sites(near)).empty:
            raise InputError(region, "there is no river with modelled flow in it", NO_RIVERS)
        extent = region.extent(inside)
        near = read(network.near(extent))
        held = near[near.within(shapely.box(*extent))]
        chosen = held[held["reach_id"].isin(_upstream(held, inside["reach_id"]))]
    require_small(region.extent(chosen), region)
    chosen = chosen.drop_duplicates("reach_id").sort_values("reach_id")
    known = {
        reach: line
        for frame in (near, chosen)
        for reach, line in zip(frame["reach_id"], frame.geometry, strict=True)
    }
    pairs = zip(chosen.geometry, chosen["next_id"], strict=True)
    return chosen.set_geometry(
        [main_stem(line, known.get(below)) for line, below in pairs], crs=chosen.crs
    )


def _upstream(table: pd.DataFrame, reach_ids: Iterable[int]) -> set[int]:
    tributaries = defaultdict(list)
    for reach, below in zip(table["reach_id"].tolist(), table["next_id"].tolist(), strict=True):
        tributaries[below].append(reach)
    found, waiting = set(), list(reach_ids)
    while waiting:
        found.add(reach := waiting.pop())
        waiting += tributaries.pop(reach, [])
    return found


def _outlet_reach(near: gpd.GeoDataFrame, region: Region) -> int:
    """Choose by distance and size, so that a creek beside the river is not taken for it."""
    lon, lat = region.box[:2]
    scale = np.array([np.cos(np.radians(lat)), 1]) * METRES_PER_DEGREE
    lines = shapely.transform(near.geometry.to_numpy(), lambda xy: (xy - (lon, lat)) * scale)
    near = near.assign(distance_m=shapely.distance(lines, shapely.Point(0, 0)))
    if (near := near[near["distance_m"] <= SEARCH_M]).empty:
        cause = f"there is no river with modelled flow within {SEARCH_M / 1e3:g} km"
        raise InputError(region, cause, NO_RIVERS)
    size = np.log(near["drainage_km2"].fillna(0).clip(lower=1e-3))
    if region.area_km2:
        misfit = (size - np.log(region.area_km2)).abs() + near["distance_m"] / SEARCH_M / 2
    else:
        misfit = np.log(near["distance_m"] + SAME_PLACE_M) - size / 4
    best = near.iloc[int(np.argmin(misfit))]
    inform(
        f"The outlet is on reach {best['reach_id']}, {best['distance_m']:,.0f} m away, which "
        f"drains {best['drainage_km2']:,.0f} km². If that is the wrong river, give --area-km2."
    )
    return int(best["reach_id"])


def main_stem(line: shapely.Geometry, below: shapely.Geometry | None) -> shapely.Geometry:
    """Reduce a reach that branches to its longest path from the lower end.

    That end touches the reach `below`. With none, it is where a part starts: parts are drawn
    upstream. Parts that do not branch are only merged.
    """
    drawn = shapely.get_parts(line)
    if len(drawn) == 1:
        return drawn[0]
    merged = shapely.line_merge(shapely.union_all(drawn, grid_size=SAME_POINT_DEGREES / 100))
    parts = shapely.get_parts(merged)
    ends = np.array([shapely.get_coordinates(part)[[0, -1]] for part in parts]).reshape(-1, 2)
    places, nodes, degree = np.unique(ends, axis=0, return_inverse=True, return_counts=True)
    if degree.max(initial=0) < 3:
        return merged
    if below is None:
        below = shapely.multipoints(shapely.get_point(drawn, 0))
        gaps = shapely.distance(shapely.points(places), below) + (degree > 1)
    else:
        gaps = shapely.distance(shapely.points(places), below)
    lengths, part_between = np.zeros((len(places),) * 2), {}
    for part, (one, other) in zip(parts, nodes.reshape(-1, 2).tolist(), strict=True):
        lengths[one, other] = lengths[other, one] = part.length
        part_between[one, other] = part_between[other, one] = part
    far, before = csgraph.dijkstra(lengths, indices=gaps.argmin(), return_predecessors=True)
    node, path = int(np.where(np.isfinite(far), far, -1).argmax()), []
    while before[node] >= 0:
        path.append(part_between[node, before[node]])
        node = int(before[node])
    return shapely.line_merge(shapely.multilinestrings(path)) if path else merged
