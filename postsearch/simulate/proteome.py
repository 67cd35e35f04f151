"""Random proteins and their peptides."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from postsearch.chemistry.masses import STANDARD_RESIDUES, WATER, mass_table
from postsearch.core.tables import ragged_positions
from postsearch.simulate.design import Enzyme

CARBAMIDOMETHYL = 57.021464
DECOY_TAG = "DECOY_"
SHORTEST_PEPTIDE = 7
LONGEST_PEPTIDE = 30

# Roughly as in vertebrate proteins, in the order of STANDARD_RESIDUES
_RESIDUE_PERCENT = (7.5, 2, 5, 7, 3.7, 6.8, 2.4, 4.8, 6, 9.8, 2.2, 3.8, 5.5, 4.5, 5.5, 7.7, 5.4, 6.4, 1.2, 2.8)
_MEDIAN_LENGTH = 380


class Proteome(NamedTuple):
    """The residues of protein i are `letters[offsets[i]:offsets[i + 1]]`."""

    accessions: list[str]
    letters: np.ndarray
    offsets: np.ndarray

    def sequences(self) -> pd.Series:
        return as_text(self.letters, self.offsets)


class Layout(NamedTuple):
    """What targets and decoys have in common, so that they differ only in their random residues."""

    lengths: np.ndarray
    homologues: np.ndarray  # proteins whose first half is that of the protein before


def residue_masses() -> np.ndarray:
    """By ASCII code, with the fixed modification of cysteine."""
    masses = mass_table()
    masses[ord("C")] += CARBAMIDOMETHYL
    return masses


def is_any(letters: np.ndarray, residues: str) -> np.ndarray:
    return per_residue(dict.fromkeys(residues, 1.0))[letters] > 0


def per_residue(values: dict[str, float], default: float = 0.0) -> np.ndarray:
    """A table by ASCII code."""
    table = np.full(256, default)
    table[[ord(letter) for letter in values]] = list(values.values())
    return table


def as_text(letters: np.ndarray, offsets: np.ndarray) -> pd.Series:
    array = pa.LargeStringArray.from_buffers(len(offsets) - 1, pa.py_buffer(offsets), pa.py_buffer(letters))
    return pd.Series(array, dtype="str")


def draw_layout(proteins: int, homologue_share: float, rng: np.random.Generator) -> Layout:
    lengths = np.clip(rng.lognormal(np.log(_MEDIAN_LENGTH), 0.5, proteins), 150, 2500).astype(np.int64)
    return Layout(lengths, 1 + np.flatnonzero(rng.random(proteins - 1) < homologue_share))


def draw_proteome(layout: Layout, prefix: str, rng: np.random.Generator, serine_run_share: float = 0.0) -> Proteome:
    offsets = np.concatenate([[0], np.cumsum(layout.lengths)])
    shares = np.array(_RESIDUE_PERCENT) / sum(_RESIDUE_PERCENT)
    letters = rng.choice(np.frombuffer(STANDARD_RESIDUES.encode(), np.uint8), offsets[-1], p=shares)
    if serine_run_share:
        letters[1:][is_any(letters[:-1], "ST") & (rng.random(len(letters) - 1) < serine_run_share)] = ord("S")
    for protein in layout.homologues:
        model, start = offsets[protein - 1 : protein + 1]
        shared = layout.lengths[protein - 1 : protein + 1].min() // 2
        letters[start : start + shared] = letters[model : model + shared]
    return Proteome([f"{prefix}{number + 1:05d}" for number in range(len(layout.lengths))], letters, offsets)


def digest(proteome: Proteome, enzyme: Enzyme) -> pd.DataFrame:
    """Each distinct peptide with at most one missed cleavage. `protein` is the first that holds it."""
    letters, offsets = proteome.letters, proteome.offsets
    cuts = np.flatnonzero(is_any(letters[:-1], enzyme.residues)) + (not enzyme.cuts_before)
    if enzyme.blocked_by_proline:
        cuts = cuts[letters[cuts] != ord("P")]
    cuts = np.union1d(cuts, offsets)
    start, stop = np.concatenate([cuts[:-1], cuts[:-2]]), np.concatenate([cuts[1:], cuts[2:]])
    missed = np.arange(len(start)) >= len(cuts) - 1
    protein = np.searchsorted(offsets, start, side="right") - 1
    length = stop - start
    usable = (stop <= offsets[protein + 1]) & (length >= SHORTEST_PEPTIDE) & (length <= LONGEST_PEPTIDE)
    start, stop, protein, missed = start[usable], stop[usable], protein[usable], missed[usable]

    positions, peptide_offsets = ragged_positions(np.column_stack([start, stop]).ravel(), 2 * np.arange(len(start)))
    residues = letters[positions]
    end = ord("-")
    before = np.where(start == offsets[protein], end, letters[start - 1]).astype(np.uint8)
    after = np.where(stop == offsets[protein + 1], end, letters[stop % len(letters)]).astype(np.uint8)
    single = np.arange(len(start) + 1)
    peptides = pd.DataFrame(
        {
            "sequence": as_text(residues, peptide_offsets),
            "mass": np.add.reduceat(residue_masses()[residues], peptide_offsets[:-1]) + WATER,
            "protein": protein,
            "proteins": pd.array(proteome.accessions, dtype="str").take(protein),
            "missed": missed,
            "previous_residue": as_text(before, single),
            "next_residue": as_text(after, single),
        }
    )
    return _merge_shared(peptides)


def _merge_shared(peptides: pd.DataFrame) -> pd.DataFrame:
    codes, _ = pd.factorize(peptides["sequence"])
    counts = np.bincount(codes)
    shared = np.flatnonzero(counts[codes] > 1)
    owners: dict[int, list[str]] = {}
    for code, accession in zip(codes[shared].tolist(), peptides["proteins"].iloc[shared].tolist(), strict=True):
        owners.setdefault(code, []).append(accession)
    distinct = peptides.iloc[np.unique(codes, return_index=True)[1]].reset_index(drop=True)
    distinct.loc[list(owners), "proteins"] = [";".join(dict.fromkeys(names)) for names in owners.values()]
    return distinct
