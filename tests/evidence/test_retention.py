from dataclasses import replace

import numpy as np
import pytest

from postsearch.core.settings import Settings
from postsearch.evidence import retention
from postsearch.linking.link import link_run
from postsearch.simulate import Design, simulate


@pytest.fixture(scope="module")
def run():
    return link_run([simulate(Design(precursors=600, proteins=200), 2).search], {}, Settings())


def errors(run, times=None):
    if times is not None:
        run = replace(run, precursors=run.precursors.assign(retention_time=times))
    return retention.compute(run, Settings()).hits["retention_error"]


def contrast(run, error):
    return np.nanmedian(np.abs(error[run.hits["is_decoy"]])) / np.nanmedian(np.abs(error[run.confident]))


@pytest.mark.parametrize("gradient", [np.positive, np.sqrt, np.square])
def test_random_peptides_stray_further_than_right_ones_on_any_gradient(run, gradient):
    assert contrast(run, errors(run, gradient(run.precursors["retention_time"]))) > 2


def test_a_short_stretch_of_a_gradient_still_tells_them_apart(run):
    times = run.precursors["retention_time"]
    assert contrast(run, errors(run, times.where(times.rank(pct=True).between(0.4, 0.6)))) > 2


def test_times_that_mean_nothing_favour_no_confident_psm(run):
    """Were a confident PSM scored by a model that had seen it, it would seem to fit better than other hits."""
    rng = np.random.default_rng(0)
    chosen = np.isin(np.arange(len(run.hits)), rng.choice(len(run.hits), 40, replace=False))
    random = replace(run, hits=run.hits.assign(engine_order=chosen + rng.random(len(chosen)), is_decoy=~chosen))
    error = np.abs(errors(random, rng.random(len(run.precursors))))
    assert error[chosen].mean() > 0.8 * error[~chosen].mean()


def test_a_precursor_without_a_time_has_no_error(run):
    has_time = np.arange(len(run.precursors)) % 2 == 0
    error = errors(run, run.precursors["retention_time"].where(has_time))
    assert np.array_equal(np.isfinite(error), has_time[run.hits["precursor"]])


@pytest.mark.parametrize("timed", [0, 12])
def test_too_few_times_give_no_errors(run, timed):
    assert np.isnan(errors(run, run.precursors["retention_time"].where(run.precursors.index < timed))).all()


def test_one_time_for_every_scan_gives_no_errors(run):
    assert np.isnan(errors(run, 0.0)).all()
