"""The ms2 format (McDonald 2004): an S line for each scan, Z lines for its charges, I lines for the rest."""

import math
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from postsearch.chemistry.masses import PROTON
from postsearch.core.errors import input_error, quote
from postsearch.core.settings import Settings
from postsearch.core.spectra import Spectra
from postsearch.readers.spectra.activation import classify_methods
from postsearch.readers.spectra.assemble import EXPORT_AGAIN, assemble, fill_missing, list_charges
from postsearch.readers.spectra.bare_lists import numbers_in
from postsearch.readers.spectra.peak_lines import read_peak_lines
from postsearch.readers.spectra.titles import describe_titles

_SCAN_LINE = re.compile(rb'(?:^|[\r\n])[ "]*S(?:[ \t;,"]+\d+){2}[ \t;,"]+\d[\d.,]*[ \t;,"]*[\r\n]', re.IGNORECASE)
_RECORD = re.compile(r'\ufeff?"?([HSZID])(?:[\s;,"]+(.*))?', re.IGNORECASE)
_LABELLED = re.compile(r'([^\s;,"]*)[\s;,"]*(.*)')
# Above the rounding of an S line, a Z line's mass is a corrected, monoisotopic one.
_ROUNDING_MZ = 0.011
_BLANK_SCAN = {"retention_time": math.nan, "precursor_intensity": math.nan, "parent_id": "", "method": "", "filter": ""}


def recognise(head: bytes) -> bool:
    return _SCAN_LINE.search(head) is not None


def read(path: Path, settings: Settings) -> Spectra:
    lines = read_peak_lines(path)
    lines.require_intensities()
    scans: list[dict[str, Any]] = []
    heads = []
    for index, line in enumerate(lines.text.to_pylist()):
        try:
            if _read_record(line, scans):
                heads.append(index)
        except ValueError:
            cause = f"{quote(line)} is neither a peak nor a whole H, S, Z, I or D line"
            raise input_error(path, cause, EXPORT_AGAIN, f"line {lines.line_of_text(index)}") from None
    if not heads or lines.rows_before[heads[0]]:
        raise input_error(path, "its peaks do not start with an S line", EXPORT_AGAIN)
    peaks = lines.first, lines.second, np.append(lines.rows_before[heads], len(lines.first))
    return assemble(path, _columns(scans), peaks, lambda row: f"line {lines.line_of_text(heads[row])}")


def _read_record(line: str, scans: list[dict[str, Any]]) -> bool:
    """Whether the line starts a scan. ValueError if it is damaged."""
    match = _RECORD.fullmatch(line)
    if match is None:
        if scans and line and not line.startswith("#"):
            raise ValueError(line)
        return False
    kind, rest = match[1].upper(), match[2] or ""
    if kind == "S":
        scan, _, mz = numbers_in(rest)[:3]
        scans.append({**_BLANK_SCAN, "scan": _whole(scan), "isolation_mz": mz, "masses": {}})
    elif kind == "Z" and scans:
        charge, mass = numbers_in(rest)[:2]
        scans[-1]["masses"].setdefault(_whole(charge), mass)
    elif kind == "I" and scans:
        scans[-1].update(_information(*_LABELLED.findall(rest)[0]))
    return kind == "S"


def _whole(value: float) -> int:
    if not (value.is_integer() and abs(value) < 1e15):
        raise ValueError(value)
    return int(value)


def _information(label: str, value: str) -> dict[str, Any]:
    label, first = label.lower(), [*numbers_in(value), math.nan][0]
    if label in ("rtime", "rettime"):
        return {"retention_time": 60 * first}
    if label == "precursorint":
        return {"precursor_intensity": first}
    if label == "precursorscan" and first > 0:
        return {"parent_id": f"scan={_whole(first)}"}
    return {"activationtype": {"method": value}, "filter": {"filter": value}}.get(label, {})


def _columns(scans: list[dict[str, Any]]) -> dict[str, Any]:
    for scan in scans:
        masses = scan.pop("masses")
        charge = next(iter(masses)) if len(masses) == 1 else 0
        mz = (masses[charge] + (charge - 1) * PROTON) / charge if charge > 0 and masses[charge] > 0 else math.nan
        scan["charge"] = charge
        scan["possible_charges"] = list_charges(masses)
        scan["precursor_mz"] = mz if abs(mz - scan["isolation_mz"]) > _ROUNDING_MZ else scan["isolation_mz"]
        scan["native_id"] = f"scan={scan['scan']}"
        scan["activation"], scan["supplemental"] = classify_methods(scan.pop("method"))
    stated = pd.DataFrame(scans)
    return fill_missing(stated.drop(columns="filter"), describe_titles(stated["filter"]))
