import pandas as pd
import pytest

from hydrodask import InputError
from hydrodask.io.vector.where import matches

ROWS = pd.DataFrame({"IUCN_CAT": ["Ia", "II", "III", None], "area km2": [1, 20, 300, 4000]})


@pytest.mark.parametrize(
    ("where", "picked"),
    [
        ("IUCN_CAT in ('Ia', 'Ib', 'II')", [0, 1]),
        ("iucn_cat NOT IN ('II')", [0, 2]),
        ("not IUCN_CAT = 'II'", [0, 2]),
        ('IUCN_CAT == "II" or "area km2" >= 3e2 and IUCN_CAT is not null', [1, 2]),
        ("(IUCN_CAT like 'II%' or IUCN_CAT is null) and \"area km2\" between 21 and 4000", [2, 3]),
        ("IUCN_CAT <> 'it''s'", [0, 1, 2]),
    ],
)
def test_filters(where, picked):
    assert ROWS.index[matches(ROWS, where, "parks")].tolist() == picked


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ("IUCN_KAT = 'II'", "Did you mean 'IUCN_CAT'"),
        ("IUCN_CAT = II", "Write 'II'"),
        ("IUCN_CAT in ('II'", "ends too soon"),
        ("__import__('os').getcwd()", "cannot be read from"),
        ("IUCN_CAT = 'II'; drop table parks", "cannot be read from"),
        ("(" * 500, "nested too deeply"),
    ],
)
def test_anything_else_is_refused(where, message):
    with pytest.raises(InputError, match=message):
        matches(ROWS, where, "parks")
