"""The per-run stage: link, compute the evidence, leave tables in the cache and let go of the peaks."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from postsearch.core import storage
from postsearch.core.search import Search
from postsearch.core.settings import Settings
from postsearch.core.settings.section import Section
from postsearch.core.spectra import PAIRED
from postsearch.core.tables import array_of, frame_of, merge_schemas
from postsearch.evidence.methods import METHODS
from postsearch.execution import cache
from postsearch.execution.workers import Workers
from postsearch.inputs.checksums import file_checksum
from postsearch.inputs.planning import PlannedSearch, RunPlan
from postsearch.linking.link import link_run
from postsearch.linking.linked import PRECURSOR_SCHEMA, Evidence, LinkedRun
from postsearch.linking.queries import add_decoy_search
from postsearch.linking.second_pass import significant_in_second_pass
from postsearch.pipeline.recalibration import recalibrate
from postsearch.pipeline.spectrum_store import write_spectrum_store

# Reading and linking depend on these; each method names its own.
_LINKING_SETTINGS = ("reading", "linking", "fragment_tolerance")


@dataclass
class EvaluatedRun:
    """The files that one run leaves in the cache."""

    entry: Path
    record: dict[str, Any]  # `run`, `searches`, `counts` and `warnings`, for the summary
    reused: bool

    @property
    def hits(self) -> Path:
        return self.entry / "hits.arrow"

    @property
    def precursors(self) -> Path:
        return self.entry / "precursors.arrow"

    @property
    def spectra(self) -> Path:
        return self.entry / "spectra.arrow"

    @property
    def descriptions(self) -> Path:
        return self.entry / "descriptions.json"

    def table(self, name: str) -> Path:
        """One of the further tables that a method declares."""
        return self.entry / f"table-{name}.arrow"


def evaluate_runs(plans: list[RunPlan], store: cache.Cache, workers: Workers, settings: Settings) -> list[EvaluatedRun]:
    """Each run's tables: from the cache where its inputs and settings are unchanged, else from a worker."""
    for method in METHODS:
        method.check_settings(settings)
    settings, key = _settings_and_key(settings)
    entries = [store.entry("run", _input_key(plan), key) for plan in plans]
    reused = [cache.is_sound(entry) for entry in entries]
    pending = [(plan, entry) for plan, entry, done in zip(plans, entries, reused, strict=True) if not done]
    workload = sum(file.workload for plan, _ in pending for file in (*plan.files, plan.searches[0].stored.file))
    if any(plan.has_spectra for plan, _ in pending):
        workers.finish_compiling()
    workers.run("Computing the evidence", [partial(_evaluate, *run, settings) for run in pending], workload)
    return [
        EvaluatedRun(entry, storage.load_json(entry / "record.json"), done)
        for entry, done in zip(entries, reused, strict=True)
    ]


def _settings_and_key(settings: Settings) -> tuple[Settings, dict[str, Any]]:
    """The settings as any worker can use them, and those that a cached run depends on. A file counts by its content."""
    names = {*_LINKING_SETTINGS, *(name for method in METHODS for name in method.settings)}
    key = settings.model_dump(mode="json", include=names)
    for name, section in settings:
        if name in names and isinstance(section, Section):
            files = {field: value.absolute() for field, value in section if isinstance(value, Path)}
            key[name] |= {field: file_checksum(path) for field, path in files.items()}
            settings = settings.model_copy(update={name: section.model_copy(update=files)})
    return settings, key


def apply_methods(run: LinkedRun, settings: Settings) -> tuple[dict[str, Any], dict[str, Any]]:
    """Add every method's columns to the run. Returns their facts and further tables."""
    facts: dict[str, Any] = {}
    tables: dict[str, Any] = {}
    for step in (*(method.evaluate for method in METHODS), recalibrate):
        evidence = step(run, settings)
        add_evidence(run, evidence)
        facts |= evidence.facts
        tables |= evidence.tables
    return facts, tables


def add_evidence(run: LinkedRun, evidence: Evidence) -> None:
    run.hits = _with_columns(run.hits, evidence.hits)
    run.precursors = _with_columns(run.precursors, evidence.precursors)
    run.warnings += evidence.warnings


def _with_columns(table: pd.DataFrame, columns: dict[str, Any]) -> pd.DataFrame:
    if not columns:
        return table
    replaced = [name for name in columns if name in table]
    return pd.concat([table.drop(columns=replaced) if replaced else table, frame_of(columns)], axis=1)


def _input_key(plan: RunPlan) -> list[Any]:
    """The cache entries that a run is made from. Their names already stand for the files' checksums."""
    searches = [(planned.stored, *planned.decoys) for planned in plan.searches]
    return [
        plan.prefix,
        [planned.stored.info.decoy_source for planned in plan.searches],
        [[(s.entry.name, s.number, s.file.label) for s in group] for group in (*searches, plan.second_pass)],
        [planned.spectrum_files for planned in plan.searches],
        [(label, stem.parent.name) for label, stem in plan.spectra.items()],
    ]


def link_plan(plan: RunPlan, settings: Settings) -> tuple[LinkedRun, list[Search]]:
    searches = [_load_search(planned, settings) for planned in plan.searches]
    spectra = {label: storage.load_spectra(stem) for label, stem in plan.spectra.items()}
    run = link_run(searches, spectra, settings, [planned.spectrum_files for planned in plan.searches])
    if plan.prefix:
        run.hits["run"], run.precursors["run"] = plan.prefix + run.hits["run"], plan.prefix + run.precursors["run"]
        run.searches = [info.model_copy(update={"run": plan.prefix + info.run}) for info in run.searches]
    return run, searches


def _evaluate(plan: RunPlan, entry: Path, settings: Settings) -> None:
    """One worker's task: link the run, apply every method, and write the cache entry."""
    run, searches = link_plan(plan, settings)
    descriptions = {accession: text for search in searches for accession, text in search.descriptions.items()}
    query_counts = [search.queries["query"].nunique() for search in searches]
    del searches

    facts, tables = apply_methods(run, settings)
    _complete_hits(run, [search.load() for search in plan.second_pass], settings)

    def write(folder: Path) -> None:
        files = EvaluatedRun(folder, {}, reused=False)
        storage.save_table(files.hits, storage.to_arrow(run.hits.drop(columns="spectrum_row")))
        storage.save_table(files.precursors, storage.to_arrow(run.precursors))
        for name, columns in tables.items():
            storage.save_table(files.table(name), storage.to_arrow(pd.DataFrame(columns)))
        storage.save_json(files.descriptions, descriptions)
        storage.save_json(folder / "record.json", _record(plan, run, query_counts, facts))
        write_spectrum_store(files.spectra, run)

    cache.build(entry, write)


def _complete_hits(run: LinkedRun, second_pass: list[Search], settings: Settings) -> None:
    """Add what a hit takes from its precursor, from its search and from the second pass."""
    declared = merge_schemas(PRECURSOR_SCHEMA, *(method.precursors for method in METHODS))
    copied = [name for name, column in declared.items() if column.on_hits and name not in run.hits]
    owner = run.hits["precursor"].to_numpy()
    engines = pd.array([info.engine for info in run.searches], dtype="str")
    further = {
        **{name: array_of(run.precursors[name])[owner] for name in copied},
        "engine": engines.take(run.hits["search"].to_numpy()),
        "second_pass_significant": significant_in_second_pass(run, second_pass, settings),
    }
    run.hits = _with_columns(run.hits, further)


def _load_search(planned: PlannedSearch, settings: Settings) -> Search:
    search = planned.stored.load()
    for decoy in planned.decoys:
        search = add_decoy_search(search, decoy.load(), settings.linking, decoy.file.label)
    return search


def _record(plan: RunPlan, run: LinkedRun, query_counts: list[int], facts: dict[str, Any]) -> dict[str, Any]:
    """What the summary says of this run."""
    searches, warnings = [], [*run.spectra.warnings, *run.warnings]
    for number, (planned, info) in enumerate(zip(plan.searches, run.searches, strict=True)):
        hits = run.hits.loc[run.hits["search"] == number, ["query", "has_spectrum"]]
        with_hits, joined = hits["query"].nunique(), hits["query"][hits["has_spectrum"]].nunique()
        label = planned.stored.file.label
        warnings += info.warnings
        if 0 < joined < with_hits:
            warnings.append(
                f"{label}: {with_hits - joined:,} of {with_hits:,} queries with a hit have no spectrum. "
                "Their hits are kept, and judged without one."
            )
        counts = {"queries": query_counts[number], "queries_with_hits": with_hits, "joined": joined}
        searches.append({**info.model_dump(), "file": label, **counts, "join_rule": run.join_rules[number]})
    has_peaks = np.diff(run.spectra.offsets) > 0
    return {
        "run": {
            "name": plan.name,
            "precursors": len(run.precursors),
            "spectrum_files": list(plan.spectra),
            **{name: str(getattr(run, name)) for name in ("cad_tolerance", "exd_tolerance", "ms3_tolerance")},
            "facts": facts,
        },
        "searches": searches,
        "counts": {
            "spectra": has_peaks.sum() - run.copied_scans,
            **{name: sum(search[name] for search in searches) for name in ("queries", "queries_with_hits", "joined")},
            "hits": len(run.hits),
            "decoy_hits": run.hits["is_decoy"].sum(),
            "precursors": len(run.precursors),
            "pairs": (run.precursors["activation"] == PAIRED).sum(),
            "ms3_scans": (has_peaks & (run.spectra.table["ms_level"] == 3)).sum(),
        },
        "warnings": warnings,
    }
