"""The peptidoforms that the simulated search considers, in order of mass."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from postsearch.chemistry.modifications import Modification, encode
from postsearch.core.search import SearchedModification
from postsearch.core.tables import offsets_of, ragged_positions, text_buffers
from postsearch.simulate.design import Design
from postsearch.simulate.proteome import CARBAMIDOMETHYL, per_residue

FIXED = SearchedModification(name="Carbamidomethyl", mass=CARBAMIDOMETHYL, site="C", fixed=True)
VARIABLE = {
    "M": SearchedModification(name="Oxidation", mass=15.994915, site="M", fixed=False),
    **{site: SearchedModification(name="Phospho", mass=79.966331, site=site, fixed=False) for site in "STY"},
}
NO_SITE = -1


class Forms(NamedTuple):
    """Each peptide with up to two variable modifications. A site's residue says which one it carries."""

    mass: np.ndarray
    peptide: np.ndarray
    first_site: np.ndarray  # from 0, or NO_SITE
    second_site: np.ndarray
    letters: np.ndarray  # of peptide i: `offsets[i]:offsets[i + 1]`
    offsets: np.ndarray


def variable_modifications(design: Design) -> list[SearchedModification]:
    return [entry for entry in VARIABLE.values() if design.phospho_share > 0 or entry.name != "Phospho"]


def variable_shifts(design: Design) -> np.ndarray:
    """By ASCII code."""
    return per_residue({entry.site: entry.mass for entry in variable_modifications(design)})


def enumerate_forms(peptides: pd.DataFrame, design: Design) -> Forms:
    letters, offsets = text_buffers(peptides["sequence"])
    shifts = variable_shifts(design)[letters]
    places = np.flatnonzero(shifts)
    owner = np.searchsorted(offsets, places, side="right") - 1
    site, shift = places - offsets[owner], shifts[places]

    partners, partner_offsets = ragged_positions(offsets_of(owner, len(peptides)), owner)
    first = np.repeat(np.arange(len(owner)), np.diff(partner_offsets))
    first, second = first[first < partners], partners[first < partners]

    plain = len(peptides)
    peptide = np.concatenate([np.arange(plain), owner, owner[first]])
    mass = peptides["mass"].to_numpy()[peptide] + np.concatenate([np.zeros(plain), shift, shift[first] + shift[second]])
    first_site = np.concatenate([np.full(plain, NO_SITE), site, site[first]])
    second_site = np.concatenate([np.full(plain + len(owner), NO_SITE), site[second]])
    order = np.argsort(mass, kind="stable")
    return Forms(mass[order], peptide[order], first_site[order], second_site[order], letters, offsets)


def searched_modifications(sequence: str, *sites: int) -> list[Modification]:
    """The fixed modifications of a sequence, and the variable ones at `sites`."""
    placed = [(site, VARIABLE[sequence[site]]) for site in sites if site != NO_SITE]
    if FIXED.site in sequence:
        placed += [(site, FIXED) for site, letter in enumerate(sequence) if letter == FIXED.site]
    return [Modification(site + 1, entry.mass, entry.name) for site, entry in placed]


def modification_texts(sequences: list[str], first_sites: np.ndarray, second_sites: np.ndarray) -> list[str]:
    rows = zip(sequences, first_sites.tolist(), second_sites.tolist(), strict=True)
    return [encode(searched_modifications(*row)) for row in rows]
