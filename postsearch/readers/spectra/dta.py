"""SEQUEST dta: a line of MH+ and charge, then the peaks. One spectrum a file, or many between blank lines."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from postsearch.chemistry.masses import PROTON
from postsearch.core import limits
from postsearch.core.errors import input_error
from postsearch.core.paths import readable
from postsearch.core.settings import Settings
from postsearch.core.spectra import Spectra, no_spectra
from postsearch.readers.format_table import without_packing
from postsearch.readers.spectra.assemble import EXPORT_AGAIN, assemble, check_values
from postsearch.readers.spectra.bare_lists import (
    follows_text,
    is_charge,
    leading_rows,
    refuse_run_together,
    refuse_stray_text,
)
from postsearch.readers.spectra.patterns import is_filled
from postsearch.readers.spectra.peak_lines import PeakLines, read_peak_lines
from postsearch.readers.spectra.titles import charges_in_names, describe_titles

_NAME_LINE = re.compile(r'[=\s#]*"?([^"=]+\.dta)"?[=\s,;]*', re.IGNORECASE)
_LOWEST_PRECURSOR_MZ = 50
_ONE_BLANK_LINE = "Leave blank lines between spectra, and nowhere else"


class _File(NamedTuple):
    names: list[str]
    masses: np.ndarray  # MH+
    charges: np.ndarray
    counts: np.ndarray
    mz: np.ndarray
    intensity: np.ndarray


def recognise(head: bytes) -> bool:
    rows = leading_rows(head)
    return bool(rows) and all(len(row) <= 2 for row in rows) and bool(_may_be_precursor(*rows[0]))


def read(path: Path, settings: Settings) -> Spectra:
    return read_many([path], settings)


def read_many(paths: Sequence[Path], settings: Settings) -> Spectra:
    """One run from many files, in the order of their names with numbers by value, which is that of the scans."""
    if not paths:
        return no_spectra()
    files = [_read_file(path) for path in sorted(paths, key=_natural_order)]
    names = [name for file in files for name in file.names]
    masses, charges, counts, mz, intensity = map(np.concatenate, list(zip(*files, strict=True))[1:])
    charges = np.where(charges == 0, charges_in_names(names), charges)
    protons = np.maximum(np.abs(charges), 1)
    columns = {
        **describe_titles(names),
        "title": names,
        "charge": charges,
        "precursor_mz": (masses + (protons - 1) * PROTON) / protons,
    }
    peaks = mz, intensity, np.append(0, np.cumsum(counts))
    return assemble(paths[0] if len(paths) == 1 else paths[0].parent, columns, peaks, lambda row: names[row])


def _may_be_precursor(mass: Any, charge: Any) -> np.ndarray:
    return is_charge(charge) & (mass > _LOWEST_PRECURSOR_MZ * np.clip(np.abs(charge), 1, limits.MAX_CHARGE))


def _natural_order(path: Path) -> list[tuple[str, int]]:
    return [(text, int(digits or -1)) for text, digits in re.findall(r"(\D*)(\d{0,18})", f"{path.name}/{path.parent}")]


def _read_file(path: Path) -> _File:
    lines = read_peak_lines(path)
    lines.require_intensities()
    if not len(lines.first) or not _may_be_precursor(lines.first[0], lines.second[0]):
        raise input_error(path, "it does not start with a precursor's MH+ and charge", EXPORT_AGAIN)
    named = _named_rows(lines)
    heads = _precursor_rows(lines, named)
    starts = np.append(heads, len(lines.first))
    check_values(path, (lines.first, lines.second, starts), lambda row: f"line {lines.line_of_row(heads[row])}")
    own_name = readable(without_packing(path.name)) if len(heads) == 1 else ""
    names = [named.get(row, own_name) for row in heads]
    peaks = np.delete(lines.first, heads), np.delete(lines.second, heads)
    return _File(names, lines.first[heads], lines.second[heads].astype(np.int64), np.diff(starts) - 1, *peaks)


def _named_rows(lines: PeakLines) -> dict[int, str]:
    """Concatenated files may put each spectrum's file name above it."""
    is_name, named = np.zeros(len(lines.text), bool), {}
    for index in np.flatnonzero(is_filled(lines.text)):
        if match := _NAME_LINE.fullmatch(lines.text[index].as_py()[:1000]):
            is_name[index], named[int(lines.rows_before[index])] = True, match[1].strip()
    refuse_stray_text(lines, is_name, int(np.searchsorted(lines.rows_before, 1)))
    return named


def _precursor_rows(lines: PeakLines, named: dict[int, str]) -> np.ndarray:
    """A precursor follows a blank line, holds a charge, and lies above the first peak after it."""
    mz, after_blank, holds_charge = lines.first, follows_text(lines), _may_be_precursor(lines.first, lines.second)
    is_candidate = after_blank & holds_charge
    is_last = np.append(is_candidate[1:], True)
    is_head = is_candidate & (is_last | (np.append(mz[1:], 0) < mz))
    is_certain = np.isin(np.arange(len(mz)), [0, *named])
    is_head |= is_certain
    # A row that ends its spectrum and carries on the rising m/z may be an empty spectrum, or a last peak set apart.
    is_doubtful = is_head & is_last & ~is_certain & (mz >= np.roll(mz, 1))
    if is_doubtful.any() and ((after_blank | is_charge(lines.second)) & ~is_head).any():
        cause = "it is ambiguous whether this row is a peak or the precursor of an empty spectrum"
        raise input_error(lines.path, cause, _ONE_BLANK_LINE, f"line {lines.line_of_row(int(is_doubtful.argmax()))}")
    heads = np.flatnonzero(is_head)
    refuse_run_together(lines, np.append(heads, heads + 1), (after_blank | holds_charge) & ~is_head, _ONE_BLANK_LINE)
    return heads
