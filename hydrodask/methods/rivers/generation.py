"""Each plant's generation over time, in the shape that an energy-system model loads."""

import tempfile
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import xarray as xr
from distributed import Client

from hydrodask.config.loading import PathLike, Settings, StudyLike
from hydrodask.config.study import Study
from hydrodask.core.constants import DAY_S
from hydrodask.core.errors import InputError, some, suggestion
from hydrodask.core.version import FORMAT_VERSION
from hydrodask.engine.cluster.connect import ClusterOptions
from hydrodask.engine.columns.declared import cf_attributes
from hydrodask.engine.objects.study import open_study
from hydrodask.engine.output.finished import differences, stored_summary
from hydrodask.engine.output.manifest import OutputTransaction
from hydrodask.engine.output.tables import csv_bytes, read_geoparquet
from hydrodask.engine.workspace import Workspace, open_workspace
from hydrodask.hydro.power import firm_mw
from hydrodask.methods.rivers.design.base import DesignModel
from hydrodask.methods.rivers.design.engineered import EngineeredModel
from hydrodask.methods.rivers.design.models import design_model
from hydrodask.methods.rivers.inputs.load_inputs import open_inputs
from hydrodask.methods.rivers.method import AskedRun
from hydrodask.methods.rivers.stages.intakes import intake_reaches
from hydrodask.methods.rivers.stages.prepare import Prepared
from hydrodask.methods.rivers.stages.series import StoredSeries
from hydrodask.methods.rivers.stages.tables import tabulate
from hydrodask.methods.rivers.summary import gather

STEPS = {"day": "datetime64[D]", "month": "datetime64[M]"}
PLANTS_PER_TASK = 256
MAX_VALUES = 10**8
FILES = ("generation.nc", "generation.csv", "generation-plants.csv")

_KEPT = ["site_id", "kind", "lon", "lat", "capacity_mw", "lcoe_usd_kwh", "capital_usd"]


def generation(
    study: StudyLike,
    *,
    step: str = "month",
    profitable_only: bool = False,
    portfolio: bool = False,
    output: PathLike | None = None,
    settings: Settings | None = None,
    workers: int | None = None,
    scheduler: str | Client | None = None,
    cluster: PathLike | None = None,
) -> xr.Dataset:
    """Compute each plant's generation over time, with its firm output and capacity factor.

    It writes `generation.nc`, `generation.csv` and `generation-plants.csv`.

    Args:
        study: The study: its file, a dict or a `Study`.
        step: The time step: "day" or "month".
        profitable_only: Leave out the plants that are feasible but not profitable.
        portfolio: Take the plants of the portfolio in `output`, and not those of the run.
        output, settings, workers, scheduler, cluster: As for `run`.

    Returns:
        `energy_gwh` and `p_max_pu` by time and plant, and each plant's attributes. Under the
        preset `engineered` also its inflow and storage, as a PyPSA `StorageUnit` takes them.

    Raises:
        InputError: A file or setting is wrong, a result would replace a file of yours, or the
            finished run in `output` has other settings or inputs.
        HydrodaskError: The folder is in use, the disk is full, or the workers failed.
    """
    if step not in STEPS:
        raise InputError("--step", f"'{step}' is not a step", suggestion(step, STEPS))
    cluster_options = ClusterOptions(workers, scheduler, cluster)
    loaded = open_study(study, settings, output, cluster_options)
    inputs = open_inputs(loaded)
    with open_workspace(loaded, output, cluster_options, FILES) as work:
        run = AskedRun.open(work, loaded, inputs, report=False)
        done = run.assessment
        if portfolio:
            plants = _portfolio_plants(work, loaded, inputs.identities)
        else:
            plants = gather(tabulate(work, loaded, done.prepared.flow, done.selection), "plants")
        plants = plants.loc[plants["profitable"] | (not profitable_only)]
        dataset = _dataset(work, loaded, done.prepared, pd.DataFrame(plants), step)
        run.publish()
        _write(work, dataset)
    return dataset


def _portfolio_plants(work: Workspace, study: Study, identities: dict[str, Any]) -> pd.DataFrame:
    remedy = "Run `hydrodask portfolio` with this study and --output first."
    if not (summary := stored_summary(work.output, "portfolio.json")):
        raise InputError(work.output, "it holds no portfolio", remedy)
    if changes := differences(summary | {"method": "rivers"}, study, identities):
        raise InputError(work.output, f"its portfolio is of another run: {some(changes)}", remedy)
    return read_geoparquet(work.output, "portfolio.parquet")


def _dataset(
    work: Workspace, study: Study, prepared: Prepared, plants: pd.DataFrame, step: str
) -> xr.Dataset:
    series = prepared.flow.series
    times, firsts, days = np.unique(
        series.days.astype(STEPS[step]), return_index=True, return_counts=True
    )
    if len(times) * len(plants) > MAX_VALUES:
        cause = f"{len(plants):,} plants by {len(times):,} steps is more than {MAX_VALUES:,} values"
        remedy = "Use --step month or --profitable-only, or set a bbox or a shorter period."
        raise InputError(study.file, cause, remedy)
    reaches = intake_reaches(prepared.reaches, plants)
    order = np.argsort(reaches, kind="stable")  # neighbours' series lie together in the store
    model = design_model(study)
    designs = plants[list(model.power_columns)]
    tasks = {
        str(first): partial(_generate, model, series, reaches[rows], designs.iloc[rows], firsts)
        for first in range(0, max(len(order), 1), PLANTS_PER_TASK)
        for rows in [order[first : first + PLANTS_PER_TASK]]
    }
    parts, back = list(work.runner.map("generate series", tasks).values()), np.argsort(order)
    found = {name: np.concatenate([part[name] for part in parts])[back].T for name in parts[0]}

    capacity_mw, hours = plants["capacity_mw"].to_numpy(), 24.0 * days
    step_mw, mean_mw = found.pop("power_mw"), found.pop("mean_mw")
    variables = {
        "energy_gwh": step_mw * (hours[:, None] / 1e3).astype("f4"),
        "p_max_pu": step_mw / capacity_mw.astype("f4"),
        **{name: np.array(plants[name].tolist()) for name in _KEPT},
        **found,
        "capacity_factor": mean_mw / capacity_mw,
    }
    if "storage_mwh" in found:
        variables["max_hours"] = found["storage_mwh"] / capacity_mw
    names = (plants["site_id"].astype(str) + "-" + plants["kind"]).to_numpy(str)
    dataset = xr.Dataset(
        {name: (("time", "plant")[-values.ndim :], values) for name, values in variables.items()}
        | {"hours": ("time", hours)},
        {"time": times.astype("datetime64[s]"), "plant": names},
        {"title": study.name, "flow_source": series.description, "format_version": FORMAT_VERSION},
    )
    attributes = cf_attributes("generation")
    for name, variable in dataset.variables.items():
        variable.attrs |= attributes[str(name)]
    return dataset


def _generate(
    model: DesignModel,
    series: StoredSeries,
    reaches: np.ndarray,
    plants: pd.DataFrame,
    firsts: np.ndarray,
) -> dict[str, np.ndarray]:
    """Return plants' series by step, and their figures, all over the days on record."""
    flow_m3s, figures = series.daily(reaches), {}
    if isinstance(model, EngineeredModel):
        daily, figures["storage_mwh"] = _storage_units(model, flow_m3s, series.days, plants)
    else:
        daily = {"power_mw": model.power_mw(flow_m3s, series.days, plants)}
    known = np.add.reduceat(~np.isnan(daily["power_mw"]), firsts, axis=1, dtype=int)
    sums = {name: np.add.reduceat(np.nan_to_num(v), firsts, axis=1) for name, v in daily.items()}
    # A step with no record is NaN.
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        steps = {name: (total / known).astype("f4") for name, total in sums.items()}
    figures["firm_mw"] = np.array([firm_mw(daily_mw) for daily_mw in daily["power_mw"]])
    return steps | figures | {"mean_mw": sums["power_mw"].sum(1) / known.sum(1)}


def _storage_units(
    model: EngineeredModel, flow_m3s: np.ndarray, days: np.ndarray, plants: pd.DataFrame
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """Return daily power, inflow, spill and charge, and each reservoir's size in MWh.

    Water counts as the energy that the plant gets from it on average, so that inflow less spill
    is what it generates.
    """
    names = ("power_mw", "inflow_mw", "spill_mw", "state_of_charge_mwh")
    daily, storage_mwh = np.empty((len(names), *flow_m3s.shape)), np.empty(len(plants))
    for row, plant in enumerate(model.as_designs(plants)):
        run = model.operate(plant, flow_m3s[row], days)
        mw_per_m3s = np.nansum(run.power_mw) / np.nansum(run.turbined_m3s)
        mwh_per_m3 = mw_per_m3s * 24 / DAY_S
        spill_mw = mw_per_m3s * (run.release_m3s - run.turbined_m3s)
        daily[:, row] = (
            run.power_mw,
            mw_per_m3s * run.usable_m3s,
            spill_mw,
            mwh_per_m3 * run.stored_m3,
        )
        storage_mwh[row] = mwh_per_m3 * plant["active_storage_m3"]
    return dict(zip(names, daily, strict=True)), storage_mwh


def _write(work: Workspace, dataset: xr.Dataset) -> None:
    transaction = OutputTransaction(work.manifest)
    per_plant = dataset.drop_dims("time").to_dataframe().reset_index()
    transaction.file("generation-plants.csv", csv_bytes(per_plant))
    # Arrow, since pandas takes a minute over some years of days.
    columns = dict(
        zip(dataset["plant"].to_numpy(), dataset["energy_gwh"].to_numpy().T, strict=True)
    )
    arrays = {name: pa.array(values, from_pandas=True) for name, values in columns.items()}
    stream = pa.BufferOutputStream()
    dates = dataset["time"].to_numpy().astype("datetime64[D]")
    pyarrow.csv.write_csv(pa.table({"time": dates} | arrays), stream)
    transaction.file("generation.csv", stream.getvalue().to_pybytes())
    with tempfile.TemporaryDirectory() as folder:
        dataset.to_netcdf(path := Path(folder, "generation.nc"))
        transaction.copy(path)
    transaction.commit()
