"""Find the value that stands for nodata in a DEM that has lost its tag.

Land that meets the sea, or any other level surface, comes down to it somewhere. Around the fill of
a clip or a void there is a cliff instead.
"""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from hydrodask.io.raster.base import HIGHEST_LAND_M, LOWEST_LAND_M

MIN_CELLS = 4  # fewer are a pit or a spike, unless they are about 0, or no height even in feet
BEYOND_LAND = 30_000
# The least step all round a fill: at a height that no land has or the sea has, and at any other.
MIN_STEP_M, MIN_STEP_AMID_LAND_M = 30, 500
# A clip may have a true coast too. Then this share of its rim is steeper than any coast.
CLIFF_M, CLIFF_SLOPE, CLIFF_SHARE = 100, 2, 0.25
# A clip of lowland has only a bluff: a step this high, and this many times the next one inland.
BLUFF_M, BLUFF_RATIO = 10, 5


def _may_be_land(height_m: float) -> bool:
    """Return whether a level surface at this height could be a wall or a plateau."""
    return 0 < height_m <= HIGHEST_LAND_M


class Rim(NamedTuple):
    """The cells of one height, and the steps from them to their other neighbours."""

    height_m: float
    least_step_m: float
    cells: int
    steps: int
    cliffs: int
    bluffs: int
    next_cliffs: int  # one cell further inland

    def is_fill(self, cell_m: float) -> bool:
        if _may_be_land(self.height_m):
            return False
        if self.cells < MIN_CELLS:
            is_mark = LOWEST_LAND_M <= self.height_m <= 0 or self.height_m >= BEYOND_LAND
            return is_mark and self.least_step_m > MIN_STEP_AMID_LAND_M
        steep = self.cliffs > CLIFF_SHARE * self.steps
        return steep or self.least_step_m > max(MIN_STEP_M, cell_m / 10)

    @property
    def is_suspect(self) -> bool:
        """Whether it could be fill, as well as a plateau or a sea below bluffs."""
        if _may_be_land(self.height_m):
            return self.least_step_m > MIN_STEP_AMID_LAND_M
        return self.cells >= MIN_CELLS and self.bluffs > CLIFF_SHARE * self.steps

    @property
    def is_blurred(self) -> bool:
        """Whether resampling has mixed this height into the cells beside it."""
        return self.cells >= MIN_CELLS and self.next_cliffs > CLIFF_SHARE * self.steps


def rims(values: np.ndarray, range_m: Iterable[float], cell_m: float) -> list[Rim]:
    """Measure the heights that could be fill: 0, and the lowest and highest, `range_m`."""
    found, cliff_m = [], max(CLIFF_M, CLIFF_SLOPE * cell_m)
    for height_m in {0.0, *range_m}:
        level = values == height_m
        cells = int(np.count_nonzero(level))
        if cells < (MIN_CELLS if _may_be_land(height_m) else 1):
            continue
        beside_m, next_m = _inland(values, level)
        if len(steps_m := np.abs(beside_m - height_m)):
            next_steps_m = np.abs(next_m - beside_m)
            bluffs = steps_m > np.maximum(BLUFF_M, BLUFF_RATIO * next_steps_m)
            next_cliffs = (next_steps_m > cliff_m) & (next_m != height_m)
            counts = (int(kind.sum()) for kind in (steps_m > cliff_m, bluffs, next_cliffs))
            found.append(Rim(height_m, float(steps_m.min()), cells, len(steps_m), *counts))
    return found


def _inland(values: np.ndarray, level: np.ndarray) -> np.ndarray:
    """Return the heights of the cells beside the `level` ones, and of those one cell further."""
    pairs = []
    for heights, mask in ((values, level), (values.T, level.T)):
        edges = mask[:, 1:] != mask[:, :-1]
        order: Any = "C" if mask is level else "F"  # as it lies in memory, which is far quicker
        row, col = np.unravel_index(np.flatnonzero(edges.ravel(order)), edges.shape, order)
        leaves = mask[row, col]
        further = np.where(leaves, col + 2, col - 1).clip(0, mask.shape[1] - 1)
        pairs.append([heights[row, col + leaves], heights[row, further]])
    both = np.concatenate(pairs, axis=1)
    return both[:, np.isfinite(both[0])]


def merged(of_patches: Iterable[Rim]) -> list[Rim]:
    """Add up the rims of a DEM's patches, so that each height is judged as a whole."""
    parts = defaultdict(list)
    for rim in of_patches:
        parts[rim.height_m].append(rim)
    return [
        Rim(
            height_m, min(rim.least_step_m for rim in own), *map(sum, [*zip(*own, strict=True)][2:])
        )
        for height_m, own in sorted(parts.items())
    ]
