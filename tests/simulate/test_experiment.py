from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pyteomics import mass
from scipy.stats import binomtest, ks_2samp

from postsearch.chemistry.modifications import decode
from postsearch.core.errors import PostsearchError
from postsearch.core.qvalues import best_rows
from postsearch.core.search import hits_with_queries
from postsearch.simulate import Design, simulate

FULL = Design(precursors=800, proteins=400, fragmentation="CAD+ECD", phospho_share=0.1, ms3_share=0.3)


@pytest.fixture(scope="module")
def full():
    return simulate(FULL)


def winners(simulation):
    hits = hits_with_queries(simulation.search)
    coin = np.random.default_rng(0).random(len(hits))
    best = hits.iloc[best_rows(hits["query_row"].to_numpy(), hits["engine_order"].to_numpy(), coin)]
    return best.assign(right=simulation.is_correct(best["scan"], best["sequence"]))


def test_the_seed_decides_everything(full):
    again, other = simulate(FULL), simulate(FULL, seed=2)
    pd.testing.assert_frame_equal(again.search.hits, full.search.hits)
    pd.testing.assert_frame_equal(again.truth, full.truth)
    assert again.spectra.mz.tobytes() == full.spectra.mz.tobytes()
    assert not set(other.truth["sequence"]) & set(full.truth["sequence"]) - {""}


def test_the_truth_holds_what_the_design_asks_for(full):
    truth = full.truth
    peptides = truth[truth["kind"] != "non-peptide"]
    assert len(truth) == FULL.precursors
    assert 1 - len(peptides) / len(truth) == pytest.approx(FULL.non_peptide_share, abs=0.04)
    assert (peptides["kind"] == "missing").mean() == pytest.approx(FULL.missing_share, abs=0.05)
    assert peptides["is_phospho"].mean() == pytest.approx(FULL.phospho_share, abs=0.05)
    assert (peptides["unsearched_name"] != "").mean() == pytest.approx(FULL.unsearched_share, abs=0.04)
    assert len(peptides) / peptides["peptidoform"].nunique() == pytest.approx(FULL.repeats, abs=0.05)
    assert set(truth["charge"]) == {2, 3, 4, 5}
    assert (truth["exd_scan"] == truth["scan"] + 1).all()
    assert 0.15 < (truth["ms3_scan"] > 0).mean() < FULL.ms3_share + 0.05


def test_true_masses_agree_with_pyteomics(full):
    for row in full.truth[full.truth["sequence"] != ""].itertuples():
        shifts = decode(row.modifications)
        y_masses = [
            mass.fast_mass(row.sequence[cut:]) + sum(shift.mass for shift in shifts if shift.position > cut)
            for cut in range(len(row.sequence) - 1, -1, -1)
        ]
        assert [*row.y_masses, row.mass] == pytest.approx(y_masses, abs=1e-4)


def test_peptides_come_from_the_present_proteins_that_hold_them(full):
    proteins = full.proteins.set_index("accession")
    database = "|".join(proteins["sequence"])
    for row in full.truth[full.truth["sequence"] != ""].itertuples():
        if row.kind == "missing":
            assert row.sequence not in database
            continue
        owners = proteins.loc[row.proteins.split(";")]
        assert owners["present"].any() and all(row.sequence in sequence for sequence in owners["sequence"])
    assert full.truth["proteins"].str.contains(";").any()
    assert 0.2 < proteins["present"].mean() < 0.4


def test_retention_follows_the_sequence(full):
    truth = full.truth[full.truth["sequence"] != ""]
    assert truth["retention_time"].corr(truth["sequence"].str.count("[WFLIMV]")) > 0.8
    assert truth.groupby("peptidoform")["retention_time"].std().median() < 15
    assert full.spectra.table["retention_time"].is_monotonic_increasing


def test_candidates_lie_in_the_precursor_window_and_right_ones_stand_out(full):
    hits = hits_with_queries(full.search)
    observed = (hits["precursor_mz"] - 1.00727646688) * hits["charge"]
    assert ((observed - hits["calc_mass"]).abs() <= 1.001e-6 * FULL.precursor_ppm * observed).all()
    best = winners(full)
    assert 25 < best["engine_score"][best["right"]].median() < 60
    assert best["engine_significant"][~best["right"]].mean() < 0.08
    assert 0.5 < best["engine_significant"][best["right"]].mean() < 0.95


@pytest.mark.parametrize("high_resolution", [True, False])
def test_wrong_targets_and_decoys_are_exchangeable(high_resolution):
    best = winners(simulate(Design(precursors=4000, repeats=1, missing_share=0.4, high_resolution=high_resolution)))
    wrong = best[~best["right"]]
    assert binomtest(int(wrong["is_decoy"].sum()), len(wrong)).pvalue > 0.01
    assert ks_2samp(*(scores for _, scores in wrong.groupby("is_decoy")["engine_order"])).pvalue > 0.01


def test_every_hit_can_be_random():
    simulation = simulate(Design(precursors=300, proteins=400, missing_share=1))
    best = winners(simulation)
    assert len(best) > 200 and not best["right"].any() and not simulation.proteins["present"].any()


def test_a_failed_exd_scan_identifies_nothing():
    best = winners(simulate(replace(FULL, precursors=200, failed_exd_share=1)))
    identified = best[best["right"] & best["engine_significant"]]
    assert identified["spectrum"].str.contains("@ecd").mean() < 0.05 and len(identified) > 50


@pytest.mark.parametrize(("enzyme", "pattern"), [("Trypsin", ".*[KR]"), ("Lys-C", ".*K"), ("Lys-N", "K.*")])
def test_enzymes_leave_their_ends(enzyme, pattern):
    simulation = simulate(Design(precursors=200, proteins=200, enzyme=enzyme, fragmentation="ETD"))
    sequences = simulation.truth["sequence"]
    assert sequences[sequences != ""].str.fullmatch(pattern).mean() > 0.9
    assert set(simulation.spectra.table["activation"]) == {"ExD"}


@pytest.mark.parametrize(
    "change",
    [
        {"precursors": 1, "proteins": 1},
        {"non_peptide_share": 1},
        {"present_share": 0},
        {"noise_peaks": 0, "signal": 0},
        {"precursor_ppm": 0},
    ],
    ids=str,
)
def test_extreme_designs_still_give_a_run(change):
    design = replace(FULL, **{"precursors": 20, "proteins": 20} | change)
    simulation = simulate(design)
    assert len(simulation.search.queries) == 2 * len(simulation.truth) == 2 * design.precursors


@pytest.mark.parametrize(
    "change", [{"enzyme": "pepsin"}, {"fragmentation": "UVPD"}, {"ms3_share": 30}, {"precursors": 0}, {"signal": -1}]
)
def test_an_impossible_design_is_refused(change):
    with pytest.raises(PostsearchError, match=next(iter(change))):
        Design(**change)
