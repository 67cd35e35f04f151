import numpy as np
import pytest

from postsearch.core.search import HIT_SCHEMA, QUERY_SCHEMA, Search
from postsearch.core.tables import make_table
from postsearch.linking.decoy_order import order_on_one_scale
from tests.confidence.candidates import search


def orders(engine):
    """A target and a decoy of equal score, a weaker decoy, and a decoy whose query has no target."""
    score, trials = np.array([30.0, 30, 20, 30]), np.array([100, 10, 10, 10])
    expect = trials * 10 ** (-score / 10)
    columns = {"query_row": [0, 0, 0, 1], "is_decoy": [False, True, True, True], "engine_score": score}
    hits = make_table(HIT_SCHEMA, columns | {"engine_expect": expect, "engine_order": -np.log10(expect)})
    return order_on_one_scale(Search(search(engine), make_table(QUERY_SCHEMA, {}, 2), hits)).tolist()


def test_equal_ion_scores_tie_whatever_each_side_counted():
    order = orders("Mascot")
    assert order[0] == order[1] and order == pytest.approx([1, 1, 0, 2])


def test_other_engines_keep_their_order():
    assert orders("Comet") == pytest.approx([1, 2, 1, 2])
