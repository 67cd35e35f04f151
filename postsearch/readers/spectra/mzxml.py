"""mzXML, versions 2 and 3, with scans nested in their parents or flat."""

import math
import re
from pathlib import Path
from typing import Any

import numpy as np

from postsearch.core.errors import quote
from postsearch.core.settings import Settings
from postsearch.core.spectra import Spectra
from postsearch.readers.numbers import parse_number, require_integer, require_number
from postsearch.readers.spectra.assemble import charges_in, list_charges
from postsearch.readers.spectra.xml_scans import Precursor, Scan, ScanCollector, require_fragment_scans, typed_values
from postsearch.readers.xml import iter_elements, local_name, release, root_name

_PART = r"(-?(?:[\d.,]+(?:E[+-]?\d+)?|NaN|Inf))"  # a writer that has no time puts PT-1S, or the like
_DURATION = re.compile(rf"\s*(-?)P(?:{_PART}D)?T?(?:{_PART}H)?(?:{_PART}M)?(?:{_PART}S)?\s*", re.IGNORECASE)
_SECONDS_PER_PART = (86400, 3600, 60, 1)


def recognise(head: bytes) -> bool:
    return root_name(head) in ("mzXML", "msRun")


def read(path: Path, settings: Settings) -> Spectra:
    collector = ScanCollector(path)
    for element in iter_elements(path, ("scan", "offset")):
        if _enclosing_scan(element) is None:  # a nested scan ends before its parent, so it waits for it
            for scan in element.iter("{*}scan"):
                with collector.reading(scan):
                    _read_scan(scan, collector)
            release(element)
    return require_fragment_scans(path, collector.finish())


def _enclosing_scan(element: Any) -> Any:
    parent = element.getparent()
    return parent if parent is not None and local_name(parent) == "scan" else None


def _read_scan(element: Any, collector: ScanCollector) -> None:
    precursors = [_precursor(child, element) for child in element.iterchildren("{*}precursorMz")]
    level = require_integer(element.get("msLevel")) or (2 if precursors else 1)
    if level < 2:
        return
    scan = Scan(
        native_id=_native_id(element.get("num")),
        ms_level=level,
        retention_time=_seconds(element.get("retentionTime")),
        scan_low=require_number(element.get("startMz")),
        scan_high=require_number(element.get("endMz")),
        analyzer="",
        filter=element.get("filterLine", ""),
        is_negative=element.get("polarity") == "-",
    )
    collector.add(scan, precursors, *_peaks(element, collector), require_integer(element.get("peaksCount")))


def _native_id(scan_number: str | None) -> str:
    return f"scan={require_integer(scan_number)}" if scan_number else ""


def _precursor(element: Any, scan: Any) -> Precursor:
    parent = _enclosing_scan(scan)
    possible = element.get("possibleCharges", "")
    return Precursor(
        mz=require_number(element.text),
        charge=require_integer(element.get("precursorCharge") or (possible if possible.isdigit() else "")),
        intensity=require_number(element.get("precursorIntensity")),
        possible_charges=list_charges(charges_in(possible)),
        isolation_reach=parse_number(element.get("windowWideness")) / 2,
        parent_id=_native_id(element.get("precursorScanNum") or (None if parent is None else parent.get("num"))),
        methods=element.get("activationMethod") or scan.get("activationMethod", ""),
    )


def _seconds(duration: str | None) -> float:
    if not duration:
        return math.nan
    match = _DURATION.fullmatch(duration)
    if match is None:
        return require_number(duration)
    parts = zip(match.groups()[1:], _SECONDS_PER_PART, strict=True)
    return math.nan if match[1] else sum(require_number(part) * unit for part, unit in parts if part)


def _peaks(scan: Any, collector: ScanCollector) -> tuple[np.ndarray, np.ndarray]:
    arrays = {"m/z": np.zeros(0), "intensity": np.zeros(0)}
    for element in scan.iterchildren("{*}peaks"):
        content = element.get("contentType") or element.get("pairOrder") or "m/z-int"
        compression, precision = element.get("compressionType", "none"), element.get("precision", "32")
        if content == "m/z ruler" or compression not in ("none", "zlib") or precision not in ("32", "64"):
            raise ValueError(f"its peaks are stored as {quote(f'{content}, {compression}, {precision} bits')}")
        order = "<" if element.get("byteOrder", "network").startswith("little") else ">"
        values = typed_values(collector.unpack(element.text, compression == "zlib"), f"{order}f{int(precision) // 8}")
        arrays |= {"m/z": values[::2], "intensity": values[1::2]} if content == "m/z-int" else {content: values}
    return arrays["m/z"], arrays["intensity"]
