"""Put river lines from another source on the DEM's own flow paths.

Each reach gets a first cell: where its tributaries meet, or else on the nearby channel that drains
about as much. From there it follows the flow as far as another reach's first cell.
"""

from collections.abc import Container
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from hydrodask.methods.rivers.inputs.river_files import NO_REACH
from hydrodask.methods.rivers.network.drainage import Drainage
from hydrodask.methods.rivers.network.routing.lookup import Marks

SEARCH_M = 1000  # or three cells, if that is more
MAX_AREA_RATIO = 3
MIN_STREAM_KM2 = 5
MAX_DETOUR_M = 20_000  # to rejoin the network past reaches that could not be placed
MEANDERING = 3  # at most this many cells of flow path for each cell of a line
SAMPLES_PER_LINE = 16


@dataclass(frozen=True)
class _Line:
    """A reach as drawn in the river file, with measures of how well a flow path fits it."""

    drainage: Drainage
    cells: np.ndarray
    area_km2: float
    area_is_given: bool
    cell_m: np.ndarray  # height and width

    @property
    def search_m(self) -> float:
        return max(SEARCH_M, 3 * self.cell_m.max())

    @property
    def longest(self) -> int:
        return MEANDERING * len(self.cells) + int(2 * self.search_m / self.cell_m.min())

    def gaps_m(self, path: np.ndarray, places: list[int] | slice) -> np.ndarray:
        """Measure the distances from some of the line's cells (rows) to a path's (columns)."""
        return cdist(self.cells[places] * self.cell_m, self.drainage.cells(path) * self.cell_m)

    def nearest(self, path: np.ndarray, place: int) -> int:
        return int(self.gaps_m(path, [place]).argmin())

    def cut(self, path: np.ndarray) -> np.ndarray:
        return path[: max(self.nearest(path, -1), 1) + 1]

    def misfit(self, start: int) -> float:
        """Score how far the flow from `start` departs from the line in place and drainage area.

        The score is infinite if it departs too far to be the same river.
        """
        path = self.cut(self.drainage.downstream(start, self.longest))
        if len(path) < 2:
            return np.inf
        samples = slice(None, None, len(self.cells) // SAMPLES_PER_LINE + 1)
        gap = self.gaps_m(path, samples).min(axis=1).mean() / self.search_m
        excess = self._excess(path[:-1])
        # Too little area is no fault in a stream whose catchment may go on beyond the DEM.
        is_stream = self.drainage.area_km2[path[:-1]] >= MIN_STREAM_KM2
        may_be_larger = self.drainage.cut_off[path[:-1]] & is_stream
        astray = np.where(may_be_larger, excess, np.abs(excess)).min()
        # On a plain or a lake, a river may stray far from the line and yet join its two ends.
        joins_ends = self.gaps_m(path[[0, -1]], [0, -1]).diagonal().max() <= self.search_m
        if (gap > 1 and not joins_ends) or (astray > 1 and self.area_is_given):
            return np.inf
        return gap + min(np.abs(excess).min(), 1) / 2

    def _excess(self, cells: np.ndarray) -> np.ndarray:
        """Compare the cells' drainage areas with the reach's: ±1 is a factor `MAX_AREA_RATIO`."""
        ratio = self.drainage.area_km2[cells] / max(self.area_km2, 1e-6)
        with np.errstate(divide="ignore"):  # a ratio of 0 is infinitely far out
            return np.log(ratio) / np.log(MAX_AREA_RATIO)

    def start_below(self, tributaries: list["_Placed"]) -> int:
        """Find the cell where the flow of these tributaries, largest first, has come together."""
        main, *others = (
            self.drainage.downstream(start, line.longest + self.longest)
            for line, start in tributaries
        )
        main = main[1:]
        meetings = [
            int(met[0]) for path in others if len(met := np.flatnonzero(np.isin(main, path)))
        ]
        last = self.nearest(main, -1)
        near = [
            index
            for index in meetings
            if self.gaps_m(main[[index]], [0]).min() <= self.search_m * (1 + 2 * (index < last))
        ]
        return main[max(near) if near else self.nearest(main, 0)]

    def start_by_area(self, place: int) -> int:
        """Find a first cell on the channel near `place` whose drainage area fits the line best."""
        rows, cols = (self.search_m / self.cell_m).astype(int)
        row, col = self.cells[place]
        around = self.drainage.around(row, col, rows, cols).ravel()
        cost = np.abs(self._excess(around)) + self.gaps_m(around, [place])[0] / self.search_m
        path = self.drainage.upstream(around[cost.argmin()], self.longest)
        return path[self.nearest(path, 0)]


_Placed = tuple[_Line, int]  # and its first cell


def snap_paths(drainage: Drainage, drawn: pd.DataFrame, area_is_given: bool) -> pd.DataFrame:
    """Move reaches on to the DEM's flow paths, and drop those that cannot be placed.

    `drawn` lists each reach before those upstream of it.
    """
    sizes, ids = drainage.grid.cell_sizes(), drawn["reach_id"].to_numpy()
    down = pd.Index(ids).get_indexer(drawn["next_id"])
    id_at: dict[int, int] = {}  # of the reach that starts on a cell
    placed: dict[int, _Placed] = {}
    tributaries: dict[int, list[_Placed]] = {}
    for reach, (cells, area_km2) in reversed(list(enumerate(drawn[["cells", "area_km2"]].values))):
        cell_m = np.array([sizes.height_m[cells[0, 0]], sizes.width_m[cells[0, 0]]])
        line = _Line(drainage, cells, area_km2, area_is_given, cell_m)
        if (start := _start(line, tributaries.pop(reach, []), id_at)) is not None:
            id_at[start], placed[reach] = ids[reach], (line, start)
            tributaries.setdefault(down[reach], []).append((line, start))

    reaches, is_start, paths = sorted(placed), Marks(np.fromiter(id_at, np.int64)), []
    for reach in reaches:
        line, start = placed[reach]
        most = line.longest + MAX_DETOUR_M / line.cell_m.min()
        path = drainage.downstream(start, most, is_start)
        joins = is_start[path[-1]] and down[reach] >= 0
        # A mouth is on the DEM's own coast or edge, which the line may stop short of.
        ends_nearby = line.gaps_m(path[-1:], [-1]).item() <= line.search_m
        paths.append(path if joins or ends_nearby else line.cut(path))
    return drawn.iloc[reaches].assign(
        next_id=np.array([id_at.get(path[-1], NO_REACH) for path in paths], np.int64),
        cells=[drainage.cells(path) for path in paths],
    )


def _start(line: _Line, tributaries: list[_Placed], taken: Container[int]) -> int | None:
    """Choose a line's first cell among those not yet taken, or None if none fits."""

    def free(cell: int) -> int:
        while cell in taken:  # no first cell is an outlet, so this ends
            cell = line.drainage.downstream(cell, 2)[-1]
        return int(cell)

    if tributaries:
        tributaries.sort(key=lambda placed: -placed[0].area_km2)
        if line.misfit(start := free(line.start_below(tributaries))) < np.inf:
            return start
    starts = {free(line.start_by_area(len(line.cells) * quarter // 4)) for quarter in (1, 2, 3)}
    misfit, start = min((line.misfit(start), start) for start in starts)
    return start if misfit < np.inf else None
