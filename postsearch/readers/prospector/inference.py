"""Masses that a report does not state, found from its m/z: omitted fixed modifications, and names unknown to Unimod."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from postsearch.chemistry.masses import STANDARD_RESIDUES
from postsearch.chemistry.unimod import C_TERM_SITE, N_TERM_SITE, SUBSTITUTION, entries_near
from postsearch.readers.prospector.forms import Form
from postsearch.readers.prospector.names import bare_mass, site_of, stated_mass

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


@dataclass
class Shifts:
    fixed: dict[str, float] = field(default_factory=dict)  # by site
    by_name: dict[str, float] = field(default_factory=dict)  # of names that give no mass themselves


def _free_sites(form: Form) -> list[int]:
    """How many of each site are left to a fixed modification: in Prospector a variable one replaces it."""
    counts = [*map(form.sequence.count, STANDARD_RESIDUES), 1, 1]
    for site in (site_of(form.sequence, position) for position in {mod.position for mod in form.placement}):
        if site in SITES:
            counts[SITES.index(site)] -= 1
    return counts


def infer_shifts(
    forms: Sequence[Form], masses: np.ndarray, precision: np.ndarray, fixed: dict[str, float] | None
) -> Shifts:
    """`masses` are the engine's, each good to its `precision`. Fixed modifications are sought if `fixed` is None."""
    is_wanted = [fixed is None or any(stated_mass(mod.name) is None for mod in form.placement) for form in forms]
    usable = np.flatnonzero(np.isfinite(masses) & np.array(is_wanted, bool))
    fit = _Fit([forms[row] for row in usable.tolist()], masses[usable], precision[usable])
    for site, mass in (fixed or {}).items():
        fit.fix((site,), mass)
    while (fixed is None and fit.find_fixed()) or fit.find_name(avoid_cysteine=fixed is None):
        pass
    return fit.shifts


class _Fit:
    """Each step explains what is left of some peptides' masses by one more shift."""

    def __init__(self, forms: list[Form], masses: np.ndarray, precision: np.ndarray) -> None:
        self.shifts = Shifts()
        self.precision = precision
        self.rest = masses - [_known_mass(form) for form in forms]
        self.sites = np.array([_free_sites(form) for form in forms], np.int64).reshape(-1, len(SITES))
        self.unknown: dict[str, list[int]] = {}  # a row is listed once for each time that it has the name
        self.open_names = np.zeros(len(forms), np.int64)
        for row, form in enumerate(forms):
            names = [mod.name for mod in form.placement if stated_mass(mod.name) is None]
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
        best: tuple[int, tuple[str, ...], float] = (0, (), 0.0)
        for sites in _SITE_GROUPS:
            count = self._count(sites)
            rows = np.flatnonzero(closed & ~fits & (count > 0))
            if not len(rows) or any(site in self.shifts.fixed for site in sites):
                continue
            mass, agreeing, precision = self._commonest(rows, count[rows])
            common = _common_mass(mass, precision, sites)
            contradicted = np.count_nonzero(fits & (count > 0)) > _MOST_CONTRADICTED * agreeing
            if agreeing > best[0] and not contradicted and (common or agreeing >= _FEWEST_PEPTIDES):
                best = (agreeing, sites, common or mass)
        self.fix(*best[1:])
        return best[0] > 0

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


def _known_mass(form: Form) -> float:
    return bare_mass(form.sequence) + sum(stated_mass(mod.name) or 0.0 for mod in form.placement)


def _common_mass(mass: float, precision: float, sites: tuple[str, ...]) -> float:
    """The exact mass of an entry on Unimod's short list for these sites; 0 if none is near."""
    for entry in entries_near(round(mass, 4), max(precision, _EXACT), sites):
        rules = [rule for rule in entry.specificities if rule.common and rule.classification != SUBSTITUTION]
        if set(sites) <= {rule.site for rule in rules}:
            return entry.mass
    return 0.0
