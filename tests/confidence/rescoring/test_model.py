import json

import numpy as np
import pytest

from postsearch.confidence.rescoring.features import RENAMED
from postsearch.confidence.rescoring.model import built_in_prior, load_model
from postsearch.core.errors import PostsearchError
from tests.confidence.rescoring.experiments import accepted, experiment, rescored


def saved(tmp_path, content):
    path = tmp_path / "model.json"
    path.write_text(json.dumps(content), encoding="utf-8-sig")
    return path


@pytest.mark.parametrize("options", [{"folds": 4}, {"fewest_for_network": 100}, {"fewest_to_learn": 10_000}])
def test_a_saved_model_gives_its_own_run_the_same_held_out_scores(tmp_path, options):
    candidates = experiment(1000)
    learned = rescored(candidates, **options)
    again = rescored(candidates, seed=7, model=saved(tmp_path, learned.model))
    assert again.summary["model"] == "saved" and again.summary["weights"] == learned.summary["weights"]
    assert np.array_equal(again.score, learned.score)


@pytest.mark.parametrize("setting", ["model", "prior"])
def test_a_large_runs_model_helps_a_small_one(tmp_path, setting):
    path, small = saved(tmp_path, rescored(experiment(3000), folds=4).model), experiment(150, seed=5)
    helped, alone = rescored(small, folds=4, **{setting: path}), rescored(small, folds=4)
    assert accepted(small, helped.score)["is_right"].sum() > accepted(small, alone.score)["is_right"].sum()


def test_a_model_of_format_1_opens_with_its_features_renamed(fixtures):
    path = fixtures / "format-1/output/model.json"
    stored, model = json.loads(path.read_bytes()), load_model(path)
    assert (stored["format_version"], model.format_version) == (1, 2)
    assert {old: new for old, new in zip(stored["features"], model.features, strict=True) if old != new} == RENAMED
    assert model.model_dump(mode="json")["folds"] == stored["folds"]


def test_a_features_first_name_still_works_in_the_settings_and_the_summary():
    candidates = experiment(100).assign(cleavage_sites=np.arange(300) % 2)
    weights = rescored(candidates, folds=4).summary["weights"]
    assert weights["missed_cleavages"] == weights["cleavage_sites"] != 0
    ignoring = rescored(candidates, folds=4, ignored_features=["missed_cleavages"])
    assert "cleavage_sites" not in ignoring.summary["weights"] and not ignoring.warnings


def test_a_model_applies_to_a_run_that_lacks_one_of_its_features(tmp_path):
    path = saved(tmp_path, rescored(experiment(500), folds=4).model)
    result = rescored(experiment(100).drop(columns="search_helpful"), model=path)
    assert np.isfinite(result.score).all() and "search_helpful" not in result.summary["weights"]
    assert "search_helpful" in result.warnings[0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 99}, "Upgrade postsearch"),
        ({"start": [1.0]}, "differ in length"),
        ({"folds": []}, "folds: it is not a rescoring model"),
        ({"features": ["colour"], "start": [1], "folds": [{"weights": [1], "intercept": 0}]}, "unknown feature"),
        ({"features": ["xcorr"], "start": [1], "folds": [{"weights": [float("nan")], "intercept": 0}]}, "finite"),
        ({"scalings": {"search_x": [False, 0, 0]}}, "spread"),
    ],
)
def test_a_faulty_model_is_refused(tmp_path, change, message):
    with pytest.raises(PostsearchError, match=message):
        rescored(experiment(5), model=saved(tmp_path, built_in_prior().model_dump(mode="json") | change))


@pytest.mark.parametrize("content", [None, b"", b"[1]", b"\x80\x04pickle", b'{"format_version": 1}', b"[" * 3000])
def test_another_file_is_refused_by_name(tmp_path, content):
    path = tmp_path / "other.json"
    if content is not None:
        path.write_bytes(content)
    with pytest.raises(PostsearchError, match=r"other\.json.*model\.json of an earlier"):
        rescored(experiment(5), prior=path)
