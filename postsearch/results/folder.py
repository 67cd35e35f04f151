"""An output folder, read back. The report, the exports, `plot` and `compare` all work from this."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from pyarrow import ipc

from postsearch.core.columns import without_empty_cells
from postsearch.core.errors import PostsearchError, input_error
from postsearch.core.own_folders import read_summary
from postsearch.core.settings import Settings
from postsearch.core.spectra import Spectra, concatenate_spectra, no_spectra
from postsearch.core.storage import load_json, to_frame
from postsearch.core.version import OUTPUT_FORMAT_VERSION

HITS = "hits.parquet"
STORE = "store"
STORED_PRECURSORS = f"{STORE}/precursors.parquet"
STORED_DESCRIPTIONS = f"{STORE}/descriptions.json"
_PEAKS = ["mz", "intensity"]
# Text, even where every cell is empty or looks like a number
_TEXT_COLUMNS = (
    *("run", "spectrum", "sequence", "peptidoform", "best_peptide", "rst", "stratum", "class", "rank"),
    *("protein", "proteins", "subset_proteins", "description", "modification", "alternatives", "sites", "region"),
)


def stored_spectra(run_index: int) -> str:
    return f"{STORE}/spectra-{run_index + 1:04d}.arrow"


class OutputFolder:
    def __init__(self, path: Path) -> None:
        summary = read_summary(path)
        if summary is None or summary.get("command") not in ("run", "demo"):
            raise input_error(path, "it is not the output of `postsearch run`", "Pass the folder that --out named")
        if summary["format_version"] > OUTPUT_FORMAT_VERSION:
            raise input_error(path, "it was written by a later postsearch", "Upgrade postsearch")
        self.path = path
        self.summary = summary

    @cached_property
    def settings(self) -> Settings:
        return Settings.model_validate(self.summary["settings"])

    @cached_property
    def precursors(self) -> pd.DataFrame:
        """Row i is precursor i, with every column of its winning hit."""
        return to_frame(without_empty_cells(self._parquet(STORED_PRECURSORS).read()))

    @cached_property
    def psms(self) -> pd.DataFrame:
        """The accepted rows, best first, each with the scan that its hit was found on."""
        accepted = self.precursors.iloc[psm_order(self.precursors["accepted"], self.precursors["score"])]
        return accepted.assign(scan=accepted["hit_scan"]).reset_index(drop=True)

    @cached_property
    def descriptions(self) -> dict[str, str]:
        try:
            return dict(load_json(self.path / STORED_DESCRIPTIONS))
        except (OSError, ValueError):
            raise self._damaged(STORED_DESCRIPTIONS) from None

    @cached_property
    def hit_columns(self) -> list[str]:
        return list(self._parquet(HITS).schema_arrow.names)

    def table(self, stem: str) -> pd.DataFrame | None:
        """One of the smaller TSV files, if the run wrote it."""
        path = self.path / f"{stem}.tsv"
        if not path.is_file():
            return None
        table = pd.read_csv(
            path,
            sep="\t",
            dtype={name: "str" for name in _TEXT_COLUMNS if (stem, name) != ("rank_table", "proteins")},
            keep_default_na=False,
            na_values=[""],
            low_memory=False,
        )
        for name in table.select_dtypes("str"):
            table[name] = table[name].fillna("").str.replace(r"^'(\s*[=+\-@])", r"\1", regex=True)
        return table

    def hits(self, columns: Sequence[str] | None = None, precursors: Any = None) -> pd.DataFrame:
        """The candidates of these precursors, or of all, in precursor order."""
        return to_frame(without_empty_cells(pa.concat_tables(self._hit_groups(columns, precursors))))

    def spectra(self, precursors: Any) -> Spectra:
        """The CAD, ExD and MS3 scans of these precursors."""
        return self._stored(precursors, with_peaks=True)

    def scans(self, precursors: Any) -> pd.DataFrame:
        """The table of the same scans, without the cost of their peaks."""
        return self._stored(precursors, with_peaks=False).table

    def _stored(self, precursors: Any, with_peaks: bool) -> Spectra:
        wanted = np.unique(np.asarray(precursors, np.int64))
        parts = []
        for index, run in enumerate(self.summary["runs"]):
            local = wanted - run["first_precursor"]
            local = local[(local >= 0) & (local < run["precursors"])]
            if len(local):
                parts.append(self._run_spectra(index, local, run["first_precursor"], with_peaks))
        if parts:
            return concatenate_spectra(parts)
        empty = no_spectra()
        empty.table = empty.table.assign(file=pd.array([], dtype="str"), precursor=np.zeros(0, np.int64))
        return empty

    def _hit_groups(self, columns: Sequence[str] | None, precursors: Any) -> Iterator[pa.Table]:
        file = self._parquet(HITS)
        names = self.hit_columns if columns is None else list(dict.fromkeys(columns))
        yield file.schema_arrow.empty_table().select(names)
        for group in range(file.num_row_groups):
            if precursors is None:
                yield file.read_row_group(group, names)
                continue
            chosen = np.isin(file.read_row_group(group, ["precursor"])["precursor"].to_numpy(), np.asarray(precursors))
            if chosen.any():
                yield file.read_row_group(group, names).filter(chosen)
        file.close()

    def _run_spectra(self, index: int, local: np.ndarray, first_precursor: int, with_peaks: bool) -> Spectra:
        try:
            with pa.memory_map(str(self.path / stored_spectra(index))) as source:
                stored = ipc.open_file(source).read_all()
                rows = np.flatnonzero(np.isin(stored["precursor"].to_numpy(), local))
                chosen = (stored if with_peaks else stored.drop_columns(_PEAKS)).take(rows)
                del stored
        except (OSError, pa.ArrowException):
            raise self._damaged(stored_spectra(index)) from None
        table = to_frame(chosen.drop_columns(_PEAKS if with_peaks else []))
        table["precursor"] += first_precursor
        if not with_peaks:
            return replace(no_spectra(), table=table, offsets=np.zeros(len(table) + 1, np.int64))
        mz, intensity = (chosen[name].combine_chunks() for name in _PEAKS)
        return Spectra(
            table,
            np.array(mz.values, np.float64),
            np.array(intensity.values, np.float32),
            np.array(mz.offsets, np.int64),
        )

    def _parquet(self, name: str) -> pq.ParquetFile:
        try:
            return pq.ParquetFile(self.path / name)
        except (OSError, pa.ArrowException):
            raise self._damaged(name) from None

    def _damaged(self, name: str) -> PostsearchError:
        return input_error(self.path / name, "it is missing or damaged", "Run postsearch again to write it anew")


def psm_order(accepted: Any, score: Any) -> np.ndarray:
    """The accepted rows, best first."""
    rows = np.flatnonzero(np.asarray(accepted))
    return rows[np.argsort(-np.asarray(score)[rows], kind="stable")]
