import numpy as np
import pytest
from pyteomics import mass

from postsearch.chemistry import ions
from postsearch.chemistry.precursor import PrecursorRule, drop_precursor

SEQUENCE = "YAIPADWR"
MASSES = [mass.std_aa_mass[letter] for letter in SEQUENCE]
HYDROGEN = mass.calculate_mass(formula="H")
IN_PYTEOMICS = {"b": ("b", 0), "y": ("y", 0), "c": ("c", 0), "z": ("z-dot", 0), "c-1": ("c", -1), "z+1": ("z-dot", 1)}


@pytest.mark.parametrize("ion", ions.CAD_IONS + ions.EXD_IONS, ids=lambda ion: ion.name)
def test_every_ion_lies_where_pyteomics_puts_it_and_none_but_b_and_y_before_proline(ion):
    kind, hydrogens = IN_PYTEOMICS[ions.SERIES_NAMES[ion.series]]
    pieces = [SEQUENCE[:size] if kind in "bc" else SEQUENCE[-size:] for size in range(1, len(SEQUENCE))]
    expected = [
        np.nan
        if kind not in "by" and piece in ("YAI", "PADWR")
        else mass.calculate_mass(sequence=piece, ion_type=kind, charge=ion.charge) + hydrogens * HYDROGEN / ion.charge
        for piece in pieces
    ]
    assert ions.ladder(SEQUENCE, MASSES, ion.series, ion.charge) == pytest.approx(expected, abs=1e-5, nan_ok=True)


@pytest.mark.parametrize(
    ("charge", "with_hcd", "expected"),
    [
        (2, False, "c z y z+1 c-1 b"),
        (3, False, "c z y z+1 c-1 c++ z++ z+1++"),
        (4, False, "c z y z+1 c++ z++ z+1++"),
        (4, True, "c z y z+1 b c++ z++ z+1++"),
    ],
)
def test_exd_ions_depend_on_the_precursors_charge(charge, with_hcd, expected):
    assert [ion.name for ion in ions.EXD_IONS if ion.occurs(charge, with_hcd)] == expected.split()


def test_an_ion_loses_only_what_its_own_residues_carry():
    one, every = np.empty((2, 5))
    ions.fill_losses(np.array([203, 98, 0, 98, 0], np.float32), 0, 5, ions.Y, np.int64(2), one, every)
    assert (one[1:].tolist(), every[1:].tolist()) == ([0, 49, 49, 49], [0, 49, 49, 98])


def test_each_form_of_the_precursor_has_its_own_ranges():
    mz, keep = np.array([594.0, 600, 891, 895, 900, 1750, 1790, 1800]), np.ones(8, bool)
    rule = PrecursorRule(*np.array([[(0.0, 0)], [(-18, -18)], [(-20, 0)]]), da=0.1, per_mz=0.0, least_da=0.0)
    drop_precursor(0, 1, mz, np.array([0, 8]), (np.array([600.0]), np.array([3])), rule, keep)
    assert mz[keep].tolist() == [594, 895, 900, 1750]
