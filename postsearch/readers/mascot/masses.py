"""The `masses` part of a DAT: residue masses, and the fixed and variable modifications that were searched."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from string import ascii_uppercase
from typing import NamedTuple

from postsearch.chemistry.masses import AVERAGE_RESIDUE_MASS, RESIDUE_MASS, STANDARD_RESIDUES
from postsearch.chemistry.modifications import identify
from postsearch.chemistry.unimod import C_TERM_SITE, N_TERM_SITE
from postsearch.core.errors import input_error, quote
from postsearch.core.search import SearchedModification
from postsearch.readers.mascot.container import COPY_AGAIN
from postsearch.readers.numbers import parse_number
from postsearch.readers.shifts import END_GROUPS

SLOT_CODES = "123456789ABCDEFGHIJKLMNOPQRSTUVW"  # the character of variable modification 1, 2, ...
TERMINI = (N_TERM_SITE, C_TERM_SITE)

_PRECISION = 0.002
_AVERAGE_PRECISION = 0.02  # tables of average masses differ by this much
_HEAVIEST = 1e6
_AVERAGE_TERMINUS_MASS = {N_TERM_SITE: 1.00794, C_TERM_SITE: 17.00734}
_SPECIFICITY = re.compile(r"\((Protein )?([NC]-term)? ?(?:cam|pam)?([A-Z]*)\)$")


class TitledShift(NamedTuple):
    """A modification as the search states it."""

    mass: float  # average, in a search with average masses
    title: str  # `Oxidation (M)`

    @property
    def terminus(self) -> str:
        match = _SPECIFICITY.search(self.title)
        return (match and match[2]) or ""

    @property
    def residues(self) -> str:
        match = _SPECIFICITY.search(self.title)
        return match[3] if match else ""

    @property
    def sites(self) -> tuple[str, ...]:
        return (*self.residues, self.terminus) if self.terminus else tuple(self.residues)


@dataclass(frozen=True)
class MassTable:
    average: bool
    site_mass: dict[str, float]  # by letter and terminus, fixed modifications included
    fixed: dict[str, tuple[TitledShift, ...]]  # by site: what makes up the difference from the plain mass
    conditional: tuple[TitledShift, ...]  # fixed, but only on some termini, and so not in `site_mass`
    variable: dict[str, TitledShift]  # by slot code
    metabolic_label: bool  # any peptide may be wholly 15N, which the file does not list as a modification

    def named(self, shift: TitledShift, sites: tuple[str, ...] = ()) -> tuple[float, str]:
        """The monoisotopic mass and Unimod's name."""
        precision = _AVERAGE_PRECISION if self.average else _PRECISION
        return identify(shift.mass, shift.sites or sites, shift.title, precision, self.average)

    def searched(self) -> list[SearchedModification]:
        usual = (*STANDARD_RESIDUES, *TERMINI)
        listed = [(site, shift, True) for site in usual for shift in self.fixed.get(site, ())]
        for shifts, is_fixed in ((self.conditional, True), (self.variable.values(), False)):
            listed += [(site, shift, is_fixed) for shift in shifts for site in shift.residues or shift.sites]
        return [self._searched(*each) for each in listed]

    def _searched(self, site: str, shift: TitledShift, fixed: bool) -> SearchedModification:
        mass, name = self.named(shift, (site,))
        return SearchedModification(
            name=name,
            mass=mass,
            site=site,
            fixed=fixed,
            terminus=shift.terminus,
            protein_end="(Protein " in shift.title,
        )


def parse_shift(text: str, skipped_fields: int = 0) -> TitledShift:
    """Read `15.994915,Oxidation (M)`; raise ValueError for anything else."""
    mass, *rest = text.split(",", 1 + skipped_fields)
    return TitledShift(_mass(mass), rest[-1].strip() if rest else "")


def read_mass_table(path: Path, masses: dict[str, str], parameters: dict[str, str]) -> MassTable:
    missing = [letter for letter in STANDARD_RESIDUES if letter.lower() not in masses]
    if missing:
        raise input_error(path, f"the masses part gives no mass for residue {missing[0]}", COPY_AGAIN)
    try:
        return _mass_table(masses, parameters)
    except ValueError as error:
        raise input_error(path, str(error), f"The file is damaged. {COPY_AGAIN}", "part masses") from None


def plain_masses(average: bool) -> dict[str, float]:
    """By letter and terminus, without modifications. B, X and Z weigh nothing."""
    known = AVERAGE_RESIDUE_MASS | _AVERAGE_TERMINUS_MASS if average else RESIDUE_MASS | END_GROUPS
    return dict.fromkeys(ascii_uppercase, 0.0) | known


def _mass(text: str) -> float:
    mass = parse_number(text)
    if not abs(mass) < _HEAVIEST:
        raise ValueError(f"{quote(text)} is not a mass")
    return mass


def _mass_table(masses: dict[str, str], parameters: dict[str, str]) -> MassTable:
    average = parameters.get("mass", "").lower().startswith("av")
    plain = plain_masses(average)
    site_mass = {site: _mass(masses.get(site.lower().replace("-", "_"), str(mass))) for site, mass in plain.items()}
    declared = list(_declared_fixed(masses))
    titles = [title.strip() for title in parameters.get("mods", "").split(",")]
    precision = _AVERAGE_PRECISION if average else _PRECISION
    fixed = {}
    for site, mass in site_mass.items():
        if abs(mass - plain[site]) > precision:
            here = [shift for at, shift in declared if at == site]
            fixed[site] = _explain(mass - plain[site], site, here, titles, precision)
    conditional = [shift for site, shift in declared if shift.terminus and shift not in fixed.get(site, ())]
    keys = {code: f"delta{number}" for number, code in enumerate(SLOT_CODES, 1)}
    variable = {code: parse_shift(masses[key]) for code, key in keys.items() if key in masses}
    metabolic_label = re.search("15N|N15", parameters.get("quantitation", "").upper()) is not None
    return MassTable(average, site_mass, fixed, tuple(dict.fromkeys(conditional)), variable, metabolic_label)


def _declared_fixed(masses: dict[str, str]) -> Iterator[tuple[str, TitledShift]]:
    for key, text in masses.items():
        if number := re.fullmatch(r"fixedmod(\d+)", key):
            where = masses.get(f"fixedmodresidues{number[1]}", "").upper()
            termini = [site for site in TERMINI if site.upper() in where.replace("_", "-")]
            yield from ((site, parse_shift(text)) for site in termini or where)


def _explain(
    total: float, site: str, declared: list[TitledShift], titles: list[str], precision: float
) -> tuple[TitledShift, ...]:
    """The declared modifications that add up to a site's shift. Before Mascot 2.1 only their titles are given."""
    for shifts in (declared, *([shift] for shift in declared)):
        if abs(sum(shift.mass for shift in shifts) - total) <= precision:
            return tuple(shifts)
    title = next((title for title in titles if site in TitledShift(total, title).sites), "")
    return (TitledShift(total, title),)
