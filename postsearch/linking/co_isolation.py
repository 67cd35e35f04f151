"""Co-isolated precursors: each ion that was searched in a scan gets that scan's peaks under its own m/z and charge."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from postsearch.core.qvalues import best_rows
from postsearch.core.settings.linking import LinkingSettings
from postsearch.core.spectra import Spectra, concatenate_spectra, take_spectra
from postsearch.linking.ions import agrees, first_of_ion, is_same_ion


@dataclass
class Grouping:
    """A run's scans, sorted into precursors."""

    spectra: Spectra
    precursor: np.ndarray  # of each scan; -1 for an MS3 scan that was not searched
    parent: np.ndarray  # of each MS3 scan
    cad_row: np.ndarray  # of each precursor
    exd_row: np.ndarray


def separate_ions(grouping: Grouping, queries: pd.DataFrame, settings: LinkingSettings) -> tuple[Grouping, np.ndarray]:
    """The grouping with a precursor for each ion, and each query's scan in it.

    `queries` has `scan_row`, `engine` (a number), `further_ion`, `charge` and the stated `precursor_mz`.
    A further ion gets copies of its scans, which follow all others in the table. If the selected ion was not
    searched, the first other one takes its place. Either way the scans are marked `co_isolated`.
    """
    rows, mz, charge = (queries[name].to_numpy() for name in ("scan_row", "precursor_mz", "charge"))
    owner = grouping.precursor[rows]
    further_ion = queries["further_ion"].to_numpy()
    at_selected_mz = _is_selected_ion(queries, grouping.spectra.table, settings)
    is_selected = at_selected_mz & (further_ion == 0)
    others = np.flatnonzero(~is_selected & (owner >= 0))
    table = grouping.spectra.table.assign(co_isolated=False)
    if len(others) == 0:
        return replace(grouping, spectra=replace(grouping.spectra, table=table)), rows

    rivals = pd.MultiIndex.from_arrays([owner[others], (further_ion * at_selected_mz)[others]]).factorize()[0]
    firsts, ion_of_query = np.unique(first_of_ion(rivals, mz[others], charge[others], settings), return_inverse=True)
    ions = pd.DataFrame({"owner": owner[others[firsts]], "mz": mz[others[firsts]]})
    charges = pd.Series(charge[others]).groupby(ion_of_query).agg(["min", "max"])
    ions["charge"] = charges["min"].where(charges["min"] == charges["max"], 0)
    is_further = (ions["owner"].duplicated() | ions["owner"].isin(owner[is_selected])).to_numpy()
    number, origin = _number_precursors(len(grouping.cad_row), ions["owner"].to_numpy(), is_further)
    ions["precursor"] = np.where(is_further, -1, number[ions["owner"]])
    ions.loc[is_further, "precursor"] = number[len(grouping.cad_row) :]

    # A row for each scan of each ion
    scans = ions.reset_index(names="ion").merge(pd.DataFrame({"owner": grouping.precursor}).reset_index(names="row"))
    is_copy = is_further[scans["ion"]]
    copied = scans["row"].to_numpy()[is_copy]
    scans["new_row"] = np.where(is_copy, len(table) + np.cumsum(is_copy) - 1, scans["row"])
    spectra = replace(grouping.spectra, table=table)
    spectra = concatenate_spectra([spectra, take_spectra(spectra, copied)])
    _give_own_ions(spectra.table, scans)

    precursor = np.append(np.where(grouping.precursor >= 0, number[grouping.precursor], -1), copied)
    precursor[scans["new_row"]] = scans["precursor"]
    new_rows = scans.set_index(["precursor", "row"])["new_row"]

    def moved(precursors: np.ndarray, old_rows: np.ndarray) -> np.ndarray:
        found = new_rows.reindex(pd.MultiIndex.from_arrays([precursors, old_rows])).to_numpy()
        return np.where(np.isnan(found), old_rows, found).astype(np.int64)

    rows = rows.copy()
    rows[others] = moved(ions["precursor"].to_numpy()[ion_of_query], rows[others])
    cad_row, exd_row = (moved(np.arange(len(origin)), old[origin]) for old in (grouping.cad_row, grouping.exd_row))
    return Grouping(spectra, precursor, np.append(grouping.parent, grouping.parent[copied]), cad_row, exd_row), rows


def _is_selected_ion(queries: pd.DataFrame, scans: pd.DataFrame, settings: LinkingSettings) -> np.ndarray:
    """Whether a query is of the ion that its scan names. Of one engine's ions that only agree, the nearest is."""
    rows, mz, charge = (queries[name].to_numpy() for name in ("scan_row", "precursor_mz", "charge"))
    selected, isolated = (scans[name].to_numpy()[rows] for name in ("precursor_mz", "isolation_mz"))
    fitting = np.flatnonzero(agrees(mz, charge, selected, settings) | agrees(mz, charge, isolated, settings))
    scan = queries.groupby(["scan_row", "engine"], sort=False).ngroup().to_numpy()
    ion = first_of_ion(scan, mz, charge, settings)
    nearest = fitting[best_rows(scan[fitting], -np.nan_to_num(np.abs(mz - selected)[fitting]))]
    is_exact = is_same_ion(mz, charge, selected, settings)
    return np.asarray(is_exact | np.isin(ion, ion[nearest]) | np.isnan(mz) | (np.isnan(selected) & np.isnan(isolated)))


def _number_precursors(count: int, owners: np.ndarray, is_further: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """New numbers for the old precursors and then the further ions; and for each new number the old precursor."""
    origin = np.append(np.arange(count), owners[is_further])
    order = np.argsort(origin, kind="stable")
    return np.argsort(order), origin[order]


def _give_own_ions(table: pd.DataFrame, scans: pd.DataFrame) -> None:
    rows = scans["new_row"].to_numpy()
    table.loc[rows, "isolation_mz"] = table["isolation_mz"].fillna(table["precursor_mz"]).to_numpy()[rows]
    table.loc[rows, "precursor_mz"] = (
        scans["mz"].fillna(table["precursor_mz"].iloc[rows].set_axis(scans.index)).to_numpy()
    )
    table.loc[rows, "charge"] = scans["charge"].to_numpy()
    table.loc[rows, "precursor_intensity"] = np.nan
    table.loc[rows, "co_isolated"] = True
