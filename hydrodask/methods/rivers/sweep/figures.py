"""The figures of the river method for each study of a sweep."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from hydrodask.config.study import Study
from hydrodask.engine.store.cache import digest
from hydrodask.engine.workspace import Workspace
from hydrodask.methods.rivers.design.base import KINDS
from hydrodask.methods.rivers.design.flags import with_landmarks
from hydrodask.methods.rivers.design.models import design_model
from hydrodask.methods.rivers.inputs.load_inputs import Inputs, open_inputs
from hydrodask.methods.rivers.method import assess
from hydrodask.methods.rivers.stages.evaluate import cache_key
from hydrodask.methods.rivers.stages.flow import reduce_flow
from hydrodask.methods.rivers.stages.prepare import prepare_inputs
from hydrodask.methods.rivers.summary import figures, totals
from hydrodask.methods.rivers.sweep.batched import ENTRY_KIND, evaluate_batch

# A task's memory grows with the footprints of the variants that it evaluates.
VARIANTS_AT_ONCE = 64
_PREPARED = {"site_spacing_km", "first_site_share", "max_pipe_km", "min_lake_km2"}
_NEVER_PREPARED = {"name", "preset", "method", "costs"}


def _prepared_key(study: Study) -> str:
    """Hash what a study's prepared inputs depend on, its flow rule aside."""
    sites = study.method.model_dump(include=_PREPARED)
    by_country = getattr(study.costs, "country_factor", 1.0)
    by_country = None if isinstance(by_country, float) else by_country
    return digest([study.model_dump(mode="json", exclude=_NEVER_PREPARED), sites, by_country])


def _can_be_batched(study: Study) -> bool:
    return study.method.selection == "greedy" and not design_model(study).simulates


class RiverSweep:
    """A sweep of river studies. It opens all inputs first, so a wrong one shows at once."""

    def __init__(self, studies: list[Study]) -> None:
        self._studies = studies
        self._rows: dict[str, list[int]] = {}
        for row, study in enumerate(studies):
            self._rows.setdefault(_prepared_key(study), []).append(row)
        self._inputs = {key: open_inputs(studies[rows[0]]) for key, rows in self._rows.items()}

    def figures(self, work: Workspace) -> list[dict[str, Any]]:
        found: dict[int, dict[str, Any]] = {}
        used: set[str] = set()
        for key, rows in self._rows.items():
            inputs, studies = self._inputs[key], {row: self._studies[row] for row in rows}
            greedy = {row: s for row, s in studies.items() if _can_be_batched(s)}
            if greedy:
                found |= _batched(work, greedy, inputs, used)
            for row in studies.keys() - greedy:
                found[row] = figures(work, studies[row], inputs, assess(work, studies[row], inputs))
        for name in work.store.folder.names():
            if name.startswith(f"{ENTRY_KIND}-") and name not in used:
                work.store.discard(name)
        return [found[row] for row in range(len(self._studies))]


def _batched(
    work: Workspace, studies: dict[int, Study], inputs: Inputs, used: set[str]
) -> dict[int, dict[str, Any]]:
    with work.timed("prepare"):
        prepared = prepare_inputs(work, next(iter(studies.values())), inputs)
        models = {row: design_model(study) for row, study in studies.items()}
        by_rule = {
            rule: replace(prepared, flow=reduce_flow(work, prepared.flow.series, model))
            for rule, model in {model.flow_rule: model for model in models.values()}.items()
        }
    variants = {row: (study, by_rule[models[row].flow_rule]) for row, study in studies.items()}
    # Rows that differ only in what acts after evaluation are one variant.
    alike: dict[str, list[int]] = {}
    for row, inputs_of_row in variants.items():
        alike.setdefault(digest(cache_key(*inputs_of_row)), []).append(row)

    found, groups = {}, list(alike.values())
    sites = sum(prepared.sites.blocks.site_counts().values())
    for start in range(0, len(groups), VARIANTS_AT_ONCE):
        batch = groups[start : start + VARIANTS_AT_ONCE]
        evaluated = evaluate_batch(work, [variants[rows[0]] for rows in batch])
        used.add(evaluated.footprints.entry.name)
        for variant, rows in enumerate(batch):
            with work.timed("select"):
                candidates, designs, kind, touched = evaluated.plants(variant)
            kinds = {"kind": np.array(KINDS, object)[kind]}
            for row in rows:
                plants = pd.DataFrame(models[row].describe(designs) | kinds)
                plants["flags"] = with_landmarks(plants["flags"], touched)
                found[row] = {
                    "sites": sites,
                    "candidates": candidates,
                    "theoretical_gwh": evaluated.theoretical_gwh,
                    **totals(plants),
                    "reaches_left_out": prepared.reaches.left_out,
                    "missing_layers": inputs.layers.missing,
                }
    return found
