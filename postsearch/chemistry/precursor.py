"""Finding the peaks that the precursor leaves in a scan: itself, its charge-reduced forms and their neutral losses."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from postsearch.chemistry.masses import HYDROGEN, PROTON
from postsearch.core.compiled import kernel

_ELECTRON = HYDROGEN - PROTON
Ranges = Sequence[tuple[float, float]]


class PrecursorRule(NamedTuple):
    """Each array holds rising ranges (from, to), in Da from one form of the precursor."""

    intact: np.ndarray
    reduced: np.ndarray  # the charge-reduced forms from 2+ up
    singly_reduced: np.ndarray
    da: float  # a range is widened by `da + per_mz * m/z`, and by at least `least_da / charge`
    per_mz: float
    least_da: float


def precursor_rule(
    intact: Ranges, reduced: Ranges, singly_reduced: Ranges, da: float, per_mz: float, least_da: float = 0.0
) -> PrecursorRule:
    first, second, third = (np.array(sorted(each), float).reshape(-1, 2) for each in (intact, reduced, singly_reduced))
    return PrecursorRule(first, second, third, float(da), float(per_mz), float(least_da))


@kernel
def drop_precursor(
    start: int,
    stop: int,
    mz: np.ndarray,
    offsets: np.ndarray,
    precursor_mz: np.ndarray,
    charges: np.ndarray,
    rule: PrecursorRule,
    keep: np.ndarray,
) -> None:
    """Clear `keep` for the precursor's peaks in the scans `start:stop`. At charge 0 only the first range applies."""
    for scan in range(start, stop):
        charge = max(charges[scan], 1)
        for left in range(charge, 0, -1):
            centre = (precursor_mz[scan] * charge + (charge - left) * _ELECTRON) / left
            width = max(rule.da + rule.per_mz * centre, rule.least_da / left)
            ranges = rule.intact if left == charge else rule.singly_reduced if left == 1 else rule.reduced
            peak = offsets[scan]
            for index in range(len(ranges) if charges[scan] > 0 else 1):
                low, high = centre - width + ranges[index, 0] / left, centre + width + ranges[index, 1] / left
                while peak < offsets[scan + 1] and mz[peak] <= high:
                    keep[peak] &= mz[peak] < low
                    peak += 1
