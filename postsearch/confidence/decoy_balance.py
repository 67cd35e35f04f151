"""Checking that each search's decoys are intact: among its weakest winners, half should be decoys."""

import math
from typing import NamedTuple

import numpy as np

from postsearch.confidence.competition import Competition
from postsearch.core.errors import PostsearchError
from postsearch.core.qvalues import best_rows

# Winners are weak up to this quantile of the decoys' scores. Hardly any right hit is.
_WEAK_QUANTILE = 0.6
_FEWEST_OWN_DECOYS = 10
# A decoy share is off if it lies outside the first bounds and chance would hardly take it that far from a half.
_TOO_FEW, _TOO_MANY, _GROSSLY_FEW = 0.42, 0.6, 0.2
_WARNING_CHANCE, _REFUSAL_CHANCE = 0.002, 0.001
# A search with no decoy at all is refused from this many weak peptides; a small blank run has fewer.
_WEAK_WITHOUT_ANY_DECOY = 20
# A filtered export has few hits with an expect value of 1 or more.
_RANDOM_SHARE_IF_UNFILTERED = 0.2


class Balance(NamedTuple):
    """Of one search's weak winners, each sequence counted once."""

    targets: int
    decoys: int

    @property
    def share(self) -> float:
        return self.decoys / max(self.targets + self.decoys, 1)

    def is_unlikely(self, share: float, chance: float) -> bool:
        """Whether so uneven a count has less than this chance at that true share, by the binomial tail."""
        total = self.targets + self.decoys
        counts = range(self.decoys + 1) if self.share < share else range(self.decoys, total + 1)
        log_all, log_odds = math.lgamma(total + 1) + total * math.log1p(-share), math.log(share / (1 - share))
        logs = (log_all + k * log_odds - math.lgamma(k + 1) - math.lgamma(total - k + 1) for k in counts)
        return sum(map(math.exp, logs)) < chance


def check_decoy_balance(competition: Competition, engine_score: np.ndarray) -> list[str]:
    """Warnings for searches whose decoys are off; an error where so many are missing that the FDR would be false."""
    candidates, identity = competition.candidates, competition.identity
    rows = np.flatnonzero(competition.competing)
    search, is_decoy = candidates["search"].to_numpy(np.int64), candidates["is_decoy"].to_numpy()
    if is_decoy[rows].all() or not is_decoy[rows].any():
        return []
    decoy_hits = np.bincount(search[rows], weights=is_decoy[rows], minlength=len(competition.searches))
    query = search[rows] * len(competition.precursors) + candidates["precursor"].to_numpy()[rows]
    winners = rows[best_rows(query, engine_score[rows], identity.tie_breaker[rows])]
    all_decoys = engine_score[winners[is_decoy[winners]]]
    if not len(all_decoys):
        all_decoys = engine_score[rows[is_decoy[rows]]]
    starts = np.searchsorted(search[winners], np.arange(len(competition.searches) + 1))
    warnings = []
    for number, info in enumerate(competition.searches):
        own = winners[starts[number] : starts[number + 1]]
        decoys = engine_score[own[is_decoy[own]]]
        limit = np.quantile(decoys if len(decoys) >= _FEWEST_OWN_DECOYS else all_decoys, _WEAK_QUANTILE)
        weak = own[engine_score[own] <= limit]
        balance = Balance(*(len(np.unique(identity.sequence[weak[is_decoy[weak] == side]])) for side in (False, True)))
        random_share = np.sum(candidates["engine_expect"].to_numpy()[own] >= 1) / max(len(own), 1)
        # Its weakest winners are not random matches, and its reader has warned already.
        if info.filtered and random_share < _RANDOM_SHARE_IF_UNFILTERED:
            continue
        found = (
            f"In the {info.engine} search of {info.run}, {balance.decoys:,} of the {sum(balance):,} weakest peptides "
            "are decoys, where about half should be."
        )
        all_gone = not decoy_hits[number] and balance.targets >= _WEAK_WITHOUT_ANY_DECOY
        if all_gone or (balance.share < _GROSSLY_FEW and balance.is_unlikely(_GROSSLY_FEW, _REFUSAL_CHANCE)):
            raise PostsearchError(
                f"{found} Its decoy hits were removed, or most were never searched, so an FDR from them would be far "
                "too low. Export it again with all its decoys, from a database with one decoy for each target."
            )
        if balance.share < _TOO_FEW and balance.is_unlikely(0.5, _WARNING_CHANCE):
            factor = f"about {balance.targets / balance.decoys:.1f} times" if balance.decoys else "much higher than"
            warnings.append(
                f"{found} Some decoys seem to be missing, so the true FDR may be {factor} the stated one. "
                "Check that the database has one decoy for each target, and that the export kept them all."
            )
        elif balance.share > _TOO_MANY and balance.is_unlikely(0.5, _WARNING_CHANCE):
            warnings.append(
                f"{found} With too many decoys the FDR is overstated, and the lists are shorter than they could be. "
                "Check that the database has one decoy for each target."
            )
    return warnings
