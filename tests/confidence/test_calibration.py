"""A quick version of benchmarks/calibration.py."""

from benchmarks.calibration import Observation, calibrate, lists_among_random, summarise


def test_the_false_share_of_simulated_runs_stays_within_sampling_error():
    summary = calibrate([300, 1500, 600, 600, 1500], levels=(0.05,)).set_index("of")
    assert summary["holds"].all(), summary
    assert (summary.loc[["PSMs", "peptides", "proteins"], "accepted"] > 200).all()
    assert summary.index.str.startswith("stratum phospho").any()


def test_nothing_is_accepted_where_every_hit_is_random():
    assert lists_among_random([1000, 400, 30]).query("level == 0.01")["accepted"].sum() == 0


def test_the_check_notices_twice_the_level():
    assert not summarise([Observation(0.05, "PSMs", 400, 40)] * 5)["holds"].any()
