"""Superseded by `results/columns.py`, which derives the same names from the declarations: import that."""

import pyarrow as pa
import pyarrow.compute as pc

SHARED_COLUMNS = (
    *("run", "query", "spectrum", "scan", "charge", "precursor_mz", "retention_time", "has_spectrum", "activation"),
    *("sequence", "peptidoform", "calc_mass", "proteins", "is_decoy"),
    *("engine", "engine_rank", "engine_score", "engine_expect", "engine_significant", "error_tolerant"),
    *("s_score", "rst", "rst_verdict", "class", "rank", "quality", "identifiable"),
    *("exd_score", "ms3_score", "combined_score", "score", "stratum", "q_value", "q_global", "pep"),
)
PSM_COLUMNS = (*SHARED_COLUMNS, "precursor", "exd_scan", "precursor_intensity", "ms3_ion", "mass_mismatch")
PRECURSOR_COLUMNS = (*PSM_COLUMNS, "vetoed", "accepted")

# In memory whole numbers stay plain arrays, with these values for "none"; in files the cell is empty.
_NONE_AS = {"query": -1, "scan": -1, "exd_scan": -1, "hit_scan": -1, "search": -1, "charge": 0, "engine_rank": 0}


def with_empty_cells(table: pa.Table) -> pa.Table:
    for name, none in _NONE_AS.items():
        if name in table.column_names:
            table = _replace(table, name, pc.if_else(pc.equal(table[name], none), None, table[name]))
    if "s_score" in table.column_names:
        table = _replace(table, "s_score", table["s_score"].cast(pa.int64()))
    return table


def without_empty_cells(table: pa.Table) -> pa.Table:
    """The inverse: text is empty, a flag false and a whole number its value for "none"; a float stays NaN."""
    for name, column in zip(table.column_names, table.columns, strict=True):
        if name == "s_score":
            table = _replace(table, name, column.cast(pa.float32()))
        elif column.null_count == 0:
            continue
        elif name in _NONE_AS:
            table = _replace(table, name, column.fill_null(_NONE_AS[name]))
        elif pa.types.is_large_string(column.type) or pa.types.is_string(column.type):
            table = _replace(table, name, column.fill_null(""))
        elif pa.types.is_boolean(column.type):
            table = _replace(table, name, column.fill_null(False))
    return table


def shared_columns_first(table: pa.Table) -> pa.Table:
    return table.select([*SHARED_COLUMNS, *(name for name in table.column_names if name not in SHARED_COLUMNS)])


def _replace(table: pa.Table, name: str, column: pa.ChunkedArray) -> pa.Table:
    return table.set_column(table.column_names.index(name), name, column)
