"""`postsearch triage`: what the spectra say before any search, and peak lists to search."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from postsearch.core.compiled import using_threads
from postsearch.core.settings import Settings
from postsearch.core.settings.tags import TriageSettings
from postsearch.core.spectra import PAIRED, Spectra, take_spectra
from postsearch.core.storage import to_arrow
from postsearch.evidence import exd, quality, tags
from postsearch.evidence.repeats import find_repeats
from postsearch.evidence.tags.peak_lists import fragment_peak_lists
from postsearch.execution.cache import refuse_cache_inside
from postsearch.execution.progress import Progress
from postsearch.execution.workers import job_count
from postsearch.inputs.files import gather_inputs
from postsearch.inputs.input_file import InputFile
from postsearch.inputs.spectra_only import spectrum_files, spectrum_runs
from postsearch.linking.linked import LinkedRun
from postsearch.pipeline.per_run import add_evidence
from postsearch.readers.spectra import mgf
from postsearch.results.columns import with_empty_cells
from postsearch.results.mgf import write_mgf
from postsearch.results.staging import check_output, staged_output, write_summary
from postsearch.results.summary import TriageCounts, TriagedRun, TriageSummary
from postsearch.results.tsv import write_tsv

_COLUMNS = [
    *("run", "spectrum", "scan", "exd_scan", "charge", "precursor_mz", "precursor_intensity", "retention_time"),
    *("has_spectrum", "activation", "s_score", "has_pairs", "rst", "quality", "quality_category", "identifiable"),
    *("worth_searching", "precursor", "repeat_of"),
]
_NOT_IN_FILE_NAMES = re.compile(r'[<>:"/\\|?*\x00-\x1f]')


def triage(inputs: Sequence[Path], out: Path, settings: Settings) -> TriageSummary:
    """Write `precursors.tsv` and each run's peak lists to `out`, and return the summary."""
    check_output(out)
    refuse_cache_inside(out, settings)
    kept: list[str] = []
    with (
        gather_inputs(inputs, settings) as gathered,
        using_threads(job_count(settings)),
    ):
        files = spectrum_files(gathered)
        with staged_output(out, [path for file in files for path in (*file.paths, *file.archives)], kept) as folder:
            summary = _write_runs(folder, files, gathered.warnings, settings)
            write_summary(folder, summary)
    summary.warnings += kept
    return summary


def _write_runs(folder: Path, files: list[InputFile], warnings: list[str], settings: Settings) -> TriageSummary:
    progress = Progress(settings.quiet)
    tables: list[pd.DataFrame] = []
    records: list[TriagedRun] = []
    for name, own_files, run in spectrum_runs(files, settings):
        with progress.step("Scoring the spectra"):
            facts = _score_spectra(run, sum(map(len, tables)), settings)
            stem = _free_stem(name, [record.name for record in records])
            written = _write_peak_lists(folder, stem, _peak_lists(run, settings), _shared_header(own_files))
        records.append(
            TriagedRun(
                name=stem,
                precursors=len(run.precursors),
                cad_tolerance=str(run.cad_tolerance),
                exd_tolerance=str(run.exd_tolerance),
                facts=facts,
                peak_lists=written,
            )
        )
        tables.append(run.precursors[_COLUMNS])
        warnings = [*warnings, *run.spectra.warnings, *run.warnings]
    table = pd.concat(tables, ignore_index=True)
    write_tsv(folder / "precursors.tsv", with_empty_cells(to_arrow(table)))
    return TriageSummary(
        inputs=[file.describe() for file in files],
        settings=settings.model_dump(mode="json"),
        runs=records,
        counts=_counts(table),
        warnings=list(dict.fromkeys(warnings)),
    )


def worth_searching(identifiable: np.ndarray, settings: TriageSettings) -> np.ndarray:
    """All but the least identifiable precursors, which together are expected to give few identifications."""
    rising = np.sort(identifiable[~np.isnan(identifiable)]).astype(np.float64)
    given_up = np.searchsorted(np.cumsum(rising), (1 - settings.kept_share) * rising.sum())
    return identifiable >= rising[given_up:].min(initial=settings.least_identifiable)


def _score_spectra(run: LinkedRun, first_precursor: int, settings: Settings) -> dict[str, Any]:
    """Add the evidence and the triage columns to the run's precursors, and return the facts about the run."""
    facts: dict[str, Any] = {}
    for method in (tags, quality):
        evidence = method.METHOD.evaluate(run, settings)
        add_evidence(run, evidence)
        facts |= evidence.facts
    identifiable = run.precursors["identifiable"].to_numpy()
    repeat_of = pd.Series(find_repeats(run, identifiable, settings.triage), dtype="Int64")
    run.precursors = run.precursors.assign(
        worth_searching=worth_searching(identifiable, settings.triage) | (run.precursors["rst"] != ""),
        precursor=first_precursor + np.arange(len(identifiable)),
        repeat_of=first_precursor + repeat_of.where(repeat_of >= 0),
    )
    return facts


def _peak_lists(run: LinkedRun, settings: Settings) -> dict[str, Spectra]:
    precursors = run.precursors
    is_worth = np.append(precursors["worth_searching"], False)

    def worthy(spectra: Spectra) -> Spectra:
        chosen = is_worth[spectra.table["precursor"].to_numpy()] & (spectra.table["ms_level"].to_numpy() == 2)
        return take_spectra(spectra, np.flatnonzero(chosen & (np.diff(spectra.offsets) > 0)))

    good = (precursors["s_score"] >= settings.confidence.min_s_score) & (precursors["cad_row"] >= 0)
    fragments = fragment_peak_lists(run, np.flatnonzero(good), settings.tags)
    return {"selected": worthy(run.spectra), **fragments._asdict(), "exd": worthy(exd.clean_spectra(run, settings))}


def _shared_header(files: list[InputFile]) -> list[str]:
    """The search parameters that all of a run's files set above their spectra, as an MGF may."""
    headers = [mgf.header_lines(file.path) if file.format.reader is mgf else [] for file in files]
    return [line for line in headers[0] if all(line in other for other in headers)]


def _write_peak_lists(folder: Path, stem: str, lists: dict[str, Spectra], header: list[str]) -> dict[str, int]:
    """The number of spectra by file name. An empty file would stop a search engine, so none is written."""
    written = {}
    for kind, spectra in lists.items():
        if len(spectra):
            write_mgf(folder / f"{stem}.{kind}.mgf", spectra, header)
            written[f"{stem}.{kind}.mgf"] = len(spectra)
    return written


def _free_stem(name: str, taken: list[str]) -> str:
    """A file name that no earlier run has, also where letter case does not count."""
    plain = _NOT_IN_FILE_NAMES.sub("_", name)
    stems = [plain, *(f"{plain}-{number}" for number in range(2, len(taken) + 2))]
    used = set(map(str.casefold, taken))
    return next(stem for stem in stems if stem.casefold() not in used)


def _counts(table: pd.DataFrame) -> TriageCounts:
    return TriageCounts(
        precursors=len(table),
        pairs=int((table["activation"] == PAIRED).sum()),
        sequence_tags=int((table["rst"] != "").sum()),
        repeats=int(table["repeat_of"].count()),
        worth_searching=int(table["worth_searching"].sum()),
    )
