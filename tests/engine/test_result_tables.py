import numpy as np
import pandas as pd
import pytest

from hydrodask.engine.output.tables import csv_bytes, read_csv
from hydrodask.engine.store.folder import Folder


@pytest.mark.parametrize("rows", [0, 3])
def test_a_table_is_read_back_with_its_types_and_gaps(tmp_path, rows):
    table = pd.DataFrame(
        {
            "country": pd.array(["NA", None, "=1+1"], "string"),
            "region": pd.array([11, None, 2], "Int64"),
            "group": ["007", "", "nan"],
            "rank": [1, 2, 3],
            "energy_gwh": [0.1 + 0.2, np.nan, 1.0],
            "exploitable": [True, False, True],
        }
    )[:rows]
    (tmp_path / "t.csv").write_bytes(csv_bytes(table))
    found = read_csv(Folder(str(tmp_path)), "t.csv", {"country": "string", "region": "Int64"})
    pd.testing.assert_frame_equal(found, table, check_exact=True)
