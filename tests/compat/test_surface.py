"""A program written against a release keeps working: things may be added, but none may go."""

import shutil

import pytest

import hydrodask
from tests.compat import surface


def lost(old, new):
    """Of lists by label, the entries that are gone."""
    gone = {label: sorted(set(listed) - set(new.get(label, ()))) for label, listed in old.items()}
    return {label: listed for label, listed in gone.items() if listed}


def test_no_public_name_is_gone(pinned):
    assert lost(pinned["names"], surface.names()) == {}


def test_every_function_takes_the_calls_that_it_took(pinned):
    now = surface.signatures()
    assert lost(pinned["signatures"], now) == {}
    for function, old in pinned["signatures"].items():
        new = now[function]
        for position, (name, was) in enumerate(old.items()):
            if was["kind"] != "KEYWORD_ONLY":
                assert list(new).index(name) == position, (function, name)
            assert new[name]["kind"] in (was["kind"], "POSITIONAL_OR_KEYWORD"), (function, name)
            if "default" in was:
                assert new[name].get("default") == was["default"], (function, name)
        for name in new.keys() - old.keys():
            assert "default" in new[name] or "VAR_" in new[name]["kind"], (function, name)


def test_every_command_takes_the_flags_and_arguments_that_it_took(pinned):
    now = surface.commands()
    assert lost(pinned["commands"], now) == {}
    for command, old in pinned["commands"].items():
        for flag, new in now[command].items():
            was = old.get(flag, new | {"required": False})
            assert new["values"] == was["values"], (command, flag)
            assert new["repeats"] >= was["repeats"], (command, flag)
            if not was["required"]:
                assert (new["required"], new["default"]) == (False, was["default"]), (command, flag)


def test_no_key_of_a_study_or_cluster_file_is_gone(pinned):
    assert lost(pinned["file_keys"], surface.file_keys()) == {}


def test_every_preset_still_prices(pinned, unpack):
    folder = unpack("rivers")
    for preset in pinned["presets"]:
        priced = hydrodask.price(folder / "designs.csv", folder / "gauge.csv", preset=preset)
        assert (priced["lcoe_usd_kwh"] > 0).all(), preset


@pytest.mark.parametrize("method", surface.METHODS)
def test_no_attribute_file_column_or_summary_key_is_gone(method, pinned, unpack, client):
    folder = unpack(method)
    # Some columns are named after sites, whose ids hold only where the derived rivers are kept.
    shutil.copytree(folder / "results/store", folder / "surface/store")
    assert lost(pinned["outputs"][method], surface.outputs(method, folder, client)) == {}
