"""Whole runs. The shipped prior has seen these real ones: benchmarks/identifications.py leaves each out."""

import pytest

from benchmarks.calibration import evaluate, judge
from benchmarks.rescoring_prior import CENTRE, UNSEEN
from postsearch.confidence.rescoring.model import built_in_prior
from postsearch.simulate import Design, simulate
from tests.confidence.runs import run


@pytest.mark.parametrize(
    ("path", "fewest"),
    [("mascot/peptizer_F015264.dat", 162), ("mascot/mdf_F016528.dat", 122)],
)
def test_real_runs_gain_on_the_engine(shared, path, fewest):
    result = run(shared / "data" / path)
    assert len(result.psms) >= fewest and result.summary["confidence"]["gain"] >= 0
    assert result.summary["confidence"]["rescoring"]["withheld"] == []


def test_simulated_ion_trap_etd_gains_right_hits_and_no_more_than_its_share_of_wrong_ones():
    simulation = simulate(
        Design(precursors=800, proteins=300, fragmentation="ETD", high_resolution=False, signal=2.5), 1
    )
    linked = evaluate(simulation)
    result = judge(linked, 0.05)
    is_right = simulation.is_correct(linked.hits["scan"], linked.hits["sequence"])[result.hits["accepted"]]
    assert is_right.sum() > 1.1 * result.summary.engine_psms
    assert is_right.mean() > 0.92


def test_the_shipped_prior_is_what_its_script_describes():
    weights = built_in_prior().mean_weights()
    assert list(weights) == [*CENTRE, *UNSEEN]
    assert all(weights[name] * centre >= 0 for name, centre in (CENTRE | UNSEEN).items())
