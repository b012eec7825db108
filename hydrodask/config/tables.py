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

    encoding: str | None = None  # of a file that is not Unicode
    delimiter: Annotated[str, Field(min_length=1, max_length=1)] | None = None
    decimal: Literal[".", ","] | None = None
    header_row: Annotated[int, Field(ge=0)] | None = None  # 0 for none
    first_row: Line | None = None
    last_row: Line | None = None
    columns: Texts | None = None  # in place of the headings
    gap_marks: Texts | None = None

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
    date_column: Column | None = None
    time_column: Column | None = None
    year_column: Column | None = None
    month_column: Column | None = None
    day_column: Column | None = None
    year: Annotated[int, Field(ge=1000, le=9999)] | None = None  # of a table that has none
    water_year_start: Annotated[int, Field(ge=1, le=12)] | None = None  # its first month
    water_year_named_by: Literal["start", "end"] | None = None
