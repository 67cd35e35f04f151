"""What matching learns from a whole run."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from postsearch.chemistry.masses import ISOTOPE_STEP, PROTON
from postsearch.core.compiled import using_threads
from postsearch.core.hashing import hash_text
from postsearch.core.settings import Settings
from postsearch.core.tolerance import Tolerance
from postsearch.evidence import matching, retention
from postsearch.evidence.calibration import calibration_rows, peptide_folds
from postsearch.evidence.matching.fragment_errors import measure_errors
from postsearch.evidence.matching.fragmentation import fit_fragmentation
from postsearch.evidence.matching.matches import Matcher
from postsearch.linking.link import link_run
from postsearch.simulate import Design, simulate
from tests.evidence.small_runs import linked_files

SETTINGS = Settings()


@pytest.fixture(scope="module")
def simulation():
    return simulate(Design(precursors=600, proteins=200), 1)


@pytest.fixture(scope="module")
def run(simulation):
    return link_run([simulation.search], simulation.spectrum_files, SETTINGS)


@pytest.fixture(scope="module")
def is_right(simulation, run):
    return simulation.is_correct(run.hits["scan"], run.hits["sequence"])


@pytest.fixture(scope="module")
def evidence(run):
    return matching.compute(run, SETTINGS)


def test_a_wide_tolerance_and_a_miscalibrated_instrument_cost_little(run, evidence, is_right):
    shifted = replace(run, spectra=replace(run.spectra, mz=run.spectra.mz * (1 + 60e-6)), cad_tolerance=Tolerance(0.5))
    found = matching.compute(shifted, SETTINGS)
    assert found.facts["cad_offset_da"] == pytest.approx(evidence.facts["cad_offset_da"] + 0.06, abs=0.002)
    assert found.facts["cad_width_da"] < 0.005
    ratios = [np.median(each.hits["likelihood_ratio"][is_right]) for each in (found, evidence)]
    assert ratios[0] == pytest.approx(ratios[1], rel=0.1)


def test_precursor_errors_lose_their_offset_drift_and_isotope_steps(run, evidence, is_right):
    hits = run.hits
    steps, drift = (hits["precursor"] % 7 == 0).to_numpy(), 8 + 20 * hits["retention_time"].rank(pct=True)
    moved = hits.assign(precursor_mz=hits["precursor_mz"] * (1 + 1e-6 * drift) + steps * ISOTOPE_STEP / hits["charge"])
    found = matching.compute(replace(run, hits=moved), SETTINGS).hits
    assert (found["isotope_error"] == evidence.hits["isotope_error"] + steps)[is_right].all()
    assert np.median(np.abs(found["precursor_error"] - evidence.hits["precursor_error"])[is_right]) < 1


def test_shifts_of_an_open_search_have_no_error_and_do_not_narrow_the_calibration(run, evidence):
    hits, is_open = run.hits, (run.hits["precursor"] % 3 > 0).to_numpy()
    shifts = pd.Series([f"1:{100 + row / 7:.6f}:" for row in hits.index], dtype="str").where(is_open, "1:500.000000:")
    observed = (hits["precursor_mz"] - PROTON) * hits["charge"]
    opened = hits.assign(modifications=shifts, calc_mass=observed.where(is_open, hits["calc_mass"]))
    found = matching.compute(replace(run, hits=opened), SETTINGS)
    assert np.array_equal(np.isnan(found.hits["precursor_error"]), is_open)
    assert found.facts["precursor_width_ppm"] == pytest.approx(evidence.facts["precursor_width_ppm"], rel=0.3)


def test_unexplained_mass_offsets_do_not_enter_the_calibration(run, evidence):
    lighter = run.hits.assign(calc_mass=run.hits["calc_mass"] - 365.1322 * (run.hits["precursor"] % 3 > 0))
    offset = matching.compute(replace(run, hits=lighter), SETTINGS).facts["precursor_offset_ppm"]
    assert offset == pytest.approx(evidence.facts["precursor_offset_ppm"], abs=1)


def test_an_ion_trap_precursor_gets_no_isotope_steps(run):
    noise = np.random.default_rng(0).normal(0, 0.25, len(run.precursors))[run.hits["precursor"]]
    found = matching.compute(
        replace(run, hits=run.hits.assign(precursor_mz=run.hits["precursor_mz"] + noise)), SETTINGS
    )
    assert not found.hits["isotope_error"].any()


def test_a_fold_of_the_fragmentation_model_knows_nothing_of_its_own_peptides(run):
    matcher, rows = Matcher(run, is_exd=False), calibration_rows(run)
    fold = peptide_folds(hash_text(run.hits["sequence"], merge_leucines=True), 3)
    errors = measure_errors(matcher, rows, run.cad_tolerance, 4)
    whole, less = (
        fit_fragmentation(matcher.match(used, errors), fold[used], 3, False) for used in (rows, rows[fold[rows] != 0])
    )
    assert np.array_equal(whole.weights[0], less.weights[0]) and np.array_equal(whole.levels[0], less.levels[0])
    assert not np.allclose(whole.weights[1], less.weights[1])


def test_a_decoy_that_scores_as_high_as_the_confident_hits_is_a_standard_too(run):
    best = run.hits["engine_order"].idxmax()
    relabelled = replace(run, hits=run.hits.assign(is_decoy=run.hits["is_decoy"] | (run.hits.index == best)))
    assert best in calibration_rows(relabelled)


def test_threads_change_nothing(run):
    copies = [run.hits.assign(precursor=run.hits["precursor"] + copy * len(run.precursors)) for copy in range(4)]
    hits, precursors = pd.concat(copies, ignore_index=True), pd.concat([run.precursors] * 4, ignore_index=True)
    large = replace(run, hits=hits, precursors=precursors)
    for method in (matching, retention):
        with using_threads(2):
            threaded = method.compute(large, SETTINGS).hits
        np.testing.assert_equal(threaded, method.compute(large, SETTINGS).hits)


@pytest.mark.parametrize(("with_hits", "with_spectra"), [(True, False), (False, True), (False, False)])
def test_the_columns_are_the_same_whatever_is_missing(simulation, evidence, with_hits, with_spectra):
    bare = link_run([simulation.search] * with_hits, simulation.spectrum_files if with_spectra else {}, SETTINGS)
    columns = matching.compute(bare, SETTINGS).hits | retention.compute(bare, SETTINGS).hits
    assert list(columns) == [*evidence.hits, "retention_error"]
    assert all(values.dtype == np.float32 and len(values) == len(bare.hits) for values in columns.values())
    assert np.isnan(columns["xcorr"]).all() and np.isfinite(columns["precursor_deviation"]).all()


@pytest.mark.parametrize(("name", "lowest"), [("yeast_ltq", 0.99), ("hek_hcd", 0.95)])
def test_xcorr_agrees_with_comet(shared, name, lowest):
    folder = shared / "data" / "bench" / name
    real = linked_files(folder / f"{name}.pep.xml.gz", folder / f"{name}.mgf.gz")
    assert np.corrcoef(matching.compute(real, SETTINGS).hits["xcorr"], real.hits["engine_score"])[0, 1] >= lowest
