"""Write the gridded results by the CF conventions: each cell's potential and modelled runoff."""

import netCDF4
import numpy as np
import xarray as xr

from hydrodask.core.version import __version__
from hydrodask.engine.columns.declared import cf_attributes
from hydrodask.hydro.costs.hall import TURBINES
from hydrodask.hydro.topology import accumulate
from hydrodask.io.cf.axes import first_days
from hydrodask.methods.grid.inputs.network import CellNetwork
from hydrodask.methods.grid.stages.assessment import GridAssessment
from hydrodask.methods.grid.stages.water import MonthlySeries

SOURCE = "hydrodask grid"  # begins the attribute `source`, by which others know a modelled flow
CHUNK_CELLS = 90  # along a side: a river study reads a small region's every month

_AXES = {
    "lat": {"standard_name": "latitude", "units": "degrees_north", "axis": "Y"},
    "lon": {"standard_name": "longitude", "units": "degrees_east", "axis": "X"},
}
_FLAGS = {
    "outlet": ("no", "yes"),
    "turbine": TURBINES,
    "excluded": ("no", "protected", "urban", "protected_and_urban"),
}


def _attributes(title: str, how: str) -> dict[str, str]:
    return {"Conventions": "CF-1.8", "title": title, "source": f"{SOURCE} {__version__}: {how}"}


def potential_dataset(name: str, run: GridAssessment) -> xr.Dataset:
    inputs, water, plants, network = run.inputs, run.water, run.plants, run.inputs.network
    cells = {f"{kind}_gwh": gwh for kind, gwh in run.potentials_gwh.items()}
    cells |= {f"{depth}_mm": mm for depth, mm in water.yearly_mm.items()}
    cells |= vars(plants) | {
        "head_m": inputs.head_m,
        "mean_flow_m3s": run.method.flow_factor * water.flow_m3 / water.year_seconds,
        "monthly_flow_m3s": run.method.flow_factor * water.monthly_flow_m3s,
        "drainage_area_km2": accumulate(network.down, inputs.area_km2, np.arange(len(network))),
        "outlet": network.down < 0,
        "country_id": inputs.country_id,
        "excluded": plants.protected + 2 * plants.urban,
    }
    dataset = xr.Dataset(
        coords={axis: (axis, getattr(network.grid, axis), cf) for axis, cf in _AXES.items()},
        attrs=_attributes(name, "hydropower potential by the method of Zhou et al. (2015)")
        | {"cutoff_usd_kwh": run.method.cutoff_usd_kwh},
    )
    declared = cf_attributes("potential")
    dataset.coords["month"] = "month", np.arange(1, 13, dtype="i4"), declared["month"]
    for variable, attributes in declared.items():
        if variable in cells:
            values = network.on_grid(np.where(inputs.in_bbox, cells[variable], np.nan))
            dimensions = ("month", "lat", "lon")[-values.ndim :]
            dataset[variable] = dimensions, values, attributes
    for variable, flags in _FLAGS.items():
        codes = np.arange(len(flags), dtype="i1")
        dataset[variable].attrs |= {"flag_values": codes, "flag_meanings": " ".join(flags)}
        dataset[variable].encoding = {"dtype": "i1", "_FillValue": -1}
    dataset["country_id"].encoding = {"dtype": "i4", "_FillValue": -1}
    for axis in _AXES:
        dataset[axis].encoding = {"_FillValue": None}
    return dataset


def write_potential(dataset: xr.Dataset, path: str) -> None:
    if path.endswith(".zarr"):
        dataset.to_zarr(path, consolidated=False)
    else:
        packed = {
            name: each.encoding | {"zlib": True, "complevel": 1} for name, each in dataset.items()
        }
        dataset.to_netcdf(path, engine="netcdf4", encoding=packed)


def write_runoff(runoff: MonthlySeries, network: CellNetwork, snow: bool, path: str) -> None:
    """Write the modelled runoff a year at a time, so that a long series is never in memory."""
    months, (height, width) = runoff.months, network.grid.shape
    with netCDF4.Dataset(path, "w") as file:
        stores = f"a soil bucket with {'degree-day' if snow else 'no'} snow"
        how = f"monthly runoff modelled from climate by {stores}, not calibrated"
        file.setncatts(_attributes("Modelled monthly runoff", how))
        file.product = runoff.entry.name
        if not months.dated:
            file.comment = "A climatology: its one year stands for any."
        for name, size in {"time": len(months), "lat": height, "lon": width, "bounds": 2}.items():
            file.createDimension(name, size)
        for axis, cf in _AXES.items():
            file.createVariable(axis, "f8", (axis,)).setncatts(cf)
            file[axis][:] = getattr(network.grid, axis)
        dates = {"units": "days since 1970-01-01", "calendar": "proleptic_gregorian"}
        time = file.createVariable("time", "i4", ("time",))
        time.setncatts(dates | {"standard_name": "time", "axis": "T", "bounds": "time_bounds"})
        bounds = first_days(months.numbers[:, None] + np.arange(2)).astype(np.int32)
        time[:] = bounds[:, 0]
        file.createVariable("time_bounds", "i4", ("time", "bounds"))[:] = bounds
        depth = file.createVariable(
            "runoff",
            "f4",
            ("time", "lat", "lon"),
            compression="zlib",
            complevel=1,
            chunksizes=(12, min(height, CHUNK_CELLS), min(width, CHUNK_CELLS)),
            fill_value=np.nan,
        )
        depth.setncatts(cf_attributes("modelled_runoff")["runoff"] | {"cell_methods": "time: mean"})
        for slab in runoff.slabs:
            values = runoff.read(slab, network.blocks)
            for first in range(0, len(values), 12):
                year = slice(slab.start + first, slab.start + first + 12)
                depth[year] = network.on_grid(values[first : first + 12], np.float32)
