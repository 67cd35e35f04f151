"""Monoisotopic masses in daltons. A test holds them to pyteomics, which is too slow to import here."""

import numpy as np

PROTON = 1.00727646688
HYDROGEN = 1.00782503207
WATER = 18.0105646837
AMMONIA = 17.0265491010
CARBON_MONOXIDE = 27.9949146196
PHOSPHORIC_ACID = 97.976896
ISOTOPE_STEP = 1.0033548378
# c = b + AMMONIA; z• = y - Y_MINUS_Z
Y_MINUS_Z = AMMONIA - HYDROGEN
AVERAGE_WATER = 18.01528

STANDARD_RESIDUES = "ACDEFGHIKLMNPQRSTVWY"

# Atoms of C, H, N, O, S, Se
_COMPOSITIONS = {
    "G": (2, 3, 1, 1, 0, 0),
    "A": (3, 5, 1, 1, 0, 0),
    "S": (3, 5, 1, 2, 0, 0),
    "P": (5, 7, 1, 1, 0, 0),
    "V": (5, 9, 1, 1, 0, 0),
    "T": (4, 7, 1, 2, 0, 0),
    "C": (3, 5, 1, 1, 1, 0),
    "L": (6, 11, 1, 1, 0, 0),
    "I": (6, 11, 1, 1, 0, 0),
    "J": (6, 11, 1, 1, 0, 0),
    "N": (4, 6, 2, 2, 0, 0),
    "D": (4, 5, 1, 3, 0, 0),
    "Q": (5, 8, 2, 2, 0, 0),
    "K": (6, 12, 2, 1, 0, 0),
    "E": (5, 7, 1, 3, 0, 0),
    "M": (5, 9, 1, 1, 1, 0),
    "H": (6, 7, 3, 1, 0, 0),
    "F": (9, 9, 1, 1, 0, 0),
    "R": (6, 12, 4, 1, 0, 0),
    "Y": (9, 9, 1, 2, 0, 0),
    "W": (11, 10, 2, 1, 0, 0),
    "U": (3, 5, 1, 1, 0, 1),
    "O": (12, 19, 3, 2, 0, 0),
}
_MONOISOTOPIC_ATOMS = (12.0, HYDROGEN, 14.0030740048, 15.9949146196, 31.972071, 79.9165213)
_AVERAGE_ATOMS = (12.0107, 1.00794, 14.0067, 15.9994, 32.065, 78.96)

RESIDUE_MASS = {letter: float(np.dot(atoms, _MONOISOTOPIC_ATOMS)) for letter, atoms in _COMPOSITIONS.items()}
AVERAGE_RESIDUE_MASS = {letter: float(np.dot(atoms, _AVERAGE_ATOMS)) for letter, atoms in _COMPOSITIONS.items()}


def mass_table(average: bool = False) -> np.ndarray:
    """Residue masses by ASCII code. B, X and Z weigh nothing: a reader states their mass as a shift."""
    table = np.zeros(256)
    for letter, mass in (AVERAGE_RESIDUE_MASS if average else RESIDUE_MASS).items():
        table[ord(letter)] = mass
    return table
