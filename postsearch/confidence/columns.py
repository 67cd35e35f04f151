"""The columns that the confidence stage adds, and with them every column of a hit or a precursor."""

from postsearch.confidence.sites.columns import LOCALISED_SCHEMA
from postsearch.core.search import HIT_SCHEMA
from postsearch.core.tables import FLAG, NUMBER, TEXT, merge_schemas
from postsearch.evidence.methods import METHODS
from postsearch.linking.linked import LINKED_HIT_SCHEMA, PRECURSOR_SCHEMA

VALIDATED_PRECURSOR_SCHEMA = {"class": TEXT.published(), "rank": TEXT.published()}
VALIDATED_HIT_SCHEMA = {
    **VALIDATED_PRECURSOR_SCHEMA,
    "score": NUMBER.published(),
    "stratum": TEXT.published(),  # this and the next three on winners only
    "q_value": NUMBER.published(),
    "q_global": NUMBER.published(),
    "pep": NUMBER.published(),
    "is_winner": FLAG,
    "accepted": FLAG.published(in_psms=False),
    "left_out": TEXT,  # why the hit did not compete
    "reranked": FLAG.published().rescored(lambda flag: flag),  # the peptide is not the engine's first choice
    "engine_significant": HIT_SCHEMA["engine_significant"],  # completed where the engine has no verdict
}

ALL_COLUMNS = merge_schemas(
    LINKED_HIT_SCHEMA,
    PRECURSOR_SCHEMA,
    {"engine": TEXT.published(), "second_pass_significant": FLAG.deciding()},  # added in `pipeline/per_run.py`
    *(schema for method in METHODS for schema in (method.hits, method.precursors)),
    VALIDATED_HIT_SCHEMA,
    LOCALISED_SCHEMA,
)
DECIDING_COLUMNS = frozenset(name for name, column in ALL_COLUMNS.items() if column.decides)
