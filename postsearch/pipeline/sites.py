"""After the FDR: localise the modifications of the accepted PSMs, one search at a time, from the cached peaks."""

from functools import partial

import numpy as np
import pandas as pd

from postsearch.confidence.sites.tables import SiteTables, site_tables
from postsearch.confidence.validate import Validation
from postsearch.core import storage
from postsearch.core.compiled import map_in_threads, thread_count, using_threads
from postsearch.core.search import SearchInfo
from postsearch.core.settings import Settings
from postsearch.evidence.sites.localise import HIT_COLUMNS, Localisation, Sources, localise
from postsearch.evidence.sites.scans import link_psms
from postsearch.linking.linked import LinkedRun
from postsearch.pipeline.experiment import Experiment
from postsearch.pipeline.per_run import EvaluatedRun
from postsearch.pipeline.spectrum_store import read_spectrum_store

_LISTED = ("run", "query", "scan", "sequence", "modifications", "peptidoform")
_CANDIDATE_COLUMNS = ("search", "precursor", "query", "sequence", "modifications", "is_decoy", "engine_score")
# Each holds one run's peaks.
_MOST_THREADS = 4


def localise_sites(experiment: Experiment, validation: Validation, settings: Settings) -> SiteTables:
    accepted = np.flatnonzero(validation.hits["accepted"].to_numpy())
    hit_starts, precursor_starts = experiment.starts("hits"), experiment.starts("precursors")

    def of_run(index: int) -> list[tuple[pd.DataFrame, Localisation]]:
        run = experiment.runs[index]
        rows = accepted[slice(*np.searchsorted(accepted, hit_starts[index : index + 2]))]
        table = storage.load_table(run.hits, [*HIT_COLUMNS, *_LISTED]).take(rows - hit_starts[index])
        hits = storage.to_frame(table).assign(score=validation.hits["score"].to_numpy()[rows])
        parts = []
        for number, search in enumerate(run.record["searches"]):
            own = hits[hits["search"] == number].reset_index(drop=True)
            sources = Sources(partial(_linked, run, own), partial(_candidates, run, number))
            found = localise(own, SearchInfo.model_validate(search), sources, settings)
            parts.append((own[[*_LISTED, "score"]].assign(precursor=own["precursor"] + precursor_starts[index]), found))
        return parts

    with using_threads(min(thread_count(), _MOST_THREADS)):
        parts = [part for parts in map_in_threads(of_run, range(len(experiment.runs))) for part in parts]
    return site_tables(*_joined(parts), settings)


def _joined(parts: list[tuple[pd.DataFrame, Localisation]]) -> tuple[pd.DataFrame, Localisation]:
    """All the searches' PSMs end to end, and their tables with `hit` numbered through."""
    starts = np.cumsum([0, *(len(psms) for psms, _ in parts[:-1])])

    def stacked(tables: tuple[pd.DataFrame, ...]) -> pd.DataFrame:
        pairs = zip(tables, starts, strict=True)
        moved = [table.assign(hit=table["hit"] + start) if "hit" in table else table for table, start in pairs]
        return pd.concat(moved, ignore_index=True)

    tables = zip(*(found for _, found in parts), strict=True)
    return pd.concat([psms for psms, _ in parts], ignore_index=True), Localisation(*map(stacked, tables))


def _linked(run: EvaluatedRun, hits: pd.DataFrame, needs_peaks: np.ndarray) -> LinkedRun:
    precursor = hits["precursor"].to_numpy()
    mz = storage.load_table(run.precursors, ["precursor_mz"])["precursor_mz"].to_numpy()
    tolerances = [run.record["run"][f"{kind}_tolerance"] for kind in ("cad", "exd", "ms3")]
    spectra = read_spectrum_store(run.spectra, precursor[needs_peaks])
    return link_psms(hits.assign(precursor_mz=mz[precursor]), spectra, tolerances)


def _candidates(run: EvaluatedRun, search: int) -> pd.DataFrame:
    hits = storage.to_frame(storage.load_table(run.hits, [*_CANDIDATE_COLUMNS, "error_tolerant"]))
    return hits.loc[(hits["search"] == search) & ~hits["error_tolerant"], list(_CANDIDATE_COLUMNS)]
