"""Naming a mass shift that a file states with unknown precision."""

from typing import NamedTuple

from postsearch.chemistry.masses import AVERAGE_RESIDUE_MASS, HYDROGEN, RESIDUE_MASS, WATER
from postsearch.chemistry.modifications import identify
from postsearch.chemistry.unimod import C_TERM_SITE, N_TERM_SITE, entry_named

END_GROUPS = {N_TERM_SITE: HYDROGEN, C_TERM_SITE: WATER - HYDROGEN}
RARE_RESIDUES = ("U", "O", "J")

_FINEST = 0.002
# By the decimals that a user typed: 57.02 is Carbamidomethyl, and 16 is Oxidation.
_ROUNDED = ((1, 0.045), (2, 0.006))
_AVERAGE = 0.02


class Shift(NamedTuple):
    mass: float  # monoisotopic
    name: str  # Unimod's, else empty
    searched: float  # as the engine counted it


def unmodified_mass(site: str, average: bool = False) -> float:
    """The mass of a residue, or of the group that ends a peptide."""
    return END_GROUPS.get(site) or (AVERAGE_RESIDUE_MASS if average else RESIDUE_MASS).get(site, 0.0)


def is_own_mass(site: str, mass: float) -> bool:
    """Engines without a mass for U, O or J are given it as a modification of that letter."""
    return site in RARE_RESIDUES and any(abs(mass - unmodified_mass(site, each)) < _AVERAGE for each in (False, True))


def precision_of(number: float) -> float:
    fitting = (tolerance for decimals, tolerance in _ROUNDED if abs(round(number, decimals) - number) < 2e-6)
    return next(fitting, _FINEST)


def named_shift(
    mass: float, sites: tuple[str, ...], stated_name: str = "", average: bool = False, precision: float = _FINEST
) -> Shift:
    """Look a shift up in Unimod, as precisely as it is printed. With `average`, average masses are tried first."""
    tolerance = max(precision, precision_of(mass))
    found = identify(mass, sites, stated_name, max(tolerance, _AVERAGE), True) if average else (mass, "")
    exact, name = found if found[1] else identify(mass, sites, stated_name, tolerance)
    return Shift(exact, name, mass if average else exact)


def shift_called(name: str) -> Shift | None:
    """The modification of this Unimod name or accession."""
    entry = entry_named(name)
    return Shift(entry.mass, entry.name, entry.mass) if entry else None
