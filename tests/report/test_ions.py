import numpy as np
import pandas as pd
import pytest
from pyteomics import mass

from postsearch.chemistry.modifications import C_TERM, N_TERM, UNPLACED, Modification, decode, encode, proforma
from postsearch.core.tolerance import Tolerance
from postsearch.leads.reading import with_shifts
from postsearch.report import ions
from postsearch.report.spectrum_figure import peptide_of

PHOSPHO = 79.966331
SHARP = Tolerance(ppm=5)


def peptide(sequence, charge=2, modifications=""):
    return peptide_of(pd.Series({"sequence": sequence, "modifications": modifications, "charge": charge}))


def mz_of(sequence, ion_type, charge=1):
    return mass.calculate_mass(sequence=sequence, ion_type=ion_type, charge=charge)


def scan_of(mz, activation="CAD", tolerance=SHARP, intensity=None):
    return ions.Scan(
        np.sort(mz), np.ones(len(mz)) if intensity is None else np.array(intensity), activation, "", tolerance
    )


def names(labels):
    return {label.ion.text for label in labels if not label.isotope}


@pytest.mark.parametrize(
    ("activation", "expected"),
    [
        ("CAD", {"b3": ("YAI", "b", 1), "a3": ("YAI", "a", 1), "y4": ("DDVR", "y", 1), "y7 2+": ("IVADDVR", "y", 2)}),
        ("ExD", {"c3": ("YAI", "c", 1), "z4•": ("DDVR", "z-dot", 1), "z7• 2+": ("IVADDVR", "z-dot", 2)}),
    ],
)
def test_ions_lie_where_pyteomics_puts_them(activation, expected):
    wanted = {name: mz_of(*ion) for name, ion in expected.items()}
    scan = scan_of([*wanted.values(), 333.333], activation)
    labels = ions.annotate(peptide("YAIVADDVR", 3), scan)
    assert {label.ion.text: scan.mz[label.peak] for label in labels} == wanted


def test_a_satellite_is_labelled_only_beside_its_ion():
    assert names(ions.annotate(peptide("YAIVADDVR"), scan_of([mz_of("YAI", "a")]))) == set()


def test_no_radical_ion_arises_before_proline():
    scan = scan_of([mz_of("AG", "c"), mz_of("PLK", "z-dot"), mz_of("AGP", "c")], "ExD")
    assert names(ions.annotate(peptide("AGPLK"), scan)) == {"c3"}


@pytest.mark.parametrize(("charge", "expected"), [(2, {"b3", "c3−1"}), (3, {"c3−1"}), (4, set())])
def test_exd_labels_are_the_ions_that_are_scored_at_that_charge(charge, expected):
    scan = scan_of([mz_of("YAI", "b"), mz_of("YAI", "c") - 1.007825], "ExD")
    assert names(ions.annotate(peptide("YAIVADDVR", charge), scan)) == expected


def test_only_a_fragment_with_the_phosphate_loses_it_and_only_in_cad():
    phosphorylated = peptide("AVSLEK", modifications=f"3:{PHOSPHO}:Phospho")
    mz = [mz_of("SLEK", "y") + PHOSPHO - 97.976896, mz_of("LEK", "y") - 97.976896]
    assert names(ions.annotate(phosphorylated, scan_of(mz))) == {"y4−98"}
    assert names(ions.annotate(phosphorylated, scan_of(mz, "ExD"))) == set()


def test_the_tallest_peak_in_the_window_gets_the_label():
    y4 = mz_of("DDVR", "y")
    scan = scan_of([y4, y4 + 0.3, y4 + 0.6], tolerance=Tolerance(da=0.5), intensity=[1, 5, 9])
    assert [label.peak for label in ions.annotate(peptide("YAIVADDVR"), scan)] == [1]


def test_isotopes_take_their_ions_colour_but_no_name():
    y4 = mz_of("DDVR", "y")
    labels = ions.annotate(peptide("YAIVADDVR"), scan_of([y4, y4 + 1.00335, y4 + 3.01]))
    assert [(label.ion.text, label.isotope) for label in labels] == [("y4", 0), ("y4", 1)]


def test_ms3_of_a_y_ion_is_read_as_a_shorter_peptide():
    scan = scan_of([mz_of("VWD", "b"), mz_of("WQR", "y"), mz_of("IFV", "b")])
    ion, labels = ions.annotate_ms3(peptide("IFVWDWQR"), scan, 889.43, "b3;y6")
    assert (ion.text, names(labels)) == ("y6", {"b3", "y3"})
    assert labels[0].ion.mz == pytest.approx(mz_of("VWD", "b"))


def test_ms3_of_a_b_ion_has_c_terminal_pieces_without_water():
    scan = scan_of([mz_of("WD", "b"), mz_of("WD", "y")])
    _, labels = ions.annotate_ms3(peptide("IFVWDWQR"), scan, mz_of("IFVWD", "b"), "b5")
    assert [(label.peak, label.ion.text) for label in labels] == [(0, "y2")]


def test_ms3_that_the_score_did_not_assign_stays_unlabelled():
    assert ions.annotate_ms3(peptide("IFVWDWQR"), scan_of([mz_of("WQR", "y")]), 889.43, "") == (None, [])


def test_a_lead_keeps_its_modifications_and_takes_the_shift_on_its_first_site():
    own = [
        Modification(UNPLACED, 203.079373, "HexNAc"),
        Modification(N_TERM, 42.010565, "Acetyl"),
        Modification(2, 111.0, ""),
        Modification(C_TERM, -0.984016, "Amidated"),
    ]
    lead = {"peptidoform": proforma("YAIVANDVR", encode(own)), "mass_shift": 0.984, "sites": "N6;R9"}
    shifted = with_shifts(pd.DataFrame([lead | {"proteins": "P1", "modification": "Deamidated"}]))
    assert set(decode(shifted["modifications"][0])) == {*own, Modification(6, 0.984, "Deamidated")}
