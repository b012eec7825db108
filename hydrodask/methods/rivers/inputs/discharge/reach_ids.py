"""The ids by which a file of discharge names reaches."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hydrodask.core.errors import InputError, some

ID_NAMES = ("comid", "rivid", "reach_id", "reachid", "hyriv_id", "feature_id", "river_id", "id")


@dataclass(frozen=True)
class ReachIndex:
    name: str
    ids: np.ndarray

    def __post_init__(self) -> None:
        if (twice := pd.Index(self.ids).duplicated()).any():
            cause = f"it has reach {some(np.unique(self.ids[twice]))} more than once"
            raise InputError(self.name, cause, "Keep one of each.")

    def find(self, reach_ids: np.ndarray) -> tuple[np.ndarray, list[str]]:
        """Return the position of each reach among the ids (or -1), and warnings."""
        places = pd.Index(self.ids).get_indexer(reach_ids)
        lacking = reach_ids[places < 0]
        if len(lacking) == len(reach_ids):
            cause = f"its ids ({some(self.ids, 3)}) match no reach ({some(reach_ids, 3)})"
            raise InputError(self.name, cause, "Use the discharge that was made for this network.")
        warning = (
            f"{self.name} has no flow for {len(lacking):,} of {len(reach_ids):,} reaches "
            f"({some(lacking, 3)}), which get no plant. Is it for another edition of the network?"
        )
        return places, [warning] * (len(lacking) > 0)


def as_ids(labels: pd.Series, path: str) -> np.ndarray:
    """Convert labels to whole numbers. Text may have a prefix, as in `X71028585`."""
    if labels.dtype.kind not in "iuf":
        text = labels.map(lambda label: label.decode() if isinstance(label, bytes) else str(label))
        numbers = pd.to_numeric(
            text.str.extract(r"^\s*[A-Za-z_]*(\d+)(?:\.0*)?\s*$")[0], errors="coerce"
        )
    else:
        numbers = labels
    if (wrong := ~(numbers % 1 == 0)).any():
        cause = f"'{labels[wrong].iloc[0]}' is not a reach id"
        raise InputError(path, cause, "Use the whole numbers by which the network names reaches.")
    return numbers.to_numpy(np.int64)
