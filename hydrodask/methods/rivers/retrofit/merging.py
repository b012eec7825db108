"""From lists of structures to one row for each dam."""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from hydrodask.methods.rivers.stages.nearest import in_space_m


def merge_lists(lists: list[pd.DataFrame], within_m: float) -> pd.DataFrame:
    """Merge lists of dams. An earlier list gives the position; a later one fills gaps.

    Two dams of one list are never one for being close: they may be a cascade.
    """
    merged, *others = map(merge_dikes, lists)
    for other in others:
        # Each must be the other's nearest.
        match, back = _nearest(other, merged, within_m), _nearest(merged, other, within_m)
        same = (match >= 0) & (np.append(back, -1)[match] == np.arange(len(other)))
        dam = np.where(same, match, len(merged) + np.arange(len(other)))
        both = pd.concat([merged, other], ignore_index=True)
        merged = _as_one(both, np.concatenate([np.arange(len(merged)), dam]))
    return merged


def merge_dikes(structures: pd.DataFrame) -> pd.DataFrame:
    """Merge structures with one id into one dam, which stands where the tallest does."""
    dam = structures.groupby(["source", "dam_id"], sort=False).ngroup()
    tallest_first = structures.sort_values("height_m", ascending=False, kind="stable")
    return _as_one(tallest_first.assign(records=1), dam[tallest_first.index].to_numpy())


def _as_one(rows: pd.DataFrame, dam: np.ndarray) -> pd.DataFrame:
    """Merge each dam's rows: the first known value wins, and it has power if any row says so."""
    named = rows.assign(name=rows["name"].replace("", pd.NA))
    rules = dict.fromkeys(rows, "first") | {"powered": "max", "records": "sum"}
    return named.groupby(dam).agg(rules).fillna({"name": ""}).reset_index(drop=True)


def with_plants(dams: pd.DataFrame, plants: pd.DataFrame, within_m: float) -> pd.DataFrame:
    """Mark the dam nearest to each power plant as powered, whatever its list says."""
    has_plant = np.isin(np.arange(len(dams)), _nearest(plants, dams, within_m))
    return dams.assign(powered=dams["powered"].fillna(False) | has_plant)


def _nearest(points: pd.DataFrame, targets: pd.DataFrame, within_m: float) -> np.ndarray:
    """Find the index of each point's nearest target; -1 if none is near enough."""
    if points.empty or targets.empty:
        return np.full(len(points), -1)
    tree = KDTree(in_space_m(targets["lon"], targets["lat"]))
    away_m, nearest = tree.query(in_space_m(points["lon"], points["lat"]))
    return np.where(away_m <= within_m, nearest, -1)
