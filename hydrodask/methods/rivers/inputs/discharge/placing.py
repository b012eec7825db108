"""Find each gauge's reach, and where its catchment lies."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from hydrodask.core.errors import some
from hydrodask.core.grid import LONLAT, WGS84, Grid
from hydrodask.hydro.interpolation import added_up, own_parts, places_km
from hydrodask.io.gauges.reader import GaugeRecord
from hydrodask.io.layers.power_lines import in_space_m
from hydrodask.methods.rivers.inputs.discharge.series import ELEVATION, ReachNetwork

SEARCH_M = 3000  # positions of gauges are often given to the nearest minute
SAME_RIVER_AREA_RATIO = 2
# Published areas and those of a network differ by this much for one and the same place.
SAME_PLACE_AREA_RATIO = 1.1


@dataclass(frozen=True)
class Placement:
    """Gauges on a network. Places are those of `hydro.interpolation.places_km`."""

    reaches: np.ndarray  # that each gauge sets the flow of; -1 for none
    nearest: np.ndarray  # the reach that each gauge is on, or else nearest to
    distance_km: np.ndarray  # from that reach; 0 if it is on it
    to_reach: np.ndarray  # the factor from each record to the flow at its reach's end
    places: np.ndarray  # of each gauge's catchment
    own_places: np.ndarray  # of each reach's own catchment
    warnings: list[str]


def place_gauges(records: list[GaugeRecord], reaches: ReachNetwork, grid: Grid) -> Placement:
    table = reaches.table
    down, area_km2 = table["down"].to_numpy(), table["area_km2"].to_numpy()
    middles_m = in_space_m(*middles(table, grid))
    own_places = places_km(middles_m, table[ELEVATION].to_numpy())
    own_km2 = np.maximum(own_parts(down, area_km2), 1e-9)[:, None]
    centres = added_up(down, own_places * own_km2) / added_up(down, own_km2)

    nearest = snap_gauges(records, reaches, grid)
    places, distance_km = centres[nearest], np.zeros(len(records))
    gauge_km2 = np.array([record.area_km2 or np.nan for record in records])
    if len(astray := np.flatnonzero(nearest < 0)):
        positions_m = in_space_m(*np.transpose([records[gauge].position for gauge in astray]))
        distance_m, nearest[astray] = KDTree(middles_m).query(positions_m)
        distance_km[astray] = distance_m / 1e3
        places[astray] = places_km(positions_m, table[ELEVATION].to_numpy()[nearest[astray]])
    to_reach = np.nan_to_num(np.maximum(area_km2[nearest], 1e-9) / gauge_km2, nan=1)

    # Of several on one reach, the one that fits its area best sets its flow; then the longest.
    order = np.lexsort(([-len(r.flow_m3s) for r in records], np.abs(np.log(to_reach))))
    order = order[~np.isin(order, astray)]
    chosen = order[np.unique(nearest[order], return_index=True)[1]]
    gauge_reaches = np.full(len(records), -1)
    gauge_reaches[chosen] = nearest[chosen]
    to_reach[np.abs(np.log(to_reach)) <= np.log(SAME_PLACE_AREA_RATIO)] = 1

    causes = {
        f"no reach of about their drainage area lies within {SEARCH_M / 1e3:g} km": astray,
        "another gauge is on the same reach": np.setdiff1d(order, chosen),
    }
    warnings = [
        f"These gauges inform the flow around them but set that of no reach, as {cause}: "
        f"{some((records[gauge].name for gauge in gauges), 10)}."
        for cause, gauges in causes.items()
        if len(gauges)
    ]
    return Placement(gauge_reaches, nearest, distance_km, to_reach, places, own_places, warnings)


def middles(table: pd.DataFrame, grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    """Return the longitude and latitude halfway between the ends of each reach."""
    rows, cols = ((table[f"first_{axis}"] + table[f"last_{axis}"]) / 2 for axis in ("row", "col"))
    return grid.lonlat(rows, cols)


def snap_gauges(records: list[GaugeRecord], reaches: ReachNetwork, grid: Grid) -> np.ndarray:
    """Return the reach near each gauge that best fits its drainage area; -1 for none."""
    columns = ("top", "bottom", "left", "right", "area_km2")
    top, bottom, left, right, area_km2 = (reaches.table[name].to_numpy() for name in columns)
    lons, lats = np.transpose([record.position for record in records])
    sizes, options = grid.cell_sizes(), []
    for record, row, col in zip(records, *grid.cells_at(lons, lats, LONLAT), strict=True):
        on_grid = np.clip(row, 0, grid.rows - 1)
        rows, cols = SEARCH_M / sizes.height_m[on_grid], SEARCH_M / sizes.width_m[on_grid]
        near = np.flatnonzero((top <= row + rows) & (row - rows <= bottom))
        near = near[(left[near] <= col + cols) & (col - cols <= right[near])]
        misfit = area_misfit(area_km2[near], record.area_km2)
        options.append((near[misfit <= 1], misfit[misfit <= 1]))
    wanted = np.unique(np.concatenate([near for near, _ in options]))
    cells = dict(zip(wanted, reaches.cells(wanted), strict=True))
    snapped = np.full(len(records), -1)
    for gauge, (near, misfit) in enumerate(options):
        distance_m = np.array([_distance_m(cells[r], lons[gauge], lats[gauge], grid) for r in near])
        if (within := distance_m <= SEARCH_M).any():
            snapped[gauge] = near[within][(misfit + distance_m / SEARCH_M)[within].argmin()]
    return snapped


def area_misfit(reach_km2: np.ndarray, gauge_km2: float | None) -> np.ndarray:
    """Return 0 for reaches of a gauge's area, and up to 1 for those that may be its river."""
    if not gauge_km2:
        return np.zeros(len(reach_km2))
    return np.abs(np.log(np.maximum(reach_km2, 1e-9) / gauge_km2)) / np.log(SAME_RIVER_AREA_RATIO)


def _distance_m(cells: np.ndarray, lon: float, lat: float, grid: Grid) -> float:
    lons, lats = (values.tolist() for values in grid.lonlat(*cells.T))
    return min(WGS84.inv(lons, lats, [lon] * len(lons), [lat] * len(lats))[2])
