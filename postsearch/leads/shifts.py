"""What a mass shift may be, given the residues that can carry it."""

from bisect import bisect_left
from collections.abc import Iterable
from functools import cache
from math import inf
from typing import NamedTuple

import numpy as np

from postsearch.chemistry.masses import ISOTOPE_STEP
from postsearch.chemistry.unimod import C_TERM_SITE, N_TERM_SITE, SUBSTITUTION, Specificity, entries_near
from postsearch.core.compiled import kernel_part

NO_SHIFT = "No shift"
ANYWHERE, AT_N_TERMINUS, AT_C_TERMINUS = 0, 1, 2

# On the scale of the candidates' costs
UNNAMED_COST = 9.0
_COMMON_COST, _RARE_COST = 2.0, 5.0
# What an error as large as the tolerance adds, so that the nearer of two equally common entries wins
_ERROR_COST = 1.0
_ANY_RESIDUE = (1 << 26) - 1
_A = ord("A")


class ShiftRules(NamedTuple):
    """A row for each site that Unimod allows an entry, by rising mass."""

    mass: np.ndarray
    residues: np.ndarray  # a bit for each letter
    place: np.ndarray
    cost: np.ndarray


@cache
def shift_rules() -> tuple[ShiftRules, list[str]]:
    """The rules, and the name of each. No shift at all and a wrongly picked isotope count among them."""
    rows = [(0.0, _ANY_RESIDUE, ANYWHERE, 0.0, NO_SHIFT)]
    rows += [(steps * ISOTOPE_STEP, _ANY_RESIDUE, ANYWHERE, _RARE_COST, f"Isotope peak +{steps}") for steps in (1, 2)]
    merged: dict[tuple[float, int, float, str], int] = {}
    for entry in sorted(entries_near(0.0, inf), key=lambda entry: entry.accession):
        for rule in entry.specificities:
            common = rule.common and rule.classification != SUBSTITUTION
            key = (entry.mass, _place(rule), _COMMON_COST if common else _RARE_COST, entry.name)
            terminus = rule.site in (N_TERM_SITE, C_TERM_SITE)
            merged[key] = merged.get(key, 0) | (_ANY_RESIDUE if terminus else 1 << ord(rule.site) - _A)
    rows += [(mass, residues, place, cost, name) for (mass, place, cost, name), residues in merged.items()]
    *columns, names = zip(*sorted(rows, key=lambda row: row[0]), strict=True)
    return ShiftRules(*map(np.array, columns)), list(names)


def _place(rule: Specificity) -> int:
    if rule.position.endswith(N_TERM_SITE) or rule.site == N_TERM_SITE:
        return AT_N_TERMINUS
    return AT_C_TERMINUS if rule.position.endswith(C_TERM_SITE) or rule.site == C_TERM_SITE else ANYWHERE


@kernel_part
def shift_cost(rules: ShiftRules, shift: float, tolerance: float, letters: np.ndarray, low: int, high: int) -> float:
    """The cost of the likeliest explanation for a shift on one of a peptide's `letters[low:high]`."""
    anywhere = 0
    for index in range(low, high):
        anywhere |= 1 << (letters[index] - _A)
    at_n = 1 << (letters[0] - _A) if low == 0 else 0
    at_c = 1 << (letters[-1] - _A) if high == len(letters) else 0
    rule = np.searchsorted(rules.mass, shift - tolerance)
    best = UNNAMED_COST
    while rule < len(rules.mass) and rules.mass[rule] <= shift + tolerance:
        place = rules.place[rule]
        if rules.residues[rule] & (anywhere if place == ANYWHERE else at_n if place == AT_N_TERMINUS else at_c):
            best = min(best, rules.cost[rule] + _ERROR_COST * abs(rules.mass[rule] - shift) / tolerance)
        rule += 1
    return best


class Naming(NamedTuple):
    sites: str
    modification: str
    alternatives: str


def name_shift(shift: float, tolerance: float, sequence: str, low: int, high: int) -> Naming:
    """The likeliest name of a shift on one of `sequence[low:high]`, its possible sites, and the other names."""
    rows, names = _rule_rows(), shift_rules()[1]
    bits = [1 << code - _A for code in sequence.encode()]
    places = (range(low, high), range(low, 1), range(len(sequence) - 1, high))
    present = [sum({bits[at] for at in positions}) for positions in places]
    fitting = sorted(
        (cost + _ERROR_COST * abs(mass - shift) / tolerance, rule, residues, place)
        for mass, residues, place, cost, rule in rows[
            bisect_left(rows, (shift - tolerance,)) : bisect_left(rows, (shift + tolerance,))
        ]
        if residues & present[place]
    )
    if not fitting:
        return Naming(name_sites(sequence, range(low, high)), "", "")
    best, *others = dict.fromkeys(names[rule] for _, rule, _, _ in fitting)
    if best == NO_SHIFT:
        return Naming("", best, "")
    own = [(residues, place) for _, rule, residues, place in fitting if names[rule] == best]
    sites = {at for residues, place in own for at in places[place] if residues & bits[at]}
    return Naming(name_sites(sequence, sorted(sites)), best, ";".join(others))


def name_sites(sequence: str, positions: Iterable[int]) -> str:
    return ";".join(f"{sequence[at]}{at + 1}" for at in positions)


@cache
def _rule_rows() -> list[tuple[float, int, int, float, int]]:
    """The rules as Python values, each with its number."""
    rules, names = shift_rules()
    return list(zip(*(column.tolist() for column in rules), range(len(names)), strict=True))
