"""Writing spectra as MGF."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from postsearch.core.compiled import kernel, kernel_array
from postsearch.core.spectra import Spectra

_SPECTRA_PER_WRITE = 4096
_MZ_DECIMALS = 5
_INTENSITY_DIGITS = 7
# The longest row: an m/z, a blank, the 39 or 52 characters of a float32 at either extreme, and a line end.
_MOST_ROW_BYTES = 80
_END = b"END IONS\n"


def write_mgf(path: Path, spectra: Spectra) -> None:
    """A spectrum without a title is given its native id. m/z has five decimals, and intensity seven digits."""
    mz, intensity = kernel_array(spectra.mz, np.float64), kernel_array(spectra.intensity, np.float32)
    with path.open("wb") as stream:
        for start in range(0, len(spectra), _SPECTRA_PER_WRITE):
            headers = _headers(spectra.table.iloc[start : start + _SPECTRA_PER_WRITE])
            offsets = kernel_array(spectra.offsets[start : start + len(headers) + 1], np.int64)
            text, ends = np.empty(_MOST_ROW_BYTES * (offsets[-1] - offsets[0]), np.uint8), np.zeros_like(offsets)
            _format_peaks(mz, intensity, offsets, text, ends)
            rows, bounds = text.data, ends.tolist()
            for header, first, last in zip(headers, bounds, bounds[1:], strict=False):
                stream.writelines((header, rows[first:last], _END))


def _headers(table: pd.DataFrame) -> list[bytes]:
    titles = table["title"].where(table["title"] != "", table["native_id"]).str.replace(r"[\r\n]+", " ", regex=True)
    mz, intensity, time = table["precursor_mz"], table["precursor_intensity"], table["retention_time"]
    parts = [
        _field("TITLE=", titles, titles != ""),
        _field("SCANS=", table["scan"], table["scan"] >= 0),
        _field("RTINSECONDS=", time.round(4), np.isfinite(time)),
        _field("PEPMASS=", mz.round(8), mz > 0, end=""),
        _field(" ", intensity.astype(np.float32), (mz > 0) & (intensity > 0), end=""),
        pa.array(np.where(mz > 0, "\n", "")),
        _field("CHARGE=", table["charge"], table["charge"] > 0, end="+\n"),
    ]
    return pc.binary_join_element_wise("BEGIN IONS\n", *parts, "").cast(pa.binary()).to_pylist()


def _field(start: str, values: pd.Series, is_known: pd.Series, end: str = "\n") -> pa.Array:
    text = pc.binary_join_element_wise(start, pa.array(values).cast(pa.string()), end, "")
    return pc.if_else(pa.array(is_known), text, "")


@kernel
def _put_digits(text: np.ndarray, at: int, value: int, decimals: int) -> int:
    """Write `value / 10**decimals`, for any sign of `decimals`, without trailing zeros after the point."""
    while decimals > 0 and value % 10 == 0:
        value, decimals = value // 10, decimals - 1
    zeros, decimals = max(-decimals, 0), max(decimals, 0)
    digits, rest = 1, value // 10
    while rest > 0 or digits <= decimals:
        digits, rest = digits + 1, rest // 10
    end = place = at + digits + (1 if decimals else 0)
    for written in range(digits):
        if decimals and written == decimals:
            place -= 1
            text[place] = ord(".")
        place -= 1
        text[place], value = ord("0") + value % 10, value // 10
    for place in range(end, end + zeros):
        text[place] = ord("0")
    return end + zeros


@kernel
def _format_peaks(
    mz: np.ndarray, intensity: np.ndarray, offsets: np.ndarray, text: np.ndarray, ends: np.ndarray
) -> None:
    at = 0
    for row in range(len(offsets) - 1):
        for peak in range(offsets[row], offsets[row + 1]):
            at = _put_digits(text, at, int(mz[peak] * 10.0**_MZ_DECIMALS + 0.5), _MZ_DECIMALS)
            text[at] = ord(" ")
            scaled, decimals = np.float64(intensity[peak]), 0
            while 0 < scaled < 10.0 ** (_INTENSITY_DIGITS - 1):
                scaled, decimals = scaled * 10, decimals + 1
            while 10.0**_INTENSITY_DIGITS <= scaled < np.inf:
                scaled, decimals = scaled / 10, decimals - 1
            at = _put_digits(text, at + 1, int(scaled + 0.5), decimals)
            text[at] = ord("\n")
            at += 1
        ends[row + 1] = at
