"""A column of peptidoforms as flat arrays, for compiled loops."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from postsearch.chemistry.masses import WATER, mass_table
from postsearch.chemistry.modifications import C_TERM, UNPLACED, decode, labile_loss
from postsearch.core.array_types import Array
from postsearch.core.tables import ragged_positions, text_buffers


class Peptides(NamedTuple):
    """The residues of row i are `offsets[i]:offsets[i + 1]`. A kernel can take the tuple as it is."""

    offsets: Array[np.int64]
    letters: Array[np.uint8]  # ASCII
    masses: Array[np.float64]  # with modifications; terminal ones sit on the end residues
    losses: Array[np.float32]  # the labile mass that CAD may strip from the residue, or 0
    total_mass: Array[np.float64]  # for each row, the neutral peptide, unplaced modifications included


def encode_peptides(sequences: pd.Series, modifications: pd.Series) -> Peptides:
    """Flat arrays from the `sequence` and `modifications` columns of a hit table."""
    letters, offsets = text_buffers(sequences)
    masses = mass_table()[letters]
    losses = np.zeros(len(letters), np.float32)

    codes, texts = pd.factorize(modifications)
    decoded = [decode(text) for text in texts.tolist()]
    flat = [modification for group in decoded for modification in group]
    text_offsets = np.cumsum([0, *map(len, decoded)])
    picked, row_offsets = ragged_positions(text_offsets, codes)
    rows = np.repeat(np.arange(len(codes)), np.diff(row_offsets))
    position = np.array([modification.position for modification in flat], np.int64)[picked]
    shift = np.array([modification.mass for modification in flat], np.float64)[picked]
    loss = np.array([labile_loss(modification) for modification in flat], np.float32)[picked]

    placed = position != UNPLACED
    residue = np.where(position == C_TERM, offsets[rows + 1] - 1, offsets[rows] + np.maximum(position - 1, 0))
    np.add.at(masses, residue[placed], shift[placed])
    np.add.at(losses, residue[placed], loss[placed])
    total_mass = np.add.reduceat(masses, offsets[:-1]) + WATER if len(codes) else np.zeros(0)
    np.add.at(total_mass, rows[~placed], shift[~placed])
    return Peptides(offsets, letters, masses, losses, total_mass)
