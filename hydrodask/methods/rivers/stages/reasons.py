"""Why a site has no plant, in words."""

import numpy as np
import pandas as pd

from hydrodask.config.study import Study
from hydrodask.methods.rivers.kernels.records import Outcome

PLANT, OVERLAP = "plant", "overlap"


def code(outcome: Outcome) -> str:
    """Return the short name that results give an outcome."""
    return outcome.name.lower()


def sentences(study: Study) -> dict[Outcome, str]:
    method = study.method
    people = method.max_displaced_people
    return {
        Outcome.NO_ELEVATION: "the DEM has no elevation here",
        Outcome.NO_FLOW_DATA: "the discharge has no series for this reach",
        Outcome.LOW_FLOW: f"mean flow is {method.min_flow_m3s:g} m³/s or less",
        Outcome.NO_USABLE_FLOW: "the environmental flow leaves no water to use",
        Outcome.TOO_EXPENSIVE: f"too expensive: {method.feasible_usd_kwh:g} USD/kWh or more",
        Outcome.WALL_TOO_LONG: f"the wall would be longer than {method.max_wall_m:,g} m",
        Outcome.WALL_OFF_DEM: "the wall meets nodata or the DEM's edge",
        Outcome.RIVER_ALONG_WALL: "the river never leaves the line of the wall",
        Outcome.LEAKS: "the reservoir leaks around the wall",
        Outcome.RESERVOIR_OFF_DEM: "the reservoir touches nodata or the DEM's edge",
        Outcome.RESERVOIR_TOO_LARGE: (
            f"the reservoir's volume exceeds {method.max_storage_years:g} years of flow"
        ),
        Outcome.DISPLACES_TOO_MANY: (
            f"it would displace {people:,.0f} people or more"
            if people
            else "it would displace people"
        ),
        Outcome.RIVER_TOO_LARGE: f"mean flow is {method.max_diversion_flow_m3s:,g} m³/s or more",
        Outcome.NO_INTAKE: f"no higher intake upstream within {method.max_pipe_km:g} km",
        Outcome.FARM_OR_CITY: "it would cross farmland or a city",
        Outcome.RAISES_LAKE: "it would raise a lake, or a reservoir that is already there",
    }


def in_words(
    outcome: np.ndarray, exclusion: np.ndarray, study: Study
) -> tuple[pd.Series, pd.Series]:
    """Return the code and the sentence of each outcome. A feasible design has no sentence."""
    codes, words = word_arrays(outcome, exclusion, study)
    return pd.Series(codes, dtype="string"), pd.Series(words, dtype="string")


def word_arrays(
    outcome: np.ndarray, exclusion: np.ndarray, study: Study
) -> tuple[np.ndarray, np.ndarray]:
    outcomes, said = [Outcome(value) for value in range(max(Outcome) + 1)], sentences(study)
    words = np.array([said.get(item) for item in outcomes], object)[outcome]
    layers = np.array([None, *(f"excluded: {area.label}" for area in study.exclusions)], object)
    excluded = outcome == Outcome.EXCLUDED
    words[excluded] = layers[exclusion[excluded]]
    return np.array(list(map(code, outcomes)), object)[outcome], words
