"""What Prospector's modification names mean."""

import re
from functools import lru_cache
from itertools import pairwise, repeat

from postsearch.chemistry.masses import ISOTOPE_STEP, RESIDUE_MASS, WATER
from postsearch.chemistry.modifications import C_TERM, N_TERM, UNPLACED
from postsearch.chemistry.unimod import C_TERM_SITE, N_TERM_SITE, entry_named
from postsearch.core import limits
from postsearch.core.errors import quote
from postsearch.readers.prospector.grammar import Mod, NotationError, Placement, mask_brackets

MET_LOSS = "Met-loss"
SITE_OF_POSITION = {N_TERM: N_TERM_SITE, C_TERM: C_TERM_SITE, UNPLACED: ""}

_UNKNOWN_SITE = 2
_NUMBER = re.compile(r"[-+]?[0-9]+(?:[.,][0-9]*)?")
_JOINING_PLUS = re.compile(r"(?<=[^+])\+(?=[^+])")
_WRONG_ISOTOPE = re.compile(r"incorrect mono ([0-9]) ?da", re.IGNORECASE)


def site_of(sequence: str, position: int) -> str:
    return sequence[position - 1] if position > 0 else SITE_OF_POSITION[position]


def bare_mass(sequence: str) -> float:
    """The mass of the unmodified peptide, in which B, X and Z count as 0."""
    return WATER + sum(map(RESIDUE_MASS.get, sequence, repeat(0.0)))


def is_number(name: str) -> bool:
    return _NUMBER.fullmatch(name) is not None


@lru_cache(maxsize=65536)
def stated_mass(name: str) -> float | None:
    """The mass that a name itself gives; None for one that only the user's own server defines."""
    if is_number(name):
        return float(name.replace(",", "."))
    if wrong_isotope := _WRONG_ISOTOPE.fullmatch(name):
        return int(wrong_isotope[1]) * ISOTOPE_STEP
    entry = entry_named(name)
    return entry.mass if entry else None


@lru_cache(maxsize=65536)
def site_rarity(name: str, site: str) -> int:
    """0 for a site on Unimod's short list or a name that it lacks, 1 for a rare site, 2 for an unknown one."""
    entry = entry_named(name)
    if entry is None:
        return 0
    return min((int(not rule.common) for rule in entry.specificities if rule.site == site), default=_UNKNOWN_SITE)


def normalise(sequence: str, placement: Placement) -> Placement:
    """One modification for each part of a name such as `Acetyl+Oxidation`, so equal molecules are written alike."""
    mods = []
    for position, name in placement:
        if position > len(sequence):
            raise NotationError(f"{quote(name)} is at residue {position}, past the end of {quote(sequence)}")
        for part in _parts(name):
            if part == MET_LOSS and (position not in (N_TERM, 1) or not re.match("M.", sequence)):
                raise NotationError(f"{quote(sequence)} has no initial methionine to lose")
            on_terminus = (
                position == 1 and site_rarity(part, N_TERM_SITE) < site_rarity(part, sequence[0]) == _UNKNOWN_SITE
            )
            mods.append(Mod(1 if part == MET_LOSS else N_TERM if on_terminus else position, part))
    return tuple(sorted(mods))


@lru_cache(maxsize=65536)
def _parts(name: str) -> tuple[str, ...]:
    entry = entry_named(name)
    if entry and not entry.name.startswith(MET_LOSS + "+"):
        return (entry.name,)
    bounds = [-1, *(plus.start() for plus in _JOINING_PLUS.finditer(mask_brackets(name))), len(name)]
    parts = [name[start + 1 : end].strip() for start, end in pairwise(bounds)]
    for part in filter(is_number, parts):
        if abs(stated_mass(part) or 0) > limits.MAX_MZ:
            raise NotationError(f"the modification mass {quote(part)} is past the limit of {limits.MAX_MZ:,.0f}")
    return tuple(known.name if (known := entry_named(part)) else part for part in parts)
