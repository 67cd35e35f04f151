"""mzML, indexed or not. The index is never used, as it is often wrong in files that were edited."""

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from postsearch.core.errors import PostsearchError, input_error, quote
from postsearch.core.settings import Settings
from postsearch.core.spectra import Spectra, concatenate_spectra
from postsearch.readers.numbers import parse_number, require_integer, require_number
from postsearch.readers.source import is_plain
from postsearch.readers.spectra import mzml_terms as terms
from postsearch.readers.spectra.assemble import list_charges
from postsearch.readers.spectra.xml_scans import Precursor, Scan, ScanCollector, require_fragment_scans, typed_values
from postsearch.readers.xml import iter_elements, local_name, release, root_name

PIECE_BYTES = 24 * 2**20
_SEARCH_BYTES = 2**20
_SPECTRUM_START = re.compile(rb"<spectrum\s")
_WALKED = tuple(
    f"{{*}}{name}"
    for name in (
        "cvParam",
        "userParam",
        "referenceableParamGroupRef",
        "scan",
        "precursor",
        "product",
        "binaryDataArray",
    )
)

Params = dict[str, Any]  # cvParam elements by accession; other elements under their own name


class Piece(NamedTuple):
    """A stretch of whole spectra, which is read behind the file's header."""

    header_bytes: int
    start: int
    stop: int


def recognise(head: bytes) -> bool:
    return root_name(head) in ("mzML", "indexedmzML")


def read(path: Path, settings: Settings) -> Spectra:
    return require_fragment_scans(path, _collect(path, None).finish())


def plan_pieces(path: Path) -> list[Piece]:
    size = path.stat().st_size
    if size < 2 * PIECE_BYTES or not is_plain(path):
        return []
    with path.open("rb") as stream:
        starts = sorted({_next_spectrum(stream, at, size) for at in range(0, size, PIECE_BYTES)} | {size})
    return [Piece(starts[0], start, stop) for start, stop in pairwise(starts)]


def read_piece(path: Path, piece: Piece, settings: Settings) -> tuple[Spectra, int] | None:
    """Its spectra and how many positions it spans; None if it cannot be read alone."""
    try:
        collector = _collect(path, _piece_blocks(path, piece))
        return collector.finish(), collector.positions
    except (PostsearchError, OSError):
        return None


def join_pieces(path: Path, results: list[tuple[Spectra, int] | None], settings: Settings) -> Spectra:
    parts, positions = [], 0
    for result in results:
        if result is None:  # reading the whole file names the true place of the fault
            return read(path, settings)
        spectra, span = result
        spectra.table["position"] += positions
        parts.append(spectra)
        positions += span
    return require_fragment_scans(path, concatenate_spectra(parts))


def _next_spectrum(stream: IO[bytes], start: int, size: int) -> int:
    for at in range(start, size, _SEARCH_BYTES):
        stream.seek(at)
        if match := _SPECTRUM_START.search(stream.read(_SEARCH_BYTES + len(_SPECTRUM_START.pattern))):
            return at + match.start()
    return size


def _piece_blocks(path: Path, piece: Piece) -> Iterator[bytes]:
    with path.open("rb") as stream:
        header = stream.read(piece.header_bytes)
        yield header
        stream.seek(piece.start)
        yield stream.read(piece.stop - piece.start)
        if stream.read(1):
            yield b"</spectrumList></run></mzML>" + (b"</indexedmzML>" if b"<indexedmzML" in header else b"")


@dataclass
class _Header:
    groups: dict[str, Params] = field(default_factory=dict)
    analyzers: dict[str, str] = field(default_factory=dict)


def _collect(path: Path, blocks: Iterable[bytes] | None) -> ScanCollector:
    collector, header = ScanCollector(path), _Header()
    names = ("spectrum", "referenceableParamGroup", "instrumentConfiguration", "chromatogram", "offset")
    for element in iter_elements(path, names, blocks):
        name = local_name(element)
        if name == "referenceableParamGroup":
            header.groups[element.get("id")] = {param.get("accession"): param for param in element.iter("{*}cvParam")}
        elif name == "instrumentConfiguration":
            accessions = {param.get("accession") for param in element.iterfind(".//{*}analyzer/*")}
            kinds = {terms.ANALYZERS[accession] for accession in accessions & terms.ANALYZERS.keys()}
            header.analyzers[element.get("id")] = kinds.pop() if len(kinds) == 1 else ""
        else:
            if name == "spectrum":
                with collector.reading(element):
                    _read_spectrum(element, header, collector)
            release(element)
    return collector


def _read_spectrum(element: Any, header: _Header, collector: ScanCollector) -> None:
    own, precursors, arrays = _sections(element, header)
    level = require_integer(_value(own, terms.MS_LEVEL)) or (2 if precursors else 1)
    if level < 2:
        return
    # Only a scan's own reference counts: the default of a hybrid instrument is the analyzer of its MS1 scans.
    configuration = own["scan"].get("instrumentConfigurationRef") if "scan" in own else None
    scan = Scan(
        native_id=element.get("nativeID") or element.get("id", ""),
        ms_level=level,
        retention_time=_seconds(own.get(terms.SCAN_TIME, own.get(terms.ELUTION_TIME))),
        scan_low=require_number(_value(own, terms.SCAN_LOW)),
        scan_high=require_number(_value(own, terms.SCAN_HIGH)),
        analyzer=header.analyzers.get(configuration or "", ""),
        filter=_value(own, terms.FILTER),
        title=_value(own, terms.TITLE).strip(),
        is_negative=terms.NEGATIVE_SCAN in own,
    )
    mz, intensity = (_array(arrays, kind, collector) for kind in (terms.MZ_ARRAY, terms.INTENSITY_ARRAY))
    declared = require_integer(element.get("defaultArrayLength"))
    collector.add(scan, [_precursor(params) for params in precursors], mz, intensity, declared)


def _sections(element: Any, header: _Header) -> tuple[Params, list[Params], list[Params]]:
    """The terms of the spectrum itself, of each precursor and of each array. The first of a repeated term counts."""
    own: Params = {}
    precursors: list[Params] = []
    arrays: list[Params] = []
    current = own
    for child in element.iter(_WALKED):
        accession = child.get("accession")
        if accession is not None:
            if current is own and accession == terms.MS_LEVEL and child.get("value") == "1":
                return {}, [], []
            current.setdefault(accession, child)
            continue
        name = local_name(child)
        if name == "userParam":
            current.setdefault(child.get("name"), child)
        elif name == "referenceableParamGroupRef":
            if child.get("ref") not in header.groups:
                raise ValueError(f"it refers to the parameter group {quote(child.get('ref'))}, which is not defined")
            current.update(header.groups[child.get("ref")] | current)
        elif name == "scan":
            current = own
            own.setdefault(name, child)
        else:
            current = {name: child}
            if name != "product":
                (precursors if name == "precursor" else arrays).append(current)
    return own, precursors, arrays


def _value(params: Params, key: str) -> str:
    return params[key].get("value", "") if key in params else ""


def _seconds(param: Any) -> float:
    """A time without a unit is unknown, as writers use both minutes and seconds."""
    if param is None:
        return math.nan
    unit = terms.SECONDS_PER_UNIT.get(param.get("unitAccession"))
    unit = unit or terms.SECONDS_PER_UNIT.get(param.get("unitName", "").lower().removesuffix("s"), math.nan)
    return require_number(param.get("value")) * unit


def _precursor(params: Params) -> Precursor:
    isolation_mz = require_number(_value(params, terms.ISOLATION_MZ))
    charges = {require_integer(_value(params, terms.CHARGE))} if terms.CHARGE in params else _possible_charges(params)
    return Precursor(
        mz=require_number(_value(params, terms.SELECTED_MZ) or _value(params, terms.OLD_SELECTED_MZ)),
        isolation_mz=isolation_mz if isolation_mz > 0 else math.nan,
        isolation_reach=max(parse_number(_value(params, offset)) for offset in terms.ISOLATION_OFFSETS),
        charge=min(charges) if len(charges) == 1 else 0,
        possible_charges=list_charges(charges),
        intensity=require_number(_value(params, terms.PEAK_INTENSITY)),
        parent_id=params["precursor"].get("spectrumRef", ""),
        methods=" ".join(terms.METHODS[accession] for accession in params if accession in terms.METHODS),
        level=require_integer(_value(params, "ms level") or _value(params, terms.MS_LEVEL)),
    )


def _possible_charges(params: Params) -> set[int]:
    if terms.POSSIBLE_CHARGE not in params:
        return set()
    siblings = params[terms.POSSIBLE_CHARGE].getparent()
    return {
        require_integer(param.get("value")) for param in siblings if param.get("accession") == terms.POSSIBLE_CHARGE
    }


def _array(arrays: list[Params], kind: str, collector: ScanCollector) -> np.ndarray:
    params = next((params for params in arrays if kind in params), None)
    if params is None:
        return np.zeros(0)
    packing = [terms.COMPRESSIONS[accession] for accession in params if accession in terms.COMPRESSIONS]
    if not packing:
        _refuse_unknown_compression(params, collector.path)
    text = params["binaryDataArray"][-1].text  # of <binary>, the last child
    data = collector.unpack(text, any(zipped for zipped, _ in packing))
    if not data:
        return np.zeros(0)
    for _, decode in packing:
        if decode is not None:
            return decode(data)
    for accession, dtype in terms.NUMBER_TYPES.items():
        if accession in params:
            return typed_values(data, dtype)
    raise ValueError("a peak array does not state its number type")


def _refuse_unknown_compression(params: Params, path: Path) -> None:
    for param in params.values():
        if re.search("compression|encoding", name := param.get("name", "")):
            cure = f'Convert it with ProteoWizard: msconvert "{path.name}" --mzML --zlib -o converted'
            raise input_error(path, f"its peaks are packed with {quote(name)}, which cannot be read", cure)
