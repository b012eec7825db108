"""What plants generate day by day, as designed."""

import numpy as np
import pandas as pd

from hydrodask.config.study import Study
from hydrodask.hydro import power
from hydrodask.hydro.usable_flow import environmental_flow_m3s
from hydrodask.methods.rivers.network.reaches import SITES_PER_REACH, Reaches


def intake_reaches(reaches: Reaches, plants: pd.DataFrame) -> np.ndarray:
    """The number of the reach whose water each plant takes."""
    sites = plants["intake_site_id"].fillna(plants["site_id"]).to_numpy(np.int64)
    return pd.Index(reaches.table["reach_id"]).get_indexer(sites // SITES_PER_REACH)


def power_mw(
    study: Study, flow_m3s: np.ndarray, days: np.ndarray, plants: pd.DataFrame
) -> np.ndarray:
    """Each plant's mean power on each day, given the flow at its intake."""
    method, rates = study.method, study.costs.rates()
    reserved_m3s = environmental_flow_m3s(flow_m3s, days, method.environmental_flow)
    spare_m3s = np.maximum(flow_m3s - reserved_m3s, 0)
    generated_mw = np.empty_like(spare_m3s)
    for row, plant in enumerate(plants.itertuples()):
        share, efficiency, loss_m = method.dam_flow_share, method.dam_efficiency, 0.0
        if plant.kind == "diversion":
            share, efficiency = method.diversion_flow_share, method.diversion_efficiency
            section_m2 = power.pipe_section_m2(plant.design_flow_m3s, rates)
            loss_m = power.friction_loss_m(
                plant.design_flow_m3s, section_m2, plant.pipe_km * 1e3, rates
            )
        load = np.minimum(share * spare_m3s[row] / plant.design_flow_m3s, 1)
        net_head_m = np.maximum(plant.head_m - loss_m * load**1.75, 0) if loss_m else plant.head_m
        mw_per_m = power.capacity_mw(plant.design_flow_m3s, 1.0, efficiency)
        generated_mw[row] = mw_per_m * load * net_head_m
    return generated_mw
