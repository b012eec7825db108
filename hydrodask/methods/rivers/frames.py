"""The lazy frames that users hold between stages, and which stored rows are left in one.

A frame carries a token in its `attrs`. That leads back to the study and the store.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import cloudpickle
import dask
import dask.dataframe as dd
import dask_geopandas
import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from hydrodask.config.study import Study
from hydrodask.core.errors import InputError
from hydrodask.core.grid import LONLAT
from hydrodask.engine.cluster.connect import ClusterOptions
from hydrodask.engine.cluster.runner import Runner
from hydrodask.engine.store.cache import CacheEntry, digest
from hydrodask.methods.rivers.stages.blocks import Blocks
from hydrodask.methods.rivers.stages.evaluate import Candidates
from hydrodask.methods.rivers.stages.subsets import Masks

_TOKEN = "hydrodask"
# The function that makes each kind of frame, and the columns that tell its rows apart.
_MADE_BY = {"sites": "prepare", "candidates": "evaluate"}
_NEEDED = {"sites": ["site_id"], "candidates": ["site_id", "kind", "lcoe_usd_kwh"]}
_OF_A_RUN = {"sites": "dam_outcome", "candidates": "selected"}  # only `Results` has these columns
# A user might change these and expect the next stage to follow. It reads the store, so it refuses.
_UNCHANGED = {
    "sites": ["elevation_m", "grid_km", "pga_m_s2", "gdp_per_capita", "soft_rock"],
    "candidates": ["head_m", "capacity_mw", "energy_gwh"],
}


@dataclass(frozen=True)
class Rows:
    """The stored rows behind a frame. `read` gives those of one block."""

    kind: str
    entry: CacheEntry
    read: Callable[[str], gpd.GeoDataFrame]
    token: str

    def __call__(self, name: str) -> gpd.GeoDataFrame:
        self.require_stored()
        frame = self.read(name)
        frame.attrs[_TOKEN] = self.token
        return frame

    def __dask_tokenize__(self) -> str:
        return self.token

    def require_stored(self) -> None:
        if not self.entry.done:
            cause = "they are no longer in the store, as after a later run into the same folder"
            raise InputError(self.kind, cause, f"Call `{_MADE_BY[self.kind]}` again.")


@dataclass(frozen=True)
class Origin:
    """What the next stage needs to know of the call that made a frame."""

    study: Study
    output: str
    cluster_options: ClusterOptions
    rows: Rows
    names: list[str]  # of the blocks that have rows
    prepared: list[str]  # the names of the entries that `prepare` made
    candidates: Candidates | None = None
    whole: str = ""  # Dask's name for the frame as it was handed out


_origins: dict[str, Origin] = {}


def token_for(study: Study, entry: CacheEntry, *more: Any) -> str:
    return digest([study, entry.url, more])


def hand_out(
    origin: Origin, empty: gpd.GeoDataFrame, blocks: Blocks
) -> dask_geopandas.GeoDataFrame:
    """Return a lazy frame with one partition a block, and remember where it came from."""
    rows, names = origin.rows, origin.names
    empty.attrs[_TOKEN] = rows.token
    with dask.config.set({"dataframe.convert-string": False}):
        if names:
            frame = dd.from_map(rows, names, meta=empty, label=f"read_{rows.kind}")
        else:
            frame = dask_geopandas.from_geopandas(empty, npartitions=1)
    boxes = [blocks.grid.lonlat_bounds(blocks.window(name)) for name in names]
    if boxes and all(west >= -180 and east <= 180 for west, _, east, _ in boxes):
        frame.spatial_partitions = gpd.GeoSeries(shapely.box(*np.transpose(boxes)), crs=LONLAT)
    _origins[rows.token] = replace(origin, whole=frame._name)
    return frame


def origin_of(frame: Any, kind: str) -> Origin:
    """Find the call that a frame of sites or of candidates came from."""
    made_by = _MADE_BY[kind]
    if not isinstance(frame, dd.DataFrame | pd.DataFrame):
        cause = f"it cannot be a {type(frame).__name__}"
        raise InputError(kind, cause, f"Give the frame that `{made_by}` returned, or a part of it.")
    if _OF_A_RUN[kind] in frame.columns and not _tokens(frame):
        cause = "these are a finished run's, and do not say which study they are of"
        raise InputError(kind, cause, f"Call `{made_by}`, which reuses the run's work.")
    known = {token: origin for token, origin in _origins.items() if origin.rows.kind == kind}
    # A frame that has lost its token can only be from a call whose rows are still stored.
    tokens = _tokens(frame) or [token for token in known if known[token].rows.entry.done]
    origins = [known[token] for token in tokens if token in known]
    if len(origins) != 1:
        calls = "any of several calls" if origins else "no call"
        cause = f"this frame could be from {calls} of `{made_by}` in this process"
        remedy = (
            f"Filter what one call returned, as in {kind}[{kind}.site_id.isin(ids)], "
            "where ids is a list."
        )
        raise InputError(kind, cause, remedy)
    if lacking := [column for column in _NEEDED[kind] if column not in _columns(frame)]:
        raise InputError(kind, f"it has no column '{lacking[0]}'", "Keep that column.")
    origins[0].rows.require_stored()
    return origins[0]


def _tokens(frame: dd.DataFrame | pd.DataFrame) -> set[Any]:
    # Some operations drop `attrs`, so every step that led to the frame is asked.
    steps = [frame] if isinstance(frame, pd.DataFrame) else (e._meta for e in frame.expr.walk())
    tokens = {getattr(step, "attrs", {}).get(_TOKEN) for step in steps} - {None}
    if tokens or isinstance(frame, pd.DataFrame):
        return tokens
    tasks = cloudpickle.dumps(frame.expr)  # a spatial join keeps its inputs only as their tasks
    return {token for token in _origins if token.encode() in tasks}


def _columns(frame: dd.DataFrame | pd.DataFrame) -> list[Any]:
    return [*frame.columns, frame.index.name]


def rows_left(runner: Runner, frame: Any, origin: Origin) -> Masks:
    """Find which of each block's stored rows a frame still has."""
    kind, lazy = origin.rows.kind, isinstance(frame, dd.DataFrame)
    if lazy and frame._name == origin.whole:
        return {}
    columns = [*_NEEDED[kind], *(name for name in _UNCHANGED[kind] if name in _columns(frame))]
    if lazy:
        parts = [dask.delayed(_row_hashes)(part, columns) for part in frame.to_delayed()]
        given = pd.Index(np.concatenate(runner.results(f"read your {kind}", parts))).unique()
    else:
        given = pd.Index(_row_hashes(frame, columns)).unique()
    tasks = {name: partial(_stored_hashes, origin.rows, name, columns) for name in origin.names}
    places = {n: given.get_indexer(h) for n, h in runner.map(f"match {kind}", tasks).items()}
    if unknown := len(np.setdiff1d(np.arange(len(given)), np.hstack([[], *places.values()]))):
        cause = f"{unknown:,} of its rows are new, or changed in one of {', '.join(columns)}"
        remedy = "Rows may be left out and columns added. For other values, change the study."
        raise InputError(kind, cause, remedy)
    return {name: at >= 0 for name, at in places.items()}


def _stored_hashes(rows: Rows, name: str, columns: list[str]) -> np.ndarray:
    return _row_hashes(rows(name), columns)


def _row_hashes(frame: pd.DataFrame, columns: list[str]) -> np.ndarray:
    types = dict.fromkeys(columns, "float64") | {"site_id": "int64", "kind": "object"}
    frame = frame if set(columns) <= set(frame) else frame.reset_index()
    typed = pd.DataFrame(frame[columns]).astype({column: types[column] for column in columns})
    return pd.util.hash_pandas_object(typed, index=False).to_numpy()
