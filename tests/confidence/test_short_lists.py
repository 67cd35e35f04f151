import numpy as np
import pytest

from postsearch.confidence.scores import LOG_ODDS
from postsearch.confidence.short_lists import fit_decoy_tail
from postsearch.core.settings import Settings
from postsearch.core.settings.loading import load_settings
from tests.confidence.candidates import hits, judge, mixture, search, sequences

AUTO = {"fdr_method": "auto"}


def test_the_tail_of_a_worked_case():
    decoys = np.array([3.0, 2.0, 1.0, 0.0])
    tail = fit_decoy_tail(decoys, np.ones(4, bool), np.arange(4), LOG_ODDS)
    assert tail == pytest.approx((1, 3, 18, 3 + 16 * 1.2))
    assert tail.expected_above(np.array([1.0, 12.1, 99])) == pytest.approx([3, 3 / 1.5**18, 1e-4])


def test_a_few_low_decoys_do_not_vouch_for_middling_hits():
    tail = fit_decoy_tail(np.array([-9.0, -7.0]), np.ones(2, bool), np.arange(2), LOG_ODDS)
    assert tail.expected_above(np.array([-3.0, -1.0])).tolist() == [1, 1]


def test_a_decoys_repeats_count_as_hits_but_do_not_shape_the_tail():
    once = fit_decoy_tail(np.array([3.0, 1.0]), np.ones(2, bool), np.array([1, 2]), LOG_ODDS)
    thrice = fit_decoy_tail(np.array([3.0, 2.9, 2.8, 1.0]), np.ones(4, bool), np.array([1, 1, 1, 2]), LOG_ODDS)
    assert thrice == once._replace(hits=4)


@pytest.mark.parametrize("unit", [0.01, 1, 1000])
def test_five_clear_hits_reach_one_percent_on_any_scale_and_say_how(unit):
    candidates = mixture(5, 200, seed=1, separation=9)
    candidates["engine_order"] = 7 + unit * candidates["engine_order"]
    result = judge(candidates, **AUTO)
    assert result.hits["accepted"].equals(candidates["is_right"])
    assert dict(result.summary.accepted) == {"psms": 5, "peptides": 5, "proteins": 5}
    assert {estimate.basis for _, estimate in result.summary.estimates} == {"extrapolated"}
    assert "is an extrapolation" in result.notes[0]
    assert judge(candidates).summary.accepted.psms == 0


def test_a_long_list_is_the_one_that_counting_gives():
    candidates = mixture(2000, 2000, seed=1)
    auto, count = judge(candidates, stratify="none", **AUTO), judge(candidates, stratify="none")
    assert auto.hits["accepted"].equals(count.hits["accepted"])
    assert auto.summary.estimates.psms.basis == "counted"


def test_a_run_whose_decoys_all_lose_has_its_list():
    order = np.ravel([(20 + number % 5, number % 3) for number in range(12)])
    candidates = hits(order, precursor=np.arange(24) // 2, is_decoy=np.arange(24) % 2 == 1)
    assert judge(candidates, **AUTO).summary.accepted.psms == 12


@pytest.mark.parametrize("with_expect", [True, False])
def test_a_short_filtered_export_has_its_list(with_expect):
    rng = np.random.default_rng(1)
    order = 2 + np.append(rng.exponential(4, 70), rng.exponential(0.5, 3))
    candidates = hits(order, is_decoy=np.arange(73) >= 70, engine_expect=10**-order if with_expect else np.nan)
    result = judge(candidates, [search(filtered=True)], score="rescored")
    assert (35 if with_expect else 10) < result.summary.accepted.psms <= np.sum(order[:70] > order[70:].max())


def test_a_named_stratum_may_be_short():
    candidates = mixture(60, 400, seed=2, right_phospho=0.3, random_phospho=0.5, separation=9)
    assert judge(candidates, stratify="ptm", **AUTO).hits["accepted"].equals(candidates["is_right"])


def test_a_protein_does_not_hang_on_its_best_peptide():
    def proteins(peptides):
        candidates = mixture(120, 400, seed=3)
        candidates.loc[:119, "engine_order"] = np.linspace(3.0, 3.3, 120)
        candidates.loc[:119, "proteins"] = "albumin"
        candidates.loc[:119, "sequence"] = candidates.loc[:119, "peptidoform"] = np.resize(peptides, 120)
        return judge(candidates, **AUTO).proteins["protein"].tolist()

    assert proteins(sequences(12, seed=9)) == ["albumin"]
    assert proteins(["PEPTIDEK" + "AK" * extra for extra in range(12)]) == []


@pytest.mark.parametrize("draw", ["normal", "gumbel", "exponential"])
def test_short_lists_hold_their_level(draw):
    shares = []
    for seed in range(40):
        right = (0, 4, 15, 40)[seed % 4]
        candidates = mixture(right, (20, 200)[seed // 20], seed)
        rng, is_right = np.random.default_rng(seed), candidates["is_right"]
        candidates["engine_order"] = getattr(rng, draw)(size=len(is_right)) + is_right * rng.uniform(
            0, 12, len(is_right)
        )
        accepted = judge(candidates, fdr=0.05, **AUTO).hits["accepted"]
        shares.append(((accepted & ~is_right).sum() / max(accepted.sum(), 1), accepted.sum() / max(right, 1)))
    false, found = np.mean(shares, axis=0)
    assert false <= 0.05 and found > 0.4


@pytest.mark.parametrize(
    ("options", "method"),
    [
        ({}, "auto"),
        ({"score": "combined"}, "auto"),
        ({"score": "engine"}, "count"),
        ({"fdr_formula": "(D+1)/T"}, "count"),
        ({"score": "engine", "fdr_method": "auto"}, "auto"),
    ],
)
def test_the_default_method(options, method):
    settings = load_settings(**options)
    assert settings.fdr_method == method == Settings.model_validate(settings.model_dump()).chosen_fdr_method
