"""The one table of units, and the ways in which files and users spell them."""

import re
from functools import lru_cache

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

_ACRE_FOOT_M3 = 43_560 * FOOT_M**3
_PERIODS_S = UNITS["s"] | {"min": 60.0, "week": 7.0 * DAY_S}
_VOLUMES_M3 = (
    {"m3": 1.0, "dm3": 1e-3, "dam3": 1e3, "hm3": 1e6, "km3": 1e9}
    | {"l": 1e-3, "ml": 1e3, "gl": 1e6, "mm3": 1e6, "mcm": 1e6, "bcm": 1e9}  # M is mega here
    | {"ft3": FOOT_M**3, "kft3": 1e3 * FOOT_M**3, "tmc": 1e9 * FOOT_M**3}
    | {"acre-ft": _ACRE_FOOT_M3, "af": _ACRE_FOOT_M3, "maf": 1e6 * _ACRE_FOOT_M3}
    | dict.fromkeys(("kaf", "taf"), 1e3 * _ACRE_FOOT_M3)
    | {"us-gal": 231 * (FOOT_M / 12) ** 3, "imp-gal": 4.54609e-3}
)
_FACTORS = (
    {"": 1.0, "lakh": 1e5}
    | dict.fromkeys(("1000", "103", "1e3", "'000", "thousand", "thousandsof"), 1e3)
    | dict.fromkeys(("1000000", "106", "1e6", "million", "millionsof", "mio", "mio."), 1e6)
    | dict.fromkeys(("109", "1e9", "billion"), 1e9)
)

_AREA_ENDINGS = {
    "km2": "km_?2|s_?q?_?km",
    "mi2": "mi_?2|sq_?mi(les)?",
    "ha": r"[\W_]ha|hm_?2|hectares",
    "acre": "acres?",
    "m2": r"(^|[\W_]|area|(?-i:(?<=[a-z])(?=M)))m_?2|sq_?m",  # but not `accum2` or `area_cum_2`
}

_SPELLINGS = {
    r"cubic\s*(?:meters?|metres?)|\bcu\.?\s?m\b|\bм3": "m3",
    r"cubic\s*f(?:ee|oo)t|\bcu\.?\s?ft\b\.?": "ft3",
    r"\bac(?:re)?[- .]?f(?:ee|oo)?t\b": "acre-ft",
    r"\bkcfs\b": "kft3/s",
    r"\bmegalit(?:er|re)s?\b": "ml",
    r"\bgigalit(?:er|re)s?\b": "gl",
    r"\bл(?=/)": "l",
    r"/(?:с|сек|seg|sek|秒)\b": "/s",
    r"/(?:j|jour|tag|d[ií]a|giorno)\b": "/d",
    r"/(?:mois|monat|m[eê]s|mese|mo)\b": "/month",
    r"\bminutes?\b": "min",
    r"\bus survey foot\b|\bfoot us\b|\bftus\b": "us-ft",
    r"\b(?:international )?f(?:ee|oo)t\b": "ft",
    r"\bmasl\b|\bm a\.s\.l\.": "m",
    r"\bcms\b|\bcumecs?\b|\bm3s\b": "m3/s",
    r"\bcfs\b|\bcusecs?\b|\bft3s\b": "ft3/s",
    r"\s*(?:of water equivalent|w\.e\.| above .*)": "",
    r"\s+per\s+": "/",
    r"\bmillimet(?:er|re)s?\b": "mm",
    r"\bmet(?:er|re)s?\b": "m",
    r"\blit(?:er|re|ro)s?\b|\blts?\b": "l",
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


@lru_cache(maxsize=2**14)
def plain(units: str) -> str:
    """Normalise the spelling of units: `m³ s⁻¹`, `m**3 s**-1` and `cumecs` all give `m3/s`."""
    text = re.sub(r"[\^*{}]", "", units.lower()).translate(str.maketrans("³²¹⁶⁹⁻−_", "32169-- "))
    for pattern, spelling in _SPELLINGS.items():
        text = re.sub(pattern, spelling, text)
    return text


def unit_factor(units: str, base: str, file: str) -> float:
    """Return the factor from `units` to `base`, a key of `UNITS`. Unknown units are an error."""
    if plain(units) not in UNITS[base]:
        remedy = f"Set units in the study to one of: {', '.join(UNITS[base])}."
        raise InputError(file, f"the units '{units}' are not known", remedy)
    return UNITS[base][plain(units)]


def area_units_in(heading: str) -> str | None:
    """Return the units of area that a heading ends with, as `area_sq_mi` and `Area (km²)` do."""
    text = re.sub(r"[ .]+", "_", heading.replace("²", "2").replace("^", "").strip(" ."))
    return next(
        (u for u, end in _AREA_ENDINGS.items() if re.search(rf"(?i)({end})\W*$", text)), None
    )


def is_flow(units: str) -> bool:
    return plain(units) in UNITS["m3/s"]


def flow_to_m3s(units: str, file: str, area_km2: float | None = None) -> float:
    """Return the factor to m³/s. With a drainage area, units such as mm/d are allowed too."""
    if area_km2 and (depth := depth_rate(units)) and depth[1]:
        return depth[0] / UNITS["s"][depth[1]] * area_km2 * 1e6
    if (volume := volume_rate(units)) and volume[1]:
        return volume[0] / period_s(volume[1])
    return unit_factor(units, "m3/s", file)


def depth_rate(units: str) -> tuple[float, str | None] | None:
    """Split units of runoff into metres of water and a period (or None); None if not runoff."""
    text = plain(units)
    depths_m = UNITS["m of water"]
    depth, _, period = text.rpartition("/")
    if depth in depths_m and period in UNITS["s"]:
        return depths_m[depth], period
    return (depths_m[text], None) if text in depths_m else None


@lru_cache(maxsize=2**14)
def volume_rate(units: str) -> tuple[float, str | None] | None:
    """Split units such as `1000 m3/d` into m³ and a period (or None); None if not a volume."""
    volume, _, period = plain(units).partition("/")
    if period and period not in _PERIODS_S:
        return None
    for name, m3 in _VOLUMES_M3.items():
        if volume.endswith(name) and (factor := _FACTORS.get(volume[: -len(name)].strip("x×"))):
            return factor * m3, period or None
    return None


def water_m3(units: str, file: str, area_km2: float | None) -> tuple[float, str | None]:
    """Split units of flow, volume or depth into m³ and a period; None for a total of each step."""
    if volume := volume_rate(units):
        return volume
    if depth := depth_rate(units):
        if not area_km2:
            raise InputError(file, f"its flow is a depth, in {units}", "Give the gauge's area_km2.")
        return depth[0] * area_km2 * 1e6, depth[1]
    return unit_factor(units, "m3/s", file), "s"


def period_s(period: str) -> float:
    return _PERIODS_S[period]
