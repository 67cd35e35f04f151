"""What the report says first."""

from typing import NamedTuple

from postsearch.confidence.remarks import overstated_if_cut
from postsearch.confidence.summary import ConfidenceSummary
from postsearch.core.phrases import counted, listed
from postsearch.results.summary import Counts, ExperimentSummary

SCORE_NAMES = {"rescored": "Rescored", "combined": "MS2 + MS3 score", "engine": "Engine's score"}


class KeyNumber(NamedTuple):
    value: str
    meaning: str


class Answer(NamedTuple):
    headline: str
    source: str
    figures: list[KeyNumber]


def experiment_name(summary: ExperimentSummary) -> str:
    return listed((run.name for run in summary.runs), most=3)


def answer(summary: ExperimentSummary) -> Answer:
    counts, confidence = summary.counts, summary.confidence
    engines = listed(search.engine for search in summary.searches)
    runs = f"Run{'s' * (len(summary.runs) > 1)}: {experiment_name(summary)}"
    source = f"{runs} · {counted(counts.precursors, 'precursor')} · searched with {engines}"
    return Answer(_headline(counts, confidence), source, _figures(summary))


def _headline(counts: Counts, confidence: ConfidenceSummary) -> str:
    if not counts.hits:
        return "The search results hold no hit"
    psms = counted(counts.psms, "PSM") if counts.psms else "No PSM"
    if confidence.fdr is None:
        return f"{psms} listed, without an FDR"
    return f"{psms} accepted at {confidence.level_in_words('psms')}"


def _figures(summary: ExperimentSummary) -> list[KeyNumber]:
    counts, confidence = summary.counts, summary.confidence
    if not counts.hits:
        return []
    figures = [KeyNumber(f"{counts.psms / counts.precursors:.0%}", "of the precursors identified")]
    for name, noun, count in (("peptides", "peptide", counts.peptides), ("proteins", "protein group", counts.proteins)):
        level = "" if confidence.fdr is None else f" at {confidence.level_in_words(name)}"
        figures.append(KeyNumber(f"{count:,}", noun + "s" * (count != 1) + level + "; see the warnings" * (not count)))
    if confidence.fdr is None and (false_share := confidence.modelled_false_share) is not None:
        meaning = f"of the PSMs are false, as modelled without decoys{overstated_if_cut(summary.searches)}"
        figures.append(KeyNumber(f"{false_share:.1%}", meaning))
    if confidence.score_used != "engine" and confidence.gain is not None:
        share = "" if confidence.gain_percent is None else f" ({confidence.gain_percent:+.1f}%)"
        meaning = f"PSMs against the engine's own score, which accepts {confidence.engine_psms:,}"
        figures.insert(0, KeyNumber(f"{confidence.gain:+,}{share}".replace("-", "−"), meaning))
    if entrapment := confidence.entrapment:
        found = entrapment.psms
        if found.original + found.entrapment:
            share = f"{found.lower_bound:.1%} to {found.upper_estimate:.1%}"
            figures.append(KeyNumber(share, "of the PSMs are false, by entrapment (lower bound to upper estimate)"))
    return figures
