"""Writing hits.parquet, precursors.tsv and psms.tsv, one run at a time."""

import shutil
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from postsearch.confidence.columns import VALIDATED_HIT_SCHEMA, VALIDATED_PRECURSOR_SCHEMA
from postsearch.confidence.validate import Validation
from postsearch.core import storage
from postsearch.core.tables import check_declared, in_order
from postsearch.pipeline.experiment import Experiment, conform
from postsearch.results.columns import COLUMNS, PRECURSOR_COLUMNS, PSM_COLUMNS, SHARED_COLUMNS, with_empty_cells
from postsearch.results.folder import HITS, STORE, STORED_PRECURSORS, psm_view, stored_spectra
from postsearch.results.tsv import write_tsv

ArrowColumns = dict[str, pa.ChunkedArray]

_ROW_GROUP = 100_000
# A precursor keeps its own value of these, whatever its winning hit says.
_OF_THE_PRECURSOR = ("scan", "retention_time")


def write_main_tables(folder: Path, experiment: Experiment, validation: Validation, localised: pd.DataFrame) -> None:
    """`localised` has further columns of the accepted precursors, and is indexed by them."""
    check_declared(VALIDATED_HIT_SCHEMA, validation.hits, "Columns of the validated hits")
    check_declared(VALIDATED_PRECURSOR_SCHEMA, validation.precursors, "Columns of the validated precursors")
    (folder / STORE).mkdir()
    listed = []
    hit_file, store = _Parquet(folder / HITS), _Parquet(folder / STORED_PRECURSORS)
    with hit_file, store:
        for index, (hits, precursors) in enumerate(_run_tables(experiment, validation, localised)):
            hit_file.write(hits)
            store.write(precursors)
            listed.append(precursors.select([*PRECURSOR_COLUMNS, "hit_scan"]))
            shutil.copyfile(experiment.runs[index].spectra, folder / stored_spectra(index))
        _write_lists(folder, pa.concat_tables(listed))


def _write_lists(folder: Path, precursors: pa.Table) -> None:
    write_tsv(folder / "precursors.tsv", precursors.select(PRECURSOR_COLUMNS))
    write_tsv(folder / "psms.tsv", psm_view(precursors).select(PSM_COLUMNS))


def _run_tables(
    experiment: Experiment, validation: Validation, localised: pd.DataFrame
) -> Iterator[tuple[pa.Table, pa.Table]]:
    fields = list(experiment.hit_schema)
    hit_starts, precursor_starts, search_starts = map(experiment.starts, ("hits", "precursors", "searches"))
    for index, run in enumerate(experiment.runs):
        own_hits = slice(hit_starts[index], hit_starts[index + 1])
        own_precursors = slice(precursor_starts[index], precursor_starts[index + 1])
        hits = _columns(conform(storage.load_table(run.hits), fields), storage.to_arrow(validation.hits.iloc[own_hits]))
        hits["precursor"] = pc.add(hits["precursor"], own_precursors.start)
        hits["search"] = pc.add(hits["search"], search_starts[index])

        numbers = np.arange(own_precursors.start, own_precursors.stop)
        precursors = _columns(
            storage.load_table(run.precursors).drop_columns(["cad_row", "exd_row"]),
            storage.to_arrow(validation.precursors.iloc[own_precursors]),
            storage.to_arrow(localised.reindex(numbers, fill_value="")),
            pa.table({"precursor": numbers, "run_index": np.full(len(numbers), index)}),
        )
        winner = validation.winner[own_precursors]
        winners = _columns(pa.table(hits).take(pa.array(winner - own_hits.start, mask=winner < 0)))
        yield _presentable(hits), _presentable(_with_winners(precursors, winners))


def _columns(*tables: pa.Table) -> ArrowColumns:
    """The columns of all; of two with one name, the later."""
    return {
        name: column.cast(pa.large_string()) if pa.types.is_dictionary(column.type) else column
        for table in tables
        for name, column in zip(table.column_names, table.columns, strict=True)
    }


def _with_winners(precursors: ArrowColumns, winners: ArrowColumns) -> ArrowColumns:
    has_hit, merged = pc.is_valid(winners["precursor"]), dict(precursors)
    for name, column in winners.items():
        if name not in precursors:
            merged[name] = column
        elif name not in _OF_THE_PRECURSOR:
            merged[name] = pc.if_else(has_hit, column, precursors[name].cast(column.type))
    return merged | {"hit_scan": winners["scan"], "accepted": merged["accepted"].fill_null(False)}


def _presentable(columns: ArrowColumns) -> pa.Table:
    ordered = {name: columns[name] for name in in_order(columns, SHARED_COLUMNS)}
    for name, column in columns.items():
        if name in COLUMNS and (decimals := COLUMNS[name].decimals):
            ordered[name] = pa.array(np.round(column.to_numpy(), decimals), from_pandas=True)
    return with_empty_cells(pa.table(ordered))


class _Parquet:
    """A file that takes its schema from its first table. Each is encoded on a thread while the caller goes on."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._opened = ExitStack()
        self._writer: pq.ParquetWriter | None = None
        self._thread = ThreadPoolExecutor(1)
        self._pending = self._thread.submit(lambda: None)

    def __enter__(self) -> "_Parquet":
        return self

    def __exit__(self, *_: object) -> None:
        self._thread.shutdown()
        self._opened.close()
        self._pending.result()

    def write(self, table: pa.Table) -> None:
        self._pending.result()
        self._pending = self._thread.submit(self._write, table)

    def _write(self, table: pa.Table) -> None:
        if self._writer is None:
            # Looking for repeats among measured numbers costs more time than it saves space.
            repeating = [field.name for field in table.schema if not pa.types.is_floating(field.type)]
            sink = self._opened.enter_context(storage.arrow_file(self._path, "wb"))
            self._writer = self._opened.enter_context(
                pq.ParquetWriter(sink, table.schema, use_dictionary=repeating, write_statistics=["precursor"])
            )
        self._writer.write_table(table.combine_chunks().cast(self._writer.schema), row_group_size=_ROW_GROUP)
