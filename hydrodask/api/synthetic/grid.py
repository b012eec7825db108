"""The grid demo's continent: its rivers, relief, soil, countries and climate, as ordinary files."""

from pathlib import Path

import numpy as np
import xarray as xr
from scipy import ndimage, sparse
from scipy.sparse.csgraph import dijkstra

from hydrodask.api.synthetic.erosion import smooth_noise
from hydrodask.api.synthetic.rivers import NOTE
from hydrodask.methods.grid.inputs.network import D8

# In the open South Pacific, where nobody can mistake the land for a real one.
STEP = 0.25
LAT, LON = -48 + STEP * (np.arange(72) + 0.5), -150 + STEP * (np.arange(140) + 0.5)
SHAPE = len(LAT), len(LON)
CELL_M = 111_200 * STEP * np.array([1, np.cos(np.radians(LAT.mean()))])
SEED = 11
# Each with the row and column of its middle.
COUNTRIES = {
    "North-west": (50, 40),
    "North": (52, 72),
    "East": (38, 108),
    "South-west": (22, 35),
    "South": (20, 75),
}


def write_region(folder: Path) -> None:
    random = np.random.default_rng(SEED)
    north, east = np.meshgrid(*(np.linspace(-1, 1, side) for side in SHAPE), indexing="ij")
    land = np.hypot(north, east) + 0.09 * smooth_noise(random, SHAPE, 5) < 0.8
    ranges = np.exp(-(((east + 0.35 - 0.2 * north) / 0.22) ** 2))
    slope = (6e-4 + 8e-3 * ranges) * np.exp(0.8 * smooth_noise(random, SHAPE, 0.8))
    bed_m, direction, distance_m = _rivers(land, slope)
    mean_m = bed_m + 40 + 700 * ranges

    def write(name: str, **variables: tuple[np.ndarray, str]) -> None:
        coords = {
            "lat": ("lat", LAT, {"units": "degrees_north"}),
            "lon": ("lon", LON, {"units": "degrees_east"}),
        }
        dataset = xr.Dataset(coords=coords, attrs={"comment": NOTE})
        for variable, (values, units) in variables.items():
            dimensions = ("month", "lat", "lon")[-values.ndim :]
            on_land = np.where(land, values, np.nan).astype("f4")
            dataset[variable] = dimensions, on_land, {"units": units}
        if "month" in dataset.dims:
            dataset.coords["month"] = np.arange(1, 13)
        dataset.to_netcdf(folder / f"{name}.nc", engine="netcdf4")

    write(
        "network",
        flow_direction=(direction, "1"),
        flow_distance=(1.3 * distance_m, "m"),
        velocity=(0.5 + ranges, "m s-1"),
    )
    write("elevation", elevation_mean=(mean_m, "m"), elevation_min=(bed_m, "m"))
    rows, cols = np.indices(SHAPE) + 2 * np.array([smooth_noise(random, SHAPE, 4) for _ in "rc"])
    nearest = np.argmin([np.hypot(rows - row, cols - col) for row, col in COUNTRIES.values()], 0)
    towns = smooth_noise(random, SHAPE, 1) - bed_m / 300
    write(
        "land",
        max_soil_moisture=(200 - 140 * ranges, "mm"),
        water_body=(smooth_noise(random, SHAPE, 1.5) > 2.6, "1"),
        builtup_fraction=(np.clip(0.2 * (towns - 1), 0, 1), "1"),
        country_id=(nearest + 1, "1"),
    )
    parks = smooth_noise(random, SHAPE, 3) + ranges - 1.2
    write("protected", protected_share=(np.clip(parks, 0, 1), "1"))
    lines = [
        f"{number},{name},{'Western' if col < 50 else 'Eastern'} half"
        for number, (name, (_, col)) in enumerate(COUNTRIES.items(), 1)
    ]
    text = "\n".join([f"# {NOTE}", "country_id,name,continent", *lines, ""])
    (folder / "countries.csv").write_text(text, "utf-8")

    # Westerly rain, most of it in the southern winter, and a dry side behind the mountains.
    summer = np.cos(2 * np.pi * np.arange(12) / 12)[:, None, None]
    wetness = (2.6 - 1.2 * east + 3 * ranges) * np.exp(0.15 * smooth_noise(random, SHAPE, 6))
    write(
        "climate",
        precipitation=(wetness * (1 - 0.45 * summer), "mm day-1"),
        temperature=(15 + 5 * north - 0.0065 * mean_m + 6 * summer, "degC"),
        temperature_range=(9 + 2 * east + 1.5 * summer, "K"),
    )


def _rivers(land: np.ndarray, slope: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Make each cell's bed, D8 code and flow length, by the way of least climb from the sea."""
    cell = np.arange(land.size).reshape(SHAPE)
    moves = {code: move for code, move in D8.items() if code}
    beside = {code: np.roll(cell, np.negative(move), (0, 1)) for code, move in moves.items()}
    length_m = {code: np.hypot(*(move * CELL_M)) for code, move in moves.items()}
    climb_m = np.ravel([slope * length_m[code] for code in moves])
    links = np.ravel(list(beside.values())), np.tile(cell.ravel(), len(moves))
    sea = cell[~ndimage.binary_fill_holes(land)]
    graph = sparse.csr_matrix((climb_m, links))
    bed_m, down, _ = dijkstra(graph, indices=sea, min_only=True, return_predecessors=True)
    taken = [down.reshape(SHAPE) == beside[code] for code in moves]
    distance_m = np.select(taken, list(length_m.values()))
    return bed_m.reshape(SHAPE), np.select(taken, list(moves)), distance_m
