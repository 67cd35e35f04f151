import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyteomics import mass

from benchmarks.offline_psims import keep_psims_offline
from postsearch.chemistry import masses
from postsearch.chemistry.modifications import (
    C_TERM,
    N_TERM,
    UNPLACED,
    Modification,
    decode,
    encode,
    identify,
    proforma,
)
from postsearch.chemistry.peptides import encode_peptides
from postsearch.core.spectra import make_spectra


def test_masses_are_those_of_pyteomics():
    for letter, value in masses.RESIDUE_MASS.items():
        assert value == pytest.approx(mass.std_aa_mass[letter], abs=1e-6)
    assert mass.nist_mass["H+"][0][0] == pytest.approx(masses.PROTON)
    formulas = {"H": masses.HYDROGEN, "H2O": masses.WATER, "NH3": masses.AMMONIA}
    for formula, value in (formulas | {"CO": masses.CARBON_MONOXIDE, "H3PO4": masses.PHOSPHORIC_ACID}).items():
        assert value == pytest.approx(mass.calculate_mass(formula=formula), abs=2e-6)
    radical = mass.calculate_mass(sequence="AK", ion_type="z-dot")
    assert mass.calculate_mass(sequence="AK") - radical == pytest.approx(masses.Y_MINUS_Z, abs=1e-6)


@pytest.mark.parametrize(
    ("shift", "sites", "name"),
    [
        (15.9949, ("M",), "Oxidation"),
        (-17.0265, ("Q", "N-term"), "Gln->pyro-Glu"),
        (79.9663, ("Y",), "Phospho"),
        (79.9568, ("Y",), "Sulfo"),
        (123.4567, ("K",), ""),
    ],
)
def test_shifts_are_named_from_unimod(shift, sites, name):
    assert identify(shift, sites) == (pytest.approx(shift, abs=1e-4), name)


def test_every_kind_of_position_reaches_proforma_and_the_masses():
    placed = [(C_TERM, -1.0, ""), (2, 80.0, "Phospho"), (N_TERM, 42.0, "Acetyl"), (UNPLACED, 5.0, "")]
    text = encode(Modification(*modification) for modification in placed)
    assert sorted(decode(text)) == sorted(placed)
    assert proforma("GSG", text) == "{+5.0000}[Acetyl]-GS[Phospho]G-[-1.0000]"
    peptides = encode_peptides(pd.Series(["A", "GSG"]), pd.Series(["", text]))
    assert peptides.masses[1:] - [mass.std_aa_mass[letter] for letter in "GSG"] == pytest.approx([42, 80, -1], abs=1e-5)
    assert peptides.total_mass == pytest.approx([mass.fast_mass("A"), mass.fast_mass("GSG") + 126])


def test_pyteomics_reads_our_proforma_with_each_shift_on_its_site():
    keep_psims_offline()
    from pyteomics.proforma import parse

    placed = [(N_TERM, 42.0, ""), (2, 80.0, ""), (2, 1.0, ""), (C_TERM, -1.0, ""), (UNPLACED, 5.0, "")]
    residues, ends = parse(proforma("GSG", encode(Modification(*each) for each in placed)))
    shifts = [(letter, [tag.mass for tag in tags or ()]) for letter, tags in residues]
    assert shifts == [("G", []), ("S", [1, 80]), ("G", [])]
    assert [ends[key][0].mass for key in ("n_term", "c_term", "labile_modifications")] == [42, -1, 5]


@given(st.lists(st.lists(st.tuples(st.integers(1, 2000), st.integers(0, 9)), max_size=40), max_size=5))
def test_peaks_are_sorted_within_their_scan_and_only_zeros_are_dropped(scans):
    flat = np.array([peak for scan in scans for peak in scan], float).reshape(-1, 2)
    spectra = make_spectra({}, flat[:, 0], flat[:, 1], np.cumsum([0, *map(len, scans)]))
    for row, scan in enumerate(scans):
        mz, intensity = spectra.peaks(row)
        assert (np.diff(mz) >= 0).all()
        assert sorted(zip(mz, intensity, strict=True)) == sorted(peak for peak in scan if peak[1])
