"""Read a glacier model's output as long tables, by glacier or basin, scenario, model and time."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hydrodask.config.base import Source
from hydrodask.core.errors import InputError, some
from hydrodask.core.text import choose_name
from hydrodask.io.files import find_files, open_dataset, read_parquet
from hydrodask.io.remote import name_of
from hydrodask.io.table.tables import Table, read_table
from hydrodask.methods.glaciers.inputs.outlines import ID_COLUMNS, plain_ids

SUFFIXES = (".csv", ".tsv", ".txt", ".parquet", ".nc")
RUN = ["key", "scenario", "model"]
SLAB_VALUES = 2**21  # of a netCDF variable, read at a time
_SCENARIO = re.compile(r"(rcp|ssp)[_-]?(\d\.\d|\d+)", re.IGNORECASE)


@dataclass(frozen=True)
class SeriesTable:
    """A file or part of one. `rows` has RUN, `value`, and `year` and `month` if the file has."""

    table: Table
    rows: pd.DataFrame
    keyed_by: str | None  # "glacier" or "basin"
    variable: str
    units: str | None  # as the file states them


def read_series_tables(source: Source, about: str, example: str) -> Iterator[SeriesTable]:
    """Yield tables of `source.variable`, or of the one column that matches `about`."""
    for path in find_files(source.path, SUFFIXES):
        suffix = name_of(path).lower().rpartition(".")[2]
        if suffix in ("nc", "zarr"):
            yield from _from_dataset(path, source, about, example)
        else:
            table = _as_table(path, read_parquet(path)) if suffix == "parquet" else read_table(path)
            variable = _variable(path, list(table.cells), source, about, example)
            yield _piece(table, variable, None)


def numbers(table: Table, column: str) -> np.ndarray:
    if pd.api.types.is_numeric_dtype(table.cells[column]):
        return table.cells[column].to_numpy(float, na_value=np.nan)
    texts = table.cells[[column]].astype("string").fillna("")
    return Table(table.file, texts, table.delimiter).numbers(column)


def plain_basins(names: pd.Series) -> pd.Series:
    return names.astype("string").str.replace(r"[\s_-]+", " ", regex=True).str.strip().str.upper()


def _from_dataset(path: str, source: Source, about: str, example: str) -> Iterator[SeriesTable]:
    with open_dataset(path, decode_times=True) as dataset:
        variable = _variable(path, list(map(str, dataset.data_vars)), source, about, example)
        values = dataset[variable]
        ids = [d for d in values.dims if str(d).lower() in (*ID_COLUMNS, "glacier", "basin")]
        count = values.sizes[ids[0]] if ids else 1
        step = max(SLAB_VALUES * count // max(values.size, 1), 1)
        for start in range(0, count, step):
            slab = values.isel({ids[0]: slice(start, start + step)}) if ids else values
            frame = (slab if slab.ndim else slab.expand_dims("row")).to_dataframe().reset_index()
            yield _piece(_as_table(path, frame), variable, values.attrs.get("units"))


def _as_table(path: str, frame: pd.DataFrame) -> Table:
    return Table(path, frame.rename(columns=str).set_axis(range(1, len(frame) + 1)), ",")


def _variable(path: str, names: list[str], source: Source, about: str, example: str) -> str:
    if named := choose_name(path, "variable", names, source.variable):
        return named
    found = [name for name in names if re.search(about, name, re.IGNORECASE)]
    if len(found) != 1:
        cause = f"it is not clear which of {some(found or names, 12)} holds the values"
        remedy = f'Call it {example}, or name it in the study: {{ path = "…", variable = "…" }}.'
        raise InputError(path, cause, remedy)
    return found[0]


def _piece(table: Table, variable: str, units: str | None) -> SeriesTable:
    def text(*names: str, default: str = "") -> pd.Series:
        column = table.column(*names)
        texts = table.cells[column] if column else pd.Series(default, table.cells.index)
        return texts.astype("string").fillna("")

    keyed_by, key = None, text()
    if table.column(*ID_COLUMNS[:3], "glacier") or not table.column("basin"):
        if column := table.column(*ID_COLUMNS, "glacier"):
            keyed_by, key = "glacier", plain_ids(text(column))
    else:
        keyed_by, key = "basin", plain_basins(text("basin"))
    named = _SCENARIO.search(name_of(table.file))
    rows = pd.DataFrame(
        {
            "key": key,
            "scenario": text("scenario", "rcp", "ssp", default=named[0].lower() if named else ""),
            "model": text("gcm", "model", "climate_model"),
            **_times(table),
            "value": numbers(table, variable),
        }
    )
    if (twice := rows.drop(columns="value").duplicated().to_numpy()).any():
        remedy = "Give one row for each glacier or basin, scenario, model, year and month."
        raise table.wrong(variable, twice, "is a second value for the same place and time", remedy)
    return SeriesTable(table, rows, keyed_by, variable, units)


def _times(table: Table) -> dict[str, np.ndarray]:
    year, month = table.column("year", "calendar_year"), table.column("month", "calendar_month_2d")
    time = table.column("date", "time")
    if time and not year and pd.api.types.is_numeric_dtype(table.cells[time]):
        year = time
    elif time and not year:
        parts = table.cells[time].astype(str).str.extract(r"^(\d{4})(?:[-/](\d\d?)\b|$)")
        if (unread := parts[0].isna().to_numpy()).any():
            raise table.wrong(time, unread, "is not a date", "Write it like 2030-07 or 2030-07-01.")
        years, months = parts.fillna("1").astype(int).to_numpy().T
        if (wrong := (months < 1) | (months > 12)).any():
            raise table.wrong(time, wrong, "is not a date", "Write it like 2030-07 or 2030-07-01.")
        return {"year": years} | ({"month": months} if len(set(months)) > 1 else {})
    times = {}
    for name, column, last in (("year", year, 9999), ("month", month, 12)):
        if column:
            values = numbers(table, column)
            if (wrong := ~((values >= 1) & (values <= last) & (values % 1 == 0))).any():
                raise table.wrong(column, wrong, f"is not a {name}", "Correct it.")
            times[name] = values.astype(int)
    return times


def read_lowest_elevations(source: Source) -> pd.DataFrame:
    """Read glaciers' lowest elevations (m, mean of the models), by scenario, glacier and year.

    An empty value after the first means that the glacier has gone. Its last elevation then
    stands in for that model, and once it has gone in every model the result is infinite.
    """
    sums = []
    for piece in read_series_tables(source, "elev|z_?min", "lowest_elevation_m"):
        if piece.keyed_by != "glacier" or "year" not in piece.rows or "month" in piece.rows:
            cause = "it does not have one value for each glacier and year"
            remedy = (
                "Give the columns id, year and lowest_elevation_m; scenario and gcm may follow."
            )
            raise InputError(piece.table.file, cause, remedy)
        rows = piece.rows.sort_values("year")
        rows = rows.assign(held=rows.groupby(RUN)["value"].ffill()).dropna(subset="held")
        figures = {"total": ("held", "sum"), "runs": ("held", "count"), "iced": ("value", "count")}
        sums.append(rows.groupby(["scenario", "key", "year"]).agg(**figures))
    summed = pd.concat(sums).groupby(level=[0, 1, 2]).sum()
    return (summed["total"] / summed["runs"]).where(summed["iced"] > 0, np.inf).unstack("year")
