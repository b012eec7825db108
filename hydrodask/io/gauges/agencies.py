"""Recognise an agency's file, and add what `agencies.toml` knows of it to the study's keys."""

import re
import tomllib
from dataclasses import dataclass, field
from functools import cache
from importlib import resources
from itertools import islice
from typing import Any

from hydrodask.config.discharge import Gauge
from hydrodask.io.table.delimited import Sheet

_START_ROWS, _LONGEST_LINE = 60, 4000


@dataclass(frozen=True)
class Agency:
    """What is known of a file. With no `name`, nothing is."""

    name: str | None = None
    keys: dict[str, Any] = field(default_factory=dict)
    variable: str | None = None
    units: str | None = None  # of that variable, unless the file states others
    filters: tuple[str, ...] = ()
    labels: dict[str, str] = field(default_factory=dict)

    def applied_to(self, gauge: Gauge) -> Gauge:
        unset = {key: value for key, value in self.keys.items() if getattr(gauge, key) is None}
        if gauge.variable not in (None, self.variable):
            unset.pop("fallback_variable", None)
        return gauge.model_copy(update=unset)


@cache
def _entries() -> list[dict[str, Any]]:
    text = resources.files(__package__).joinpath("agencies.toml").read_text("utf-8")
    return tomllib.loads(text)["agency"]


def agency_of_sheet(sheet: Sheet) -> Agency:
    rows = (",".join(row).replace("\n", " ") for row in islice(sheet.rows.values(), _START_ROWS))
    lines = [*islice(sheet.comments.values(), _START_ROWS), *rows]
    return agency_of("\n".join(line[:_LONGEST_LINE] for line in lines), sheet.legacy_start)


def agency_of(start: str, legacy_start: bytes = b"") -> Agency:
    """Return what is known of a file that begins so. `legacy_start` is its bytes, if no Unicode."""
    known: dict[str, Any] = {}
    filters = []
    for entry in _entries():
        legacy = legacy_start.decode(entry["encoding"], "replace") if "encoding" in entry else ""
        signature = re.compile(entry["signature"].replace("_", "[_ ]"), re.I | re.M)
        if signature.search(start) or signature.search(legacy):
            known = entry | known
            filters += [entry["where"]] if "where" in entry else []
    own = {key: known.pop(key) for key in ("name", "variable", "units", "labels") if key in known}
    keys = {key: value for key, value in known.items() if key not in ("signature", "where")}
    checked = Gauge(path=".", **keys)
    return Agency(keys={key: getattr(checked, key) for key in keys}, filters=tuple(filters), **own)
