"""Small random worlds, and the grid method written plainly: one cell and one day at a time."""

import calendar
import math

import numpy as np
import pandas as pd
import xarray as xr

MOVES = {1: (0, 1), 2: (-1, 1), 4: (-1, 0), 8: (-1, -1), 16: (0, -1), 32: (1, -1), 64: (1, 0)}
MOVES[128] = 1, 1
DAYS = [calendar.monthrange(2001, month)[1] for month in range(1, 13)]
UNITS = {
    "network": {"flow_direction": "1", "cell_area": "km2", "flow_distance": "m", "velocity": "m/s"},
    "elevation": {"elevation_mean": "m", "elevation_min": "m"},
    "land": {
        "max_soil_moisture": "mm",
        "water_body": "1",
        "builtup_fraction": "1",
        "country_id": "1",
        "land_area": "km2",
    },
    "climate": {"precipitation": "mm day-1", "temperature": "degC", "temperature_range": "K"},
    "protected": {"share": "1"},
}


def world(seed=0, years=None):
    """Cells of 30° right round the globe. `years` from 1999 on, or else a climatology."""
    random = np.random.default_rng(seed)
    lat, lon = np.arange(-45.0, 76, 30), np.arange(-165.0, 180, 30)
    shape = len(lat), len(lon)
    order = random.random(shape)  # water runs to a lower value, so in no loop
    direction = np.zeros(shape)
    for row, col in np.ndindex(shape):
        lower = [
            code
            for code, (north, east) in MOVES.items()
            if not 0 <= row + north < shape[0]
            or order[row + north, (col + east) % shape[1]] < order[row, col]
        ]
        direction[row, col] = random.choice(lower or [0])
    bed_m = 600 * order**3 + random.uniform(0, 30, shape)
    steps = 12 * (years or 1), *shape
    values = {
        "flow_direction": direction,
        "cell_area": random.uniform(3e5, 5e5, shape),
        "land_area": random.uniform(1e5, 3e5, shape),
        "flow_distance": random.uniform(0, 9e5, shape) * (random.random(shape) > 0.1),
        "velocity": np.where(random.random(shape) < 0.1, np.nan, random.uniform(0, 2, shape)),
        "elevation_min": bed_m,
        "elevation_mean": bed_m + random.uniform(0, 300, shape),
        "max_soil_moisture": random.uniform(15, 350, shape),
        "water_body": random.random(shape) < 0.1,
        "builtup_fraction": random.uniform(0, 0.12, shape),
        "country_id": random.integers(0, 4, shape),
        "share": random.uniform(0, 0.3, shape),
        "precipitation": random.gamma(1.5, 2, steps),
        "temperature": random.uniform(-25, 30, steps),
        "temperature_range": random.uniform(-1, 18, steps),
    }
    time = {"month": np.arange(1, 13)}
    if years:
        time = {"time": pd.date_range("1999-01-01", periods=12 * years, freq="MS")}
    sea, dimensions = random.random(shape) < 0.15, (*time, "lat", "lon")
    dataset = xr.Dataset(coords={"lat": lat, "lon": lon} | time)
    for variables in UNITS.values():
        for name, units in variables.items():
            on_land = np.where(sea, np.nan, values[name])
            dataset[name] = dimensions[-on_land.ndim :], on_land, {"units": units}
    return dataset


def write(dataset, folder, **changes):
    """The study of a world. `changes` are functions that alter one file's dataset each."""
    folder.mkdir(exist_ok=True)
    for file, variables in UNITS.items():
        part = dataset[[name for name in variables if name in dataset]].copy(deep=True)
        changes.get(file, lambda same: same)(part).to_netcdf(folder / f"{file}.nc")
    names = "country_id,name,continent\n1,=One,West\n2,<b>Two</b>,West\n3,NA,East\n"
    (folder / "countries.csv").write_text(names)
    keys = [f'{file} = "{file}.nc"' for file in UNITS]
    (folder / "study.toml").write_text("\n".join(["[grid]", "leave_out = []", *keys]))
    return folder / "study.toml"


def instead_of_climate(study, key, dataset):
    dataset.to_netcdf(study.with_name("own.nc"))
    other = study.with_name("other.toml")
    other.write_text(study.read_text().replace('climate = "climate.nc"', f'{key} = "own.nc"'))
    return other


def pet_mm_day(lat, month, temperature, daily_range):
    angles = [2 * math.pi * (sum(DAYS[:month]) + day + 1) / 365 for day in range(DAYS[month])]
    delta = np.mean([0.409 * math.sin(angle - 1.39) for angle in angles])
    dr = np.mean([1 + 0.033 * math.cos(angle) for angle in angles])
    phi = math.radians(lat)
    omega = math.acos(max(-1, min(1, -math.tan(phi) * math.tan(delta))))
    ra = omega * math.sin(phi) * math.sin(delta) + math.cos(phi) * math.cos(delta) * math.sin(omega)
    return max(0, 0.0023 * 15.392 * dr * ra * (temperature + 17.8) * math.sqrt(max(0, daily_range)))


def bucket(stored, most, rain, pet, open_water):
    """Storage and runoff."""
    if open_water:
        return 0, max(0, rain - pet)
    if stored + rain - pet >= most:
        return most, stored + rain - pet - most
    x = stored / most
    evaporation = min(stored + rain, pet * min(1, max(0.1, (5 * x - 2 * x * x) / 3)))
    after = min(most, stored * (1 - math.exp(-x)) / (1 - math.exp(-1)) + rain - evaporation)
    if after <= 0:
        after, evaporation = 0, stored + rain
    return after, max(0, stored + rain - evaporation - after)


def lcoe_usd_kwh(mw, head_m, gwh):
    if not gwh:
        return math.inf
    items = [(6.1e5, 0.7), (3.3e6, 0.9), (3.1e5, 0.96), (2.4e5, 0.97), (1e5, 0.72), (4e5, 0.44)]
    items += [(1.3e6, 0.56), (3e6 * 300**-0.38, 0.65)]
    turbines = [(10, 6e6, 0.86, -0.63), (40, 4e6, 0.72, -0.38), (300, 3e6, 0.71, -0.42)]
    _, a, b, c = next((t for t in turbines if head_m < t[0]), (0, 2.4e6, 0.71, -0.42))
    capital = sum(a * mw**b for a, b in items) + a * mw**b * (head_m / 0.3048) ** c
    return (0.13 * capital + 2.4e4 * (mw**0.75 + mw**0.8)) / (gwh * 1e6)


def plain(dataset, cutoff, skip=0):
    """Each land cell's figures, by (row, column). The first `skip` months do not count."""
    v = {name: variable.to_numpy() for name, variable in dataset.variables.items()}
    days = np.array(dataset["time"].dt.days_in_month if "time" in v else DAYS)
    cells = [cell for cell in np.ndindex(v["velocity"].shape) if v["flow_direction"][cell] >= 0]
    down, inflow, rate = {}, {}, {}
    for cell in cells:
        north, east = MOVES.get(v["flow_direction"][cell], (99, 0))
        below = cell[0] + north, (cell[1] + east) % len(v["lon"])
        down[cell] = below if below in cells else None
        rate[cell] = np.fmax(v["velocity"][cell], 0.1) / max(v["flow_distance"][cell], 1000)
        most, inflow[cell] = v["max_soil_moisture"][cell], np.zeros(len(days))
        weather = [v[name][:, *cell] for name in UNITS["climate"]]
        pet = [
            pet_mm_day(v["lat"][cell[0]], m % 12, weather[1][m], weather[2][m]) * days[m]
            for m in range(len(days))
        ]
        stored = most / 2
        for m in [*range(12)] * 19 + [*range(len(days))]:
            stored, mm = bucket(
                stored, most, weather[0][m] * days[m], pet[m], v["water_body"][cell]
            )
            inflow[cell][m] = mm * v["cell_area"][cell] * 1000 / (86400 * days[m])

    def course(cell):
        return [cell, *course(down[cell])] if cell else []

    store = dict.fromkeys(cells, 0.0)
    for cell in cells:
        for below in course(cell):
            store[below] += np.average(inflow[cell][:12], weights=days[:12]) / rate[below]
    flow = {cell: np.zeros(len(days)) for cell in cells}
    upstream_first = sorted(cells, key=lambda cell: -len(course(cell)))
    for m in [*range(12)] * 4 + [*range(len(days))]:
        total = dict.fromkeys(cells, 0.0)
        for _ in range(days[m]):
            arriving = dict.fromkeys([*cells, None], 0.0)
            for cell in upstream_first:
                gain = 86400 * (arriving[cell] + inflow[cell][m])
                store[cell] = (store[cell] + gain) / (1 + rate[cell] * 86400)
                arriving[down[cell]] += rate[cell] * store[cell]
                total[cell] += rate[cell] * store[cell]
        for cell in cells:
            flow[cell][m] = total[cell] / days[m]

    figures, hours = {}, 24 * days[skip:] * 12 / len(days[skip:])
    for cell in cells:
        country, bed = v["country_id"][cell], v["elevation_min"]
        base = v["elevation_mean"][v["country_id"] == country].min() if country else 0
        head = max(bed[cell] - bed[down[cell]], 0) if down[cell] else 0
        design = np.percentile(flow[cell][skip:], 70)
        mw = 0.8 * 9800 * design * head / 1e6
        gwh = 0.8 * 9800 * head * (np.minimum(flow[cell][skip:], design) @ hours) / 1e9
        cost = lcoe_usd_kwh(mw, head, gwh)
        allowed = v["share"][cell] <= 0.2 and v["builtup_fraction"][cell] <= 0.1
        figures[cell] = {
            "gross_gwh": 9810
            * (v["elevation_mean"][cell] - base)
            * (inflow[cell][skip:] @ hours)
            / 1e9,
            "technical_gwh": gwh,
            "economic_gwh": gwh * (cost <= cutoff),
            "exploitable_gwh": gwh * (cost <= cutoff) * allowed,
            "capacity_mw": mw,
            "lcoe_usd_kwh": cost,
            "mean_flow_m3s": np.average(flow[cell][skip:], weights=hours),
        }
    return figures
