import io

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


def test_a_long_table_is_written_as_a_short_one_is(monkeypatch):
    random, rows = np.random.default_rng(0), 500
    texts = ["=1+1", " @a", 'a "b", c', "two\nlines", "a\r=1", "b\r\nc", "Zürich", "", None]
    table = pd.DataFrame(
        {
            "=name": random.choice(texts, rows),
            "country": pd.array(random.choice(texts, rows), "string"),
            "site_id": pd.array(random.choice([-(2**60), 7, None], rows), "Int64"),
            "profitable": random.random(rows) < 0.5,
            "head_m": random.choice([0.0, -3.0, 120.0, np.nan, np.inf, 0.1 + 0.2], rows),
            "grid_km": (1 + random.random(rows)).astype("f4"),
            "capital_usd": random.normal(size=rows) * 10.0 ** random.integers(-12, 20, rows),
        }
    )

    def both(frame):
        with monkeypatch.context() as patch:
            patch.setattr("hydrodask.engine.output.tables.ROWS_AT_ONCE", 64)
            in_parts = csv_bytes(frame)
        return csv_bytes(frame), in_parts

    assert len(set(both(table.drop(columns="capital_usd")))) == 1
    # Arrow turns to exponents at other sizes than pandas.
    for text in both(table):
        found = pd.read_csv(io.BytesIO(text), dtype=str)["capital_usd"]
        assert list(map(float, found)) == table["capital_usd"].tolist()


@pytest.mark.parametrize(
    "values",
    [
        pd.to_datetime(["2020-01-01", "2020-01-02", None]),
        [1, True, 1.0],
        [[1], [2, 3], None],
        pd.Categorical(["=a", None, "b"]),
        [True, None, False],
        [None] * 3,
    ],
)
def test_a_users_own_column_is_written_the_same_in_a_table_of_any_length(monkeypatch, values):
    table = pd.DataFrame({"head_m": 1.0, "theirs": values})
    short = csv_bytes(table)
    monkeypatch.setattr("hydrodask.engine.output.tables.ROWS_AT_ONCE", 2)
    assert csv_bytes(table) == short


def test_a_carriage_return_in_a_text_starts_no_row():
    table = pd.DataFrame({"name": ["a\r=1", "b\r\nc"], "head_m": [1, 2]})
    assert csv_bytes(table) == b'name,head_m\n"a\r=1",1\n"b\r\nc",2\n'
