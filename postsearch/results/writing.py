"""Turning a validated experiment into the output folder's summary and tables."""

from collections import Counter
from pathlib import Path

import pandas as pd

from postsearch.confidence.sites.tables import SiteTables
from postsearch.confidence.validate import Validation
from postsearch.core import storage
from postsearch.core.phrases import listed
from postsearch.core.settings import Settings
from postsearch.evidence import exd, ms3, quality
from postsearch.inputs.files import InputFile
from postsearch.pipeline.experiment import Experiment
from postsearch.readers.fasta import Protein
from postsearch.results.folder import STORED_DESCRIPTIONS, OutputFolder
from postsearch.results.positions import store_sequences
from postsearch.results.proteins import write_proteins
from postsearch.results.summary import CacheUse, Counts, ExperimentSummary, RunRecord, SearchRecord
from postsearch.results.tables import write_main_tables
from postsearch.results.tsv import write_tsv


def summarise(
    experiment: Experiment,
    validation: Validation,
    sites: SiteTables,
    files: list[InputFile],
    warnings: list[str],
    files_reused: int,
    settings: Settings,
) -> ExperimentSummary:
    """`warnings` are those about the inputs; the runs' and the validation's are added."""
    counts: Counter[str] = Counter()
    runs, searches = [], []
    for index, run in enumerate(experiment.runs):
        runs.append(RunRecord(**run.record["run"], first_precursor=counts["precursors"]))
        searches += [SearchRecord(**search, run_index=index) for search in run.record["searches"]]
        counts.update(run.record["counts"])
        warnings = [*warnings, *run.record["warnings"]]
    return ExperimentSummary(
        inputs=[file.describe() for file in files],
        settings=settings.model_dump(mode="json"),
        searches=searches,
        runs=runs,
        counts=Counts(**counts, **dict(validation.summary.accepted)),
        confidence=validation.summary,
        warnings=list(
            dict.fromkeys([*warnings, *_missing_spectra_warnings(searches), *validation.warnings, *sites.warnings])
        ),
        notes=validation.notes,
        cache=CacheUse(files_reused=files_reused, runs_reused=sum(run.reused for run in experiment.runs)),
    )


def write_tables(
    folder: Path, experiment: Experiment, validation: Validation, sites: SiteTables, proteins: dict[str, Protein]
) -> None:
    """The hits, the lists and the rescoring model, with the stored peaks and protein descriptions."""
    write_main_tables(folder, experiment, validation, sites.peptidoforms)
    store_sequences(folder, proteins)
    descriptions = {accession: protein.description for accession, protein in proteins.items() if protein.description}
    for run in experiment.runs:
        descriptions |= storage.load_json(run.descriptions)
    storage.save_json(folder / STORED_DESCRIPTIONS, descriptions)
    tables = {
        "peptides": validation.peptides,
        "thresholds": validation.thresholds,
        "rank_table": validation.rank_table,
        **validation.tables,
    }
    for stem, table in tables.items():
        write_tsv(folder / f"{stem}.tsv", table)
    if validation.model is not None:
        storage.save_json(folder / "model.json", validation.model)


def write_derived_files(folder: OutputFolder, protein_groups: pd.DataFrame) -> None:
    """What is worked out from the written precursors and the summary."""
    write_proteins(folder, protein_groups)
    for stem, make in (("quality_table", quality.hit_rate_table), ("ms3_table", ms3.ms3_table)):
        if (table := make(folder.precursors)) is not None:
            write_tsv(folder.path / f"{stem}.tsv", table)
    weights = exd.pooled_weights([dict(run.facts) for run in folder.summary.runs], folder.settings)
    if weights is not None:
        storage.save_json(folder.path / "exd_weights.json", weights)


def _missing_spectra_warnings(searches: list[SearchRecord]) -> list[str]:
    names = [search.file for search in searches if search.queries_with_hits and not search.joined]
    if not names:
        return []
    return [
        f"No spectra were found for {listed(names, 6)}: the hits are judged on the engine's scores alone, "
        "without class or rank. Pass the spectrum file as a further input."
    ]
