"""The names and continents of a grid's countries, and which of them a study leaves out."""

import numpy as np
import pandas as pd

from hydrodask.config.base import Source
from hydrodask.config.grid import ICE_SHEETS
from hydrodask.core.errors import InputError, suggestion
from hydrodask.io.layers.countries import match_aliases, read_generation_gwh
from hydrodask.io.table.tables import read_table

UNASSIGNED = "unassigned"


def read_countries(file: str) -> pd.DataFrame:
    """Read the table of `country` and `continent` by id."""
    table = read_table(file)
    number, name = table.column("country_id", "id"), table.column("name", "country")
    if not (number and name):
        remedy = "Give it the columns country_id, name and continent."
        raise InputError(file, "it lacks a column of ids or of names", remedy)
    ids = table.numbers(number)
    if (broken := ~(np.abs(ids) < 2**31) | (ids % 1 != 0)).any():
        raise table.wrong(number, broken, "is not a whole number", "Correct it.")
    if (repeated := pd.Index(ids).duplicated()).any():
        raise table.wrong(number, repeated, "is there twice", "Give each country one row.")
    continent = table.column("continent")
    columns = {
        "country": table.cells[name],
        "continent": table.cells[continent] if continent else "",
    }
    return pd.DataFrame(columns).set_axis(ids.astype(np.int64))


def name_countries(ids: np.ndarray, table: pd.DataFrame | None) -> pd.DataFrame:
    """Return a row for each id in use. One that the table lacks is named by its number."""
    used = pd.Index(np.unique(ids), name="country_id")
    known = pd.DataFrame(columns=["country", "continent"]) if table is None else table
    named = known.reindex(used).astype(object).fillna("")
    named["country"] = [name or f"country {number}" for number, name in named["country"].items()]
    named.loc[named["continent"] == "", "continent"] = UNASSIGNED
    named.loc[used == 0] = UNASSIGNED
    return named.astype(str)


def read_hydro_twh(source: Source, countries: pd.DataFrame) -> pd.Series:
    """Read the hydropower that each country generates today. Countries are matched by name."""
    names = countries["country"]
    aliases = {name: [name] for name in names}
    matched = match_aliases(read_generation_gwh(source, hydro=True), aliases, "grid.countries")
    return names.map(matched.values).astype(float) / 1e3


def left_out(
    unwanted: tuple[str | int, ...],
    ids: np.ndarray,
    lon: np.ndarray,
    lat: np.ndarray,
    table: pd.DataFrame | None,
    study_file: str,
) -> np.ndarray:
    """Mark the cells in these countries. An unnamed ice sheet is found by its position."""
    names = pd.Series([], dtype=str) if table is None else table["country"]
    out = np.zeros(len(ids), bool)
    for country in unwanted:
        if isinstance(country, int):
            out |= ids == country
        elif len(matches := names.index[names.str.casefold() == country.casefold()]):
            out |= np.isin(ids, matches)
        elif country not in ICE_SHEETS:
            remedy = suggestion(country, names) if len(names) else "Give its country_id."
            raise InputError(study_file, f"grid.leave_out: there is no '{country}'", remedy)
        else:
            out |= lat < -60 if country == "Antarctica" else _greenland(ids, lon, lat)
    return out


def _greenland(ids: np.ndarray, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """Mark the cells near Greenland that belong to the country which holds its interior."""
    middle = ids[(lat > 59) & (lon > -55) & (lon < -27)]
    if not len(middle):
        return np.zeros(len(ids), bool)
    owners, cells = np.unique(middle, return_counts=True)
    return (ids == owners[cells.argmax()]) & (lat > 59) & (lon > -75) & (lon < -10)
