"""Writing spectra as MGF."""

from collections.abc import Iterable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from postsearch.core.compiled import map_in_threads
from postsearch.core.spectra import Spectra
from postsearch.readers.spectra.assemble import PEAK_LIST_SCHEMA

_SPECTRA_PER_WRITE = 1024
_MZ_DECIMALS = 5
_INTENSITY_DIGITS = 7


def write_mgf(path: Path, spectra: Spectra, file_header: Iterable[str] = ()) -> None:
    """A spectrum without a title is given its native id. m/z has five decimals, and intensity seven digits."""
    with path.open("wb") as stream:
        stream.writelines(f"{line}\n".encode() for line in file_header)
        stream.writelines(map_in_threads(partial(_entries, spectra), range(0, len(spectra), _SPECTRA_PER_WRITE)))


def _entries(spectra: Spectra, start: int) -> bytes:
    table = spectra.table.iloc[start : start + _SPECTRA_PER_WRITE]
    peaks = _peak_lines(spectra, spectra.offsets[start : start + len(table) + 1])
    pairs = zip(_headers(table), peaks, strict=True)
    return b"".join(header + lines + (b"\nEND IONS\n" if lines else b"END IONS\n") for header, lines in pairs)


def _peak_lines(spectra: Spectra, offsets: np.ndarray) -> list[bytes]:
    """The text of each of the spectra that start at these offsets."""
    peaks = slice(offsets[0], offsets[-1])
    mz = np.floor(spectra.mz[peaks] * 10.0**_MZ_DECIMALS + 0.5) / 10.0**_MZ_DECIMALS
    columns = (pa.array(values).cast(pa.string()) for values in (mz, _rounded(spectra.intensity[peaks])))
    lines = pa.LargeListArray.from_arrays(offsets - offsets[0], pc.binary_join_element_wise(*columns, " "))
    return pc.binary_join(lines, "\n").cast(pa.binary()).to_pylist()


def _rounded(intensity: np.ndarray) -> np.ndarray:
    values = intensity.astype(np.float64)
    decimals = _INTENSITY_DIGITS - 1 - np.floor(np.log10(np.where(values > 0, values, 1)))
    # Only whole powers of ten are exact, so a small number is multiplied and a large one divided.
    up, down = 10.0 ** np.maximum(decimals, 0), 10.0 ** np.maximum(-decimals, 0)
    return np.floor(values * up / down + 0.5) * down / up


def _headers(table: pd.DataFrame) -> list[bytes]:
    titles = table["title"].where(table["title"] != "", table["native_id"]).str.replace(r"[\r\n]+", " ", regex=True)
    mz, intensity, time = table["precursor_mz"], table["precursor_intensity"], table["retention_time"]
    kept, charges = (table.get(name, pd.Series("", table.index, "str")).fillna("") for name in PEAK_LIST_SCHEMA)

    def lacks(key: str) -> pd.Series:
        return ~kept.str.contains(f"(?im)^{key}\\s*=")

    parts = [
        _field("TITLE=", titles, titles != ""),
        _field("SCANS=", table["scan"], (table["scan"] >= 0) & lacks("SCANS")),
        _field("RTINSECONDS=", time.round(4), np.isfinite(time) & lacks("RTINSECONDS")),
        _field("PEPMASS=", mz.round(8), mz > 0, end=""),
        _field(" ", intensity.astype(np.float32), (mz > 0) & (intensity > 0), end=""),
        pa.array(np.where(mz > 0, "\n", "")),
        _field("CHARGE=", table["charge"], table["charge"] > 0, end="+\n"),
        _field("CHARGE=", charges, (table["charge"] <= 0) & (charges != "")),
        _field("", kept, kept != ""),
    ]
    return pc.binary_join_element_wise("BEGIN IONS\n", *parts, "").cast(pa.binary()).to_pylist()


def _field(start: str, values: pd.Series, is_known: pd.Series, end: str = "\n") -> pa.Array:
    text = pc.binary_join_element_wise(start, pa.array(values).cast(pa.string()), end, "")
    return pc.if_else(pa.array(is_known), text, "")
