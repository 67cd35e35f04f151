import json
import re

import numpy as np
import pandas as pd
import pytest

from tests.confidence.candidates import OXIDATION, hits, judge, mixture, search, sequences

LAX = {"fdr": 0.99, "stratify": "none", "confidence": {"formula": "D/T"}}


def ladder(targets, decoys=1):
    return hits(-np.arange(targets + decoys), is_decoy=np.arange(targets + decoys) >= targets)


@pytest.mark.parametrize(("formula", "q"), [("(D+1)/T", 3 / 10), ("D/T", 2 / 10), ("2D/(T+D)", 4 / 12)])
def test_formulas_and_their_label(formula, q):
    result = judge(hits(np.ones(12), is_decoy=np.arange(12) < 2), confidence={"formula": formula})
    assert result.hits["q_value"].tolist() == [q] * 12
    assert any(f"estimated as {formula}" in warning for warning in result.warnings) == (formula != "(D+1)/T")


def test_one_percent_takes_a_hundred_targets():
    assert dict(judge(ladder(100)).summary.accepted) == {"psms": 100, "peptides": 100, "proteins": 100}
    short = judge(ladder(99))
    assert dict(short.summary.accepted) == {"psms": 0, "peptides": 0, "proteins": 0}
    assert all("at least 100 targets" in warning and "1.1%" in warning for warning in short.warnings)


def test_the_level_named_for_each_short_list_gives_that_list():
    candidates = ladder(150)
    candidates.loc[:149, "sequence"] = candidates.loc[:149, "peptidoform"] = np.repeat(sequences(50, seed=3), 3)
    candidates.loc[:149, "proteins"] = [f"P{number // 15}" for number in range(150)]
    result = judge(candidates)
    assert dict(result.summary.lowest_level) == {"psms": 1 / 150, "peptides": 1 / 50, "proteins": 1 / 10}
    for name, warning in zip(("peptides", "proteins"), result.warnings, strict=True):
        assert judge(candidates, fdr=re.search(r"--fdr (\S+%)", warning)[1]).summary.accepted.model_dump()[name] > 0


def test_nothing_is_accepted_where_every_hit_is_random():
    assert not any(judge(mixture(0, 3000, seed)).hits["accepted"].any() for seed in range(5))


@pytest.mark.parametrize(
    ("candidates", "reason"),
    [(hits([]), "hold no hit"), (hits([1, 2], is_decoy=True), "Every hit is a decoy"), (hits([1, 2]), "no expect")],
)
@pytest.mark.parametrize("score", ["engine", "combined"])
def test_an_empty_list_comes_with_its_reason(candidates, reason, score):
    result = judge(candidates.assign(combined_score=1.0), score=score, fdr_method="count")
    assert result.peptides.empty and result.proteins.empty and not result.hits["accepted"].any()
    assert any(reason in warning for warning in result.warnings)
    json.dumps(result.summary.model_dump(), allow_nan=False)


def test_without_decoys_the_list_is_the_significant_hits_and_rank_a():
    candidates = hits(
        [4, 3, 2, 1],
        combined_score=1.0,
        engine_significant=[True, True, False, False],
        rst_verdict=["none", "conflict", "confirmed", "none"],
        vetoed=[False, True, False, False],
        s_score=5,
        has_pairs=True,
    )
    result = judge(candidates, score="combined")
    assert result.hits["accepted"].tolist() == [True, False, True, False]
    assert result.hits[["q_value", "q_global"]].isna().all(axis=None)
    assert dict(result.summary.accepted) == {"psms": 2, "peptides": 2, "proteins": 2}
    assert "no FDR was estimated" in result.warnings[0]


def test_a_peptidoform_has_its_best_psm_and_a_q_value_of_its_own():
    candidates = hits(
        [9, 8, 7, 6, 5],
        sequence=["MPEPK", "MPEPK", "MPEPK", "KPEPM", "GGGGK"],
        modifications=["", "", OXIDATION, "", ""],
        is_decoy=[False, False, False, True, False],
    )
    peptides = judge(candidates, **LAX).peptides
    assert peptides[["score", "psms", "q_value"]].to_numpy().tolist() == [[9, 2, 0], [7, 1, 0], [5, 1, 1 / 3]]
    assert peptides["spectrum"].tolist() == ["scan=0", "scan=2", "scan=4"]


def proteins_of(lists, decoys=(), tag="", **options):
    """Each list is one hit's, best first."""
    candidates = hits(-np.arange(len(lists)), proteins=lists, is_decoy=np.isin(np.arange(len(lists)), decoys))
    candidates["engine_significant"] = True
    return judge(candidates, [search(decoy_tag=tag)], **LAX | options)


def test_groups_merge_equals_absorb_subsets_and_are_scored_on_unshared_peptides():
    proteins = proteins_of(["A;B;C;D", "B;A", "D", "A;B;E;C", "F;G", "F;H", "G;H"]).proteins
    assert proteins["proteins"].tolist() == ["A;B", "D"]
    assert proteins["subset_proteins"].tolist() == ["C;E", ""]
    assert proteins[["score", "peptides", "unshared_peptides"]].to_numpy().tolist() == [[-1, 3, 2], [-2, 2, 1]]


@pytest.mark.parametrize(
    ("decoy_of_a", "decoy_of_d", "tag"),
    [("rev_A", "rev_D", "rev_"), ("A_REVERSED", "D_REVERSED", "_REVERSED"), ("A", "D", "")],
)
def test_only_the_better_of_a_protein_and_its_decoy_stays(decoy_of_a, decoy_of_d, tag):
    result = proteins_of(["A", "B", decoy_of_a, "C", decoy_of_d, "D", "E"], decoys=[2, 4], tag=tag)
    assert dict(zip(result.proteins["protein"], result.proteins["q_value"], strict=True)) == {
        "A": 0,
        "B": 0,
        "C": 0,
        "E": 1 / 4,
    }
    assert result.summary.protein_competition == "picked"


@pytest.mark.parametrize("tag", ["", "decoy"])
def test_decoys_that_share_one_name_count_as_a_protein_each(tag):
    result = proteins_of(["A", "B", "decoy", "decoy", "C", "D"], decoys=[2, 3], tag=tag)
    assert result.proteins["q_value"].tolist() == [0, 0, 0.5, 0.5]
    assert result.summary.protein_competition == "unpaired"


def test_a_target_peptide_is_not_shared_with_a_decoy_protein():
    assert proteins_of(["A;rev_B", "rev_C"], decoys=[1], tag="rev_").proteins["proteins"].tolist() == ["A"]


def test_the_entrapment_estimate():
    lists = ["A", "B;ENTRAP_C", "ENTRAP_D", "ENTRAP_E;rev_F", "G", "rev_ENTRAP_H"]
    confidence = {"formula": "D/T", "entrapment_ratio": 2}
    estimate = proteins_of(
        lists, [5], "rev_", entrapment_tag="ENTRAP_", confidence=confidence
    ).summary.entrapment.model_dump()
    expected = {"original": 3, "entrapment": 2, "lower_bound": 0.4, "upper_estimate": 0.6}
    assert estimate["psms"] == estimate["peptides"] == estimate["proteins"] == expected


def test_an_entrapment_tag_that_marks_nothing_gives_no_estimate():
    result = proteins_of(["A", "B"], [1], entrapment_tag="ENTRAP_")
    assert result.summary.entrapment is None
    assert any("No accession holds 'ENTRAP_'" in warning for warning in result.warnings)


def test_the_lists_do_not_depend_on_the_order_of_the_hits():
    candidates = mixture(400, 400, seed=6)
    candidates["engine_order"] = candidates["engine_order"].round(1)
    candidates["precursor"] = np.sort(np.random.default_rng(0).integers(600, size=800))
    candidates["proteins"] = [f"P{number // 4};P{number // 4 + (number % 5 == 0)}" for number in range(800)]
    shuffled = candidates.sample(frac=1, random_state=1).sort_values("precursor", kind="stable", ignore_index=True)
    one, other = judge(candidates, fdr=0.05), judge(shuffled, fdr=0.05)
    assert len(one.proteins) > 50
    for name in ("peptides", "proteins", "thresholds"):
        pd.testing.assert_frame_equal(getattr(one, name), getattr(other, name))
