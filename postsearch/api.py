"""The Python interface. Only what `postsearch` itself exports is public."""

import os
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from postsearch.commands import run as pipeline
from postsearch.core.columns import PRECURSOR_COLUMNS, PSM_COLUMNS, with_empty_cells
from postsearch.core.errors import PostsearchError
from postsearch.core.search import hits_with_queries
from postsearch.core.settings.loading import load_settings
from postsearch.core.spectra import Spectra
from postsearch.core.storage import to_arrow
from postsearch.readers import formats
from postsearch.results.folder import HITS, STORED_PRECURSORS, OutputFolder, psm_order

FilePath = str | os.PathLike[str]

_NULLABLE = {pa.int64(): pd.Int64Dtype(), pa.bool_(): pd.BooleanDtype()}
_READ_COLUMNS = (
    *("run", "query", "spectrum", "scan", "charge", "precursor_mz", "retention_time"),
    *("sequence", "peptidoform", "calc_mass", "proteins", "is_decoy"),
    *("engine", "engine_rank", "engine_score", "engine_expect", "engine_significant", "error_tolerant"),
    "mass_mismatch",
)


@dataclass(frozen=True)
class Result:
    """The tables of a run, named as their files are. `out` is None where no folder was asked for."""

    psms: pd.DataFrame = field(repr=False)
    peptides: pd.DataFrame = field(repr=False)
    proteins: pd.DataFrame = field(repr=False)
    precursors: pd.DataFrame = field(repr=False)
    hits: pd.DataFrame = field(repr=False)
    rank_table: pd.DataFrame = field(repr=False)
    thresholds: pd.DataFrame = field(repr=False)
    leads: pd.DataFrame = field(repr=False)
    summary: dict[str, Any] = field(repr=False)
    out: Path | None


def run(inputs: FilePath | Iterable[FilePath], out: FilePath | None = None, **options: Any) -> Result:
    """Validate search results, as `postsearch run` does.

    `options` are the command's, with underscores (`fdr="1%"`, `decoy_tag="REV_"`, `config="etd"`), or a table
    of settings as a dict (`linking={"pair": False}`). Bad input raises `PostsearchError`.
    """
    paths = [Path(inputs)] if isinstance(inputs, str | os.PathLike) else [Path(path) for path in inputs]
    if not paths:
        raise PostsearchError("No input was given. Pass a search result file.")
    settings = load_settings(**options)
    with tempfile.TemporaryDirectory(prefix="postsearch-", ignore_cleanup_errors=True) as temporary:
        folder = Path(temporary, "out") if out is None else Path(out)
        pipeline.run(paths, folder, settings)
        return _load(OutputFolder(folder), None if out is None else folder)


def read_results(path: FilePath, **options: Any) -> pd.DataFrame:
    """Every hit of one result file, with the columns of `hits.parquet` that need no spectrum."""
    searches = formats.read_searches(Path(path), load_settings(**options))
    tables = [hits_with_queries(s).assign(run=s.info.run, engine=s.info.engine)[list(_READ_COLUMNS)] for s in searches]
    hits = _frame(with_empty_cells(to_arrow(pd.concat(tables, ignore_index=True))))
    hits.attrs["warnings"] = list(dict.fromkeys(warning for search in searches for warning in search.info.warnings))
    return hits


def read_spectra(path: FilePath) -> Spectra:
    """The fragment spectra of one file or folder of dta files: `len()`, `.table` and `.peaks(row)`."""
    return formats.read_spectra(Path(path), load_settings())


def _load(folder: OutputFolder, out: Path | None) -> Result:
    precursors = _frame(pq.read_table(folder.path / STORED_PRECURSORS, columns=[*PRECURSOR_COLUMNS, "hit_scan"]))
    psms = precursors.iloc[psm_order(precursors["accepted"], precursors["score"])].reset_index(drop=True)
    tables = {stem: folder.table(stem) for stem in ("peptides", "proteins", "rank_table", "thresholds", "leads")}
    return Result(
        psms=_tightened(psms.assign(scan=psms["hit_scan"])[list(PSM_COLUMNS)]),
        precursors=precursors[list(PRECURSOR_COLUMNS)],
        hits=_frame(pq.read_table(folder.path / HITS)),
        summary=folder.summary,
        out=out,
        **{stem: pd.DataFrame() if table is None else table for stem, table in tables.items()},
    )


def _frame(table: pa.Table) -> pd.DataFrame:
    return _tightened(table.to_pandas(types_mapper=_NULLABLE.get))


def _tightened(frame: pd.DataFrame) -> pd.DataFrame:
    """Plain integers and flags wherever a column has no gap."""
    complete = [name for name, column in frame.items() if column.dtype in _NULLABLE.values() and not column.hasnans]
    return frame.astype({name: frame[name].dtype.numpy_dtype for name in complete})
