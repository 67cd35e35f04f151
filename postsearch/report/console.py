"""The few lines that a command prints when it is done."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from postsearch.core.phrases import counted
from postsearch.report.proteins import top_protein_lines
from postsearch.report.site_text import site_lines
from postsearch.results.folder import OutputFolder
from postsearch.results.summary import ComparedFolder, CompareSummary, ExperimentSummary, TriageSummary

_SEARCHES_SHOWN = 5
_RANK_COLUMNS = ["class", "rank", "precursors", "percent", "proteins", "decoys"]


def closing_text(folder: OutputFolder) -> str:
    summary, ranks = folder.summary, folder.table("rank_table")
    lines = ["", *(["The data is simulated."] if summary.command == "demo" else []), *_what_was_read(summary)]
    if ranks is not None and ranks["precursors"].sum():
        lines += ["", *_rank_lines(ranks), ""]
    lines += [
        *_what_was_accepted(summary),
        *(_labelled("" if row else "Proteins", line) for row, line in enumerate(top_protein_lines(folder))),
        *(_labelled("Sites", line) for line in site_lines(summary.sites)),
        *_what_holds(summary),
        *(_labelled("Note", note) for note in summary.notes),
    ]
    lines.append(_labelled("Output", f"{folder.path}: open report.html; the lists are psms, peptides and proteins.tsv"))
    return "\n".join(lines)


def triage_text(summary: TriageSummary, out: Path) -> str:
    counts = [f"{number:>10,}  {name.replace('_', ' ')}" for name, number in summary.counts]
    return "\n".join([*counts, _labelled("Output", f"{out}: precursors.tsv and the peak lists to search")])


def compare_text(summary: CompareSummary, out: Path) -> str:
    lines = [_labelled("List", own_share_text(folder)) for folder in summary.folders]
    return "\n".join([*lines, _labelled("Together", overlap_text(summary)), _labelled("Output", str(out))])


def own_share_text(folder: ComparedFolder) -> str:
    return f"{folder.name}: {counted(folder.psms, 'PSM')}, {folder.alone:,} of them in no other"


def overlap_text(summary: CompareSummary) -> str:
    counts = summary.counts
    together = f"{counted(counts.identifications, 'identification')}, {counts.in_all:,} in every list"
    disputed = f"{counted(counts.disputed_spectra, 'spectrum', 'spectra')} given different peptides"
    return f"{together}; {disputed}"


def _what_was_read(summary: ExperimentSummary) -> Iterator[str]:
    counts, searches = summary.counts, summary.searches
    for search in searches[:_SEARCHES_SHOWN]:
        queries = counted(search.queries, "query", "queries")
        yield _labelled("Read", f"{search.file}: {search.engine}, {queries}, {search.queries_with_hits:,} with hits")
    if len(searches) > _SEARCHES_SHOWN:
        yield _labelled("", f"and {counted(len(searches) - _SEARCHES_SHOWN, 'more search', 'more searches')}")
    rules = "; ".join(dict.fromkeys(search.join_rule for search in searches if search.join_rule))
    joined = f"{counts.joined:,} of {counts.queries_with_hits:,} to spectra ({rules})"
    yield _labelled("Joined", joined if rules else "nothing: there are no spectra")
    scans = [counted(counts.precursors, "precursor"), counted(counts.pairs, "CAD+ExD pair")]
    yield _labelled("Found", ", ".join([*scans, counted(counts.ms3_scans, "MS3 scan")]))
    sources = "; ".join(dict.fromkeys(search.decoy_source for search in searches if search.decoy_source))
    yield _labelled("Decoys", f"{counts.decoy_hits:,} of {counts.hits:,} hits ({sources})" if sources else "none")


def _what_was_accepted(summary: ExperimentSummary) -> Iterator[str]:
    counts, confidence = summary.counts, summary.confidence
    lists = ", ".join(counted(count, noun) for noun, count in counts.by_list().items())
    if confidence.fdr is None:
        share = confidence.modelled_false_share
        modelled = "" if share is None else f", and the modelled false share of the PSMs is {share:.1%}"
        yield _labelled("Accepted", f"{lists}; no FDR was estimated{modelled}")
        return
    yield _labelled("Accepted", f"{lists} at {confidence.level_in_words()}")
    if confidence.score != "engine" and confidence.engine_psms is not None:
        gain = f"{confidence.gain:+,} over the {counted(confidence.engine_psms, 'PSM')} of the engine's own score"
        yield _labelled("Gain", gain)
    if rescoring := confidence.rescoring:
        yield _labelled("Model", f"{rescoring.model}. {rescoring.reason}")
    if confidence.entrapment and (psms := confidence.entrapment.psms).upper_estimate is not None:
        estimate = f"{psms.lower_bound:.2%} to {psms.upper_estimate:.2%} of the PSMs are false"
        yield _labelled("Entrapment", f"{counted(psms.entrapment, 'hit')} accepted, so {estimate}")


def _what_holds(summary: ExperimentSummary) -> Iterator[str]:
    if summary.revalidation:
        yield _labelled("Authors", f"{summary.revalidation.sentence}; see revalidation.tsv")


def _labelled(label: str, text: str) -> str:
    return f"{label:<11}{text}"


def _rank_lines(ranks: pd.DataFrame) -> list[str]:
    whole = dict.fromkeys(("precursors", "proteins", "decoys"), "{:,.0f}".format)
    formats = {**whole, "percent": "{:.1f}".format}
    text = ranks[_RANK_COLUMNS].to_string(index=False, na_rep="", formatters=formats, col_space=6)
    return [_labelled("", line).rstrip() for line in text.splitlines()]
