"""The keys with which a study describes a table. What they leave out is read from the file."""

import codecs
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from hydrodask.config.base import Section

Line = Annotated[int, Field(ge=1)]


def _named(column: Any) -> Any:
    return f"column {column}" if isinstance(column, int) else column


def _listed(given: Any) -> Any:
    return tuple(map(str, given if isinstance(given, list | tuple) else [given]))


Column = Annotated[str, BeforeValidator(_named)]  # a heading, or a place counted from 1
Texts = Annotated[tuple[str, ...], BeforeValidator(_listed)]


class TableLayout(Section):
    """Where a table stands in its file, and how its cells are written."""

    encoding: str | None = None
    """The code page of a file that is not Unicode, such as "cp1250"."""
    delimiter: Annotated[str, Field(min_length=1, max_length=1)] | None = None
    """The character between cells. " " is spaces or fixed widths."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark."""
    header_row: Annotated[int, Field(ge=0)] | None = None
    """The line of the headings, counted from 1; 0 for none. [line]"""
    first_row: Line | None = None
    """The first line of data. [line]"""
    last_row: Line | None = None
    """The last line of data. [line]"""
    columns: Texts | None = None
    """Names to use in place of the headings."""
    gap_marks: Texts | None = None
    """The numbers and words that mean no value."""

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, encoding: str | None) -> str | None:
        try:
            codecs.encode("", encoding or "utf-8").decode(encoding or "utf-8")
        except (LookupError, TypeError, AttributeError):
            raise ValueError("it is not a code page, such as cp1250 or shift_jis") from None
        return encoding

    @model_validator(mode="after")
    def _rows_in_order(self) -> Self:
        if self.first_row and self.first_row <= (self.header_row or 0):
            raise ValueError("'first_row' must come after 'header_row'")
        if self.last_row and self.last_row < (self.first_row or (self.header_row or 0) + 1):
            raise ValueError("'last_row' comes before the first row of data")
        return self


class DatedTable(TableLayout):
    """A table of series: which columns date its rows."""

    date_format: str | None = None
    """Such as "%d/%m/%Y", where the dates cannot tell day from month."""
    date_column: Column | None = None
    """The column of dates: its heading, or its place counted from 1."""
    time_column: Column | None = None
    """The column of times of day."""
    year_column: Column | None = None
    """The column of years, where a date is in parts."""
    month_column: Column | None = None
    """The column of months."""
    day_column: Column | None = None
    """The column of days."""
    year: Annotated[int, Field(ge=1000, le=9999)] | None = None
    """The year of a table that has it in no column, title or file name. [year]"""
    water_year_start: Annotated[int, Field(ge=1, le=12)] | None = None
    """The first month of the table's years. [month]"""
    water_year_named_by: Literal["start", "end"] | None = None
    """Whether such a year has the number of the calendar year of its start or of its end."""
