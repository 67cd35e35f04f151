"""Mascot generic format (MGF)."""

import re
from dataclasses import replace
from itertools import takewhile
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from postsearch.core.errors import input_error
from postsearch.core.settings import Settings
from postsearch.core.spectra import Spectra, take_spectra
from postsearch.readers.numbers import SIGNED, is_bad_text, parse_integers, parse_numbers
from postsearch.readers.source import read_lines, run_name
from postsearch.readers.spectra.activation import classify_methods
from postsearch.readers.spectra.assemble import EXPORT_AGAIN, assemble, fill_missing
from postsearch.readers.spectra.patterns import (
    as_strings,
    choose,
    extract,
    first_filled,
    is_filled,
    map_distinct,
    matches,
)
from postsearch.readers.spectra.peak_lines import PeakLines, read_peak_lines
from postsearch.readers.spectra.titles import describe_titles

_BEGIN_LINE = re.compile(rb"""(?:^|[\r\n])[ \t"]*BEGIN[ \t;,"]+IONS[ \t;,"]*(?:[\r\n]|$)""", re.IGNORECASE)
# What writers put for a value that they do not know
_UNKNOWN = r"(?:[+-]?(?:nan|inf(?:inity)?)|n/?a|null|none|unknown|undefined|\?|-)"
_PEPMASS = (
    rf"^(?P<mz>{SIGNED})(?:[\s;,]+(?P<intensity>{SIGNED}|nan))??(?:[\s;,]+(?P<charge>\d+[+-]))?$"
    rf"|^(?P<bare_mz>{SIGNED})[\s;,]+(?P<bare_intensity>{SIGNED})[\s;,]+(?P<list>[+-]?\d.*)$"
)
_CHARGE = re.compile(r"([+-]?)(\d{1,9})(?:[.,]0+)?([+-]?)")
_CHARGE_GAP = re.compile(r"\s*(?:[,;/&]|and|or)\s*|\s+", re.IGNORECASE)
_COMMENT_MARKS = ("#", ";", "!", "/")
_BEGIN, _END, _COMMENT = "BEGINIONS", "ENDIONS", ""
_SET_FOR_EACH_SPECTRUM = ("CHARGE", "INSTRUMENT")  # a merged file may set these anew between its spectra


def recognise(head: bytes) -> bool:
    return _BEGIN_LINE.search(head) is not None


def read(path: Path, settings: Settings) -> Spectra:
    lines = read_peak_lines(path)
    fields = _Fields(lines)
    if np.isnan(lines.second[:1]).all() and np.isnan(lines.second).all():
        lines.second[:] = 1  # the format allows masses without intensities
    else:
        lines.require_intensities()
    titles = fields.values("TITLE")
    described = [describe_titles(text) for text in (fields.values("FILTER"), titles) if is_filled(text).any()]
    stated = {"title": titles, **_precursors(fields), **_scans(fields), "mgf_lines": _further_lines(fields)}
    columns = fill_missing(stated, *described)
    offsets = np.append(lines.rows_before[fields.begins], len(lines.first))
    peaks = lines.first, lines.second, offsets
    spectra = assemble(path, columns, peaks, lambda row: f"line {lines.line_of_text(fields.begins[row])}")
    is_fragment_scan = spectra.table["ms_level"].to_numpy() > 1
    if is_fragment_scan.all():
        return spectra
    return replace(take_spectra(spectra, np.flatnonzero(is_fragment_scan)), warnings=spectra.warnings)


def header_lines(path: Path) -> list[str]:
    """The search parameters above the first spectrum, but for those that each spectrum carries once it is read."""
    above = takewhile(lambda line: _normal_key(line) != _BEGIN, map(str.strip, read_lines(path)))
    keyed = ((_normal_key(line.partition("=")[0]), line) for line in above if "=" in line)
    return [line for key, line in keyed if key not in (_COMMENT, *_SET_FOR_EACH_SPECTRUM)]


class _Fields:
    """The KEY=value lines of a file, each assigned to its spectrum."""

    def __init__(self, lines: PeakLines) -> None:
        self.lines = lines
        self._text = _without_spreadsheet_marks(lines.text)
        parts = pc.split_pattern(self._text, "=", max_splits=1)
        offsets, self._parts = parts.offsets.to_numpy(), parts.flatten()
        self._value_at, self._has_value = offsets[1:] - 1, np.diff(offsets) == 2
        keys = pc.dictionary_encode(map_distinct(self._parts.take(offsets[:-1]), _normal_key))
        self._codes = keys.indices.to_numpy()
        self._code_of = {key: code for code, key in enumerate(keys.dictionary.to_pylist())}
        is_begin, is_end = self._has_key(_BEGIN), self._has_key(_END)
        self.begins = np.flatnonzero(is_begin)
        self._spectrum = np.cumsum(is_begin) - 1
        depth = self._spectrum + 1 - np.cumsum(is_end)
        self._inside = depth == 1
        self._check_blocks(depth)
        unknown = self._inside & ~(is_begin | self._has_value | self._has_key(_COMMENT))
        lines.refuse_text(unknown, "{} is neither a peak nor a KEY=value line")

    def values(self, *keys: str) -> Any:
        """For each spectrum, the value of the first of these keys that it has."""
        return first_filled(*(self._values_at(self._lines_of(key)) for key in keys))

    def defaults(self, key: str) -> Any:
        """For each spectrum, the last value set outside a spectrum: merged files repeat their headers."""
        found = np.flatnonzero(self._has_key(key) & self._has_value & ~self._inside)
        return self._values_at(np.append(-1, found)[np.searchsorted(found, self.begins)])

    def lines_except(self, known: dict[str, np.ndarray]) -> Any:
        """Each spectrum's KEY=value lines as one text, without its first line of a key where that key's mask is set."""
        wanted = self._inside & self._has_value & ~self._has_key(_COMMENT)
        for key, mask in known.items():
            chosen = self._lines_of(key)
            wanted[chosen[mask & (chosen >= 0)]] = False
        offsets = np.searchsorted(self._spectrum[wanted], np.arange(len(self.begins) + 1))
        lines = pa.LargeListArray.from_arrays(offsets, as_strings(self._text.filter(wanted)))
        return pc.binary_join(lines, pa.scalar("\n", pa.large_string()))

    def refuse(self, key: str, faulty: np.ndarray, expected: str) -> None:
        marked = np.zeros(len(self._codes), bool)
        marked[self._lines_of(key)[faulty]] = True
        self.lines.refuse_text(marked, f"{{}} does not hold {expected}", "Correct the line, or export the file again")

    def _has_key(self, key: str) -> np.ndarray:
        return self._codes == self._code_of.get(key, -1)

    def _lines_of(self, key: str) -> np.ndarray:
        found = np.flatnonzero(self._has_key(key) & self._has_value & self._inside)[::-1]
        chosen = np.full(len(self.begins), -1)
        chosen[self._spectrum[found]] = found
        return chosen

    def _values_at(self, chosen: np.ndarray) -> Any:
        return choose(chosen >= 0, pc.utf8_trim_whitespace(self._parts.take(self._value_at[chosen])))

    def _check_blocks(self, depth: np.ndarray) -> None:
        lines = self.lines
        if not len(self.begins):
            raise input_error(lines.path, "it has no BEGIN IONS line", EXPORT_AGAIN)
        if (broken := np.flatnonzero((depth < 0) | (depth > 1))).size:
            missing = "END IONS" if depth[broken[0]] > 1 else "BEGIN IONS"
            lines.refuse_text(depth == depth[broken[0]], f"{missing} is missing before {{}}")
        rows_after = np.diff(lines.rows_before, prepend=0, append=len(lines.first))
        if (stray := np.flatnonzero((rows_after > 0) & np.append(True, depth == 0))).size:
            place = f"line {lines.line_of_row(int(rows_after[: stray[0]].sum()))}"
            raise input_error(lines.path, "a peak stands outside BEGIN IONS and END IONS", EXPORT_AGAIN, place)
        last_key = _normal_key(lines.text[-1].as_py())
        if depth[-1] == 1 or (last_key and _BEGIN.startswith(last_key)):
            place = f"line {lines.line_of_text(self.begins[-1] if depth[-1] else len(depth) - 1)}"
            raise input_error(lines.path, "the last spectrum has no END IONS: it is cut short", EXPORT_AGAIN, place)
        titles = np.flatnonzero(self._has_key("TITLE") & self._inside)
        repeated = np.zeros(len(depth), bool)
        repeated[titles[1:]] = np.diff(self._spectrum[titles]) == 0
        lines.refuse_text(repeated, "{} is a second title, so two spectra have run together")


def _without_spreadsheet_marks(text: Any) -> Any:
    """Undo padding and quotes. A title may end in a comma of its own, so only a padded BEGIN IONS shows padding."""
    if matches(text[:1000], r'^"?BEGIN.IONS"?[,;]').any():
        text = pc.utf8_rtrim(text, ",;")
    if not pc.any(pc.starts_with(text, '"')).as_py():
        return text
    opened = pc.replace_substring_regex(text, r'^"((?:[^"]|"")*)"', r"\1")
    return choose(matches(text, '^"'), pc.replace_substring(opened, '""', '"'), text)


def _normal_key(key: str) -> str:
    key = key.lstrip("\ufeff")
    return _COMMENT if key.startswith(_COMMENT_MARKS) else re.sub(r'[\s;,"_]|\[0\]', "", key.upper())


def _precursors(fields: _Fields) -> dict[str, Any]:
    pepmass = pc.utf8_rtrim(fields.values("PEPMASS"), ",; ")
    pepmass = pc.replace_substring_regex(pepmass, rf"(?i)(^|\s){_UNKNOWN}(\s|$)", r"\1-1\2")
    parts = extract(pepmass, _PEPMASS)
    mz = parse_numbers(first_filled(parts["mz"], parts["bare_mz"]))
    has_thousands = matches(pepmass, r"^(\d+,\d+\.|\d\d?\.\d{3},\d)")
    is_damaged = is_bad_text(pepmass, mz) | has_thousands
    fields.refuse("PEPMASS", is_damaged, "an m/z, then at most an intensity and a charge")
    beside_mz = map_distinct(first_filled(parts["charge"], parts["list"]), _single_charge)
    fields.refuse("PEPMASS", matches(beside_mz, r"\?"), "a charge such as 2+ after the intensity")
    own, inherited = fields.values("CHARGE"), fields.defaults("CHARGE")
    stated = map_distinct(own, _single_charge)
    fields.refuse("CHARGE", matches(stated, r"\?"), "a charge such as 2+, or a list such as 2+ and 3+")
    default = map_distinct(inherited, lambda text: _single_charge(text).strip("?"))
    written = first_filled(parts["charge"], parts["list"], own, choose(is_filled(default), inherited))
    return {
        "precursor_mz": mz,
        "precursor_intensity": parse_numbers(first_filled(parts["intensity"], parts["bare_intensity"])),
        "charge": parse_integers(first_filled(beside_mz, stated, default), missing=0),
        "possible_charges": map_distinct(written, _unless_plain),
    }


def _unless_plain(text: str) -> str:
    """A statement of charge that one positive number cannot hold, such as `2+ and 3+` or `2-`."""
    return text if re.search("[1-9]|mr", text, re.IGNORECASE) and not re.match("[1-9]", _single_charge(text)) else ""


def _further_lines(fields: _Fields) -> Any:
    """The lines that the columns cannot give back, so that a peak list written from them loses nothing."""
    known = dict.fromkeys(("TITLE", "PEPMASS", "CHARGE"), np.ones(len(fields.begins), bool))
    known["RTINSECONDS"] = ~matches(fields.values("RTINSECONDS"), r"\d\s*-\s*\d|\..*,\s*\d")  # not a range or list
    known["SCANS"] = matches(fields.values("SCANS"), r"^-?\d*$")
    own, inherited = fields.lines_except(known), fields.defaults("INSTRUMENT")
    inherits = is_filled(inherited) & ~is_filled(fields.values("INSTRUMENT"))
    if not inherits.any():
        return own
    added = pc.binary_join_element_wise(own, inherited, pa.scalar("\nINSTRUMENT=", pa.large_string()))
    return choose(inherits, pc.utf8_ltrim(added, "\n"), own)


def _single_charge(text: str) -> str:
    """The signed charge as text: 0 for several, ? for nonsense, nothing for nothing."""
    if re.fullmatch(_UNKNOWN, text, re.IGNORECASE):
        return "0"
    if text.lower() in ("", "mr"):
        return text and "0"
    found = [_CHARGE.fullmatch(part) for part in _CHARGE_GAP.split(re.sub(r",0+\b", "", text)) if part]
    charges = {int(match[2]) * (-1 if "-" in match[0] else 1) for match in found if match}
    if not found or not all(found):
        return "?"
    return str(charges.pop()) if len(charges) == 1 else "0"


def _scans(fields: _Fields) -> dict[str, Any]:
    """Scans and times may be ranges or lists; the first value stands for them."""
    time = fields.values("RTINSECONDS")
    time = choose(~matches(time, f"^{_UNKNOWN}$"), time)
    seconds = extract(time, rf"^(?P<first>{SIGNED})(?:\s*[-,;].*)?$")["first"]
    times = parse_numbers(seconds)
    fields.refuse("RTINSECONDS", is_bad_text(time, times), "a time in seconds")
    scan = extract(fields.values("SCANS", "SCAN", "RAWSCANS"), r"^(?:sn|scan=)?(?P<scan>\d{1,12})(?:\D|$)")["scan"]
    level = extract(fields.values("MSLEVEL"), r"^(?:ms)?(?P<level>[1-9])$")["level"]
    parent = extract(fields.values("MASTERSCANNUMBER"), r"^(?P<scan>[1-9]\d*)$")["scan"]
    methods = fields.values("ACTIVATION", "ACTIVATIONMETHOD", "FRAGMENTATION", "FRAGMENTATIONMETHOD", "INSTRUMENT")
    return {
        "scan": parse_integers(scan),
        "retention_time": times,
        "source": map_distinct(fields.values("RAWFILE"), run_name),
        "ms_level": parse_integers(level, missing=2),
        "parent_id": pc.replace_substring_regex(parent, r"^(\d+)$", r"scan=\1"),
        "activation": map_distinct(methods, lambda text: classify_methods(text)[0]),
        "supplemental": map_distinct(methods, lambda text: classify_methods(text)[1]),
    }
