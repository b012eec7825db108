"""What lies on each plant's footprint: carbon, species, and sites for pumped storage."""

import math
from functools import partial

import numpy as np
import pandas as pd
import shapely

from hydrodask.core.grid import Grid, Window
from hydrodask.core.ragged import offsets, spans
from hydrodask.engine.workspace import Workspace
from hydrodask.io.raster.rasters import Raster
from hydrodask.io.raster.resampling import values_at
from hydrodask.io.vector.vectors import Vectors
from hydrodask.methods.rivers.inputs.analysis_layers import NatureLayers

HOTSPOT_SHARE = 0.025  # of a layer's cells
# As the IUCN Red List and BirdLife name them. One species may have many polygons.
_SPECIES_COLUMNS = ("sci_name", "binomial", "sciname", "species", "id_no", "sisid")
_WINDOW, _HALF = 4096, 2**16


def on_cells(
    layers: NatureLayers, carbon_t_ha: float, grid: Grid, runs: np.ndarray, run_count: np.ndarray
) -> dict[str, np.ndarray]:
    """Measure rasters on each footprint: the sum of its carbon, and the highest of the others.

    NaN where a layer has no value on the whole footprint.
    """
    lengths = runs[:, 2] - runs[:, 1] + 1
    owners, shape = np.repeat(np.arange(len(run_count)), run_count), (grid.rows, grid.cols)
    starts = np.ravel_multi_index((owners, runs[:, 0], runs[:, 1]), (len(run_count), *shape))
    cells = np.sort(spans(starts, lengths))
    cells = cells[np.append(True, np.diff(cells) > 0)]  # a pipe may run along its own river
    owners, rows, cols = np.unravel_index(cells, (len(run_count), *shape))
    firsts = np.searchsorted(owners, np.arange(len(run_count)))
    measured = {}
    for name, layer in layers.given().items():
        if isinstance(layer, Raster):
            values = values_at(layer, *grid.centres(rows, cols), grid.crs).astype(float)
            values[values < 0] = np.nan  # nodata whose tag was lost
            highest = np.fmax.reduceat(values, firsts)
            if name == "biomass":
                carbon_t = (
                    np.nan_to_num(values) * carbon_t_ha * grid.cell_sizes().area_m2[rows] / 1e4
                )
                total_t = np.add.reduceat(carbon_t, firsts)
                measured["carbon_t"] = np.where(np.isnan(highest), np.nan, total_t)
            else:
                measured[name] = highest
    return measured


def on_outlines(layers: NatureLayers, outlines: np.ndarray) -> dict[str, np.ndarray]:
    """Count the species' ranges and storage sites that each outline meets."""
    measured = {}
    if isinstance(ranges := layers.threatened_species, Vectors):
        species = ranges.parts[0].column(*_SPECIES_COLUMNS)
        measured["threatened_species"] = _met(ranges, outlines, species)
    if layers.pumped_storage:
        # Of a reservoir with a waterway, only the reservoir could take a site.
        both = shapely.get_type_id(outlines) == shapely.GeometryType.GEOMETRYCOLLECTION
        reservoirs = np.where(both, shapely.get_geometry(outlines, 0), outlines)
        measured["pumped_storage_sites"] = _met(layers.pumped_storage, reservoirs)
    return measured


def _met(features: Vectors, outlines: np.ndarray, name_column: str | None = None) -> np.ndarray:
    bounds = shapely.bounds(outlines)
    # Side by side, even across the antimeridian.
    bounds[:, ::2] -= 360 * np.round((bounds[:, :1] - bounds[0, 0]) / 360)
    near = features.near((*bounds[:, :2].min(axis=0), *bounds[:, 2:].max(axis=0)))
    names = np.arange(len(near))
    if name_column:
        named = pd.factorize(near[name_column])[0]
        names = np.where(named >= 0, named + len(near), names)
    pairs = []
    for turn in (0, -360, 360):
        turned = shapely.transform(outlines, partial(np.add, [turn, 0]))
        feature, outline = shapely.STRtree(turned).query(near.geometry.to_numpy(), "intersects")
        pairs.append(np.column_stack([outline, names[feature]]))
    distinct = np.unique(np.concatenate(pairs), axis=0)
    return np.bincount(distinct[:, 0], minlength=len(outlines)).astype(float)


def hotspot_threshold(work: Workspace, layer: Raster) -> float | None:
    """Find the lowest value among the top 2.5 % of a layer's cells; None if it has none.

    Exact, in little memory: floats above 0 sort as their bits do, so one pass over the layer finds
    the upper half of the value's bits, and another the lower half.
    """

    def counted(upper: int | None) -> np.ndarray:
        windows = layer.windows(_WINDOW)
        tasks = {w.name: partial(_count_bits, layer.within(w), w, upper) for w in windows}
        total = np.zeros(_HALF, np.int64)
        for halves, counts in work.runner.map("find hotspots", tasks).values():
            total[halves] += counts
        return total

    counts = counted(None)
    if not (rank := math.ceil(HOTSPOT_SHARE * counts.sum() - 1e-9)):
        return None
    upper, rank = _at_rank(counts, rank)
    lower, _ = _at_rank(counted(upper), rank)
    return float(np.array(upper * _HALF + lower, np.uint32).view(np.float32))


def _count_bits(layer: Raster, window: Window, upper: int | None) -> tuple[np.ndarray, np.ndarray]:
    values = layer.read(window)
    bits = np.abs(values[np.isfinite(values) & (values >= 0)]).view(np.uint32)
    counts = np.bincount(bits >> 16 if upper is None else bits[bits >> 16 == upper] % _HALF)
    return np.flatnonzero(counts), counts[counts > 0]


def _at_rank(counts: np.ndarray, rank: int) -> tuple[int, int]:
    """The bin of the `rank`-th highest value, and its rank within that bin."""
    from_top = offsets(counts[::-1])
    skipped = int(np.searchsorted(from_top, rank)) - 1
    return len(counts) - 1 - skipped, rank - int(from_top[skipped])
