"""Mountains with valleys that rivers have carved.

Land rises, and rivers cut into it by the stream power law: the more land a river drains, the
gentler its slope. The trunk valleys form on a coarse grid, and finer grids add the tributaries.
"""

import math

import numpy as np
from scipy import ndimage

from hydrodask.core.jit import kernel
from hydrodask.hydro.flood import d8_receiver, priority_flood, ranks
from hydrodask.hydro.topology import accumulate, topological_order


def mountains(shape: tuple[int, int], relief_m: float, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Make a range in the north that drains to the south. Returns its heights and `down` array."""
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
            _erode(height.ravel(), uplift.ravel(), size[1], coarser, _drain(height))
    height = (height - height.min()) * relief_m / np.ptp(height)
    return height, _drain(height)


def smooth_noise(random: np.random.Generator, shape: tuple[int, int], cells: float) -> np.ndarray:
    """Draw noise of unit variance, smoothed over about `cells` cells."""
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


def _drain(height: np.ndarray) -> np.ndarray:
    """Fill the pits of `height` in place, and return each cell's steepest neighbour downstream."""
    framed, cols = np.pad(height, 1, constant_values=np.nan), height.shape[1]
    inner = np.flatnonzero(~np.isnan(framed))
    mouth = height.size - cols + np.arange(int(0.4 * cols), int(0.6 * cols))
    filled, came_from = priority_flood(framed, ranks(framed), inner[mouth], 1e-6)
    height.flat[:] = filled[inner]
    down = np.searchsorted(inner, _receivers(filled, came_from, inner, cols + 2))
    down[mouth] = -1
    return down


@kernel
def _receivers(
    filled: np.ndarray, came_from: np.ndarray, cells: np.ndarray, cols: int
) -> np.ndarray:
    return np.array([d8_receiver(filled, came_from, cell, cols) for cell in cells])


@kernel
def _erode(height: np.ndarray, uplift: np.ndarray, cols: int, size: int, down: np.ndarray) -> None:
    """Move each cell towards the slope at which its river cuts down as fast as the land rises.

    By the stream power law that slope is 14 U ÷ (A + 150)^0.58, for uplift U and a drainage area A
    in cells of the finest grid. The constants are made up, and heights have no unit.
    """
    order = topological_order(down)
    cells_upstream = accumulate(down, np.ones(len(down)), order)
    for cell in order[::-1]:
        below = down[cell]
        if below >= 0:
            length = size * (1 if abs(below - cell) in (1, cols) else math.sqrt(2))
            area = cells_upstream[cell] * size**2
            balanced = height[below] + length * uplift[cell] * 14 / (area + 150) ** 0.58
            height[cell] += 0.6 * (balanced - height[cell])
