"""Tags in words, as `([AY]|[FS])(I)(V)`, and the chance that a random sequence spells a tag's steps."""

from collections import Counter
from functools import lru_cache
from math import factorial, prod
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from postsearch.chemistry.masses import STANDARD_RESIDUES, WATER
from postsearch.evidence.tags.alphabet import Alphabet
from postsearch.evidence.tags.ions import Readings

# A chain's table of steps is coarser than the list of combinations, which must not end short of it.
_MARGIN = 1.1


class Spelling(NamedTuple):
    """Row for row with the ions."""

    text: pa.Array  # from N to C; empty without a tag
    chance: np.ndarray  # of the steps between measured masses


class _Combinations(NamedTuple):
    """By rising mass."""

    mass: np.ndarray
    text: list[str]
    order: np.ndarray  # in which alternatives are printed: fewest residues first, then by alphabet
    summed_chance: np.ndarray  # of all lighter combinations


def spell_tags(
    readings: Readings, alphabet: Alphabet, largest_step: float, tolerance: float, alternatives: int
) -> Spelling:
    sizes = np.diff(readings.offsets)
    step_offsets = np.concatenate([[0], np.cumsum(np.maximum(sizes - 1, 0))])
    ion = np.repeat(np.arange(len(sizes)), np.diff(step_offsets))
    upper = readings.offsets[ion + 1] - 1 - (np.arange(len(ion)) - step_offsets[ion])
    steps = readings.chains[upper] - readings.chains[upper - 1]
    at_n, at_c = readings.chains[upper] == readings.mass[ion], readings.chains[upper - 1] == WATER

    words: list[str] = []
    word, chance = np.zeros(len(steps), np.int64), np.ones(len(steps))
    places = ((at_n, alphabet.n_terminal, ()), (at_c, (), alphabet.c_terminal), (~at_n & ~at_c, (), ()))
    for chosen, n_terminal, c_terminal in places:
        if chosen.any():
            limit = largest_step + _MARGIN * tolerance
            combinations = _combinations(Alphabet(alphabet.residues, n_terminal, c_terminal), limit)
            low, high = _fitting(combinations.mass, steps[chosen], tolerance)
            ranges, codes = np.unique(low << 32 | high, return_inverse=True)
            word[chosen] = len(words) + codes
            words += [_word(combinations, key >> 32, key & 0xFFFFFFFF, alternatives) for key in ranges.tolist()]
            chance[chosen] = combinations.summed_chance[high] - combinations.summed_chance[low]

    spelt = pa.LargeListArray.from_arrays(step_offsets, pa.array(words, pa.large_string()).take(word))
    log_chance = np.bincount(ion, np.log(np.where(at_n | at_c, 1.0, np.minimum(chance, 1.0))), len(sizes))
    return Spelling(pc.binary_join(spelt, pa.scalar("", pa.large_string())), np.exp(log_chance))


def _fitting(masses: np.ndarray, steps: np.ndarray, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
    """The range of `masses` within the tolerance of each step, widened to the nearest where rounding left none."""
    above = np.searchsorted(masses, steps).clip(1, len(masses) - 1)
    nearest = np.minimum(np.abs(masses[above] - steps), np.abs(steps - masses[above - 1]))
    width = np.maximum(tolerance, nearest + 1e-6)
    return np.searchsorted(masses, steps - width), np.searchsorted(masses, steps + width, "right")


def _word(combinations: _Combinations, low: int, high: int, alternatives: int) -> str:
    first = low + np.argsort(combinations.order[low:high])[:alternatives]
    listed = "|".join([combinations.text[index] for index in first.tolist()])
    return f"({listed}|...)" if high - low > alternatives else f"({listed})"


@lru_cache(maxsize=6)
def _combinations(alphabet: Alphabet, limit: float) -> _Combinations:
    groups: list[tuple[float, tuple[str, ...]]] = [(0.0, ())]
    for text, residue_mass in alphabet.residues:
        groups += [
            (mass + count * residue_mass, letters + (text,) * count)
            for mass, letters in groups
            for count in range(1, int((limit - mass) / residue_mass) + 1)
        ]
    termini = [("", "", 0.0)]
    termini += [(f"{text}-", "", shift) for text, shift in alphabet.n_terminal]
    termini += [("", f"-{text}", shift) for text, shift in alphabet.c_terminal]
    rows = sorted(
        (len(letters), prefix + _unordered(letters) + suffix, mass + shift, _chance(letters))
        for mass, letters in groups[1:]
        for prefix, suffix, shift in termini
        if mass + shift <= limit
    )
    _, texts, masses, chances = zip(*rows, strict=True)
    order = np.argsort(masses, kind="stable")
    summed_chance = np.concatenate([[0], np.cumsum(np.array(chances)[order])])
    return _Combinations(np.array(masses)[order], [texts[index] for index in order], order, summed_chance)


def _unordered(letters: tuple[str, ...]) -> str:
    return letters[0] if len(letters) == 1 else f"[{''.join(letters)}]"


def _chance(letters: tuple[str, ...]) -> float:
    """That so many random residues, all equally likely, are these in any order. I counts for L too."""
    orders = factorial(len(letters)) / prod(map(factorial, Counter(letters).values()))
    return orders * 2 ** sum(letter[0] == "I" for letter in letters) / len(STANDARD_RESIDUES) ** len(letters)
