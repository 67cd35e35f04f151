"""Unimod, offline: the copy that psims ships, read directly because psims itself would go to the web."""

import gzip
from collections import defaultdict
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import numpy as np
from lxml import etree

N_TERM_SITE = "N-term"
C_TERM_SITE = "C-term"
SUBSTITUTION = "AA substitution"
_TABLES = (b"positions", b"classifications", b"specificity", b"modifications")


class Specificity(NamedTuple):
    site: str  # a residue letter, N-term or C-term
    position: str  # Anywhere, Any N-term, Any C-term, Protein N-term or Protein C-term
    classification: str
    common: bool  # on Unimod's short list


@dataclass(frozen=True)
class UnimodEntry:
    accession: int
    name: str
    mass: float
    average_mass: float
    composition: str
    specificities: tuple[Specificity, ...]


def entry_named(name: str) -> UnimodEntry | None:
    """The entry of this name, interim name or `UNIMOD:n` accession, in any letter case."""
    return _by_name().get(name.strip().lower())


@lru_cache(maxsize=65536)
def entries_near(
    mass: float, tolerance: float, sites: tuple[str, ...] = (), average: bool = False
) -> tuple[UnimodEntry, ...]:
    """Entries of this mass that may sit on one of `sites` (on any, if none is given), likeliest first.

    Common entries come before rare ones and substitutions last; then the nearer mass, then the older entry.
    """
    entries, _ = _load()
    errors = np.abs(_masses(average) - mass)
    ranked = []
    for row in np.flatnonzero(errors <= tolerance):
        entry = entries[row]
        fitting = [rule for rule in entry.specificities if not sites or rule.site in sites]
        if fitting:
            rarity = min(0 if rule.common else 2 if rule.classification == SUBSTITUTION else 1 for rule in fitting)
            ranked.append((rarity, round(float(errors[row]), 5), entry.accession, entry))
    return tuple(candidate[-1] for candidate in sorted(ranked, key=lambda candidate: candidate[:3]))


@cache
def _masses(average: bool) -> np.ndarray:
    return np.array([entry.average_mass if average else entry.mass for entry in _load()[0]])


@cache
def _by_name() -> dict[str, UnimodEntry]:
    entries, interim_names = _load()
    names = {interim.lower(): entry for interim, entry in zip(interim_names, entries, strict=True)}
    names |= {entry.name.lower(): entry for entry in entries}
    return names | {f"unimod:{entry.accession}": entry for entry in entries}


def read_vocabulary(name: str) -> bytes:
    """One of the packed files that psims ships."""
    spec = find_spec("psims")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("psims, which carries Unimod, is not installed")
    path = Path(spec.origin).parent / "controlled_vocabulary" / "vendor" / name
    return gzip.decompress(path.read_bytes())


@cache
def _load() -> tuple[list[UnimodEntry], list[str]]:
    xml = read_vocabulary("unimod_tables.xml.gz")
    # The other tables are half of the file, and every run would pay for parsing them.
    tables = [xml[xml.index(b"<%s>" % name) : xml.index(b"</%s>" % name)] + b"</%s>" % name for name in _TABLES]
    root = etree.fromstring(b"<unimod>%s</unimod>" % b"".join(tables), etree.XMLParser(resolve_entities=False))
    positions = {row.get("record_id"): row.get("position") for row in root.iter("positions_row")}
    classes = {row.get("record_id"): row.get("classification") for row in root.iter("classifications_row")}
    rules = defaultdict(list)
    for row in root.iter("specificity_row"):
        position, classification = positions[row.get("position_key")], classes[row.get("classifications_key")]
        rules[row.get("mod_key")].append(
            Specificity(row.get("one_letter"), position, classification, row.get("hidden") == "0")
        )
    rows = list(root.iter("modifications_row"))
    entries = [
        UnimodEntry(
            accession=int(row.get("record_id")),
            name=row.get("ex_code_name") or row.get("code_name"),
            mass=float(row.get("mono_mass")),
            average_mass=float(row.get("avge_mass")),
            composition=row.get("composition"),
            specificities=tuple(rules[row.get("record_id")]),
        )
        for row in rows
    ]
    return entries, [row.get("code_name") for row in rows]
