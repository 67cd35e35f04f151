"""What a query learns from the scan that it was joined to."""

import numpy as np
import pandas as pd

from postsearch.chemistry.masses import PROTON
from postsearch.core.limits import MAX_CHARGE
from postsearch.core.search import Search
from postsearch.core.settings.linking import LinkingSettings
from postsearch.linking.ions import agrees, charge_near
from postsearch.linking.queries import joinable_queries
from postsearch.linking.scans import Placed


def describe_queries(
    search: Search, number: int, placed: Placed, scans: pd.DataFrame, raw_runs: pd.DataFrame, settings: LinkingSettings
) -> pd.DataFrame:
    """The search's queries, completed from their scans."""
    queries, rows = search.queries, placed.rows
    own = scans[["scan", "charge", "precursor_mz", "retention_time"]].iloc[rows].reset_index(drop=True)
    names = raw_runs.iloc[rows].reset_index(drop=True)
    several_files = names["file"][names["external"]].nunique() > 1
    run = names["file"].where(names["external"] & several_files, search.info.run)
    joinable = joinable_queries(search)
    charge = _charges(queries, joinable["precursor_mass"].to_numpy(), own, settings)
    mass = joinable["precursor_mass"].where(queries["further_ion"] > 0, queries["precursor_mass"])
    return queries.assign(
        run=names["merged"].where(names["merged"] != "", run),
        scan=own["scan"].where((own["scan"] >= 0) | placed.by_position, queries["scan"]),
        charge=charge.fillna(0).astype("int64"),
        precursor_mz=(mass / charge + PROTON).fillna(queries["precursor_mz"]),
        retention_time=own["retention_time"].fillna(placed.seconds),
        search=number,
        scan_row=rows,
    )


def _charges(queries: pd.DataFrame, mass: np.ndarray, scans: pd.DataFrame, settings: LinkingSettings) -> pd.Series:
    """Each query's charge, or NaN: what its mass and its scan's m/z prove, else the search's, else the scan's."""
    scan_mz = scans["precursor_mz"].to_numpy()
    fitting = charge_near(mass, scan_mz)
    # A peptide's mass may lack a modification, so it proves a charge only where it fits exactly.
    is_proven = queries["precursor_mass"].notna() | agrees(mass / fitting + PROTON, fitting, scan_mz, settings)
    stated, of_scan = (table["charge"].where(table["charge"] > 0) for table in (queries, scans))
    return pd.Series(fitting).where(is_proven & (fitting <= MAX_CHARGE)).fillna(stated).fillna(of_scan)
