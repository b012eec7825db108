"""What existing dams without turbines could give."""

from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
from distributed import Client

from hydrodask.config.loading import PathLike, Settings, StudyLike
from hydrodask.config.retrofit import Retrofit
from hydrodask.config.study import Study
from hydrodask.core.bbox import in_bbox
from hydrodask.core.errors import InputError, without_secrets
from hydrodask.core.grid import LONLAT, Grid
from hydrodask.engine.cluster.connect import ClusterOptions
from hydrodask.engine.objects.study import open_study
from hydrodask.engine.output.manifest import OutputTransaction
from hydrodask.engine.output.tables import csv_bytes
from hydrodask.engine.publish import provenance
from hydrodask.engine.store.codec import parquet_bytes
from hydrodask.engine.workspace import Workspace, open_workspace
from hydrodask.io.files import identify
from hydrodask.methods.rivers.design.models import design_model
from hydrodask.methods.rivers.inputs.dams import Points, read_dams, read_power_plants
from hydrodask.methods.rivers.inputs.load_inputs import Inputs, open_inputs
from hydrodask.methods.rivers.kernels.records import Outcome
from hydrodask.methods.rivers.retrofit.matching import match_reaches
from hydrodask.methods.rivers.retrofit.merging import merge_dikes, merge_lists, with_plants
from hydrodask.methods.rivers.retrofit.pricing import price_dams
from hydrodask.methods.rivers.stages.nearest import sites_at
from hydrodask.methods.rivers.stages.prepare import Prepared, prepare_inputs
from hydrodask.methods.rivers.stages.reasons import code
from hydrodask.methods.rivers.stages.sites import as_points

SUMMARY = "retrofit.json"
FILES = ("retrofit.parquet", "retrofit.csv", SUMMARY)
_NOT_BUILT = ("dam_usd", "tunnel_usd", "penstock_usd", "resettlement_usd", "land_usd")
_LAYERS_USED = ("seismic_pga", "soft_rock", "power_lines", "countries")


@dataclass(frozen=True, repr=False)
class Retrofits:
    """Existing dams, and what turbines on them would give.

    Attributes:
        dams: Every dam in the study area, with its `outcome`.
        summary: The content of `retrofit.json`.
        path: The folder that the results are in.
    """

    dams: gpd.GeoDataFrame
    summary: dict[str, Any]
    path: str

    def __repr__(self) -> str:
        energy_gwh = self.summary["profitable_gwh"]
        return f"<Retrofits of {len(self.dams):,} dams: {energy_gwh:,.0f} GWh/yr profitable>"


@dataclass(frozen=True)
class _Lists:
    dams: pd.DataFrame  # merged, and in the study area
    known_m: np.ndarray  # the heights to draw from
    files: list[str]
    warnings: list[str]


def retrofit(
    study: StudyLike,
    *,
    output: PathLike | None = None,
    settings: Settings | None = None,
    workers: int | None = None,
    scheduler: str | Client | None = None,
    cluster: PathLike | None = None,
) -> Retrofits:
    """Price turbines for existing dams that have none.

    It writes `retrofit.csv`, `retrofit.parquet` and `retrofit.json`. A finished run in the same
    folder is left as it is.

    Args:
        study: A study file, dict or `Study` with a [retrofit] section.
        output, settings, workers, scheduler, cluster: As for `run`.

    Returns:
        The `dams`, each with its outcome and plant, and their `summary`.

    Raises:
        InputError: A file or setting is wrong, or a result would replace a file of yours.
        HydrodaskError: The folder is in use, the disk is full, or the workers failed.
    """
    cluster_options = ClusterOptions(workers, scheduler, cluster)
    loaded = open_study(study, settings, output, cluster_options)
    if (rules := loaded.retrofit) is None:
        raise loaded.lacks("retrofit.dams", '[retrofit] dams = "nid.csv"')
    inputs = open_inputs(loaded)
    lists = read_lists(loaded, rules, inputs.dem.grid)
    with open_workspace(loaded, output, cluster_options, FILES) as work:
        work.warn(*lists.warnings)
        with work.timed("prepare"):
            prepared = prepare_inputs(work, loaded, inputs)
        with work.timed("evaluate"):
            dams, figures = _assess(work, loaded, inputs, prepared, lists)
        figures["missing_layers"] = [n for n in inputs.layers.missing if n in _LAYERS_USED]
        identities = inputs.identities | {"retrofit": identify(lists.files)}
        summary = provenance(work, loaded, "retrofit", figures, identities)
        transaction = OutputTransaction(work.manifest)
        transaction.file("retrofit.parquet", parquet_bytes(dams))
        transaction.file("retrofit.csv", csv_bytes(dams.drop(columns="geometry")))
        transaction.json(SUMMARY, summary)
        transaction.commit(last=SUMMARY)
        return Retrofits(dams, summary, str(work.output))


def read_lists(study: Study, rules: Retrofit, grid: Grid) -> _Lists:
    """Read and merge the lists of dams, and keep those in the study area."""
    read: list[Points] = []

    def rows(points: Points) -> pd.DataFrame:
        read.append(points)
        return points.rows

    within_m = rules.merge_km * 1e3
    dams = merge_lists([rows(read_dams(source)) for source in rules.dams], within_m)
    if rules.power_plants:
        dams = with_plants(dams, rows(read_power_plants(rules.power_plants)), within_m)
    sample = merge_dikes(rows(read_dams(rules.heights))) if rules.heights else dams
    known_m = sample["height_m"][~sample["powered"].fillna(False)].dropna().to_numpy()

    lon, lat = dams["lon"].to_numpy(), dams["lat"].to_numpy()
    inside = grid.window.holds(*grid.cells_at(lon, lat, LONLAT)) & in_bbox(lon, lat, study.bbox)
    if not inside.any():
        cause = f"none of its {len(dams):,} dams lies in the study area"
        remedy = "Check the list, its filter, and that longitude and latitude are not swapped."
        raise InputError(rules.dams[0].path, cause, remedy)
    dams = dams[inside].reset_index(drop=True)
    if not len(known_m) and (dams["height_m"].isna() & ~dams["powered"].fillna(False)).any():
        cause = "no dam without turbines has a height, so there is none to draw from"
        remedy = 'Add a list that has heights: [retrofit] heights = "nid.csv".'
        raise InputError((rules.heights or rules.dams[0]).path, cause, remedy)

    warnings = [
        f"{points.unplaced:,} rows of {without_secrets(points.files[0])} have no position."
        for points in read
        if points.unplaced
    ]
    warnings += [
        f"{points.not_standing:,} dams of {without_secrets(points.files[0])} are planned or "
        "removed, and are left out."
        for points in read
        if points.not_standing
    ]
    if unsure := dams["powered"].isna().sum():
        warnings.append(
            f"No list says whether {unsure:,} dams have turbines; they count as having none. "
            "Add retrofit.power_plants to find those that do."
        )
    return _Lists(dams, known_m, [file for points in read for file in points.files], warnings)


def _assess(
    work: Workspace, study: Study, inputs: Inputs, prepared: Prepared, lists: _Lists
) -> tuple[gpd.GeoDataFrame, dict[str, Any]]:
    assert study.retrofit is not None
    dams, method = lists.dams.copy(), study.method
    matched = match_reaches(work, prepared, dams, study.retrofit)
    flows = prepared.flow.of(matched["number"].to_numpy()).flow
    dams["height_known"] = dams["height_m"].notna()
    dams["reach_id"], dams["snap_m"] = matched["reach_id"].astype("Int64"), matched["snap_m"]
    dams["mean_flow_m3s"] = pd.Series(flows["mean_m3s"], matched.index)
    sites, dams["country"] = sites_at(inputs.layers.at_sites, *dams[["lon", "lat"]].to_numpy().T)

    # One cell of a river has room for one dam: the nearest.
    crowded = matched.sort_values("snap_m", kind="stable").duplicated(["row", "col"])
    stopped = {
        "powered": dams["powered"].fillna(False),
        "no_river": dams["reach_id"].isna(),
        "duplicate": dams.index.isin(crowded.index[crowded]),
        code(Outcome.NO_FLOW_DATA): dams["mean_flow_m3s"].isna(),
        code(Outcome.LOW_FLOW): dams["mean_flow_m3s"] <= method.min_flow_m3s,
        code(Outcome.NO_USABLE_FLOW): ~dams.index.isin(matched.index[flows["turbined_m3s"] > 0]),
    }
    outcome = np.select([np.asarray(rows, bool) for rows in stopped.values()], list(stopped), "")
    left = dams.index[outcome == ""]
    heights_m, numbers = dams["height_m"][left].to_numpy(), matched["number"][left].to_numpy()
    priced = price_dams(study, heights_m, prepared.flow.of(numbers), sites[left], lists.known_m)

    described = design_model(study).describe(priced.plants)
    columns = ["head_m", *design_model(study).price_columns]
    plants = pd.DataFrame(
        {
            name: described[name]
            for name in columns
            if name not in _NOT_BUILT or described[name].any()
        },
        left,
    )
    feasible = plants["lcoe_usd_kwh"] < method.feasible_usd_kwh
    dams["outcome"] = pd.array(outcome, "string")
    dams.loc[left, "outcome"] = np.where(
        feasible, *map(code, (Outcome.FEASIBLE, Outcome.TOO_EXPENSIVE))
    )
    profitable = feasible & (described["profitable"])
    dams["profitable"] = dams.index.isin(left[profitable])
    dams["profitable_chance"] = pd.Series(priced.profitable_chance, left)
    dams = dams.join(plants).sort_values("lcoe_usd_kwh", kind="stable", ignore_index=True)

    if by_distance := int(lists.dams["drainage_km2"][left].isna().sum()):
        work.warn(
            f"{by_distance:,} of the {len(left):,} priced dams have no drainage area, and were put "
            "on the nearest river. One that only stands beside that river gets too much flow."
        )
    figures = {
        "dams": len(dams),
        "outcomes": dams["outcome"].value_counts().to_dict(),
        "unknown_heights": int(np.isnan(heights_m).sum()),
        **priced.figures,
    }
    return as_points(dams), figures
