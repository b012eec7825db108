"""The declared columns are those that are written: none more, and none fewer."""

import re
from collections import defaultdict

import pytest

from docs._generate.pages import DOCS, PLACEHOLDER
from hydrodask.engine.columns.declared import column_sets, columns
from tests.docs.samples import STUDIES, Samples

RESULTS = {name: declared["of"] for name, declared in column_sets().items() if "of" in declared}
SET_OF = {label: name for name, labels in RESULTS.items() for label in labels}
# What a name's ending says, and the units that agree with it.
ENDINGS = {
    "_m": "m",
    "_km": "km",
    "_km2": "km²|km2",
    "_m3": "m³(/yr)?",
    "_m3s": "m³/s|m3 s-1",
    "_mw": "MW",
    "_gwh": "GWh/yr|GWh year-1|GW h",
    "_twh": "TWh/yr",
    "_usd": "USD( year-1)?",
    "_usd_kwh": "USD/kWh|USD kWh-1",
    "_share": "share",
}


def declared_for(label):
    """The names that a file or return value may have, and those that it always has."""
    found = [(name, column.only) for column in columns(SET_OF[label]) for name in column.names]
    if label.endswith(".csv"):
        found = [(name, only) for name, only in found if not re.match(r"geometry|attrs\.", name)]
    return {name for name, _ in found}, {name for name, only in found if not only}


def faults_in(samples):
    assert set(samples.found) <= set(SET_OF), "results that no set of columns is `of`"
    faults = {}
    for label, found in samples.found.items():
        possible, always = declared_for(label)
        faults[label, "not declared"] = set.union(*found) - possible
        faults[label, "absent, but has no `only`"] = always - set.intersection(*found)
    return {fault: names for fault, names in faults.items() if names}


def test_each_column_has_a_meaning_and_a_unit_that_fits_its_name():
    for column in (column for name in column_sets() for column in columns(name)):
        assert column.meaning.endswith("."), column
        for ending, units in ENDINGS.items():
            if column.names[0].endswith(ending):
                assert re.fullmatch(units, column.unit), column


def test_each_declaration_belongs_to_a_result():
    used = {column[:3] for name in RESULTS for column in columns(name)}
    used = {(name, *about) for names, *about in used for name in names}
    for column in (column for name in column_sets() for column in columns(name)):
        assert {(name, column.unit, column.meaning) for name in column.names} <= used


def test_the_reference_shows_each_result_once():
    pages = "\n".join(page.read_text("utf-8") for page in DOCS.glob("reference/*.md"))
    shown = [name for kind, name in PLACEHOLDER.findall(pages) if kind == "columns"]
    assert sorted(shown) == sorted(RESULTS)


def test_the_demos_columns_are_declared(demo):
    samples = Samples()
    samples.add_files(demo.path)
    assert "plants.parquet" in samples.found
    assert faults_in(samples) == {}

    samples.add("plants.parquet", demo.plants.rename(columns={"head_m": "fall_m"}))
    assert list(faults_in(samples).values()) == [{"fall_m"}, {"head_m"}]


@pytest.mark.slow
def test_every_method_preset_and_command_writes_just_what_is_declared(client, tmp_path):
    samples = Samples()
    for study in STUDIES:
        (folder := tmp_path / study.__name__).mkdir()
        study(samples, folder, client)
    assert not faults_in(samples), str(faults_in(samples))
    assert set(samples.found) == set(SET_OF)

    written = defaultdict(set)
    for label, found in samples.found.items():
        written[SET_OF[label]].update(*found)
    # Every summary takes these from one function, so one fetched study vouches for all.
    provenance = written["river_summary"] & {n for c in columns("provenance") for n in c.names}
    for result in RESULTS:
        if "provenance" in column_sets()[result].get("has", ()):
            written[result] |= provenance
    unwritten = {
        (result, name)
        for result in RESULTS
        for column in columns(result)
        for name in set(column.names) - written[result]
    }
    assert not unwritten, str(sorted(unwritten))
