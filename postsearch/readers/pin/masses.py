"""A pin's ExpMass and CalcMass: their scale, and whether they are masses at all."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from postsearch.chemistry.masses import PROTON
from postsearch.core.limits import MAX_CHARGE
from postsearch.core.search import SearchInfo
from postsearch.readers.pin.table import Table

_FARTHEST = 500.0  # Da; even an open search's typical hit is nearer to its precursor
_CLOSE, _ROUGHLY = 0.3, 5.0
_LIGHTEST_SHARE, _MOST_LABELS = 0.1, 2000.0


class MassScale(NamedTuple):
    """Writers give ExpMass and CalcMass as the neutral mass, as M+H, or as m/z."""

    protons: int
    per_charge: bool

    def neutral(self, values: np.ndarray, charge: np.ndarray) -> np.ndarray:
        return (values - self.protons * PROTON) * (np.where(charge > 0, charge, np.nan) if self.per_charge else 1)


SCALES = (MassScale(1, False), MassScale(0, False), MassScale(1, True))


def calculated_masses(table: Table, written: np.ndarray, info: SearchInfo) -> np.ndarray:
    """CalcMass, or NaN. `written` is the mass of each peptide as the pin spells it."""
    values = _positive(table, "calc_mass")
    known = np.isfinite(values + written)
    if known.any():
        excess, share = np.median((values - written)[known]), np.median((values / written)[known])
        is_constant = np.ptp(values[known]) == 0 and np.ptp(written[known]) > _ROUGHLY
        if is_constant or excess > _MOST_LABELS or share < _LIGHTEST_SHARE:
            info.warnings.append("CalcMass does not hold the peptides' masses, and was not used.")
            return np.full(len(values), np.nan)
    return values


def measured_precursors(
    table: Table, rows: pd.DataFrame, peptide_mass: np.ndarray, scale: MassScale, info: SearchInfo
) -> dict[str, np.ndarray]:
    """The rows' m/z, mass and charge, as far as ExpMass tells. `scale` is CalcMass's."""
    values, charge = _positive(table, "exp_mass"), rows["charge"].to_numpy()
    nothing = dict.fromkeys(("precursor_mz", "precursor_mass"), np.full(len(values), np.nan))
    if np.isnan(values).all():
        return nothing
    # Copies of CalcMass would make each candidate of a scan a precursor of its own, and none would compete.
    if np.array_equal(values, _positive(table, "calc_mass"), equal_nan=True):
        spread = pd.Series(values).groupby([rows["spectrum_key"], charge]).agg(["min", "max"]).diff(axis=1)["max"]
        if spread.between(0, _ROUGHLY, inclusive="right").any():
            return nothing

    # An m/z needs no stated charge.
    with np.errstate(divide="ignore", invalid="ignore"):
        likely_charge = np.where(charge > 0, charge, np.round(peptide_mass / values))
    distance = {each: np.abs(each.neutral(values, likely_charge) - peptide_mass) for each in (scale, *SCALES)}
    for limit in (_ROUGHLY, _CLOSE):
        shares = {each: np.mean(apart <= limit) for each, apart in distance.items()}
        best = max(shares, key=shares.__getitem__)
        scale = best if shares[best] > max(0.3, 2 * shares[scale]) else scale
    if np.mean(distance[scale] > _FARTHEST) > 0.5:
        info.warnings.append("ExpMass does not hold the precursors' masses, and was not used.")
        return nothing
    if scale.per_charge:
        return nothing | {
            "precursor_mz": values,
            "charge": np.nan_to_num(likely_charge).clip(0, MAX_CHARGE).astype(np.int64),
        }
    mass = scale.neutral(values, charge)
    return {"precursor_mz": mass / np.where(charge > 0, charge, np.nan) + PROTON, "precursor_mass": mass}


def _positive(table: Table, role: str) -> np.ndarray:
    values = table.columns.get(role, np.full(len(table.lines), np.nan))
    return np.where(values > 0, values, np.nan)
