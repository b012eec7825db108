"""Glacier runoff: one number, figures by basin, or series by glacier or basin."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hydrodask.config.glaciers import Glaciers, RunoffTable
from hydrodask.core.constants import DAY_S
from hydrodask.core.errors import InputError, some, suggestion
from hydrodask.io import units
from hydrodask.io.files import find_files
from hydrodask.io.remote import name_of
from hydrodask.io.table.tables import Table, read_table
from hydrodask.methods.glaciers.inputs.series import (
    RUN,
    SUFFIXES,
    SeriesTable,
    numbers,
    plain_basins,
    read_series_tables,
)

MONTH_SECONDS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]) * float(DAY_S)
YEAR_SECONDS = 365 * float(DAY_S)
MONTHS = range(1, 13)

_AREA_COLUMNS = ("initial_glacier_area_km2", "glacier_area_km2", "area_km2")


@dataclass(frozen=True)
class GlacierRunoff:
    """Runoff by glacier id, by basin, or by "" where one figure serves every glacier."""

    route: str
    keyed_by: str | None
    mean: pd.Series  # metres a year; m³ a year where `per_glacier_m3`
    shares: pd.DataFrame | None  # of the 12 months
    yearly: pd.DataFrame | None  # as `mean`: a row for each scenario and key, a column a year
    files: list[str]
    per_glacier_m3: bool = False


def open_runoff(rules: Glaciers) -> GlacierRunoff:
    source = rules.runoff
    if not isinstance(source, RunoffTable):
        return GlacierRunoff("one number", None, pd.Series({"": source / 1e3}), None, None, [])
    areas_km2 = _read_areas(read_table(source.areas)) if source.areas else {}
    files = [*find_files(source.path, SUFFIXES), *filter(None, [source.areas])]
    months, years, shares, forms = [], [], [], set()
    for piece in read_series_tables(source, "runoff|discharge", "runoff_m3"):
        rows, keyed_by, volumes = _in_metres(piece, source, areas_km2)
        forms.add((keyed_by, volumes, "year" in rows, "month" in rows))
        if len(forms) > 1:
            cause = f"its columns or units differ from those of {files[0]}"
            raise InputError(piece.table.file, cause, "Give files of one kind.")
        if "year" in rows:
            rows = rows[rows["year"].between(rules.first_year, rules.last_year)]
        elif (found := _read_shares(piece)) is not None:
            shares.append(found)
        rows = rows.dropna(subset="value")
        months.append(rows.assign(month=rows.get("month", 0)).pipe(_tally, [*RUN, "month"]))
        if "year" in rows:
            by_run = _tally(rows, [*RUN, "year"])
            whole = by_run.loc[by_run["count"] == (12 if "month" in rows else 1), "sum"]
            years.append(_tally(whole.rename("value").reset_index(), ["scenario", "key", "year"]))

    keyed_by, volumes, has_years, has_months = forms.pop()
    # Over the years, then the models, then the scenarios. A run that lacks a month is left out.
    runs = _means(months).unstack("month").reindex(columns=MONTHS if has_months else [0]).dropna()
    by_month = runs.groupby(["key", "scenario"]).mean().groupby("key").mean()
    if by_month.empty:
        cause = f"it has no whole year of runoff from {rules.first_year} to {rules.last_year}"
        remedy = "Give all 12 months, or set glaciers.first_year and glaciers.last_year."
        raise InputError(source.path, cause, remedy)
    mean = by_month.sum(axis=1)
    regime = by_month if has_months else pd.concat(shares).groupby("key").mean() if shares else None
    if regime is not None:
        regime = regime.div(regime.sum(axis=1), axis=0)
    if source.basin and keyed_by == "basin" and _basin(source.basin) not in mean.index:
        remedy = suggestion(_basin(source.basin), mean.index)
        raise InputError(source.path, f"it has no basin '{source.basin}'", remedy)
    route = "specific runoff" + (f" by {keyed_by}" if keyed_by else "")
    if volumes:
        route = "volumes by glacier" if keyed_by == "glacier" else "basin sums"
    yearly = _means(years).unstack("year") if has_years else None
    return GlacierRunoff(
        route, keyed_by, mean, regime, yearly, files, volumes and keyed_by == "glacier"
    )


def _tally(rows: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    return rows.groupby(by)["value"].agg(["sum", "count"])


def _means(tallies: list[pd.DataFrame]) -> pd.Series:
    total = pd.concat(tallies).groupby(level=tallies[0].index.names).sum()
    return total["sum"] / total["count"]


def _basin(name: str) -> str:
    return plain_basins(pd.Series([name]))[0]


def _in_metres(
    piece: SeriesTable, source: RunoffTable, areas_km2: dict[str, float]
) -> tuple[pd.DataFrame, str | None, bool]:
    """Convert rows to depths or glacier volumes; also return the kind of key and of value."""
    rows, keyed_by, table = piece.rows, piece.keyed_by, piece.table
    if (negative := (rows["value"] < -1e-3 * rows["value"].max()).to_numpy()).any():
        remedy = "Leave a missing value empty."
        raise table.wrong(piece.variable, negative, "is negative runoff", remedy)
    factor, volumes = _factor(piece, source)
    # Refreezing may take a winter month just below 0.
    rows = rows.assign(value=rows["value"].clip(lower=0) * factor)
    if volumes and keyed_by != "glacier":
        if keyed_by is None and areas_km2:
            rows["key"], keyed_by = _basin_of_file(table.file, areas_km2, source), "basin"
        if keyed_by and table.column(*_AREA_COLUMNS[:1]):
            areas_km2 = _read_areas(table) | areas_km2
        area_km2 = rows["key"].map(areas_km2).astype(float)
        if source.area_km2 and rows["key"].nunique() == 1:
            area_km2 = area_km2.fillna(source.area_km2)
        if area_km2.isna().any():
            which = some(filter(None, rows["key"][area_km2.isna()].unique())) or "the basin"
            cause = f"it holds basin sums, and the initial glacier area of {which} is not known"
            remedy = 'Give it: { path = "…", area_km2 = 904 }, or a table: areas = "basins.csv".'
            raise InputError(table.file, cause, remedy)
        rows["value"] /= area_km2 * 1e6
    return rows, keyed_by, volumes


def _factor(piece: SeriesTable, source: RunoffTable) -> tuple[np.ndarray | float, bool]:
    """Return the factor to metres or m³ over each row's period, and whether it gives m³."""
    ending = re.sub(r"^.*(runoff|discharge)|[()\[\]]", "", piece.variable.lower()).strip(" _")
    ending = re.sub(r"(?<=[m3])[_ ](?=(yr|year|a|month|d|s)$)", "/", ending)
    text = units.plain(source.units or piece.units or ending).replace("l/s/km2", "nm/s")
    monthly = "month" in piece.rows
    seconds = MONTH_SECONDS[piece.rows["month"] - 1] if monthly else YEAR_SECONDS
    if units.is_flow(text):
        return units.flow_to_m3s(text, piece.table.file) * seconds, True
    periods = {period: seconds / units.UNITS["s"][period] for period in ("s", "h", "d")}
    periods |= {"month": 1 if monthly else 12, "yr": seconds / YEAR_SECONDS}
    amount, _, period = text.rpartition("/")
    amount, times = (amount, periods[period]) if period in periods else (text, 1.0)
    if amount in units.UNITS["m3"]:
        return units.UNITS["m3"][amount] * times, True
    if depth := (1e-9, None) if amount == "nm" else units.depth_rate(amount):
        return depth[0] * times, False
    remedy = 'Name them in the study: units = "m3", "1e6 m3", "km3", "m3/s", "mm" or "m/yr".'
    raise InputError(piece.table.file, f"the units of '{piece.variable}' are not known", remedy)


def _basin_of_file(path: str, areas_km2: dict[str, float], source: RunoffTable) -> str:
    words = f" {_basin(name_of(path).replace('.', ' '))} "
    if found := [basin for basin in areas_km2 if f" {basin} " in words]:
        return max(found, key=len)
    if source.basin:
        return _basin(source.basin)
    cause = f"it has no column 'basin', and its name holds no basin of {source.areas}"
    raise InputError(path, cause, 'Name its basin in the study: basin = "…".')


def _read_areas(table: Table) -> dict[str, float]:
    basin, area = table.column("basin"), table.column(*_AREA_COLUMNS)
    if not (basin and area):
        cause = f"it needs the columns basin and {_AREA_COLUMNS[0]}"
        raise InputError(table.file, cause, "Add them.")
    names, areas_km2 = plain_basins(table.cells[basin]), numbers(table, area)
    if (wrong := ~(areas_km2 > 0)).any():
        raise table.wrong(area, wrong, "is not an area above 0", "Correct it.")
    found = dict(zip(names, areas_km2, strict=True))
    if (changing := names.map(found).to_numpy(float) != areas_km2).any():
        remedy = "Give the initial area alone: the sums include ground that the ice has left."
        raise table.wrong(area, changing, "is one of several areas for its basin", remedy)
    return found


def _read_shares(piece: SeriesTable) -> pd.DataFrame | None:
    table = piece.table
    columns = [table.column(f"share_{month:02}", f"share_{month}") for month in MONTHS]
    if not any(columns):
        return None
    if not all(columns):
        raise InputError(table.file, "it has shares for only some months", "Give all 12.")
    shares = np.column_stack([numbers(table, str(column)) for column in columns])
    for column, values in zip(columns, shares.T, strict=True):
        if (wrong := (values < 0) | (np.isnan(values) & (np.nansum(shares, 1) > 0))).any():
            raise table.wrong(str(column), wrong, "is not a share", "Give a number from 0 up.")
    return pd.DataFrame(shares, pd.Index(piece.rows["key"], name="key"), MONTHS)
