"""Everything that goes into the output folder, in the order in which its parts need each other."""

from collections import Counter
from pathlib import Path
from typing import Any

from postsearch.confidence.validate import Validation
from postsearch.core import storage
from postsearch.core.phrases import listed
from postsearch.core.settings import Settings
from postsearch.evidence import exd, ms3, quality
from postsearch.inputs.files import InputFile
from postsearch.leads.output import write_leads
from postsearch.pipeline.experiment import Experiment
from postsearch.readers.fasta import Protein
from postsearch.results.folder import STORED_DESCRIPTIONS, OutputFolder
from postsearch.results.tables import write_main_tables
from postsearch.results.tsv import write_tsv


def summarise(
    experiment: Experiment, validation: Validation, files: list[InputFile], warnings: list[str], settings: Settings
) -> dict[str, Any]:
    counts: Counter[str] = Counter()
    runs, searches = [], []
    for index, run in enumerate(experiment.runs):
        runs.append({**run.record["run"], "first_precursor": counts["precursors"]})
        searches += [{**search, "run_index": index} for search in run.record["searches"]]
        counts.update(run.record["counts"])
        warnings = [*warnings, *run.record["warnings"]]
    accepted = {
        "psms": int(validation.hits["accepted"].sum()),
        "peptides": len(validation.peptides),
        "proteins": len(validation.proteins),
    }
    return {
        "inputs": [file.describe() for file in files],
        "settings": settings.model_dump(mode="json"),
        "searches": searches,
        "runs": runs,
        "counts": {**counts, **accepted},
        "confidence": validation.summary,
        "warnings": list(dict.fromkeys([*warnings, *_without_spectra(searches), *validation.warnings])),
        "notes": validation.notes,
    }


def write_tables(
    folder: Path, experiment: Experiment, validation: Validation, proteins: dict[str, Protein], settings: Settings
) -> None:
    write_main_tables(folder, experiment, validation)
    descriptions = {accession: protein.description for accession, protein in proteins.items() if protein.description}
    for run in experiment.runs:
        descriptions |= storage.load_json(run.descriptions)
    storage.save_json(folder / STORED_DESCRIPTIONS, descriptions)
    described = validation.proteins["protein"].map(descriptions).astype("str")
    tables = {
        "peptides": validation.peptides,
        "proteins": validation.proteins.assign(description=described),
        "thresholds": validation.thresholds,
        "rank_table": validation.rank_table,
        **validation.tables,
    }
    for stem, table in tables.items():
        write_tsv(folder / f"{stem}.tsv", table)
    weights = exd.pooled_weights([run.record["run"]["facts"] for run in experiment.runs], settings)
    for name, value in (("model.json", validation.model), ("exd_weights.json", weights)):
        if value is not None:
            storage.save_json(folder / name, value)


def write_derived_tables(folder: OutputFolder, proteins: dict[str, Protein]) -> None:
    """The tables that are worked out from the main ones."""
    for stem, make in (("quality_table", quality.hit_rate_table), ("ms3_table", ms3.ms3_table)):
        if (table := make(folder.precursors)) is not None:
            write_tsv(folder.path / f"{stem}.tsv", table)
    sequences = {accession: protein.sequence for accession, protein in proteins.items()}
    folder.summary["counts"]["leads"] = write_leads(folder, sequences)


def _without_spectra(searches: list[dict[str, Any]]) -> list[str]:
    names = list(dict.fromkeys(s["file"] for s in searches if s["queries_with_hits"] and not s["joined"]))
    if not names:
        return []
    return [
        f"No spectra were found for {listed(names, 6)}: the hits are judged on the engine's scores alone, "
        "without class or rank. Pass the spectrum file as a further input."
    ]
