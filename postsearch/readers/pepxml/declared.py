"""The modifications that a header declares, and what a mass stated on a hit means in their light."""

from typing import NamedTuple

import numpy as np

from postsearch.chemistry.unimod import C_TERM_SITE, N_TERM_SITE
from postsearch.readers.numbers import parse_number
from postsearch.readers.pepxml.header import Header
from postsearch.readers.placement import Declared
from postsearch.readers.shifts import (
    RARE_RESIDUES,
    Shift,
    is_own_mass,
    named_shift,
    precision_of,
    shift_called,
    unmodified_mass,
)

_TERMINI = {"n": N_TERM_SITE, "c": C_TERM_SITE}
# Two masses printed to two decimals may differ by this much and be one. A smaller shift is none.
_SAME = 0.011


class _Line(NamedTuple):
    declared: Declared
    total: float  # of the modified residue or end group
    difference: float
    parts: list[Shift]  # more than one for a name such as Acetyl+Oxidation


class Declarations:
    def __init__(self, header: Header, average: bool) -> None:
        self._average = average
        stated = (part.attributes for part in header.parts if part.name.endswith("_modification"))
        self._lines = [line for attributes in stated if (line := _line(attributes, average))]

    def searched(self) -> list[Declared]:
        return [line.declared for line in self._lines]

    def explain(self, site: str, sites: tuple[str, ...], stated: float, as_shift: bool = False) -> list[Shift]:
        """The modifications that give a residue or an end this mass. `sites` are the Unimod sites of its place.

        With `as_shift`, a mass that the header does not declare is the modification's alone.
        """
        own = [line for line in self._lines if line.declared.site == site]
        matches = [line for line in own if abs(line.total - stated) < _SAME]
        if matches:
            return self._as_declared(min(matches, key=lambda line: abs(line.total - stated)), own, sites)
        mass = stated - unmodified_mass(site, self._average)
        if abs(mass) < _SAME or is_own_mass(site, stated):
            return []
        # Protein Prospector states a terminal modification without the end group, and old Crux any without its residue.
        rounding = 0.5 if stated.is_integer() else max(_SAME, precision_of(stated))
        if matches := [line for line in own if abs(line.difference - stated) < rounding]:
            return min(matches, key=lambda line: abs(line.difference - stated)).parts
        return [named_shift(stated if as_shift else mass, sites, "", self._average, precision_of(stated))]

    def _as_declared(self, match: _Line, own: list[_Line], sites: tuple[str, ...]) -> list[Shift]:
        """A variable modification may sit on a fixed one. Where Unimod knows their sum, it has replaced it."""
        unmodified = np.array([unmodified_mass(match.declared.site, average) for average in (False, True)])
        beneath = match.total - match.difference - unmodified
        for line in own:
            if line.declared.fixed and line is not match and np.abs(beneath - line.difference).min() < _SAME:
                both = line.declared.shift.searched + match.declared.shift.searched
                if abs(both) < _SAME:
                    return []
                shift = named_shift(both, sites, "", self._average)
                return [shift] if shift.name else line.parts + match.parts
        return match.parts


def _line(attributes: dict[str, str], average: bool) -> _Line | None:
    residue = attributes.get("aminoacid", "").strip().upper()
    protein_end = attributes.get("protein_terminus", "").lower()
    end = (attributes.get("peptide_terminus") or protein_end) if residue else attributes.get("terminus", "")
    terminus = _TERMINI.get(end.lower(), "")
    site = residue or terminus
    total, difference = parse_number(attributes.get("mass", "")), parse_number(attributes.get("massdiff", ""))
    from_total = total - unmodified_mass(site, average=False)
    # An engine that has no mass for a letter counts the whole residue as the difference.
    if np.isnan(difference) or (site in RARE_RESIDUES and abs(total - difference) < _SAME):
        difference = 0.0 if is_own_mass(site, total) else from_total
    if not site or len(residue) > 1 or not abs(difference) >= _SAME:
        return None
    # Writers round either number, and some leave out that a modification is confined to an end.
    masses = (from_total, difference) if abs(from_total - difference) < _SAME else (difference,)
    places = ((site, terminus),) if terminus else ((site,), (site, N_TERM_SITE, C_TERM_SITE))
    description = attributes.get("description", "")
    shifts = [named_shift(mass, place, description, average) for mass in masses for place in places]
    shift = next((shift for shift in shifts if shift.name), shifts[0])
    parts = _parts(description, shift)
    if len(parts) > 1:
        shift = shift._replace(name="")
    # On a residue `protein_terminus` names an end; on an end it is Y or N, where N is no.
    at_protein_end = protein_end in _TERMINI if residue else protein_end == "y"
    fixed = attributes.get("variable", "").upper() == "N"
    return _Line(Declared(site, shift, fixed, terminus, at_protein_end), total, difference, parts)


def _parts(description: str, whole: Shift) -> list[Shift]:
    parts = [part for name in description.split("+") if (part := shift_called(name))]
    adds_up = abs(sum(part.mass for part in parts) - whole.mass) < _SAME
    return parts if len(parts) > 1 and adds_up and not shift_called(description) else [whole]
