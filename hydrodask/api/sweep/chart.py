"""The figure of a sweep."""

import pandas as pd

from hydrodask.viz import charts
from hydrodask.viz.figure import Chart

MAX_ROWS = 40  # more bars than these cannot be read
_UNITS = {"gwh": "GWh/yr", "twh": "TWh/yr"}
# Of the three methods. Few settings move the theoretical potential, which would dwarf these.
_POTENTIALS = ("feasible_gwh", "profitable_gwh", "technical_twh", "economic_twh", "exploitable_twh")


def energy_columns(table: pd.DataFrame) -> list[str]:
    """Return the table's columns of potential energy, from the largest to the smallest."""
    return [name for name in _POTENTIALS if name in table]


def sweep_chart(table: pd.DataFrame, keys: list[str], one_at_a_time: bool) -> Chart | None:
    """Chart the potentials of a sweep.

    Args:
        table: The sweep's table.
        keys: Its columns of varied settings.
        one_at_a_time: Whether each setting was lowered and raised alone, which makes a tornado.

    Returns:
        The chart, or None if there is no potential to show or there are too many rows.
    """
    energies = energy_columns(table)
    if not energies or len(table) > MAX_ROWS:
        return None
    unit = _UNITS[energies[-1][-3:]]
    if one_at_a_time:
        lowered, raised = table[table["change"] < 0], table[table["change"] > 0]
        share = f"{raised['change'].iloc[0] * 100:g} %"
        return charts.TornadoChart(
            [_in_words(key).removesuffix(" factor") for key in raised["setting"]],
            lowered[energies[-1]],
            raised[energies[-1]],
            table[energies[-1]].iloc[0],
            title=f"The {_in_words(energies[-1][:-4])} potential with each cost changed",
            x_label=unit,
            names=(f"{share} lower", f"{share} higher"),
        )
    return charts.BarChart(
        [", ".join(map(str, values)) for values in zip(*(table[k] for k in keys), strict=True)],
        {_in_words(name[:-4]): table[name] for name in energies},
        title=f"Potential by {' and '.join(map(_in_words, keys))}",
        x_label=unit,
    )


def _in_words(key: str) -> str:
    return key.rpartition(".")[2].replace("_", " ")
