"""Write and read the tables of a finished run."""

import io
from typing import Any

import geopandas as gpd
import pandas as pd

from hydrodask.engine.store.folder import Folder

# Columns of names and ids, in which "NA" is Namibia and "007" is not 7.
_TEXTS = ("country", "continent", "region", "group", "id", "name", "scenario")


def csv_bytes(frame: pd.DataFrame) -> bytes:
    """CSV in which no text can act as a spreadsheet formula."""
    texts = [name for name in frame if not pd.api.types.is_numeric_dtype(frame[name])]
    safe = pd.DataFrame(frame).copy(deep=False)
    for name in texts:
        safe[name] = safe[name].astype(object).map(_as_text)
    return safe.rename(columns=_as_text).to_csv(index=False, lineterminator="\n").encode()


def _as_text(value: Any) -> Any:
    risky = isinstance(value, str) and value.lstrip(" ").startswith(tuple("=+-@\t\r\n"))
    return f"'{value}" if risky else value


def as_given(text: str) -> str:
    """Text that `csv_bytes` wrote, without any apostrophe that it added."""
    return text[1:] if _as_text(text[1:]) == text else text


def read_csv(folder: Folder, name: str) -> pd.DataFrame:
    """Read a table that `csv_bytes` wrote, with its text as it was given."""
    data = io.BytesIO(folder.read(name))
    return pd.read_csv(data, converters=dict.fromkeys(_TEXTS, as_given))


def read_geoparquet(folder: Folder, name: str) -> gpd.GeoDataFrame:
    """Read a file, or a folder of parts."""
    return gpd.read_parquet(f"{folder.path}/{name}", filesystem=folder.fs)
