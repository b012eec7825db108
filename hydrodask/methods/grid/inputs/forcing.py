"""The monthly forcing of a grid study: climate, runoff or discharge."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hydrodask.config.grid import GridMethod
from hydrodask.core.errors import InputError
from hydrodask.io.cf.axes import CLIMATOLOGY, LonLatGrid, Months, month_name
from hydrodask.methods.grid.inputs.evaporation import pet_mm_day, radiation_mm_day
from hydrodask.methods.grid.inputs.fields import GridFiles, GridVariable
from hydrodask.methods.grid.inputs.quantities import units_remedy
from hydrodask.methods.grid.kernels.snow import potential_melt_mm_day, snow_share

# Means over all cells, in mm/day. The wettest places on Earth have about 32.
WETTEST_MM_DAY = 35.0
DRIEST_MM_DAY = {"precipitation": 0.15, "runoff": 0.05}
LARGEST_DESERT_KM2 = 2e7  # twice the Sahara


class Snow(NamedTuple):
    snow_below_c: float
    rain_above_c: float
    melt_mm_per_degree_day: float


@dataclass(frozen=True)
class Forcing:
    kind: str  # "climate", "runoff" or "discharge"
    fields: dict[str, GridVariable]
    months: Months  # whole years
    warm_up: int  # months that are run, and not counted
    snow: Snow | None = None

    @property
    def names(self) -> tuple[str, ...]:
        """What `read` returns."""
        if self.kind != "climate":
            return (self.kind,)
        return ("precipitation", "pet", *(("snowfall", "melt") if self.snow else ()))

    @property
    def water(self) -> GridVariable:
        return self.fields["precipitation" if self.kind == "climate" else self.kind]

    @property
    def counted(self) -> Months:
        return self.months[self.warm_up :]

    def read(
        self, grid: LonLatGrid, rows: np.ndarray, cols: np.ndarray, months: Months
    ) -> dict[str, np.ndarray]:
        """Read months × cells of each of `names`, in mm/day; `discharge` is in m³/s."""
        read = {name: field.read(grid, rows, cols, months) for name, field in self.fields.items()}
        if self.kind != "climate":
            return read
        if "temperature_max" in read:
            high, low = read["temperature_max"], read["temperature_min"]
            read = {"temperature": (high + low) / 2, "temperature_range": high - low} | read
        radiation = radiation_mm_day(grid.lat)[np.ix_(months.of_year, rows)]
        pet = pet_mm_day(radiation, read["temperature"], read["temperature_range"])
        water = {
            "precipitation": np.where(np.isnan(pet), np.nan, read["precipitation"]),
            "pet": pet,
        }
        if snow := self.snow:
            share = snow_share(read["temperature"], snow.snow_below_c, snow.rain_above_c)
            water["snowfall"] = water["precipitation"] * share
            water["melt"] = potential_melt_mm_day(read["temperature"], snow.melt_mm_per_degree_day)
        return water


def open_forcing(kind: str, files: GridFiles, method: GridMethod, warnings: list[str]) -> Forcing:
    fields = _climate(files) if kind == "climate" else [files.only(kind)]
    held = [field.months() for field in fields]
    dated = [months for months in held if months is not None and months.dated]
    named = {field.name: field for field in fields}
    snow = Snow(*(getattr(method, key) for key in Snow._fields)) if method.snow else None
    if not dated:
        if method.first_year or method.last_year:
            remedy = "Remove grid.first_year and grid.last_year."
            raise InputError(files.path, "it has no dates to choose years from", remedy)
        if held[0] is None:
            warnings.append(
                f"The {fields[0].name} has no seasons, so little or no water is spilled."
            )
        return Forcing(kind, named, CLIMATOLOGY, 0, snow)

    start = max(int(months.numbers[0]) for months in dated)
    stop = min(int(months.numbers[-1]) for months in dated) + 1
    period = f"{month_name(start)} to {month_name(stop - 1)}"
    if stop - start < 12:
        cause = f"it has {max(stop - start, 0)} months with every variable"
        raise InputError(files.path, cause, "Give a year or more, or means with no time dimension.")
    if any(len(months) != stop - start for months in dated):
        warnings.append(f"The climate's variables have only {period} in common.")
    first = 12 * method.first_year if method.first_year else start
    end = 12 * (method.last_year + 1) if method.last_year else stop
    if first < start or end > stop or end - first < 12:
        remedy = "Choose grid.first_year and grid.last_year among its whole years."
        raise InputError(files.path, f"it runs from {period}", remedy)
    if spare := (end - first) % 12:
        end -= spare
        warnings.append(f"Only whole years count, so the series ends with {month_name(end - 1)}.")
    warm_up = 0 if kind == "discharge" else (first - start) // 12 * 12
    return Forcing(
        kind,
        named,
        Months(np.arange(first - warm_up, end), True, dated[0].leap_years),
        warm_up,
        snow,
    )


def _climate(files: GridFiles) -> list[GridVariable]:
    water = files.need("precipitation")
    names = ("temperature", "temperature_range")
    found = [field for name in names if (field := files.find(name))]
    if len(found) < len(names):
        high, low = files.find("temperature_max"), files.find("temperature_min")
        found = [*found, high, low] if high and low else [files.need(name) for name in names]
    return [water, *found]


def check_first_year(
    forcing: Forcing, values: np.ndarray, area_km2: np.ndarray, warnings: list[str]
) -> None:
    """Catch wrong units that no single value gives away, and files of another region."""
    name, file = forcing.water.name, forcing.water.file
    known = ~np.isnan(values).all(axis=0)
    # Discharge is often given along the larger rivers alone.
    if not known.any() or (known.mean() < 0.5 and forcing.kind != "discharge"):
        cause = f"it has values on only {known.sum():,} of the network's {len(known):,} cells"
        raise InputError(file, cause, "Give a file that covers the network, or cut the network.")
    if forcing.kind == "discharge":
        return
    mean = np.nanmean(np.maximum(values, 0))
    cause = f"{name} averages {mean * 365:,.4g} mm a year"
    dry = mean < DRIEST_MM_DAY[name]
    if mean > WETTEST_MM_DAY or (dry and area_km2[known].sum() > LARGEST_DESERT_KM2):
        raise InputError(file, f"{cause}, which is not plausible", f"{units_remedy(name)}.")
    if dry:
        warnings.append(f"The {cause}. Unless this is a desert, check its units.")
