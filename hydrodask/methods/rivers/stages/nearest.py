"""The river at any place, for questions that are not about a site."""

from typing import Any

import numpy as np
import pandas as pd
from pyproj import Transformer

from hydrodask.core.grid import WGS84
from hydrodask.io.layers.load_layers import SiteLayers
from hydrodask.methods.rivers.design.block import site_records
from hydrodask.methods.rivers.kernels.paths import BlockNetwork
from hydrodask.methods.rivers.kernels.records import RIVER_NODE
from hydrodask.methods.rivers.stages.blocks import Blocks


def river_cells(blocks: Blocks, name: str, network: BlockNetwork) -> np.ndarray:
    """Make a node, with no id or elevation, on each river cell of a block."""
    cell = np.arange(len(network.cells))
    reach = np.searchsorted(network.reaches["stop"], cell, "right")
    # A reach's last cell belongs to the next reach.
    own = (cell < network.reaches["stop"][reach] - 1) & blocks.window(name).holds(*network.cells.T)
    nodes = np.zeros(own.sum(), RIVER_NODE)
    nodes["reach"], nodes["cell"] = reach[own], cell[own]
    nodes["row"], nodes["col"] = network.cells[own].T
    return nodes


def gap_m(blocks: Blocks, name: str, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
    """Return a lower bound of the distance from these cells to a block."""
    top, left, bottom, right = blocks.window(name)
    cell_sizes = blocks.grid.cell_sizes()
    down = np.maximum(np.maximum(top - rows, rows - bottom) - 1, 0) * cell_sizes.height_m.min()
    width_m = np.minimum(
        cell_sizes.width_m.take(rows, mode="clip"), cell_sizes.width_m[top:bottom].min()
    )
    across = np.maximum(np.maximum(left - cols, cols - right) - 1, 0) * width_m
    return np.maximum(down, across)


def distance_m(lon: Any, lat: Any, other_lon: Any, other_lat: Any) -> np.ndarray:
    """Return geodesic distances between places. The arguments broadcast."""
    ends = np.broadcast_arrays(*map(np.atleast_1d, (lon, lat, other_lon, other_lat)))
    return np.array(WGS84.inv(*(end.tolist() for end in ends))[2])


def in_space_m(lon: Any, lat: Any) -> np.ndarray:
    """Convert to Earth-centred x, y and z, for a search tree."""
    geocentric = Transformer.from_crs("EPSG:4979", "EPSG:4978", always_xy=True)
    return np.column_stack(geocentric.transform(list(lon), list(lat), [0.0] * len(lon)))


def sites_at(layers: SiteLayers, lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, pd.Series]:
    """Read the layers at places: each one's SITE record and country. A gap counts as 0."""
    found = layers.at(lon, lat)
    numbers = found.drop(columns="country").fillna({"country_factor": 1}).fillna(0)
    return site_records(numbers.assign(node=0)), found["country"]
