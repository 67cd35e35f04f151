"""Putting Mascot's decoy hits on the scale of its target hits."""

import numpy as np
import pandas as pd

from postsearch.core.search import Search


def order_on_one_scale(search: Search) -> pd.Series:
    """`engine_order`, with each query's decoys judged against the candidate count of its targets.

    Mascot counts the candidates of a decoy search apart, so equal ion scores get different expect values.
    The side with fewer candidates would win every tie, and the label would decide the order.
    """
    hits = search.hits
    order, is_decoy = hits["engine_order"], hits["is_decoy"]
    if search.info.engine != "Mascot" or not is_decoy.any():
        return order
    targets = hits[~is_decoy & ~hits["error_tolerant"] & hits["engine_expect"].gt(0)]
    if not np.allclose(-np.log10(targets["engine_expect"]), targets["engine_order"]):
        return order  # not ordered by expect values
    # The best target anchors the query, as exports round expect values, and the weakest hits' the most.
    best = targets.sort_values("engine_order").drop_duplicates("query_row", keep="last").set_index("query_row")
    anchor = best[["engine_order", "engine_score"]].reindex(hits["query_row"]).set_axis(hits.index)
    shared = anchor["engine_order"] + (hits["engine_score"] - anchor["engine_score"]) / 10
    return order.mask(is_decoy & shared.notna(), shared)
