"""Read one file of river lines: identify its columns, and read its rows in batches."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import shapely

from hydrodask.config.terrain import RiverSource
from hydrodask.core.errors import InputError, some
from hydrodask.io.units import UNITS, area_units_in, unit_factor
from hydrodask.io.vector.vectors import VectorFile
from hydrodask.io.vector.where import matches

LINES_PER_PIECE = 8192
NO_REACH = -1
LARGEST_BASIN_KM2 = 8e6  # more than the Amazon's
# How the name of a column of areas may end.

# Our column: the study key that names it, then its usual names.
_COLUMNS = {
    "reach_id": ("id_column", "COMID", "HYRIV_ID", "LINKNO", "reach_id", "rivid"),
    "next_id": ("next_id_column", "NextDownID", "NEXT_DOWN", "DSLINKNO", "toCOMID", "next_id"),
    "area_km2": ("area_column", "uparea", "UPLAND_SKM", "DivDASqKM", "TotDASqKM", "drainage_km2"),
    "mean_flow_m3s": ("mean_flow_column", "DIS_AV_CMS", "mean_flow_m3s"),
}


def find_columns(file: VectorFile, source: RiverSource) -> dict[str, str]:
    """Map each standard column that the file has to the file's name for it."""
    columns = {}
    for ours, (key, *usual) in _COLUMNS.items():
        if theirs := file.column(*usual, named=getattr(source, key, None)):
            columns[ours] = theirs
    if "next_id" in columns and "reach_id" not in columns:
        cause = f"it has the downstream ids {columns['next_id']}, but no known column of ids"
        remedy = f'Name it: {{ path = "…", id_column = "…" }}, one of {some(file.columns, 12)}.'
        raise InputError(file.path, cause, remedy)
    return columns


def stated_area_units(column: str, source: RiverSource) -> str | None:
    """Return the units of area that the study states, or else the column's name."""
    return source.area_units or area_units_in(column)


def km2_per_unit(columns: dict[str, str], source: RiverSource) -> float:
    units = stated_area_units(columns.get("area_km2", ""), source)
    return unit_factor(units or "km2", "km2", source.path)


@dataclass(frozen=True)
class RiverPiece:
    file: VectorFile
    start: int
    columns: dict[str, str]
    where: str | None = None
    rows_before: int = 0  # in earlier files: lines with no id are numbered by their row
    to_km2: float = 1.0
    numbers: dict[str, int] = field(default_factory=dict)  # for ids that are text

    @property
    def crs(self) -> str:
        return self.file.crs

    def read(self) -> pd.DataFrame:
        """Read `reach_id`, `next_id`, `area_km2`, `mean_flow_m3s` and `geometry`.

        What the file does not say is NaN, or `NO_REACH`. `mended` lines were in separate parts.
        """
        frame = self.rows(LINES_PER_PIECE)
        lines, mended = _unbroken(frame.geometry.to_numpy())
        table = self.values(frame).assign(geometry=lines, mended=mended)
        return table[~shapely.is_missing(lines)]

    def rows(self, most: int | None, read_geometry: bool = True) -> pd.DataFrame:
        frame = self.file.read(
            columns=None if self.where else list(set(self.columns.values())),
            skip_features=self.start,
            max_features=most,
            read_geometry=read_geometry,
        )
        frame.index += self.start + 1
        return frame[matches(frame, self.where, self.file.path)] if self.where else frame

    def values(self, frame: pd.DataFrame) -> pd.DataFrame:
        table = pd.DataFrame(np.nan, frame.index, list(_COLUMNS))
        table["reach_id"] = frame.index + self.rows_before
        for ours, theirs in self.columns.items():
            named = self.numbers and ours.endswith("_id")
            column = frame[theirs].map(self.numbers) if named else frame[theirs]
            table[ours] = pd.to_numeric(column, errors="coerce")
        for ours in ("reach_id", "area_km2"):
            wrong = ~(table[ours] >= 0) | (ours == "reach_id") & (table[ours] % 1 != 0)
            if ours in self.columns and wrong.any():
                name, what = self.columns[ours], "a whole" if ours == "reach_id" else "a"
                cause = (
                    f"{name} is empty, negative or not {what} number in {wrong.sum():,} "
                    f"of {len(table):,} rows ({some(table.index[wrong])})"
                )
                remedy = f'Fill it in, or leave those rows out: where = "{name} > 0".'
                raise InputError(self.file.path, cause, remedy)
        table["area_km2"] *= self.to_km2
        if (largest_km2 := table["area_km2"].max()) > LARGEST_BASIN_KM2:
            name, units = self.columns["area_km2"], ", ".join(UNITS["km2"])
            cause = f"{name} gives up to {largest_km2:,.0f} km², more than any basin"
            remedy = f'Name its units ({units}): {{ path = "…", area_units = "m2" }}.'
            raise InputError(self.file.path, cause, remedy)
        table["mean_flow_m3s"] = table["mean_flow_m3s"].where(table["mean_flow_m3s"] >= 0)
        types = {"reach_id": "i8", "next_id": "i8", "area_km2": "f8", "mean_flow_m3s": "f8"}
        return table.fillna({"next_id": NO_REACH}).astype(types)


def _unbroken(shapes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Merge each shape into one line (or None), and mark those whose gaps were bridged."""
    lines, mended = shapes.copy(), np.zeros(len(shapes), bool)
    lines[shapely.is_empty(shapes)] = None
    for row in np.flatnonzero(shapely.get_type_id(lines) > shapely.GeometryType.LINESTRING):
        parts = shapely.get_parts(shapely.get_parts(lines[row]))
        parts = parts[(shapely.get_type_id(parts) == 1) & ~shapely.is_empty(parts)]
        if len(parts) > 1:
            parts = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(parts)))
        mended[row] = len(parts) > 1
        lines[row] = _chained(parts) if mended[row] else next(iter(parts), None)
    lines[shapely.get_type_id(lines) != shapely.GeometryType.LINESTRING] = None
    return lines, mended


def _chained(parts: np.ndarray) -> shapely.LineString:
    """Join parts end to end, across the shortest gap each time."""
    chain, *rest = (shapely.get_coordinates(part) for part in parts)
    while rest:
        ends = np.array([part[[0, -1]] for part in rest])
        gaps = np.linalg.norm(ends[:, :, None] - chain[[0, -1]], axis=-1)
        nearest, by_its_last, to_our_last = np.unravel_index(gaps.argmin(), gaps.shape)
        part = rest.pop(nearest)[:: -1 if by_its_last else 1]
        chain = np.vstack([chain, part] if to_our_last else [part[::-1], chain])
    return shapely.linestrings(chain)
