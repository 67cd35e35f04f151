"""Whether two precursor m/z values are of one ion, and which ions the queries of one scan stand for."""

import numpy as np
import pandas as pd

from postsearch.chemistry.masses import ISOTOPE_STEP, PROTON
from postsearch.core.settings.linking import LinkingSettings

_AGREEING_PPM = 20.0
# One engine states one ion alike in all its queries, up to rounding. Two peptides often lie within the wider tolerance.
_SAME_ION_MZ, _SAME_ION_PPM = 0.006, 10.0
_FEWEST_FOR_A_PATTERN, _SHARE_FOR_A_PATTERN = 4, 0.75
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


def is_same_ion(mz: np.ndarray, charge: np.ndarray, other_mz: np.ndarray, settings: LinkingSettings) -> np.ndarray:
    """Whether `mz` is exactly `other_mz`, or one of its isotope peaks at this charge."""
    error = isotope_error(mz - other_mz, charge, settings.isotope_steps)
    return np.asarray(error <= np.maximum(_SAME_ION_MZ, _SAME_ION_PPM * 1e-6 * mz))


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
        same = np.isnan(mz[left]) | ((charge[left] != charge[seed]) & (np.abs(mz[left] - mz[seed]) <= OTHER_CHARGE_MZ))
        for either in (left, seed):
            same |= is_same_ion(mz[left], charge[either], mz[seed], settings)
        same[~same] = _corrected_apart(left[~same], seed[~same], mz, charge, settings)
        first[left[same]] = seed[same]
        left = left[~same]
    return first


def _corrected_apart(
    rows: np.ndarray, seeds: np.ndarray, mz: np.ndarray, charge: np.ndarray, settings: LinkingSettings
) -> np.ndarray:
    """MyriMatch and OMSSA try each charge, and move each query by isotope steps of its own charge.

    Two true ions fit that pattern by chance now and then, so it counts only where most pairs do.
    """
    fits, nearly = np.zeros((2, len(rows)), bool)
    for step in range(-settings.isotope_steps, settings.isotope_steps + 1):
        isolated = mz[seeds] + step * ISOTOPE_STEP / np.maximum(charge[seeds], 1)
        fits |= is_same_ion(mz[rows], charge[rows], isolated, settings)
        nearly |= agrees(mz[rows], charge[rows], isolated, settings)
    return nearly & bool(len(rows) >= _FEWEST_FOR_A_PATTERN and fits.mean() >= _SHARE_FOR_A_PATTERN)
