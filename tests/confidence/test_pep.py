import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from postsearch.confidence.pep import error_probabilities
from postsearch.confidence.scores import LOG_ODDS
from tests.confidence.candidates import judge, mixture


@given(st.lists(st.tuples(st.integers(-40, 40), st.booleans()), min_size=1, max_size=80))
def test_pep_is_a_chance_that_falls_with_the_score(hits):
    score, is_decoy = map(np.array, zip(*hits, strict=True))
    pep = error_probabilities(score.astype(float), is_decoy, LOG_ODDS)[np.argsort(score)]
    assert np.all(np.diff(pep) <= 0) and pep.min() > 0 and pep.max() <= 1


@pytest.mark.parametrize(("right", "random", "seeds"), [(5000, 10_000, 2), (300, 600, 20)])
def test_pep_is_right_near_the_threshold(right, random, seeds):
    stated, wrong = [], []
    for seed in range(seeds):
        candidates = mixture(right, random, seed, separation=2.5)
        stated.append(judge(candidates).hits["pep"][~candidates["is_decoy"]])
        wrong.append(~candidates["is_right"][~candidates["is_decoy"]])
    stated, wrong = np.concatenate(stated), np.concatenate(wrong)
    assert len(np.unique(stated)) > 0.99 * len(stated)
    for low, high in ((0.01, 0.1), (0.1, 0.7)):
        near = (stated > low) & (stated < high)
        # The added decoy makes a small run's PEP err on the safe side.
        assert 0.85 < stated[near].sum() / wrong[near].sum() < (1.25 if right > 1000 else 1.8)
