"""Tables on standard output."""

import math
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table

NOT_COUNTED = "not counted"  # in place of the 0 of a figure whose layer is missing

_console = Console(markup=False, highlight=False, emoji=False)


def say(text: str) -> None:
    _console.print(text, soft_wrap=True)


def show_table(title: str, headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Print a table whose first column is text and whose others are figures."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for index, heading in enumerate(headings):
        table.add_column(heading, justify="right" if index else "left", overflow="fold")
    for row in rows:
        table.add_row(*row)
    _console.print(f"\n{title}", style="bold", soft_wrap=True)
    _console.print(table)


def say_missing(layers: list[str], before: str = "") -> None:
    if layers:
        say(f"{before}Missing layers, which cost and exclude nothing: {', '.join(layers)}")


def rounded(value: float | None) -> str:
    """Format a number to three significant digits, or from 100 up as a whole number."""
    if value is None or math.isnan(value):
        return ""
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
