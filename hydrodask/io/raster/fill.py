"""Find the value that stands for nodata in a DEM that has lost its tag.

Land that meets the sea, or any other level surface, comes down to it somewhere. Around the fill of
a clip or a void there is a cliff instead.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from hydrodask.io.raster.base import HIGHEST_LAND_M

MIN_CELLS = 4  # unless it is higher than any land would be even in feet
BEYOND_LAND = 30_000
# The least step all round a fill: at a height that no land has or the sea has, and at any other.
MIN_STEP_M, MIN_STEP_AMID_LAND_M = 30, 500
# A clip may have a true coast too. Then this share of its rim is steeper than any coast.
CLIFF_M, CLIFF_SLOPE, CLIFF_SHARE = 100, 2, 0.25


def may_be_land(height_m: float) -> bool:
    """Return whether a level surface at this height could be a wall or a plateau."""
    return 0 < height_m <= HIGHEST_LAND_M


class Rim(NamedTuple):
    """The cells of one height, and the steps from them to their other neighbours."""

    height_m: float
    cells: int
    steps: int
    cliffs: int
    least_step_m: float

    def is_fill(self, cell_m: float) -> bool:
        if self.cells < MIN_CELLS and self.height_m < BEYOND_LAND:
            return False
        if may_be_land(self.height_m):
            return self.least_step_m > MIN_STEP_AMID_LAND_M
        steep = self.cliffs > CLIFF_SHARE * self.steps
        return steep or self.least_step_m > max(MIN_STEP_M, cell_m / 10)


def rims(values: np.ndarray, range_m: Iterable[float], cell_m: float) -> list[Rim]:
    """Measure the heights that could be fill: 0, and the lowest and highest, `range_m`."""
    found = []
    for height_m in {0.0, *range_m}:
        level = values == height_m
        cells = int(np.count_nonzero(level))
        if not cells or (cells < MIN_CELLS and height_m < BEYOND_LAND):
            continue
        sides = ((np.s_[1:], np.s_[:-1]), (np.s_[:, 1:], np.s_[:, :-1]))
        pairs = [(one, other, level[one] != level[other]) for one, other in sides]
        steps_m = np.abs(np.concatenate([values[a][rim] - values[b][rim] for a, b, rim in pairs]))
        if len(steps_m := steps_m[np.isfinite(steps_m)]):
            cliffs = int((steps_m > max(CLIFF_M, CLIFF_SLOPE * cell_m)).sum())
            found.append(Rim(height_m, cells, len(steps_m), cliffs, float(steps_m.min())))
    return found


def fills(of_patches: Iterable[Rim], cell_m: float) -> list[float]:
    """Return the heights that are fill, judged over all the patches of a DEM together."""
    whole: dict[float, Rim] = {}
    for rim in of_patches:
        so_far = whole.get(rim.height_m, Rim(rim.height_m, 0, 0, 0, np.inf))
        counts = np.add(so_far[1:4], rim[1:4]).tolist()
        least_m = min(so_far.least_step_m, rim.least_step_m)
        whole[rim.height_m] = Rim(rim.height_m, counts[0], counts[1], counts[2], least_m)
    return sorted(height_m for height_m, rim in whole.items() if rim.is_fill(cell_m))
