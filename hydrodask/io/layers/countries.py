"""Country borders, and tables of a figure by country."""

import re
import unicodedata
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from hydrodask.config.base import Source
from hydrodask.config.layers import Countries
from hydrodask.core.errors import InputError, some
from hydrodask.core.text import choose_name
from hydrodask.io.layers.areas import box_around, containing_shape
from hydrodask.io.table.tables import Table, read_source
from hydrodask.io.units import plain, unit_factor
from hydrodask.io.vector.vectors import Vectors, open_vectors
from hydrodask.io.vector.where import matches

_NAME_COLUMNS = ("country", "admin", "name", "name_0", "adm0_name", "country_name", "shapename")
_OTHER_NAMES = ("name_long", "name_en", "name_sort", "formal_en")
# In the order of trust. Natural Earth has -99 under ISO_A3 for France and Norway.
_CODE_COLUMNS = ("iso_a3", "iso3", "iso_3", "iso", "gid_0", "shapegroup", "adm0_a3", "wb_a3")
_CONTINENT_COLUMNS = ("continent", "continent_name", "region_un")
_CODE = "[A-Z]{3}"
# Sources of electricity, as headings begin to spell them, and the others that each includes.
_SOURCES: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(("coal", "gas", "oil", "nuclear", "hydro", "wind", "solar", "bio"), ()),
    **dict.fromkeys(("geothermal", "marine", "tid", "waste", "other renewable", "other"), ()),
    "fossil": ("coal", "gas", "oil"),
    "renewable": ("hydro", "wind", "solar", "bio", "geothermal", "other renewable"),
}
# The newest year of a table is often filled in for a few countries only.
USABLE_YEAR_SHARE = 0.75


@dataclass(frozen=True)
class Borders:
    vectors: Vectors
    column: str
    continent_column: str | None = None

    @property
    def files(self) -> list[str]:
        return self.vectors.files

    def country_at(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        """Return the name of the country at each point, or None."""
        near = self.vectors.near(box_around(lon, lat)).dropna(subset=self.column)
        names = np.array([*map(str, near[self.column]), None], object)
        return names[containing_shape(near.geometry.to_numpy(), lon, lat)]

    def table(self) -> pd.DataFrame:
        """Return a row for each country: `name`, and `iso3` and `continent`, which may be empty."""
        rows = self.attributes()
        codes = self._texts(rows, _CODE_COLUMNS).apply(lambda c: c.where(c.str.fullmatch(_CODE)))
        table = {
            "name": rows[self.column].astype(str),
            "iso3": codes.bfill(axis=1).iloc[:, 0] if codes.shape[1] else None,
            "continent": rows[self.continent_column] if self.continent_column else None,
        }
        return pd.DataFrame(table).astype("string").sort_values("name", ignore_index=True)

    def attributes(self) -> pd.DataFrame:
        """Return the attributes of each country's first feature."""
        parts = [part.read(read_geometry=False) for part in self.vectors.parts]
        rows = pd.concat(parts, ignore_index=True)
        if self.vectors.where:
            rows = rows[matches(rows, self.vectors.where, self.vectors.name)]
        return rows.dropna(subset=self.column).drop_duplicates(self.column)

    def aliases(self) -> dict[str, list[str]]:
        """Return each country's codes, then its names."""
        rows = self.attributes()
        known = self._texts(rows, (*_CODE_COLUMNS, self.column, *_NAME_COLUMNS, *_OTHER_NAMES))
        names = rows[self.column].astype(str)
        return {name: known.loc[row].dropna().tolist() for row, name in names.items()}

    def _texts(self, rows: pd.DataFrame, names: tuple[str, ...]) -> pd.DataFrame:
        columns = dict.fromkeys(filter(None, map(self.vectors.parts[0].column, names)))
        return rows[list(columns)].astype("string")


def open_borders(source: Countries) -> Borders:
    vectors = open_vectors(source)
    part = vectors.parts[0]
    column = part.column(*_NAME_COLUMNS, named=source.column)
    if column is None:
        cause = f"it is not clear which column ({some(part.columns, 12)}) names the country"
        raise InputError(part.path, cause, 'Name it in the study: { path = "…", column = "…" }.')
    return Borders(vectors, column, part.column(*_CONTINENT_COLUMNS, named=source.continent_column))


@dataclass(frozen=True)
class ByCountry:
    """A figure by country: `rows` has `name`, `code` and `value`, and may include regions."""

    file: str
    variable: str
    year: int | None
    rows: pd.DataFrame
    note: str  # what was read, for the user


class Matched(NamedTuple):
    values: dict[str, float]  # by the name that the borders give the country
    unmatched: list[str]  # the borders' countries that have no value


def match_countries(table: ByCountry, borders: Borders) -> Matched:
    """Match rows to borders by ISO code, else by name, ignoring case and accents."""
    return match_aliases(table, borders.aliases(), borders.vectors.name)


def match_aliases(table: ByCountry, countries: dict[str, list[str]], source: str) -> Matched:
    """Match rows to the `countries` of `source`, each by the first of its aliases that fits."""
    rows = table.rows
    known = {
        _key(label): value
        for column in ("name", "code")
        for label, value in zip(rows[column], rows["value"], strict=True)
        if label
    }
    values, unmatched = {}, []
    for name, aliases in countries.items():
        if found := [key for key in map(_key, aliases) if key in known]:
            values[name] = float(known[found[0]])
        else:
            unmatched.append(name)
    if not values:
        cause = (
            f"its countries ({some(rows['name'], 3)}) match none of {source} ({some(unmatched, 3)})"
        )
        raise InputError(table.file, cause, "Use the same names, or three-letter ISO codes.")
    return Matched(values, sorted(unmatched))


def _key(label: str) -> str:
    text = unicodedata.normalize("NFKD", label).casefold().replace("&", "and")
    return re.sub(r"^the\s|[\W_]", "", text)


def read_generation_gwh(source: Source, hydro: bool = False) -> ByCountry:
    """Read electricity in GWh a year: all of it, or that from hydropower.

    Of a table by source of energy, that is the sum of its columns, or the one named hydro.
    """
    table = read_by_country(source, about="hydro" if hydro else "total|generation", add=not hydro)
    stated = re.findall(r"(?<![a-z])[kmgtp]wh(?![a-z])", table.variable.lower())
    if not (source.units or len(set(stated)) == 1):
        cause = f"it does not say which units '{table.variable}' is in"
        raise InputError(table.file, cause, 'Name them in the study: units = "TWh".')
    factor = unit_factor(plain(source.units or stated[0]).removesuffix("/yr"), "GWh", table.file)
    return replace(table, rows=table.rows.assign(value=table.rows["value"] * factor))


def generation_by_country(source: Source, borders: Borders | None, hydro: bool = False) -> Matched:
    """Read a table of electricity in GWh a year, and match its rows to the borders."""
    if borders is None:
        cause = "it gives figures by country, and the study has no borders"
        raise InputError(source.path, cause, "Add layers.countries.")
    return match_countries(read_generation_gwh(source, hydro), borders)


def read_by_country(source: Source, about: str = "gdp", add: bool = False) -> ByCountry:
    """Read a plain table, or an export of the World Bank or Our World in Data.

    Of several figures, it takes `source.variable`, or the one whose name matches `about`; failing
    that, with `add`, the sum of a table of electricity by source.
    """
    table = read_source(source)
    code = table.column("country_code", "code", "iso_code", *_CODE_COLUMNS)
    name = table.column("country_name", "entity", *_NAME_COLUMNS) or table.cells.columns[0]
    labels = pd.DataFrame({"name": table.cells[name], "code": table.cells[code] if code else ""})
    labels["code"] = labels["code"].str.removeprefix("OWID_")
    years = [c for c in table.cells if re.fullmatch(r"(19|20)\d\d( \[YR\d+\])?", c)]
    if years:
        indicator = table.column("indicator_name", "series_name")
        figures = table.cells[indicator] if indicator else pd.Series("value", labels.index)
        (variable,) = _variables(list(figures[figures != ""].unique()), table, source, about)
        parts = [labels.assign(year=int(c[:4]), value=table.numbers(c)) for c in years]
        rows = pd.concat([part[figures == variable] for part in parts])
    else:
        year = table.column("year")
        others = [c for c in table.cells if c not in (name, code, year)]
        numeric = [c for c in others if table.cells[c].str.match(r"[-+.]?\d").any()]
        columns = _variables(numeric, table, source, about, add)
        values = pd.DataFrame({c: table.numbers(c) for c in columns}).sum(axis=1, min_count=1)
        rows = labels.assign(year=table.numbers(year) if year else 0, value=values.to_numpy())
        variable = " + ".join(columns)
    rows = rows.dropna(subset=["value", "year"])
    if rows.empty:
        raise InputError(table.file, f"it has no value of '{variable}'", "Check the file.")
    if (twice := rows.duplicated(["name", "code", "year"])).any():
        raise table.wrong(
            name, table.cells.index.isin(rows.index[twice]), "comes twice", "Keep one row."
        )
    return _of_one_year(rows, variable, table.file, getattr(source, "year", None))


def _variables(
    names: list[str], table: Table, source: Source, about: str, add: bool = False
) -> list[str]:
    if named := choose_name(table.file, "figure", names, source.variable):
        return [named]
    likely = names if len(names) == 1 else [n for n in names if re.search(about, n, re.IGNORECASE)]
    if len(likely) == 1:
        return likely
    if add and _add_up(names):
        return names
    cause = f"it is not clear which of its figures ({some(names, 12) or 'it has none'}) to use"
    raise InputError(table.file, cause, 'Name it in the study: variable = "…".')


def _add_up(names: list[str]) -> bool:
    """Return whether these figures are electricity by source, with none of it counted twice."""
    labels = [re.sub(r"[\W_]+", " ", name.lower()) for name in names]
    if any(re.search(r"total|share|percent|capita|low carbon", label) for label in labels):
        return False
    found = [re.search(rf"\b({'|'.join(_SOURCES)})", label) for label in labels]
    sources = [match[1] for match in found if match]
    burnt, water = {"coal", "gas", "fossil"} & set(sources), {"hydro", "renewable"} & set(sources)
    if len(set(sources)) < max(len(names), 3) or not (burnt and water):
        return len(names) > 0 and all(label.startswith("electricity from") for label in labels)
    held = {part for source in sources for part in _SOURCES[source]}
    if any("including bio" in label for label in labels):
        held |= {"bio"}
    return not held & set(sources)


def _of_one_year(rows: pd.DataFrame, variable: str, file: str, year: int | None) -> ByCountry:
    counts = rows["year"].astype(int).value_counts()
    if counts.index.tolist() == [0]:
        kept = rows.drop(columns="year").reset_index(drop=True)
        return ByCountry(file, variable, None, kept, f"'{variable}' for {len(kept):,} countries")
    if year is None:
        year = int(counts.index[counts >= USABLE_YEAR_SHARE * counts.max()].max())
        kept = rows[rows["year"] <= year].sort_values("year")
        kept = kept.drop_duplicates(["name", "code"], keep="last").sort_index()
        note = f"'{variable}' of {year}, the latest year that most countries have"
        if older := int((kept["year"] < year).sum()):
            note += f" ({older:,} take their last year before it)"
    elif year in counts:
        kept, note = rows[rows["year"] == year], f"'{variable}' of {year}"
    else:
        remedy = f"Choose a year from {counts.index.min()} to {counts.index.max()}."
        raise InputError(file, f"it has no value of '{variable}' for {year}", remedy)
    return ByCountry(file, variable, year, kept.drop(columns="year").reset_index(drop=True), note)
