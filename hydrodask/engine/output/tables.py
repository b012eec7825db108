"""Write and read the tables of a finished run."""

import io
from collections.abc import Mapping
from typing import Any

import geopandas as gpd
import pandas as pd

from hydrodask.engine.store.folder import Folder

# Columns of names and ids, in which "NA" is Namibia and "007" is not 7.
_TEXTS = ("country", "continent", "region", "group", "id", "name", "scenario", "turbine")
# The ends of the names of columns that hold whole numbers.
_COUNTS = ("rank", "year", "cells", "plants", "glaciers", "reservoirs", "_id")


def csv_bytes(frame: pd.DataFrame) -> bytes:
    """Return a table as CSV, in which no text can act as a spreadsheet formula."""
    texts = [name for name in frame if not pd.api.types.is_numeric_dtype(frame[name])]
    safe = pd.DataFrame(frame).copy(deep=False)
    for name in texts:
        safe[name] = safe[name].astype(object).map(_as_text)
    return safe.rename(columns=_as_text).to_csv(index=False, lineterminator="\n").encode()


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
