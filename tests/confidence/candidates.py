"""Small experiments for the tests of the experiment stage, written as columns."""

import numpy as np
import pandas as pd

from postsearch.confidence.validate import validate
from postsearch.core.search import HIT_SCHEMA, SearchInfo
from postsearch.core.settings import Settings
from postsearch.core.tables import FLAG, NUMBER, TEXT, Column, make_table
from postsearch.linking.linked import PRECURSOR_SCHEMA

PHOSPHO = "2:79.966331:Phospho"
OXIDATION = "1:15.994915:Oxidation"
_RESIDUES = np.array(list("ACDEFGHKMNPQRSTVWY"))
_SCHEMA = HIT_SCHEMA | {
    "query": Column("int64", 0),
    "search": Column("int64", 0),
    "charge": Column("int64", 2),
    "s_score": NUMBER,
    "has_pairs": FLAG,
    "rst_verdict": TEXT,
    "vetoed": FLAG,
    "combined_score": NUMBER,
    "second_pass_significant": FLAG,
}


def search(engine="Mascot", **fields):
    return SearchInfo(run="run", format="test", engine=engine, **fields)


def sequences(count, seed=0):
    letters = _RESIDUES[np.random.default_rng(seed).integers(len(_RESIDUES), size=(count, 10))]
    return letters.view("U10").ravel()


def hits(engine_order, **columns):
    """By default each hit is a target, and has a precursor, a peptide and a protein of its own."""
    count = len(engine_order)
    defaults = {
        "precursor": np.arange(count),
        "sequence": sequences(count),
        "proteins": [f"P{number}" for number in range(count)],
        "engine_order": np.asarray(engine_order, float),
    }
    table = make_table(_SCHEMA, defaults | columns, count)
    if "peptidoform" not in columns:
        table["peptidoform"] = table["sequence"] + table["modifications"]
    return table.sort_values("precursor", kind="stable", ignore_index=True)


def precursors_for(candidates, **columns):
    count = int(candidates["precursor"].max()) + 1 if len(candidates) else 0
    defaults = {"run": "run", "spectrum": [f"scan={number}" for number in range(count)], "s_score": np.nan}
    return make_table(PRECURSOR_SCHEMA, defaults | columns, None if columns else count)


def judge(candidates, searches=None, precursors=None, **options):
    settings = Settings(**{"score": "engine", **options})
    precursors = precursors_for(candidates) if precursors is None else precursors
    return validate(candidates, precursors, searches or [search()], settings)


def mixture(right, random, seed, right_phospho=0.0, random_phospho=0.0, separation=3.5):
    """Winners of known truth: `right` targets, and `random` hits of which half are decoys."""
    rng = np.random.default_rng(seed)
    is_right = np.arange(right + random) < right
    phospho = rng.random(len(is_right)) < np.where(is_right, right_phospho, random_phospho)
    return hits(
        rng.normal(separation * is_right),
        is_right=is_right,
        is_decoy=~is_right & (rng.random(len(is_right)) < 0.5),
        modifications=pd.Series(np.where(phospho, PHOSPHO, ""), dtype="str"),
        charge=rng.choice([2, 3, 4, 5], len(is_right), p=[0.55, 0.35, 0.09, 0.01]),
    )
