"""The rows of a table's file: delimited text, zipped or not; a workbook; or Parquet."""

import csv
import gzip
import io
import os
import re
import tempfile
import warnings
import zipfile
import zlib
from dataclasses import dataclass
from datetime import date, timedelta

import pandas as pd
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError

from hydrodask.core.errors import InputError, some, suggestion
from hydrodask.core.text import WESTERN, decode
from hydrodask.io.files import REFETCH, open_binary, read_parquet

TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".rdb", ".dat", ".day", ".mon", ".csv.gz")
SUFFIXES = (*TEXT_SUFFIXES, ".xlsx", ".xlsm", ".xls", ".ods", ".parquet", ".zip")
MAX_BYTES = 128 * 2**20
MAX_CELLS = 2**24
DAYS_1900_TO_1904 = 1462
_TOO_LARGE = "Keep the rows and columns that the study needs, or give series as netCDF or Zarr."

Rows = dict[int, list[str]]  # trimmed cells, by the line or row that they stand on


@dataclass(frozen=True)
class Sheet:
    rows: Rows
    delimiter: str = ","
    comments: str = ""


def read_sheet(path: str, sheet: str | None = None) -> Sheet:
    """Read the rows of a table file, whose format is detected from its first bytes."""
    with open_binary(path) as stream:
        size = stream.seek(0, os.SEEK_END)
        stream.seek(0)
        _limit(size, path)
        raw = stream.read()
    try:
        if raw.startswith(b"\x1f\x8b"):
            raw = gzip.GzipFile(fileobj=io.BytesIO(raw)).read(MAX_BYTES + 1)
            _limit(len(raw), path)
        if raw.startswith(b"PAR1"):
            return _parquet(path)
        if raw.startswith(b"PK\x03\x04"):
            archive = zipfile.ZipFile(io.BytesIO(raw))
            _limit(sum(member.file_size for member in archive.infolist()), path)
            if {"xl/workbook.xml", "content.xml"} & set(archive.namelist()):
                suffix = ".ods" if "content.xml" in archive.namelist() else ".xlsx"
                found = _workbook(raw, suffix, path, sheet)
                settings = archive.read("xl/workbook.xml") if suffix == ".xlsx" else b""
                return _from_1904(found) if re.search(b'date1904="(1|true)', settings) else found
            raw = archive.read(_only_table(archive.namelist(), path))
    except (OSError, EOFError, RuntimeError, zlib.error, zipfile.BadZipFile) as error:
        raise InputError(path, f"it cannot be unpacked ({error})", REFETCH) from error
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        cause = "it is a workbook in the old .xls format, or one with a password"
        raise InputError(path, cause, "Save it as .xlsx or CSV.")
    return _delimited(decode(raw, path, fallback=WESTERN), path)


def _limit(size: int, path: str) -> None:
    if size > MAX_BYTES:
        raise InputError(path, f"it is over the {MAX_BYTES >> 20} MB limit for a table", _TOO_LARGE)


def _only_table(names: list[str], path: str) -> str:
    tables = [name for name in names if name.lower().endswith(TEXT_SUFFIXES)]
    tables = [name for name in tables if not name.startswith(("Metadata_", "__MACOSX"))]
    if len(tables) != 1:
        cause = f"it does not hold exactly one table ({some(names)})"
        raise InputError(path, cause, "Unzip it, and name the file to use.")
    return tables[0]


def _delimited(text: str, path: str) -> Sheet:
    comment = re.compile(r'^(?:"?#(?!N/A)|sep=.$).*', re.MULTILINE)
    comments, text = "\n".join(comment.findall(text)), comment.sub("", text)
    # The end of a file is all rows, whatever stands above its header.
    lines = re.sub(r'"[^"\n]*"', "", text.rstrip()[-200_000:]).split("\n")[-200:]
    lines = [line for line in lines if line.strip()]
    evidence = {mark: sum(mark in line for line in lines) for mark in ";\t|,"}
    delimiter = max(evidence, key=evidence.__getitem__)
    if 2 * evidence[delimiter] < len(lines):
        rows = {line: row.split() for line, row in enumerate(text.split("\n"), 1)}
        return Sheet({line: row for line, row in rows.items() if row}, " ", comments)
    if text.count(delimiter) > MAX_CELLS:
        raise InputError(path, f"it has over {MAX_CELLS:,} cells", _TOO_LARGE)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        numbered = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
    except csv.Error as error:
        raise InputError(path, f"it is not a CSV table ({error})", "Save it as CSV.") from error
    return Sheet({line: row for line, row in numbered if any(row)}, delimiter, comments)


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
        raise InputError(path, f"it has over {MAX_CELLS:,} cells", _TOO_LARGE)
    frame = frame.set_axis(range(1, len(frame) + 1))
    return Sheet({0: [str(name) for name in frame]} | _rows_of(frame))


def _rows_of(frame: pd.DataFrame) -> Rows:
    cells = frame.astype("string").fillna("").to_numpy(object).tolist()
    rows = {n: [cell.strip() for cell in row] for n, row in zip(frame.index, cells, strict=True)}
    return {number: row for number, row in rows.items() if any(row)}
