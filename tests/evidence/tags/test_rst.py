"""The reliable sequence tag: its text, its verdicts and its veto."""

import numpy as np
import pytest

from postsearch.chemistry.masses import ISOTOPE_STEP, WATER
from postsearch.chemistry.modifications import N_TERM, UNPLACED
from postsearch.core.search import SearchedModification
from postsearch.evidence.tags.steps import tag_steps
from tests.evidence.tags.builders import cleavages, ladder, pair_of, run_of, scans, weigh

WORKED_TAG = "([AY]|[FS])(I)(V)(A)(D)(D)([RV])"
DEAMIDATED = ("YAIVANDVR", (6, 0.984016, "Deamidated"))
TMT, PHOSPHO, HEXNAC = 229.162932, 79.966331, 203.079373
Y, MASS = ladder("YAIVADDVR")


def verdicts(spectra, *hits, **options):
    return weigh(run_of(spectra, hits, **options))[1]["rst_verdict"].tolist()


def test_the_worked_case():
    hits = ["LFSVVADDR", DEAMIDATED, "YAIVANDVR", "FSLVADDRV"]
    searched = [SearchedModification(name="Oxidation", mass=15.994915, site="W", fixed=False)]
    precursor, hits, evidence = weigh(run_of(pair_of("YAIVADDVR"), hits, modifications=searched))
    assert pytest.approx(1020.524, abs=5e-4) == MASS
    assert (precursor["s_score"], precursor["rst"]) == (7, WORKED_TAG)
    assert list(precursor["rst_masses"]) == pytest.approx(Y[1:-1])
    assert hits["rst_verdict"].tolist() == ["conflict", "confirmed", "conflict", "confirmed"]
    assert hits["vetoed"].tolist() == [True, False, True, False]
    assert hits["rst_length"].tolist() == [7] * 4
    assert evidence.warnings == []


def test_a_tag_needs_two_measured_masses():
    assert verdicts(pair_of("YAIVADDVR", bonds=[2]), "YAIVADDVR") == ["none"]
    precursor, hits, _ = weigh(run_of(pair_of("YAIVADDVR", bonds=[3, 4]), ["YAIVADDVR"]))
    assert (precursor["rst"], hits["rst_verdict"][0]) == ("(A)", "confirmed")


def test_a_tie_goes_to_the_greater_intensity_and_not_to_the_hit():
    rival = ladder("YAVIADDVR")[0][5:6]
    for heights, verdict in (((5000, 900), "conflict"), ((200, 60), "confirmed")):
        own, other = cleavages(Y[1:-1], MASS), cleavages(rival, MASS, heights=heights)
        assert verdicts(scans(own[0] + other[0], own[1] + other[1], MASS), "YAIVADDVR") == [verdict]


def test_lysine_is_not_glutamine():
    assert verdicts(pair_of("AQIVADDVK"), "AQIVADDVK", "AKIVADDVQ", tolerance="0.02Da") == ["confirmed", "conflict"]


def test_low_resolution_warns_and_vetoes_nothing():
    _, hits, evidence = weigh(run_of(pair_of("YAIVADDVR"), ["LFSVVADDR"], tolerance="0.5Da"))
    assert (hits["rst_verdict"][0], hits["vetoed"][0]) == ("conflict", False)
    assert (evidence.facts["high_resolution"], evidence.facts["tag_tolerance"]) == (False, 0.5)
    assert "weak" in evidence.warnings[0]


def test_a_long_list_of_alternatives_is_cut():
    precursor = weigh(run_of(pair_of("YAIVADDVR"), tolerance="0.5Da"), alternatives=2)[0]
    assert precursor["rst"].startswith("([AY]|[CM]|...)(I)")


@pytest.mark.parametrize(
    ("name", "mass", "lost"),
    [
        *(("Phospho", PHOSPHO, lost) for lost in (0, PHOSPHO, PHOSPHO + WATER)),
        *(("HexNAc", HEXNAC, lost) for lost in (0, HEXNAC)),
    ],
)
def test_a_labile_modification_may_be_on_or_off(name, mass, lost):
    hit = ("YAIVADSVR", (7, mass, name))
    y, total = ladder(*hit)
    assert verdicts(scans(*cleavages(y[2:-1] - lost, total), total), hit) == ["confirmed"]


def test_a_stable_modification_may_not_be_off():
    hit = ("YAIVADKVR", (7, 42.010565, "Acetyl"))
    y, total = ladder(*hit)
    assert verdicts(scans(*cleavages(y[2:-1] - 42.010565, total), total), hit) == ["conflict"]


def test_mass_that_the_hit_does_not_place_may_be_on_a_fragment():
    spectra = pair_of("YAIVSDDVR", (5, HEXNAC, "HexNAc"))
    hits = [("YAIVSDDVR", (UNPLACED, HEXNAC, "HexNAc")), "YAIVSDDVR", "YAVISDDVR"]
    searched = [SearchedModification(name="HexNAc", mass=HEXNAC, site="S", fixed=False)]
    assert verdicts(spectra, *hits, modifications=searched) == ["confirmed", "confirmed", "conflict"]


def test_a_labelled_terminus_is_a_step_and_may_break_off():
    hit = ("AIVADDVK", (N_TERM, TMT, "TMT6plex"), (8, TMT, "TMT6plex"))
    y, mass = ladder(*hit)
    precursor, hits, _ = weigh(run_of(scans(*cleavages(y, mass), mass), [hit]))
    assert precursor["rst"].startswith("({TMT6plex}-A") and "K{TMT6plex}" in precursor["rst"]
    assert hits["rst_length"][0] == 8

    precursor, hits, _ = weigh(run_of(scans(*cleavages([*y, mass - TMT], mass), mass), [hit]))
    assert precursor["rst_masses"][-1] == pytest.approx(mass - TMT)
    assert hits["rst_verdict"][0] == "confirmed"


@pytest.mark.parametrize("steps", [1, 2])
def test_a_precursor_picked_on_a_heavier_isotope_is_corrected(steps):
    spectra = scans(*cleavages(Y[1:-1], MASS, heights=(1000, 1200, 300)), MASS + steps * ISOTOPE_STEP)
    precursor, hits, evidence = weigh(run_of(spectra, ["YAIVADDVR", "LFSVVADDR"]))
    assert (precursor["rst"], evidence.facts["isotope_corrections"]) == (WORKED_TAG, 1)
    assert precursor["monoisotopic_mass"] == pytest.approx(MASS)
    assert hits["rst_verdict"].tolist() == ["confirmed", "conflict"]


def test_fragments_that_carry_the_precursors_heavy_isotope_do_not_conflict():
    spectra = scans(*cleavages(Y[3:-1] + ISOTOPE_STEP, MASS + ISOTOPE_STEP), MASS + ISOTOPE_STEP)
    assert verdicts(spectra, "YAIVADDVR") == ["confirmed"]


def test_a_calibration_error_does_not_make_large_fragments_conflict():
    sequence = "VHLTPEEKSAVTALWGKVNVDEVGGEALGR"
    y, mass = ladder(sequence)
    spectra = scans(*cleavages(y[20:-1] * (1 + 8e-6), mass * (1 + 8e-6), charge=2), mass * (1 + 8e-6), charge=4)
    assert verdicts(spectra, sequence) == ["confirmed"]


@pytest.mark.parametrize(("column", "value"), [("mass_mismatch", True), ("peptidoform", "LFS[Phospho#g1]VVADDR")])
def test_a_hit_whose_peptidoform_is_uncertain_is_not_vetoed(column, value):
    run = run_of(pair_of("YAIVADDVR"), ["LFSVVADDR"])
    run.hits[column] = value
    assert weigh(run)[1][["rst_verdict", "vetoed"]].iloc[0].tolist() == ["conflict", False]


def test_the_tag_probability_is_the_product_of_peptidesearch():
    hits = weigh(run_of(pair_of("YAIVADDVR"), ["YAIVADDVR", "LFSVVADDR"], cleaves_at="KR"))[1]
    tag, flank, cleavage = (2 / 20) * (1 / 20) ** 4, 0.02 / 110, 1 / 10
    assert hits["tag_probability"].tolist() == pytest.approx([tag * flank**2 * cleavage**2, 1], rel=1e-5, abs=0)
    assert np.isnan(weigh(run_of(pair_of("YAIVADDVR", bonds=[2]), ["YAIVADDVR"]))[1]["tag_probability"][0])


@pytest.mark.parametrize("bonds", [slice(1, -1), slice(1, 4), slice(4, 7), slice(3, 5)])
def test_the_printed_steps_lie_over_their_masses(bonds):
    precursor = weigh(run_of(pair_of("YAIVADDVR", bonds=bonds)))[0]
    steps = tag_steps(precursor["rst"], precursor["rst_masses"], precursor["monoisotopic_mass"])
    assert "".join(step.word for step in steps) == precursor["rst"]
    known = {"(A)": (Y[3], Y[4]), "(I)": (Y[5], Y[6]), "([RV])": (WATER, Y[1])}
    placed = [(step[:2], known[step.word]) for step in steps if step.word in known]
    assert placed and all(found == pytest.approx(expected) for found, expected in placed)
