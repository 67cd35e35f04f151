import numpy as np
import pandas as pd
import pytest

from benchmarks import identifiable
from postsearch.chemistry.masses import PROTON, RESIDUE_MASS, WATER
from postsearch.core import compiled
from postsearch.core.settings import Settings
from postsearch.core.settings.quality import QualitySettings
from postsearch.core.spectra import make_spectra
from postsearch.evidence import quality, tags
from postsearch.evidence.quality.model import shipped_model
from postsearch.evidence.quality.y_score import CATEGORIES, y_of, y_scores
from postsearch.linking.link import link_run
from postsearch.simulate import Design, simulate


def y_and_category(mz, intensity):
    y, category = y_scores(make_spectra({}, mz, intensity, [0, len(mz)]), np.array([0]), QualitySettings())
    return y[0], CATEGORIES[category[0]]


def described(spectra, settings=None):
    settings = settings or Settings()
    run = link_run([], spectra, settings)
    run.precursors = run.precursors.assign(**tags.compute(run, settings).precursors)
    return run.precursors.assign(**quality.compute(run, settings).precursors)


def test_worked_values_of_y():
    y = y_of(np.array([[0, 0, 0, 0], [10, 20, 50, 30]]), QualitySettings())
    assert y == pytest.approx([1.0455, 1.9100], abs=5e-5)
    assert y_and_category([500.0], [7.0]) == (pytest.approx(3.534, abs=5e-4), "sparse")


def test_y_from_peaks():
    # The kept peaks total 1,000. The peak at 102 falls to the one at 100; those at 2,000 and above are under 1%.
    mz = [100, 102, 200, 500, 600, 640, 700, *range(2000, 2300, 10)]
    intensity = [400, 399, 269, 25, 12, 12, 12, *[9] * 30]
    x = np.array([100 * 2 / 3, 100, 200, 50])
    assert y_and_category(mz, intensity) == (pytest.approx(y_of(x, QualitySettings())), "better")


def test_even_noise_is_noisy():
    assert y_and_category(np.arange(200.0, 1400, 5), np.ones(240)) == (pytest.approx(1.0455, abs=5e-5), "noisy")


@pytest.mark.parametrize("tolerance", ["0.02Da", "0.5Da"])
def test_berns_features(tolerance):
    mass, y = 1500.75, 900.45
    peaks = {y: 40, y + 1.0034: 20, y + RESIDUE_MASS["A"]: 10, y - WATER: 5, mass + 2 * PROTON - y: 15, 333.3: 30}
    columns = {"precursor_mz": [mass / 2 + PROTON], "charge": [2]}
    spectra = make_spectra(columns, list(peaks), list(peaks.values()), [0, 6])
    expected = {"peak_count": 6, "total_intensity": 120, "isotope_share": 40 / 120}
    expected |= {"residue_share": 0.50, "water_share": 0.45, "complement_share": 0.55}
    row = described({"a.mgf": spectra}, Settings(fragment_tolerance=tolerance)).loc[0, list(expected)]
    assert row.to_dict() == pytest.approx(expected)


def test_odd_scans_get_a_probability_and_absent_ones_none():
    columns = {"precursor_mz": [500.0, np.nan, 500.0, 0.5, 9e5], "charge": [2, 0, 2, 1, 200]}
    table = described({"a.mgf": make_spectra(columns, [300, 500, 0, 1e6], [1, 1, 3e38, 1e-40], [0, 0, 1, 2, 3, 4])})
    assert table["identifiable"].between(0, 0.5).tolist() == [False, True, True, True, True]
    assert table["quality_category"].tolist() == ["", *["sparse"] * 4]
    assert described({}).columns.equals(table.columns)


@pytest.mark.parametrize("high_resolution", [True, False])
@pytest.mark.parametrize("fragmentation", ["CAD", "ETD", "CAD+ECD"])
def test_simulated_peptides_outrank_other_ions(fragmentation, high_resolution):
    design = Design(precursors=200, proteins=100, fragmentation=fragmentation, high_resolution=high_resolution)
    simulation = simulate(design, 1)
    table = described(simulation.spectrum_files)
    is_peptide = (simulation.truth_of(table["scan"])["kind"] != "non-peptide").to_numpy()
    assert (table["identifiable"][is_peptide] > table["identifiable"][~is_peptide].median()).mean() > 0.9


def test_threads_change_nothing(monkeypatch):
    monkeypatch.setattr(compiled, "_BLOCK_ROWS", 16)
    files = simulate(Design(precursors=100, proteins=100, fragmentation="CAD", hits_per_query=1), 1).spectrum_files
    with compiled.using_threads(2):
        threaded = described(files)
    pd.testing.assert_frame_equal(threaded, described(files), check_exact=True)


def test_hit_rate_table():
    precursors = pd.DataFrame(
        {
            "quality_category": ["noisy", "noisy", "good", "good", "good", ""],
            "engine_score": [np.nan, 30, 40, 35, 90, 90],
            "engine_threshold": 40.0,
            "is_decoy": [False, False, False, False, True, False],
            "accepted": [False, False, True, True, False, True],
        }
    )
    table = quality.hit_rate_table(precursors).set_index("category")
    assert table.loc["all", ["precursors", "accepted", "ratio_100", "ratio_85", "ratio_70"]].tolist() == [5, 2, 1, 2, 3]
    assert table.loc["noisy", ["percent", "ratio_70_rate", "ratio_70_share"]].tolist() == [40, 50, 33.33]
    assert np.isnan(table.loc["sparse", "accepted_rate"])
    assert quality.hit_rate_table(precursors.assign(engine_threshold=np.nan))["ratio_100"].isna().all()
    assert quality.hit_rate_table(precursors.assign(quality_category="")) is None


def test_held_out_runs_lose_half_their_unidentified_spectra(shared):
    runs = identifiable.load_fitted_runs(shared / "data")
    results = pd.DataFrame(map(identifiable.assess, identifiable.held_out_models(runs), runs))
    assert results["removed"].mean() >= 0.5
    # The shipped model is the one that today's features give.
    refitted = identifiable.fit(runs)
    for run in runs:
        assert np.abs(refitted.probability(run.features) - shipped_model().probability(run.features)).max() < 0.05
