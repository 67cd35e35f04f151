"""The Python interface. Only what `postsearch` itself exports is public."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from postsearch.commands.run import run_experiment
from postsearch.confidence.sites.columns import PROTEIN_SITE_SCHEMA
from postsearch.core.errors import PostsearchError
from postsearch.core.search import hits_with_queries
from postsearch.core.settings.loading import load_settings
from postsearch.core.spectra import Spectra
from postsearch.core.storage import to_arrow
from postsearch.execution.working_folders import working_folder
from postsearch.leads.reading import read_leads
from postsearch.readers import formats
from postsearch.results.columns import PRECURSOR_COLUMNS, PSM_COLUMNS, READ_COLUMNS, with_empty_cells
from postsearch.results.folder import HITS, STORED_PRECURSORS, OutputFolder, psm_view

FilePath = str | os.PathLike[str]

_NULLABLE = {pa.int64(): pd.Int64Dtype(), pa.bool_(): pd.BooleanDtype()}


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
    sites: pd.DataFrame = field(repr=False, default_factory=pd.DataFrame)
    protein_sites: pd.DataFrame = field(repr=False, default_factory=pd.DataFrame)


def run(inputs: FilePath | Iterable[FilePath], out: FilePath | None = None, **options: Any) -> Result:
    """Validate search results, as `postsearch run` does.

    `options` are the command's, with underscores (`fdr="1%"`, `decoy_tag="REV_"`, `config="etd"`), or a table
    of settings as a dict (`linking={"pair": False}`). Bad input raises `PostsearchError`.
    """
    paths = [Path(inputs)] if isinstance(inputs, str | os.PathLike) else [Path(path) for path in inputs]
    if not paths:
        raise PostsearchError("No input was given. Pass a search result file.")
    settings = load_settings(**options)
    with working_folder() as temporary:
        folder = temporary / "out" if out is None else Path(out)
        run_experiment(paths, folder, settings)
        return _load(OutputFolder(folder), None if out is None else folder)


def read_results(path: FilePath, **options: Any) -> pd.DataFrame:
    """Every hit of one result file, with the columns of `hits.parquet` that need no spectrum."""
    searches = formats.read_searches(Path(path), load_settings(**options))
    tables = [hits_with_queries(s).assign(run=s.info.run, engine=s.info.engine)[list(READ_COLUMNS)] for s in searches]
    hits = _frame(with_empty_cells(to_arrow(pd.concat(tables, ignore_index=True))))
    hits.attrs["warnings"] = list(dict.fromkeys(warning for search in searches for warning in search.info.warnings))
    return hits


def read_spectra(path: FilePath) -> Spectra:
    """The fragment spectra of one file or folder of dta files: `len()`, `.table` and `.peaks(row)`."""
    return formats.read_spectra(Path(path), load_settings())


def _load(folder: OutputFolder, out: Path | None) -> Result:
    precursors = folder.parquet(STORED_PRECURSORS, [*PRECURSOR_COLUMNS, "hit_scan"])
    protein_sites = folder.table("protein_sites")  # not written where no site has a position
    return Result(
        psms=_frame(psm_view(precursors).select(PSM_COLUMNS)),
        precursors=_frame(precursors.select(PRECURSOR_COLUMNS)),
        hits=_frame(folder.parquet(HITS)),
        leads=read_leads(folder),
        summary=folder.summary.model_dump(),
        out=out,
        protein_sites=pd.DataFrame(columns=list(PROTEIN_SITE_SCHEMA)) if protein_sites is None else protein_sites,
        **{stem: folder.table(stem) for stem in ("peptides", "proteins", "sites", "rank_table", "thresholds")},
    )


def _frame(table: pa.Table) -> pd.DataFrame:
    """Plain integers and flags wherever a column has no gap, and pandas' nullable ones elsewhere."""
    frame = table.to_pandas(types_mapper=_NULLABLE.get)
    complete = [name for name, column in frame.items() if column.dtype in _NULLABLE.values() and not column.hasnans]
    return frame.astype({name: frame[name].dtype.numpy_dtype for name in complete})
