"""One station's values as a file holds them, before gaps are found and units converted."""

import re
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import lru_cache

import numpy as np

from hydrodask.core.errors import InputError, some, suggestion
from hydrodask.core.text import fold


class NoFlow(InputError):
    """A file holds nothing for this gauge. Among other files, it is passed over."""


class OtherStation(NoFlow):
    """A file is of other stations than the one that the study names."""

    stations: tuple[str, ...] = ()


@dataclass(frozen=True)
class Readings:
    file: str
    layout: str
    times: np.ndarray
    values: np.ndarray
    lines: np.ndarray
    units: str | None  # as the file states them
    station: str | None = None
    preferred: np.ndarray | None = None  # the values that win where two share a time
    area_km2: float | None = None
    position: tuple[float, float] | None = None
    warnings: tuple[str, ...] = ()
    clash_remedy: str = ""  # what would keep apart two values of one time


@lru_cache(maxsize=2**14)
def station_key(station: object) -> str:
    """Spell a station's id so that `0123`, `123` and `123.0` are one."""
    return re.sub(r"^0+(?=.)|(?<=\d)\.0+$", "", fold(str(station)).strip())


def names_station(text: str, station: object) -> bool:
    """Return whether a heading, title or file name has a station's id or name as a word."""
    if (key := station_key(station)) not in fold(text):
        return False
    before = r"(?<![\d.])0*" if key[:1].isdecimal() else r"(?<![^\W_])"
    after = r"(?![\d]|\.\d)" if key[-1:].isdecimal() else r"(?![^\W_])"
    return bool(re.search(before + re.escape(key) + after, fold(text)))


def fits(name: str, pattern: str) -> bool:
    """Return whether a name is `pattern`, in which * stands for anything."""
    return fnmatchcase(name.lower(), pattern.lower().replace("[", "[[]"))


def several_stations(path: str, stations: list[str]) -> InputError:
    remedy = f'Choose one in the study: station = "{stations[0]}".'
    return InputError(path, f"it has several stations ({some(stations)})", remedy)


def other_station(path: str, station: object, stations: list[str]) -> OtherStation:
    remedy = (
        "Nothing in it or in its name has that id. Leave `station` out, or name the station_column."
    )
    if stations:
        remedy = f"{suggestion(str(station), stations[:50])} Correct `station` in the study."
    error = OtherStation(path, f"it has no flow for station '{station}'", remedy)
    error.stations = tuple(stations)
    return error
