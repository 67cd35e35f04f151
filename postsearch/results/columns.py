"""Which columns the output tables have and how their cells are written, all derived from the declarations."""

import pyarrow as pa
import pyarrow.compute as pc

from postsearch.confidence.columns import ALL_COLUMNS
from postsearch.core.tables import INDEX, in_order
from postsearch.linking.linked import LINKED_HIT_SCHEMA

# The order of the first release, which users' scripts may count on. A new column needs no entry: it comes after these.
SHARED_COLUMNS = (
    *("run", "query", "spectrum", "scan", "charge", "precursor_mz", "retention_time", "has_spectrum", "activation"),
    *("sequence", "peptidoform", "calc_mass", "proteins", "is_decoy"),
    *("engine", "engine_rank", "engine_score", "engine_expect", "engine_significant", "error_tolerant"),
    *("s_score", "rst", "rst_verdict", "class", "rank", "quality", "identifiable"),
    *("exd_score", "ms3_score", "combined_score", "score", "stratum", "q_value", "q_global", "pep"),
)
_ORDER = (
    *SHARED_COLUMNS,
    *("precursor", "exd_scan", "precursor_intensity", "ms3_ion", "mass_mismatch", "vetoed", "accepted"),
)

# The stored precursors also have the number of their run, and the scan that their winning hit was found on.
COLUMNS = ALL_COLUMNS | {"run_index": INDEX, "hit_scan": INDEX}
PSM_COLUMNS, PRECURSOR_COLUMNS = (
    in_order((name for name, column in COLUMNS.items() if stem in column.tsv_files), _ORDER)
    for stem in ("psms", "precursors")
)
# What a result file says by itself, before any linking
READ_COLUMNS = tuple(name for name in PSM_COLUMNS if name in {*LINKED_HIT_SCHEMA, "engine"} - {"precursor"})


def with_empty_cells(table: pa.Table) -> pa.Table:
    """In memory a whole number has a value for "none", such as -1. In a file that cell is empty."""
    for position, name in enumerate(table.column_names):
        declared, values = COLUMNS.get(name), table[name]
        if declared and declared.decimals == 0:
            table = table.set_column(position, name, values.cast(pa.int64()))
        elif declared and declared.dtype == "int64":
            table = table.set_column(position, name, pc.if_else(pc.equal(values, declared.missing), None, values))
    return table


def without_empty_cells(table: pa.Table) -> pa.Table:
    """The inverse: text is empty, a flag false and a whole number its value for "none"; a float stays NaN."""
    for position, name in enumerate(table.column_names):
        declared, values = COLUMNS.get(name), table[name]
        if declared and declared.decimals == 0:
            table = table.set_column(position, name, values.cast(declared.dtype))
        elif declared and values.null_count and declared.dtype in ("str", "int64", "bool", "boolean"):
            filler = False if declared.dtype == "boolean" else declared.missing
            if pa.types.is_null(values.type):  # a column without any value, which pyarrow before 26 cannot fill
                values = values.cast(pa.scalar(filler).type)
            table = table.set_column(position, name, values.fill_null(filler))
    return table
