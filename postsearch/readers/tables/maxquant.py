"""What MaxQuant's msms.txt leaves out: the observed m/z, and isobaric or SILAC labels."""

import re

import numpy as np
import pandas as pd

from postsearch.chemistry.masses import PROTON, RESIDUE_MASS, WATER
from postsearch.chemistry.modifications import C_TERM, N_TERM
from postsearch.chemistry.unimod import N_TERM_SITE
from postsearch.core import limits
from postsearch.readers.inference import free_sites, infer_shifts
from postsearch.readers.numbers import parse_number
from postsearch.readers.tables.layout import Table

LABEL_MARKS = "Reporter intensity 1|Labeling state"
FRAGMENT_COLUMNS = ("Matches", "Masses", "Mass deviations [Da]")
ERROR_COLUMNS = ("Mass error [ppm]", "Simple mass error [ppm]")

_SAME_MASS = 0.05
_LARGEST_ERROR = 100  # ppm; a larger one is measured from another peak, or includes a label
_TAG = r"\((?:[^()]|\([^()]*\))*\)"
_SAMPLE = 300  # peptides whose fragments are looked at
_FRAGMENT_PRECISION = 0.02


def adjust(table: Table) -> None:
    """`Mass` and `m/z` are calculated, mostly without labels. The observed m/z comes from the error."""
    table.rewrite("peptide", "p([STY])", r"\1(ph)")  # as in version 1.6
    table.put("further_ion", table.text("precursor").str.contains("SECPEP").to_numpy(np.float64))
    charge = table.numbers("charge", whole=True)
    mass = table.numbers("calc_mass", 0, limits.MAX_MZ)
    from_mz = (table.numbers("calc_mz", 0, limits.MAX_MZ) - PROTON) * charge
    if (from_mz - mass > _SAME_MASS).any() or np.isnan(mass).all():
        mass = np.fmax(mass, from_mz)
    elif table.find(LABEL_MARKS):
        mass = mass + _label_masses(table)
    table.put("calc_mass", mass)
    errors = (np.where(np.abs(each) <= _LARGEST_ERROR, each, np.nan) for each in map(table.numbers_in, ERROR_COLUMNS))
    calibrated, simple = errors
    error = np.where(np.isnan(calibrated), simple, calibrated)
    table.put("mz", (mass / np.where(charge > 0, charge, np.nan) + PROTON) * (1 + error * 1e-6))


def _label_masses(table: Table) -> np.ndarray:
    """What labels add to each row's mass. A variable modification takes the place of a label on an amine."""
    marked = table.text("peptide").str.replace(_TAG, "*", regex=True).str.strip("_")
    added = np.zeros(len(table))
    for rows in marked.groupby(table.text("label_state")).indices.values():
        own = marked.iloc[rows]
        labels = _labels_in_fragments(table, own)
        added[rows] = labels.get(N_TERM_SITE, 0.0) * ~own.str.startswith("*").to_numpy(bool)
        for site in "KR":
            free = own.str.count(site) - own.str.count(rf"{site}\*") * (N_TERM_SITE in labels)
            added[rows] += labels.get(site, 0.0) * free.to_numpy(np.float64)
    if not added.any() and (table.find("Reporter intensity 1") or (table.numbers("label_state") > 0).any()):
        table.info.warnings.append(
            "The search used labels, which MaxQuant leaves out of its sequences and masses, and the table has no "
            "fragments that show them. Pass msms.txt with its columns Matches, Masses and Mass deviations [Da]."
        )
    return added


def _labels_in_fragments(table: Table, peptides: pd.Series) -> dict[str, float]:
    """The fixed shifts that the matched b and y ions of unmodified peptides show."""
    plain = peptides[peptides.str.fullmatch(f"[{''.join(RESIDUE_MASS)}]+")].drop_duplicates()
    plain = plain.iloc[:: 1 + len(plain) // _SAMPLE]
    lists = (table.block.text(table.find(name))[plain.index].str.split(";") for name in FRAGMENT_COLUMNS)
    unexplained, sites = [], []
    for sequence, *fragments in zip(plain, *lists, strict=True):
        for ion, mz, deviation in zip(*fragments, strict=False):
            match = re.fullmatch(r"([by])([1-9]\d{0,3})", ion)
            calculated = parse_number(mz) + parse_number(deviation)
            if match and np.isfinite(calculated):
                is_b, length = match[1] == "b", int(match[2])
                residues = sequence[:length] if is_b else sequence[-length:]
                bare = sum(RESIDUE_MASS[letter] for letter in residues) + (0 if is_b else WATER)
                unexplained.append(calculated - PROTON - bare)
                sites.append(free_sites(residues, [C_TERM if is_b else N_TERM]))
    precision = np.full(len(sites), _FRAGMENT_PRECISION)
    return infer_shifts(np.array(unexplained), precision, sites, [[]] * len(sites), None).fixed
