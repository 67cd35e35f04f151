"""Finding the same spectrum in several output folders, whose engines may name runs and spectra differently."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from postsearch.chemistry.masses import PROTON
from postsearch.core.qvalues import best_rows
from postsearch.core.search import QUERY_SCHEMA
from postsearch.core.settings.linking import LinkingSettings
from postsearch.core.spectra import SPECTRUM_SCHEMA
from postsearch.core.tables import make_table
from postsearch.linking.join import Join, join_queries
from postsearch.linking.queries import queries_as_scans
from postsearch.results.folder import OutputFolder


@dataclass
class _KnownRun:
    name: str
    scans: pd.DataFrame  # SPECTRUM_SCHEMA and `number`; a precursor has a row under each of its names


def number_spectra(folders: list[OutputFolder]) -> list[np.ndarray]:
    """For each folder's precursors, numbers that are equal where the spectra are the same."""
    known: list[_KnownRun] = []
    numbers: dict[int, np.ndarray] = {}
    first_number = 0
    # A folder that paired its scans goes first, so that the two scans of a pair meet in one precursor.
    for index in sorted(range(len(folders)), key=lambda index: -folders[index].summary.counts.pairs):
        folder, earlier = folders[index], list(known)
        numbers[index] = first_number + np.arange(len(folder.precursors))
        first_number += len(folder.precursors)
        for name, rows in folder.precursors.groupby("run").indices.items():
            queries = _as_queries(folder.precursors.iloc[rows])
            found, match = _look_up(queries, str(name), earlier, folder.settings.linking)
            numbers[index][rows[found >= 0]] = found[found >= 0]
            new = _as_scans(folder, rows[found < 0], queries[found < 0], numbers[index])
            if match:
                match.scans = pd.concat([match.scans, new], ignore_index=True)
            else:
                known.append(_KnownRun(str(name), new))
    return [numbers[index] for index in range(len(folders))]


def _look_up(
    queries: pd.DataFrame, name: str, known: list[_KnownRun], settings: LinkingSettings
) -> tuple[np.ndarray, _KnownRun | None]:
    """Each query's number, or -1, and the run that has them. Names say where to look first; precursor m/z decides."""
    found, match = np.full(len(queries), -1, np.int64), None
    for run in sorted(known, key=lambda run: run.name.lower() != name.lower()):
        open_rows = np.flatnonzero(found < 0)
        if len(open_rows) == 0 or (match and match.name.lower() == name.lower()):
            break
        join = join_queries(queries.iloc[open_rows].reset_index(drop=True), run.scans, settings)
        if join.convincing:
            joined = _same_precursors(join, queries.iloc[open_rows], run.scans)
            found[open_rows[joined]], match = run.scans["number"].to_numpy()[join.rows[joined]], match or run
    return found, match


def _same_precursors(join: Join, queries: pd.DataFrame, scans: pd.DataFrame) -> np.ndarray:
    """The joined queries, less those of another ion of the scan. Of two that are both close, the closer one stays."""
    joined = np.flatnonzero((join.rows >= 0) & ~join.other_ion)
    rows, own = join.rows[joined], queries.iloc[joined]
    rivals = own.groupby([scans["number"].to_numpy()[rows], "scan", "retention_time"], dropna=False).ngroup().to_numpy()
    rivals = np.where(own["scan"] >= 0, rivals, -1 - np.arange(len(own)))
    distance = np.abs(own["precursor_mz"].to_numpy() - scans["precursor_mz"].to_numpy()[rows])
    return np.sort(joined[best_rows(rivals, -distance)])


def _as_queries(precursors: pd.DataFrame) -> pd.DataFrame:
    expected = precursors["calc_mass"] / precursors["charge"].clip(lower=1) + PROTON
    columns = {name: precursors[name] for name in ("spectrum", "scan", "charge", "retention_time")}
    return make_table(QUERY_SCHEMA, {**columns, "precursor_mz": precursors["precursor_mz"].fillna(expected)})


def _as_scans(folder: OutputFolder, precursors: np.ndarray, queries: pd.DataFrame, numbers: np.ndarray) -> pd.DataFrame:
    """As their result file names them, and as their spectrum file does."""
    stored = folder.scans(precursors)
    stored = stored[stored["ms_level"] == 2]
    as_stored = make_table(
        SPECTRUM_SCHEMA, {name: stored[name] for name in SPECTRUM_SCHEMA if name in stored}, len(stored)
    )
    as_stored["number"] = numbers[stored["precursor"].to_numpy()]
    if "co_isolated" in stored:  # the isolation target names the selected ion, which is another precursor
        as_stored["isolation_mz"] = as_stored["isolation_mz"].mask(stored["co_isolated"].to_numpy(bool))
    return pd.concat([queries_as_scans(queries).table.assign(number=numbers[precursors]), as_stored], ignore_index=True)
