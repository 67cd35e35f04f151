"""Declaring columns, and building a table from their declarations."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
from pandas.api.extensions import ExtensionArray

TEXT_DTYPE = pd.StringDtype(na_value=np.nan)  # what pandas calls "str"
_PLAIN_DTYPES = ("float64", "float32", "int64", "bool")


class Feature(NamedTuple):
    """How rescoring uses a column. `transform` scales it so that 0 says nothing and 1 is a modest difference."""

    transform: Callable[[np.ndarray], np.ndarray]
    name: str  # empty for the column's own
    trait: bool  # as likely in a weak right hit as in a strong one, as a missed cleavage is and a match score is not


@dataclass(frozen=True)
class Column:
    dtype: Any
    missing: Any  # stands for "none" in memory; in a file the cell is empty
    default: Any = None  # fills the column where nothing is given, if `missing` should not
    decimals: int | None = None  # rounded in files; with 0 it is written as a whole number
    on_hits: bool = False  # of a precursor's column: each of its hits gets a copy
    decides: bool = False  # of a hit's column: the competition, the FDR or the ranks read it
    tsv_files: tuple[str, ...] = ()
    features: tuple[Feature, ...] = ()

    def published(self, in_psms: bool = True) -> "Column":
        """The column is in precursors.tsv and psms.tsv, and so is promised to users for good."""
        return replace(self, tsv_files=("precursors", "psms") if in_psms else ("precursors",))

    def rescored(self, transform: Callable[[np.ndarray], np.ndarray], name: str = "", trait: bool = False) -> "Column":
        """The column gives rescoring a feature, or one more."""
        return replace(self, features=(*self.features, Feature(transform, name, trait)), on_hits=True)

    def deciding(self) -> "Column":
        """The column is loaded for the confidence stage, whatever the score."""
        return replace(self, decides=True)

    def copied_to_hits(self) -> "Column":
        return replace(self, on_hits=True)


TEXT = Column("str", "")
NUMBER = Column("float64", np.nan)
SCORE = Column("float32", np.nan)
INDEX = Column("int64", -1)
FLAG = Column("bool", False)
CHARGE = Column("int64", 0)

Schema = Mapping[str, Column]


def merge_schemas(*schemas: Schema) -> dict[str, Column]:
    """All their columns. A name may recur only with the same declaration."""
    merged: dict[str, Column] = {}
    for schema in schemas:
        for name, column in schema.items():
            if merged.setdefault(name, column) != column:
                raise ValueError(f"The column {name} is declared twice, in different ways")
    return merged


def check_declared(declared: Iterable[str], given: Iterable[str], source: str) -> None:
    """A mismatch is a fault in the code, never in a user's input."""
    declared, given = set(declared), set(given)
    if declared != given:
        raise ValueError(f"{source}: undeclared {sorted(given - declared)}, left out {sorted(declared - given)}")


def in_order(names: Iterable[str], first: Sequence[str]) -> tuple[str, ...]:
    """The names that are in `first`, in its order, and then the others."""
    return tuple(sorted(names, key=lambda name: first.index(name) if name in first else len(first)))


def make_table(schema: Schema, columns: Mapping[str, Any], rows: int | None = None) -> pd.DataFrame:
    """The schema's columns in order, absent ones filled with their missing value; further ones follow."""
    return frame_of(typed_columns(schema, columns, rows))


def typed_columns(schema: Schema, columns: Mapping[str, Any], rows: int | None = None) -> dict[str, Any]:
    """The columns of `make_table`, as arrays of their own."""
    if rows is None:
        rows = max((len(values) for values in columns.values() if not np.isscalar(values)), default=0)
    return {
        name: _typed(
            columns[name] if name in columns else schema[name].default or schema[name].missing,
            schema[name].dtype if name in schema else None,
            rows,
        )
        for name in {**schema, **columns}
    }


def frame_of(arrays: Mapping[str, Any]) -> pd.DataFrame:
    """A table of these very arrays. Its names are plain objects, which pandas looks up several times sooner."""
    frame = pd.DataFrame(dict(enumerate(arrays.values())), copy=False)
    frame.columns = pd.Index(list(arrays), dtype=object)
    return frame


def array_of(column: pd.Series) -> Any:
    return column.to_numpy() if isinstance(column.dtype, np.dtype) else column.array


def _typed(values: Any, dtype: Any, rows: int) -> Any:
    """Most columns need no conversion, and making a Series of each is the main cost of a small table."""
    values = array_of(values) if isinstance(values, pd.Series) else values
    if dtype == "str" and isinstance(values, str):
        return TEXT_DTYPE.__from_arrow__(pa.repeat(pa.scalar(values, pa.large_string()), rows))
    if dtype == "str" and isinstance(values, pa.LargeStringArray) and len(values) == rows:
        return TEXT_DTYPE.__from_arrow__(values)
    if dtype in _PLAIN_DTYPES and np.isscalar(values):
        return np.full(rows, values, dtype)
    is_whole = isinstance(values, np.ndarray | ExtensionArray) and values.shape == (rows,)
    if is_whole and values.dtype == (dtype or values.dtype) and values.dtype != object:
        return values.copy()
    return pd.Series(values, index=pd.RangeIndex(rows), dtype=dtype)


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
