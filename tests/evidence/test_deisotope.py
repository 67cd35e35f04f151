import numpy as np
import pytest

from postsearch.chemistry.masses import PROTON
from postsearch.core.settings.tags import TagSettings
from postsearch.evidence.deisotope import neutral_masses, peak_rules, peaks_of
from tests.evidence.tags.builders import clusters, scans


def read(peak_list, max_charge, tolerance=0.01, deisotoped=False):
    peaks = peaks_of(scans(peak_list, [], 2000.0))
    rules = peak_rules(peaks, np.array([0]), tolerance, TagSettings(deisotoped=deisotoped))
    return neutral_masses(peaks, 0, max_charge, rules)


@pytest.mark.parametrize("charge", [1, 2, 3, 4])
def test_a_cluster_gives_one_mass_at_its_own_charge(charge):
    masses = read(clusters([1500.75], charge, (1000, 800, 350, 100)), 4)
    assert masses.mass == pytest.approx([1500.75])
    assert masses.heads_cluster.all()


def test_a_lone_peak_is_read_at_every_charge_only_below_800():
    masses = read([(500.25 + PROTON, 10), (900.45 + PROTON, 10)], 2)
    assert masses.mass == pytest.approx([500.25, 900.45, 1000.5])
    assert not masses.heads_cluster.any()


def test_the_charge_is_at_most_the_one_allowed():
    assert not np.isclose(read(clusters([1500.75], 3), 2).mass, 1500.75).any()


@pytest.mark.parametrize(("offset", "kept"), [(0.299, True), (-0.299, True), (0.302, False), (-0.302, False)])
def test_the_mass_window_at_1000_is_029_plus_the_tolerance(offset, kept):
    assert len(read([(1000.48 + offset + PROTON, 10)], 1).mass) == kept


def test_noise_beside_a_cluster_neither_swallows_it_nor_changes_its_charge():
    noise = [(599.297 + PROTON, 20), (600.802 + PROTON, 20)]
    masses = read([*clusters([600.3]), *noise], 2)
    assert masses.mass[masses.heads_cluster] == pytest.approx([600.3])


def test_a_large_fragment_may_have_a_taller_second_peak():
    assert read(clusters([4001.9], 3, (400, 900, 1000, 750, 400)), 3).mass == pytest.approx([4001.9])


def test_a_file_without_isotopes_is_taken_as_deisotoped():
    masses = [300.15, 500.25, 900.45]
    assert read(clusters(masses, heights=(10,)), 1, deisotoped="auto").heads_cluster.all()
    with_isotopes = read([*clusters(masses), (1100.55, 5)], 1, deisotoped="auto")
    assert with_isotopes.heads_cluster.tolist() == [True, True, True, False]
