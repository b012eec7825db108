"""Find the cells that drain into a glacier or its lake, and measure their slope."""

import math

import numpy as np

from hydrodask.core.jit import inner_kernel, kernel
from hydrodask.hydro.flood import NEIGHBOURS, d8_receiver, priority_flood


def add_upstream(bed_m: np.ndarray, ranks: np.ndarray, inside: np.ndarray) -> bool:
    """Mark in `inside` every cell that drains into it, and return whether any borders nodata.

    The bed is filled from its nodata inwards, and drains by D8. Its outermost cells must be nodata.
    """
    nodata, cols = np.isnan(bed_m).ravel(), bed_m.shape[1]
    near = nodata | np.roll(nodata, 1) | np.roll(nodata, -1)
    outlets = np.flatnonzero((near | np.roll(near, cols) | np.roll(near, -cols)) & ~nodata)
    return _grow_upstream(*priority_flood(bed_m, ranks, outlets, 0.0), cols, inside.ravel())


@kernel
def _grow_upstream(
    filled_m: np.ndarray, came_from: np.ndarray, cols: int, member: np.ndarray
) -> bool:
    waiting, count = np.empty(len(member), np.int32), np.count_nonzero(member)
    waiting[:count] = np.flatnonzero(member)
    at_nodata = False
    while count:
        count -= 1
        cell = waiting[count]
        for down, right in NEIGHBOURS:
            beside = cell + down * cols + right
            if member[beside] or filled_m[beside] < filled_m[cell]:
                continue
            if math.isnan(filled_m[beside]):
                at_nodata = True
            elif d8_receiver(filled_m, came_from, beside, cols) == cell:
                member[beside], waiting[count] = True, beside
                count += 1
    return at_nodata


@kernel
def gradients(bed_m: np.ndarray, cells: np.ndarray, cell_m: float) -> np.ndarray:
    """Compute the slope √((∂z/∂x)² + (∂z/∂y)²), in m/m, at cells inside the bed's frame.

    Differences are central, or one-sided beside nodata.
    """
    flat, result = bed_m.ravel(), np.empty(len(cells))
    for k, cell in enumerate(cells):
        result[k] = math.hypot(_rise_m(flat, cell, 1), _rise_m(flat, cell, bed_m.shape[1])) / cell_m
    return result


@inner_kernel
def _rise_m(flat: np.ndarray, cell: int, stride: int) -> float:
    before, after = flat[cell] - flat[cell - stride], flat[cell + stride] - flat[cell]
    if math.isnan(before):
        return 0.0 if math.isnan(after) else after
    return before if math.isnan(after) else (before + after) / 2
