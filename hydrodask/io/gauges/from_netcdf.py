"""Read gauges from netCDF or Zarr: a file for each, or one with a dimension of stations."""

import re
from typing import TYPE_CHECKING, Any

import numpy as np

from hydrodask.config.discharge import Gauge
from hydrodask.core.errors import InputError, some
from hydrodask.core.text import choose_name, find_name, fold
from hydrodask.io.cf.cf_time import CF_DATES, read_times, time_dimension
from hydrodask.io.flow_units import (
    FLOW_NAME,
    WEATHER_NAME,
    cell_units,
    heading_units,
    is_units,
    units_in,
)
from hydrodask.io.gauges.agencies import agency_of
from hydrodask.io.gauges.flow_columns import (
    is_extreme,
    is_flag,
    is_level,
    only_extremes,
    only_levels,
)
from hydrodask.io.gauges.readings import (
    Readings,
    names_station,
    other_station,
    several_stations,
    station_key,
)
from hydrodask.io.gauges.rows import is_station_heading
from hydrodask.io.remote import name_of
from hydrodask.io.units import UNITS, plain, volume_rate

if TYPE_CHECKING:
    import xarray as xr

VALUES_HELD = 2**26  # a larger variable is read one station at a time
_USUAL = {"lon": ("lon", "longitude", "gauge_lon"), "lat": ("lat", "latitude", "gauge_lat")}
_USUAL_AREAS = ("area", "area_km2", "drainage_area", "catchment_area", "basin_area")


class StationFile:
    """An open dataset. Each of its variables is read once, however many gauges it holds."""

    def __init__(self, dataset: "xr.Dataset", path: str) -> None:
        self.dataset, self.path = dataset, path
        self.agency = agency_of(",".join(map(str, dataset.variables)))
        self._values: dict[str, np.ndarray] = {}
        self._times: dict[str, np.ndarray] = {}
        self._labels: dict[str, list[str]] = {}
        self._places: dict[str, dict[str, int]] = {}

    def read(self, gauge: Gauge) -> list[Readings]:
        """Read the station that the gauge names; with none named, all that have a position."""
        if gauge.where or gauge.prefer:
            remedy = "Pick a series with `variable` and `station`."
            raise InputError(self.path, "it has no rows for `where` or `prefer` to pick", remedy)
        name, by_name = self._variable(gauge)
        flow = self.dataset[name]
        time = time_dimension(flow)
        others = [str(d) for d in flow.dims if d != time]
        wide = [dimension for dimension in others if flow.sizes[dimension] > 1]
        if time is None or len(wide) > 1:
            cause = f"'{name}' has the dimensions {flow.dims}, not a time and stations"
            raise InputError(
                self.path, cause, "A grid goes under discharge.grid or discharge.runoff."
            )
        self._refuse_ragged()
        along = next(iter(wide or others), None)
        ids = self._id_variables(along, gauge)
        stations = self._texts(ids[0]) if ids else []
        places = list(range(flow.sizes[along] if along else 1))
        if gauge.station is not None and not by_name:
            places = [self._place(gauge.station, ids, len(places))]
        elif len(places) > 1 and (
            self._figure("lon", along, 0) is None or gauge.area_km2 or gauge.lon is not None
        ):
            if not stations:
                remedy = "Name the variable of their ids in the study: station_column, and station."
                raise InputError(
                    self.path, f"it has {len(places):,} stations along '{along}'", remedy
                )
            raise several_stations(self.path, stations)
        units = self._units(flow, gauge)
        times = self._dated(time)
        found = []
        doubt = is_extreme(name) and not gauge.variable
        for place in places:
            values = self._series(flow, time, along, place)
            marks = [float(m) for m in gauge.gap_marks or () if re.fullmatch(r"-?\d+\.?\d*", m)]
            values[np.isclose(values[:, None], marks, rtol=1e-7, atol=0).any(axis=1)] = np.nan
            lon, lat = (self._figure(key, along, place) for key in ("lon", "lat"))
            found.append(
                Readings(
                    self.path,
                    self.agency.name or f"variable '{name}'",
                    times,
                    values,
                    np.arange(1, len(times) + 1),
                    units,
                    str(gauge.station or "") or (stations[place] if stations else None),
                    area_km2=self._figure("area_km2", along, place),
                    position=None if lon is None or lat is None else (lon, lat),
                    warnings=(only_extremes(self.path, name),) * doubt,
                )
            )
        return found

    def _refuse_ragged(self) -> None:
        """Refuse what CF calls a ragged array: the records of several stations in one series."""
        for variable in self.dataset.variables.values():
            stations = variable.size * ("sample_dimension" in variable.attrs)
            if (
                max(stations, self.dataset.sizes.get(variable.attrs.get("instance_dimension"), 0))
                > 1
            ):
                cause = "it holds several stations in one series (a ragged array)"
                remedy = "Save it with a dimension of stations, or as a file for each."
                raise InputError(self.path, cause, remedy)

    def _variable(self, gauge: Gauge) -> tuple[str, bool]:
        """Return the variable of flow, and whether it is named after the gauge's station."""
        held = self.dataset.data_vars
        usual = filter(None, [self.agency.variable])
        if name := choose_name(self.path, "variable", held, gauge.variable, *usual):
            return name, gauge.station is not None and names_station(name, gauge.station)
        series = [str(n) for n, v in held.items() if time_dimension(v) and v.dtype.kind in "iuf"]
        series = [n for n in series if not (is_flag(n) or re.search("bnds|bounds", n))]
        own = [n for n in series if gauge.station is not None and names_station(n, gauge.station)]
        likely = own or series
        for fitting in (
            lambda n: (
                FLOW_NAME.search(fold(n))
                or FLOW_NAME.search(str(held[n].attrs.get("standard_name")))
            ),
            lambda n: volume_rate(str(held[n].attrs.get("units"))),
            lambda n: not is_extreme(n),
        ):
            likely = list(filter(fitting, likely)) or likely
        if len(likely) != 1 or _is_other_quantity(held[likely[0]]):
            names = some(series or held, 12)
            cause = f"it is not clear which of its variables ({names}) holds the flow"
            raise InputError(self.path, cause, 'Name it in the study: variable = "…".')
        return likely[0], bool(own)

    def _id_variables(self, along: str | None, gauge: Gauge) -> list[str]:
        """Return the variables that name the stations, the likeliest first."""
        beside = {str(n): v for n, v in self.dataset.variables.items() if v.dims in ((along,), ())}
        if named := choose_name(self.path, "variable", beside, gauge.station_column):
            return [named]
        roles = [n for n, v in beside.items() if v.attrs.get("cf_role") == "timeseries_id"]
        headed = sorted(filter(is_station_heading, beside), key=lambda name: "name" in name)
        own = [
            name
            for name in beside
            if name == along and name not in (*_USUAL["lon"], *_USUAL["lat"])
        ]
        return list(
            dict.fromkeys(
                [*roles, *(n for n in headed if n != along and "name" not in n), *own, *headed]
            )
        )

    def _texts(self, name: str) -> list[str]:
        if name not in self._labels:
            values = np.atleast_1d(self.dataset[name].to_numpy()).tolist()
            texts = (v.decode(errors="replace") if isinstance(v, bytes) else str(v) for v in values)
            self._labels[name] = [text.strip() for text in texts]
            self._places[name] = {station_key(t): n for n, t in enumerate(self._labels[name])}
        return self._labels[name]

    def _place(self, station: object, ids: list[str], count: int) -> int:
        for name in ids:
            if self._texts(name) and station_key(station) in self._places[name]:
                return self._places[name][station_key(station)]
        for name in ids:  # 01013500 for camels_01013500
            near = [n for n, text in enumerate(self._texts(name)) if names_station(text, station)]
            if len(near) == 1:
                return near[0]
        if count == 1 and not ids and names_station(name_of(self.path), station):
            return 0
        raise other_station(self.path, station, self._texts(ids[0]) if ids else [])

    def _dated(self, time: str) -> np.ndarray:
        if time not in self._times:
            if (times := read_times(self.dataset, time, self.path)[0]) is None:
                raise InputError(self.path, f"its dimension '{time}' holds no dates", CF_DATES)
            self._times[time] = times
        return self._times[time]

    def _series(self, flow: "xr.DataArray", time: str, along: str | None, place: int) -> np.ndarray:
        if flow.size > VALUES_HELD and along:
            return flow.isel({along: place}).to_numpy().astype(float).ravel()
        if (name := str(flow.name)) not in self._values:
            self._values[name] = flow.transpose(..., time).to_numpy().reshape(-1, flow.sizes[time])
        return self._values[name][place].astype(float)

    def _units(self, flow: "xr.DataArray", gauge: Gauge) -> str | None:
        name = str(flow.name)
        stated = _units_attribute(flow.attrs)
        try:
            if stated:
                return cell_units(stated, self.path)
            if is_level(f"{name} {flow.attrs.get('long_name', '')}".strip()):
                raise only_levels(self.path, f"'{name}'")
            notes = "\n".join(map(str, self.dataset.attrs.values()))
            own = re.findall(rf"(?m)^\W*{re.escape(name)}\s*:(.*)", notes)
            whole = _units_attribute(self.dataset.attrs)
            said = units_in(own[0]) if own else whole if is_units(whole) else None
            usual = self.agency.units if name == self.agency.variable else None
            return (
                heading_units(f"{name} {flow.attrs.get('long_name', '')}", self.path)
                or said
                or usual
            )
        except InputError:
            if gauge.units:
                return None
            raise

    def _figure(self, key: str, along: str | None, place: int) -> float | None:
        """Return a station's longitude, latitude or area, if the file gives it."""
        beside = [n for n, v in self.dataset.variables.items() if v.dims == (along,) or v.size == 1]
        label = self.agency.labels.get(key)
        name = find_name(beside, *[label] if label else _USUAL.get(key, _USUAL_AREAS))
        if name is None or self.dataset[name].dtype.kind not in "iuf":
            return None
        value = float(self._texts(name)[place if self.dataset[name].size > 1 else 0])
        if key != "area_km2":
            return value if abs(value) <= 360 else None
        in_km2 = "km2" if label or name.endswith("km2") else ""
        factor = UNITS["km2"].get(plain(str(self.dataset[name].attrs.get("units", in_km2))))
        return value * factor if factor and value > 0 else None


def _units_attribute(attributes: dict[Any, Any]) -> str:
    return str(attributes.get(find_name(attributes, "units", "unit") or "", "")).strip()


def _is_other_quantity(variable: "xr.DataArray") -> bool:
    """Return whether a variable's names are those of rain, a stored volume or the like."""
    name = fold(f"{variable.name} {variable.attrs.get('long_name', '')}")
    if FLOW_NAME.search(name):
        return False
    is_rate = (volume_rate(units := _units_attribute(variable.attrs)) or (0, None))[1]
    return not is_rate and bool(
        WEATHER_NAME.search(name) or (volume_rate(units) and is_level(name))
    )
