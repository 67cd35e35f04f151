"""Finding the peaks that the precursor leaves in a scan: itself, its charge-reduced forms and their neutral losses."""

from typing import NamedTuple

import numpy as np

from postsearch.chemistry.masses import HYDROGEN, ISOTOPE_STEP, PROTON, WATER
from postsearch.core.array_types import Array, Array2D
from postsearch.core.compiled import common_kernel
from postsearch.core.settings.fragmentation import ExdSettings

_ELECTRON = HYDROGEN - PROTON
# The listed losses are whole numbers, and a real one such as 59.048 lies up to this far from its own.
_MASS_DEFECT = 0.1


class PrecursorRule(NamedTuple):
    """Each array holds rising ranges (from, to), in Da from one form of the precursor."""

    intact: Array2D[np.float64]
    reduced: Array2D[np.float64]  # the charge-reduced forms from 2+ up
    singly_reduced: Array2D[np.float64]
    da: float  # a range is widened by `da + per_mz * m/z`, and by at least `least_da / charge`
    per_mz: float
    least_da: float


def cad_rule(da: float, per_mz: float) -> PrecursorRule:
    """The precursor with its isotopes, and its loss of water. The rescoring prior was fitted with these."""
    none = np.zeros((0, 2))
    return PrecursorRule(np.array([(-WATER, -WATER), (0.0, 3.5)]), none, none, float(da), float(per_mz), 0.0)


def exd_rule(da: float, per_mz: float, settings: ExdSettings) -> PrecursorRule:
    """Baker's: the listed losses from multiply charged forms, and everything just below the singly charged one."""
    isotopes = ISOTOPE_STEP * np.arange(settings.precursor_isotopes + 1)
    listed = np.unique([*isotopes, *settings.multiply_charged_losses])
    intact, reduced = np.column_stack([isotopes, isotopes]), np.column_stack([listed, listed])
    below = np.array([(-settings.singly_charged_losses, isotopes[-1])])
    return PrecursorRule(intact, reduced, below, float(da), float(per_mz), _MASS_DEFECT)


@common_kernel
def drop_precursor(
    start: int,
    stop: int,
    mz: Array[np.float64],
    offsets: Array[np.int64],
    precursors: tuple[Array[np.float64], Array[np.int64]],
    rule: PrecursorRule,
    keep: Array[np.bool_],
) -> None:
    """Clear `keep` for the precursor's peaks in the scans `start:stop`. At charge 0 only the first range applies."""
    precursor_mz, charges = precursors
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
