"""Masses that mean something else than pepXML's schema or the file's header says."""

import pytest
from pyteomics.mass import calculate_mass

from tests.readers.pepxml.builders import FIXED_CYSTEINE, hit, read_hits, sites

PEPTIDES = ["ELVISLIVESK", "SAMPLERTESTK", "PEPTIDEFDFYK"]


def weighed(peptide, average):
    return hit(peptide, calc_neutral_pep_mass=calculate_mass(sequence=peptide, average=average))


@pytest.mark.parametrize(
    ("mass", "shift", "expected"), [(150.95363, 0, "AUPEK"), (207.97509, 57.02146, "AU[Carbamidomethyl]PEK")]
)
def test_a_mass_given_to_selenocysteine_counts_once(tmp_path, mass, shift, expected):
    declared = f'<aminoacid_modification aminoacid="U" massdiff="{mass}" mass="{mass}" variable="N"/>'
    hits = read_hits(tmp_path, hit("AUPEK", shift, sites({2: mass})), hit("AUPEK", shift), declared=declared).hits
    assert hits["peptidoform"].tolist() == [expected] * 2
    assert not hits["mass_mismatch"].any()


@pytest.mark.parametrize("declared", [FIXED_CYSTEINE, ""])
def test_a_shift_where_the_residues_mass_belongs(tmp_path, declared):
    stated = hit("ACMK", 73.0164, sites({2: 57 if declared else 57.02, 3: 15.9949}))
    hits = read_hits(tmp_path, stated, declared=declared).hits
    assert hits.loc[0, ["peptidoform", "mass_mismatch"]].tolist() == ["AC[Carbamidomethyl]M[Oxidation]K", False]


@pytest.mark.parametrize(("header", "average"), [("monoisotopic", True), ("average", False)])
def test_the_masses_tell_their_type(tmp_path, header, average):
    search = read_hits(tmp_path, *(weighed(each, average) for each in PEPTIDES), precursor_mass_type=header)
    assert search.info.average_masses == average
    assert not search.hits["mass_mismatch"].any()
    assert "though it does not say so" in search.info.warnings[0]


def test_both_types_in_one_search_hide_no_missing_modification(tmp_path):
    both = [weighed(each, average) for each in PEPTIDES for average in (False, True)]
    search = read_hits(tmp_path, *both, hit("SAMPLER", 15.9949))
    assert search.hits["mass_mismatch"].tolist() == [False] * 6 + [True]


def test_metamorpheus_under_another_name_with_bare_shifts(tmp_path):
    own = {"MaxMissed Cleavages": 2, "Localize All Modifications": "true", "Product Mass Tolerance": "±20.0000 PPM"}
    scores = {"Score": 12.5, "Qvalue": 0}
    hits = (
        hit("AMK", 58.0055, sites({0: 42.010565, 2: 15.994915}), scores),
        hit(scores=scores).replace("PEPTIDEK", "Ambiguous"),
    )
    search = read_hits(tmp_path, *hits, engine="SEQUEST", parameters=own)
    assert (search.info.engine, search.info.fragment_tolerance) == ("MetaMorpheus", "20ppm")
    assert search.hits[["peptidoform", "engine_order"]].to_numpy().tolist() == [["[Acetyl]-AM[Oxidation]K", 12.5]]
    assert "left out: 1" in search.info.warnings[0]
