"""The engine's order of hits, and the columns that its scores are kept in."""

import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from postsearch.core.errors import PostsearchError, input_error, quote
from postsearch.core.search import ENGINE_FEATURE_PREFIX, Search
from postsearch.core.settings.reading import ReadingSettings

_SMALLEST_EXPECT = 1e-300
_MASCOTS_SIGNIFICANCE = 0.05  # at which exports give the identity threshold


def score_key(name: str) -> str:
    """A score's name in lower case, with `_` for anything but letters and digits."""
    return re.sub(r"[^a-z0-9]+", "_", name.lower().replace("\\", "")).strip("_")


def feature_column(name: str) -> str:
    return ENGINE_FEATURE_PREFIX + score_key(name)


def negative_log(values: np.ndarray) -> np.ndarray:
    """-log10 of expect values or p-values; engines print 0 for the very smallest."""
    return -np.log10(np.maximum(values, _SMALLEST_EXPECT))


def unknown_score_error(path: Path, engine: str, names: Iterable[str], asked: str | None) -> PostsearchError:
    listed = ", ".join(names)
    if not listed:
        return input_error(path, "its hits have no scores", "Export it again with the engine's scores")
    cause = f"it has no score called {quote(asked)}" if asked else f"the main score of {quote(engine)} is not known"
    cure = "Name the one to order hits by with --engine-score NAME, and add --lower-is-better if low values win"
    return input_error(path, f"{cause}; its scores are {listed}", cure)


def complete_scores(search: Search, settings: ReadingSettings) -> None:
    """Fill in `engine_order` and `engine_significant` where the reader has not, and obey `engine_score`."""
    hits = search.hits
    for name in ("engine_score", "engine_expect", "engine_pvalue", "engine_order"):
        hits[name] = hits[name].where(np.isfinite(hits[name]))
    hits["engine_expect"] = expect = hits["engine_expect"].where(hits["engine_expect"] >= 0)
    verdict = (expect < settings.significance).astype("boolean").mask(expect.isna())
    hits["engine_pvalue"] = hits["engine_pvalue"].where(hits["engine_pvalue"] >= 0)
    if search.info.has_ion_scores:
        threshold = hits["engine_threshold"] + 10 * np.log10(_MASCOTS_SIGNIFICANCE / settings.significance)
        verdict = verdict.fillna((hits["engine_score"] > threshold).astype("boolean").mask(threshold.isna()))
    hits["engine_significant"] = hits["engine_significant"].fillna(verdict)

    if _take_named_score(search, settings):
        hits["engine_order"] = _turned_score(search)
    else:
        # One scale for the whole search: a raw score must never be compared with a logarithm.
        by_expect = expect.count() * 2 >= max(hits["engine_score"].count(), 1)
        order = negative_log(expect.to_numpy()) if by_expect else _turned_score(search)
        hits["engine_order"] = np.where(hits["engine_order"].isna(), order, hits["engine_order"])


def _turned_score(search: Search) -> np.ndarray:
    return search.hits["engine_score"].to_numpy() * (1 if search.info.higher_is_better else -1)


def _take_named_score(search: Search, settings: ReadingSettings) -> bool:
    """Make the score that the user named the engine's score; say whether the search has it."""
    name, hits, info = settings.engine_score, search.hits, search.info
    if not name or hits.empty:
        return False
    if score_key(name) == score_key(info.score_name):
        info.higher_is_better &= not settings.lower_is_better
        return True
    if score_key(name) == "expect" and hits["engine_expect"].notna().any():
        return False
    column = next((column for column in (feature_column(name), name) if column in _features(search)), None)
    if column is None:
        known = ", ".join([info.score_name, *(each.removeprefix(ENGINE_FEATURE_PREFIX) for each in _features(search))])
        info.warnings.append(
            f"--engine-score is ignored for this {info.engine} search: it has no score {quote(name)}, only {known}."
        )
        return False
    named = hits.pop(column).astype("float64")
    hits[feature_column(info.score_name)] = hits["engine_score"]
    hits["engine_score"] = named.where(np.isfinite(named))
    info.score_name, info.higher_is_better = name, not settings.lower_is_better
    return True


def _features(search: Search) -> list[str]:
    return [column for column in search.hits.columns if column.startswith(ENGINE_FEATURE_PREFIX)]
