"""Tables that sort, search and turn pages, and stay small with 100,000 rows."""

import base64
import json
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup

ROWS_A_PAGE = 15

# By the end of a column's name. The first that fits is taken.
_UNITS = {
    "_usd_kwh": "USD/kWh",
    "_g_kwh": "g/kWh",
    "_gwh": "GWh/yr",
    "_twh": "TWh/yr",
    "_mw": "MW",
    "_m3s": "m³/s",
    "_m3": "m³",
    "_km3": "km³",
    "_km2": "km²",
    "_km": "km",
    "_mm": "mm",
    "_m": "m",
    "_usd": "USD",
    "_t": "t",
}
_WORDS = {"lcoe": "LCOE", "id": "id", "gdp": "GDP", "iso": "ISO"}


def table(
    frame: pd.DataFrame,
    *,
    labels: Mapping[str, str] | None = None,
    digits: Mapping[str, int] | None = None,
    name: str = "",
) -> Markup:
    """Render a data frame, without its index, as an HTML table.

    Headings and units come from the names: `energy_gwh` reads "Energy" over "GWh/yr". A column
    that ends in `share` is shown in per cent. One that is `year` or ends in `id` is not grouped
    in thousands.

    Args:
        frame: The rows.
        labels: Other headings, by column. A unit may follow a comma: "Runoff, mm/yr".
        digits: Decimals, by column. By default a typical value shows three figures.
        name: The table's id in the page, for scripts.

    Returns:
        The first page as HTML, with all rows packed for table.js.
    """
    if frame.empty:
        return Markup('<p class="note">There is nothing to list.</p>')
    columns = describe(frame, labels or {}, digits or {})
    heads = (
        Markup('<th scope="col" class="{}"><button>{}<small>{}</small></button></th>').format(
            _alignment(column), column["label"], column["unit"]
        )
        for column in columns
    )
    # The first page is plain HTML, so that it also shows where scripts are off.
    cells = [_cells(column) for column in columns]
    rows = (Markup("<tr>{}</tr>").format(Markup().join(row)) for row in zip(*cells, strict=True))
    return Markup(
        '<div class="table"{}><div class="scroll"><table><thead><tr>{}</tr></thead>'
        "<tbody>{}</tbody></table></div>{}</div>"
    ).format(
        Markup(' id="{}"').format(name) if name else "",
        Markup().join(heads),
        Markup().join(rows),
        embedded({"rows": len(frame), "page": ROWS_A_PAGE, "columns": pack_columns(columns)}),
    )


def describe(
    frame: pd.DataFrame, labels: Mapping[str, str], digits: Mapping[str, int]
) -> list[dict[str, Any]]:
    """Describe each column for table.js: its heading, its unit and its values.

    A number is stored as a whole count of its last decimal, and a text as an index into `texts`.
    """
    columns = []
    for name in frame:
        values, key = frame[name], str(name)
        label, unit = labels[name].partition(", ")[::2] if name in labels else _heading(key)
        column: dict[str, Any] = {"name": key, "label": label, "unit": unit}
        if pd.api.types.is_bool_dtype(values):
            values = values.map({True: "yes", False: "no"})
        whole = pd.api.types.is_integer_dtype(values)
        # JavaScript would round a longer integer.
        if pd.api.types.is_numeric_dtype(values) and not (whole and (values.abs() > 2**53).any()):
            numbers = values.to_numpy(float, na_value=np.nan)
            if key.endswith("share"):
                numbers, column["unit"] = 100 * numbers, "%"
            places = digits.get(name, 0 if whole else _digits(numbers, column["unit"]))
            plain = key in ("id", "year") or key.endswith("_id")
            column |= {"digits": places, "plain": plain, "values": _scaled(numbers, places)}
        else:
            texts = values.astype(object).where(values.notna(), "").astype(str)
            codes, found = pd.factorize(texts, sort=True)
            column |= {"texts": list(found), "values": codes}
        columns.append(column)
    return columns


def pack_columns(columns: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Compress the values of the columns that `describe` returned."""
    return [column | {"values": pack(column["values"])} for column in columns]


def pack(numbers: Any) -> str:
    """Compress numbers for `unpack` in table.js.

    The bytes are shuffled (all first bytes, then all second ones), so whole numbers pack well.
    """
    planes = np.ascontiguousarray(numbers, "<f8").view(np.uint8).reshape(-1, 8).T
    return base64.b64encode(zlib.compress(planes.tobytes(), 3)).decode()


def embedded(data: Any) -> Markup:
    """Embed data as JSON in a script element, escaped so that no text can end the element."""
    text = json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    return Markup(f'<script type="application/json">{text}</script>')


def _heading(name: str) -> tuple[str, str]:
    ending = next((ending for ending in _UNITS if name.endswith(ending)), "")
    label = " ".join(_WORDS.get(word, word) for word in name.removesuffix(ending).split("_"))
    return label[:1].upper() + label[1:], _UNITS.get(ending, "")


def _digits(numbers: np.ndarray, unit: str) -> int:
    sizes = np.abs(numbers[np.isfinite(numbers) & (numbers != 0)])
    if unit == "%":
        return 1
    if np.all(sizes == np.rint(sizes)):
        return 0
    return int(np.clip(2 - np.floor(np.log10(np.median(sizes))), 0, 4))


def _scaled(numbers: np.ndarray, places: int) -> np.ndarray:
    return np.rint(numbers * 10**places) + 0.0  # without -0


def _alignment(column: dict[str, Any]) -> str:
    return "text" if "texts" in column else "number"


def _cells(column: dict[str, Any]) -> list[Markup]:
    cell = Markup('<td class="{}">{}</td>')
    return [
        cell.format(_alignment(column), _shown(column, value))
        for value in column["values"][:ROWS_A_PAGE]
    ]


def _shown(column: dict[str, Any], value: Any) -> str:
    if "texts" in column:
        return column["texts"][value]
    if not np.isfinite(value):
        return "–"
    places = column["digits"]
    return f"{value / 10**places:z{'' if column['plain'] else ','}.{places}f}"
