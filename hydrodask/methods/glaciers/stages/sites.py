"""Join each site's attributes, basin and layers into one table."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from hydrodask.config.study import Study
from hydrodask.core.bbox import in_bbox
from hydrodask.core.errors import InputError
from hydrodask.engine.store.cache import CacheEntry
from hydrodask.engine.store.codec import load_table, save_frame
from hydrodask.engine.workspace import Workspace
from hydrodask.io.layers.areas import box_around
from hydrodask.io.vector.vectors import widened
from hydrodask.methods.glaciers.inputs.load_inputs import GlacierInputs
from hydrodask.methods.glaciers.inputs.surroundings import Surroundings
from hydrodask.methods.glaciers.stages.catchments import termini_held
from hydrodask.methods.glaciers.stages.flags import Flag
from hydrodask.methods.glaciers.stages.inventory import take_inventory
from hydrodask.methods.glaciers.stages.local_grid import DemTiles
from hydrodask.methods.glaciers.stages.survey import CATCHMENT_COLUMNS, Survey, survey_basins

_LAYERS = {"countries", "power_lines", "seismic_pga"}
_LAYERS |= {"world_heritage", "protected_areas", "threatened_species"}


@dataclass(frozen=True)
class GlacierSites:
    table: pd.DataFrame  # in the order of the ids
    survey: Survey
    dropped: int


def measure_sites(work: Workspace, study: Study, inputs: GlacierInputs) -> GlacierSites:
    """Take the inventory, survey the basins and read the layers, reusing what the store has."""
    work.runner.small = inputs.is_small
    with work.timed("prepare"):
        inventory = take_inventory(work, study, inputs)
        table = inventory.table()
    survey = survey_basins(work, study, inputs, inventory, table)
    with work.timed("evaluate"):
        partitions = list(table["partition"].unique())
        basins = survey.table(partitions).rename(columns={"flags": "flags_of_basin"})
        table = table.join(basins, "id")
        if table["lon"].isna().all():
            counts = table["status"].value_counts()
            statuses = ", ".join(f"{count:,} {name}" for name, count in counts.items())
            cause = f"no glacier of {inputs.rules.outlines.path} can be worked on it ({statuses})"
            raise InputError(inputs.dem.name, cause, "Check the region and the CRS of both.")
        if study.bbox:
            table = table[in_bbox(table["lon"], table["lat"], study.bbox) | table["lon"].isna()]
        table = table.join(_surroundings(work, study, inputs, survey, table), "id")
    table["flags"] |= table.pop("flags_of_basin")
    table["flags"] |= (table["termini_upstream"] > 0).astype(int) * int(Flag.HOLDS_OTHER_TERMINUS)
    table["region"] = table["region"].round().astype("Int64")
    table["basin"] = table["basin"].astype("string").fillna(table.pop("in_basin"))
    return GlacierSites(table.reset_index(drop=True), survey, inventory.entry.manifest["dropped"])


def _surroundings(
    work: Workspace, study: Study, inputs: GlacierInputs, survey: Survey, table: pd.DataFrame
) -> pd.DataFrame:
    entry = work.store.entry(
        "glacier-sites",
        basins=survey.entry,
        layers=[study.layers.model_dump(mode="json", include=_LAYERS), inputs.rules.basins],
        files={name: inputs.identities.get(name) for name in inputs.surroundings.by_name()},
    )
    partitions = list(table["partition"].unique()) or [survey.inventory.table()["partition"][0]]
    if not entry.done:
        save_frame(entry, "termini.parquet", table[["id", "lon", "lat"]].dropna())
        tasks = {
            name: partial(_describe, survey, name, inputs.surroundings, entry)
            for name in partitions
        }
        work.runner.build(entry, "read layers at termini", tasks)
        entry.finish()
    parts = [load_table(entry, f"{name}.parquet").to_pandas() for name in partitions]
    return pd.concat(parts).set_index("id")


def _describe(survey: Survey, partition: str, layers: Surroundings, entry: CacheEntry) -> None:
    sites = survey.read(partition, ["id", "lon", "lat", *CATCHMENT_COLUMNS])
    sites = sites.dropna(ignore_index=True)
    lon, lat = sites["lon"].to_numpy(), sites["lat"].to_numpy()
    found = layers.at(lon, lat).assign(id=sites["id"], termini_upstream=0.0)
    if len(sites):
        dem = DemTiles(survey.terrain, survey.rules.cell_m)
        cell_m = dem.around(lon[0], lat[0]).grid.cell_width
        spans = np.hypot(sites["bottom"] - sites["top"], sites["right"] - sites["left"])
        box = widened(box_around(lon, lat), spans.max() * cell_m)
        termini = load_table(entry, "termini.parquet").to_pandas()
        near = termini[in_bbox(termini["lon"], termini["lat"], box)]
        found["termini_upstream"] = termini_held(sites, near, dem)
    save_frame(entry, f"{partition}.parquet", found)
