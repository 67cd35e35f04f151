"""Building a table from a declared schema."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa


class Column(NamedTuple):
    dtype: str
    missing: Any


TEXT = Column("str", "")
NUMBER = Column("float64", np.nan)
INDEX = Column("int64", -1)
FLAG = Column("bool", False)
CHARGE = Column("int64", 0)

Schema = Mapping[str, Column]


def make_table(schema: Schema, columns: Mapping[str, Any], rows: int | None = None) -> pd.DataFrame:
    """The schema's columns in order, absent ones filled with their missing value; further ones follow."""
    if rows is None:
        rows = max((len(values) for values in columns.values() if not np.isscalar(values)), default=0)
    index = pd.RangeIndex(rows)
    built = {}
    for name in {**schema, **columns}:
        values = columns[name] if name in columns else schema[name].missing
        if isinstance(values, pd.Series):
            values = values.array
        built[name] = pd.Series(values, index=index, dtype=schema[name].dtype if name in schema else None)
    return pd.DataFrame(built, index=index, copy=False)


def offsets_of(sorted_groups: np.ndarray, groups: int) -> np.ndarray:
    """Where each of `groups` starts in a sorted column of group numbers, with the end appended."""
    return np.searchsorted(sorted_groups, np.arange(groups + 1)).astype(np.int64)


def ragged_positions(offsets: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The flat positions that belong to `rows`, and their new offsets."""
    starts = offsets[rows]
    counts = offsets[rows + 1] - starts
    new_offsets = np.concatenate([[0], np.cumsum(counts)]).astype(np.int64)
    return np.repeat(starts - new_offsets[:-1], counts) + np.arange(new_offsets[-1]), new_offsets


def text_buffers(column: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    """The UTF-8 bytes of a text column, and their offsets."""
    array = pa.array(column.astype("str").fillna(""), type=pa.large_string())
    if isinstance(array, pa.ChunkedArray):
        array = array.combine_chunks()
    if len(array) == 0:
        return np.zeros(0, np.uint8), np.zeros(1, np.int64)
    _, offset_buffer, text = array.buffers()
    offsets = np.frombuffer(offset_buffer, np.int64)[array.offset : array.offset + len(array) + 1]
    return np.frombuffer(text or b"", np.uint8)[offsets[0] : offsets[-1]].copy(), offsets - offsets[0]
