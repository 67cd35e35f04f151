import numpy as np
import pandas as pd
import pytest

from postsearch.core.errors import PostsearchError
from tests.confidence.candidates import hits, judge, mixture, precursors_for, search, sequences


def tied_pairs(count):
    return hits(np.ones(2 * count), precursor=np.arange(2 * count) // 2, is_decoy=np.arange(2 * count) % 2 == 1)


def winning_sequences(candidates, **options):
    return candidates["sequence"].iloc[judge(candidates, **options).winner].tolist()


def test_each_precursor_has_one_winner_and_only_it_has_a_q_value():
    candidates = hits([1, 3, 2, 5], precursor=[0, 0, 0, 2], is_decoy=[False, True, False, False])
    result = judge(candidates)
    assert result.winner.tolist() == [1, -1, 3]
    assert result.hits["is_winner"].tolist() == result.hits["q_value"].notna().tolist() == [False, True, False, True]


def test_a_tie_favours_neither_targets_nor_decoys():
    winners = judge(tied_pairs(2000)).summary.winners
    assert abs(winners.targets - winners.decoys) < 4 * np.sqrt(2000)


def test_a_tie_depends_on_the_seed_and_not_on_row_order():
    candidates = tied_pairs(200)
    swapped = candidates.iloc[np.arange(400) ^ 1].reset_index(drop=True)
    assert winning_sequences(candidates) == winning_sequences(swapped)
    assert winning_sequences(candidates) != winning_sequences(candidates, seed=2)


def test_a_tie_does_not_depend_on_the_order_of_the_spectra():
    candidates = tied_pairs(200)
    backwards = candidates.iloc[::-1].assign(precursor=candidates["precursor"].to_numpy()).reset_index(drop=True)
    precursors = precursors_for(candidates).iloc[::-1].reset_index(drop=True)
    assert winning_sequences(candidates) == winning_sequences(backwards, precursors=precursors)[::-1]


@pytest.mark.parametrize("higher_is_better", [True, False])
def test_the_engines_own_score_breaks_a_tie_of_expect(higher_is_better):
    candidates = tied_pairs(30).assign(engine_score=np.tile([2.0, 3.0], 30))
    winners = judge(candidates, [search(higher_is_better=higher_is_better)]).summary.winners
    assert winners.decoys == (30 if higher_is_better else 0)


@pytest.mark.parametrize("decoy", ["PEPTIDEK", "PEPTLDEK"])
def test_a_decoy_with_a_targets_sequence_is_no_decoy(decoy):
    candidates = hits(
        [5, 6, 7, 1],
        precursor=[0, 0, 1, 2],
        sequence=["PEPTIDEK", decoy, decoy, "KEDITPEP"],
        is_decoy=[False, True, True, True],
    )
    result = judge(candidates)
    assert result.hits["is_winner"].tolist() == [True, False, False, True]
    assert result.summary.left_out.decoys_with_target_sequence == 2
    assert candidates["is_decoy"].tolist() == [False, True, True, True]


def test_a_target_search_given_as_the_decoy_search_is_refused():
    candidates = tied_pairs(100).assign(sequence=np.repeat(sequences(100), 2))
    with pytest.raises(PostsearchError, match="100 of the 100 decoy hits have the sequence of a target"):
        judge(candidates)


def test_error_tolerant_hits_stay_out_of_the_fdr():
    candidates = hits(
        [9, 2, 9, 1], precursor=[0, 0, 1, 2], error_tolerant=[True, False, True, False], is_decoy=[0, 0, 0, 1]
    )
    result = judge(candidates, fdr=0.5, confidence={"formula": "D/T"})
    assert result.winner.tolist() == [1, 2, 3]
    assert result.hits["accepted"].tolist() == [False, True, False, False]
    assert result.hits["q_value"].isna().tolist() == [True, False, True, False]


def test_a_hit_without_a_score_is_counted_and_never_wins():
    result = judge(hits([np.nan, 1], is_decoy=[False, True]))
    assert result.hits["is_winner"].tolist() == [False, True]
    assert any("no score from the engine" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("options", "winners"),
    [
        ({"score": "combined"}, [False, True, False, False]),
        ({"score": "engine"}, [True, False, False, True]),
        ({"score": "combined", "confidence": {"veto": False}}, [True, False, False, True]),
    ],
)
def test_the_veto_lets_a_runner_up_win(options, winners):
    order = [5, 4, 1, 2]
    candidates = hits(order, combined_score=order, precursor=[0, 0, 1, 1], vetoed=[True, False, True, True])
    result = judge(candidates, **options)
    assert result.hits["is_winner"].tolist() == winners
    assert result.winner[1] == 3


def test_the_gain_is_against_what_the_engine_score_accepts():
    candidates = mixture(1000, 2000, seed=1, separation=2.5)
    candidates["combined_score"] = candidates["engine_order"] + 2 * candidates["is_right"]
    engine, combined = judge(candidates).hits["accepted"].sum(), judge(candidates, score="combined")
    assert combined.summary.engine_psms == engine
    assert combined.summary.gain == combined.hits["accepted"].sum() - engine > 0
    at_level = combined.tables["fdr_curve"].set_index("fdr").loc[0.01]
    assert at_level.tolist() == [combined.hits["accepted"].sum(), engine]


def test_combined_is_refused_for_an_engine_without_probabilities():
    with pytest.raises(PostsearchError, match="SEQUEST search of run has neither p-values nor expect values"):
        judge(hits([1, 2]), [search("SEQUEST")], score="combined")


def test_expect_values_of_several_engines_stay_untouched():
    candidates = hits([3, 4], engine_expect=[1e-3, 1e-4], search=[0, 1])
    assert judge(candidates, [search("Mascot"), search("Comet")]).hits["score"].tolist() == [3, 4]


def test_engines_on_different_scales_meet_on_one_that_ignores_labels():
    one = mixture(500, 500, seed=1)
    other = mixture(500, 500, seed=2).assign(search=1, sequence=sequences(1000, seed=5))
    other = other.assign(engine_order=1000 + 50 * other["engine_order"], precursor=other["precursor"] + 1000)
    candidates = pd.concat([one, other], ignore_index=True)
    searches = [search("SEQUEST", score_name="xcorr"), search("MyriMatch", score_name="mvh")]
    result = judge(candidates.copy(), searches)
    accepted = candidates[result.hits["accepted"]]
    assert accepted.groupby("search").size().min() > 350
    assert (~accepted["is_right"]).mean() < 0.025
    relabelled = judge(candidates.assign(is_decoy=~candidates["is_decoy"]), searches)
    assert relabelled.hits["score"].equals(result.hits["score"])


def test_the_callers_columns_are_left_alone():
    candidates = hits([3, 2, 1], is_decoy=[False, True, False], search_xcorr=1.0)
    before = candidates.copy()
    judge(candidates, score="rescored")
    assert candidates.equals(before)


def test_a_winner_that_the_engine_did_not_put_first_is_marked():
    candidates = hits(
        [9, 8, 7, 6, 5, 1],
        precursor=[0, 0, 1, 1, 2, 3],
        sequence=["AAAK", "CCCK", "SSLK", "SSIK", "GGGK", "DDDK"],
        combined_score=[1, 2, 1, 2, 1, 0],
        is_decoy=np.arange(6) == 5,
    )
    result = judge(candidates, score="combined", fdr=0.9)
    assert result.hits["reranked"].tolist() == [False, True, False, False, False, False]
    assert (result.summary.reranked.targets, result.summary.reranked.decoys) == (1, 0)
