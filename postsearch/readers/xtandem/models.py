"""One `group type="model"`: a spectrum, its peaks if they were written, and the peptides that tie for its best."""

import math
import re
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from postsearch.chemistry.masses import PROTON
from postsearch.core.errors import quote
from postsearch.readers.numbers import parse_number, require_integer, require_number

_BY_SERIES = [f"{ion}_{kind}" for ion in "abcxyz" for kind in ("score", "ions")]
_SCORES = ("hyperscore", "expect", "nextscore", "missed_cleavages", *_BY_SERIES)
_CHARGE_COPY = 100_000_000  # added to a spectrum's id for each further charge that is tried
_ADDED_TO_TITLE = re.compile(r"\s*\bRTINSECONDS=(\S*)\s*$")
_ENDS = str.maketrans("[]", "--")


class Peptide(NamedTuple):
    sequence: str
    shifts: tuple[tuple[int, float], ...]  # residue from 1, and mass


@dataclass
class Hit:
    calc_mass: float
    previous_residue: str
    next_residue: str
    scores: dict[str, float]
    starts: dict[str, int] = field(default_factory=dict)  # by the protein's FASTA header


class Model(NamedTuple):
    number: int  # X!Tandem's own for the spectrum; a position or a scan, by the format that it read
    title: str
    charge: int
    precursor_mz: float
    retention_time: float
    mz: np.ndarray
    intensity: np.ndarray
    hits: dict[Peptide, Hit]


def read_model(group: Any) -> Model:
    """Raises ValueError for damage."""
    charge = require_integer(group.get("z"))
    mz = (require_number(group.get("mh")) - PROTON) / charge + PROTON if charge > 0 else math.nan
    support = group.find("{*}group[@label='fragment ion mass spectrum']")
    title = "" if support is None else support.findtext("{*}note", "").strip()
    in_title = _ADDED_TO_TITLE.search(title)
    seconds = parse_number((group.get("rt") or (in_title[1] if in_title else "")).removeprefix("PT").rstrip("S"))
    peaks = [_values(support, axis) for axis in "XY"]
    if len(peaks[0]) != len(peaks[1]):
        raise ValueError("a spectrum has not as many intensities as m/z values")
    hits: dict[Peptide, Hit] = {}
    for protein in group.iterchildren("{*}protein"):
        # The label is cut at 80 characters; the note is whole.
        header = protein.findtext("{*}note[@label='description']", "").strip() or protein.get("label", "")
        for domain in protein.iter("{*}domain"):
            start = require_integer(domain.get("start"))
            peptide = _peptide(domain, start)
            if peptide not in hits:
                hits[peptide] = _hit(domain)
            hits[peptide].starts.setdefault(header, start)
    number = require_integer(group.get("id")) % _CHARGE_COPY
    return Model(number, _ADDED_TO_TITLE.sub("", title), charge, mz, seconds, peaks[0], peaks[1], hits)


def _values(support: Any, axis: str) -> np.ndarray:
    words = "" if support is None else support.findtext(f".//{{*}}{axis}data/{{*}}values", "")
    try:
        return np.array(words.split(), np.float64)
    except ValueError:
        raise ValueError("a spectrum has a peak that is not a number") from None


def _peptide(domain: Any, start: int) -> Peptide:
    """A modification's `at` counts from the start of the protein."""
    sequence = domain.get("seq", "").strip().upper()
    if not re.fullmatch("[A-Z]+", sequence):
        raise ValueError(f"the peptide {quote(sequence)} is not a sequence of amino-acid letters")
    shifts = []
    for residue in domain.iterchildren("{*}aa"):
        position, mass = require_integer(residue.get("at")) - start + 1, require_number(residue.get("modified"))
        if not 1 <= position <= len(sequence) or not abs(mass) < 1e6:
            raise ValueError(f"a modification of {quote(sequence)} lies outside it or has no mass")
        shifts.append((position, mass))
    return Peptide(sequence, tuple(sorted(shifts)))


def _hit(domain: Any) -> Hit:
    scores = {name: require_number(domain.get(name)) for name in _SCORES if domain.get(name) is not None}
    before, after = (domain.get(side, "").strip().translate(_ENDS) for side in ("pre", "post"))
    return Hit(require_number(domain.get("mh")) - PROTON, before[-1:], after[:1], scores)
