"""Assess a grid study: route its water, design its plants and total its potentials."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from hydrodask.config.grid import GridMethod
from hydrodask.config.study import Study
from hydrodask.engine.workspace import Workspace
from hydrodask.io.cf.axes import month_name
from hydrodask.methods.grid.inputs.load_inputs import GridInputs, grid_section
from hydrodask.methods.grid.stages.potentials import Plants, design_plants, potentials_gwh
from hydrodask.methods.grid.stages.water import Water, find_water


@dataclass(frozen=True)
class GridAssessment:
    method: GridMethod
    inputs: GridInputs
    water: Water
    plants: Plants
    potentials_gwh: dict[str, np.ndarray]

    @cached_property
    def technical_range_gwh(self) -> dict[str, np.ndarray]:
        """The technical potential with heads from the lowest and from the mean elevations."""
        heads_m = self.inputs.heads_m
        variants = {name: replace(self.inputs, head_m=heads_m[name]) for name in heads_m}
        return {
            f"technical_{name}_elevation": design_plants(self.method, inputs, self.water).energy_gwh
            for name, inputs in variants.items()
            if len(variants) > 1
        }

    def figures(self) -> dict[str, Any]:
        """Total the cells inside the bbox for the summary."""
        inputs, inside = self.inputs, self.inputs.in_bbox

        def total(values: np.ndarray) -> float:
            return float(values[inside].sum())

        figures: dict[str, Any] = {"cells": int(inside.sum())}
        energies_gwh = self.potentials_gwh | self.technical_range_gwh
        figures |= {f"{name}_twh": total(gwh) / 1e3 for name, gwh in energies_gwh.items()}
        for name in ("technical", "economic", "exploitable"):
            built = self.potentials_gwh[name] > 0
            figures[f"{name}_gw"] = total(self.plants.capacity_mw * built) / 1e3
            figures[f"{name}_cells"] = int(total(built))
        for name in ("precipitation", "runoff"):
            if name in self.water.yearly_mm:
                figures[f"{name}_km3"] = total(self.water.yearly_mm[name] * inputs.area_km2) / 1e6
        months = inputs.forcing.counted
        period = f"{month_name(months.numbers[0])} to {month_name(months.numbers[-1])}"
        return figures | {
            "outlet_flow_km3": total(self.water.flow_m3 * (inputs.network.down < 0)) / 1e9,
            "protected_cells": int(total(self.plants.protected)),
            "urban_cells": int(total(self.plants.urban)),
            "cutoff_usd_kwh": self.method.cutoff_usd_kwh,
            "water_source": inputs.forcing.kind,
            "period": period if months.dated else "climatology",
            "missing_layers": inputs.missing_layers,
        }


def assess(work: Workspace, study: Study, inputs: GridInputs) -> GridAssessment:
    method = grid_section(study)
    work.runner.small = inputs.is_small
    work.warn(*inputs.warnings)
    water = find_water(work, method, inputs)
    with work.timed("evaluate"):
        plants = design_plants(method, inputs, water)
        potentials = potentials_gwh(method, inputs, water, plants)
    return GridAssessment(method, inputs, water, plants, potentials)
