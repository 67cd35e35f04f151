import math

import pytest

from postsearch.chemistry.modifications import C_TERM, N_TERM, UNPLACED
from postsearch.core import limits
from postsearch.readers.prospector.grammar import NotationError, parse_inline, parse_list


@pytest.mark.parametrize(
    ("text", "sites"),
    [
        ("", []),
        ("A@2;B@9", [[(2,)], [(9,)]]),
        ("A@3|5", [[(3,), (5,)]]),
        ("A&B@(1&4)", [[(1, 4)]]),
        ("A&B@(1&(3|5))", [[(1, 3), (1, 5)]]),
        ("A&B@((1&3)|(2&5))", [[(1, 3), (2, 5)]]),
        ("A&B&C@(9&(1&3)|(2&5))", [[(9, 1, 3), (9, 2, 5)]]),
        ("A@3&5|3&7", [[(3, 5), (3, 7)]]),
        ("A&B@(N-term&1)||A+B@1", [[(N_TERM, 1), (1,)]]),
        ("A@4;B@c-term||C@Neutral loss", [[(4,)], [(C_TERM,), (UNPLACED,)]]),
    ],
)
def test_sites_of_each_clause(text, sites):
    found = [[tuple(mod.position for mod in mods) for mods in clause.placements] for clause in parse_list(text)]
    assert found == sites


def test_names_pair_with_sites_in_order_and_may_hold_anything():
    (clause,) = parse_list("Label:13C(6)+XL:A-Thiol(Unsaturated)&Gln->pyro-Glu&-17.02@(7&1&3)")
    assert clause.placements == (((7, "Label:13C(6)+XL:A-Thiol(Unsaturated)"), (1, "Gln->pyro-Glu"), (3, "-17.02")),)


def test_slip_scores():
    first, second, third = parse_list("Phospho@3=12;Oxidation@5=6,5;Acetyl@N-term")
    assert (first.slip, second.slip) == (12, 6.5) and math.isnan(third.slip)


@pytest.mark.parametrize(
    "text", ["A", "@3", "A@", "A@0", "A@3|", "A@(3", "A@3)", "A&B@3", "A&B@(1&2&3)", "A@1|2&3", "A@x", "A@1||", "A@1@2"]
)
def test_what_is_not_in_the_grammar_is_refused(text):
    with pytest.raises(NotationError):
        parse_list(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("A@" + "(" * 5000 + "1" + ")" * 5000, "nested deeper"),
        ("A@(" + "&".join(["(1|2|3|4)"] * 40) + ")", "more alternatives"),
        ("||".join(["A@(" + "&".join(["(1|2|3|4|5|6)"] * 3) + ")"] * 50), "more alternatives"),
    ],
    ids=["nesting", "product", "rivals"],
)
def test_limits(text, message, monkeypatch):
    monkeypatch.setattr(limits, "MAX_MODIFICATION_ALTERNATIVES", 1000)
    with pytest.raises(NotationError, match=message):
        parse_list(text)


@pytest.mark.parametrize(
    ("text", "sequence", "mods"),
    [
        ("PEK", "PEK", []),
        ("Q(Gln->pyro-Glu)EK(Label:13C(6)15N(2))", "QEK", [(1, "Gln->pyro-Glu"), (3, "Label:13C(6)15N(2)")]),
        ("Acetyl-MEK", "MEK", [(N_TERM, "Acetyl")]),
        ("XL:A-Alkene-MEK(+DSG)", "MEK", [(N_TERM, "XL:A-Alkene"), (3, "+DSG")]),
        ("TMT6plex-PEK-Amidated", "PEK", [(N_TERM, "TMT6plex"), (C_TERM, "Amidated")]),
        ("PEK-Amidated+Incorrect Mono 1Da", "PEK", [(C_TERM, "Amidated"), (UNPLACED, "Incorrect Mono 1Da")]),
        ("-17.0265-QEK+-18.0106", "QEK", [(N_TERM, "-17.0265"), (UNPLACED, "-18.0106")]),
    ],
)
def test_inline_notation(text, sequence, mods):
    assert parse_inline(text) == parse_inline(text, sequence) == (sequence, tuple(mods))


@pytest.mark.parametrize("text", ["", "PEK(", "PE)K(", "PEK()", "(Acetyl)PEK", "PEK-", "PE7K", "PEPTIDE"])
def test_a_damaged_or_different_inline_peptide_is_refused(text):
    with pytest.raises(NotationError):
        parse_inline(text, "PEK")
