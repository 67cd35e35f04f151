"""The three validated lists, and what the summary says of each."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from postsearch.confidence.competition import Competition
from postsearch.confidence.entrapment import entrapment_estimate, entrapped, entrapped_groups
from postsearch.confidence.estimators import Estimator
from postsearch.confidence.peptides import peptide_candidates, peptide_table
from postsearch.confidence.proteins import (
    PROTEIN_SCHEMA,
    decoys_can_be_paired,
    lowest_protein_level,
    protein_candidates,
)
from postsearch.confidence.strata import Estimate


@dataclass
class Lists:
    peptides: pd.DataFrame
    proteins: pd.DataFrame
    summary: dict[str, Any]


def make_lists(
    winners: pd.DataFrame, psm_estimate: Estimate | None, estimator: Estimator, competition: Competition
) -> Lists:
    searches, settings, level = competition.searches, competition.settings, competition.settings.fdr
    has_q_values = estimator.method != "verdict"
    peptides, peptide_estimate = peptide_candidates(winners, estimator, settings)
    psms = winners[winners["passes"]]
    groups = protein_candidates(psms, estimator, estimator.decoy_tail(winners), searches)
    passing = {
        "psms": psms,
        "peptides": peptides[peptides["passes"]],
        "proteins": groups[groups["q_value"] <= level] if has_q_values else groups,
    }
    accepted = {name: table[~table["is_decoy"]] for name, table in passing.items()}
    decoys = {name: int(table["is_decoy"].sum()) for name, table in passing.items()}
    lowest = {"psms": _lowest(winners, "q_value"), "peptides": _lowest(peptides, "level"), "proteins": None}
    if has_q_values and accepted["proteins"].empty:
        lowest["proteins"] = lowest_protein_level(winners, estimator, searches, level)
    counts = {
        "psms": psm_estimate.counts_by_threshold(level) if psm_estimate else [],
        "peptides": peptide_estimate.counts_by_threshold(level) if peptide_estimate else [],
        "proteins": [(len(accepted["proteins"]), decoys["proteins"])],
    }
    pairing = "picked" if decoys_can_be_paired(winners, searches) else "unpaired"
    summary = {
        "accepted": {name: len(table) for name, table in accepted.items()},
        "decoys_within_threshold": decoys,
        "lowest_level": lowest,
        "protein_competition": pairing if competition.has_decoys else None,
        "entrapment": _entrapment(accepted, competition),
        "estimates": {name: _describe(table, counts[name], estimator, level) for name, table in accepted.items()},
    }
    proteins = accepted["proteins"][list(PROTEIN_SCHEMA)]
    proteins = proteins.sort_values(["score", "proteins"], ascending=[False, True], ignore_index=True)
    return Lists(peptide_table(accepted["peptides"], competition.precursors), proteins, summary)


def _describe(
    accepted: pd.DataFrame, counts: list[tuple[int, int]], estimator: Estimator, level: float
) -> dict[str, Any]:
    """How a list's FDR was obtained."""
    extrapolated = len(accepted) > 0 and any(estimator.extrapolates(*count, level) for count in counts)
    is_modelled = not estimator.uses_decoys
    return {
        "basis": "modelled" if is_modelled else "extrapolated" if extrapolated else "counted",
        "modelled_false_share": float(accepted["pep"].mean()) if is_modelled and accepted["pep"].count() else None,
    }


def _lowest(table: pd.DataFrame, column: str) -> float | None:
    lowest = table[column].to_numpy()[~table["is_decoy"].to_numpy()].min(initial=1)
    return None if np.isnan(lowest) or lowest >= 1 else float(lowest)


def _entrapment(accepted: dict[str, pd.DataFrame], competition: Competition) -> dict[str, Any] | None:
    tag, ratio = competition.settings.entrapment_tag, competition.settings.confidence.entrapment_ratio
    if tag is None or not competition.candidates["proteins"].str.contains(tag, regex=False).any():
        return None
    flags = {name: entrapped(accepted[name], competition.searches, tag) for name in ("psms", "peptides")}
    flags["proteins"] = entrapped_groups(accepted["proteins"]["proteins"], tag)
    return {"tag": tag, "ratio": ratio} | {name: entrapment_estimate(flag, ratio) for name, flag in flags.items()}
