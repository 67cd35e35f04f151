"""The protein lists of hits, one accession a row."""

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from postsearch.core.search import SearchInfo
from postsearch.readers.columns import arrow_text
from postsearch.readers.decoys import Accessions


def accessions_of(hits: pd.DataFrame, searches: list[SearchInfo]) -> pd.DataFrame:
    """`hit` (position in `hits`), `accession`, `as_read` and `place` (in the hit's list, from 0).

    A target hit keeps only its target proteins. A decoy's `accession` loses its tag, which pairs it with a target.
    """
    lists = pc.split_pattern(arrow_text(hits["proteins"]), ";")
    hit = pc.list_parent_indices(lists).to_numpy()
    accession = as_read = pd.Series(pc.list_flatten(lists), dtype="str").str.strip()
    is_decoy, search = hits["is_decoy"].to_numpy()[hit], hits["search"].to_numpy()[hit]
    keep = (accession != "").to_numpy().copy()
    for tag in sorted({info.decoy_tag for info in searches} - {""}):
        tagged = np.array([info.decoy_tag == tag for info in searches])[search]
        tagged &= Accessions(accession).decoy_hits(tag)
        keep &= is_decoy | ~tagged
        accession = accession.mask(tagged, accession.str.replace(tag, "", n=1, regex=False))
    keep &= (accession != "").to_numpy()
    place = np.arange(len(hit)) - lists.offsets.to_numpy()[hit]
    names = {"accession": accession[keep].array, "as_read": as_read[keep].array}
    return pd.DataFrame({"hit": hit[keep], **names, "place": place[keep]})
