"""A released option, setting, file, column, summary key or Python name is never removed or renamed."""

import json

import pytest

from tests.public_names import public_names


@pytest.fixture(scope="module")
def released(fixtures):
    return json.loads((fixtures / "released-names.json").read_bytes())


@pytest.fixture(scope="module")
def present(fixtures, tmp_path_factory):
    return public_names(fixtures / "format-1", tmp_path_factory.mktemp("names"))


def test_every_released_name_is_still_there(released, present):
    lost = [(place, name) for place, names in released.items() for name in names if name not in present.get(place, ())]
    assert lost == []


def test_released_columns_and_parameters_keep_their_order(released, present):
    for place, names in released.items():
        if place.endswith(".tsv") or place.startswith("parameters of"):
            assert [name for name in present[place] if name in names] == names, place
