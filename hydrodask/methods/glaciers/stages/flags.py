"""Statuses, which say why a glacier's row is incomplete, and flags, which warn about it."""

from enum import IntFlag, auto

import numpy as np

OK = "ok"
NO_THICKNESS = "no thickness"
UNREADABLE_THICKNESS = "unreadable thickness"
NO_RUNOFF = "no runoff"
BROKEN_OUTLINE = "broken outline"
OFF_DEM = "off the DEM"
TOO_SMALL = "smaller than a cell"
TOO_LARGE = "too many cells"

REMEDIES = {
    NO_THICKNESS: "they have energy, but no storage, cost or score",
    UNREADABLE_THICKNESS: "their files are damaged or have no CRS, so they have no storage or cost",
    NO_RUNOFF: "glaciers.runoff has nothing for their id or basin, so they have no energy",
    BROKEN_OUTLINE: "it is missing, or is no area on the Earth",
    OFF_DEM: "terrain.dem has no elevation under them",
    TOO_SMALL: "no cell's centre is inside the outline; set a smaller glaciers.cell_m",
    TOO_LARGE: "set a larger glaciers.cell_m",
}


class Flag(IntFlag):
    """Warnings about one glacier. The values are stored, so new ones go last."""

    OUTLINE_REPAIRED = auto()
    PARTS_JOINED = auto()
    PARTLY_OFF_DEM = auto()
    THICKNESS_HAS_GAPS = auto()
    THICKNESS_OF_OTHER_RGI_VERSION = auto()
    LAKE_CUT_OFF = auto()
    CATCHMENT_CUT_OFF = auto()
    HOLDS_OTHER_TERMINUS = auto()
    HEAD_CIRCLE_CUT_OFF = auto()
    NO_HEAD = auto()
    GRID_DISTANCE_ASSUMED = auto()
    SEISMIC_HAZARD_UNKNOWN = auto()
    ICE_FREE_YEAR_ESTIMATED = auto()
    OUTLINE_YEAR_ASSUMED = auto()
    NEVER_ICE_FREE = auto()


WARNINGS = {
    Flag.PARTS_JOINED: "came in several features, which were joined",
    Flag.PARTLY_OFF_DEM: "lie partly off the DEM, so the terminus may be wrong",
    Flag.THICKNESS_HAS_GAPS: "have no thickness under more than a tenth of their area",
    Flag.THICKNESS_OF_OTHER_RGI_VERSION: "took the thickness file of another RGI version",
    Flag.LAKE_CUT_OFF: "have a lake that is kept low by the edge of the DEM",
    Flag.CATCHMENT_CUT_OFF: "have a catchment that reaches the edge of the DEM",
    Flag.HOLDS_OTHER_TERMINUS: "have another terminus in their catchment, so water counts twice",
    Flag.HEAD_CIRCLE_CUT_OFF: "have head circles beyond the DEM; glaciers.head_dem can help",
    Flag.OUTLINE_YEAR_ASSUMED: "have no date, and 2000 was taken; set glaciers.outline_year",
}


def listed(marks: dict[str, np.ndarray]) -> np.ndarray:
    """Join with commas, for each row, the names whose mask is true in it."""
    codes = sum(marked.astype(np.int64) << bit for bit, marked in enumerate(marks.values()))
    kinds, kind = np.unique(codes, return_inverse=True)
    texts = [", ".join(name for bit, name in enumerate(marks) if code >> bit & 1) for code in kinds]
    return np.array(texts, object)[kind]


def described(flags: np.ndarray) -> np.ndarray:
    return listed({str(flag.name).lower(): flags & flag != 0 for flag in Flag})
