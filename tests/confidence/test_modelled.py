"""Searches without decoys."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.calibration import judge, with_evidence, without_decoys
from postsearch.confidence.modelled import adapted_log_odds, log_novelty
from postsearch.core.settings import Settings
from postsearch.linking.link import link_run
from postsearch.simulate import Design, simulate


def evaluated(**design):
    simulation = simulate(Design(precursors=600, proteins=300, **design), 1)
    run = with_evidence(without_decoys(link_run([simulation.search], simulation.spectrum_files, Settings())))
    return run, simulation.is_correct(run.hits["scan"], run.hits["sequence"])


@pytest.fixture(scope="module")
def sample():
    return evaluated()


def test_the_engines_verdict_makes_the_list_and_gets_a_modelled_false_share(sample):
    run, _ = sample
    result = judge(run, 0.01)
    accepted = result.hits[result.hits["accepted"]]
    assert (result.summary.fdr, result.summary.estimates.psms.basis) == (None, "modelled")
    assert accepted["engine_significant"].all() and accepted["q_value"].isna().all()
    assert result.summary.estimates.psms.modelled_false_share == pytest.approx(accepted["pep"].mean())
    assert "modelled false share is" in result.warnings[0]


@pytest.mark.parametrize("score", ["rescored", "engine"])
def test_a_modelled_level_is_the_mean_pep_and_near_the_truth(sample, score):
    run, is_right = sample
    result = judge(run, 0.05, fdr_method="model", score=score)
    accepted = result.hits[result.hits["accepted"]].sort_values("score")
    assert accepted["pep"].is_monotonic_decreasing
    assert accepted["q_value"].max() == pytest.approx(accepted["pep"].mean(), abs=0.01)
    assert len(accepted) > 200 and is_right[accepted.index].mean() > 0.92
    assert "modelled, not measured" in result.warnings[0]


def test_the_model_is_the_default_only_without_a_verdict(sample):
    run, _ = sample
    silent = replace(run, hits=run.hits.assign(engine_significant=None))
    assert judge(silent, 0.01).summary.fdr_method == "model"
    assert judge(silent, 0.01, fdr_method="count").summary.accepted.psms == 0


def test_a_list_that_its_authors_cut_gets_no_modelled_share(sample):
    run, _ = sample
    hits = run.hits.assign(engine_significant=None, author_accepted=run.hits["engine_significant"])
    result = judge(replace(run, hits=hits, searches=[run.searches[0].model_copy(update={"filtered": True})]), 0.01)
    assert result.summary.accepted.psms > 200 and result.summary.modelled_false_share is None
    assert result.hits["pep"].isna().all()


@pytest.mark.parametrize("filtered", [False, True])
def test_the_modelled_share_of_a_filtered_list_is_doubted(sample, filtered):
    run, _ = sample
    result = judge(replace(run, searches=[run.searches[0].model_copy(update={"filtered": filtered})]), 0.01)
    assert any("far too high" in warning for warning in result.warnings) == filtered


def test_random_hits_give_no_modelled_list():
    run, _ = evaluated(missing_share=1)
    assert dict(judge(run, 0.05, fdr_method="model").summary.accepted) == {"psms": 0, "peptides": 0, "proteins": 0}


def test_one_high_score_counts_for_less_among_many_poor_ones():
    few, many = (adapted_log_odds(np.append(7.0, np.full(count, -5.0)), False)[0] for count in (10, 3000))
    assert few == pytest.approx(5.8) and many < 1


def test_a_new_peptide_is_unlikely_where_the_better_psms_all_repeat():
    novelty = log_novelty(np.array([5.0, 4, 3, 2, 1]), np.array([1, 1, 2, 2, 3]))
    assert np.exp(novelty) == pytest.approx([1, 1, 1 / 3, 2 / 4, 1 / 5])
