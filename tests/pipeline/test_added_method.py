"""One module and one row add evidence: it is cached, renewed by its setting, rescored and published."""

import json
import os
import subprocess
import sys

import pandas as pd
import pytest

from postsearch.results.columns import PRECURSOR_COLUMNS, PSM_COLUMNS
from tests.commands.files import read_tsv, simulated, write_run
from tests.conftest import ROOT

DESIGN = {"precursors": 120}
# In a process of its own, since all that follows from the table is worked out on import.
SCRIPT = """
import sys
from pathlib import Path

from postsearch.evidence.methods import METHODS
from tests.pipeline import added_method

METHODS.append(added_method.METHOD)

import postsearch

folder = Path(sys.argv[1])
rescoring = {"folds": 4, "fewest_to_learn": 5, "prior_strength": 0.2}
for name, options in {
    "first": {"triage": {"repeat_seconds": 7}},
    "other_setting": {"triage": {"repeat_seconds": 7}, "stratify": "none"},
    "own_setting": {"triage": {"repeat_seconds": 9}},
}.items():
    postsearch.run(folder / "in", folder / name, fdr=0.2, jobs=1, quiet=True, rescoring=rescoring, **options)
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("added")
    write_run(folder / "in", **DESIGN)
    right = " ".join(simulated("a", 1, **DESIGN).truth["sequence"])
    subprocess.run(
        [sys.executable, "-c", SCRIPT, folder], cwd=ROOT, env=os.environ | {"RIGHT_PEPTIDES": right}, check=True
    )
    return folder


def summary(folder):
    return json.loads((folder / "summary.json").read_bytes())


def test_it_is_cached_until_its_own_setting_changes(folder):
    names = ("first", "other_setting", "own_setting")
    assert [summary(folder / name)["cache"]["runs_reused"] for name in names] == [0, 1, 0]
    assert [pd.read_parquet(folder / name / "hits.parquet")["hint"].max() for name in names] == [7, 7, 9]


def test_it_is_rescored(folder):
    weights = summary(folder / "first")["confidence"]["rescoring"]["weights"]
    assert weights["hint"] > 0.3 and "double_charge" in weights


def test_it_is_published_after_the_released_columns(folder):
    psms, precursors = (read_tsv(folder / "first" / f"{stem}.tsv") for stem in ("psms", "precursors"))
    assert set(psms) == {*PSM_COLUMNS, "hint"} and set(precursors) == {*PRECURSOR_COLUMNS, "hint"}
    assert list(psms).index("hint") > list(psms).index("mass_mismatch")
    assert list(precursors).index("hint") > list(precursors).index("accepted")
    assert (psms["hint"] == "7").mean() > 0.7
