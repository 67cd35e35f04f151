import numpy as np
import pandas as pd
import pytest

from postsearch import PostsearchError
from tests.confidence.candidates import judge, mixture, search, sequences


def with_decoys_kept(share, right=500, random=1000, seed=1):
    candidates = mixture(right, random, seed)
    kept = ~candidates["is_decoy"] | (np.random.default_rng(0).random(len(candidates)) < share)
    return candidates[kept].assign(precursor=np.arange(kept.sum()), engine_expect=lambda h: 10 ** -h["engine_order"])


def pooled(*parts):
    candidates = pd.concat([part.assign(search=number) for number, part in enumerate(parts)], ignore_index=True)
    names = sequences(len(candidates), seed=5)
    candidates = candidates.assign(precursor=candidates.index, sequence=names, peptidoform=names)
    return judge(candidates, [search().model_copy(update={"run": f"run{n}"}) for n in range(len(parts))])


def remarks(result):
    return [warning for warning in result.warnings if "weakest" in warning]


def test_sound_searches_pass_in_silence():
    assert not remarks(pooled(*(with_decoys_kept(1, 100, 200, seed) for seed in range(20))))


def test_a_search_that_lost_half_its_decoys_is_named():
    (warning,) = remarks(pooled(with_decoys_kept(1), with_decoys_kept(0.5)))
    assert "of run1" in warning and "decoys seem to be missing" in warning


@pytest.mark.parametrize("share", [0, 0.1])
def test_a_search_that_lost_nearly_all_is_refused(share):
    with pytest.raises(PostsearchError, match=r"search of run1, \d+ of the .* were removed"):
        pooled(with_decoys_kept(1), with_decoys_kept(share))


def test_a_small_blank_without_a_decoy_is_no_such_case():
    assert not remarks(pooled(with_decoys_kept(1), with_decoys_kept(0, right=0, random=12)))


def test_too_many_decoys_are_pointed_out():
    candidates = mixture(500, 1000, seed=1)
    candidates["is_decoy"] |= ~candidates["is_right"] & (candidates.index % 2 == 0)
    assert "overstated" in remarks(judge(candidates))[0]


def test_a_filtered_export_is_not_refused():
    candidates = with_decoys_kept(1, right=3000).query("engine_order > 1.5")
    candidates = candidates.assign(precursor=np.arange(len(candidates))).reset_index(drop=True)
    assert judge(candidates, [search(filtered=True)]).summary.accepted.psms > 2000
