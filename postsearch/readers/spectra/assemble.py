"""The last step of every spectrum reader: check what was read against the limits, and build the container."""

import re
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from postsearch.core import limits
from postsearch.core.errors import input_error
from postsearch.core.phrases import listed
from postsearch.core.spectra import SPECTRUM_SCHEMA, Spectra, make_spectra
from postsearch.core.tables import TEXT

EXPORT_AGAIN = "Copy or export the file again"
_OUTSIDE = f"lies outside the limits of 0 to {limits.MAX_MZ:,.0f}"

# What a reader may add, so that a peak list written from its spectra says all that the file said.
PEAK_LIST_SCHEMA = {
    "mgf_lines": TEXT,  # an MGF's further KEY=value lines, as they stand
    "possible_charges": TEXT,  # as `2+ and 3+`, where `charge` cannot hold what is stated
}

PeakArrays = tuple[np.ndarray, np.ndarray, np.ndarray]  # m/z, intensity, offsets
Place = Callable[[int], str]  # words where a spectrum stands in its file


def check_values(path: Path, peaks: PeakArrays, place_of: Place) -> None:
    mz, intensity, offsets = peaks
    most = limits.MAX_PEAKS_PER_SPECTRUM
    _refuse(path, np.diff(offsets) > most, f"the spectrum has more peaks than the limit of {most:,}", place_of)

    def place_of_peak(peak: int) -> str:
        return place_of(int(np.searchsorted(offsets, peak, side="right")) - 1)

    if len(mz) and not (mz.min() >= 0 and mz.max() <= limits.MAX_MZ):
        _refuse(path, ~((mz >= 0) & (mz <= limits.MAX_MZ)), f"a peak's m/z {_OUTSIDE}", place_of_peak)
    if len(mz) and not (np.isfinite(intensity.min()) and np.isfinite(intensity.max())):
        _refuse(path, ~np.isfinite(intensity), "a peak's intensity is not a finite number", place_of_peak)


def _refuse(path: Path, faulty: np.ndarray, cause: str, place_of: Place) -> None:
    if faulty.any():
        raise input_error(path, cause, EXPORT_AGAIN, place_of(int(faulty.argmax())))


def assemble(path: Path, columns: Mapping[str, Any], peaks: PeakArrays, place_of: Place) -> Spectra:
    check_values(path, peaks, place_of)
    precursor_mz, charge = np.asarray(columns["precursor_mz"], float), np.asarray(columns["charge"], float)
    _refuse(path, precursor_mz > limits.MAX_MZ, f"the precursor's m/z {_OUTSIDE}", place_of)
    _refuse(path, abs(charge) > limits.MAX_CHARGE, f"the charge is above the limit of {limits.MAX_CHARGE}", place_of)
    known = {"precursor_mz": np.where(precursor_mz > 0, precursor_mz, np.nan), "charge": np.maximum(charge, 0)}
    spectra = make_spectra({**columns, **known}, *peaks)
    is_infinite = np.isinf(spectra.table.select_dtypes(float).to_numpy()).any(axis=1)
    _refuse(path, is_infinite, "a time, m/z or intensity in the spectrum's header is infinite", place_of)
    # Writers put -1 for what they do not know.
    for name in ("retention_time", "precursor_intensity", "isolation_mz", "scan_low", "scan_high"):
        spectra.table[name] = spectra.table[name].where(lambda value: value >= 0)
    if (charge < 0).any():
        spectra.warnings.append(
            f"{path.name} holds negative precursor charges. Only positive ions are understood, so these count as "
            "unknown, and the fragment evidence of those spectra means nothing."
        )
    if ((spectra.table["ms_level"] == 2) & ~(precursor_mz > 0)).any():
        spectra.warnings.append(
            f"Some MS2 spectra in {path.name} state no precursor m/z, so they cannot be checked against a hit."
        )
    return spectra


def charges_in(text: str) -> list[int]:
    """The charges that a list names, however it is punctuated."""
    return list(map(int, re.findall(r"\d{1,3}", text)))


def list_charges(charges: Iterable[int]) -> str:
    """Several possible charges as an MGF lists them; nothing for fewer than two."""
    possible = {charge for charge in charges if charge > 0}
    return listed(f"{charge}+" for charge in sorted(possible)) if len(possible) > 1 else ""


def fill_missing(stated: Mapping[str, Any], *fallbacks: Any) -> dict[str, pd.Series]:
    """SPECTRUM_SCHEMA columns, each value from the first of the tables that does not leave it missing."""
    merged: dict[str, pd.Series] = {}
    for table in (stated, *fallbacks):
        for name in table:
            column = SPECTRUM_SCHEMA.get(name) or PEAK_LIST_SCHEMA[name]
            dtype, missing = column.dtype, column.missing
            values = pd.Series(table[name], dtype=dtype)
            if name in merged:
                values = merged[name].mask(merged[name].isna() | (merged[name] == missing), values)
            merged[name] = values
    return merged
