"""Choosing, among the scans that a rule allows, the one whose precursor bears the query out."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from postsearch.chemistry.masses import ISOTOPE_STEP, PROTON
from postsearch.core.settings.linking import LinkingSettings
from postsearch.linking.ions import agrees, charge_near
from postsearch.linking.join_rules import BY_TIME, Pairs
from postsearch.linking.same_run import NEAR_SECONDS, SAME_SECONDS, compare_times_and_runs, run_names

MOST = 0.75
_USUAL_REACH = 2.0  # m/z to either side; a window that is not stated is taken to be this wide
_FEWEST_FOR_AN_OFFSET = 3
_WIDEST_REACH = 25.0  # for a query that has its scan's very time


class Choice(NamedTuple):
    """Row for row with the queries."""

    rows: np.ndarray  # the scan, or -1
    other_ion: np.ndarray  # it is the query's scan, but its selected ion is not the query's
    unproven: np.ndarray  # of those, the ones that would fit a scan of another run as well


def choose_scans(
    pairs: Pairs, queries: pd.DataFrame, scans: pd.DataFrame, settings: LinkingSettings, activation: str
) -> Choice:
    """A scan whose precursor m/z agrees; else one in whose isolation window the query lies."""

    def of_query(name: str) -> np.ndarray:
        return queries[name].to_numpy()[pairs.queries]

    def of_scan(name: str) -> np.ndarray:
        return scans[name].to_numpy()[pairs.scans]

    mz, selected = of_query("precursor_mz"), of_scan("precursor_mz")
    charge = np.where(of_query("charge") > 0, of_query("charge"), np.maximum(of_scan("charge"), 1))
    # Where the file gives a mass and no m/z, its charge need not be trusted.
    fitting = charge_near(of_query("precursor_mass"), selected)
    by_mass = np.isfinite(fitting)
    mz = np.where(by_mass, of_query("precursor_mass") / fitting + PROTON, mz)
    charge = np.where(by_mass, fitting, charge)
    agreeing = agrees(mz, charge, selected, settings) | agrees(mz, charge, of_scan("isolation_mz"), settings)

    other_ion, proven = np.zeros((2, len(mz)), bool)
    if pairs.rule != BY_TIME and not np.isin(pairs.queries, pairs.queries[agreeing]).all():
        other_ion, proven = _other_ions(pairs, queries, scans, mz, charge, agreeing, settings)

    # Among namesakes, the last key decides first.
    preference = (
        _out_of_turn(pairs, np.flatnonzero(agreeing)),
        np.nan_to_num(np.round(np.abs(mz - selected), 3)),
        np.nan_to_num(np.round(np.abs(of_query("retention_time") - of_scan("retention_time")), 2)),
        (scans["activation"] != activation).to_numpy()[pairs.scans] & bool(activation),
        (of_query("scan") != of_scan("scan")) | (of_query("scan") < 0),
        of_query("position") != of_scan("position"),
        of_query("charge") != of_scan("charge"),
        other_ion,
    )
    allowed = np.flatnonzero(agreeing | other_ion)
    best_first = allowed[np.lexsort([key[allowed] for key in preference])]
    chosen = best_first[np.unique(pairs.queries[best_first], return_index=True)[1]]
    choice = Choice(np.full(len(queries), -1, np.int64), np.zeros(len(queries), bool), np.zeros(len(queries), bool))
    for column, values in zip(choice, (pairs.scans, other_ion, other_ion & ~proven), strict=True):
        column[pairs.queries[chosen]] = values[chosen]
    return choice


def _other_ions(
    pairs: Pairs,
    queries: pd.DataFrame,
    scans: pd.DataFrame,
    mz: np.ndarray,
    charge: np.ndarray,
    agreeing: np.ndarray,
    settings: LinkingSettings,
) -> tuple[np.ndarray, np.ndarray]:
    """The pairs that hold although m/z does not agree, and whether each is evidence that the file is the right one."""
    isolated = scans["isolation_mz"].fillna(scans["precursor_mz"]).to_numpy()[pairs.scans]
    stated_reach = scans["isolation_reach"].to_numpy()[pairs.scans]
    is_stated = (stated_reach > 0) & (stated_reach < isolated / 2)  # some writers give the window's ends instead
    reach = np.where(is_stated, stated_reach, _USUAL_REACH) + settings.precursor_mz
    # The monoisotopic peak may lie below a window that holds the heavier ones.
    below = (settings.isotope_steps + 1) * ISOTOPE_STEP / charge
    inside = (mz <= isolated + reach) & (mz >= isolated - reach - below)

    # In the right file nearly all queries of a run lie inside; in another run's, few do.
    named = np.unique(pairs.queries)
    fits = np.isin(named, pairs.queries[inside | agreeing])
    if not fits.any():
        return inside, inside
    share = np.zeros(len(queries))
    share[named] = pd.Series(fits).groupby(run_names(queries.iloc[named])).transform("mean")
    is_usual = share[pairs.queries] >= MOST
    # A peptide's mass that the file does not state may lack a modification, and so contradicts nothing.
    is_rebuilt = queries["mz_is_inferred"].to_numpy()[pairs.queries] if "mz_is_inferred" in queries else False
    near = np.flatnonzero(~agreeing & (inside | (np.abs(mz - isolated) <= _WIDEST_REACH) | (is_usual & is_rebuilt)))
    found = compare_times_and_runs(queries.iloc[pairs.queries[near]], scans.iloc[pairs.scans[near]])
    same_time, untimed = found.delay <= SAME_SECONDS, np.isnan(found.delay)

    holds, proven = np.zeros((2, len(mz)), bool)
    holds[near] = ((is_usual & (inside | is_rebuilt))[near] & ~found.other_time) | (
        same_time & (inside | ~is_stated)[near]
    )
    # Wide windows recur in every run of a method, even at the same times.
    is_narrow = ~(is_stated & (stated_reach > _USUAL_REACH))[near]
    timely = (found.delay <= NEAR_SECONDS) | (untimed & (is_stated[near] | found.same_run))
    proven[near] = inside[near] & timely & (is_narrow | found.same_run)
    # Co-isolated ions lie anywhere in the window. One offset throughout is a fault of the file.
    offsets = (mz - isolated)[proven]
    if len(offsets) >= _FEWEST_FOR_AN_OFFSET and np.ptp(offsets) <= settings.precursor_mz:
        proven &= is_stated
    return holds, proven


def _out_of_turn(pairs: Pairs, agreeing: np.ndarray) -> np.ndarray:
    """Where nothing else tells namesakes apart, the first query takes the first scan, the second the second."""
    distance = np.zeros(len(pairs.queries), np.int64)
    queries, scans = pairs.queries[agreeing], pairs.scans[agreeing]
    if (queries[1:] == queries[:-1]).any():
        query_turn, scan_turn = (pd.Series(keys).groupby(keys).cumcount().to_numpy() for keys in (scans, queries))
        distance[agreeing] = np.abs(query_turn - scan_turn)
    return distance
