"""revalidation.tsv, for inputs that record which hits their authors accepted."""

import pyarrow.compute as pc

from postsearch.confidence.revalidation import COLUMNS, Revalidation, judge_authors_hits
from postsearch.core.storage import to_arrow
from postsearch.results.columns import with_empty_cells
from postsearch.results.folder import HITS, OutputFolder
from postsearch.results.tsv import write_tsv


def write_revalidation(folder: OutputFolder) -> Revalidation | None:
    flags = folder.parquet(HITS, ["precursor", "author_accepted", "accepted", "is_decoy"])
    is_claimed = pc.and_not(flags["author_accepted"].fill_null(False), flags["is_decoy"])
    if not pc.any(is_claimed).as_py():
        return None
    precursors = flags["precursor"].filter(pc.or_(is_claimed, flags["accepted"])).to_numpy()
    table, counts = judge_authors_hits(folder.hits(COLUMNS, precursors))
    write_tsv(folder.path / "revalidation.tsv", with_empty_cells(to_arrow(table)))
    return counts
