"""Masses that a table does not state, found from its own: omitted fixed modifications, and names unknown to Unimod."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from postsearch.chemistry.masses import STANDARD_RESIDUES
from postsearch.chemistry.modifications import C_TERM, N_TERM
from postsearch.chemistry.unimod import C_TERM_SITE, N_TERM_SITE, SUBSTITUTION, entries_near
from postsearch.core import limits
from postsearch.core.errors import input_error, quote
from postsearch.readers.modification_names import shift_of_name
from postsearch.readers.numbers import parse_number

SITES = (*STANDARD_RESIDUES, N_TERM_SITE, C_TERM_SITE)

# Sites that one reagent modifies together. Where two explain the same peptides, the earlier wins.
_SITE_GROUPS = (
    ("C",),
    ("K", N_TERM_SITE),
    *((site,) for site in dict.fromkeys(("K", "R", "M", N_TERM_SITE, C_TERM_SITE, *STANDARD_RESIDUES)) if site != "C"),
    ("K", "R"),
    ("D", "E", C_TERM_SITE),
)
_FEWEST_PEPTIDES = 3  # to believe a fixed modification that is not on Unimod's short list
_MOST_CONTRADICTED = 0.02
_EXACT = 0.002
_FIXED_SETTING = re.compile(r"(.+?) *(?:@ *| \()([NC]-term|[A-Z]+)\)?", re.IGNORECASE)


@dataclass
class Shifts:
    fixed: dict[str, float] = field(default_factory=dict)  # by site
    by_name: dict[str, float] = field(default_factory=dict)  # of names that give no mass themselves


def fixed_from_settings(path: Path, texts: Sequence[str] | None) -> dict[str, float] | None:
    """Masses by site from `Carbamidomethyl@C`, `229.1629@N-term` or `none`."""
    if texts is None:
        return None
    fixed: dict[str, float] = {}
    for text in (text.strip() for text in texts if text.strip().lower() != "none"):
        match = _FIXED_SETTING.fullmatch(text)
        named = shift_of_name(match[1]) if match else None
        mass = named.mass if named else parse_number(match and match[1])
        if match is None or not abs(mass) <= limits.MAX_MZ:
            cure = "Write a Unimod name or a mass, then @ and the site, as Carbamidomethyl@C or 229.1629@N-term"
            raise input_error(path, f"the fixed modification {quote(text)} given for it is not understood", cure)
        termini = [site for site in (N_TERM_SITE, C_TERM_SITE) if site.lower() == match[2].lower()]
        fixed |= dict.fromkeys(termini or match[2].upper(), mass)
    return fixed


def free_sites(sequence: str, taken: Iterable[int]) -> list[int]:
    """How many of each of `SITES` are left to a fixed modification. One at a `taken` position replaces it."""
    counts = [*map(sequence.count, STANDARD_RESIDUES), 1, 1]
    for position in set(taken):
        site = sequence[position - 1] if position > 0 else {N_TERM: N_TERM_SITE, C_TERM: C_TERM_SITE}.get(position)
        if site in SITES:
            counts[SITES.index(site)] -= 1
    return counts


def infer_shifts(
    unexplained: np.ndarray,
    precision: np.ndarray,
    sites: Sequence[list[int]],
    unknown_names: Sequence[list[str]],
    fixed: dict[str, float] | None,
) -> Shifts:
    """Fixed modifications are sought if `fixed` is None.

    The other arguments have a row a peptide: the engine's mass less all that is known, how exact that is, its
    `free_sites`, and the names of its modifications that tell no mass.
    """
    fit = _Fit(unexplained, precision, sites, unknown_names)
    for site, mass in (fixed or {}).items():
        fit.fix((site,), mass)
    while (fixed is None and fit.find_fixed()) or fit.find_name(avoid_cysteine=fixed is None):
        pass
    return fit.shifts


class _Fit:
    """Each step explains what is left of some peptides' masses by one more shift."""

    def __init__(
        self, rest: np.ndarray, precision: np.ndarray, sites: Sequence[list[int]], unknown_names: Sequence[list[str]]
    ) -> None:
        self.shifts = Shifts()
        self.precision = precision
        self.rest = rest.copy()
        self.sites = np.array(sites, np.int64).reshape(-1, len(SITES))
        self.unknown: dict[str, list[int]] = {}  # a row is listed once for each time that it has the name
        self.open_names = np.zeros(len(rest), np.int64)
        for row, names in enumerate(unknown_names):
            self.open_names[row] = len(set(names))
            for name in names:
                self.unknown.setdefault(name, []).append(row)

    def fix(self, sites: tuple[str, ...], mass: float) -> None:
        self.shifts.fixed |= dict.fromkeys(sites, mass)
        self.rest = self.rest - mass * self._count(sites)

    def find_fixed(self) -> bool:
        """Take the shift that explains most peptides, unless peptides with the same site fit without it."""
        closed = self.open_names == 0
        fits = closed & (np.abs(self.rest) <= self.precision)
        best: tuple[tuple[int, bool], tuple[str, ...], float] = ((0, False), (), 0.0)
        for sites in _SITE_GROUPS:
            count = self._count(sites)
            rows = np.flatnonzero(closed & ~fits & (count > 0))
            if not len(rows) or any(site in self.shifts.fixed for site in sites):
                continue
            mass, agreeing, precision = self._commonest(rows, count[rows])
            common = _common_mass(mass, precision, sites)
            contradicted = np.count_nonzero(fits & (count > 0)) > _MOST_CONTRADICTED * agreeing
            # Half of a label on K, on both K and the N-terminus, explains as much; but Unimod has no such entry.
            near = entries_near(round(mass, 4), max(precision, _EXACT), sites)
            merit = (agreeing, any(set(sites) <= {rule.site for rule in entry.specificities} for entry in near))
            if merit > best[0] and not contradicted and (common or agreeing >= _FEWEST_PEPTIDES):
                best = (merit, sites, common or mass)
        self.fix(*best[1:])
        return bool(best[1])

    def find_name(self, avoid_cysteine: bool) -> bool:
        """Weigh the commonest name that is the only unknown of some peptide."""
        for name in sorted(self.unknown, key=lambda name: (-len(self.unknown[name]), name)):
            rows, count = np.unique(self.unknown[name], return_counts=True)
            alone = self.open_names[rows] == 1
            # A cysteine's fixed modification, if it is yet to be found, would pass for part of the name's mass.
            plain = alone & (self._count(("C",))[rows] == 0)
            chosen = plain if avoid_cysteine and plain.any() else alone
            if chosen.any():
                self.shifts.by_name[name] = mass = self._commonest(rows[chosen], count[chosen])[0]
                self.rest[rows] -= mass * count
                self.open_names[rows] -= 1
                del self.unknown[name]
                return True
        return False

    def _count(self, sites: tuple[str, ...]) -> np.ndarray:
        return self.sites[:, [SITES.index(site) for site in sites if site in SITES]].sum(axis=1)

    def _commonest(self, rows: np.ndarray, count: np.ndarray) -> tuple[float, int, float]:
        """The shift per site on which most rows agree, how many do, and how well it is known."""
        shifts, precision = self.rest[rows] / count, self.precision[rows] / count
        ordered = np.sort(shifts)
        near = np.searchsorted(ordered, shifts + precision, "right") - np.searchsorted(ordered, shifts - precision)
        centre = near.argmax()
        mass = float(np.median(shifts[np.abs(shifts - shifts[centre]) <= precision[centre]]))
        agreeing = np.abs(shifts - mass) <= precision
        return mass, int(agreeing.sum()), float(precision[centre])


def _common_mass(mass: float, precision: float, sites: tuple[str, ...]) -> float:
    """The exact mass of an entry on Unimod's short list for these sites; 0 if none is near."""
    for entry in entries_near(round(mass, 4), max(precision, _EXACT), sites):
        rules = [rule for rule in entry.specificities if rule.common and rule.classification != SUBSTITUTION]
        if set(sites) <= {rule.site for rule in rules}:
            return entry.mass
    return 0.0
