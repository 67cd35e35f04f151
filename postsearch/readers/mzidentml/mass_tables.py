"""Residue masses that a search redefines, as one for metabolic labelling with 15N does."""

from collections.abc import Sequence
from typing import Any

from postsearch.chemistry.masses import RESIDUE_MASS
from postsearch.readers.numbers import parse_number
from postsearch.readers.placement import Placer
from postsearch.readers.shifts import Shift, named_shift, unmodified_mass

MassTable = dict[str, Shift]  # by residue; only those that differ from the usual mass

_SAME = 0.05


def read_mass_table(element: Any) -> MassTable:
    masses = {each.get("code", ""): parse_number(each.get("mass")) for each in element.iterchildren("{*}Residue")}
    return {
        letter: named_shift(mass - RESIDUE_MASS[letter], (letter,))
        for letter, mass in masses.items()
        if letter in RESIDUE_MASS and all(abs(mass - unmodified_mass(letter, each)) > _SAME for each in (False, True))
    }


def add_labels(placement: Placer, sequences: Sequence[str], tables: Sequence[MassTable]) -> None:
    """Only where that makes the hit's mass right, since some writers also list these shifts on the peptide."""
    rows = []
    for hit, (sequence, table) in enumerate(zip(sequences, tables, strict=True)):
        if table:
            sites = [(hit, place, table[letter]) for place, letter in enumerate(sequence, 1) if letter in table]
            if abs(placement.unexplained[hit] - sum(shift.searched for *_, shift in sites)) <= placement.tolerance:
                rows += sites
    placement.add_rows(rows)
