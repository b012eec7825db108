"""Read gauges from a table, which is parsed once however many it holds."""

import re
from dataclasses import replace
from functools import cached_property

import numpy as np

from hydrodask.config.discharge import Gauge
from hydrodask.core.errors import InputError, some
from hydrodask.core.text import fold
from hydrodask.io.flow_units import (
    FLOW_NAME,
    LEVEL_NAME,
    cell_units,
    heading_units,
    is_units,
    title_units,
)
from hydrodask.io.gauges import rows
from hydrodask.io.gauges.agencies import agency_of_sheet
from hydrodask.io.gauges.flow_columns import (
    flow_column,
    flows_in,
    is_extreme,
    is_level,
    only_extremes,
    only_levels,
)
from hydrodask.io.gauges.grids import find_grid, read_grid
from hydrodask.io.gauges.readings import (
    NoFlow,
    Readings,
    fits,
    names_station,
    other_station,
    several_stations,
    station_key,
)
from hydrodask.io.remote import name_of
from hydrodask.io.table.cell_text import NUMBER, is_date
from hydrodask.io.table.date_columns import Dating, date_column, date_parts, times_of
from hydrodask.io.table.delimited import Sheet
from hydrodask.io.table.headers import sections
from hydrodask.io.table.table_files import read_sheet
from hydrodask.io.table.tables import NoTable, Table, as_table
from hydrodask.io.units import plain

# A title that says what the values are, and not just where the gauge's zero lies.
_TITLE_OF_LEVELS = re.compile(
    rf"(?:{LEVEL_NAME.pattern})\w*\s*(?:[(\[]|in )(?:[cm]?m|ft|feet|metres|meters)\b"
    r"(?![)\]\s:;=]*\d(?!\d{3}\s*$))(?![)\]\s]*[:;=]\s*\d)"
    r"|^[#\s]*(?:(?:daily|monthly|hourly|mean|water) )*"
    r"(?:levels?|gau?ge heights?|stages?|rainfall|precipitation|temperature)"
    r"(?:,? ?\(?(?:[cm]?m|ft|°c)\)?)? *$"
    rf"|^[#\s]*(?:param|variable)\w*[\s:;=]+(?:water.)?(?:course )?(?:{LEVEL_NAME.pattern})",
    re.MULTILINE,
)


def read_sections(path: str, member: str, keys: Gauge) -> list["Section"]:
    """Open a file, or a `member` of a zip. It has several sections if its header is repeated."""
    sheet = read_sheet(path, keys.layer, keys, member)
    known = agency_of_sheet(sheet).applied_to(keys)
    if known.encoding != keys.encoding and sheet.legacy_start:
        sheet = read_sheet(path, keys.layer, known, member)
    name = f"{path}/{member}" if member else path
    placed = keys.header_row is not None or keys.first_row or keys.last_row
    parts = [sheet] if placed else sections(sheet)
    first = Section(parts[0], name, keys)
    return [first, *(Section(part, name, keys, first) for part in parts[1:])]


class Section:
    """One table of a file. What does not depend on the gauge is worked out once."""

    def __init__(
        self, sheet: Sheet, file: str, keys: Gauge, first: "Section | None" = None
    ) -> None:
        self.file, self.agency = file, agency_of_sheet(sheet)
        self.keys = self.agency.applied_to(keys)
        try:
            self.whole = as_table(sheet, file, self.keys, repeats=True)
        except NoTable as error:
            raise NoFlow(*error.args) from None
        # The title of a file's first section may speak for them all.
        self.title: str = self.whole.title + (f"\n{first.title}" if first else "")
        self.titled: str | None = rows.title_station(self.whole.title) or (
            first.titled if first else None
        )

    @cached_property
    def dates(self) -> list[str]:
        found = (*date_parts(self.whole, self.keys), date_column(self.whole, self.keys))
        return [column for column in found if column]

    @cached_property
    def table(self) -> Table:
        return rows.flow_rows(self.whole, self.keys, self.agency.filters, self.dates)

    @cached_property
    def dating(self) -> Dating:
        return times_of(self.table, self.keys)

    @cached_property
    def stations(self) -> rows.Stations:
        return rows.Stations(self.table, self.keys, self.dates)

    @cached_property
    def preferred(self) -> np.ndarray | None:
        return rows.preferred_rows(self.table, self.keys, self.dates)

    @cached_property
    def units_columns(self) -> list[str]:
        """Return the columns that are headed as units, or hold nothing but a flow's."""
        cells = self.table.cells
        return [
            column
            for column, first in cells.iloc[0].items()
            if (
                rows.UNITS_HEADING.search(fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", column)))
                and not cells[column].str.fullmatch(r"[-\d.,]*").all()
            )
            or (
                first[:1].isalpha()
                and is_units(first)
                and all(map(is_units, cells[column].unique()))
            )
        ]

    @cached_property
    def _extreme(self) -> str | None:
        return None if self.keys.where else rows.extreme_label(self.table, self.dates)

    def read(self, gauge: Gauge) -> list[Readings]:
        """Read the series that a gauge's `variable` and `station` pick."""
        if self.whole.cells.empty:
            raise NoFlow(self.file, "it has no rows of data", "Use a gauge that has a record.")
        picked, station, column = self._station(gauge)
        table = (
            self.table
            if picked is None
            else replace(self.table, cells=self.table.cells.iloc[picked])
        )
        kept = slice(None) if picked is None else picked
        named = column or (gauge.variable and table.column(gauge.variable))
        grid = None if named else find_grid(self.whole, self._keys_of(gauge))
        at: np.ndarray | slice
        if grid:
            cells = read_grid(table, grid, self.keys)
            times, values, warnings, at = cells.times, cells.values, cells.warnings, cells.rows
            column, layout, remedy = next(iter(grid.across)), "table", ""
        else:
            times, at = self.dating.times[kept], slice(None)
            column = self._flow_column(table, gauge, column)
            self._refuse_other_dates(column)
            values, warnings = flows_in(table, column)
            if fallback := self.agency.applied_to(gauge).fallback_variable:
                other, _ = flows_in(table, table.named(fallback, "fallback_variable"))
                values = np.where(values >= 0, values, other)
            warnings += self.dating.warnings
            layout = f"column '{column}'"
            remedy = rows.clash_remedy(table, times, [*self.dating.columns, column])
        if extreme := column if is_extreme(column) and not named else self._extreme:
            warnings.append(only_extremes(self.file, extreme))
        if picked is None and not self.keys.where and (suspect := self._suspect):
            warnings.append(
                f"{self.file} is read as one record, though its column '{suspect[0]}' changes "
                f"({some(suspect[1])}). If those are stations, set station_column and station."
            )
        lon, lat = self._figure("lon"), self._figure("lat")
        readings = Readings(
            self.file,
            self.agency.name or layout,
            times,
            values,
            table.cells.index.to_numpy()[at],
            self._units(table, column, gauge, is_grid=bool(grid)),
            station,
            None if self.preferred is None else self.preferred[kept][at],
            self._figure("area_km2"),
            None if lon is None or lat is None else (lon, lat),
            tuple(warnings),
            remedy,
        )
        return [readings]

    def _refuse_other_dates(self, column: str) -> None:
        """Refuse a column that has dates of its own, as where two tables stand side by side."""
        cells, used = self.table.cells, self.dating.columns[0]
        if self.keys.date_column or not (alike := self._headed_like_dates):
            return
        place = cells.columns.get_loc
        for own in reversed(alike):
            if place(used) + 1 < place(own) < place(column):
                if (cells[own] != cells[used]).any():
                    cause = f"'{column}' may be dated by '{used}' or by '{own}'"
                    remedy = f'Say which in the study: date_column = "{own}".'
                    raise InputError(self.file, cause, remedy)
                return

    @cached_property
    def _headed_like_dates(self) -> list[str]:
        word = re.split(r"[\W_\d]", fold(self.dating.columns[0]))[0]
        alike = (column for column, text in self._headings if word and text.startswith(word))
        return [column for column in alike if is_date(self.table.cells[column].iloc[0])]

    def _keys_of(self, gauge: Gauge) -> Gauge:
        return self.keys.model_copy(update={"variable": gauge.variable})

    @cached_property
    def _headings(self) -> list[tuple[str, str]]:
        return [(name, fold(name)) for name in self.table.cells if self.table.has_header]

    @cached_property
    def _suspect(self) -> tuple[str, list[str]] | None:
        return self.stations.suspect()

    def _station(self, gauge: Gauge) -> tuple[np.ndarray | None, str | None, str | None]:
        """Return the station's rows (None for all), its name, and its column if it has its own."""
        names, titled = self.stations.names, self.titled
        if gauge.station is None:
            if len(names) > 1:
                raise several_stations(self.file, names)
            return None, names[0] if names else titled, None
        wanted = str(gauge.station)
        if found := self.stations.rows_of(wanted):
            return found[1], wanted, None
        if len(names) < 2:
            key = station_key(wanted)
            holding = (column for column, text in self._headings if key in text and not names)
            headed = [column for column in holding if names_station(column, wanted)]
            if headed := [column for column in headed if column not in self.dates]:
                if not gauge.variable and len(headed) > 1:
                    headed = [flow_column(self.table, None, headed, gauge.units)]
                named = gauge.variable and self.table.column(gauge.variable)
                if not named or named in headed:
                    return None, wanted, None if gauge.variable else headed[0]
            # A title may list all the stations of its file, and its own name comes first.
            own = [name for name in (*names, titled) if name]
            by_id = wanted[:1].isdecimal() and any(name[:1].isdecimal() for name in own)
            texts = own if by_id else [*own, self.whole.title, name_of(self.file)]
            if any(names_station(text, wanted) for text in texts):
                return None, wanted, None
        raise other_station(self.file, wanted, names or list(filter(None, [titled])))

    def _flow_column(self, table: Table, gauge: Gauge, own: str | None) -> str:
        variable = gauge.variable or own or self.agency.variable
        if variable and (column := table.column(variable)):
            return column
        taken = {*self.dating.columns, *self.stations.columns}
        others = [column for column in table.cells if column not in taken]
        if not variable:
            first_date = min(map(table.cells.columns.get_loc, self.dating.columns))
            before = table.cells.columns[:first_date]
            counters = [c for c in before if _counts_rows(table, c) or c in self.stations.unnamed]
            others = [column for column in others if column not in counters] or others
        return flow_column(table, variable, others, gauge.units)

    def _units(self, table: Table, column: str, gauge: Gauge, is_grid: bool) -> str | None:
        try:
            return self._stated_units(table, column, is_grid)
        except InputError:
            if gauge.units:  # which settles what the file leaves in doubt
                return None
            raise

    def _stated_units(self, table: Table, column: str, is_grid: bool) -> str | None:
        """Return the units by a column of their own, the heading, the agency or the title."""
        if stated := self._units_column(table, column):
            cells = table.cells[stated][table.cells[stated] != ""]
            spellings = cells.unique().tolist()
            if len({plain(text) for text in spellings}) > 1:
                other = table.cells[stated].isin(spellings[1:]).to_numpy()
                remedy = "Use one unit, or pick rows in the study with `where`."
                raise table.wrong(stated, other, "differs from the units above it", remedy)
            if spellings:
                return cell_units(spellings[0], self.file)
        if units := heading_units(column, self.file):
            return units
        if is_level(column):
            raise only_levels(self.file, f"'{column}'")
        if self.agency.units and fits(column, self.agency.variable or "*"):
            return self.agency.units
        if self.agency.units and column == self.keys.fallback_variable:
            return self.agency.units
        dates = "".join(f"\n{name}" for name in self.dates if is_grid)
        for title in dict.fromkeys((self.whole.title + dates, self.title + dates)):
            if title and (units := title_units(title, "" if is_grid else column, self.file)):
                return units
            levels = _TITLE_OF_LEVELS.search(fold(title))
            if levels and not FLOW_NAME.search(fold(f"{column}\n{title}")):
                raise only_levels(self.file, f"'{levels[0].strip('# ')}' in its title")
        return None

    def _units_column(self, table: Table, column: str) -> str | None:
        """Return the column of units: the only one, or the nearest after the flow."""
        own = [c for c in self.units_columns if _described(table, c) in (None, column)]
        if len(own) < 2:
            return own[0] if own and not is_level(own[0]) else None
        place = table.cells.columns.get_loc
        return min(
            own,
            key=lambda c: (place(c) < place(column), abs(place(c) - place(column))),
        )

    def _figure(self, key: str) -> float | None:
        if key not in self.agency.labels:
            return None
        label = re.escape(self.agency.labels[key])
        found = re.search(rf"{label}[^:\n]*:[ \t]*(-?\d+\.?\d*)", self.whole.title, re.IGNORECASE)
        return float(found[1]) if found and float(found[1]) != -999 else None


def _described(table: Table, units_column: str) -> str | None:
    """Return the column that one such as `temp_unit` is named after, if it holds numbers."""
    name = rows.UNITS_HEADING.sub("", fold(units_column)).strip(" _-.()")
    column = table.column(name) if name else None
    if column in (None, units_column) or not NUMBER.fullmatch(table.cells[column].max()):
        return None
    return None if re.search("param|variable", name) else column


def _counts_rows(table: Table, column: str) -> bool:
    cells = table.cells[column]
    return (
        len(cells) > 2
        and cells.str.isdecimal().all()
        and (np.diff(table.numbers(column)) == 1).all()
    )
