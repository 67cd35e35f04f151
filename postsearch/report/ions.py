"""Labelling a scan's peaks with a candidate's ions.

The page re-annotates in the browser with assets/ions.js. That file takes every rule and mass from `rules()`,
and a test holds its labels to the ones made here.
"""

import re
from collections.abc import Iterator
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from postsearch.chemistry import ions as chemistry
from postsearch.chemistry.masses import AMMONIA, CARBON_MONOXIDE, HYDROGEN, ISOTOPE_STEP, PROTON, WATER
from postsearch.core.spectra import CAD, EXD
from postsearch.core.tolerance import Tolerance


class LabelType(NamedTuple):
    letter: str
    suffix: str
    ion: chemistry.IonType
    loss: float = 0.0  # an ion with a loss is labelled only beside the same ion without it

    @property
    def satellite_of(self) -> str:
        return self.ion.name if self.loss else ""


class Peptide(NamedTuple):
    sequence: str
    masses: list[float]  # of each residue, modified
    losses: list[float]  # what CAD may strip from each residue
    mass: float  # neutral
    charge: int
    has_water: bool = True  # False for a b ion that MS3 fragments again


class Scan(NamedTuple):
    mz: np.ndarray
    intensity: np.ndarray
    activation: str
    supplemental: str
    tolerance: Tolerance


class Ion(NamedTuple):
    letter: str
    length: int  # residues; 0 for the precursor
    suffix: str
    charge: int
    mz: float
    bond: int = 0  # residues before the cleaved bond; 0 where the ion is no evidence of its own for a bond
    satellite_of: str = ""

    @property
    def text(self) -> str:
        return f"{self.letter}{self.length or ''}{self.suffix}" + (f" {self.charge}+" if self.charge > 1 else "")


class Label(NamedTuple):
    peak: int
    ion: Ion
    isotope: int = 0


_B, _Y = chemistry.CAD_IONS[:2]
_EXD_SUFFIXES = {"z": "•", "z+1": "+1", "c-1": "−1"}
# Earlier types claim a peak first. Each is labelled at every charge that its precursor allows.
LABEL_TYPES = {
    CAD: (
        LabelType("y", "", _Y),
        LabelType("b", "", _B),
        LabelType("a", "", _B, CARBON_MONOXIDE),
        *(LabelType(ion.name, "−H2O", ion, WATER) for ion in (_Y, _B)),
        *(LabelType(ion.name, "−NH3", ion, AMMONIA) for ion in (_Y, _B)),
    ),
    EXD: [
        LabelType(ion.name[0], _EXD_SUFFIXES.get(ion.name, ""), ion) for ion in chemistry.EXD_IONS if ion.charge == 1
    ],
}
# A wide window matches too much by chance to allow high charges.
_MOST_CHARGES = {"high": 4, "low": 2}
_ISOTOPES = 3
_MS3_ION = re.compile(r"(b|y|M-)(\d+)(\+*)")
# Tells which of a precursor's MS3 scans a scored ion belongs to.
_ISOLATION_REACH = 1.0


def rules() -> dict[str, Any]:
    """What the page needs to label peaks as this module does."""
    return {
        "types": {activation: list(map(_for_page, kinds)) for activation, kinds in LABEL_TYPES.items()},
        "mostCharges": _MOST_CHARGES,
        "isotopes": _ISOTOPES,
        "ms3Ion": _MS3_ION.pattern,
        "isolationReach": _ISOLATION_REACH,
        "proton": PROTON,
        "hydrogen": HYDROGEN,
        "water": WATER,
        "isotopeStep": ISOTOPE_STEP,
    }


def _for_page(kind: LabelType) -> dict[str, Any]:
    series = kind.ion.series
    return {
        "letter": kind.letter,
        "suffix": kind.suffix,
        "satelliteOf": kind.satellite_of,
        "nTerminal": bool(chemistry.N_TERMINAL[series]),
        "shift": float(chemistry.SHIFT[series] - kind.loss),
        "stopsAtProline": bool(chemistry.STOPS_AT_PROLINE[series]),
        "highestPrecursor": kind.ion.highest_precursor,
    }


def annotate(peptide: Peptide, scan: Scan) -> list[Label]:
    """Give each ion the tallest peak within the tolerance, unless an earlier ion has it."""
    labels: dict[int, Label] = {}
    found = set()
    for ion in (*_precursor_ions(peptide, scan), *_fragment_ions(peptide, scan)):
        if ion.satellite_of and (ion.satellite_of, ion.length, ion.charge) not in found:
            continue
        peak = _tallest_near(scan, ion.mz)
        if peak >= 0 and peak not in labels:
            labels[peak] = Label(peak, ion)
            found.add((ion.letter + ion.suffix, ion.length, ion.charge))
    if scan.tolerance.high_resolution:
        for label in list(labels.values()):
            for isotope in range(1, _ISOTOPES + 1):
                peak = _tallest_near(scan, label.ion.mz + isotope * ISOTOPE_STEP / label.ion.charge)
                if peak < 0:
                    break
                labels.setdefault(peak, Label(peak, label.ion, isotope))
    return sorted(labels.values())


def annotate_ms3(peptide: Peptide, scan: Scan, isolated_mz: float, scored: str) -> tuple[Ion | None, list[Label]]:
    """The ion that the MS3 score took this scan for, and the labels of that ion's own fragments.

    `scored` is the candidate's `ms3_ions`, as `y6;b9++;M-98`.
    """
    ions = [ion for name in scored.split(";") if (ion := _isolated_ion(peptide, name))]
    near = [ion for ion in ions if abs(ion.mz - isolated_mz) <= _ISOLATION_REACH]
    if not near:
        return None, []
    ion = min(near, key=lambda ion: abs(ion.mz - isolated_mz))
    return ion, annotate(piece_of(peptide, ion), scan)


def is_y_mass(peptide: Peptide, mass: float, tolerance: Tolerance) -> bool:
    """Whether a neutral mass is one of the peptide's y ions, with a labile modification on or off."""
    return any(
        abs(y_mass - mass) <= tolerance.at(mass) for *_, y_mass in _fragments(peptide, LABEL_TYPES[CAD][0], True)
    )


def piece_of(peptide: Peptide, ion: Ion) -> Peptide:
    """The part of the peptide that an ion holds."""
    span = {"b": slice(0, ion.length), "y": slice(-ion.length, None), "M": slice(None)}[ion.letter]
    mass = (ion.mz - PROTON) * ion.charge
    # The MS3 score reads singly charged fragments only, whatever the ion's charge.
    return Peptide(peptide.sequence[span], peptide.masses[span], peptide.losses[span], mass, 1, ion.letter != "b")


def _isolated_ion(peptide: Peptide, name: str) -> Ion | None:
    parts = _MS3_ION.fullmatch(name)
    if parts is None:
        return None
    letter, size = parts[1], int(parts[2])
    if letter == "M-":
        return Ion("M", 0, f"−{size}", peptide.charge, (peptide.mass - size) / peptide.charge + PROTON)
    mass = sum(peptide.masses[:size]) if letter == "b" else sum(peptide.masses[-size:]) + WATER
    charge = max(1, len(parts[3]))
    return Ion(letter, size, "", charge, mass / charge + PROTON)


def _precursor_ions(peptide: Peptide, scan: Scan) -> Iterator[Ion]:
    charge = peptide.charge
    yield Ion("M", 0, "", charge, peptide.mass / charge + PROTON)
    if scan.activation == EXD:
        for left in range(charge - 1, 0, -1):
            yield Ion("M", 0, "•", left, (peptide.mass + (charge - left) * HYDROGEN) / left + PROTON)
        return
    for suffix, loss in (*_stripped(peptide.losses), ("−H2O", WATER)):
        yield Ion("M", 0, suffix, charge, (peptide.mass - loss) / charge + PROTON)


def _fragment_ions(peptide: Peptide, scan: Scan) -> Iterator[Ion]:
    is_exd = scan.activation == EXD
    most = _MOST_CHARGES["high" if scan.tolerance.high_resolution else "low"]
    charges = range(1, min(most, max(1, peptide.charge - is_exd)) + 1)
    kinds = [
        kind for kind in LABEL_TYPES[scan.activation] if kind.ion.occurs(peptide.charge, scan.supplemental == "HCD")
    ]
    for satellites in (False, True):
        for charge in charges:
            for kind in (kind for kind in kinds if bool(kind.satellite_of) == satellites):
                for bond, length, suffix, mass in _fragments(peptide, kind, not is_exd and not satellites):
                    if length >= 2 * charge - 1:
                        mz = mass / charge + PROTON
                        yield Ion(kind.letter, length, suffix, charge, mz, 0 if satellites else bond, kind.satellite_of)


def _fragments(peptide: Peptide, kind: LabelType, with_losses: bool) -> Iterator[tuple[int, int, str, float]]:
    """Bond, length, suffix and neutral mass of each fragment of one type."""
    n_terminal = chemistry.N_TERMINAL[kind.ion.series]
    losses = peptide.losses[:: 1 if n_terminal else -1]
    lacks = PROTON + kind.loss + (0.0 if n_terminal or peptide.has_water else WATER)
    for length, mass in enumerate(
        (chemistry.ladder(peptide.sequence, peptide.masses, kind.ion.series) - lacks).tolist(), 1
    ):
        if not np.isnan(mass):
            for suffix, loss in [(kind.suffix, 0.0), *_stripped(losses[:length] if with_losses else [])]:
                yield length if n_terminal else len(losses) - length, length, suffix, mass - loss


def _stripped(losses: list[float]) -> list[tuple[str, float]]:
    """The loss of one labile group, of two, and so on."""
    return [(f"−{int(total + 0.5)}", total) for total in accumulate(loss for loss in losses if loss > 0)]


def _tallest_near(scan: Scan, mz: float) -> int:
    width = scan.tolerance.at(mz)
    first, last = np.searchsorted(scan.mz, mz - width), np.searchsorted(scan.mz, mz + width, "right")
    return int(first + np.argmax(scan.intensity[first:last])) if last > first else -1
