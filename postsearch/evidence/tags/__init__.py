"""Savitski's S-score and reliable sequence tag (RST), and each hit's verdict against the tag."""

import numpy as np
import pandas as pd
import pyarrow as pa

from postsearch.core.tables import FLAG, NUMBER, SCORE, TEXT, Column
from postsearch.evidence.declaration import Method, soft
from postsearch.evidence.tags.columns import compute
from postsearch.linking.linked import PRECURSOR_SCHEMA

__all__ = ["METHOD", "compute"]

# These depend on the charge, in which a hit may differ from its precursor.
_AT_BOTH_LEVELS = {
    "s_score": Column("float32", np.nan, decimals=0).published().rescored(lambda steps: soft(steps / 3 - 2)).deciding(),
    "has_pairs": FLAG.deciding(),
    "rst": TEXT.published(),
}
METHOD = Method(
    compute,
    settings=("tags",),
    hits={
        **_AT_BOTH_LEVELS,
        "rst_verdict": TEXT.published().deciding(),
        "rst_length": SCORE,
        "vetoed": FLAG.published(in_psms=False).deciding(),
        "tag_probability": SCORE.rescored(lambda chance: soft(-np.log10(np.maximum(chance, 1e-30)) / 3)),
    },
    precursors={
        **_AT_BOTH_LEVELS,
        "rst_masses": Column(pd.ArrowDtype(pa.list_(pa.float64())), None),
        "monoisotopic_mass": NUMBER,
        "charge": PRECURSOR_SCHEMA["charge"],  # completed from the peaks where the files give none
    },
)
