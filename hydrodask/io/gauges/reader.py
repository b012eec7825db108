"""Read the records of gauges from their files, each of which is opened once."""

import re
from collections.abc import Callable, Container, Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field, replace
from functools import cache, partial

import pandas as pd

from hydrodask.config.discharge import Gauge
from hydrodask.core.errors import InputError, some
from hydrodask.io.files import DATASET_SUFFIXES, find_files, holds_dataset, open_dataset
from hydrodask.io.flow_units import assumed_units
from hydrodask.io.gauges.from_netcdf import StationFile
from hydrodask.io.gauges.from_tables import read_sections
from hydrodask.io.gauges.readings import (
    NoFlow,
    OtherStation,
    Readings,
    names_station,
    other_station,
    several_stations,
    station_key,
)
from hydrodask.io.gauges.records import GaugeRecord, joined
from hydrodask.io.remote import NoFile, name_of
from hydrodask.io.table import table_files
from hydrodask.io.table.tables import NoColumn

__all__ = ["GaugeRecord", "read_entries", "read_gauge", "read_gauges", "read_records"]

FILES_SEARCHED = 50  # for a station; among more, only those named after it are opened
_NO_RECORD = re.compile(r"read.?me|licen[cs]e|terms|disclaimer|metadata", re.IGNORECASE)
# The keys that pick a series or describe its gauge, and do not change how a table is parsed.
_OF_ONE_GAUGE = dict.fromkeys(
    ("variable", "fallback_variable", "station", "area_km2", "lon", "lat")
)


@dataclass
class _Found:
    """What the files of one entry of the study gave."""

    files: list[str]
    optional: bool
    parts: list[Readings] = field(default_factory=list)
    paths: dict[str, str] = field(default_factory=dict)  # of each part: its file, or its zip
    passed_over: list[NoFlow] = field(default_factory=list)


def read_gauge(gauge: Gauge) -> pd.Series:
    """Read one gauge's flow in m³/s by day, in order. Missing days are left out."""
    return read_gauges([gauge])[0].flow_m3s


def read_gauges(gauges: Sequence[Gauge]) -> list[GaugeRecord]:
    """Return one record for each gauge. A file is read once, however many gauges it holds."""
    entries = read_entries(gauges)
    for gauge, records in zip(gauges, entries, strict=True):
        if len(records) > 1:
            remedy = "Name one file, or one `station`."
            raise InputError(gauge.path, "it holds the records of several gauges", remedy)
    return [records[0] for records in entries]


def read_records(gauge: Gauge) -> list[GaugeRecord]:
    """Read a gauge entry's files, as parts of one record unless their positions differ."""
    return read_entries([gauge])[0]


def read_entries(gauges: Sequence[Gauge], optional: Container[int] = ()) -> list[list[GaugeRecord]]:
    """Return the records of each entry, of which a folder or a netCDF file may hold several.

    An entry whose number is `optional` gets none where its file, its column or its flow is absent.
    """
    files_of, found = cache(_files), []
    for number, gauge in enumerate(gauges):
        found.append(entry := _Found([], number in optional))
        with suppress(*[NoFile] * entry.optional):
            entry.files = _likely(files_of(gauge.path), gauge)
    readers: dict[str, list[int]] = {}
    for number, entry in enumerate(found):
        for path in entry.files:
            readers.setdefault(path, []).append(number)
    entries: list[list[GaugeRecord]] = [[] for _ in gauges]
    unread = [len(entry.files) for entry in found]
    for path, numbers in readers.items():
        with ExitStack() as stack:
            sources = _opened(path, stack)
            for number in numbers:
                _read(sources(gauges[number]), path, gauges[number], found[number])
                unread[number] -= 1
                if not unread[number]:  # readings take more memory than the records made of them
                    with suppress(*[NoFlow] * found[number].optional):
                        entries[number] = _records(found[number], gauges[number])
                    found[number].parts.clear()
    return _one_warning_of_units(entries, gauges)


def _one_warning_of_units(
    entries: list[list[GaugeRecord]], gauges: Sequence[Gauge]
) -> list[list[GaugeRecord]]:
    """Give the records of all files that state no units one warning, which names them."""
    said = {text for records in entries for record in records for text in record.warnings}
    paths = {text: g.path for g in gauges if (text := assumed_units(g.path)) in said}
    if len(paths) < 2:
        return entries
    joint = assumed_units(f"Each of {some(paths.values(), 3)}")
    return [
        [
            replace(r, warnings=tuple(joint if w in paths else w for w in r.warnings))
            for r in records
        ]
        for records in entries
    ]


def _files(path: str) -> list[str]:
    """Return the tables that a path names, or where there is none the netCDF files."""
    files = _without_notes(find_files(path, table_files.SUFFIXES + DATASET_SUFFIXES))
    return [file for file in files if not name_of(file).lower().endswith(DATASET_SUFFIXES)] or files


def _without_notes(files: list[str]) -> list[str]:
    return [file for file in files if not _NO_RECORD.match(name_of(file))] or files


def _likely(files: list[str], gauge: Gauge) -> list[str]:
    """Among very many files, leave out those that are named after other stations."""
    if gauge.station is None or len(files) <= FILES_SEARCHED:
        return files
    key = station_key(gauge.station)
    holding = (file for file in files if key in file.lower())
    return [file for file in holding if names_station(name_of(file), key)] or files


_Reader = Callable[[Gauge], list[Readings]]


def _opened(path: str, stack: ExitStack) -> Callable[[Gauge], Iterator[_Reader]]:
    """Return a function that lists the tables or the dataset in a file, as a gauge describes it."""
    if holds_dataset(path):
        file = StationFile(stack.enter_context(open_dataset(path)), path)
        return lambda _: iter([file.read])
    members = table_files.zipped_tables(path)
    records = _without_notes(members)
    parsed = cache(partial(read_sections, path))

    def failed(error: NoFlow, _: Gauge) -> list[Readings]:
        raise error

    def sources(gauge: Gauge) -> Iterator[_Reader]:
        # Of the units, only whether the study gives them bears on the rows that are kept.
        keys = gauge.model_copy(update=_OF_ONE_GAUGE | {"units": gauge.units and "m3/s"})
        for member in _likely(records, gauge) if len(members) > 1 else [""]:
            try:
                for section in parsed(member, keys):
                    yield section.read
            except NoFlow as error:
                yield partial(failed, error)

    return sources


def _read(sources: Iterator[_Reader], path: str, gauge: Gauge, found: _Found) -> None:
    for read in sources:
        try:
            found.parts += (parts := read(gauge))
            found.paths |= {part.file: path for part in parts}
        except NoFlow as error:
            found.passed_over.append(error)
        except NoColumn as error:
            if not (found.optional and f"'{gauge.variable}'" in error.args[1]):
                raise
            found.passed_over.append(OtherStation(*error.args))


def _records(found: _Found, gauge: Gauge) -> list[GaugeRecord]:
    empty = [error for error in found.passed_over if not isinstance(error, OtherStation)]
    if not found.parts:
        if empty or len(found.passed_over) == 1:
            raise (empty or found.passed_over)[0]
        others = (name for e in found.passed_over for name in getattr(e, "stations", ()))
        raise other_station(gauge.path, gauge.station, list(dict.fromkeys(others)))
    stations = _by_station(found.parts, gauge)
    records = []
    for parts in stations:
        files = list(dict.fromkeys(part.file for part in parts))
        name = files[0] if len(files) == 1 or len(stations) > 1 else gauge.path
        if len(stations) > 1 and parts[0].file == stations[parts is stations[0]][0].file:
            name += f" (station {parts[0].station})"
        own = list(dict.fromkeys(found.paths[file] for file in files))
        try:
            records.append(joined(parts, gauge, name, own))
        except NoFlow as error:
            empty.append(error)
    if not records:
        raise empty[-1]
    if empty:
        names = some(dict.fromkeys(name_of(error.args[0]) for error in empty))
        warning = f"Some of {gauge.path} is left out ({names}): {empty[0].args[1]}."
        records[0] = replace(records[0], warnings=(*records[0].warnings, warning))
    return records


def _by_station(parts: list[Readings], gauge: Gauge) -> list[list[Readings]]:
    """Group parts by station. Several stations must each have a position, to be placed by."""
    names = {station_key(part.station): part.station for part in parts if part.station}
    groups: dict[object, list[Readings]] = {}
    for part in parts:
        station = station_key(part.station) if len(names) > 1 else None
        groups.setdefault((station, part.position), []).append(part)
    if len(names) > 1 and any(part.position is None for part in parts):
        raise several_stations(gauge.path, [str(name) for name in names.values()])
    if len(groups) > 1 and (gauge.area_km2 or gauge.lon is not None):
        cause = "it holds several gauges, which cannot share one area or position"
        remedy = "Leave those keys out, or list each gauge by itself, with its `station`."
        raise InputError(gauge.path, cause, remedy)
    return list(groups.values())
