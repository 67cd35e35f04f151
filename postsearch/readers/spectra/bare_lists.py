"""What dta and pkl share. Both are bare numbers, so a spectrum's first line is known only by its shape and place."""

import math
import re
from itertools import dropwhile, islice, takewhile

import numpy as np

from postsearch.core import limits
from postsearch.core.errors import input_error
from postsearch.readers.numbers import SIGNED, parse_number
from postsearch.readers.spectra.patterns import is_filled, matches
from postsearch.readers.spectra.peak_lines import PeakLines

_MOST_TITLE_ROWS = 3
_ROWS_LOOKED_AT = 20
_REMARK = r"^\x{feff}?(#|=|$)"


def numbers_in(line: str) -> list[float]:
    """The numbers that a line starts with. A comma separates them where the line shows that it is no decimal mark."""
    gaps = r'[\s;",]+' if "." in line else r'(?:[\s;"]|,(?!\d))+'
    values = (parse_number(cell) for cell in re.split(gaps, line) if cell)
    return list(takewhile(math.isfinite, values))


def leading_rows(head: bytes) -> list[list[float]]:
    """The numbers of the first lines, after any title rows; nothing if other text follows."""
    lines = (line.strip(' \t;,"\x1a') for line in head.decode("latin-1").splitlines())
    wanted = (line[:200] for line in lines if line and not line.startswith(("#", "=")))
    rows = [numbers_in(line) for line in islice(wanted, _ROWS_LOOKED_AT)]
    body = list(dropwhile(lambda row: len(row) < 2, rows))
    return body if len(rows) - len(body) <= _MOST_TITLE_ROWS and all(body) else []


def is_charge(values: np.ndarray | float) -> np.ndarray:
    return (values == np.round(values)) & (np.abs(values) <= limits.MAX_CHARGE)


def refuse_stray_text(lines: PeakLines, is_understood: np.ndarray, first_spectrum: int) -> None:
    """Text may stand above the first spectrum, which starts at text line `first_spectrum`, and as a remark."""
    stray = is_filled(lines.text) & ~is_understood
    stray[:first_spectrum] &= matches(lines.text[:first_spectrum], rf"^{SIGNED}[\s;,]+[\d.]")
    if stray.any():
        lines.refuse_text(stray & ~matches(lines.text, _REMARK), "{} is neither a peak nor a precursor")


def refuse_run_together(lines: PeakLines, starts: np.ndarray, is_suspect: np.ndarray, cure: str) -> None:
    """Refuse where m/z rises throughout, but starts afresh after a row that may be a precursor's."""
    falls = np.diff(lines.first, prepend=0) < 0
    falls[starts[starts < len(falls)]] = False
    after_suspect = np.append(False, is_suspect[:-1])
    if 0 < falls.sum() <= len(falls) / 3 and (is_suspect | after_suspect)[falls].all():
        afresh = np.flatnonzero(falls & after_suspect & (lines.first < 0.8 * np.roll(lines.first, 1)))
        if len(afresh):
            cause = "it is ambiguous whether this row is a peak or the precursor of another spectrum"
            raise input_error(lines.path, cause, cure, f"line {lines.line_of_row(afresh[0] - 1)}")


def follows_text(lines: PeakLines) -> np.ndarray:
    """For each row, whether the line above it is blank or text."""
    marked = np.zeros(len(lines.first) + 1, bool)
    marked[lines.rows_before] = True
    return marked[:-1]
