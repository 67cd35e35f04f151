"""Which candidates the user's second search, of the PTF peak lists, found significant."""

import numpy as np
import pandas as pd

from postsearch.core.qvalues import confident_hits
from postsearch.core.search import Search
from postsearch.core.settings import Settings
from postsearch.linking.join import join_queries
from postsearch.linking.linked import LinkedRun
from postsearch.linking.queries import joinable_queries


def significant_in_second_pass(run: LinkedRun, searches: list[Search], settings: Settings) -> np.ndarray:
    """For each hit, whether a second search has its peptide as significant for the same precursor."""
    found = np.zeros(len(run.hits), bool)
    for search in searches:
        rows = join_queries(joinable_queries(search), run.spectra.table, settings.linking).rows
        hits = search.hits[_significant(search.hits)]
        scan_rows = rows[hits["query_row"].to_numpy()]
        precursors = run.spectra.table["precursor"].to_numpy()[scan_rows[scan_rows >= 0]]
        found |= _peptides(run.hits["precursor"].to_numpy(), run.hits).isin(_peptides(precursors, hits[scan_rows >= 0]))
    return found


def _significant(hits: pd.DataFrame) -> np.ndarray:
    if hits["engine_significant"].notna().any():
        return hits["engine_significant"].fillna(False).to_numpy(bool)
    return confident_hits(hits.assign(search=0, precursor=hits["query_row"]))


def _peptides(precursors: np.ndarray, hits: pd.DataFrame) -> pd.MultiIndex:
    return pd.MultiIndex.from_arrays([precursors, hits["sequence"].str.replace("I", "L")])
