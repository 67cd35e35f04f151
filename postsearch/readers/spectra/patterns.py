"""Regular expressions over whole columns of text."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from postsearch.readers.columns import arrow_text

_FEW = 200  # texts, for which compiling a pattern costs more than applying it


def as_strings(values: Any) -> Any:
    """One Arrow array of text, with missing values empty."""
    return arrow_text(values).cast(pa.large_string()).fill_null("")


def matches(strings: Any, pattern: str) -> np.ndarray:
    return pc.match_substring_regex(strings, f"(?i){pattern}").to_numpy(zero_copy_only=False)


def extract(strings: Any, pattern: str) -> dict[str, Any]:
    """The named groups of the first match, in any letter case; empty text where there is none."""
    # Telling whether a text matches is many times quicker than finding its groups.
    is_absent = len(strings) > _FEW and not matches(strings, pattern).any()
    found = pc.extract_regex(pa.nulls(len(strings), strings.type) if is_absent else strings, f"(?i){pattern}")
    return {field.name: group.fill_null("") for field, group in zip(found.type, found.flatten(), strict=True)}


def is_filled(strings: Any) -> np.ndarray:
    return pc.binary_length(strings).to_numpy() > 0


def choose(mask: np.ndarray, chosen: Any, otherwise: Any = "") -> Any:
    return pc.if_else(pa.array(mask, pa.bool_()), chosen, otherwise).cast(pa.large_string())


def first_filled(*columns: Any) -> Any:
    result = columns[-1]
    for column in reversed(columns[:-1]):
        result = choose(is_filled(column), column, result)
    return result


def map_distinct(strings: Any, function: Any) -> Any:
    """Apply a function from text to text, once for each distinct value."""
    encoded = pc.dictionary_encode(strings)
    return as_strings([function(value) for value in encoded.dictionary.to_pylist()]).take(encoded.indices)
