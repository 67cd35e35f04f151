"""The residues that a step of a tag may be made of, and the masses that their combinations reach."""

from collections import Counter
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from postsearch.chemistry.masses import RESIDUE_MASS, STANDARD_RESIDUES
from postsearch.chemistry.modifications import C_TERM, N_TERM, UNPLACED, Modification, decode, label
from postsearch.chemistry.unimod import C_TERM_SITE, N_TERM_SITE
from postsearch.core.array_types import Array
from postsearch.core.search import SearchedModification
from postsearch.linking.linked import LinkedRun

# Bits of a step table: the step fits anywhere, or only with a modified terminus.
ANYWHERE, AT_N_TERMINUS, AT_C_TERMINUS = 1, 2, 4
LIGHTEST_RESIDUE = 40.0

_CELLS_PER_TOLERANCE = 20
_MASS_UNIT = 1e-4
# With more than this, nearly every mass would be a combination of residues.
_MOST_MODIFICATIONS = 24
_SAMPLED_HITS = 20_000


class Letter(NamedTuple):
    text: str
    mass: float


class Alphabet(NamedTuple):
    residues: tuple[Letter, ...]  # I stands for L too
    n_terminal: tuple[Letter, ...]  # modifications of a terminus
    c_terminal: tuple[Letter, ...]


class StepTable(NamedTuple):
    """`fits[int(step * cells_per_da)]` holds the bits of a mass difference."""

    fits: Array[np.uint8]
    cells_per_da: float


def run_alphabet(run: LinkedRun) -> Alphabet:
    """The 20 residues plus the searches' modified ones; the hits show these where no search lists them."""
    listed = [modification for search in run.searches for modification in search.modifications]
    return make_alphabet(listed or _commonest_modifications(run.hits))


def make_alphabet(modifications: list[SearchedModification]) -> Alphabet:
    residues = {Letter(letter, RESIDUE_MASS[letter]) for letter in STANDARD_RESIDUES if letter != "L"}
    termini: dict[str, set[Letter]] = {N_TERM_SITE: set(), C_TERM_SITE: set()}
    distinct = {(entry.site, round(entry.mass, 3)): entry for entry in modifications if abs(entry.mass) > _MASS_UNIT}
    for entry in sorted(distinct.values(), key=lambda entry: not entry.fixed)[:_MOST_MODIFICATIONS]:
        name = "{" + label(Modification(UNPLACED, entry.mass, entry.name)) + "}"
        if entry.site in termini:
            termini[entry.site].add(Letter(name, entry.mass))
        elif (mass := RESIDUE_MASS.get(entry.site, 0.0) + entry.mass) >= LIGHTEST_RESIDUE:
            residues.add(Letter(entry.site.replace("L", "I") + name, mass))
    return Alphabet(tuple(sorted(residues)), tuple(sorted(termini[N_TERM_SITE])), tuple(sorted(termini[C_TERM_SITE])))


def _commonest_modifications(hits: pd.DataFrame) -> list[SearchedModification]:
    sample = hits[["sequence", "modifications", "error_tolerant"]].iloc[:: len(hits) // _SAMPLED_HITS + 1]
    sample = sample[(sample["modifications"] != "") & ~sample["error_tolerant"]]
    termini = {N_TERM: N_TERM_SITE, C_TERM: C_TERM_SITE}
    counts = Counter(
        (name, mass, termini.get(position) or sequence[position - 1])
        for sequence, text in zip(sample["sequence"].tolist(), sample["modifications"].tolist(), strict=True)
        for position, mass, name in decode(text)
        if position != UNPLACED
    )
    return [
        SearchedModification(name=name, mass=mass, site=site, fixed=False)
        for (name, mass, site), _ in counts.most_common(_MOST_MODIFICATIONS)
    ]


@lru_cache(maxsize=4)
def step_table(alphabet: Alphabet, largest_step: float, tolerance: float) -> StepTable:
    """Which mass differences up to `largest_step` are a combination of residues, within the tolerance."""
    cells_per_da = _CELLS_PER_TOLERANCE / tolerance
    fits = np.zeros(int(largest_step * cells_per_da) + 2, np.uint8)
    sums = _combination_masses(alphabet.residues, largest_step + tolerance)
    shifts = [(ANYWHERE, 0.0)]
    shifts += [(AT_N_TERMINUS, letter.mass) for letter in alphabet.n_terminal]
    shifts += [(AT_C_TERMINUS, letter.mass) for letter in alphabet.c_terminal]
    for bit, shift in shifts:
        centres = np.unique(np.rint((sums + shift) * cells_per_da).astype(np.int64))
        cells = (centres[:, None] + np.arange(-_CELLS_PER_TOLERANCE, _CELLS_PER_TOLERANCE)).ravel()
        fits[cells[(cells >= LIGHTEST_RESIDUE * cells_per_da) & (cells < len(fits))]] |= bit
    return StepTable(fits, cells_per_da)


def _combination_masses(residues: tuple[Letter, ...], limit: float) -> np.ndarray:
    top = int(limit / _MASS_UNIT)
    sums = np.zeros(1, np.int64)
    for residue in sorted(residues, key=lambda residue: -residue.mass):
        multiples = np.rint(np.arange(0, limit, residue.mass) / _MASS_UNIT).astype(np.int64)
        grown = (multiples[:, None] + sums).ravel()
        grown = np.sort(grown[grown <= top])
        sums = grown[np.diff(grown, prepend=-1) > 0]
    return sums[1:] * _MASS_UNIT
