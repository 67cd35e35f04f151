"""Checking each hit's mass. Prospector states none, but the m/z, charge and error give one to check against."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from postsearch.chemistry.masses import PROTON
from postsearch.chemistry.modifications import Modification, identify, label
from postsearch.core.phrases import listed
from postsearch.readers.inference import Shifts, free_sites, infer_shifts
from postsearch.readers.prospector.forms import Form
from postsearch.readers.prospector.names import bare_mass, stated_mass
from postsearch.readers.prospector.peptidoforms import Peptidoform, resolve

_RELATIVE_UNITS = {"ppm": 1e-6, "%": 1e-2}
_ABSOLUTE_UNITS = {"da": 1.0, "mmu": 1e-3}
_PRECISION = 0.01
_ERROR_ROUNDING = 0.05  # an error is printed to two digits
# Without an error column a mass is only as good as the instrument: the narrowest of these that most matches meet.
_INSTRUMENT_PRECISIONS = (0.05, 0.5, 2.5)
_MOST = 0.8
_LISTED = 10


class CheckedHits(NamedTuple):
    columns: dict[str, Any]  # row for row with the hits
    warnings: list[str]


class _Attempt(NamedTuple):
    shifts: Shifts
    peptidoforms: pd.DataFrame
    masses: np.ndarray
    fits: np.ndarray


def check_masses(forms: list[Form], hits: pd.DataFrame, error_unit: str, fixed: dict[str, float] | None) -> CheckedHits:
    """Each hit's peptidoform, marked where its mass is not the engine's."""
    numbers, first, form_of_hit = np.unique(hits["form"].to_numpy(np.int64), return_index=True, return_inverse=True)
    used = [forms[number] for number in numbers]
    attempts = []
    for masses, precision in _readings(hits, error_unit):
        shifts = _infer_shifts(used, masses[first], precision[first], fixed)
        resolved = pd.DataFrame([resolve(form, shifts) for form in used], columns=list(Peptidoform._fields))
        resolved = resolved.astype({"mass": float, "lost_methionine": bool}).iloc[form_of_hit].reset_index(drop=True)
        rebuilt = resolved.pop("mass").to_numpy()
        fits = np.isfinite(rebuilt) & ~(np.abs(rebuilt - masses) > precision)
        attempts.append(_Attempt(shifts, resolved, masses, fits))
        if fits.sum() >= _MOST * len(fits):
            break
    best = max(attempts, key=lambda attempt: attempt.fits.sum())
    # The rebuilt mass is the more exact, so the engine's is given only where the two differ.
    columns = {"calc_mass": np.where(best.fits, np.nan, best.masses), "mass_mismatch": ~best.fits}
    warnings = _name_warnings(used, best.shifts)
    is_confirmed = best.fits.all() and np.isfinite(best.masses).all()
    if fixed is None and (best.shifts.fixed or not is_confirmed):
        warnings.append(_fixed_warning(best))
    return CheckedHits(dict(best.peptidoforms.items()) | columns, warnings)


def _infer_shifts(
    forms: list[Form], masses: np.ndarray, precision: np.ndarray, fixed: dict[str, float] | None
) -> Shifts:
    names = [[mod.name for mod in form.placement if stated_mass(mod.name) is None] for form in forms]
    rows = [row for row in np.flatnonzero(np.isfinite(masses)).tolist() if fixed is None or names[row]]
    unexplained = masses[rows] - [_known_mass(forms[row]) for row in rows]
    sites = [free_sites(forms[row].sequence, (mod.position for mod in forms[row].placement)) for row in rows]
    return infer_shifts(unexplained, precision[rows], sites, [names[row] for row in rows], fixed)


def _known_mass(form: Form) -> float:
    return bare_mass(form.sequence) + sum(stated_mass(mod.name) or 0.0 for mod in form.placement)


def _readings(hits: pd.DataFrame, unit: str) -> list[tuple[np.ndarray, np.ndarray]]:
    """The engine's neutral masses with their precision, in each way that the columns can be read, likeliest first."""
    mz, error, calculated = (hits[name].to_numpy(np.float64) for name in ("precursor_mz", "error", "calculated_mz"))
    charge = hits["charge"].where(hits["charge"] > 0).to_numpy(np.float64)
    if np.isfinite(calculated).any():
        mz, offsets = calculated, [np.zeros(len(hits))]
    elif unit in _RELATIVE_UNITS:
        offsets = [mz * error * _RELATIVE_UNITS[unit]]
    elif unit in _ABSOLUTE_UNITS:  # of the m/z, or else of the mass
        offsets = [error * _ABSOLUTE_UNITS[unit], error * _ABSOLUTE_UNITS[unit] / charge]
    else:
        return [((mz - PROTON) * charge, np.full(len(hits), precision)) for precision in _INSTRUMENT_PRECISIONS]
    decimals = next((count for count in range(4) if not (np.abs(mz - mz.round(count)) > 1e-7).any()), 4)
    return [
        ((mz - offset - PROTON) * charge, _PRECISION + charge * (_ERROR_ROUNDING * np.abs(offset) + 10.0**-decimals))
        for offset in offsets
    ]


def _name_warnings(forms: list[Form], shifts: Shifts) -> list[str]:
    names = {mod.name for form in forms for mod in form.placement if stated_mass(mod.name) is None}
    inferred = [f"{name} {mass:+.4f}" for name, mass in sorted(shifts.by_name.items())]
    warnings = []
    if inferred:
        warnings.append(
            f"These modifications are not Unimod's, so their masses come from m/z: {listed(inferred, _LISTED)}."
        )
    if unknown := sorted(names - set(shifts.by_name)):
        warnings.append(
            f"The masses of these modifications are unknown, and their hits are marked in `mass_mismatch`: "
            f"{listed(unknown, _LISTED)}. A report with the columns m/z, z and Error lets them be worked out."
        )
    return warnings


def _fixed_warning(attempt: _Attempt) -> str:
    advice = "If that is wrong, give them with --fixed-modification, or export the column Peptide."
    if not np.isfinite(attempt.masses).any():
        return f"The report has no m/z and z to infer fixed modifications from, so none is added. {advice}"
    found = [
        f"{label(Modification(0, *identify(mass, (site,))))} on {site}" for site, mass in attempt.shifts.fixed.items()
    ]
    return f"The report may omit fixed modifications. Inferred from m/z: {listed(found, _LISTED) or 'none'}. {advice}"
