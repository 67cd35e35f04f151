"""A declaration that does not match the code fails at once."""

import re
import tomllib

import numpy as np
import pyarrow.parquet as pq
import pytest

from postsearch.confidence.rescoring.features import declared_features
from postsearch.core.search import ENGINE_FEATURE_PREFIX
from postsearch.core.settings import Settings
from postsearch.core.tables import INDEX, SCORE, TEXT, merge_schemas
from postsearch.evidence.declaration import Method, soft
from postsearch.execution.cache import open_cache
from postsearch.execution.progress import Progress
from postsearch.execution.workers import Workers
from postsearch.inputs.files import gather_inputs
from postsearch.inputs.planning import plan_runs
from postsearch.inputs.reading import CachedFiles
from postsearch.linking.linked import Evidence
from postsearch.pipeline import per_run
from postsearch.pipeline.experiment import Experiment
from postsearch.results.columns import COLUMNS, PRECURSOR_COLUMNS, PSM_COLUMNS
from tests.commands.files import plan, read_tsv, write_run
from tests.conftest import ROOT


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return plan(*write_run(tmp_path_factory.mktemp("run")))[0][0]


@pytest.mark.parametrize(
    ("evidence", "message"),
    [
        (Evidence(hits={"a": 1.0, "b": 1.0}), r"undeclared \['b'\]"),
        (Evidence(), r"left out \['a'\]"),
        (Evidence(hits={"a": 1.0}, precursors={"a": 1.0}), r"undeclared \['a'\]"),
        (Evidence(hits={"a": 1.0}, tables={"sites": {}}), r"undeclared \['sites'\]"),
        (Evidence(hits={"a": np.ones(2)}), "Length"),
    ],
)
def test_a_method_must_give_what_it_declares(run, evidence, message):
    with pytest.raises(ValueError, match=message):
        Method(lambda *_: evidence, (), hits={"a": SCORE}).evaluate(run, Settings())


def test_a_method_may_not_replace_a_column_of_the_hits(run):
    with pytest.raises(ValueError, match="already have"):
        Method(lambda *_: Evidence(hits={"sequence": ""}), (), hits={"sequence": TEXT}).evaluate(run, Settings())


def test_a_method_sees_only_the_settings_that_it_declares(run):
    def compute(run, settings):
        return Evidence(hits={"a": np.full(len(run.hits), settings.seed)})

    found = Method(compute, ("seed",), hits={"a": SCORE}).evaluate(run, Settings(seed=4)).hits["a"]
    assert set(found) == {4} and found.dtype == np.float32
    with pytest.raises(AttributeError, match="seed"):
        Method(compute, ("tags",), hits={"a": SCORE}).evaluate(run, Settings())


def test_a_name_stands_for_one_column_and_one_feature():
    with pytest.raises(ValueError, match="column a is declared twice"):
        merge_schemas({"a": SCORE}, {"a": TEXT})
    with pytest.raises(ValueError, match="feature a is declared twice"):
        declared_features({"a": SCORE.rescored(soft), "b": SCORE.rescored(soft, "a")})
    with pytest.raises(ValueError, match="feature a bears the name of a column"):
        declared_features({"a": SCORE}, {"b": SCORE.rescored(soft, "a")})


def test_a_further_table_points_to_its_hits_across_runs(tmp_path, monkeypatch):
    def compute(run, settings):
        rows = np.arange(0, len(run.hits), 3)
        return Evidence(tables={"thirds": {"hit": rows, "sequence": run.hits["sequence"].iloc[rows]}})

    monkeypatch.setattr(per_run, "METHODS", [Method(compute, (), tables={"thirds": {"hit": INDEX, "sequence": TEXT}})])
    settings = Settings(cache=False, jobs=1)
    inputs = gather_inputs([*write_run(tmp_path), *write_run(tmp_path, "b", 2)], settings)
    with open_cache(settings) as store, Workers(settings, Progress(quiet=True)) as workers:
        plans = plan_runs(inputs, CachedFiles(store, workers, settings), settings)
        experiment = Experiment(per_run.evaluate_runs(plans, store, workers, settings))
        table, hits = experiment.table("thirds"), experiment.hits(["sequence"])
    assert table["hit"].max() >= len(hits) - 3
    assert hits["sequence"].iloc[table["hit"]].tolist() == table["sequence"].tolist()


def test_the_released_columns_are_declared_and_keep_their_order(fixtures):
    released = fixtures / "format-1/output"
    for stem, columns in (("psms", PSM_COLUMNS), ("precursors", PRECURSOR_COLUMNS)):
        header = tuple(read_tsv(released / f"{stem}.tsv"))
        assert columns[: len(header)] == header
    stored = pq.read_schema(released / "store/precursors.parquet").names
    assert {name for name in stored if not name.startswith(ENGINE_FEATURE_PREFIX)} <= set(COLUMNS)


def test_the_manual_lists_the_layers_as_the_import_check_has_them():
    layers = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["importlinter"]["contracts"][0][
        "layers"
    ]
    way = (ROOT / "docs/development.md").read_text("utf-8").split("\n## ")[1]
    rows = [re.findall(r"`(\w+)`", cell) for cell in re.findall(r"^\| (`.+?) \|", way, re.MULTILINE)]
    assert [" | ".join(row) for row in reversed(rows)] == [layer for layer in layers if layer != "__main__"]
