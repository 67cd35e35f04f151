"""Golden and complementary pairs, and the potentially true fragments (PTFs) that they select."""

from typing import NamedTuple

import numpy as np

from postsearch.chemistry.masses import AMMONIA, ISOTOPE_STEP, WATER, Y_MINUS_Z
from postsearch.core.compiled import kernel_part
from postsearch.evidence.deisotope import Masses

# What a CAD mass's partners in the ExD scan say that it is. Both bits together make it neither.
B_ION, Y_ION = 1, 2
# How well a PTF is supported; each grade includes those before it.
CLUSTER_HEAD, PAIRED, DOUBLY_CONFIRMED = 1, 2, 3


class Ladder(NamedTuple):
    """Rising masses to be chained. The first is water and the last the precursor, both without intensity."""

    mass: np.ndarray
    intensity: np.ndarray
    grade: np.ndarray


@kernel_part
def mark_partners(
    cad: np.ndarray, exd: np.ndarray, sign: np.int64, shift: float, tolerance: float, kind: np.int64, kinds: np.ndarray
) -> None:
    """Add `kind` to each CAD mass m for which the ExD scan holds `sign * m + shift`."""
    other = 0
    for step in range(len(cad)):
        index = step if sign > 0 else len(cad) - 1 - step
        wanted = sign * cad[index] + shift
        while other < len(exd) and exd[other] < wanted - tolerance:
            other += 1
        if other < len(exd) and exd[other] <= wanted + tolerance:
            kinds[index] |= kind


@kernel_part
def complements(masses: Masses, total: float, tolerance: float) -> np.ndarray:
    """For each mass, the position of the nearest one from another peak that adds up to `total` with it, or -1."""
    mass, peak = masses.mass, masses.peak
    partner = np.empty(len(mass), np.int64)
    top = len(mass) - 1
    for index in range(len(mass)):
        wanted = total - mass[index]
        while top >= 0 and mass[top] > wanted + tolerance:
            top -= 1
        best, other = -1, top
        while other >= 0 and mass[other] >= wanted - tolerance:
            if peak[other] != peak[index] and (best < 0 or abs(mass[other] - wanted) < abs(mass[best] - wanted)):
                best = other
            other -= 1
        partner[index] = best
    return partner


@kernel_part
def golden_kinds(
    cad: Masses, exd: np.ndarray, stated_mass: float, tolerance: float, isotope_steps: int, isotope_masses: int
) -> tuple[np.ndarray, float]:
    """`B_ION` and `Y_ION` bits for each CAD mass, and the monoisotopic precursor mass that they rest on."""
    kinds = np.zeros(len(cad.mass), np.int64)
    up, down, b_ion, y_ion = np.int64(1), np.int64(-1), np.int64(B_ION), np.int64(Y_ION)  # literals compile anew
    mark_partners(cad.mass, exd, up, AMMONIA, tolerance, b_ion, kinds)
    mark_partners(cad.mass, exd, up, -Y_MINUS_Z, tolerance, y_ion, kinds)
    mass = _monoisotopic_mass(cad, kinds, stated_mass, tolerance, isotope_steps, isotope_masses)
    mark_partners(cad.mass, exd, down, mass - Y_MINUS_Z, tolerance, b_ion, kinds)
    mark_partners(cad.mass, exd, down, mass + AMMONIA, tolerance, y_ion, kinds)
    return kinds, mass


@kernel_part
def _monoisotopic_mass(
    cad: Masses, kinds: np.ndarray, stated_mass: float, tolerance: float, isotope_steps: int, isotope_masses: int
) -> float:
    """The stated mass, unless one a few isotope steps lower gives over twice as many golden masses a complement."""
    best_mass, best_count, stated_count = stated_mass, 0, 0
    for steps in range(isotope_steps + 1):
        total = stated_mass - steps * ISOTOPE_STEP
        count, top = 0, len(kinds) - 1
        for index in range(len(kinds)):
            if kinds[index]:
                while top >= 0 and cad.mass[top] + cad.mass[index] > total + tolerance:
                    top -= 1
                count += top >= 0 and cad.mass[top] + cad.mass[index] >= total - tolerance
        if steps == 0:
            stated_count = count
        elif count > best_count:
            best_mass, best_count = total, count
    return best_mass if best_count >= isotope_masses and best_count > 2 * stated_count else stated_mass


@kernel_part
def true_fragments(
    masses: Masses, kinds: np.ndarray, partner: np.ndarray, shift: float, precursor_mass: float, tolerance: float
) -> Ladder:
    """The PTFs, each raised by `shift`, with golden b ions as their y complements, between the two end masses."""
    size = len(kinds) + 2
    mass, intensity, grade = np.empty(size, np.float64), np.empty(size, np.float64), np.empty(size, np.int64)
    mass[0], intensity[0], grade[0] = WATER, 0.0, DOUBLY_CONFIRMED
    count = 1
    for index in range(len(kinds)):
        golden, complementary = kinds[index] == B_ION or kinds[index] == Y_ION, partner[index] >= 0
        if not (golden or complementary or masses.heads_cluster[index]):
            continue
        value = masses.mass[index] + shift
        if kinds[index] == B_ION:
            # A measured complement is free of the precursor's mass error.
            value = masses.mass[partner[index]] if complementary else precursor_mass - value
        if not WATER + tolerance < value < precursor_mass - tolerance:
            continue
        place = count
        while mass[place - 1] > value:
            mass[place], intensity[place], grade[place] = mass[place - 1], intensity[place - 1], grade[place - 1]
            place -= 1
        mass[place], intensity[place] = value, masses.intensity[index]
        grade[place] = CLUSTER_HEAD + golden + complementary
        count += 1
    mass[count], intensity[count], grade[count] = precursor_mass, 0.0, DOUBLY_CONFIRMED
    return Ladder(mass[: count + 1], intensity[: count + 1], grade[: count + 1])


@kernel_part
def merged(ladder: Ladder, least_grade: np.int64, tolerance: float) -> Ladder:
    """The masses of at least this grade. Readings of one fragment become one, at the tallest's mass."""
    size = len(ladder.mass)
    mass, intensity, grade = np.empty(size, np.float64), np.empty(size, np.float64), np.empty(size, np.int64)
    last, lowest, tallest = -1, -np.inf, 0.0
    for index in range(size):
        if ladder.grade[index] < least_grade:
            continue
        if ladder.mass[index] - lowest > tolerance:
            last, lowest, tallest = last + 1, ladder.mass[index], -1.0
            intensity[last], grade[last] = 0.0, least_grade
        if ladder.intensity[index] > tallest:
            mass[last], tallest = ladder.mass[index], ladder.intensity[index]
        intensity[last] += ladder.intensity[index]
        if ladder.grade[index] > grade[last]:
            grade[last] = ladder.grade[index]
    return Ladder(mass[: last + 1], intensity[: last + 1], grade[: last + 1])
