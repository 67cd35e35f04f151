from pathlib import Path

import numpy as np
import pytest

from tests.confidence.candidates import hits, judge, mixture, precursors_for, search

SECOND_PASS = (Path("second.dat"),)


@pytest.mark.parametrize(
    ("s_score", "pairs", "verdict", "hit", "expected"),
    [
        (1, True, "confirmed", "significant", ["C", ""]),
        (9, True, "conflict", "significant", ["B", ""]),
        (2, True, "confirmed", "significant", ["A", "AAA"]),
        (2, True, "none", "significant", ["A", "AA"]),
        (9, True, "weak conflict", "significant", ["A", "AA"]),
        (2, True, "confirmed", "recovered", ["A", "A"]),
        (2, True, "confirmed", "weak", ["A", "A"]),
        (2, True, "none", "recovered", ["A", "A-"]),
        (3, False, "none", "significant", ["A", "a"]),
        (3, False, "none", "recovered", ["A", "a"]),
        (2, False, "none", "significant", ["B", ""]),
        (9, True, "none", "weak", ["B", ""]),
        (np.nan, False, "", "significant", ["", ""]),
    ],
)
def test_class_and_rank(s_score, pairs, verdict, hit, expected):
    candidates = hits(
        [1],
        s_score=s_score,
        has_pairs=pairs,
        rst_verdict=verdict.removeprefix("weak "),
        vetoed=verdict == "conflict",
        engine_significant=hit == "significant",
        second_pass_significant=hit == "recovered",
    )
    result = judge(candidates, second_pass=SECOND_PASS)
    assert result.precursors.iloc[0].tolist() == result.hits[["class", "rank"]].iloc[0].tolist() == expected


def test_a_precursor_without_a_hit_is_classed_by_its_s_score():
    precursors = precursors_for(hits([]), s_score=[1, 2, np.nan], spectrum="")
    assert judge(hits([]), precursors=precursors).precursors["class"].tolist() == ["C", "B", ""]


def test_a_peptide_significant_on_one_scan_of_a_pair_is_significant_for_the_precursor():
    candidates = hits(
        [1, 3, 2, 1],
        precursor=[0, 0, 0, 1],
        sequence=["PEPTIDEK", "PEPTIDEK", "GGGGK", "PEPTIDEK"],
        engine_significant=[True, False, False, False],
        s_score=5,
        has_pairs=True,
    )
    assert judge(candidates).hits["rank"].tolist() == ["AA", "AA", "", ""]


def test_rescoring_recovers_targets_and_decoys_alike_unless_there_is_a_second_pass(monkeypatch):
    from postsearch.confidence import rescoring

    def keep_the_order(candidates, searches, settings):
        return rescoring.Rescored(candidates["engine_order"].to_numpy(), None, None, [])

    monkeypatch.setattr(rescoring, "rescore", keep_the_order)
    candidates = mixture(1000, 1000, seed=1).assign(s_score=5.0, has_pairs=True, engine_significant=False)
    result = judge(candidates, score="rescored")
    recovered = result.hits["rank"] == "A-"
    assert recovered.equals(result.hits["q_value"] <= 0.01) and candidates["is_decoy"][recovered].any()
    assert (judge(candidates, score="rescored", second_pass=SECOND_PASS).hits["class"] == "B").all()
    assert (judge(candidates, score="engine").hits["class"] == "B").all()


def test_without_an_expect_value_significance_is_the_engines_q_value():
    candidates = mixture(1000, 1000, seed=1)
    result = judge(candidates, stratify="none")
    assert result.hits["engine_significant"].tolist() == (result.hits["q_value"] <= 0.01).tolist()


@pytest.mark.parametrize(("higher_is_better", "expected"), [(True, [False, True, True]), (False, [True, True, False])])
def test_or_a_threshold_from_the_settings(higher_is_better, expected):
    candidates = hits([1, 1, 1, 1], engine_score=[1, 2, 3, 2], engine_significant=[None, None, None, False])
    result = judge(candidates, [search(higher_is_better=higher_is_better)], confidence={"significant_score": 2})
    assert result.hits["engine_significant"].tolist() == [*expected, False]


def test_rank_table():
    candidates = hits(
        np.ones(8),
        sequence=["AAK", "CCK", "AAK", "DDK", "EEK", "FFK", "GGK", "HHK"],
        proteins=["P1", "P1", "P1", "P2;P1", "P2", "P3", "P4", "P5"],
        rst_verdict=["confirmed"] * 2 + ["none"] * 4 + ["confirmed", "none"],
        engine_significant=[True] * 6 + [False] * 2,
        is_decoy=np.arange(8) == 5,
        s_score=5,
        has_pairs=True,
    )
    precursors = precursors_for(candidates, s_score=[5] * 9 + [0], spectrum="")
    table = judge(candidates, precursors=precursors).rank_table
    assert table.columns[:4].tolist() == ["class", "rank", "precursors", "percent"]
    assert (table["class"] + table["rank"]).tolist() == ["AAAA", "AAA", "AA", "AA-", "Aa", "B", "C"]
    assert table["percent"].tolist() == [20, 40, 10, 0, 0, 20, 10]
    assert table["decoys"].tolist() == [0, 1, 0, 0, 0, 0, 0] and table["decoy_ratio"][1] == 1 / 3
    top = table[:3]
    assert top["proteins"].tolist() == [1, 2, 3] and top["protein_increase"].tolist() == [1, 1, 1]
    assert top["protein_increase_percent"].tolist() == pytest.approx([100, 50, 100 / 3])
    assert top["peptides_per_protein"].tolist() == pytest.approx([2, 2, 5 / 3])
    assert top["peptides_per_protein_increase_percent"].tolist() == pytest.approx([100, 0, -20])


def test_the_papers_protein_counts_give_its_increases():
    counts = [157, 67, 38, 24, 2]
    candidates = hits(
        np.ones(288),
        s_score=5,
        has_pairs=np.repeat([True, True, True, True, False], counts),
        rst_verdict=np.repeat(["confirmed", "none", "confirmed", "none", "none"], counts),
        engine_significant=np.repeat([True, True, False, False, True], counts),
        second_pass_significant=True,
    )
    table = judge(candidates, second_pass=["second.dat"]).rank_table[:5]
    assert table["proteins"].tolist() == [157, 224, 262, 286, 288]
    assert table["protein_increase"].tolist() == counts


def test_hits_outside_the_fdr_do_not_enter_a_ranks_decoy_ratio():
    candidates = hits(
        np.ones(6),
        sequence=["AAK", "CCK", "DDK", "EEK", "FFK", "AAK"],
        is_decoy=[False, False, False, False, True, True],
        error_tolerant=[False, False, True, True, False, False],
        engine_significant=True,
        s_score=5,
        has_pairs=True,
    )
    rank_aa = judge(candidates).rank_table.iloc[1]
    assert rank_aa[["precursors", "decoys", "decoy_ratio"]].tolist() == [6, 1, 0.5]


def test_the_notes_say_which_ranks_cannot_occur():
    candidates = hits([1], s_score=5)
    notes = judge(candidates, precursors=precursors_for(candidates, s_score=[5], activation="CAD")).notes
    assert any("AAA and A cannot occur" in note for note in notes)
