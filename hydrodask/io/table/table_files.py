"""The rows of a table's file: delimited text, zipped or not; a workbook; or Parquet."""

import gzip
import io
import os
import re
import tempfile
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date, timedelta

import pandas as pd
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError

from hydrodask.config.tables import TableLayout
from hydrodask.core.errors import InputError, some, suggestion
from hydrodask.core.text import WESTERN, decode
from hydrodask.io.files import REFETCH, open_binary, read_parquet
from hydrodask.io.table.delimited import MAX_CELLS, TOO_LARGE, Rows, Sheet, split_text

TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".rdb", ".dat", ".day", ".mon", ".csv.gz")
SUFFIXES = (*TEXT_SUFFIXES, ".xlsx", ".xlsm", ".xls", ".ods", ".parquet", ".zip")
MAX_BYTES = 128 * 2**20
START_BYTES = 2**14
DAYS_1900_TO_1904 = 1462
_WORKBOOK_MARKS = {"xl/workbook.xml", "content.xml"}


def read_sheet(
    path: str, sheet: str | None = None, layout: TableLayout | None = None, member: str = ""
) -> Sheet:
    """Read the rows of a table file, whose format is detected from its first bytes.

    `member` names one of the `zipped_tables`.
    """
    with open_binary(path) as stream, _unpacking(path):
        start, size = stream.read(4), stream.seek(0, os.SEEK_END)
        stream.seek(0)
        if not member:
            _limit(size, path)
        if start == b"PAR1":
            return _parquet(path)
        if start == b"PK\x03\x04":
            archive = zipfile.ZipFile(stream)
            members = [archive.getinfo(member)] if member else archive.infolist()
            _limit(sum(member.file_size for member in members), path)
            if _WORKBOOK_MARKS & set(archive.namelist()):
                suffix = ".ods" if "content.xml" in archive.namelist() else ".xlsx"
                settings = archive.read("xl/workbook.xml") if suffix == ".xlsx" else b""
                stream.seek(0)
                found = _workbook(stream.read(), suffix, path, sheet)
                return _from_1904(found) if re.search(b'date1904="(1|true)', settings) else found
            raw = archive.read(member or _only_table(archive.namelist(), path))
        else:
            raw = stream.read()
        if raw.startswith(b"\x1f\x8b"):
            raw = gzip.GzipFile(fileobj=io.BytesIO(raw)).read(MAX_BYTES + 1)
            _limit(len(raw), path)
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        cause = "it is a workbook in the old .xls format, or one with a password"
        raise InputError(path, cause, "Save it as .xlsx or CSV.")
    layout = layout or TableLayout()
    text = decode(raw, path, fallback=layout.encoding or WESTERN)
    is_unicode = "\ufffd" not in raw[:START_BYTES].decode(errors="replace")[:-1]
    found = split_text(text, path, layout.delimiter)
    return found if is_unicode else replace(found, legacy_start=raw[:START_BYTES])


def zipped_tables(path: str) -> list[str]:
    """Return the names of the text tables in a zip archive that is no workbook."""
    with open_binary(path) as stream, _unpacking(path):
        names = zipfile.ZipFile(stream).namelist() if stream.read(4) == b"PK\x03\x04" else []
    return [] if _WORKBOOK_MARKS & set(names) else _tables(names)


@contextmanager
def _unpacking(path: str) -> Iterator[None]:
    try:
        yield
    except (OSError, EOFError, RuntimeError, zlib.error, zipfile.BadZipFile) as error:
        raise InputError(path, f"it cannot be unpacked ({error})", REFETCH) from error


def _tables(names: list[str]) -> list[str]:
    tables = [name for name in names if name.lower().endswith(TEXT_SUFFIXES)]
    return [name for name in tables if not name.startswith(("Metadata_", "__MACOSX"))]


def _limit(size: int, path: str) -> None:
    if size > MAX_BYTES:
        raise InputError(path, f"it is over the {MAX_BYTES >> 20} MB limit for a table", TOO_LARGE)


def _only_table(names: list[str], path: str) -> str:
    if len(tables := _tables(names)) != 1:
        cause = f"it does not hold exactly one table ({some(names)})"
        raise InputError(path, cause, "Unzip it, and name the file to use.")
    return tables[0]


def _workbook(raw: bytes, suffix: str, path: str, sheet: str | None) -> Sheet:
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        copy = os.path.join(folder, f"workbook{suffix}")  # GDAL goes by the suffix
        with open(copy, "wb") as stream:
            stream.write(raw)
        try:
            names = [name for name, _ in pyogrio.list_layers(copy)]
            if sheet and sheet not in names:
                raise InputError(path, f"it has no sheet '{sheet}'", suggestion(sheet, names))
            options = {"HEADERS": "DISABLE", "FIELD_TYPES": "STRING", "fid_as_index": True}
            frames = {
                name: pyogrio.read_dataframe(copy, name, read_geometry=False, **options)
                for name in ([sheet] if sheet else names)
            }
        except (DataSourceError, DataLayerError) as error:
            raise InputError(path, "it cannot be read as a workbook", REFETCH) from error
    tables = {name: frame for name, frame in frames.items() if min(frame.shape) > 1}
    if len(tables) > 1:
        remedy = f'Choose one: {{ path = "…", layer = "{next(iter(tables))}" }}.'
        raise InputError(path, f"it has several sheets ({some(tables)})", remedy)
    return Sheet(_rows_of(next(iter(tables.values()), pd.DataFrame())))


def _from_1904(sheet: Sheet) -> Sheet:
    """Correct the dates of a workbook that counts days from 1904, which GDAL ignores."""

    def later(day: re.Match[str]) -> str:
        return str(date(*map(int, day.groups())) + timedelta(DAYS_1900_TO_1904))

    day = re.compile(r"^(\d{4})/(\d\d)/(\d\d)")
    return Sheet({n: [day.sub(later, cell) for cell in row] for n, row in sheet.rows.items()})


def _parquet(path: str) -> Sheet:
    frame = read_parquet(path)
    if frame.size > MAX_CELLS:
        raise InputError(path, f"it has over {MAX_CELLS:,} cells", TOO_LARGE)
    frame = frame.set_axis(range(1, len(frame) + 1))
    return Sheet({0: [str(name) for name in frame]} | _rows_of(frame))


def _rows_of(frame: pd.DataFrame) -> Rows:
    cells = frame.astype("string").fillna("").to_numpy(object).tolist()
    rows = {n: [cell.strip() for cell in row] for n, row in zip(frame.index, cells, strict=True)}
    return {number: row for number, row in rows.items() if any(row)}
