"""Among many runs, fingerprints pick the few files that each search is compared with."""

from dataclasses import replace
from unittest.mock import patch

import pytest

from postsearch import PostsearchError
from postsearch.inputs import finding, further_searches
from tests.commands.files import plan
from tests.commands.tiny import acquire, changed, mgf, outcome, pepxml

RUNS = 8


def counting_joins(module):
    return patch.object(module, "join_queries", wraps=module.join_queries)


def runs_of(count=RUNS):
    return [acquire(f"r{run}", seed=run, first_mark=100 * run) for run in range(1, count + 1)]


@pytest.mark.parametrize(
    "lacking", [(), ("title", "time"), ("title", "scan"), ("scan", "time")], ids=["all", "scan", "time", "title"]
)
def test_each_search_is_compared_with_its_own_renamed_file_alone(tmp_path, lacking):
    for run, scans in enumerate(runs_of()):
        pepxml(tmp_path / f"s{run}.pep.xml", {f"s{run}": scans})
        mgf(tmp_path / f"x{RUNS - run}.mgf", changed(scans[::-1], **dict.fromkeys(lacking)))
    with counting_joins(finding) as joins:
        assert outcome(plan(tmp_path)[0]) == (30 * RUNS, 30 * RUNS, 0)
    assert joins.call_count == RUNS


def test_replicates_with_the_same_precursors_are_told_apart_in_a_few_comparisons_each(tmp_path):
    for run in range(RUNS):
        scans = [replace(scan, title=None) for scan in acquire("a", first_mark=100 * (run + 1), delay=300.0 * run)]
        pepxml(tmp_path / f"s{run}.pep.xml", {f"s{run}": scans})
        mgf(tmp_path / f"x{RUNS - run}.mgf", scans)
    with counting_joins(finding) as joins:
        assert outcome(plan(tmp_path)[0]) == (30 * RUNS, 30 * RUNS, 0)
    assert joins.call_count <= 4 * RUNS


def test_a_merged_search_finds_every_part_however_small_among_other_files(tmp_path):
    parts, others = [*runs_of(5), acquire("tiny", count=3, seed=20, first_mark=2000)], runs_of(10)[5:]
    pepxml(tmp_path / "merged.pep.xml", {"merged": [scan for scans in parts for scan in scans]})
    for number, scans in enumerate([*others, *parts, *parts]):
        mgf(tmp_path / f"x{number}.mgf", scans)
    assert outcome(plan(tmp_path)[0]) == (153, 153, 0)


def test_a_named_file_of_no_search_is_refused_among_many(tmp_path):
    *searched, stranger = runs_of(6)
    files = [mgf(tmp_path / "stranger.mgf", stranger)]
    for run, scans in enumerate(searched):
        files += [pepxml(tmp_path / f"s{run}.pep.xml", {f"s{run}": scans}), mgf(tmp_path / f"x{run}.mgf", scans)]
    with pytest.raises(PostsearchError, match=r"stranger\.mgf: these spectra belong to another run"):
        plan(*files)


def test_each_decoy_search_is_compared_with_its_own_target_alone(tmp_path):
    runs = runs_of()
    targets = pepxml(tmp_path / "targets.pep.xml", {f"t{run}": scans for run, scans in enumerate(runs)})
    decoys = pepxml(tmp_path / "decoys.pep.xml", {f"d{run}": scans for run, scans in enumerate(runs[::-1])})
    with counting_joins(further_searches) as joins:
        linked = plan(targets, decoys=decoys)[0]
    assert [(len(run.precursors), run.hits["is_decoy"].sum()) for run in linked] == [(30, 30)] * RUNS
    assert joins.call_count == RUNS
