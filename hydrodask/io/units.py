"""The one table of units, and the ways in which files and users spell them."""

import re

from hydrodask.core.constants import DAY_S, FOOT_M
from hydrodask.core.errors import InputError

GRAVITY_M_S2 = 9.80665  # the standard value, which defines the unit g
YEAR_DAYS = 365.25
_YEAR_S = YEAR_DAYS * DAY_S
MM_YR_KM2_M3S = 1e3 / _YEAR_S  # the flow of 1 mm a year from 1 km²

CARBON_SHARE = 0.47  # of dry biomass: the IPCC's default
KELVIN = ("k", "kelvin", "degk", "degreek", "degreesk")
_CELSIUS = ("degc", "c", "°c", "celsius", "degreec", "degreesc", "degreecelsius", "degreescelsius")

# For each kind of quantity, the size of each unit, as `plain` spells it, in the base unit.
UNITS: dict[str, dict[str, float]] = {
    "m": {
        "m": 1.0,
        "ft": FOOT_M,
        "us-ft": 1200 / 3937,
        "km": 1e3,
        "dm": 0.1,
        "cm": 0.01,
        "mm": 1e-3,
    },
    "m of water": {"m": 1.0, "mm": 1e-3, "cm": 1e-2, "in": FOOT_M / 12, "kg/m2": 1e-3},
    "km2": {"km2": 1.0, "m2": 1e-6, "ha": 0.01}
    | {"mi2": (5280 * FOOT_M) ** 2 / 1e6, "acre": 43_560 * FOOT_M**2 / 1e6},
    "m3": {"m3": 1.0, "km3": 1e9, "kg": 1e-3, "gt": 1e9}
    | dict.fromkeys(("1e6m3", "106m3", "millionm3", "hm3"), 1e6),
    "s": {"s": 1.0, "h": 3600.0, "d": DAY_S, "month": _YEAR_S / 12, "yr": _YEAR_S},
    "m3/s": {
        "m3/s": 1.0,
        "ft3/s": FOOT_M**3,
        "l/s": 1e-3,
        "m3/h": 1 / 3600,
        "m3/d": 1 / DAY_S,
        "ml/d": 1e3 / DAY_S,  # megalitres, as in Australia
        "acre-ft/d": 43_560 * FOOT_M**3 / DAY_S,
    },
    "m/s": {"m/s": 1.0, "cm/s": 0.01},
    "m/s2": {"m/s2": 1.0, "g": GRAVITY_M_S2, "%g": GRAVITY_M_S2 / 100, "cm/s2": 0.01},
    "GWh": {"twh": 1e3, "gwh": 1.0, "mwh": 1e-3, "kwh": 1e-6, "pwh": 1e6},
    # The area that a population density is for; 0 for a count of people in each cell.
    "km2 counted": {"people": 0.0, "people/cell": 0.0, "people/km2": 1.0, "people/ha": 0.01},
    "tC/ha": {"tc/ha": 1.0, "mgc/ha": 1.0, "kgc/m2": 10.0}
    | {"t/ha": CARBON_SHARE, "mg/ha": CARBON_SHARE, "kg/m2": 10 * CARBON_SHARE},
    "1": dict.fromkeys(("1", "", "-", "0-1", "fraction", "share"), 1.0)
    | {"%": 0.01, "percent": 0.01},
    "K": dict.fromkeys(KELVIN + _CELSIUS, 1.0),
}

_RUN_TOGETHER = {"ls": "l/s", "lps": "l/s", "mmd": "mm/d", "mmday": "mm/d", "mld": "ml/d"}
_SPELLINGS = {
    r"cubic\s*(?:meters?|metres?)": "m3",
    r"cubic\s*f(?:ee|oo)t": "ft3",
    r"\bus survey foot\b|\bfoot us\b|\bftus\b": "us-ft",
    r"\b(?:international )?f(?:ee|oo)t\b": "ft",
    r"\bmasl\b|\bm a\.s\.l\.": "m",
    r"\bcms\b|\bcumecs?\b|\bm3s\b": "m3/s",
    r"\bcfs\b|\bcusecs?\b|\bft3s\b": "ft3/s",
    r"\s*(?:of water equivalent|w\.e\.| above .*)": "",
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
    """Normalise the spelling of units: `m³ s⁻¹`, `m**3 s**-1` and `cumecs` all give `m3/s`."""
    text = re.sub(r"[\^*{}]", "", units.lower()).translate(str.maketrans("³²¹⁻−_", "321-- "))
    for pattern, spelling in _SPELLINGS.items():
        text = re.sub(pattern, spelling, text)
    return text


def unit_factor(units: str, base: str, file: str) -> float:
    """Return the factor from `units` to `base`, a key of `UNITS`. Unknown units are an error."""
    if plain(units) not in UNITS[base]:
        remedy = f"Set units in the study to one of: {', '.join(UNITS[base])}."
        raise InputError(file, f"the units '{units}' are not known", remedy)
    return UNITS[base][plain(units)]


def is_flow(units: str) -> bool:
    return plain(units) in UNITS["m3/s"]


def flow_to_m3s(units: str, file: str, area_km2: float | None = None) -> float:
    """Return the factor to m³/s. With a drainage area, units such as mm/d are allowed too."""
    if area_km2 and (depth := depth_rate(units)) and depth[1]:
        return depth[0] / UNITS["s"][depth[1]] * area_km2 * 1e6
    return unit_factor(units, "m3/s", file)


def depth_rate(units: str) -> tuple[float, str | None] | None:
    """Split units of runoff into metres of water and a period (or None); None if not runoff."""
    text = plain(units)
    depths_m = UNITS["m of water"]
    depth, _, period = text.rpartition("/")
    if depth in depths_m and period in UNITS["s"]:
        return depths_m[depth], period
    return (depths_m[text], None) if text in depths_m else None


def units_in(label: str) -> str | None:
    """Return the units of flow or runoff in a heading such as `Q (ft³/s)` or `flow_mm_day`."""
    found = set()
    for line in label.split("\n"):
        words = re.findall(r"[^\s_()\[\],;:=]+", line)
        for size in (4, 3, 2, 1):
            for first in range(len(words) - size + 1):
                run = words[first : first + size]
                spellings = [plain(" ".join(run)), *([plain("/".join(run))] * (size == 2))]
                found |= {_RUN_TOGETHER.get(text, text) for text in spellings}
    known = {text for text in found if text in UNITS["m3/s"] or (depth_rate(text) or (0, None))[1]}
    known -= {"m/d", "m/s", "in/s", "m/yr", "in/d", "in/month"}  # more often dates and speeds
    return known.pop() if len(known) == 1 else None
