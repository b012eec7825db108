"""Every key of a study or cluster file has a meaning, and a place in the reference."""

import re

import pytest

from docs._generate import keys
from docs._generate.pages import DOCS, PLACEHOLDER
from tests.compat.surface import file_keys

SECTIONS = keys.sections()
# Numbers that name something, and so have no unit: a station, a country, or a class of land cover.
NAMES = {"station", "leave_out", "legend", "land_shares"}


@pytest.mark.parametrize("name", SECTIONS)
def test_each_key_has_a_meaning_and_each_number_a_unit(name):
    section = SECTIONS[name]
    for key in keys.own_keys(section):
        meaning, unit = keys.meaning_and_unit(section, key)
        assert meaning.endswith("."), f"{name}.{key} needs a docstring of whole sentences"
        parts = list(keys.parts(section.model_fields[key].annotation))
        numeric = any(part is float or part is int for part in parts) and key not in NAMES
        assert bool(unit) == numeric, f"{name}.{key}: a number, and only that, ends with [its unit]"


def test_the_reference_shows_each_section_once():
    pages = "\n".join(page.read_text("utf-8") for page in DOCS.glob("reference/*.md"))
    shown = [name for kind, name in PLACEHOLDER.findall(pages) if kind == "keys"]
    assert sorted(shown) == sorted(SECTIONS)


def test_the_reference_has_every_key_and_choice_that_a_file_may_hold():
    text = "\n".join(map(keys.keys, SECTIONS))
    dotted = [key for listed in file_keys().values() for key in listed]
    assert set(re.findall(r"^\| `(\w+)`", text, re.MULTILINE)) == {
        key.rpartition(".")[2] for key in dotted if " = " not in key
    }
    for choice in (key.partition(" = ")[2] for key in dotted if " = " in key):
        assert f'`"{choice}"`' in text


def test_a_default_is_followed_by_those_of_the_presets():
    assert "| `site_spacing_km` | km | `4.5`<br>engineered: `1.5` |" in keys.keys("Method")
    assert "| `first_year` | yr | `1`<br>glaciers: `0` |" in keys.keys("Costs")
    assert "| `dem` |  | required |" in keys.keys("Terrain")
