"""What mzML and mzXML share: packed peak arrays, the choice among a scan's precursors, and building the table."""

import binascii
import math
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from postsearch.core import limits
from postsearch.core.errors import input_error, quote
from postsearch.core.spectra import Spectra, concatenate_spectra
from postsearch.readers.source import check_expansion
from postsearch.readers.spectra.activation import classify_methods
from postsearch.readers.spectra.assemble import EXPORT_AGAIN, assemble, fill_missing
from postsearch.readers.spectra.centroid import centroid_profiles
from postsearch.readers.spectra.titles import describe_titles, is_reporter_range

_MOST_ARRAY_BYTES = 16 * limits.MAX_PEAKS_PER_SPECTRUM
# Profile data is centroided a batch at a time, so that a file's raw points are never all in memory.
_BATCH_POINTS = 4_000_000
_LAST_NUMBER = re.compile(r"(\d{1,12})\D*$")


class Precursor(NamedTuple):
    mz: float = math.nan
    isolation_mz: float = math.nan
    charge: int = 0
    intensity: float = math.nan
    parent_id: str = ""
    methods: str = ""
    level: int = 0  # of the scan in which it was seen, where stated
    isolation_reach: float = math.nan
    possible_charges: str = ""


class Scan(NamedTuple):
    native_id: str
    ms_level: int
    retention_time: float
    scan_low: float
    scan_high: float
    analyzer: str
    filter: str
    title: str = ""
    is_negative: bool = False


def typed_values(data: bytes, dtype: str) -> np.ndarray:
    if len(data) % np.dtype(dtype).itemsize:
        raise ValueError("a peak array does not hold a whole number of values")
    return np.frombuffer(data, dtype)


def require_fragment_scans(path: Path, spectra: Spectra) -> Spectra:
    if not len(spectra):
        raise input_error(path, "it holds no MS2 spectra", "Convert the raw file again, keeping MS level 2 and above")
    return spectra


class ScanCollector:
    """Gathers the scans of one file, in order."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.positions = 0  # spectra met so far, of any level
        self._parts: list[Spectra] = []
        self._stored = self._expanded = 0
        self._start_batch()

    @contextmanager
    def reading(self, element: Any) -> Iterator[None]:
        """Count one spectrum of any level, and turn a ValueError met in it into a refusal."""
        try:
            yield
        except ValueError as error:
            name = element.get("id") or element.get("num") or f"number {self.positions + 1}"
            raise input_error(self.path, str(error), EXPORT_AGAIN, f"spectrum {quote(name)}") from None
        self.positions += 1

    def unpack(self, text: str | None, is_zipped: bool) -> bytes:
        try:
            data = binascii.a2b_base64(text or "")
            if not (is_zipped and data):
                return data
            inflater = zlib.decompressobj()
            inflated = inflater.decompress(data, _MOST_ARRAY_BYTES + 1)
        except (ValueError, zlib.error):
            raise ValueError("a peak array is damaged") from None
        if len(inflated) > _MOST_ARRAY_BYTES:
            raise ValueError(f"it has more peaks than the limit of {limits.MAX_PEAKS_PER_SPECTRUM:,}")
        if not inflater.eof:
            raise ValueError("a peak array is cut short")
        self._stored, self._expanded = self._stored + len(data), self._expanded + len(inflated)
        check_expansion(self.path, self._stored, self._expanded)
        return inflated

    def add(
        self, scan: Scan, precursors: list[Precursor], mz: np.ndarray, intensity: np.ndarray, declared: int
    ) -> None:
        if len(mz) != len(intensity) or len(mz) < declared:
            raise ValueError(f"it declares {declared} peaks but has {len(mz)} m/z and {len(intensity)} intensities")
        own, peptide_mz = _last_stage(precursors or [Precursor()], scan.ms_level)
        first = own[0]
        activation = classify_methods(" ".join(precursor.methods for precursor in own).strip())
        has_notches = scan.ms_level > 2 and len({precursor.mz for precursor in own}) > 1
        of_ion = *first[:5], first.isolation_reach, first.possible_charges
        self._rows.append((*scan, *of_ion, *activation, peptide_mz, has_notches, self.positions))
        self._mz.append(mz)
        self._intensity.append(intensity)
        self._offsets.append(self._offsets[-1] + len(mz))
        if self._offsets[-1] >= _BATCH_POINTS:
            self._close_batch()

    def finish(self) -> Spectra:
        self._close_batch()
        return concatenate_spectra(self._parts)

    def _start_batch(self) -> None:
        self._rows: list[tuple] = []
        self._mz: list[np.ndarray] = []
        self._intensity: list[np.ndarray] = []
        self._offsets = [0]

    def _close_batch(self) -> None:
        if not self._rows:
            return
        rows = pd.DataFrame(self._rows, columns=[*Scan._fields, *_ROW_FIELDS])
        with np.errstate(over="ignore", invalid="ignore"):
            mz = np.concatenate(self._mz, dtype=np.float64)
            intensity = np.concatenate(self._intensity, dtype=np.float32)
        peaks = mz, intensity, np.array(self._offsets)
        spectra = assemble(self.path, _columns(rows), peaks, lambda row: f"spectrum {quote(rows['native_id'][row])}")
        self._parts.append(centroid_profiles(spectra))
        self._start_batch()


_ROW_FIELDS = (
    *("precursor_mz", "isolation_mz", "charge", "precursor_intensity", "parent_id", "isolation_reach"),
    *("possible_charges", "activation", "supplemental", "peptide_mz", "is_sps", "position"),
)


def _last_stage(precursors: list[Precursor], ms_level: int) -> tuple[list[Precursor], float]:
    """The ions that this scan fragments, and the peptide's m/z where an MS3 scan lists it too.

    Writers disagree on the order. So go by the stated level, else by the scan referred to: a later stage refers to
    a later scan. Only where neither tells is the list read as outermost first.
    """
    if ms_level < 3 or len(precursors) < 2:
        return precursors, math.nan
    stages = [precursor.level for precursor in precursors]
    if not all(stages):
        found = [_LAST_NUMBER.search(precursor.parent_id[-40:]) for precursor in precursors]
        stages = [int(match[1]) if match else -1 for match in found]
        if len(set(stages)) == 1 and len(precursors) == ms_level - 1:
            stages = list(range(len(precursors)))
    last = max(stages)
    own = [precursor for precursor, stage in zip(precursors, stages, strict=True) if stage == last]
    return own, math.nan if len(own) == len(precursors) else precursors[stages.index(min(stages))].mz


def _columns(rows: pd.DataFrame) -> dict[str, Any]:
    """Where the filter string and the file's own terms disagree, the filter string is the more specific."""
    stated = rows.drop(columns=["filter", "is_negative"])
    filters, ids = describe_titles(rows["filter"]), describe_titles(rows["native_id"])
    titles = [describe_titles(rows["title"])] if (rows["title"] != "").any() else []
    preferred = filters[["activation", "analyzer", "isolation_mz"]]
    columns = fill_missing(preferred, stated, ids[["scan"]], filters, *titles)

    is_told = (filters["activation"] != "") & ((filters["supplemental"] != "CID") | (rows["supplemental"] == ""))
    columns["supplemental"] = columns["supplemental"].mask(is_told, filters["supplemental"])
    columns["precursor_mz"] = columns["precursor_mz"].where(columns["precursor_mz"] > 0, columns["isolation_mz"])
    # Some writers repeat the peptide where the isolated fragment belongs.
    stated_mz = columns["precursor_mz"]
    is_peptide = (stated_mz - filters["peptide_mz"]).abs() < (stated_mz - filters["isolation_mz"]).abs()
    columns["precursor_mz"] = stated_mz.mask(is_peptide, filters["isolation_mz"])
    columns["precursor_intensity"] = columns["precursor_intensity"].mask(is_peptide)
    columns["peptide_mz"] = columns["peptide_mz"].mask(is_peptide, filters["peptide_mz"])
    charge = columns["charge"].mask(is_peptide, 0)
    columns["charge"] = charge.mask(rows["is_negative"], -charge.abs())
    sees_reporters = is_reporter_range(columns["scan_low"], columns["scan_high"], columns["precursor_mz"])
    columns["is_sps"] |= (columns["ms_level"] > 2) & sees_reporters
    return columns
