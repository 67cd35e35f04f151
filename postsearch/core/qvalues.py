"""Target-decoy q-values, and the seeded hashes that break ties and draw folds."""

from typing import Literal

import numpy as np
import pandas as pd

Formula = Literal["(D+1)/T", "D/T", "2D/(T+D)"]

_CALIBRATION_FDR = 0.01


def q_values(score: np.ndarray, is_decoy: np.ndarray, formula: Formula = "(D+1)/T") -> np.ndarray:
    """The running minimum of the FDR estimate, at most 1. Higher scores are better; equal ones share a value."""
    is_decoy = np.asarray(is_decoy, bool)
    if formula == "2D/(T+D)":
        return q_values_from_counts(score, np.ones(len(score)), 2.0 * is_decoy)
    return q_values_from_counts(score, ~is_decoy, is_decoy, float(formula == "(D+1)/T"))


def q_values_from_counts(
    score: np.ndarray, listed: np.ndarray, wrong: np.ndarray, unseen: np.ndarray | float = 0.0
) -> np.ndarray:
    """q-values from what each hit adds to the list and to its wrong hits; `unseen` more are expected at its score."""
    if len(score) == 0:
        return np.zeros(0)
    _, level = np.unique(-np.asarray(score), return_inverse=True)
    errors = np.cumsum(np.bincount(level, weights=wrong), dtype=np.float64)
    errors[level] += unseen
    length = np.cumsum(np.bincount(level, weights=listed))
    estimate = np.divide(errors, length, out=np.ones(len(length)), where=length > 0)
    return np.minimum(np.minimum.accumulate(estimate[::-1])[::-1], 1.0)[level]


def mix(keys: np.ndarray, seed: int) -> np.ndarray:
    """Scramble 64-bit keys with a seed (the SplitMix64 finaliser), the same on every platform."""
    mixed = keys.astype(np.uint64) + np.uint64((seed + 1) * 0x9E3779B97F4A7C15 % 2**64)
    mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return mixed ^ (mixed >> np.uint64(31))


def best_rows(group: np.ndarray, *keys: np.ndarray) -> np.ndarray:
    """The row with the highest keys in each group, in group order. Later keys break ties; NaN loses."""
    rows = np.arange(len(group)) if np.all(group[1:] >= group[:-1]) else np.argsort(group, kind="stable")
    for key in (*keys, -np.arange(len(group))):
        starts = np.flatnonzero(np.diff(group[rows], prepend=group[rows[:1]] - 1))
        if len(starts) == len(rows):
            break
        values = key[rows]
        if values.dtype.kind == "f":
            values = np.where(np.isnan(values), -np.inf, values)
        rows = rows[values == np.repeat(np.maximum.reduceat(values, starts), np.diff(starts, append=len(rows)))]
    return rows


def confident_hits(hits: pd.DataFrame) -> np.ndarray:
    """Each search's best target hit of a precursor, at 1% by D/T or, without decoys, significant."""
    confident = np.zeros(len(hits), bool)
    search, precursor = hits["search"].to_numpy(), hits["precursor"].to_numpy()
    order, is_decoy = hits["engine_order"].to_numpy(), hits["is_decoy"].to_numpy()
    significant = hits["engine_significant"].fillna(False).to_numpy(bool)
    usable = ~(hits["error_tolerant"].to_numpy() | hits["mass_mismatch"].to_numpy() | np.isnan(order))
    for number in np.unique(search):
        rows = np.flatnonzero(usable & (search == number))
        # A decoy wins a tie here: a hit that a decoy equals is nothing to calibrate on.
        best = rows[best_rows(precursor[rows], order[rows], is_decoy[rows])]
        if is_decoy[rows].any():
            confident[best] = ~is_decoy[best] & (q_values(order[best], is_decoy[best], "D/T") <= _CALIBRATION_FDR)
        else:
            confident[best] = significant[best]
    return confident
