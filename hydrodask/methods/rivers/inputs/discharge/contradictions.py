"""Name the gauges that do not fit the others: by wrong units or areas, a diversion or a canal."""

import numpy as np

from hydrodask.core.errors import some
from hydrodask.hydro.interpolation import MAX_GAIN, Donors, Interpolation

# A gauge's runoff over the median of those around it. Outside the first range it is named, and
# outside the second it is not lent to other rivers. A rain shadow is real more often than a flood.
USUAL_RATIOS, CREDIBLE_RATIOS = (1 / 3, 3), (1 / 20, 8)
GAUGING_ERROR = 0.1  # of a mean flow
NOTABLE_LOSS = 0.01  # of the flow from the gauges upstream
MOST_NAMED = 10


def credible_gauges(
    names: list[str], runoff: np.ndarray, places: np.ndarray, what: str = "runoff"
) -> tuple[np.ndarray, list[str]]:
    """Return which gauges' mean runoff may be lent to other rivers, and warnings."""
    everyone, remedy = np.ones(len(names), bool), "Check the units and area_km2."
    if len(names) < 3:
        if runoff.max() <= CREDIBLE_RATIOS[1] * runoff.min():
            return everyone, []
        return everyone, [
            f"The gauges {names[0]} and {names[1]} contradict each other: the {what} of one is "
            f"more than {CREDIBLE_RATIOS[1]} times that of the other. {remedy}"
        ]
    around = np.median(runoff[Donors.nearest(places, places, everyone).gauges], axis=1)
    times = np.divide(runoff, around, out=np.ones(len(names)), where=around > 0)
    usual, credible = (
        (low <= times) & (times <= top) for low, top in (USUAL_RATIOS, CREDIBLE_RATIOS)
    )
    if credible.sum() < 2:
        credible = everyone
    found = {
        names[gauge]: f"The gauge {names[gauge]} contradicts those around it, with "
        f"{times[gauge]:.3g} times their {what}"
        f"{'' if credible[gauge] else ', so it is used for its own river only'}. {remedy}"
        for gauge in np.flatnonzero(~usual)
    }
    return credible, _first_few(found, "contradict those around them")


def gauges_unlike_model(names: list[str], ratios: np.ndarray) -> list[str]:
    """Warn of gauges whose mean flow is too far from the model's for a mere bias."""
    found = {
        name: f"The gauge {name} contradicts the model, with {times:.3g} times its flow. Check the "
        "units of both, and the gauge's position."
        for name, times in zip(names, ratios, strict=True)
        if not 1 / MAX_GAIN <= times <= MAX_GAIN
    }
    return _first_few(found, "contradict the model")


def unbalanced_gauges(names: list[str], interpolation: Interpolation) -> list[str]:
    """Warn of gauges on one river whose difference is not the runoff of the land between."""
    found = {}
    for gauge in np.flatnonzero(interpolation.gauge_reaches >= 0).tolist():
        if not len(above := interpolation.gauges_above(gauge)):
            continue
        inflow, runoff = interpolation.mean_budget(gauge)
        outflow = interpolation.gauge_flow[gauge].mean(dtype=float)
        gain = outflow - inflow
        odd = not runoff / MAX_GAIN <= gain <= runoff * MAX_GAIN
        if gain < -NOTABLE_LOSS * inflow or (odd and abs(gain - runoff) > GAUGING_ERROR * outflow):
            found[names[gauge]] = (
                f"The gauge {names[gauge]} contradicts {some(names[g] for g in above)} upstream: "
                f"it has {outflow:,.4g} m³/s, where {inflow:,.4g} come from there and about "
                f"{runoff:,.3g} from the land between. Each keeps its record. Look for a "
                "diversion or a canal, and check their units and positions."
            )
    return _first_few(found, "contradict those upstream")


def _first_few(warnings: dict[str, str], fault: str) -> list[str]:
    rest = list(warnings)[MOST_NAMED:]
    more = [f"More gauges {fault}: {some(rest, 100)}."] * bool(rest)
    return [*list(warnings.values())[:MOST_NAMED], *more]
