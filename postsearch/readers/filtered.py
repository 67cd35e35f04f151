"""Recognising an export that was already cut at a threshold, by the poor matches that it lacks."""

import numpy as np
import pandas as pd

from postsearch.core.qvalues import best_rows
from postsearch.core.search import Search

_FILTERED = (
    "This looks like an export that was already filtered at a score or FDR threshold. It cannot be rescored fairly, "
    "and its FDR may be understated."
)
_ADVICE = "Export all matches, decoys included, with no threshold."
_FINAL_LIST = (
    "The table holds only the matches that its program accepted, and no decoys. Their error rate cannot be checked, "
    "and rejected matches cannot be recovered; each match can still be checked against its spectrum."
)

_FEWEST_QUERIES = 50
_MOST_DECOYS_PER_TARGET = 0.06
_MOST_RIVALS = 0.25
# The worst matches of a whole search are random, so about half of them are decoys.
_WORST_SHARE = 0.1
_MOST_DECOYS_AMONG_WORST = 0.25
# A random match has an expect value near 1.
_RANDOM_EXPECT = 0.5
_MOST_RANDOM_MATCHES = 0.01
_MOST_ACCEPTED = 0.75  # of the queries of a whole search, by the file's own verdict


def mark_filtered(searches: list[Search]) -> None:
    """Say of one file's searches whether they were cut, what follows from that, and how to export better."""
    is_final = _is_final_list(searches)
    has_decoys = any(search.info.decoy_source for search in searches)
    for search in searches:
        info, hits = search.info, search.hits
        info.filtered = info.filtered or is_final or looks_filtered(hits)
        if is_final:
            hits["author_accepted"] = hits["author_accepted"].fillna(True) & ~hits["is_decoy"]
        elif info.filtered and search.cut_by_authors:
            hits["author_accepted"] = hits["author_accepted"].fillna((hits["engine_rank"] <= 1) & ~hits["is_decoy"])
        if info.filtered:
            consequence = _FINAL_LIST if is_final and not has_decoys else _FILTERED
            info.warnings.append(f"{consequence} {search.export_advice or _ADVICE}")
        elif search.export_advice and not has_decoys:
            info.advice_without_decoys = search.export_advice


def _is_final_list(searches: list[Search]) -> bool:
    """Whether a program that filters by default did so here. If not, decoys, rivals or rejected hits abound."""
    if not searches or not all(search.usually_filtered for search in searches):
        return False
    hits = pd.concat([search.hits[["is_decoy", "engine_rank", "author_accepted"]] for search in searches])
    decoys, rejected = hits["is_decoy"].sum(), (~hits["author_accepted"]).sum()
    has_few_poor = max(decoys, rejected) <= _MOST_DECOYS_PER_TARGET * (len(hits) - decoys)
    return bool(has_few_poor and (hits["engine_rank"] > 1).mean() < _MOST_RIVALS)


def looks_filtered(hits: pd.DataFrame) -> bool:
    usable = np.flatnonzero(~hits["error_tolerant"].to_numpy() & hits["engine_order"].notna().to_numpy())
    order, is_decoy = hits["engine_order"].to_numpy(), hits["is_decoy"].to_numpy()
    best = usable[best_rows(hits["query_row"].to_numpy()[usable], order[usable], is_decoy[usable])]
    if len(best) < _FEWEST_QUERIES:
        return False
    if not is_decoy.any():
        expect = hits["engine_expect"].to_numpy()[best]
        if np.isnan(expect).all():
            return bool(hits["author_accepted"].iloc[best].fillna(False).mean() > _MOST_ACCEPTED)
        return bool(np.mean(~(expect < _RANDOM_EXPECT)) <= _MOST_RANDOM_MATCHES)
    decoys = is_decoy[best].sum()
    worst = best[order[best] <= np.quantile(order[best], _WORST_SHARE, method="lower")]
    few_in_all = decoys <= _MOST_DECOYS_PER_TARGET * (len(best) - decoys)
    return bool(few_in_all and is_decoy[worst].mean() < _MOST_DECOYS_AMONG_WORST)
