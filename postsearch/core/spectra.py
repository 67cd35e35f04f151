"""Fragment spectra as flat peak arrays with offsets, and one table of what is known about each scan."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from postsearch.core.compiled import kernel, kernel_array, run_in_blocks
from postsearch.core.tables import CHARGE, FLAG, INDEX, NUMBER, TEXT, Column, make_table, ragged_positions

CAD = "CAD"
EXD = "ExD"
PAIRED = "CAD+ExD"

SPECTRUM_SCHEMA = {
    "title": TEXT,  # the peak list's title, or a dta file's name
    "native_id": TEXT,
    "source": TEXT,  # the raw run that a title names; tells the runs of a merged peak list apart
    "scan": INDEX,
    "position": INDEX,  # from 0, among all spectra of the file, MS1 included
    "ms_level": Column("int64", 2),
    "activation": TEXT,  # CAD or ExD, of the last stage; empty where the file does not say
    "supplemental": TEXT,  # CID or HCD, where an ExD scan had supplemental activation
    "analyzer": TEXT,  # FT or IT, where the file says
    "precursor_mz": NUMBER,  # of the ion that this scan fragments: for MS3, the MS2 fragment
    "isolation_mz": NUMBER,  # the isolation target for that ion
    "isolation_reach": NUMBER,  # how far the isolation window reaches from that target, on its wider side
    "charge": CHARGE,  # of that ion; 0 where unknown or one of several
    "precursor_intensity": NUMBER,
    "retention_time": NUMBER,  # seconds
    "parent_id": TEXT,  # native id of the scan that it refers to, of any level
    "peptide_mz": NUMBER,  # MS3 only: the m/z isolated for its MS2, where stated
    "is_sps": FLAG,  # MS3 only: a reporter-ion scan
    "scan_low": NUMBER,  # the stated m/z range
    "scan_high": NUMBER,
}


@dataclass
class Spectra:
    """Scans of MS level 2 and above. The peaks of row i are `offsets[i]:offsets[i + 1]`, by rising m/z."""

    table: pd.DataFrame
    mz: np.ndarray  # float64
    intensity: np.ndarray  # float32, positive
    offsets: np.ndarray  # int64
    warnings: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.table)

    def peaks(self, row: int) -> tuple[np.ndarray, np.ndarray]:
        """m/z and intensity of one scan."""
        row = range(len(self))[row]
        span = slice(self.offsets[row], self.offsets[row + 1])
        return self.mz[span], self.intensity[span]


def make_spectra(columns: Mapping[str, Any], mz: Any, intensity: Any, offsets: Any) -> Spectra:
    """Sort each scan's peaks, in place where it can, and leave out points of zero intensity."""
    mz = kernel_array(mz, np.float64)
    intensity = kernel_array(intensity, np.float32)
    offsets = kernel_array(offsets, np.int64)
    empty = np.flatnonzero(~(intensity > 0))
    if len(empty):
        offsets = offsets - np.searchsorted(empty, offsets)
        mz, intensity = np.delete(mz, empty), np.delete(intensity, empty)
    rows = len(offsets) - 1
    run_in_blocks(_sort_peaks, rows, mz, intensity, offsets)
    table = make_table(SPECTRUM_SCHEMA, {"position": np.arange(rows), **columns}, rows)
    return Spectra(table, mz, intensity, offsets)


def no_spectra() -> Spectra:
    return Spectra(make_table(SPECTRUM_SCHEMA, {}), np.zeros(0), np.zeros(0, np.float32), np.zeros(1, np.int64))


def take_spectra(spectra: Spectra, rows: np.ndarray) -> Spectra:
    rows = np.asarray(rows, dtype=np.int64)
    positions, offsets = ragged_positions(spectra.offsets, rows)
    table = spectra.table.iloc[rows].reset_index(drop=True)
    return Spectra(table, spectra.mz[positions], spectra.intensity[positions], offsets)


def tallest_mz(spectra: Spectra, row: int, count: int) -> np.ndarray:
    mz, intensity = spectra.peaks(row)
    return mz[np.argsort(-intensity, kind="stable")[:count]]


def concatenate_spectra(parts: Sequence[Spectra]) -> Spectra:
    if len(parts) < 2:
        return parts[0] if parts else no_spectra()
    counts = np.concatenate([[0], *(np.diff(part.offsets) for part in parts)])
    return Spectra(
        pd.concat([part.table for part in parts], ignore_index=True),
        np.concatenate([part.mz for part in parts]),
        np.concatenate([part.intensity for part in parts]),
        np.cumsum(counts).astype(np.int64),
        list(dict.fromkeys(warning for part in parts for warning in part.warnings)),
    )


@kernel
def _sort_peaks(start: int, stop: int, mz: np.ndarray, intensity: np.ndarray, offsets: np.ndarray) -> None:
    """Shell sort: one pass over sorted peaks, and far quicker to compile than NumPy's sorts."""
    for row in range(start, stop):
        first, last = offsets[row], offsets[row + 1]
        gap = 0
        for peak in range(first + 1, last):
            if mz[peak] < mz[peak - 1]:
                gap = last - first
                break
        while gap > 1:
            gap = gap * 4 // 9 if gap > 2 else 1
            for peak in range(first + gap, last):
                moved_mz, moved_intensity, place = mz[peak], intensity[peak], peak
                while place - gap >= first and mz[place - gap] > moved_mz:
                    mz[place], intensity[place] = mz[place - gap], intensity[place - gap]
                    place -= gap
                mz[place], intensity[place] = moved_mz, moved_intensity
