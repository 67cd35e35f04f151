"""Setting a candidate against the other peptides offered for its precursor."""

import numpy as np

from postsearch.core.array_types import Array
from postsearch.core.compiled import common_kernel, kernel_array


def best_rival(group: np.ndarray, peptide: np.ndarray, values: np.ndarray) -> np.ndarray:
    """For each row, the highest value of another peptide in its group of adjacent rows; NaN where there is none."""
    rival = np.empty(len(group))
    _best_rival(
        kernel_array(group, np.int64), kernel_array(peptide, np.uint64), kernel_array(values, np.float64), rival
    )
    return rival


@common_kernel
def _best_rival(
    group: Array[np.int64], peptide: Array[np.uint64], values: Array[np.float64], rival: Array[np.float64]
) -> None:
    first = 0
    while first < len(group):
        stop, best, second, leader = first, -np.inf, -np.inf, peptide[first]
        while stop < len(group) and group[stop] == group[first]:
            if values[stop] > best:
                if peptide[stop] != leader:
                    second = best
                best, leader = values[stop], peptide[stop]
            elif values[stop] > second and peptide[stop] != leader:
                second = values[stop]
            stop += 1
        for row in range(first, stop):
            value = second if peptide[row] == leader else best
            rival[row] = value if value > -np.inf else np.nan
        first = stop
