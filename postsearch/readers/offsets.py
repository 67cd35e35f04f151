"""Mass-offset and open searches: what a precursor weighs beyond its peptide becomes a modification of the hit."""

import re
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import pandas as pd

from postsearch.chemistry.masses import ISOTOPE_STEP, PROTON
from postsearch.chemistry.modifications import UNPLACED, Modification, decode, encode, label, proforma, sites_at
from postsearch.chemistry.unimod import C_TERM_SITE, N_TERM_SITE, entries_near
from postsearch.core.phrases import counted
from postsearch.core.qvalues import best_rows
from postsearch.core.search import Search
from postsearch.core.tolerance import Tolerance
from postsearch.readers.shifts import named_shift

# A reader may add this column to its hits: the residue, from 1, on which the engine put the shift; else 0.
SITE_COLUMN = "offset_site"

# All in daltons. A gap is a precursor's neutral mass less its peptide's.
_LARGEST_ISOTOPE_ERROR = 5.0
_OPEN_WINDOW = 50.0
_ON_AN_ISOTOPE = 0.05
_DEAMIDATION = 0.984016
_ISOTOPE_ERRORS = ISOTOPE_STEP * np.arange(-1, 4)
_NAMING = Tolerance(da=0.003, ppm=5)
_ONE_PEAK = 0.03

_BEST_SHARE, _FEWEST_BEST = 0.1, 20
_SHARE_IN_ONE_PEAK = 0.15
_SHARE_FAR_IF_OPEN = 0.05
_UNLOCALISED = re.compile(r"(\[[^\]]*\](\^\d+)?)+\?")


def carry_offsets(search: Search, has_stated_mass: np.ndarray) -> None:
    """Add each hit's shift to its modifications, peptidoform and mass. Targets and decoys are treated alike."""
    hits = search.hits
    sites = hits.pop(SITE_COLUMN).to_numpy() if SITE_COLUMN in hits else np.zeros(len(hits), np.int64)
    query_rows, masses = hits["query_row"].to_numpy(), hits["calc_mass"].to_numpy()
    charge, mz = (search.queries[name].to_numpy()[query_rows] for name in ("charge", "precursor_mz"))
    usable = has_stated_mass & ~hits["mass_mismatch"].to_numpy() & (charge > 0) & (mz > PROTON)
    gaps = np.where(usable, (mz - PROTON) * charge - masses, np.nan)
    window = Tolerance.parse(search.info.precursor_tolerance or "20ppm")

    shifts = _nearest_offsets(gaps, search.mass_offsets, window.da * charge + window.ppm * 1e-6 * masses)
    is_listed = (shifts != 0) & (window.da < _OPEN_WINDOW)
    is_open = _open_shifts(search, np.where(is_listed, np.nan, gaps), window, charge)
    rows = np.flatnonzero(is_listed | is_open)
    if not len(rows):
        return
    found = [
        _listed_shift(sequence, site, shift) if listed else _measured_shift(sequence, site, gap, _NAMING.at(mass))
        for sequence, site, listed, shift, gap, mass in zip(
            hits["sequence"].iloc[rows].tolist(),
            *(column[rows].tolist() for column in (sites, is_listed, shifts, gaps, masses)),
            strict=True,
        )
    ]
    _add_to_hits(hits, rows, found)
    search.info.warnings.append(
        f"{len(rows):,} of {len(hits):,} hits differ from their precursor's mass, as in a mass-offset or open search. "
        f"Each carries the difference as a modification, such as {hits['peptidoform'].iloc[rows[0]]}."
    )


def _nearest_offsets(gaps: np.ndarray, offsets: Sequence[float], tolerance: np.ndarray) -> np.ndarray:
    """The searched offset that explains each gap, allowing for isotope errors; 0 where none is needed or fits."""
    nearest, smallest = np.zeros(len(gaps)), tolerance + _ON_AN_ISOTOPE
    for offset in sorted({0.0, *offsets}, key=abs) if any(offsets) else ():
        error = _off_isotope(gaps - offset)
        is_nearer = error < smallest
        nearest[is_nearer], smallest[is_nearer] = offset, error[is_nearer]
    return nearest


def _off_isotope(gaps: np.ndarray) -> np.ndarray:
    return np.abs(gaps - np.clip(np.rint(gaps / ISOTOPE_STEP) * ISOTOPE_STEP, *_ISOTOPE_ERRORS[[0, -1]]))


def _open_shifts(search: Search, gaps: np.ndarray, window: Tolerance, charge: np.ndarray) -> np.ndarray:
    """Which gaps are shifts. In a search of wide isolation windows they are only the precursor's unknown place."""
    is_stated = window.da >= _OPEN_WINDOW
    is_far = np.abs(gaps) > _LARGEST_ISOTOPE_ERROR + (0 if is_stated else window.da * charge)
    if not (is_stated or is_far.any()):
        return is_far
    if not _precursors_are_exact(search.hits, gaps):
        if is_stated:
            return is_far
        search.info.warnings.append(
            f"For {counted(int(is_far.sum()), 'hit')} the precursor's mass is over {_LARGEST_ISOTOPE_ERROR:g} Da from "
            "the peptide's, and the file does not say why. A modification may be missing from them."
        )
        return np.zeros(len(gaps), bool)
    if not is_stated and is_far.mean() < _SHARE_FAR_IF_OPEN:
        return is_far
    is_deamidated = np.abs(gaps - _DEAMIDATION) < (ISOTOPE_STEP - _DEAMIDATION) / 2
    is_deamidated &= search.hits["sequence"].str.contains("[NQ]").to_numpy(bool)
    return (_off_isotope(gaps) > _ON_AN_ISOTOPE) | is_deamidated


def _precursors_are_exact(hits: pd.DataFrame, gaps: np.ndarray) -> bool:
    """Whether many of the best peptides share one gap, be it none or a modification's."""
    order = hits["engine_order"].to_numpy()
    rows = np.flatnonzero(np.isfinite(gaps) & np.isfinite(order))
    rows = rows[best_rows(hits["query_row"].to_numpy()[rows], order[rows])]
    rows = rows[np.argsort(-order[rows], kind="stable")][: max(_FEWEST_BEST, int(_BEST_SHARE * len(rows)))]
    best = np.sort(gaps[rows[~hits["sequence"].iloc[rows].duplicated().to_numpy()]])
    in_peak = (np.searchsorted(best, best + _ONE_PEAK) - np.arange(len(best))).max(initial=0)
    return bool(in_peak >= max(2, _SHARE_IN_ONE_PEAK * len(best)))


def _possible_sites(sequence: str, site: int) -> tuple[str, ...]:
    return sites_at(sequence, site) if site else (*sorted(set(sequence)), N_TERM_SITE, C_TERM_SITE)


@lru_cache(maxsize=65536)
def _listed_shift(sequence: str, site: int, offset: float) -> Modification:
    shift = named_shift(offset, _possible_sites(sequence, site))
    return Modification(site or UNPLACED, shift.mass, shift.name)


def _measured_shift(sequence: str, site: int, gap: float, tolerance: float) -> Modification:
    """Only Unimod's short list gives names: nearly any mass is near some rare entry."""
    sites = _possible_sites(sequence, site)
    common = [
        entry
        for entry in entries_near(round(gap, 3), round(tolerance, 3))
        if any(rule.common and rule.site in sites for rule in entry.specificities)
    ]
    # Of two that fit well the older entry is the usual one, as Phospho is beside Sulfo.
    entry = min(common, key=lambda entry: (abs(entry.mass - gap) > tolerance * 0.75, entry.accession), default=None)
    return Modification(site or UNPLACED, *((entry.mass, entry.name) if entry else (round(gap, 4), "")))


def _add_to_hits(hits: pd.DataFrame, rows: np.ndarray, shifts: list[Modification]) -> None:
    texts, forms = [], []
    columns = (hits[name].iloc[rows].tolist() for name in ("sequence", "modifications", "peptidoform"))
    for sequence, text, form, shift in zip(*columns, shifts, strict=True):
        texts.append(encode([*decode(text), shift]))
        if shift.position == UNPLACED or form != proforma(sequence, text):
            forms.append(f"[{label(shift)}]{'' if _UNLOCALISED.match(form) else '?'}{form}")
        else:
            forms.append(proforma(sequence, texts[-1]))
    labels = hits.index[rows]
    hits.loc[labels, "modifications"], hits.loc[labels, "peptidoform"] = texts, forms
    hits.loc[labels, "calc_mass"] += np.array([shift.mass for shift in shifts])
