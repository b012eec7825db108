"""The baseline: a compiled fill from scratch for every height and direction, DEM in memory."""

import numba
import numpy as np

from hydrodask.hydro.costs.plant import price_wall, size_dam
from hydrodask.hydro.power import SECONDS_PER_YEAR
from hydrodask.methods.rivers.kernels.paths import first_cell_off_line


@numba.njit
def cheapest_dams(
    dem, marks, stack, sites, network, flows, ground, method, rates, heights_m, design
):
    """The LCOE of each site's cheapest dam. `marks` and `stack` are scratch."""
    best = np.full(len(sites), np.inf)
    for index, site in enumerate(sites):
        node = network.nodes[site.node]
        flow = flows.flow[node.reach]
        if np.isnan(node.elevation_m) or not flow.mean_m3s > method.min_flow_m3s:
            continue
        most_m3 = method.max_storage_years * flow.mean_m3s * SECONDS_PER_YEAR
        for axis in range(2):
            seed = first_cell_off_line(network, node, axis, -1)
            outlet = first_cell_off_line(network, node, axis, 1)
            cell_m = ground.height_m[node.row] if axis else ground.width_m[node.row]
            for height_m in heights_m if min(seed, outlet) >= 0 else heights_m[:0]:
                marks[-1, 0] += 1  # the spare last row counts the fills
                mark, crest_m = marks[-1, 0], node.elevation_m + height_m
                cells = _wall(dem, marks, mark, node, axis, crest_m, method.max_wall_m / cell_m)
                ends = network.cells[seed], network.cells[outlet]
                if cells and _holds(dem, marks, mark, stack, *ends, crest_m, ground, most_m3):
                    size_dam(design, height_m, flow, site, method, rates)
                    price_wall(design, cells * cell_m, site, rates)
                    best[index] = min(best[index], design.lcoe_usd_kwh)
    return best


@numba.njit
def _wall(dem, marks, mark, node, axis, crest_m, most_cells):
    cells = 1
    marks[node.row, node.col] = mark
    for side in (-1, 1):
        row, col = node.row, node.col
        while True:
            row, col = row + side * axis, col + side * (1 - axis)
            if not (0 <= row < dem.shape[0] and 0 <= col < dem.shape[1]) or np.isnan(dem[row, col]):
                return 0
            if dem[row, col] >= crest_m:
                break
            marks[row, col] = mark
            cells += 1
            if cells > most_cells:
                return 0
    return cells


@numba.njit
def _holds(dem, marks, mark, stack, seed, outlet, crest_m, ground, most_m3):
    if dem[seed[0], seed[1]] >= crest_m:
        return True
    stack[0, 0], stack[0, 1], marks[seed[0], seed[1]] = seed[0], seed[1], mark
    depth, volume_m3 = 1, 0.0
    while depth:
        depth -= 1
        row, col = stack[depth, 0], stack[depth, 1]
        volume_m3 += (crest_m - dem[row, col]) * ground.area_m2[row]
        if volume_m3 > most_m3 or (row == outlet[0] and col == outlet[1]):
            return False
        if row == 0 or col == 0 or row == dem.shape[0] - 1 or col == dem.shape[1] - 1:
            return False
        for r in range(row - 1, row + 2):
            for c in range(col - 1, col + 2):
                if marks[r, c] != mark and not dem[r, c] >= crest_m:
                    if np.isnan(dem[r, c]):
                        return False
                    stack[depth, 0], stack[depth, 1], marks[r, c] = r, c, mark
                    depth += 1
    return True
