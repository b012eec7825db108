"""Recognise hydrodask's files in a folder that has no manifest, as the first release left them.

A name is never enough. The summary of the command that writes the file must be there, the content
must fit that summary, and the file must not be much newer than it. What is in doubt is the user's.
The names and headers here are those of that release: new outputs need no entry.
"""

import csv
import io
import json
import re
import sqlite3
from collections.abc import Callable
from contextlib import closing, suppress
from functools import partial
from typing import Any

import pandas as pd
import pyarrow.parquet as pq
from pyarrow import ArrowException

from hydrodask.engine.store.folder import FileStatus, Folder

# Time for a large study's report to be written, or for its folder to be copied.
MAX_SECONDS_AFTER_SUMMARY = 3600
HEAD_BYTES = 2**20
_UNREADABLE = (OSError, ValueError, LookupError, csv.Error, sqlite3.Error, ArrowException)

Summary = dict[str, Any]
Check = Callable[[Folder, str, Summary], bool]  # of one file, by its name


def recognised_files(folder: Folder) -> dict[str, FileStatus]:
    """Find the files of a folder whose content shows that hydrodask wrote them."""
    present, found = set(folder.names()), {}

    def consider(name: str, check: Check, summary: Summary, anchor: str | None = None) -> None:
        files = folder.files(name) if name.partition("/")[0] in present else {}
        for file, status in files.items():
            with suppress(*_UNREADABLE):
                in_place = file == name or name.endswith((".parquet", ".zarr"))
                if in_place and not _newer(folder, file, anchor) and check(folder, file, summary):
                    found[file] = status

    for name in sorted(present & _SUMMARIES):
        if summary := _summary(folder, name):
            found |= folder.files(name)
            checks = dict(_FILES[summary["method"]])
            if name.startswith("summary"):
                checks[name.replace("summary", "report").replace(".json", ".html")] = _REPORT
            for file, check in checks.items():
                consider(file, check, summary, name)
    if "store" in present and folder.exists("store/zarr.json"):  # these commands have no summary
        consider("explain.png", _PICTURE, {})
        consider("sweep.csv", _SWEEP, {})
        if "sweep.csv" in found:
            consider("sweep.svg", _CHART, {}, "sweep.csv")
    return found


def recognised_prices(folder: Folder, name: str) -> dict[str, FileStatus]:
    """Find the file `name`, if its content shows that `price` wrote it."""
    files = folder.files(name)
    header = r".*design_flow_m3s,.*turbine_usd,power_station_usd,.*,capital_usd$"
    with suppress(OSError, ValueError, csv.Error):
        if name in files and _csv(header)(folder, name, {}):
            return files
    return {}


def _summary(folder: Folder, name: str) -> Summary:
    with suppress(OSError, ValueError, LookupError, TypeError):
        summary = json.loads(data := folder.read(name))
        whole = {"format_version", "hydrodask_version", "settings", "inputs"} <= set(summary)
        if whole and summary["method"] in _FILES and json.dumps(summary, indent=1).encode() == data:
            return summary
    return {}


def _newer(folder: Folder, name: str, anchor: str | None) -> bool:
    if anchor is None:
        return False
    try:
        file, summary = (folder.fs.modified(f"{folder.path}/{each}") for each in (name, anchor))
    except NotImplementedError:
        return False
    return (file - summary).total_seconds() > MAX_SECONDS_AFTER_SUMMARY


def _contains(start: bytes, *marks: bytes, within: int | None = None) -> Check:
    def check(folder: Folder, name: str, summary: Summary) -> bool:
        data = folder.fs.cat_file(f"{folder.path}/{name}", 0, within)
        return data.startswith(start) and all(mark in data for mark in marks)

    return check


def _csv(header: str) -> Check:
    """Make a check that a CSV file's header starts with a pattern, and no spreadsheet saved it."""

    def check(folder: Folder, name: str, summary: Summary) -> bool:
        with folder.fs.open(f"{folder.path}/{name}", "rt", encoding="utf-8", newline="") as stream:
            first = stream.readline()
            if first.endswith("\r\n") or not re.match(header, first):
                return False
            columns = len(next(csv.reader([first])))
            return all(len(row) == columns for row in csv.reader(stream))

    return check


def _parquet(first: str, last: str | None, rows: str | None = None) -> Check:
    """Make a check of a Parquet file's first and last columns, and of its count of `rows`."""

    def check(folder: Folder, name: str, summary: Summary) -> bool:
        part = name.partition("/")[2]
        if part and not re.fullmatch(r"(\d+_\d+|empty)\.parquet", part):
            return False
        with folder.fs.open(f"{folder.path}/{name}") as stream:
            file = pq.ParquetFile(stream)
            names, count = file.schema_arrow.names, file.metadata.num_rows
        fits = names[0] == first and (last is None or names[-2:] == [last, "geometry"])
        return fits and bool(part or rows is None or count == summary[rows])

    return check


def _same_as_parquet(folder: Folder, name: str, summary: Summary) -> bool:
    """Check that a CSV file equals the Parquet file of the same name, cell for cell."""
    twin = pd.read_parquet(io.BytesIO(folder.read(name.replace(".csv", ".parquet"))))
    text = twin.drop(columns="geometry").to_csv(index=False, lineterminator="\n")
    # Text that starts like a formula was given an apostrophe.
    return text.encode().replace(b"'", b"") == folder.read(name).replace(b"'", b"")


def _countries(folder: Folder, name: str, summary: Summary) -> bool:
    if not _csv("country,.*theoretical_gwh,feasible_gwh,feasible_plants,")(folder, name, summary):
        return False
    plants = pd.read_csv(io.BytesIO(folder.read(name)))["feasible_plants"].sum()
    return bool(plants == summary["feasible_plants"])


def _geopackage(folder: Folder, name: str, summary: Summary) -> bool:
    with closing(sqlite3.connect(":memory:")) as database:
        database.deserialize(folder.read(name) or b"empty")
        layers = {row[0] for row in database.execute("SELECT table_name FROM gpkg_contents")}
        (plants,) = database.execute("SELECT count(*) FROM plants").fetchone()
    return layers == {"plants", "reservoirs", "pipes"} and plants == summary["feasible_plants"]


def _zarr(folder: Folder, name: str, summary: Summary) -> bool:
    root, _, key = name.partition("/")
    stored = re.fullmatch(r"zarr\.json|\w+/(zarr\.json|c(/\d+)*)", key)
    return bool(stored) and _GRID_SOURCE in folder.read(f"{root}/zarr.json")


_SWEEP = _csv(".*(sites,candidates,theoretical_gwh|glaciers,scored_glaciers|cells,gross_twh),")
_CHART = _contains(b"<svg xmlns=", b'role="img" aria-label=')
_PNG_SIZE = b"IHDR" + (1380).to_bytes(4) + (1104).to_bytes(4)
_PICTURE = _contains(b"\x89PNG", _PNG_SIZE, b"Matplotlib", within=256)
_GRID_SOURCE = b"hydrodask grid "
_REPORT = _contains(b"<!doctype html>\n", b'<footer class="inside">Made with hydrodask ')
_netcdf = partial(_contains, b"\x89HDF", within=HEAD_BYTES)
_ANALYSES = {
    "biomass": "potential,kind,plants,energy_gwh,carbon_t,",
    "continents": "continent,theoretical_gwh,feasible_gwh,",
    "corrected_costs": "potential,kind,plants,lcoe_usd_kwh,corrected_lcoe_usd_kwh,",
    "development_stage": "country,hydro_generation_gwh,full_profitable_gwh,",
    "funnel": "step,removed_gwh,left_gwh,left_share$",
    "hotspots": "hotspot,threshold,profitable_plants,",
    "plant_mix": "potential,kind,plants,energy_gwh,energy_share,",
    "pumped_storage": "site_id,country,profitable,energy_gwh,",
    "supply_curves": "site_id,country,lcoe_usd_kwh,energy_gwh,cumulative_gwh,",
    "threatened_species": "country,profitable_gwh,profitable_score,",
    "trend": "year,energy_gwh,fitted_gwh$",
}
# By the `method` of the summary that vouches for them.
_FILES: dict[str, dict[str, Check]] = {
    "rivers": {
        "sites.parquet": _parquet("site_id", "why_no_diversion", "sites"),
        "candidates.parquet": _parquet("site_id", "selected", "candidates"),
        "plants.parquet": _parquet("site_id", "flags", "feasible_plants"),
        "footprints.parquet": _parquet("site_id", "pipe_km", "feasible_plants"),
        "measures.parquet": _parquet("site_id", None, "feasible_plants"),
        "measures.json": _contains(b'{\n "usable_gwh": {', b'"hotspot_thresholds"'),
        "plants.csv": _same_as_parquet,
        "countries.csv": _countries,
        "plants.gpkg": _geopackage,
        **{f"analyses/{name}.csv": _csv(header) for name, header in _ANALYSES.items()},
        "generation.nc": _netcdf(b"flow_source", b"p_max_pu"),
        "generation.csv": _csv(r'"time"(,"\d+-(dam|diversion)")*$'),
        "generation-plants.csv": _csv("plant,site_id,kind,.*,firm_mw,capacity_factor$"),
    },
    "portfolio": {
        "portfolio.parquet": _parquet("site_id", "flags", "plants"),
        "portfolio.csv": _same_as_parquet,
        "frontier.csv": _csv("measure,energy_gwh,plants,lcoe_usd_kwh,"),
    },
    "retrofit": {
        "retrofit.parquet": _parquet("dam_id", None, "dams"),
        "retrofit.csv": _same_as_parquet,
    },
    "glaciers": {
        "glaciers.parquet": _parquet("id", "flags"),
        "glaciers.csv": _same_as_parquet,
        "glacier_reservoirs.parquet": _parquet("id", "kind"),
        "glacier_regions.csv": _csv("region,glaciers,scored_glaciers,"),
        "glacier_countries.csv": _csv("country,glaciers,scored_glaciers,"),
        "glacier_years.csv": _csv("scope,group,scenario,year,"),
        "glacier_curves.csv": _csv("scope,group,curve,glaciers,"),
        "glacier_largest.csv": _csv("country,rank,id,name,"),
    },
    "grid": {
        "potential.nc": _netcdf(_GRID_SOURCE),
        "potential.zarr": _zarr,
        "runoff.nc": _netcdf(_GRID_SOURCE),
        "grid_countries.csv": _csv("rank,country_id,country,continent,gross_twh,"),
        "grid_continents.csv": _csv("continent,gross_twh,technical_twh,"),
        "grid_supply_curves.csv": _csv("region,country_id,cutoff_usd_kwh,economic_twh,"),
        "grid_sensitivity.csv": _csv("region,country_id,cutoff_usd_kwh,parameter,"),
        "grid_large_cells.csv": _csv("lon,lat,country,head_m,design_flow_m3s,"),
    },
}
_SUMMARIES = {
    *("summary.json", "portfolio.json", "retrofit.json"),
    *(f"summary.{method}.json" for method in ("rivers", "glaciers", "grid")),
}
