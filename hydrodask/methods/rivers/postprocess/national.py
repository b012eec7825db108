"""The national table: each country's potentials, beside what it generates today."""

import pandas as pd

from hydrodask.core.errors import some
from hydrodask.engine.workspace import Workspace
from hydrodask.io.layers.countries import Borders
from hydrodask.methods.rivers.inputs.analysis_layers import AnalysisLayers

NO_COUNTRY = "unassigned"


def national_table(
    work: Workspace,
    borders: Borders | None,
    layers: AnalysisLayers,
    theoretical_gwh: dict[str, float],
    plants: pd.DataFrame,
    full_plants: pd.DataFrame | None,
) -> pd.DataFrame:
    """Tabulate potentials by country. `full_plants` are those of the `full` scenario, if run."""
    columns = {"theoretical_gwh": pd.Series(theoretical_gwh, dtype=float)} | _potentials(plants)
    table = pd.DataFrame(columns).fillna(0).sort_index()
    table = table.astype({"feasible_plants": int, "profitable_plants": int})
    for name in ("theoretical", "feasible", "profitable"):
        table[f"{name}_share"] = (table[f"{name}_gwh"] / table[f"{name}_gwh"].sum()).fillna(0)
    if borders and borders.continent_column:
        table["continent"] = borders.table().set_index("name")["continent"]
    for name, matched in layers.generation_gwh.items():
        table[f"{name}_gwh"] = pd.Series(matched.values, dtype=float)
        if lacking := [country for country in matched.unmatched if country in table.index]:
            work.warn(f"layers.{name} has no figure for {some(lacking)}.")
    if "electricity_generation_gwh" in table:
        table["profitable_to_generation"] = ratio(
            table["profitable_gwh"], table["electricity_generation_gwh"]
        )
    if full_plants is not None:
        full = _potentials(full_plants)
        for name in ("feasible_gwh", "profitable_gwh"):
            table[f"full_{name}"] = full[name].reindex(table.index, fill_value=0)
    table = table.rename(index={"": NO_COUNTRY}).rename_axis("country").reset_index()
    return table.sort_values(["profitable_gwh", "feasible_gwh"], ascending=False, kind="stable")


def ratio(part: pd.Series, whole: pd.Series) -> pd.Series:
    """Divide, giving NaN rather than infinity where the whole is 0."""
    return part / whole.where(whole > 0)


def _potentials(plants: pd.DataFrame) -> dict[str, pd.Series]:
    country, energy_gwh = plants["country"].fillna(""), plants["energy_gwh"]
    columns: dict[str, pd.Series] = {}
    for name, chosen in (("feasible", slice(None)), ("profitable", plants["profitable"])):
        groups = energy_gwh[chosen].groupby(country[chosen].to_numpy(object))
        columns |= {f"{name}_gwh": groups.sum(), f"{name}_plants": groups.size()}
    return columns
