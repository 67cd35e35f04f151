"""Which scans belong to one precursor: repeats of a scan at another charge, and CAD and ExD pairs.

Each function takes the run's scans with two more columns: `file` (a number) and `order` (in that file).
"""

import numpy as np
import pandas as pd

from postsearch.core.settings.linking import LinkingSettings
from postsearch.core.spectra import CAD, EXD, Spectra
from postsearch.linking.activation import without_activation
from postsearch.linking.ions import OTHER_CHARGE_MZ, is_same_ion
from postsearch.linking.neighbours import isolated_mz, nearest_partners

_ISOLATION_WIDTH = 3.0


def acquisitions(scans: pd.DataFrame) -> np.ndarray:
    """A number for each raw run: a merged peak list holds several."""
    return scans.groupby(["file", "source"], sort=False).ngroup().to_numpy()


def first_copies(spectra: Spectra, settings: LinkingSettings) -> np.ndarray:
    """For each scan its own row or, if it only repeats a scan at another charge or isotope, that scan's row."""
    scans = spectra.table
    rows = np.arange(len(scans))
    scan, mz, charge = (scans[name].to_numpy() for name in ("scan", "precursor_mz", "charge"))
    identity = np.where(scan >= 0, scan, _stand_in_scan_numbers(spectra))
    keys = [identity, (scans["activation"] == EXD).to_numpy(), acquisitions(scans)]
    order = np.lexsort([mz, *keys])
    before, after = order[:-1], order[1:]
    repeats = (np.abs(mz[after] - mz[before]) <= OTHER_CHARGE_MZ) & (charge[after] != charge[before])
    peaks = np.diff(spectra.offsets)
    is_isotope = (mz[after] - mz[before] > OTHER_CHARGE_MZ) & is_same_ion(
        mz[after], charge[after], mz[before], settings
    )
    repeats |= is_isotope & (peaks[after] == peaks[before]) & (peaks[after] > 0) & (scan[after] >= 0)
    for key in keys:
        repeats &= key[after] == key[before]
    copy_of = np.empty(len(scans), np.int64)
    copy_of[order] = np.cumsum(np.concatenate([[False], ~repeats]))[: len(scans)]
    return pd.Series(rows).groupby(copy_of).transform("min").to_numpy(np.int64)


def referenced_scans(scans: pd.DataFrame, rows: np.ndarray) -> np.ndarray:
    """The MS2 scan that each of `rows` names as its parent, or -1."""
    asking = scans.iloc[rows][["file", "source", "parent_id"]].rename(columns={"parent_id": "native_id"})
    if not (asking["native_id"] != "").any():
        return np.full(len(rows), -1, np.int64)
    # Peak lists have no native ids, and refer to a scan as `scan=N`.
    by_number = ("scan=" + scans["scan"].astype("str")).where(scans["scan"] >= 0, "")
    known = [scans[["file", "source"]].assign(native_id=ids) for ids in (scans["native_id"], by_number)]
    named = pd.concat([ids[(scans["ms_level"] == 2) & (ids["native_id"] != "")] for ids in known])
    named = named.drop_duplicates().reset_index(names="row")
    return (
        asking.merge(named, how="left", on=["file", "source", "native_id"])["row"]
        .fillna(-1)
        .to_numpy(np.int64, copy=True)
    )


def cad_partners(scans: pd.DataFrame, usable: np.ndarray, settings: LinkingSettings) -> np.ndarray:
    """For each ExD scan the CAD scan of its precursor, else -1."""
    usable = usable & (scans["ms_level"] == 2).to_numpy() & settings.pair
    is_cad, is_exd = (usable & (scans["activation"] == kind).to_numpy() for kind in (CAD, EXD))
    partner = np.full(len(scans), -1, np.int64)
    if not (is_cad.any() and is_exd.any()):
        return partner

    exd_rows = np.flatnonzero(is_exd)
    named = referenced_scans(scans, exd_rows)
    mz = isolated_mz(scans)
    triggered = (named >= 0) & is_cad[named] & ~(np.abs(mz[named] - mz[exd_rows]) > _ISOLATION_WIDTH)
    partner[exd_rows[triggered]] = named[triggered]

    def pair_the_rest(among: np.ndarray, group: np.ndarray, order: np.ndarray, reach: float) -> None:
        free = is_cad & among
        free[partner[partner >= 0]] = False
        found = nearest_partners(scans, group, order, is_exd & among & (partner < 0), free, reach, settings.pair_mz)
        partner[found >= 0] = found[found >= 0]

    acquisition = acquisitions(scans)
    pair_the_rest(usable, acquisition, scans["order"].to_numpy(), settings.pair_scans)
    apart = usable & ~(np.isin(acquisition, acquisition[is_cad]) & np.isin(acquisition, acquisition[is_exd]))
    if (apart & is_cad).any() and (apart & is_exd).any():
        pair_the_rest(apart, _groups_across_files(scans, apart, is_cad), *_common_clock(scans, apart, settings))
    return partner


def _groups_across_files(scans: pd.DataFrame, apart: np.ndarray, is_cad: np.ndarray) -> np.ndarray:
    """Scans in files of one method may pair across files, but never across the raw runs of a merged list."""
    sources = scans["source"]
    if max(sources[apart & is_cad].nunique(), sources[apart & ~is_cad].nunique()) == 1:
        return np.zeros(len(scans), np.int64)
    codes, names = sources.factorize()
    return pd.factorize(names.map(without_activation))[0][codes]


def _common_clock(scans: pd.DataFrame, apart: np.ndarray, settings: LinkingSettings) -> tuple[np.ndarray, float]:
    """What says how near two scans in different files are, and how near they must be."""
    if scans["retention_time"][apart].notna().all():
        return scans["retention_time"].to_numpy(), settings.pair_seconds
    return scans["order"].to_numpy(), settings.pair_scans


def _stand_in_scan_numbers(spectra: Spectra) -> np.ndarray:
    """A negative number that copies of one unnumbered scan share: from the peaks, else from the title."""
    scans, offsets = spectra.table, spectra.offsets
    unique = -1 - np.arange(len(scans))
    if (scans["scan"] >= 0).all():
        return unique
    has_peaks = np.diff(offsets) > 0
    marks = pd.DataFrame({"title": scans["title"].where(~has_peaks, ""), "peaks": np.diff(offsets), "sum": 0.0})
    if has_peaks.any():
        marks.loc[has_peaks, "sum"] = np.add.reduceat(spectra.mz, offsets[:-1][has_peaks])
    shared = -1 - len(scans) - marks.groupby(list(marks), sort=False).ngroup().to_numpy()
    return np.where(has_peaks | (scans["title"] != ""), shared, unique)
