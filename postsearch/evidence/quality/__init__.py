"""Spectrum quality, from the peaks alone: Xu's Y score, Bern's features and the chance of an identification."""

from postsearch.core.tables import SCORE, TEXT
from postsearch.evidence.declaration import Method
from postsearch.evidence.quality.columns import BERN_FEATURES, compute
from postsearch.evidence.quality.hit_rates import hit_rate_table

__all__ = ["METHOD", "compute", "hit_rate_table"]

METHOD = Method(
    compute,
    settings=("quality",),
    precursors={
        "quality": SCORE.published().copied_to_hits(),
        "quality_category": TEXT,
        "identifiable": SCORE.published().copied_to_hits(),
        **dict.fromkeys(BERN_FEATURES, SCORE),
    },
)
