"""Each variable of the grid method: its names in files, its units, and its possible values."""

import math
from typing import NamedTuple

import numpy as np

from hydrodask.core.constants import DAY_S
from hydrodask.core.errors import InputError
from hydrodask.io.units import KELVIN, UNITS, depth_rate, plain


class Quantity(NamedTuple):
    units: str  # what it is converted to; empty for codes
    least: float = -math.inf
    most: float = math.inf
    other_names: tuple[str, ...] = ()


QUANTITIES = {
    "cell_id": Quantity(""),
    "country_id": Quantity("", 0),
    "flow_direction": Quantity("", other_names=("flwdir", "fdir")),
    "water_body": Quantity("", 0, 1),
    "cell_area": Quantity("km2", 0),
    "land_area": Quantity("km2", 0),
    "flow_distance": Quantity("m", 0, 5e6),
    "velocity": Quantity("m/s", 0, 50),
    "elevation_mean": Quantity("m", -500, 9000),
    "elevation_min": Quantity("m", -11_000, 9000),  # may be that of the sea floor
    "max_soil_moisture": Quantity("mm", 0, 10_000),
    "builtup_fraction": Quantity("1", 0, 1),
    "protected": Quantity("1", 0, 1),
    # The wettest month on record had 300 mm a day.
    "precipitation": Quantity("mm/day", -0.1, 400, ("pre", "pr", "precip", "prcp", "tp")),
    "temperature": Quantity("degC", -95, 60, ("tmp", "tas", "t2m", "tmean")),
    "temperature_max": Quantity("degC", -95, 70, ("tmx", "tasmax", "tmax")),
    "temperature_min": Quantity("degC", -95, 60, ("tmn", "tasmin", "tmin")),
    "temperature_range": Quantity("K", -10, 60, ("dtr",)),
    "runoff": Quantity("mm/day", most=400, other_names=("ro", "mrro", "qtot")),
    "discharge": Quantity("m3/s", most=2e6, other_names=("dis", "dis24", "streamflow")),
}

# The method's year has 365 days, and a depth in a month is spread over that month's own days.
_PERIOD_DAYS = {"yr": 365.0, "month": 1.0}
_EXAMPLES = {"mm/day": "mm/day, mm/month, mm/yr, m/day or kg m-2 s-1", "degC": "degC or K"}


class Conversion(NamedTuple):
    scale: float = 1.0
    offset: float = 0.0
    per_month: bool = False


def conversion(name: str, units: str | None, file: str) -> Conversion:
    """Return the conversion to the quantity's units. Only codes and shares may lack units."""
    wanted = QUANTITIES[name].units
    spelt = plain(units or "")
    if not wanted:
        return Conversion()
    depth_m, period = depth_rate(units or "") or (0.0, None)
    if wanted == "mm/day" and period:
        days = _PERIOD_DAYS.get(period) or UNITS["s"][period] / DAY_S
        return Conversion(depth_m * 1e3 / days, per_month=period == "month")
    base, scale = {"mm": ("m of water", 1e3), "degC": ("K", 1.0)}.get(wanted, (wanted, 1.0))
    if spelt in UNITS.get(base, {}):
        offset = -273.15 if wanted == "degC" and spelt in KELVIN else 0.0
        return Conversion(UNITS[base][spelt] * scale, offset)
    cause = (
        f"the units of {name}, '{units}', are not known or not complete"
        if units
        else f"{name} has no units"
    )
    raise InputError(file, cause, f"{units_remedy(name)}, such as {_EXAMPLES.get(wanted, wanted)}.")


def units_remedy(name: str) -> str:
    alone = name in ("runoff", "discharge", "protected")
    return (
        f"Give its true units in the study as grid.{f'{name}.units' if alone else f'units.{name}'}"
    )


def check_range(name: str, values: np.ndarray, file: str) -> None:
    units, least, most, _ = QUANTITIES[name]
    slack = 1e-4  # for rounding in the file
    wrong = values[(values < least - slack) | (values > most + slack) | np.isinf(values)]
    if wrong.size:
        worst = f"{wrong[np.abs(wrong).argmax()]:.6g} {units if units != '1' else ''}".strip()
        remedy = "If that marks a missing value, declare it as the _FillValue."
        if units:
            remedy = f"{units_remedy(name)}. {remedy}"
        raise InputError(file, f"{name} reaches {worst}, which is not plausible", remedy)
