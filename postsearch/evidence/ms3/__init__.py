"""MS3 evidence (Olsen and Mann 2004): a score for every candidate, and its sum with the MS2 score."""

from postsearch.core.tables import SCORE, TEXT, Column
from postsearch.evidence.declaration import Method, soft
from postsearch.evidence.ms3.columns import compute
from postsearch.evidence.ms3.table import ms3_table

__all__ = ["METHOD", "compute", "ms3_table"]

METHOD = Method(
    compute,
    settings=("ms3",),
    hits={
        "ms3_score": SCORE.published().rescored(lambda score: soft(score / 10 - 1)),
        "ms3_ion": TEXT.published(),
        "ms3_ions": TEXT,
        "combined_score": SCORE.published().deciding(),
    },
    precursors={"ms3_scans": Column("int32", None)},
)
