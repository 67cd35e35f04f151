"""Whether two precursor m/z values are of one ion, and which ions the queries of one scan stand for."""

import numpy as np
import pandas as pd

from postsearch.chemistry.masses import ISOTOPE_STEP, PROTON
from postsearch.core.settings.linking import LinkingSettings

_AGREEING_PPM = 20.0
# One engine states one ion alike in all its queries, up to rounding. Two peptides often lie within the wider tolerance.
_SAME_ION_MZ, _SAME_ION_PPM = 0.006, 10.0
OTHER_CHARGE_MZ = 0.05  # between one scan's entries at several assumed charges, which come from rounded masses


def isotope_error(difference: np.ndarray, charge: np.ndarray, steps: int) -> np.ndarray:
    """What is left of an m/z difference after up to so many isotope steps."""
    step = ISOTOPE_STEP / np.maximum(charge, 1)
    return np.abs(difference - step * np.clip(np.round(difference / step), -steps, steps))


def agrees(mz: np.ndarray, charge: np.ndarray, scan_mz: np.ndarray, settings: LinkingSettings) -> np.ndarray:
    """Whether a query's m/z is its scan's, allowing for recalibration and isotope errors."""
    error = isotope_error(mz - scan_mz, charge, settings.isotope_steps)
    return np.asarray(error <= settings.precursor_mz + _AGREEING_PPM * 1e-6 * mz)


def charge_near(mass: np.ndarray, mz: np.ndarray) -> np.ndarray:
    """The charge that brings a neutral mass nearest to this m/z; NaN where either is unknown."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(np.maximum(np.round(mass / (mz - PROTON)), 1))


def first_of_ion(scan: np.ndarray, mz: np.ndarray, charge: np.ndarray, settings: LinkingSettings) -> np.ndarray:
    """For each query the first one of the same scan and ion.

    Another charge at the same m/z, another isotope peak, and an unknown m/z are no other ion.
    """
    first = np.arange(len(scan))
    left = np.flatnonzero(pd.Series(scan).duplicated(keep=False))
    left = left[np.argsort(np.isnan(mz[left]), kind="stable")]
    while len(left):
        _, firsts, group = np.unique(scan[left], return_index=True, return_inverse=True)
        seed = left[firsts][group]
        errors = (isotope_error(mz[left] - mz[seed], z, settings.isotope_steps) for z in (charge[left], charge[seed]))
        differs = np.minimum(*errors) > np.maximum(_SAME_ION_MZ, _SAME_ION_PPM * 1e-6 * mz[left])
        differs &= (charge[left] == charge[seed]) | (np.abs(mz[left] - mz[seed]) > OTHER_CHARGE_MZ)
        first[left[~differs]] = seed[~differs]
        left = left[differs]
    return first
