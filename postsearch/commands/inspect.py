"""`postsearch inspect`: describing input files, and trying their joins without running."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from postsearch.core import storage
from postsearch.core.phrases import counted
from postsearch.core.settings import Settings
from postsearch.core.spectra import CAD, EXD, PAIRED
from postsearch.execution.cache import open_cache
from postsearch.execution.progress import Progress
from postsearch.execution.workers import Workers
from postsearch.inputs.files import InputFile, gather_inputs
from postsearch.inputs.planning import files_used, plan_runs
from postsearch.inputs.reading import CachedFiles, StoredSearch
from postsearch.linking.link import link_run
from postsearch.linking.linked import LinkedRun
from postsearch.pipeline.per_run import link_plan
from postsearch.readers import fasta


def inspect_inputs(paths: Sequence[Path], settings: Settings) -> Iterator[str]:
    """Lines of text. What a run would refuse is raised, after all that can be said has been."""
    with (
        gather_inputs(paths, settings) as inputs,
        open_cache(settings) as store,
        Workers(settings, Progress(quiet=True)) as workers,
    ):
        if not inputs.files:
            raise inputs.nothing_found("file that postsearch reads", "Pass search results or spectra")
        inputs.read_proteins()
        cached = CachedFiles(store, workers, settings)
        cached.read([], optional=inputs.of_role("results", "decoys", "second_pass", "spectra"))
        for file in inputs.files:
            yield from _describe_file(file, cached, settings)
        if not inputs.of_role("results"):
            cached.read([file for file in inputs.of_role("spectra") if file.named])
            yield "There is no search result here: these files suit `postsearch triage`, or a run together with one."
            inputs.warn_of_unused(())
            yield from (f"Warning: {warning}" for warning in inputs.warnings)
            return
        plans = plan_runs(inputs, cached, settings)
        for plan in plans:
            run = link_plan(plan, settings)[0]
            yield f"A run would make of {plan.name}:"
            yield from _indented(_describe_joins(run, [planned.spectrum_files for planned in plan.searches]))
            yield from _indented(_describe_precursors(run))
        used = files_used(plans)
        yield from (f"Passed over: {file.shown}" for file in inputs.of_role("spectra") if file not in used)
        yield from (f"Warning: {warning}" for warning in inputs.warnings)


def _describe_file(file: InputFile, cached: CachedFiles, settings: Settings) -> Iterator[str]:
    yield f"{file.shown}: {file.format.name}" + (f", {counted(len(file.members), 'file')}" if file.members else "")
    if file in cached.unreadable:
        yield "  cannot be read" + ("" if file.named else f": {cached.unreadable[file]}")
    elif file.role == "proteins":
        yield f"  {counted(len(fasta.read(file.path)), 'protein')}"
    elif file.role == "spectra":
        spectra = storage.load_spectra(cached.spectra_stem(file))
        yield f"  {counted(len(spectra), 'fragment spectrum', 'fragment spectra')}, {counted(len(spectra.mz), 'peak')}"
        yield from _indented(_describe_precursors(link_run([], {file.label: spectra}, settings)))
    else:
        for search in cached.searches(file):
            yield from _indented(_describe_search(search))


def _describe_search(stored: StoredSearch) -> Iterator[str]:
    search, info = stored.load(), stored.info
    queries = search.queries["query"]
    with_hits = queries.iloc[search.hits["query_row"]].nunique()
    yield f"run {info.run}: {' '.join(filter(None, (info.engine, info.engine_version)))}, score {info.score_name}"
    hits = counted(len(search.hits), "hit")
    yield f"{counted(queries.nunique(), 'query', 'queries')}, {with_hits:,} with hits, {hits}"
    decoys = f"{counted(int(search.hits['is_decoy'].sum()), 'hit')} ({info.decoy_source})"
    yield f"decoys: {decoys if info.decoy_source else 'none, so no FDR can be estimated'}"
    listed = [
        f"{item.name or f'{item.mass:+.4f}'} ({item.site}{', fixed' if item.fixed else ''})"
        for item in info.modifications
    ]
    stated = {
        "database": info.database,
        "enzyme": info.enzyme,
        "fragment tolerance": info.fragment_tolerance,
        "modifications": ", ".join(listed),
    }
    yield from (f"{name}: {text}" for name, text in stated.items() if text)
    if search.spectra is not None:
        yield f"holds {counted(len(search.spectra), 'spectrum', 'spectra')}"
    yield from (f"warning: {warning}" for warning in info.warnings)


def _describe_joins(run: LinkedRun, files: list[list[str]]) -> Iterator[str]:
    for number, (info, rule) in enumerate(zip(run.searches, run.join_rules, strict=True)):
        hits = run.hits[run.hits["search"] == number]
        joined = hits["query"][hits["spectrum_row"] >= 0].nunique()
        if not rule:
            yield f"{info.engine}: no spectra were found, so there would be no class or rank"
        else:
            where = f"{', '.join(files[number])} by {rule}" if files[number] else "their own spectra"
            yield f"{info.engine}: {joined:,} of {hits['query'].nunique():,} queries with hits join {where}"


def _describe_precursors(run: LinkedRun) -> Iterator[str]:
    activation = run.precursors["activation"]
    kinds = [f"{number:,} {kind}" for kind in (CAD, EXD, PAIRED) if (number := int((activation == kind).sum()))]
    yield counted(len(activation), "precursor") + (f": {', '.join(kinds)}" if kinds else "")
    ms3 = run.spectra.table[run.spectra.table["ms_level"] == 3]
    if len(ms3):
        linked, reporter = np.count_nonzero(ms3["parent"] >= 0), np.count_nonzero(ms3["is_sps"])
        yield f"{counted(len(ms3), 'MS3 scan')}: {linked:,} with their parent, {reporter:,} of reporter ions"
    for kind, tolerance in ((CAD, run.cad_tolerance), (EXD, run.exd_tolerance)):
        if activation.isin([kind, PAIRED]).any():
            resolution = "high" if tolerance.high_resolution else "low"
            yield f"{kind} fragments are matched at {tolerance} ({resolution} resolution)"
    yield from (f"warning: {warning}" for warning in (*run.spectra.warnings, *run.warnings))


def _indented(lines: Iterator[str]) -> list[str]:
    return [f"  {line}" for line in lines]
