import numpy as np

from postsearch.confidence import rescoring
from tests.confidence.candidates import judge, mixture, search


def test_a_filtered_export_keeps_the_engines_order():
    candidates = mixture(1000, 30, seed=1)
    result = judge(candidates.copy(), [search(filtered=True)], score="rescored")
    assert np.array_equal(result.hits["score"], candidates["engine_order"])
    assert (result.summary.gain, result.model) == (0, None)
    assert "already filtered" in result.summary.rescoring.reason


def test_a_small_filtered_search_among_others_does_not_stop_rescoring(monkeypatch):
    def turn_the_order(candidates, searches, settings):
        return rescoring.Rescored(-candidates["engine_order"].to_numpy(), None, None, [])

    monkeypatch.setattr(rescoring, "rescore", turn_the_order)
    candidates = mixture(500, 500, seed=1).assign(search=np.arange(1000) // 900)
    result = judge(candidates.copy(), [search(), search(filtered=True)], score="rescored")
    assert np.array_equal(result.hits["score"], -candidates["engine_order"])
