"""Mountains with valleys that rivers have carved.

Land rises, and rivers cut into it by the stream power law: the more land a river drains, the
gentler its slope. The trunk valleys form on a coarse grid, and finer grids add the tributaries.
"""

import heapq
import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from hydrodask.core.jit import kernel


class Drainage(NamedTuple):
    """By flat cell index. An outlet is its own receiver."""

    receiver: np.ndarray
    order: np.ndarray  # from the outlets up
    cells_upstream: np.ndarray


def mountains(shape: tuple[int, int], relief_m: float, seed: int) -> tuple[np.ndarray, Drainage]:
    """A range along the northern edge that drains to a lowland in the south."""
    random = np.random.default_rng(seed)
    south, east = np.meshgrid(np.linspace(0, 1, 50), np.linspace(0, 1, 60), indexing="ij")
    height = 12 * (1 - south + np.abs(east - 0.5)) + 0.8 * smooth_noise(random, (50, 60), 1.5)
    for coarser, steps in ((16, 6), (8, 8), (4, 8), (2, 5), (1, 3)):
        size = shape[0] // coarser, shape[1] // coarser
        height = _resized(height, size)
        # Roughness makes the rivers wander, and hard and soft rock make gorges and basins.
        height += 0.12 * coarser**0.8 * smooth_noise(random, size, 1.2)
        uplift = _uplift(size, seed) * np.exp(0.25 * smooth_noise(random, size, 1.5))
        for _ in range(steps):
            height += 0.3 * (ndimage.uniform_filter(height, 3, mode="nearest") - height)
            _erode(height.ravel(), uplift.ravel(), size[1], coarser, *drain(height))
    height = (height - height.min()) * relief_m / np.ptp(height)
    return height, drain(height)


def smooth_noise(random: np.random.Generator, shape: tuple[int, int], cells: float) -> np.ndarray:
    noise = ndimage.gaussian_filter(random.normal(size=shape), cells)
    return noise / noise.std()


def _resized(values: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    return ndimage.zoom(values, np.divide(shape, values.shape), order=1)


def _uplift(shape: tuple[int, int], seed: int) -> np.ndarray:
    north, east = np.meshgrid(*(np.linspace(1, 0, side) for side in shape), indexing="ij")
    massifs = _resized(smooth_noise(np.random.default_rng(seed), (60, 60), 5), shape)
    # Rising faster at the sides gathers the rivers into one trunk.
    rim = 1 + 1.0 * (east - 0.5) ** 2
    front = 1 / (1 + np.exp(-14 * (north - 0.15 + 0.04 * massifs)))
    return (0.2 + front * (0.6 + 0.4 * north)) * rim * np.exp(0.15 * massifs)


def drain(height: np.ndarray) -> Drainage:
    """Fill the pits of `height` in place, and send each cell down its steepest slope."""
    rows, cols = height.shape
    mouth = (rows - 1) * cols + np.arange(int(0.4 * cols), int(0.6 * cols))
    return Drainage(*_drain(height.ravel(), cols, mouth))


@kernel
def _drain(
    height: np.ndarray, cols: int, outlets: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    rows = len(height) // cols
    receiver, order = np.arange(len(height)), np.empty(len(height), np.int64)
    steepest, seen = np.zeros(len(height)), np.zeros(len(height), np.bool_)
    front = [(height[cell], cell) for cell in outlets]
    heapq.heapify(front)
    for cell in outlets:
        seen[cell], steepest[cell] = True, np.inf
    for count in range(len(height)):
        level, cell = heapq.heappop(front)
        order[count] = cell
        row, col = divmod(cell, cols)
        for r in range(max(row - 1, 0), min(row + 2, rows)):
            for c in range(max(col - 1, 0), min(col + 2, cols)):
                other = r * cols + c
                if not seen[other]:
                    seen[other] = True
                    height[other] = max(height[other], level + 1e-6)
                    heapq.heappush(front, (height[other], other))
                slope = (height[other] - level) / (math.sqrt(2) if r != row and c != col else 1)
                if slope > steepest[other]:
                    receiver[other], steepest[other] = cell, slope
    upstream = np.ones(len(height))
    for cell in order[::-1]:
        if receiver[cell] != cell:
            upstream[receiver[cell]] += upstream[cell]
    return receiver, order, upstream


@kernel
def _erode(
    height: np.ndarray,
    uplift: np.ndarray,
    cols: int,
    cell_size: int,
    receiver: np.ndarray,
    order: np.ndarray,
    cells_upstream: np.ndarray,
) -> None:
    """Move each cell towards the slope at which its river cuts down as fast as the land rises."""
    for cell in order:
        below = receiver[cell]
        if below != cell:
            length = cell_size * (1 if abs(below - cell) in (1, cols) else math.sqrt(2))
            area = cells_upstream[cell] * cell_size**2
            balanced = height[below] + length * uplift[cell] * 14 / (area + 150) ** 0.58
            height[cell] += 0.6 * (balanced - height[cell])
