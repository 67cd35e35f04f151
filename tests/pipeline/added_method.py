"""A method that postsearch does not have. It knows a simulated run's right peptides, so rescoring must take to it."""

import os

from postsearch.core.tables import SCORE
from postsearch.evidence.declaration import Method
from postsearch.linking.linked import Evidence


def compute(run, settings):
    is_right = run.hits["sequence"].isin(os.environ["RIGHT_PEPTIDES"].split()).to_numpy()
    return Evidence(
        hits={"hint": is_right * settings.triage.repeat_seconds},
        precursors={"double_charge": 2 * run.precursors["charge"]},
    )


METHOD = Method(
    compute,
    settings=("triage",),
    hits={"hint": SCORE.published().rescored(lambda hint: 3.0 * (hint > 0))},
    precursors={"double_charge": SCORE.rescored(lambda charge: charge / 4)},
)
