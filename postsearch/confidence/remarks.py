"""What a user must be told about the lists: warnings to act on, and plain notes."""

import math
from collections.abc import Iterable, Iterator

import pandas as pd

from postsearch.confidence.competition import Competition
from postsearch.confidence.summary import LIST_NOUNS, ConfidenceSummary
from postsearch.core.phrases import counted, listed, percent
from postsearch.core.search import SearchInfo

_HIGHEST_USEFUL_LEVEL = 0.5
_FORMULA_SOURCES = {"D/T": "Mascot's formula", "2D/(T+D)": "the formula of Baker et al. 2010"}
_LEFT_OUT = {
    "error_tolerant": "Error-tolerant hits, which stay outside the FDR and the lists: {:,}.",
    "incomplete_export": (
        "Hits too weak for the export to hold all their like, which would make the FDR look too low, and so stay "
        'outside it and the lists: {:,}. Export with "Unassigned queries" to use them.'
    ),
    "vetoed": "Hits that left the competition because they conflict with their spectrum's reliable sequence tag: {:,}.",
    "decoys_with_target_sequence": "Decoy hits that have a target's sequence, and so do not count as decoys: {:,}.",
}
_GET_DECOYS = "For a measured FDR, search with decoys and keep them in the export, or name them with --decoy-tag."


def warnings_for(
    competition: Competition, summary: ConfidenceSummary, thresholds: pd.DataFrame, verdicts: pd.Series
) -> Iterator[str]:
    if competition.candidates.empty:
        yield "The search results hold no hit, so the lists are empty."
        return
    if competition.candidates["is_decoy"].all():
        yield (
            "Every hit is a decoy, so the lists are empty. Pass the target search, with this one as --decoys; "
            "or check the decoy tag."
        )
    elif summary.fdr is None:
        yield from _by_engine_verdict(competition, summary, verdicts)
    else:
        if summary.fdr_method == "model":
            yield _modelled(competition)
        yield from _empty_lists(summary, summary.fdr)
        yield from _weak_strata(thresholds, summary.fdr)
    if summary.fdr_method == "count" and summary.formula in _FORMULA_SOURCES:
        yield (
            f"The FDR is estimated as {summary.formula}, {_FORMULA_SOURCES[summary.formula]}, not as (D+1)/T. "
            "It is meant for reproducing published lists, and can understate the FDR of a short one."
        )
    if not competition.has_decoys:
        yield from filter(None, (info.advice_without_decoys for info in competition.searches if not info.decoy_source))
    if unscored := summary.left_out.without_score:
        yield f"Hits that have no score from the engine, and so could not compete: {unscored:,}."
    if competition.settings.entrapment_tag and summary.entrapment is None:
        yield (
            f"No accession holds {competition.settings.entrapment_tag!r}, so there is no entrapment estimate. "
            "Check --entrapment-tag."
        )


def notes_for(competition: Competition, summary: ConfidenceSummary) -> Iterator[str]:
    if extrapolated := summary.extrapolated_lists:
        yield (
            f"The FDR of the {listed(extrapolated)} list{'s' * (len(extrapolated) > 1)} is an extrapolation: there are "
            "too few hits to reach the level by counting decoys, so it rests on how far they stand above the decoys."
        )
    if summary.reranked and summary.reranked.targets:
        targets, decoys = summary.reranked.targets, summary.reranked.decoys
        ratio = f" Such hits are wrong more often: {counted(decoys, 'decoy')} passed beside them." if decoys else ""
        yield f"Accepted PSMs whose peptide is not the engine's first choice (the column reranked): {targets:,}.{ratio}"
    yield from (text.format(count) for name, text in _LEFT_OUT.items() if (count := getattr(summary.left_out, name)))
    precursors = competition.precursors
    ungraded = int(precursors["s_score"].isna().sum())
    if ungraded == len(precursors):
        yield "There are no spectra to judge, so class and rank are empty."
        return
    if ungraded:
        yield f"Precursors that have no S-score for want of a spectrum, and so no class or rank: {ungraded:,}."
    if not (precursors["activation"] == "CAD+ExD").any():
        yield "No CAD scan has an ExD partner, so there is no RST, and ranks AAA and A cannot occur."
    if summary.recovery == "none":
        yield "Rank A- cannot occur: it needs --second-pass, or rescoring with an FDR."


def overstated_if_cut(searches: Iterable[SearchInfo]) -> str:
    """The model is of whole searches. It cannot know what evidence another program has already cut a list by."""
    return ", which may be far too high for a list that was already filtered" * any(info.filtered for info in searches)


def _by_engine_verdict(competition: Competition, summary: ConfidenceSummary, verdicts: pd.Series) -> Iterator[str]:
    veto = ", less those that conflict with their sequence tag" if competition.left_out["vetoed"].any() else ""
    share = summary.modelled_false_share
    modelled = (
        f" Its modelled false share is {share:.1%}{overstated_if_cut(competition.searches)}. "
        "--fdr-method model cuts the lists at a modelled level."
        if share is not None
        else ""
    )
    yield (
        f"There are no decoy hits, so no FDR was estimated. The list holds {summary.hits_by_verdict} and those "
        f"of rank A{veto}.{modelled} {_GET_DECOYS}"
    )
    if verdicts[competition.competing].isna().any():
        yield (
            "Some hits have no expect value, so without decoys nothing says whether they are significant. "
            "Use --fdr-method model, or set confidence.significant_score to the engine score that you trust."
        )


def _modelled(competition: Competition) -> str:
    if competition.has_decoys:
        return "The FDR is modelled, as asked: it is the mean of the hits' modelled PEPs, and not a count of decoys."
    return (
        "There are no decoy hits, so the FDR is modelled, not measured: it comes from odds that were learned on other "
        f"searches, and may be off by a factor of two or more. {_GET_DECOYS}"
    )


def _empty_lists(summary: ConfidenceSummary, level: float) -> Iterator[str]:
    cause = "too few targets outscore the decoys, so it is too short to reach"
    needed = ""
    if summary.fdr_method == "model":
        cause = "no hit is likely enough to be right to reach a modelled"
    elif summary.fdr_method == "count" and summary.formula == "(D+1)/T":
        needed = (
            f" (by counting that takes at least {math.ceil(round(1 / level, 6)):,} targets, and as many more for each "
            "decoy; --fdr-method auto needs fewer)"
        )
    for name in (name for name, count in summary.accepted if not count):
        lowest = getattr(summary.lowest_level, name)
        if lowest is None or lowest > _HIGHEST_USEFUL_LEVEL:
            cure = f"These data support no level below {percent(max(level, _HIGHEST_USEFUL_LEVEL))}."
        else:
            shown = percent(_rounded_up(lowest))
            cure = f"The lowest level that these data support is {shown} (--fdr {shown})."
        yield f"The {LIST_NOUNS[name]} list is empty: {cause} {percent(level)} FDR{needed}. {cure}"


def _weak_strata(thresholds: pd.DataFrame, level: float) -> Iterator[str]:
    for row in thresholds.to_dict("records"):
        if not row["own_threshold"] and row["targets"] and row["decoy_ratio"] > level:
            yield (
                f"The stratum '{row['stratum']}' is too small for a threshold of its own, and shares one with the "
                f"rest. Its decoy/target ratio there is {row['decoys']:,}/{row['targets']:,} = "
                f"{row['decoy_ratio']:.1%}, above the {percent(level)} level: do not quote that level for these "
                "hits alone."
            )
        elif row["own_threshold"] and row["global_targets"] and not row["targets"]:
            yield (
                f"The stratum '{row['stratum']}' has too few good targets to reach {percent(level)} alone, so none is "
                f"accepted; a global threshold would accept {row['global_targets']:,}. See --stratify."
            )


def _rounded_up(level: float) -> float:
    """To two digits, and upward, so that the level as printed does give a list."""
    unit = 10.0 ** (math.floor(math.log10(level)) - 1)
    return math.ceil(round(level / unit, 9)) * unit
