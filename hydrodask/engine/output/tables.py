"""Write and read the tables of a finished run."""

import io
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import geopandas as gpd
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from hydrodask.engine.store.folder import Folder

# Columns of names and ids, in which "NA" is Namibia and "007" is not 7.
_TEXTS = ("country", "continent", "region", "group", "id", "name", "scenario", "turbine")
# The ends of the names of columns that hold whole numbers.
_COUNTS = ("rank", "year", "cells", "plants", "glaciers", "reservoirs", "_id")
_PLAIN = ("string", "boolean", "empty")
ROWS_AT_ONCE = 20_000


def csv_bytes(frame: pd.DataFrame) -> bytes:
    """Return a table as CSV, in which no text can act as a spreadsheet formula."""
    is_long = len(frame) > ROWS_AT_ONCE and len(frame.columns) > 1
    if not (is_long and all(_is_plain(frame[name]) for name in frame)):
        return _through_pandas(frame)
    starts = range(0, len(frame), ROWS_AT_ONCE)
    parts = (frame.iloc[start : start + ROWS_AT_ONCE] for start in starts)
    with ThreadPoolExecutor(pa.cpu_count()) as pool:
        return b"".join([_through_pandas(frame.iloc[:0]), *pool.map(_lines, parts)])


def _through_pandas(frame: pd.DataFrame) -> bytes:
    safe = pd.DataFrame(frame).copy(deep=False)
    for name in frame:
        if not pd.api.types.is_numeric_dtype(frame[name]):
            safe[name] = safe[name].astype(object).map(_as_text)
    # Only so is a text with a carriage return quoted, which would otherwise start a row.
    pieces = safe.rename(columns=_as_text).to_csv(index=False, lineterminator="\r\n").split('"')
    pieces[::2] = [unquoted.replace("\r\n", "\n") for unquoted in pieces[::2]]
    return '"'.join(pieces).encode()


def _is_plain(column: pd.Series) -> bool:
    """Return whether a column holds numbers, flags or texts, and so no dates, lists or mixture."""
    values = column.cat.categories if column.dtype == "category" else column
    return values.dtype.kind in "iufb" or pd.api.types.infer_dtype(values) in _PLAIN


def _lines(frame: pd.DataFrame) -> bytes:
    """Write rows as pandas does, but through Arrow, which spells numbers far faster."""
    fields = (_fields(frame[name]) for name in frame)
    lines = pc.binary_join_element_wise(*fields, ",", null_handling="replace")
    return "\n".join([*lines.to_pylist(), ""]).encode()


def _fields(column: pd.Series) -> pa.Array:
    if column.dtype.kind in "iu":
        return pa.array(column).cast(pa.string())
    if column.dtype.kind == "f":
        numbers = pa.array(column)
        spelt = numbers.cast(pa.string())
        # Arrow leaves the ".0" off, without which a column could be read as integers.
        is_whole = pc.ascii_is_decimal(pc.ascii_ltrim(spelt, "-"))
        return pc.binary_join_element_wise(spelt, pc.if_else(is_whole, ".0", ""), "")
    codes, values = pd.factorize(column)
    return pa.array(map(_quoted, values), pa.string()).take(pa.array(codes, mask=codes < 0))


def _quoted(value: Any) -> str:
    text = str(_as_text(value))
    return '"{}"'.format(text.replace('"', '""')) if set(text) & set('",\r\n') else text


def _as_text(value: Any) -> Any:
    risky = isinstance(value, str) and value.lstrip(" ").startswith(tuple("=+-@\t\r\n"))
    return f"'{value}" if risky else value


def _as_given(text: str) -> str:
    """Remove the apostrophe that `csv_bytes` put before a text, if it did."""
    return text[1:] if _as_text(text[1:]) == text else text


def read_csv(folder: Folder, name: str, nullable: Mapping[str, str] | None = None) -> pd.DataFrame:
    """Read a table that `csv_bytes` wrote, with the values and types that it had.

    Args:
        folder: The output folder.
        name: The file's name.
        nullable: The pandas type, such as "Int64" or "string", of each column in which a blank
            stands for `pd.NA`. Columns that the table lacks are ignored.

    Returns:
        The table. Other blanks are NaN among numbers, and "" among names.
    """
    data, texts = io.BytesIO(folder.read(name)), dict.fromkeys(_TEXTS, str)
    frame = pd.read_csv(data, dtype=texts, keep_default_na=False, na_values=[""])
    for column in frame.columns.intersection(_TEXTS):
        frame[column] = frame[column].fillna("").map(_as_given)
    if frame.empty:  # there is no value to infer a type from
        types = texts | {"exploitable": bool}
        frame = frame.astype(
            {c: types.get(c, int if c.endswith(_COUNTS) else float) for c in frame}
        )
    for column, dtype in (nullable or {}).items():
        if column in frame:
            frame[column] = frame[column].mask(frame[column] == "").astype(dtype)
    return frame


def read_geoparquet(folder: Folder, name: str, lazy: bool = False) -> gpd.GeoDataFrame:
    """Read a file, or a folder of parts. If `lazy`, it is a dask-geopandas frame."""
    if lazy:
        import dask_geopandas  # slow to import

        return dask_geopandas.read_parquet(f"{folder.url}/{name}", gather_spatial_partitions=False)
    return gpd.read_parquet(f"{folder.path}/{name}", filesystem=folder.fs)
