"""Numbers out of text: one at a time, or a whole column at once, by the same rules.

A number has a point or a comma as its decimal mark, and may have a sign, an exponent and spaces around it.
An empty cell, a dash, `NA`, `null`, `NaN` or infinity means "no value" and gives NaN. Any other text is bad:
the `parse_` functions give NaN for it too, and the `require_` functions raise ValueError.
"""

import math
import re
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from postsearch.core.errors import quote
from postsearch.core.limits import MAX_INTEGER

# Patterns, for finding numbers inside longer text.
DECIMAL = r"[0-9]+(?:[.,][0-9]*)?"
_UNSIGNED = rf"(?:{DECIMAL}|[.,][0-9]+)(?:[eE][+-]?[0-9]+)?"
SIGNED = rf"[+-]?{_UNSIGNED}"

_NUMBER = re.compile(rf"^(?:\+-|[+-])?{_UNSIGNED}$")  # old converters put + before every difference
_NO_VALUE = re.compile(r"(?i)^(|-+|#?n/a|na|null|none|[+-]?(nan(\(ind\))?|inf(inity)?|1\.#[a-z0-9]+))$")


def parse_number(text: str | None) -> float:
    """One text as a float; NaN for no value and for bad text."""
    text = (text or "").strip()
    value = float(text.replace(",", ".").replace("+-", "-")) if _NUMBER.match(text) else math.nan
    return value if math.isfinite(value) else math.nan


def require_number(text: str | None) -> float:
    """One text as a float; NaN for no value, ValueError for bad text."""
    value = parse_number(text)
    if math.isnan(value) and text and not _NO_VALUE.match(text.strip()):
        raise ValueError(f"{quote(text)} is not a number")
    return value


def require_integer(text: str | None, missing: int = 0) -> int:
    """One text as an integer; `missing` for no value, ValueError for bad text and for a fraction."""
    value = require_number(text)
    if math.isnan(value):
        return missing
    if not value.is_integer() or abs(value) > MAX_INTEGER:
        raise ValueError(f"{quote(text)} is not a whole number")
    return int(value)


def parse_numbers(texts: Any) -> np.ndarray:
    """An Arrow array of text as floats; NaN for no value and for bad text."""
    try:
        numbers = pc.cast(pc.if_else(pc.equal(pc.binary_length(texts), 0), None, texts), pa.float64())
    except pa.ArrowInvalid:
        texts = pc.utf8_trim_whitespace(texts)
        texts = pc.if_else(pc.match_substring_regex(texts, _NUMBER.pattern), texts, None)
        numbers = pc.cast(pc.replace_substring(pc.replace_substring(texts, ",", "."), "+-", "-"), pa.float64())
    values = np.asarray(numbers, np.float64)
    return np.where(np.isfinite(values), values, np.nan)


def parse_integers(texts: Any, missing: int = -1) -> np.ndarray:
    """An Arrow array of up to 15 digits each as integers; `missing` for no value and for bad text."""
    return np.nan_to_num(parse_numbers(texts), nan=missing).astype(np.int64)


def is_bad_text(texts: Any, values: np.ndarray) -> np.ndarray:
    """Which cells hold bad text, given the `values` that `parse_numbers` made of them."""
    is_bad = np.isnan(values)
    if is_bad.any():
        cells = pc.utf8_trim_whitespace(texts.filter(is_bad)).fill_null("")
        is_bad[is_bad] = ~np.asarray(pc.match_substring_regex(cells, _NO_VALUE.pattern))
    return is_bad
