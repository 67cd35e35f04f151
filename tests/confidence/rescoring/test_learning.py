import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from threadpoolctl import threadpool_limits

from postsearch.confidence.rescoring import wanted_columns
from postsearch.confidence.rescoring.logistic import Labelled, Prior, fit_log_odds
from postsearch.confidence.rescoring.network import NETWORK_MODULES
from postsearch.execution.aside import imported_aside
from tests.confidence.candidates import PHOSPHO, hits, search
from tests.confidence.rescoring.experiments import accepted, experiment, rescored


def test_the_fit_recovers_known_log_odds_though_half_the_wrong_hits_are_targets():
    rng, truth = np.random.default_rng(0), np.array([2.0, -1.0, -0.5])
    design = np.column_stack([rng.normal(size=(40_000, 2)), np.ones(40_000)])
    is_decoy = rng.random(40_000) < 1 / (2 + np.exp(design @ truth))
    fitted = fit_log_odds(Labelled(design, is_decoy, np.ones(40_000)), Prior(np.zeros(3), np.full(3, 0.01)))
    assert fitted == pytest.approx(truth, abs=0.15)


def test_an_engines_own_number_is_learned_and_the_list_stays_honest():
    candidates = experiment(4000)
    result = rescored(candidates, folds=4)
    found = accepted(candidates, result.score)
    assert result.summary["model"] == "linear" and result.summary["weights"]["search_helpful"] > 1
    assert len(found) > 1.3 * len(accepted(candidates, candidates["engine_order"]))
    assert (~found["is_right"]).mean() < 0.07
    promoted = found["engine_order"] < candidates.groupby("precursor")["engine_order"].transform("max")[found.index]
    assert found["is_right"][promoted].sum() > 20


def test_noise_features_win_nothing_where_every_hit_is_random():
    candidates = experiment(right_share=0)
    candidates.loc[:29, ["engine_order", "is_decoy"]] = 9.0, False  # enough to start learning
    noise = np.random.default_rng(1).normal(size=(60, len(candidates)))
    candidates = candidates.assign(**{f"search_noise_{number}": values for number, values in enumerate(noise)})
    result = rescored(candidates, fewest_to_learn=5, prior_strength=0.1, folds=4)
    assert result.summary["model"] == "linear"
    assert len(accepted(candidates[30:], result.score[30:], level=0.1)) == 0


def test_a_precursor_is_scored_by_a_model_that_saw_no_repeat_of_its_peptide():
    candidates = experiment(600)
    # These lead their precursors. What changes below is seen only by the folds that train on this peptide.
    repeats = [0, 3, 6, 9]
    candidates.loc[repeats, ["sequence", "engine_order"]] = "PEPTIDEK", 4.0
    candidates.loc[repeats, "is_decoy"] = False
    before = rescored(candidates, folds=4)
    candidates.loc[repeats[1:], "search_helpful"] = candidates.loc[repeats[:0:-1], "search_helpful"].to_numpy()
    candidates.loc[repeats[1:], "charge"] = 3
    after = rescored(candidates, folds=4)
    assert np.allclose(before.score[:3], after.score[:3], atol=1e-9)
    assert not np.allclose(before.score[12:], after.score[12:], atol=1e-4)


def test_a_sample_rich_in_a_modification_reverses_its_penalty():
    candidates = experiment(800, separation=4)
    share = np.where(candidates["is_right"], 0.95, 0.3)
    modified = np.random.default_rng(0).random(len(share)) < share
    candidates["modifications"] = pd.Series(np.where(modified, PHOSPHO, ""), dtype="str")
    weights = rescored(candidates, folds=4).summary["weights"]
    assert weights["has_Phospho"] + weights["variable_modifications"] > 0.5


def test_a_network_finds_what_no_straight_line_can():
    candidates = experiment(5000).drop(columns="search_helpful")
    candidates["search_error"] = np.random.default_rng(0).normal(0, np.where(candidates["is_right"], 0.15, 1))
    with threadpool_limits(2):
        network = rescored(candidates, fewest_for_network=300)
    found = accepted(candidates, network.score)
    assert network.summary["model"] == "network"
    assert len(found) > 1.1 * len(accepted(candidates, rescored(candidates, folds=4).score))
    assert (~found["is_right"]).mean() < 0.07
    with imported_aside(NETWORK_MODULES):
        assert np.array_equal(network.score, rescored(candidates, fewest_for_network=300).score)


def test_a_sample_of_a_large_experiment_is_enough():
    candidates = experiment(7000)
    counts = [
        len(accepted(candidates, rescored(candidates, folds=4, training_precursors=n).score)) for n in (2000, 7000)
    ]
    assert counts[0] > 0.95 * counts[1]


@pytest.mark.parametrize("count", [0, 1, 2, 30])
@pytest.mark.parametrize("is_decoy", [False, True])
def test_tiny_and_one_sided_runs_keep_the_engines_order(count, is_decoy):
    result = rescored(hits(np.arange(count), query=np.arange(count), is_decoy=is_decoy, eligible=True))
    assert result.summary["model"] == "prior" and not result.warnings
    assert len(result.score) == count and np.isfinite(result.score).all() and (np.diff(result.score) > 0).all()


def test_equal_missing_and_extreme_values_give_finite_scores():
    candidates = experiment(300).assign(engine_order=1.0, likelihood_ratio=np.nan, search_empty=np.nan)
    candidates.loc[::2, "likelihood_ratio"] = 5.0
    candidates.loc[:3, "search_helpful"] = [np.inf, -np.inf, 1e300, np.nan]
    candidates.loc[4, ["engine_order", "eligible"]] = np.nan, False
    assert np.isfinite(rescored(candidates).score).all()


def test_the_unit_of_an_engines_score_does_not_matter():
    candidates = experiment(500)
    scaled = candidates.assign(engine_order=candidates["engine_order"] * 250 + 40)
    assert rescored(scaled, folds=4).score == pytest.approx(rescored(candidates, folds=4).score, abs=1e-3)


@pytest.mark.parametrize(
    ("column", "values"),
    [("ms3_score", [0, 60]), ("exd_score", [20, 150]), ("rst_verdict", ["conflict", "confirmed"])],
)
def test_the_prior_lets_other_scans_overturn_a_close_call(column, values):
    close = hits([2.0, 1.6], precursor=0, query=0, engine_expect=[10**-2, 10**-1.6], eligible=True, rst_length=6.0)
    assert np.argmax(rescored(close).score) == 0
    assert np.argmax(rescored(close.assign(**{column: values})).score) == 1


def test_small_runs_do_not_wait_for_scikit_learn():
    code = (
        "import sys; from tests.confidence.rescoring.experiments import *;"
        "assert rescored(experiment(300)).summary['model'] == 'linear' and 'sklearn' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True, cwd=__file__.rpartition("tests")[0])


def test_columns_made_from_labels_or_proteins_are_not_read():
    fair = ["search_deltacn", "search_lnrsp", "search_num_matched_peptides", "search_peplen", "xcorr"]
    unfair = ["proteins", "engine_threshold", "identifiable", "search_homology_threshold", "search_lnnumprot"]
    unfair += ["search_qvalue", "search_pep", "search_peptideprophet_probability", "search_num_tol_term"]
    assert wanted_columns(fair + unfair) == fair


def test_a_feature_that_gives_decoys_away_is_withheld():
    candidates = experiment(2500)
    flagged = candidates["is_decoy"] & (np.random.default_rng(0).random(len(candidates)) < 0.3)
    result = rescored(candidates.assign(search_odd_end=flagged.astype(float)), folds=4)
    assert result.summary["withheld"] == ["search_odd_end"] and "search_odd_end" in result.warnings[0]
    assert result.score == pytest.approx(rescored(candidates, folds=4).score)


@pytest.mark.parametrize(
    ("precursors", "column", "value", "feature"),
    [
        (40, "unspecific_ends", 1, "unspecific_ends"),
        (600, "unspecific_ends", 2, "unspecific_ends"),
        (600, "precursor_deviation", 12, "precursor_deviation"),
    ],
)
def test_a_leak_that_the_prior_weighs_heavily_is_found_and_no_fair_feature_is_blamed(
    precursors, column, value, feature
):
    candidates = experiment(precursors)
    result = rescored(candidates.assign(**{column: value * candidates["is_decoy"]}), folds=4)
    assert result.summary["withheld"] == [feature]
    assert result.score == pytest.approx(rescored(candidates, folds=4).score, abs=0.05)


def test_reversed_peptides_lose_every_cleavage_feature_even_in_a_small_run():
    candidates = experiment(60)
    is_decoy, missed = candidates["is_decoy"], np.arange(len(candidates)) % 2
    spoiled = candidates.assign(search_enzc=1.0 - is_decoy, cleavage_sites=missed + is_decoy)
    assert rescored(spoiled, folds=4).summary["withheld"] == ["cleavage_sites", "search_enzc"]


def test_unspecific_ends_stay_evidence_where_wrong_targets_have_them_too():
    candidates = experiment(600)
    summary = rescored(candidates.assign(unspecific_ends=1 - candidates["is_right"]), folds=4).summary
    assert not summary["withheld"] and summary["weights"]["unspecific_ends"] < -1


def test_ignored_features_are_left_out_and_a_wrong_name_is_pointed_out():
    result = rescored(experiment(300), ignored_features=["search_helpful", "colour"], folds=4)
    assert "search_helpful" not in result.summary["weights"]
    assert ["colour" in warning and "helpful" not in warning for warning in result.warnings] == [True]


def two_engines(same_decoys):
    """The second engine names every right peptide again, and three in ten of the wrong ones."""
    first, second = experiment(1000, seed=1), experiment(1000, seed=2).assign(search=1)
    rng = np.random.default_rng(0)
    again = first["is_right"] | ((rng.random(len(first)) < 0.3) & (same_decoys | ~first["is_decoy"]))
    second["is_right"], second["is_decoy"] = first["is_right"], first["is_decoy"]
    second["sequence"] = second["sequence"].mask(again, first["sequence"])
    second["engine_order"] = 30 * rng.normal(2.5 * first["is_right"])
    both = pd.concat([first, second]).sort_values("precursor", kind="stable", ignore_index=True)
    return first, both.drop(columns="search_helpful")


def test_two_engines_make_one_longer_list():
    first, both = two_engines(same_decoys=True)
    result = rescored(both, [search("Comet"), search("X!Tandem")], folds=4)
    found = accepted(both, result.score)
    assert result.summary["weights"]["engine_agreement"] > 0.5 and not result.warnings
    assert len(found) > 1.3 * len(accepted(first, first["engine_order"]))
    assert (~found["is_right"]).mean() < 0.08


def test_agreement_is_no_evidence_where_the_engines_searched_different_decoys():
    result = rescored(two_engines(same_decoys=False)[1], [search("Comet"), search("X!Tandem")], folds=4)
    assert result.summary["withheld"] == ["delta_cn", "engine_agreement", "engine_gap", "likelihood_gap"]
    assert "agree on targets" in result.warnings[0]


def test_wrong_targets_gain_nothing_from_being_named_twice_where_decoys_cannot_be():
    first = experiment(1500).drop(columns="search_helpful")
    second = first.assign(search=1, sequence=first["sequence"].mask(first["is_decoy"], first["sequence"].str[::-1]))
    both = pd.concat([first, second]).sort_values("precursor", kind="stable", ignore_index=True)
    found = accepted(both, rescored(both, [search("Comet"), search("X!Tandem")], folds=4).score)
    assert len(found) > 200 and (~found["is_right"]).mean() < 0.08
