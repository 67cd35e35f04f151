"""Modifications: naming them, the text that a table stores them as, and ProForma."""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from postsearch.chemistry.masses import PHOSPHORIC_ACID
from postsearch.chemistry.unimod import C_TERM_SITE, N_TERM_SITE, entries_near, entry_named

# Positions other than residues, which count from 1
N_TERM = 0
C_TERM = -1
UNPLACED = -2  # counts in the precursor's mass and in no fragment's

_PHOSPHATE = 79.966331
_SULFATE = 79.956815
_SITE_SUFFIX = re.compile(r"\s+\([^()]*\)$")


class Modification(NamedTuple):
    position: int
    mass: float  # monoisotopic shift
    name: str  # Unimod's, else empty


@lru_cache(maxsize=65536)
def identify(
    mass: float,
    sites: tuple[str, ...],
    stated_name: str = "",
    tolerance: float = 0.002,
    average: bool = False,
) -> tuple[float, str]:
    """Unimod's monoisotopic mass and name for a shift; the shift itself and no name where none fits.

    `sites` holds the residue letter and, at either end, N-term or C-term. `tolerance` is the precision to
    which the file states the mass. The engine's own name wins where its mass fits.
    """
    stated = entry_named(stated_name) or entry_named(_SITE_SUFFIX.sub("", stated_name))
    if stated and abs((stated.average_mass if average else stated.mass) - mass) <= max(tolerance, 0.01):
        return stated.mass, stated.name
    for entry in entries_near(mass, tolerance, sites, average):
        return entry.mass, entry.name
    return round(mass, 6), ""


def sites_at(sequence: str, position: int) -> tuple[str, ...]:
    """The Unimod sites that a position answers to. Engines put pyro-Glu on the terminus or on the residue."""
    if position == UNPLACED:
        return ()
    index = 0 if position == N_TERM else len(sequence) - 1 if position == C_TERM else position - 1
    sites = [sequence[index]]
    if index == 0:
        sites.append(N_TERM_SITE)
    if index == len(sequence) - 1:
        sites.append(C_TERM_SITE)
    return tuple(sites)


def encode(modifications: Iterable[Modification]) -> str:
    """The `modifications` column: `position:mass:name`, joined by `;`, in one order whatever the source."""
    return ";".join(map(_encode_one, sorted(modifications)))


@lru_cache(maxsize=262144)
def decode(text: str) -> tuple[Modification, ...]:
    return tuple(map(_decode_one, text.split(";"))) if text else ()


# An experiment has countless combinations of a few hundred single modifications.
@lru_cache(maxsize=65536)
def _encode_one(modification: Modification) -> str:
    return f"{modification.position}:{modification.mass:.6f}:{modification.name}"


@lru_cache(maxsize=65536)
def _decode_one(text: str) -> Modification:
    position, mass, name = text.split(":", 2)
    return Modification(int(position), float(mass), name)


@lru_cache(maxsize=65536)
def label(modification: Modification) -> str:
    """What stands between ProForma's brackets."""
    name = modification.name
    if not name:
        return f"{modification.mass:+.4f}"
    entry = entry_named(name) if re.search(r"[\[\]|#]", name) else None
    return f"UNIMOD:{entry.accession}" if entry else name


def proforma(sequence: str, text: str) -> str:
    """ProForma 2.0 for a sequence and its `modifications` text."""
    if not text:
        return sequence
    prefix, inserts, suffix = _proforma_parts(text)
    for position, tags in inserts:
        sequence = sequence[:position] + tags + sequence[position:]
    return prefix + sequence + suffix


@lru_cache(maxsize=262144)
def _proforma_parts(text: str) -> tuple[str, list[tuple[int, str]], str]:
    tags: dict[int, str] = {}
    for modification in decode(text):
        tag = label(modification)
        bracketed = f"{{{tag}}}" if modification.position == UNPLACED else f"[{tag}]"
        tags[modification.position] = tags.get(modification.position, "") + bracketed
    prefix = tags.pop(UNPLACED, "") + (tags.pop(N_TERM) + "-" if N_TERM in tags else "")
    suffix = "-" + tags.pop(C_TERM) if C_TERM in tags else ""
    return prefix, sorted(tags.items(), reverse=True), suffix


@lru_cache(maxsize=4096)
def is_glycan(name: str) -> bool:
    entry = entry_named(name)
    return entry is not None and any("glycosylation" in rule.classification for rule in entry.specificities)


@lru_cache(maxsize=65536)
def labile_loss(modification: Modification) -> float:
    """The mass that CAD may strip from a fragment with this modification; 0 for one that stays on."""
    if abs(modification.mass - _PHOSPHATE) < 0.004:
        return PHOSPHORIC_ACID
    if abs(modification.mass - _SULFATE) < 0.004 or is_glycan(modification.name):
        return modification.mass
    return 0.0
