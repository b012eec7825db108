"""Each plant's generation over time, in the shape that an energy-system model loads."""

import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import xarray as xr
from distributed import Client

from hydrodask.config.loading import PathLike, Settings, load_study
from hydrodask.config.study import Study
from hydrodask.core.errors import InputError, suggestion
from hydrodask.core.version import FORMAT_VERSION
from hydrodask.engine.cluster.connect import ClusterOptions
from hydrodask.engine.output.manifest import OutputTransaction
from hydrodask.engine.output.tables import csv_bytes
from hydrodask.engine.workspace import Workspace, open_workspace
from hydrodask.methods.rivers.design.base import DesignModel
from hydrodask.methods.rivers.design.models import design_model
from hydrodask.methods.rivers.inputs.load_inputs import open_inputs
from hydrodask.methods.rivers.method import AskedRun
from hydrodask.methods.rivers.stages.intakes import intake_reaches
from hydrodask.methods.rivers.stages.prepare import Prepared
from hydrodask.methods.rivers.stages.series import StoredSeries
from hydrodask.methods.rivers.stages.tables import tabulate
from hydrodask.methods.rivers.summary import gather

STEPS = {"day": "datetime64[D]", "month": "datetime64[M]"}
FIRM_SHARE_OF_DAYS = 0.9
PLANTS_PER_TASK = 256
MAX_VALUES = 10**8
FILES = ("generation.nc", "generation.csv", "generation-plants.csv")

_KEPT = ["site_id", "kind", "lon", "lat", "capacity_mw", "lcoe_usd_kwh", "capital_usd"]
_ABOUT = {
    "energy_gwh": {"units": "GW h", "long_name": "energy generated in the step"},
    "p_max_pu": {"units": "1", "long_name": "mean power in the step, as a share of capacity"},
    "hours": {"long_name": "hours of the step that the flow record covers"},
    "capacity_mw": {"units": "MW"},
    "firm_mw": {"units": "MW", "long_name": "daily mean power that is reached on 90 % of days"},
    "capacity_factor": {"units": "1"},
}


def generation(
    study: PathLike,
    *,
    step: str = "month",
    profitable_only: bool = False,
    output: PathLike | None = None,
    settings: Settings | None = None,
    workers: int | None = None,
    scheduler: str | Client | None = None,
    cluster: PathLike | None = None,
) -> xr.Dataset:
    """Compute each plant's generation over time, with its firm output and capacity factor.

    It writes `generation.nc`, `generation.csv` and `generation-plants.csv`.

    Args:
        study: The study file.
        step: The time step: "day" or "month".
        profitable_only: Leave out the plants that are feasible but not profitable.
        output, settings, workers, scheduler, cluster: As for `run`.

    Returns:
        `energy_gwh` and `p_max_pu` by time and plant, and each plant's attributes.

    Raises:
        InputError: A file or setting is wrong, a result would replace a file of yours, or the
            finished run in `output` has other settings or inputs.
        HydrodaskError: The folder is in use, the disk is full, or the workers failed.
    """
    if step not in STEPS:
        raise InputError("--step", f"'{step}' is not a step", suggestion(step, STEPS))
    loaded, cluster_options = (
        load_study(study, settings),
        ClusterOptions(workers, scheduler, cluster),
    )
    inputs = open_inputs(loaded)
    with open_workspace(loaded, output, cluster_options, FILES) as work:
        run = AskedRun.open(work, loaded, inputs, report=False)
        done = run.assessment
        plants = gather(tabulate(work, loaded, done.prepared.flow, done.selection), "plants")
        plants = plants.loc[plants["profitable"] | (not profitable_only)]
        dataset = _dataset(work, loaded, done.prepared, pd.DataFrame(plants), step)
        run.publish()
        _write(work, dataset)
    return dataset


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
    chunks = {str(i): order[i : i + PLANTS_PER_TASK] for i in range(0, len(order), PLANTS_PER_TASK)}
    model = design_model(study)
    designs = plants[list(model.power_columns)]
    tasks = {
        name: partial(_generate, model, series, reaches[rows], designs.iloc[rows], firsts)
        for name, rows in chunks.items()
    }
    step_mw, firm_mw, mean_mw = (
        np.empty((len(plants), len(times)), "f4"),
        *np.empty((2, len(plants))),
    )
    for name, parts in work.runner.map("generate series", tasks).items():
        step_mw[chunks[name]], firm_mw[chunks[name]], mean_mw[chunks[name]] = parts

    capacity_mw, hours = plants["capacity_mw"].to_numpy(), 24.0 * days
    names = (plants["site_id"].astype(str) + "-" + plants["kind"]).to_numpy(str)
    dataset = xr.Dataset(
        {
            "energy_gwh": (("time", "plant"), (step_mw * (hours / 1e3).astype("f4")).T),
            "p_max_pu": (("time", "plant"), step_mw.T / capacity_mw.astype("f4")),
            "hours": ("time", hours),
            **{name: ("plant", np.array(plants[name].tolist())) for name in _KEPT},
            "firm_mw": ("plant", firm_mw),
            "capacity_factor": ("plant", mean_mw / capacity_mw),
        },
        {"time": times.astype("datetime64[s]"), "plant": names},
        {"title": study.name, "flow_source": series.description, "format_version": FORMAT_VERSION},
    )
    for name, attributes in _ABOUT.items():
        dataset[name].attrs |= attributes
    return dataset


def _generate(
    model: DesignModel,
    series: StoredSeries,
    reaches: np.ndarray,
    plants: pd.DataFrame,
    firsts: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return mean power by step, firm power and mean power, all over the days on record."""
    daily_mw = model.power_mw(series.daily(reaches), series.days, plants)
    known = np.add.reduceat(~np.isnan(daily_mw), firsts, axis=1, dtype=int)
    sums = np.add.reduceat(np.nan_to_num(daily_mw), firsts, axis=1)
    with warnings.catch_warnings(action="ignore"):  # a step with no record is NaN
        step_mw = (sums / known).astype("f4")
    firm_mw = np.nanquantile(daily_mw, 1 - FIRM_SHARE_OF_DAYS, axis=1, method="hazen")
    return step_mw, firm_mw, sums.sum(1) / known.sum(1)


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
