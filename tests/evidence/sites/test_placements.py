from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from postsearch.evidence.sites.acceptors import find_choices
from postsearch.evidence.sites.placements import batches, count_placements, list_placements
from tests.evidence.sites.builders import PHOSPHO, localised, psms, rules


def placements_of(text, searched, **columns):
    """Each placement as a set of (name, place), the engine's own first."""
    choices = find_choices(psms(text, **columns), searched)
    for batch in batches(choices, np.ones(1, bool), count_placements(choices, 1)):
        names = [choices.kinds[kind].name for kind in choices.modifications["kind"][batch.rows[0]]]
        return [frozenset(zip(names, row, strict=True)) for row in list_placements(choices, batch).places.tolist()]
    return []


@given(st.lists(st.sampled_from(["A", "S", "T", "K", "S[Phospho]", "K[Acetyl]", "S[Acetyl]"]), max_size=4))
def test_every_placement_is_listed_once(residues):
    residues = ["T[Phospho]", "K[Acetyl]", *residues, "T", "K"]
    own = [(text[2:-1], place) for place, text in enumerate(residues, 1) if len(text) > 1]
    allowed = {"Phospho": "STY", "Acetyl": "KS"}
    expected = {
        frozenset((name, place + 1) for (name, _), place in zip(own, places, strict=True))
        for places in permutations(range(len(residues)), len(own))
        if all(residues[place][0] in allowed[name] for (name, _), place in zip(own, places, strict=True))
    }
    found = placements_of("".join(residues), PHOSPHO + rules("Acetyl", "KS"))
    assert found[0] == set(own)
    assert len(found) == len(expected)
    assert set(found) == expected


ACETYL = rules("Acetyl", "K") + rules("Acetyl", "N-term", terminus="N-term", protein_end=True)
TMT = rules("TMT6plex", "K", fixed=True) + rules("TMT6plex", "S") + rules("TMT6plex", "N-term")


@pytest.mark.parametrize(
    ("text", "searched", "columns", "places"),
    [
        ("AK[Acetyl]AKR", ACETYL, {}, [2, 4]),
        ("AK[Acetyl]AKR", ACETYL, {"previous_residue": "-"}, [0, 2, 4]),
        ("Q[Gln->pyro-Glu]AQR", rules("Gln->pyro-Glu", "Q"), {}, []),
        ("[Gln->pyro-Glu]-QAQR", rules("Gln->pyro-Glu", "Q"), {}, []),
        ("A[Acetyl]KAR", ACETYL, {"previous_residue": "-"}, [1, 2]),
        ("AE[Methyl]AR", rules("Methyl", "E") + rules("Methyl", "C-term"), {}, [2, 5]),
        ("AS[TMT6plex]AK[TMT6plex]", TMT, {}, [0, 2]),
        ("AS[Phospho]TYR", rules("Phospho", "S"), {}, []),
        ("AS[Phospho]TYR", [], {}, [2, 3, 4]),
        ("AM[Oxidation]WMR", [], {}, [2, 4]),
    ],
)
def test_acceptors_are_those_that_were_searched_or_else_found(text, searched, columns, places):
    assert sorted(place for placement in placements_of(text, searched, **columns) for _, place in placement) == places


def test_a_variable_modification_changes_places_with_the_fixed_one_that_it_replaced():
    searched = rules("Carbamidomethyl", "C", fixed=True) + rules("Nethylmaleimide", "C")
    text = "AC[Carbamidomethyl]AC[Nethylmaleimide]R"
    assert placements_of(text, searched)[1:] == [{("Nethylmaleimide", 2), ("Carbamidomethyl", 4)}]
    assert localised(psms(text), searched).sites["modification"].tolist() == ["Nethylmaleimide"]


def test_listing_takes_no_longer_than_the_placements_are_many():
    assert len(placements_of("S[Phospho]" * 60 + "S", PHOSPHO)) == 61


def test_past_the_limit_a_hit_is_said_not_to_be_localised():
    tables = localised(psms("S[Phospho]S" * 30 + "K"))
    assert set(tables.sites["evidence"]) == {"too many placements"}
    assert not tables.sites["localised"].any()
    assert tables.sites["alternatives"][0] == ";".join(map(str, range(2, 61, 2)))
    assert "more than 5,000 placements" in tables.warnings[0]


def test_without_a_choice_no_peaks_are_read_and_fixed_modifications_are_not_listed():
    table = psms("AC[Carbamidomethyl]S[Phospho]K", "PEPTIDEK")
    tables = localised(table, PHOSPHO + rules("Carbamidomethyl", "C", fixed=True))
    assert tables.sites[["position", "residue", "localised", "evidence"]].to_numpy().tolist() == [
        [3, "S", True, "only site"]
    ]
    assert tables.sites["flr"].isna().all()
    assert tables.peptidoforms["localised_peptidoform"].tolist() == table["peptidoform"].tolist()
