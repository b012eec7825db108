"""Units as files and users spell them."""

import re

from hydrodask.core.constants import FOOT_M
from hydrodask.core.errors import InputError

STANDARD_GRAVITY_M_S2 = 9.80665
DAY_S = 86_400
YEAR_DAYS = 365.25
MM_YR_KM2_M3S = 1e3 / (YEAR_DAYS * DAY_S)  # the flow of 1 mm a year from 1 km²

_FLOW = {
    "m3/s": 1.0,
    "ft3/s": FOOT_M**3,
    "l/s": 1e-3,
    "m3/h": 1 / 3600,
    "m3/d": 1 / DAY_S,
    "ml/d": 1e3 / DAY_S,  # megalitres, as in Australia
    "acre-ft/d": 43_560 * FOOT_M**3 / DAY_S,
}
_DEPTH_M = {"m": 1.0, "mm": 1e-3, "cm": 1e-2, "in": FOOT_M / 12, "kg/m2": 1e-3}
_PERIOD_S = {"s": 1.0, "h": 3600.0, "d": DAY_S, "month": YEAR_DAYS * DAY_S / 12}
_PERIOD_S["yr"] = YEAR_DAYS * DAY_S
_ACCELERATION = {"m/s2": 1.0, "g": STANDARD_GRAVITY_M_S2, "%g": STANDARD_GRAVITY_M_S2 / 100}
_ACCELERATION["cm/s2"] = 0.01
_ENERGY_GWH = {"twh": 1e3, "gwh": 1.0, "mwh": 1e-3, "kwh": 1e-6, "pwh": 1e6}
_POPULATION_KM2 = {"people": 0.0, "people/cell": 0.0, "people/km2": 1.0, "people/ha": 0.01}

_RUN_TOGETHER = {"ls": "l/s", "lps": "l/s", "mmd": "mm/d", "mmday": "mm/d", "mld": "ml/d"}
_SPELLINGS = {
    r"cubic\s*(?:meters?|metres?)": "m3",
    r"cubic\s*f(?:ee|oo)t": "ft3",
    r"\bcms\b|\bcumecs?\b|\bm3s\b": "m3/s",
    r"\bcfs\b|\bcusecs?\b|\bft3s\b": "ft3/s",
    r"\s*(?:of water equivalent|w\.e\.)": "",
    r"\s+per\s+": "/",
    r"\bmillimet(?:er|re)s?\b": "mm",
    r"\bmet(?:er|re)s?\b": "m",
    r"\blit(?:er|re)s?\b": "l",
    r"\bsec(?:ond)?s?\b": "s",
    r"\b(?:hours?|hr)\b": "h",
    r"\bdays?\b": "d",
    r"\b(?:months|mon|mth)\b": "month",
    r"\b(?:years?|y|a)\b": "yr",
    r"\b(?:persons?|inhabitants|count)\b": "people",
    r"[\s.·]*([a-z]+)-1\b": r"/\1",
    r"[\s.·]*([a-z]+)-2\b": r"/\g<1>2",
    r"\s": "",
}


def plain(units: str) -> str:
    """One spelling for each unit: `m³ s⁻¹`, `m**3 s**-1` and `cumecs` all give `m3/s`."""
    text = re.sub(r"[\^*{}]", "", units.lower()).translate(str.maketrans("³²¹⁻−_", "321-- "))
    for pattern, spelling in _SPELLINGS.items():
        text = re.sub(pattern, spelling, text)
    return text


def is_flow(units: str) -> bool:
    return plain(units) in _FLOW


def flow_to_m3s(units: str, file: str, area_km2: float | None = None) -> float:
    """With a drainage area, the units may also be a depth in a time, such as mm/d."""
    if area_km2 and (depth := depth_rate(units)) and depth[1]:
        return depth[0] / _PERIOD_S[depth[1]] * area_km2 * 1e6
    return _factor(units, _FLOW, file)


def depth_rate(units: str) -> tuple[float, str | None] | None:
    """The metres of water in a unit of runoff, and the period that it is for, if it has one."""
    text = plain(units)
    depth, _, period = text.rpartition("/")
    if depth in _DEPTH_M and period in _PERIOD_S:
        return _DEPTH_M[depth], period
    return (_DEPTH_M[text], None) if text in _DEPTH_M else None


def period_s(period: str) -> float:
    return _PERIOD_S[period]


def acceleration_to_m_s2(units: str, file: str) -> float:
    return _factor(units, _ACCELERATION, file)


def energy_to_gwh(units: str, file: str) -> float:
    return _factor(plain(units).removesuffix("/yr"), _ENERGY_GWH, file)


def density_area_km2(units: str, file: str) -> float:
    """The area that a population density is for; 0 for a count of people in each cell."""
    return _factor(re.sub("^1?/", "people/", plain(units)), _POPULATION_KM2, file)


def _factor(units: str, factors: dict[str, float], file: str) -> float:
    if plain(units) not in factors:
        remedy = f"Set units in the study to one of: {', '.join(factors)}."
        raise InputError(file, f"the units '{units}' are not known", remedy)
    return factors[plain(units)]


def units_in(label: str) -> str | None:
    """The units of flow or runoff that a heading names, as in `Q (ft³/s)` or `flow_mm_day`."""
    found = set()
    for line in label.split("\n"):
        words = re.findall(r"[^\s_()\[\],;:=]+", line)
        for size in (4, 3, 2, 1):
            for first in range(len(words) - size + 1):
                run = words[first : first + size]
                spellings = [plain(" ".join(run)), *([plain("/".join(run))] * (size == 2))]
                found |= {_RUN_TOGETHER.get(text, text) for text in spellings}
    known = {text for text in found if text in _FLOW or (depth_rate(text) or (0, None))[1]}
    known -= {"m/d", "m/s", "in/s", "m/yr", "in/d", "in/month"}  # more often dates and speeds
    return known.pop() if len(known) == 1 else None


def area_to_km2(units: str, file: str) -> float:
    return _factor(units, {"km2": 1.0, "m2": 1e-6, "ha": 0.01}, file)
