"""The protein list: groups scored on their unshared peptides, after picked target-decoy competition."""

from collections import defaultdict
from functools import cache
from itertools import chain

import numpy as np
import pandas as pd

from postsearch.confidence.accessions import accessions_of
from postsearch.confidence.estimators import Estimator
from postsearch.confidence.grouping import Group, group_proteins
from postsearch.confidence.modelled import log_novelty
from postsearch.confidence.scores import LOG_ODDS
from postsearch.confidence.short_lists import DecoyTail
from postsearch.core.qvalues import best_rows
from postsearch.core.search import SearchInfo
from postsearch.core.tables import FLAG, INDEX, NUMBER, TEXT, make_table

PROTEIN_SCHEMA = {
    "protein": TEXT,
    "proteins": TEXT,
    "subset_proteins": TEXT,
    "score": NUMBER,
    "q_value": NUMBER,
    "peptides": INDEX,
    "unshared_peptides": INDEX,
    "psms": INDEX,
    "best_peptide": TEXT,
}
# Protein Prospector gives every decoy protein this one name.
_ANONYMOUS_DECOY = "decoy"
_SEARCH_STEPS = 9
_MOST_PEPTIDES_COUNTED = 10


def protein_candidates(
    psms: pd.DataFrame, estimator: Estimator, tail: DecoyTail, searches: list[SearchInfo]
) -> pd.DataFrame:
    """The groups that survive the picked competition, decoys too, from the winners within the PSM threshold.

    `tail` is that of all winners, since hardly a decoy is within the threshold of a short list.
    """
    peptide, _ = pd.factorize(psms["sequence_key"].to_numpy() + psms["is_decoy"].to_numpy())
    best_psm = best_rows(peptide, psms["score"].to_numpy(), psms["tie_breaker"].to_numpy())
    protein, linked_peptide, names = _links(psms, peptide, searches)
    groups = group_proteins(protein, linked_peptide)

    sizes = np.array([len(group.peptides) for group in groups], np.int64)
    owner = np.repeat(np.arange(len(groups)), sizes)
    owned = np.fromiter(chain.from_iterable(group.peptides for group in groups), np.int64)
    psm_counts = np.bincount(owner, weights=np.bincount(peptide)[owned], minlength=len(groups))
    unshared = np.bincount(owned)[owned] == 1
    owner, evidence = owner[unshared], psms.iloc[best_psm[owned[unshared]]]
    top = best_rows(owner, evidence["score"].to_numpy(), evidence["tie_breaker"].to_numpy())
    further = np.zeros(len(groups))
    if estimator.method in ("fading", "model") and len(psms):
        floor = min(psms["score"].min(), tail.start if estimator.uses_decoys else estimator.scale.neutral)
        further = _further_evidence(owner, evidence, floor, len(groups))
    score = evidence["score"].to_numpy() + further[owner]
    top = top[np.lexsort((evidence["tie_breaker"].to_numpy()[top], -score[top]))]
    top = top[_picked([groups[number] for number in owner[top]], len(names))]

    kept, best = owner[top], evidence.iloc[top].assign(score=score[top])
    if not estimator.uses_decoys:
        owner_of_peptide = np.full(len(best_psm), -1)
        owner_of_peptide[owned[unshared]] = owner
        novelty = log_novelty(psms["score"].to_numpy(), owner_of_peptide[peptide])[best_psm[owned[unshared]][top]]
        best["log_odds"] += novelty + further[kept] * LOG_ODDS.tail / estimator.scale.tail
    columns = {
        "protein": [names[groups[number].members[0] // 2] for number in kept],
        "proteins": [_joined(groups[number].members, names) for number in kept],
        "subset_proteins": [_joined(groups[number].subsets, names) for number in kept],
        "score": best["score"],
        "q_value": estimator.q_values(best, tail),
        "peptides": sizes[kept],
        "unshared_peptides": np.bincount(owner, minlength=len(groups))[kept],
        "psms": psm_counts[kept].astype(np.int64),
        "best_peptide": best["peptidoform"],
        "is_decoy": best["is_decoy"],
        "pep": np.nan if estimator.uses_decoys else estimator.peps(best),
    }
    return make_table({**PROTEIN_SCHEMA, "is_decoy": FLAG, "pep": NUMBER}, columns, len(kept))


def _further_evidence(owner: np.ndarray, peptides: pd.DataFrame, floor: float, groups: int) -> np.ndarray:
    """For each group, how far its next best peptides stand above `floor`, in all.

    A sequence that holds a better one, or lies within it, adds nothing: the two would be wrong together.
    """
    score = peptides["score"].to_numpy()
    order = np.lexsort((peptides["tie_breaker"].to_numpy(), -score, owner))
    place = np.arange(len(order)) - np.searchsorted(owner[order], owner[order])
    order = order[(place < _MOST_PEPTIDES_COUNTED) & (np.bincount(owner, minlength=groups)[owner[order]] > 1)]
    further, counted = np.zeros(groups), defaultdict[int, list[str]](list)
    sequences = peptides["sequence"].iloc[order].str.replace("I", "L").tolist()
    for group, sequence, lead in zip(owner[order].tolist(), sequences, (score[order] - floor).tolist(), strict=True):
        if counted[group] and not any(sequence in better or better in sequence for better in counted[group]):
            further[group] += lead
        counted[group].append(sequence)
    return further


def decoys_can_be_paired(winners: pd.DataFrame, searches: list[SearchInfo]) -> bool:
    """Whether any decoy's accession, less its tag, is a target's."""
    listed = accessions_of(winners, searches)
    protein, _ = pd.factorize(listed["accession"])
    is_decoy = winners["is_decoy"].to_numpy()[listed["hit"]]
    return bool(np.isin(protein[is_decoy], protein[~is_decoy]).any())


def lowest_protein_level(
    winners: pd.DataFrame, estimator: Estimator, searches: list[SearchInfo], level: float
) -> float | None:
    """The lowest level above the run's that gives a protein list, by bisection: a laxer one admits more PSMs too."""
    q_value, tail = winners["q_value"].to_numpy(), estimator.decoy_tail(winners)

    @cache
    def supported_by_psms_within(level: float) -> float:
        groups = protein_candidates(winners[q_value <= level], estimator, tail, searches)
        return float(groups["q_value"].to_numpy()[~groups["is_decoy"].to_numpy()].min(initial=1))

    low, high, lowest = level, 1.0, None
    for _ in range(_SEARCH_STEPS):
        level = float(np.sqrt(low * high))
        laxest_psm = float(q_value[q_value <= level].max(initial=0))
        supported = supported_by_psms_within(laxest_psm)
        if supported <= level:
            high = lowest = max(supported, laxest_psm)
        else:
            low = level
    return lowest


def _links(
    psms: pd.DataFrame, peptide: np.ndarray, searches: list[SearchInfo]
) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """Protein and peptide of each link, and the accessions: target i is protein 2i, and its decoy 2i + 1."""
    listed = accessions_of(psms, searches)
    is_decoy = psms["is_decoy"].to_numpy()
    listed = listed[~(is_decoy[listed["hit"]] & (listed["accession"].str.lower() == _ANONYMOUS_DECOY))]
    hit = listed["hit"].to_numpy()
    number, accessions = pd.factorize(listed["accession"], sort=True)
    # Decoys that cannot be told apart count as one protein a peptide, which errs on the safe side.
    anonymous = np.setdiff1d(peptide[is_decoy], peptide[hit])
    own_numbers = len(accessions) + np.arange(len(anonymous))
    protein = np.concatenate([2 * number + is_decoy[hit], 2 * own_numbers + 1])
    return protein, np.concatenate([peptide[hit], anonymous]), [*accessions.tolist(), *[""] * len(anonymous)]


def _picked(groups: list[Group], accessions: int) -> np.ndarray:
    """Of groups in order of score, those with no member whose counterpart is in a better group."""
    place = np.repeat(np.arange(len(groups)), np.array([len(group.members) for group in groups], np.int64))
    member = np.fromiter(chain.from_iterable(group.members for group in groups), np.int64)
    place_of = np.full(2 * accessions, len(groups))
    place_of[member] = place
    return np.bincount(place[place_of[member ^ 1] < place], minlength=len(groups)) == 0


def _joined(proteins: list[int], names: list[str]) -> str:
    return ";".join(names[number // 2] for number in sorted(proteins))
