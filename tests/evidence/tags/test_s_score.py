"""The S-score, the pairs behind it, and the charge that they point to."""

import numpy as np
import pandas as pd
import pytest

from postsearch.chemistry.masses import AMMONIA, PROTON, RESIDUE_MASS, STANDARD_RESIDUES, WATER, Y_MINUS_Z
from postsearch.core.compiled import using_threads
from postsearch.core.search import SearchedModification
from postsearch.core.settings import Settings
from postsearch.core.spectra import no_spectra
from postsearch.evidence import tags
from postsearch.evidence.tags.alphabet import make_alphabet, step_table
from postsearch.evidence.tags.chains import longest_chain
from postsearch.evidence.tags.pairs import Ladder
from postsearch.linking.link import link_run
from postsearch.simulate import Design, simulate
from tests.evidence.tags.builders import cleavages, clusters, ladder, pair_of, run_of, scans, weigh

Y, MASS = ladder("YAIVADDVR")


def lone(masses):
    return clusters(masses, heights=(100,))


def precursor_of(cad, exd=(), mass=MASS, **options):
    return weigh(run_of(scans(cad, exd, mass, **options)), deisotoped=False)[0]


def test_s_counts_the_steps_from_water_to_the_precursor():
    precursor = precursor_of(clusters(Y))
    assert (precursor["s_score"], precursor["has_pairs"], precursor["rst"]) == (9, False, "")


def test_one_cleavage_in_the_middle_of_a_small_peptide_gives_two():
    assert precursor_of(clusters(Y[3:4]))["s_score"] == 2
    assert precursor_of(clusters(Y[1:2]))["s_score"] == 1


def test_lone_peaks_count_only_in_a_deisotoped_file():
    assert precursor_of(lone(Y))["s_score"] == 0
    precursor, _, evidence = weigh(run_of(scans(lone(Y), [], MASS)))
    assert precursor["s_score"] == 9
    assert evidence.facts["deisotoped"]


@pytest.mark.parametrize(
    ("cad", "exd"),
    [(MASS - Y, MASS - Y + AMMONIA), (MASS - Y, Y - Y_MINUS_Z), (Y, Y - Y_MINUS_Z), (Y, MASS - Y + AMMONIA)],
    ids=["b and c", "b and z", "y and z", "y and c"],
)
def test_each_kind_of_golden_pair_gives_the_y_ladder(cad, exd):
    precursor = precursor_of(lone(cad), lone(exd))
    assert (precursor["s_score"], precursor["has_pairs"], precursor["rst"]) == (9, True, "")


def test_y_is_heavier_than_z():
    assert not precursor_of(lone(Y[3:4]), lone(Y[3:4] + Y_MINUS_Z))["has_pairs"]


def test_a_mass_that_is_both_b_and_y_is_not_golden():
    assert not precursor_of(lone(Y[3:4]), lone([Y[3] - Y_MINUS_Z, Y[3] + AMMONIA]))["has_pairs"]


def test_the_unfragmented_precursor_is_not_its_own_complement():
    assert not precursor_of([(MASS / 2 + PROTON, 100)])["has_pairs"]
    assert not precursor_of([(MASS / 3 + PROTON, 100)], charge=3)["has_pairs"]
    assert precursor_of(lone([Y[3], MASS - Y[3]]))["has_pairs"]


def test_exd_fragments_have_one_charge_less_than_the_precursor():
    doubly_charged = clusters(Y[5:6] - Y_MINUS_Z, 2)
    assert not precursor_of(lone(Y[5:6]), doubly_charged, charge=2)["has_pairs"]
    assert precursor_of(lone(Y[5:6]), doubly_charged, charge=3)["has_pairs"]


def test_an_exd_scan_alone_is_scored_from_its_own_ions_and_has_no_tag():
    precursor = precursor_of([], cleavages(Y, MASS)[1])
    assert (precursor["s_score"], precursor["has_pairs"], precursor["rst"]) == (9, True, "")


def test_the_tolerance_at_high_resolution_is_not_the_searchs():
    off = Y + np.array([0, 0, 0, 0.018, 0, 0, 0, 0])
    precursor, _, evidence = weigh(run_of(scans(clusters(off), [], MASS), tolerance="0.05Da"))
    assert (precursor["s_score"], evidence.facts["tag_tolerance"]) == (8, 0.01)


def test_the_searchs_modified_residues_are_steps():
    peptide = ("YAIVSDDVR", (5, 79.966331, "Phospho"))
    searched = [SearchedModification(name="Phospho", mass=79.966331, site="S", fixed=False)]
    expected = "([AY]|[FS])(I)(V)(S{Phospho})(D)(D)([RV])"
    assert weigh(run_of(pair_of(*peptide), ["YAIVSDDVR"], modifications=searched))[0]["rst"] == expected
    assert weigh(run_of(pair_of(*peptide), [peptide]))[0]["rst"] == expected  # known from the hits alone
    assert "Phospho" not in weigh(run_of(pair_of(*peptide)))[0]["rst"]


def test_residue_combinations_cover_a_quarter_of_the_axis_at_002_and_all_of_it_at_05():
    for tolerance, share in ((0.02, 0.25), (0.5, 1.0)):
        table = step_table(make_alphabet([]), 575.0, tolerance)
        assert table.fits[int(398 * table.cells_per_da) :].mean() == pytest.approx(share, abs=0.015)


def test_the_chain_is_the_one_that_a_plain_search_finds():
    rng, table = np.random.default_rng(1), step_table(make_alphabet([]), 575.0, 0.01)
    residues = [RESIDUE_MASS[letter] for letter in STANDARD_RESIDUES]
    for _ in range(40):
        walks = [rng.choice([0, WATER, 0.3]) + np.cumsum(rng.choice(residues, 14)) for _ in range(4)]
        mass = np.sort(rng.choice(np.concatenate(walks), 25, replace=False))
        intensity = rng.random(len(mass))
        best = []
        for upper, height in zip(mass, intensity, strict=True):
            joined = [
                (steps + 1, summed)
                for lower, (steps, summed) in zip(mass, best, strict=False)
                if upper - lower <= 575 and table.fits[int((upper - lower) * table.cells_per_da)]
            ]
            steps, summed = max(joined, default=(0, 0.0))
            best.append((steps, summed + height))
        chain = longest_chain(Ladder(mass, intensity, np.ones(len(mass), np.int64)), table, 575.0)
        assert (len(chain) - 1, intensity[chain].sum()) == pytest.approx(max(best))


@pytest.mark.parametrize("tolerance", ["0.01Da", "0.5Da"])
@pytest.mark.parametrize("charge", [1, 2, 3, 4])
def test_an_unknown_charge_is_the_one_with_the_most_complementary_pairs(charge, tolerance):
    y, mass = ladder("LVNEVTEFAKTDSR")
    spectra = scans(lone([*y, *(mass - y)]), [], mass, charge, stated_charge=0)
    precursor = weigh(run_of(spectra, tolerance=tolerance))[0]
    assert precursor["charge"] == charge
    assert precursor["s_score"] >= 14


def test_a_hit_is_judged_at_its_own_charge():
    y, mass = ladder("LVNEVTEFAK")
    spectra = scans(*cleavages(y, mass), mass, 3, stated_charge=0)
    _, hits, _ = weigh(run_of(spectra, ["EVTEFK", "LVNEVTEFAK"], charges=[2, 3]))
    assert hits["rst_verdict"].tolist() == ["none", "confirmed"]
    assert hits["s_score"][0] < hits["s_score"][1] == 10


def test_the_columns_are_the_same_without_spectra_or_hits():
    full = weigh(run_of(pair_of("YAIVADDVR"), ["YAIVADDVR"]))[2]
    empty = tags.compute(link_run([], {"none.mgf": no_spectra()}, Settings()), Settings())
    for table in ("hits", "precursors"):
        assert pd.DataFrame(getattr(empty, table)).dtypes.equals(pd.DataFrame(getattr(full, table)).dtypes)
    assert empty.warnings == []


def test_a_hit_without_a_spectrum_has_no_values():
    run = run_of(pair_of("YAIVADDVR"), ["YAIVADDVR"])
    run.precursors[["cad_row", "exd_row"]] = -1
    precursor, hits, _ = weigh(run)
    assert np.isnan(precursor["s_score"]) and list(precursor["rst_masses"]) == []
    assert hits[["rst", "rst_verdict", "vetoed"]].iloc[0].tolist() == ["", "", False]


def test_simulated_tags_are_right_as_often_as_the_papers_whatever_the_threads():
    simulation = simulate(Design(precursors=3000, fragmentation="CAD+ECD", proteins=400, hits_per_query=1))
    run = link_run([simulation.search], simulation.spectrum_files, Settings())
    found = pd.DataFrame(tags.compute(run, Settings()).precursors)
    with using_threads(2):
        assert pd.DataFrame(tags.compute(run, Settings()).precursors).equals(found)
    right = [
        all(np.isclose(mass, true, atol=0.02, rtol=0).any() for mass in tag)
        for tag, true in zip(found["rst_masses"], simulation.truth_of(run.precursors["scan"])["y_masses"], strict=True)
        if len(tag)
    ]
    assert len(right) > 1200
    assert np.mean(right) >= 0.986
