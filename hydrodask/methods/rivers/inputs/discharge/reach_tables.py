"""Discharge by reach in a table: a column or a row a reach, a row a reach and day, or means."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hydrodask.config.discharge import Discharge, PerReach
from hydrodask.core.errors import InputError, suggestion
from hydrodask.io.cf.multifile import chosen_days
from hydrodask.io.files import read_parquet
from hydrodask.io.flow_units import ASSUMED, assumed_units, cell_units, heading_units, title_units
from hydrodask.io.gauges.flow_columns import flow_column
from hydrodask.io.gauges.gap_marks import high_marks, low_marks
from hydrodask.io.gauges.rows import UNITS_HEADING
from hydrodask.io.remote import name_of
from hydrodask.io.table.date_columns import times_of
from hydrodask.io.table.date_text import looks_like_date
from hydrodask.io.table.dates import read_times
from hydrodask.io.table.tables import Table, read_table
from hydrodask.io.time_steps import Timeline
from hydrodask.io.units import flow_to_m3s
from hydrodask.io.vector import vectors
from hydrodask.methods.rivers.inputs.discharge.means import Means
from hydrodask.methods.rivers.inputs.discharge.reach_ids import ID_NAMES, ReachIndex, as_ids
from hydrodask.methods.rivers.inputs.discharge.series import ReachNetwork, SeriesInMemory, cleaned

MAX_VALUES = 2**26  # tables are held in memory
_SAMPLE_ROWS = 50
_VECTOR_SUFFIXES = tuple(set(vectors.SUFFIXES) - {".zip", ".csv"})


@dataclass
class MeansById(Means):
    files: list[str]
    index: ReachIndex
    means_m3s: np.ndarray
    units: str

    @property
    def label(self) -> str:
        return f"the mean flows of {name_of(self.index.name)}"

    @property
    def metadata(self) -> dict[str, dict[str, str]]:
        understood = f"a mean flow for each of {len(self.means_m3s):,} reaches"
        metadata = {"path": self.index.name, "units": self.units, "understood": understood}
        return {"discharge.reaches": metadata}

    def check_ids(self, reach_ids: np.ndarray) -> list[str]:
        return self._find(reach_ids)[1]

    def _find(self, reach_ids: np.ndarray) -> tuple[np.ndarray, list[str]]:
        places, warnings = self.index.find(reach_ids)
        return places, warnings + [assumed_units(self.index.name)] * (self.units == ASSUMED)

    def mean_m3s(self, reaches: ReachNetwork) -> tuple[np.ndarray, list[str]]:
        places, warnings = self._find(reaches.table["reach_id"].to_numpy())
        return np.where(places >= 0, self.means_m3s[places], np.nan), warnings


@dataclass(frozen=True)
class _Cells:
    """A table as text, and with its own types if it came from Parquet or a vector file."""

    text: Table
    typed: pd.DataFrame | None = None

    def numbers(self, column: str) -> np.ndarray:
        if self.typed is None:
            return self.text.numbers(column)
        if self.typed[column].dtype.kind in "iuf":
            return self.typed[column].to_numpy(float, na_value=np.nan)
        return _as_text(self.typed[[column]], self.text.file).numbers(column)

    def times(self, source: PerReach) -> tuple[np.ndarray, list[str]]:
        dating = times_of(self.text, source)
        if self.typed is None:
            return dating.times, dating.columns
        # In a long table each date comes many times.
        dates = self.typed[list(dict.fromkeys(dating.columns))]
        which = dates.groupby(list(dates), sort=False, dropna=False).ngroup().to_numpy()
        times = times_of(_as_text(dates.drop_duplicates(), self.text.file), source).times
        return times[which], dating.columns

    def ids(self, column: str) -> np.ndarray:
        labels = (self.text.cells if self.typed is None else self.typed)[column]
        return as_ids(labels, self.text.file)


def read_reach_tables(
    files: list[str], source: PerReach, given: Discharge
) -> MeansById | tuple[np.ndarray, SeriesInMemory, Timeline, str]:
    """Read means by reach; or return the ids, series, timeline and stated units."""
    name = files[0] if len(files) == 1 else source.path
    parts, stated = [], source.units
    for path in files:
        part, units = _read(path, source)
        parts.append(
            _without_marks(part, source) * flow_to_m3s(source.units or units or "m3/s", path)
        )
        stated = stated or units
        _limit(sum(part.size for part in parts), name)
    units = stated or ASSUMED
    if parts[0].index.dtype.kind != "M":
        means = pd.concat([part.iloc[0] for part in parts])
        return MeansById(files, ReachIndex(name, means.index.to_numpy()), means.to_numpy(), units)
    flows = pd.concat(parts).groupby(level=0).first() if len(parts) > 1 else parts[0].sort_index()
    timeline, values = chosen_days(flows.index.to_numpy("M8[s]"), given, name), flows.to_numpy().T
    daily = timeline.daily(lambda steps: cleaned(values[:, steps]), slice(None), len(values))
    return flows.columns.to_numpy(), SeriesInMemory(timeline.days, daily), timeline, units


def _read(path: str, source: PerReach) -> tuple[pd.DataFrame, str | None]:
    """Read times × ids, or one undated row of means; and the units that the file states."""
    cells = _open(path, source)
    table = cells.text
    if table.cells.empty:
        raise InputError(path, "it has no rows of data", "Check the file.")
    key = table.column(source.id_column) if source.id_column else table.column(*ID_NAMES)
    if source.id_column and key is None:
        remedy = suggestion(source.id_column, table.cells.columns)
        raise InputError(path, f"it has no column '{source.id_column}'", remedy)
    if key is None:
        times, used = cells.times(source)
        columns = [column for column in table.cells if column not in used]
        if not table.has_header or not any(map(str.isdecimal, "".join(columns))):
            cause = "its columns are not headed by reach ids, and none of them holds ids"
            raise InputError(path, cause, "One gauge's flow goes under [[discharge.gauges]].")
        flows = np.column_stack([cells.numbers(column) for column in columns])
        ids = as_ids(pd.Series(columns).str.replace(r"\s*[(\[].*", "", regex=True), path)
        return _frame(flows, times, ids, path), _units(table, columns, source)

    ids, others = cells.ids(key), [column for column in table.cells if column != key]
    if dates := list(filter(looks_like_date, others)):
        headings = replace(table, cells=pd.DataFrame({"heading": dates}, index=[1] * len(dates)))
        times = read_times(headings, "heading", source.date_format)
        flows = np.array([cells.numbers(column) for column in dates])
        return _frame(flows, times, ids, path), _units(table, [], source)
    if len(np.unique(ids)) == len(ids):
        variable = source.variable or table.column("DIS_AV_CMS")
        column = flow_column(table, variable, others, source.units)
        return pd.DataFrame([cells.numbers(column)], columns=ids), _units(table, [column], source)
    without_ids = replace(table, cells=table.cells[others])
    times, used = replace(cells, text=without_ids).times(source)
    column = flow_column(table, source.variable, [c for c in others if c not in used], source.units)
    (times, step), (ids, reach) = (np.unique(v, return_inverse=True) for v in (times, ids))
    _limit(len(times) * len(ids), path)
    if len(np.unique(step * len(ids) + reach)) < len(step):
        raise InputError(path, "a reach has two rows for one date", "Keep one of them.")
    flows = np.full((len(times), len(ids)), np.nan)
    flows[step, reach] = cells.numbers(column)
    return _frame(flows, times, ids, path), _units(table, [column], source)


def _units(table: Table, columns: list[str], source: PerReach) -> str | None:
    """Return the units that a column of their own, the headings of flow or the title state."""
    if source.units:
        return source.units
    listed = [c for c in table.cells if c not in columns and UNITS_HEADING.fullmatch(c.lower())]
    stated = {cell_units(text, table.file) for c in listed for text in set(table.cells[c]) - {""}}
    named = (column for column in columns if not column.isdecimal())
    stated = stated or {units for column in named if (units := heading_units(column, table.file))}
    if len(stated) > 1:
        cause = f"its flows are in several units ({', '.join(sorted(stated))})"
        raise InputError(table.file, cause, "Convert them to one.")
    return stated.pop() if stated else title_units(table.title, "", table.file)


def _without_marks(flows: pd.DataFrame, source: PerReach) -> pd.DataFrame:
    """Blank the marks of gaps, which a change of units would disguise as flows."""
    values = flows.to_numpy(float, copy=True)
    values[np.isin(values, low_marks(values))] = np.nan
    if source.gap_marks is None and len(values) > 1:
        for reach in np.flatnonzero((values >= 999).any(axis=0)):
            values[np.isin(values[:, reach], high_marks(values[:, reach])), reach] = np.nan
    return pd.DataFrame(values, flows.index, flows.columns)


def _frame(flows: np.ndarray, times: np.ndarray, ids: np.ndarray, path: str) -> pd.DataFrame:
    frame = pd.DataFrame(flows, times, ReachIndex(path, ids).ids)
    if frame.index.has_duplicates:
        cause = f"{frame.index[frame.index.duplicated()][0]:%Y-%m-%d} comes twice"
        raise InputError(path, cause, "Keep one of the rows.")
    return frame


def _open(path: str, source: PerReach) -> _Cells:
    name = name_of(path).lower()
    if name.endswith((".parquet", ".pq")):
        frame = read_parquet(path, lambda values: _limit(values, path))
    elif name.endswith(_VECTOR_SUFFIXES):
        lines = vectors.open_vectors(source.model_copy(update={"path": path}), "EPSG:4326")
        frame = lines.parts[0].read(read_geometry=False)
    else:
        return _Cells(read_table(path, source.layer, source))
    spread = frame.iloc[:: max(len(frame) // _SAMPLE_ROWS, 1)]
    return _Cells(_as_text(spread, path), frame)


def _as_text(frame: pd.DataFrame, path: str) -> Table:
    return Table(path, frame.astype("string").fillna("").astype(str), ",")


def _limit(values: int, path: str) -> None:
    if values > MAX_VALUES:
        cause = f"it has {values:,} values, and the limit for tables is {MAX_VALUES:,}"
        raise InputError(path, cause, "Give the series as netCDF or Zarr, which have no limit.")
