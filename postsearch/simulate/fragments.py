"""Which ions a peptide gives under CAD, ExD and MS3, and how strongly. Intensities are in detection limits.

The numbers are plausible, not measured: they imitate well-known tendencies and nothing finer.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from postsearch.chemistry.masses import AMMONIA, CARBON_MONOXIDE, HYDROGEN, PROTON, WATER, Y_MINUS_Z
from postsearch.chemistry.peptides import Peptides
from postsearch.core.qvalues import mix
from postsearch.simulate.proteome import is_any, per_residue

_BASICITY = per_residue({"R": 4.0, "K": 2.5, "H": 1.2}, default=0.03)
_AMINO_TERMINUS_BASICITY = 0.5
_CAD_BEFORE = per_residue({"P": 5.0, "G": 1.4, "S": 1.2}, default=1.0)
_CAD_AFTER = per_residue({"P": 0.1, "G": 0.4, "S": 0.7, "D": 1.8, "V": 1.6, "I": 1.6, "L": 1.4, "E": 1.2}, default=1.0)
_ABSENT_SHARE = 0.12  # of ions, however strong the spectrum
_LOSS_YIELD = 44 / 45  # of the fragments that lose a labile group; the rest break up further
_SIDE_CHAIN_LOSSES = (17.0265, 18.0106, 28.0187, 43.0296, 44.0374, 45.0215, 59.0483)


class Ions(NamedTuple):
    owner: np.ndarray  # the precursor
    mass: np.ndarray  # neutral, monoisotopic
    charge: np.ndarray
    intensity: np.ndarray

    @property
    def mz(self) -> np.ndarray:
        return self.mass / self.charge + PROTON

    def where(self, rows: np.ndarray) -> "Ions":
        return Ions(*(column[rows] for column in self))


class Bonds(NamedTuple):
    """Every backbone bond of some peptides."""

    owner: np.ndarray
    b_mass: np.ndarray  # neutral
    y_mass: np.ndarray
    b_loss: np.ndarray  # the labile mass on either side
    y_loss: np.ndarray
    b_basicity: np.ndarray  # the N-terminal side's share
    cad_ease: np.ndarray
    exd_ease: np.ndarray

    def where(self, rows: np.ndarray) -> "Bonds":
        return Bonds(*(column[rows] for column in self))


class Precursors(NamedTuple):
    peptides: Peptides
    charge: np.ndarray
    signal: np.ndarray


def join(parts: Sequence[Ions]) -> Ions:
    return Ions(*(np.concatenate(columns) for columns in zip(*parts, strict=True)))


def list_bonds(peptides: Peptides) -> Bonds:
    offsets, letters = peptides.offsets, peptides.letters
    owner = np.repeat(np.arange(len(offsets) - 1), np.diff(offsets) - 1)
    after = np.arange(len(owner)) + owner + 1

    def either_side(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        running = np.concatenate([[0.0], np.cumsum(values, dtype=np.float64)])
        return running[after] - running[offsets[owner]], running[offsets[owner + 1]] - running[after]

    b_mass, rest = either_side(peptides.masses)
    b_basic, y_basic = either_side(_BASICITY[letters])
    b_basic += _AMINO_TERMINUS_BASICITY
    # Drawn from the masses, so that repeated spectra of a peptide look alike.
    keys = (np.round(b_mass * 100) * 1_000_003 + np.round(rest * 100)).astype(np.int64)
    cad_habit, exd_habit = (np.exp(3 * (mix(keys, stream) / 2.0**64 - 0.5)) for stream in (0, 1))
    middle = 0.25 + 3 * b_mass * rest / (b_mass + rest) ** 2
    cad_ease = cad_habit * middle * _CAD_BEFORE[letters[after]] * _CAD_AFTER[letters[after - 1]]
    exd_ease = np.sqrt(exd_habit) * ~is_any(letters[after], "P")
    b_loss, y_loss = either_side(peptides.losses)
    return Bonds(owner, b_mass, rest + WATER, b_loss, y_loss, b_basic / (b_basic + y_basic), cad_ease, exd_ease)


def series(
    owner: np.ndarray, mass: np.ndarray, charge: int | np.ndarray, strength: np.ndarray, rng: np.random.Generator
) -> Ions:
    """The ions of one kind that happen to be detected."""
    rows = np.flatnonzero(strength > 0.1)
    intensity = strength[rows] * np.exp(0.6 * rng.standard_normal(len(rows)))
    seen = (intensity > 1) & (rng.random(len(rows)) > _ABSENT_SHARE)
    rows = rows[seen]
    return Ions(owner[rows], mass[rows], np.broadcast_to(np.asarray(charge), len(owner))[rows], intensity[seen])


def _second_charge(mass: np.ndarray, basicity: np.ndarray, spare_protons: np.ndarray) -> np.ndarray:
    """The share of a fragment that is doubly charged."""
    return np.clip(spare_protons * (0.3 + basicity) * (mass - 600) / 1400, 0, 0.9)


def cad_ions(
    precursors: Precursors, bonds: Bonds, loss_share: float, rng: np.random.Generator
) -> tuple[Ions, Ions, Ions, Ions]:
    """b ions, y ions, the precursor less a labile group, and all others."""
    owner, count = bonds.owner, len(precursors.charge)
    spare = np.maximum(precursors.charge[owner] - 2, 0.12)
    strength = precursors.signal[owner] * bonds.cad_ease
    b_yield = rng.lognormal(-0.5, 0.9, count)[owner] * (bonds.b_mass > 190)  # b1 ions do not form
    sides = (
        (bonds.b_mass, bonds.b_loss, bonds.b_basicity, strength * b_yield),
        (bonds.y_mass, bonds.y_loss, 1 - bonds.b_basicity, strength),
    )
    main, others = [], [series(owner, bonds.b_mass - CARBON_MONOXIDE, 1, 0.08 * strength * b_yield, rng)]
    for mass, loss, basicity, formed in sides:
        double = _second_charge(mass, basicity, spare)
        labile = loss > 1
        charged = formed * (0.45 + 0.7 * basicity)
        intact = charged * np.where(labile, 1 - loss_share, 1)
        single = intact * (1 - double)
        main.append(join([series(owner, mass, 1, single, rng), series(owner, mass, 2, intact * double, rng)]))
        others += [series(owner, mass - lost, 1, 0.1 * single, rng) for lost in (WATER, AMMONIA)]
        others.append(series(owner, mass - loss, 1, _LOSS_YIELD * loss_share * charged * (1 - double) * labile, rng))

    each, peptides = np.arange(count), precursors.peptides
    loss = np.maximum.reduceat(peptides.losses, peptides.offsets[:-1])
    stripped = series(each, peptides.total_mass - loss, precursors.charge, 10 * precursors.signal * (loss > 0), rng)
    others.append(series(each, peptides.total_mass - WATER, precursors.charge, 0.8 * precursors.signal, rng))
    return main[0], main[1], stripped, join(others)


def exd_ions(precursors: Precursors, bonds: Bonds, rng: np.random.Generator) -> Ions:
    """At 2+ one charge is left, and goes to the more basic side; hydrogen transfer makes c-1 and z•+1."""
    owner, charge = bonds.owner, precursors.charge[bonds.owner]
    efficiency = rng.lognormal(0, 0.6, len(precursors.charge))[owner] * np.where(charge == 2, 0.6, 0.8)
    formed = precursors.signal[owner] * efficiency
    transfer = np.select([charge == 2, charge == 3], [0.45, 0.18], 0.08)
    spare = np.maximum(charge - 2, 0) * 0.6
    sides = (
        (bonds.b_mass + AMMONIA, -HYDROGEN, bonds.b_basicity, 0.6),
        (bonds.y_mass - Y_MINUS_Z, HYDROGEN, 1 - bonds.b_basicity, 1.0),
    )
    parts = []
    for mass, moved, basicity, transfer_scale in sides:
        strength = formed * bonds.exd_ease * np.where(charge == 2, 2 * basicity**2, 0.25 + 1.3 * basicity)
        double, changed = _second_charge(mass, basicity, spare), transfer * transfer_scale
        for ion_charge, share in ((1, 1 - double), (2, double)):
            parts.append(series(owner, mass, ion_charge, strength * share * (1 - changed), rng))
            parts.append(series(owner, mass + moved, ion_charge, strength * share * changed, rng))
    vibrational = formed * np.sqrt(bonds.cad_ease) * np.where(charge == 2, 0.3, 0.15)
    parts.append(series(owner, bonds.y_mass, 1, vibrational * (1 - bonds.b_basicity), rng))
    parts.append(series(owner, bonds.b_mass, 1, 0.5 * vibrational * bonds.b_basicity, rng))
    return join([*parts, *_unfragmented(precursors, rng)])


def _unfragmented(precursors: Precursors, rng: np.random.Generator) -> list[Ions]:
    each, parts = np.arange(len(precursors.charge)), []
    for electrons in range(int(precursors.charge.max(initial=0))):
        left = precursors.charge - electrons
        mass = precursors.peptides.total_mass + electrons * HYDROGEN
        strength = 25 * precursors.signal * (left > 0) / max(electrons, 1)
        parts.append(series(each, mass, left, strength, rng))
        for lost in _SIDE_CHAIN_LOSSES if electrons else ():
            parts.append(series(each, mass - lost, left, 0.05 * strength, rng))
    return parts


def ms3_ions(isolated: Ions, kind: np.ndarray, bonds: Bonds, rng: np.random.Generator) -> Ions:
    """Fragments of one ion a precursor, whose `kind` is b, y or loss."""
    row = np.full(bonds.owner[-1] + 1, -1)
    row[isolated.owner] = np.arange(len(kind))
    bonds = bonds.where(row[bonds.owner] >= 0)
    row = row[bonds.owner]
    mass, kind = isolated.mass[row], kind[row]
    lost = bonds.b_mass + bonds.y_mass - mass
    n_piece = bonds.b_mass - np.select([kind == "y", kind == "loss"], [lost, np.minimum(bonds.b_loss, lost)], 0)
    inside = (n_piece > 50) & (mass - n_piece > 50)
    strength = 0.8 * isolated.intensity[row] ** 0.6 * bonds.cad_ease * inside
    pieces = ((n_piece, 0.7), (mass - n_piece, 1.0), (n_piece - WATER, 0.2))
    return join([series(bonds.owner, piece, 1, share * strength, rng) for piece, share in pieces])
