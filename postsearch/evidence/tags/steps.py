"""Laying a printed tag over its masses, to draw it on a spectrum."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from postsearch.chemistry.masses import RESIDUE_MASS, WATER

# A modification's name, in braces, may itself hold parentheses.
_WORD = re.compile(r"\((?:\{[^{}]*\}|[^(){}])*\)")
_FIRST_ALTERNATIVE = re.compile(r"\(\[?([A-Z]+)\]?[|)]")


class Step(NamedTuple):
    lower: float  # neutral y masses
    upper: float
    word: str


def tag_steps(rst: str, rst_masses: Sequence[float], precursor_mass: float) -> list[Step]:
    """The steps from N to C; none if the text is not that of these masses."""
    words = _WORD.findall(rst)
    falling = [precursor_mass, *sorted(map(float, rst_masses), reverse=True), WATER]
    # The chain holds every measured mass, and either end mass or both or neither.
    chains = [chain for chain in (falling, falling[1:], falling[:-1], falling[1:-1]) if len(chain) == len(words) + 1]
    layouts = [list(map(Step, chain[1:], chain, words)) for chain in chains]
    return min(layouts, key=_misfit, default=[])


def _misfit(steps: list[Step]) -> tuple[float, float]:
    """Where the text reaches one end, the masses of its unmodified words tell which; else the nearer end."""
    error = 0.0
    for step in steps:
        if plain := _FIRST_ALTERNATIVE.match(step.word):
            error += abs(step.upper - step.lower - sum(RESIDUE_MASS[letter] for letter in plain[1]))
    return error, sum(step.upper - step.lower for step in steps)
