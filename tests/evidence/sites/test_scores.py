import numpy as np
import pytest

from postsearch.chemistry.ambiguity import stated_alternatives
from postsearch.chemistry.masses import PHOSPHORIC_ACID, PROTON, WATER
from tests.evidence.sites.builders import PHOSPHO, ions, localised, psms, residue_masses, rules, scan

TRUE, STATED = "LVEGAS[Phospho]TDFLNYR", "LVEGAST[Phospho]DFLNYR"
BLIND_CAD = scan(ions(TRUE, without=[6]))


def outcome(*scans, stated=STATED, searched=PHOSPHO):
    tables = localised(psms(stated), searched, scans)
    return tables.sites, tables.peptidoforms["localised_peptidoform"][0]


def test_the_peaks_move_a_site_that_the_engine_misplaced():
    sites, peptidoform = outcome(scan(ions(TRUE)))
    assert sites[["position", "residue", "localised", "alternatives"]].to_numpy().tolist() == [[6, "S", True, ""]]
    assert peptidoform == TRUE


def test_without_the_deciding_ions_the_site_stays_ambiguous_among_those_not_ruled_out():
    sites, peptidoform = outcome(BLIND_CAD)
    assert sites[["position", "site_score", "flr", "localised", "alternatives"]].to_numpy().tolist() == [
        [7, 0, 1, False, "6"]
    ]
    assert peptidoform == "LVEGAS[#g1]T[Phospho#g1]DFLNYR"


def test_a_sure_site_is_kept_beside_a_doubtful_one():
    true, stated = "LS[Phospho]EGAS[Phospho]TDFLNYR", "LSEGAS[Phospho]TDFLNY[Phospho]R"
    sites, peptidoform = outcome(scan(ions(true, without=[6])), stated=stated)
    assert sites["localised"].tolist() == [True, False]
    assert peptidoform == "LS[Phospho]EGAS[Phospho#g1]T[#g1]DFLNYR"


def test_two_kinds_of_modification_and_a_terminus_are_placed_together():
    true, stated = "[Acetyl]-LVEKAS[Phospho]TDFLR", "LVEK[Acetyl]AST[Phospho]DFLR"
    searched = PHOSPHO + rules("Acetyl", "K") + rules("Acetyl", "N-term")
    sites, peptidoform = outcome(scan(ions(true)), stated=stated, searched=searched)
    assert sites[["position", "terminus"]].to_numpy().tolist() == [[1, "N-term"], [6, ""]]
    assert peptidoform == true


def test_the_scans_of_a_pair_add_up():
    cad, exd = scan(ions(TRUE)), scan(ions(TRUE, "cz"), "ExD")
    scores = [outcome(*scans)[0]["site_score"][0] for scans in ([cad], [exd], [cad, exd])]
    assert min(scores) > 20
    assert scores[2] == pytest.approx(scores[0] + scores[1], abs=0.02)


def test_a_loss_of_phosphoric_acid_counts_for_less_than_the_intact_ion():
    """It may as well be a loss of water from the fragment without phosphate."""
    b6 = ions(TRUE, "b")[5]
    intact, lost = (outcome(scan([*BLIND_CAD["mz"][2:], mz]))[0].iloc[0] for mz in (b6, b6 - PHOSPHORIC_ACID))
    assert intact["position"] == lost["position"] == 6
    assert 0 < lost["site_score"] < intact["site_score"] / 2


def test_an_ms3_scan_of_a_y_ion_decides():
    y10 = "GAS[Phospho]TDFLNYR"
    moved = scan(ions(y10, "b"), isolated=residue_masses(y10).sum() + WATER + PROTON)
    assert outcome(BLIND_CAD, moved)[1] == TRUE
    assert outcome(BLIND_CAD, moved | {"precursor_mz": moved["precursor_mz"] + 5})[0]["site_score"][0] == 0


def test_an_ms3_scan_of_a_b_ion_decides():
    b10 = "LVEGAS[Phospho]TDFL"
    assert outcome(BLIND_CAD, scan(ions(b10, "y") - WATER, isolated=residue_masses(b10).sum() + PROTON))[1] == TRUE


def test_an_ms3_scan_of_the_precursor_less_phosphoric_acid_decides():
    stripped = (residue_masses(TRUE).sum() + WATER - PHOSPHORIC_ACID) / 2 + PROTON
    assert outcome(BLIND_CAD, scan(ions("LVEGAS[Dehydrated]TDFLNYR"), isolated=stripped))[1] == TRUE


def test_a_site_is_doubted_where_a_residue_that_was_not_searched_fits_better():
    sites, _ = outcome(scan(ions("LVEGASTD[Phospho]FLNYR")))
    assert sites["position"].tolist() == [7]
    assert sites["site_score"][0] < outcome(scan(ions(STATED)))[0]["site_score"][0] / 2


def test_mascots_delta_score_is_the_lead_over_the_best_placement_without_the_site():
    listed = ["AS[Phospho]T[Phospho]AYK", "AS[Phospho]TAY[Phospho]K", "LLLLLLK", "GS[Phospho]GTK", "LLLLLK"]
    candidates = psms(*listed, precursor=[0, 0, 0, 1, 1], query=[0, 0, 0, 1, 1], engine_score=[50, 46, 20, 30, 21.0])
    accepted = psms(listed[1], listed[3], "GT[Phospho]GTK")
    tables = localised(accepted, candidates=candidates, engine="Mascot")
    assert tables.sites["site_score"].tolist() == pytest.approx([30, 4, 9, np.nan], nan_ok=True)
    assert tables.sites["evidence"].tolist() == ["Mascot delta"] * 3 + ["none"]
    assert tables.sites["flr"].isna().all()
    assert tables.peptidoforms["localised_peptidoform"].tolist() == [
        "AS[Phospho]T[Phospho#g1]AY[#g1]K",
        "GS[Phospho#g1]GT[#g1]K",
        "GT[Phospho#g1]GT[#g1]K",
    ]


@pytest.mark.parametrize(
    ("peptidoform", "place", "others"),
    [
        ("AS[Phospho#g1]T[#g1]Y[Phospho]K", 2, [3]),
        ("AS[Phospho#g1]T[#g1]Y[Phospho]K", 4, None),
        ("[#g1]-AK[Acetyl#g1]R-[#g1]", 2, [0, 4]),
        ("[+95.9612]?AMSK", 3, []),
    ],
)
def test_an_engines_own_doubt_is_read_from_its_proforma(peptidoform, place, others):
    assert stated_alternatives(peptidoform, place) == others
