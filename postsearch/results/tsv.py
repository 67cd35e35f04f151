"""Tab-separated tables that a spreadsheet opens as they were meant."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from postsearch.core.compiled import map_in_threads
from postsearch.core.storage import to_arrow
from postsearch.core.tables import Schema

_BATCH_ROWS = 10_000
# Text that a spreadsheet would run as a formula; it is written with a `'` in front. So is text that already looks
# like that, or it would lose its own `'` when it is read back.
FORMULA = r"^('*\s*(?:[=+@]|-.))"
_GUARDED_FORMULA = "^'" + FORMULA.removeprefix("^")
_NEEDS_QUOTES = r'["\t\r\n]'


def write_tsv(path: Path, table: pd.DataFrame | pa.Table) -> None:
    """UTF-8 with one header row. Flags are `true` and `false`; a missing value is an empty cell."""
    table = to_arrow(table) if isinstance(table, pd.DataFrame) else table
    with path.open("wb") as stream:
        stream.write("\t".join(_cells(pa.array(table.column_names, pa.string())).to_pylist()).encode() + b"\n")
        batches = [table.slice(start, _BATCH_ROWS) for start in range(0, len(table), _BATCH_ROWS)]
        stream.writelines(map_in_threads(_rows, batches))


def read_tsv(path: Path, schema: Schema, columns: Sequence[str] | None = None) -> pd.DataFrame:
    """Read what `write_tsv` wrote. The schema's text columns stay text, even if empty or all digits."""
    texts = {name: "str" for name, column in schema.items() if column.dtype == "str"}
    table = pd.read_csv(
        path, sep="\t", usecols=columns, dtype=texts, keep_default_na=False, na_values=[""], low_memory=False
    )
    for name in table.select_dtypes("str"):
        text = table[name].fillna("")
        table[name] = text.str.replace(_GUARDED_FORMULA, r"\1", regex=True) if text.str.startswith("'").any() else text
    return table


def _rows(table: pa.Table) -> memoryview:
    return _lines([_cells(column.combine_chunks()) for column in table.columns])


def _cells(values: pa.Array) -> pa.Array:
    if pa.types.is_dictionary(values.type):
        values = values.dictionary_decode()
    if pa.types.is_floating(values.type):
        values = pc.if_else(pc.is_nan(values), None, values)
    text = values.cast(pa.string())
    if pa.types.is_string(values.type) or pa.types.is_large_string(values.type):
        text = _as_text(text)
    return text.fill_null("")


def _as_text(text: pa.Array) -> pa.Array:
    # Most columns hold none of the characters at issue, which their bytes show ten times sooner than a pattern.
    content = (text.buffers()[2] or pa.py_buffer(b"")).to_pybytes()
    if any(mark in content for mark in b"=+@-"):
        text = pc.replace_substring_regex(text, FORMULA, r"'\1")
    if any(mark in content for mark in b'"\t\r\n'):
        quoted = pc.binary_join_element_wise('"', pc.replace_substring(text, '"', '""'), '"', "")
        text = pc.if_else(pc.match_substring_regex(text, _NEEDS_QUOTES), quoted, text)
    return text


def _lines(cells: list[pa.Array]) -> memoryview:
    lines = pc.binary_join_element_wise(pc.binary_join_element_wise(*cells, "\t"), "", "\n")
    _, offsets, text = lines.buffers()
    return memoryview(text)[: np.frombuffer(offsets, np.int32)[len(lines)]]
