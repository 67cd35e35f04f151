import pytest

from benchmarks.demo_truth import judged_demo
from postsearch.results.folder import OutputFolder


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("demo")


@pytest.fixture(scope="module")
def demo(folder):
    return judged_demo(folder, seed=1)


def test_the_demo_fills_the_ranks_and_classes(demo):
    counts = demo["rank"].value_counts()
    assert all(counts.get(name, 0) >= 3 for name in ("AAA", "AA", "A", "a", "B", "C")), counts


def test_tags_are_as_reliable_as_in_the_paper(demo):
    assert demo["right_tag"].count() > 400
    assert demo["right_tag"].mean() >= 0.986


def test_few_accepted_hits_are_wrong_and_many_precursors_stay_unidentified(demo):
    assert demo["right_hit"][demo["accepted"]].mean() > 0.975
    assert 0.4 < demo["accepted"].mean() < 0.75


def test_the_ms3_table_is_mostly_y_ions(demo, folder):
    counts = OutputFolder(folder / "out").table("ms3_table").set_index("group")["count"]
    assert counts["y ions"] > counts["b ions"] > 0 and counts["neutral losses from the precursor"] > 0
