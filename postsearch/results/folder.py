"""An output folder, read back. The leads, the report, the exports, `plot` and `compare` all work from this."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from postsearch.confidence.proteins import PROTEIN_SCHEMA
from postsearch.confidence.sites.columns import PROTEIN_SITE_SCHEMA, SITE_SCHEMA
from postsearch.core.errors import input_error
from postsearch.core.settings import Settings
from postsearch.core.spectra import Spectra, concatenate_spectra, no_spectra
from postsearch.core.storage import arrow_file, load_json, to_frame
from postsearch.core.tables import NUMBER, TEXT
from postsearch.pipeline.spectrum_store import read_spectrum_store
from postsearch.results.columns import COLUMNS, without_empty_cells
from postsearch.results.summary import ExperimentSummary, load_summary
from postsearch.results.tsv import read_tsv

HITS = "hits.parquet"
STORE = "store"
STORED_PRECURSORS = f"{STORE}/precursors.parquet"
STORED_DESCRIPTIONS = f"{STORE}/descriptions.json"
# Where a smaller table's columns are not those of a hit or a precursor
_OWN_COLUMNS = {
    "sites": SITE_SCHEMA,
    "protein_sites": PROTEIN_SITE_SCHEMA,
    "proteins": PROTEIN_SCHEMA | {"description": TEXT, "best_rank": TEXT},
    "rank_table": {"proteins": NUMBER},
}


def stored_spectra(run_index: int) -> str:
    return f"{STORE}/spectra-{run_index + 1:04d}.arrow"


def psm_view(precursors: pa.Table) -> pa.Table:
    """The PSMs: the accepted precursors, best first, each with the scan that its hit was found on."""
    accepted = np.flatnonzero(np.asarray(precursors["accepted"]))
    psms = precursors.take(accepted[np.argsort(-np.asarray(precursors["score"])[accepted], kind="stable")])
    return psms.set_column(psms.column_names.index("scan"), "scan", psms["hit_scan"])


class OutputFolder:
    def __init__(self, path: Path, summary: ExperimentSummary | None = None) -> None:
        """Pass `summary` while the folder is being written, since summary.json comes last."""
        self.path = path
        self.summary = summary or load_summary(path)

    @cached_property
    def settings(self) -> Settings:
        return Settings.model_validate(self.summary.settings)

    @cached_property
    def precursors(self) -> pd.DataFrame:
        """Row i is precursor i, with every column of its winning hit."""
        return _frame(self.parquet(STORED_PRECURSORS))

    @cached_property
    def psms(self) -> pd.DataFrame:
        """The rows of psms.tsv, with every column of their precursors."""
        with self._reading(STORED_PRECURSORS) as path, arrow_file(path) as source:
            return _frame(psm_view(pq.read_table(source, filters=[("accepted", "==", True)], partitioning=None)))

    @cached_property
    def descriptions(self) -> dict[str, str]:
        """By protein accession."""
        with self._reading(STORED_DESCRIPTIONS) as path:
            return dict(load_json(path))

    @cached_property
    def hit_columns(self) -> list[str]:
        with self._reading(HITS) as path, arrow_file(path) as source:
            return list(pq.read_schema(source).names)

    def parquet(self, name: str, columns: Sequence[str] | None = None) -> pa.Table:
        """`HITS` or `STORED_PRECURSORS` as stored, with empty cells for missing values."""
        with self._reading(name) as path, arrow_file(path) as source, pq.ParquetFile(source) as file:
            return file.read(columns)

    def table(self, stem: str) -> pd.DataFrame | None:
        """One of the smaller TSV files, if the run wrote it."""
        path = self.path / f"{stem}.tsv"
        return read_tsv(path, COLUMNS | _OWN_COLUMNS.get(stem, {})) if path.is_file() else None

    def hits(self, columns: Sequence[str] | None = None, precursors: Any = None) -> pd.DataFrame:
        """The candidates of these precursors, or of all, in precursor order."""
        return _frame(pa.concat_tables(self._hit_groups(columns, precursors)))

    def spectra(self, precursors: Any) -> Spectra:
        """The CAD, ExD and MS3 scans of these precursors."""
        return self._scans(precursors, with_peaks=True)

    def scans(self, precursors: Any) -> pd.DataFrame:
        """The table of the same scans, without the cost of their peaks."""
        return self._scans(precursors, with_peaks=False).table

    def _scans(self, precursors: Any, with_peaks: bool) -> Spectra:
        wanted = np.unique(np.asarray(precursors, np.int64))
        parts = []
        for index, run in enumerate(self.summary.runs):
            local = wanted - run.first_precursor
            local = local[(local >= 0) & (local < run.precursors)]
            if len(local):
                parts.append(self._run_spectra(index, local, run.first_precursor, with_peaks))
        if parts:
            return concatenate_spectra(parts)
        empty = no_spectra()
        empty.table = empty.table.assign(file=pd.array([], dtype="str"), precursor=np.zeros(0, np.int64))
        return empty

    def _hit_groups(self, columns: Sequence[str] | None, precursors: Any) -> Iterator[pa.Table]:
        names = self.hit_columns if columns is None else list(dict.fromkeys(columns))
        with self._reading(HITS) as path, arrow_file(path) as source, pq.ParquetFile(source) as file:
            yield file.schema_arrow.empty_table().select(names)
            for group in range(file.num_row_groups):
                if precursors is None:
                    yield file.read_row_group(group, names)
                    continue
                owners = file.read_row_group(group, ["precursor"])["precursor"].to_numpy()
                if (chosen := np.isin(owners, np.asarray(precursors))).any():
                    yield file.read_row_group(group, names).filter(chosen)

    def _run_spectra(self, index: int, local: np.ndarray, first_precursor: int, with_peaks: bool) -> Spectra:
        with self._reading(stored_spectra(index)) as path:
            spectra = read_spectrum_store(path, local, with_peaks)
        spectra.table["precursor"] += first_precursor
        return spectra

    @contextmanager
    def _reading(self, name: str) -> Iterator[Path]:
        """The path of one of the folder's files. A failure to read it becomes a plain error."""
        try:
            yield self.path / name
        except (OSError, ValueError, pa.ArrowException):
            cure = "Run postsearch again to write it anew"
            raise input_error(self.path / name, "it is missing or damaged", cure) from None


def _frame(stored: pa.Table) -> pd.DataFrame:
    return to_frame(without_empty_cells(stored))
