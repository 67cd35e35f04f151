"""Which of a pin's features is the engine's score. Names decide, by a fixed order; labels and counts never do."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from postsearch.core.label_columns import reveals_label
from postsearch.core.search import SearchInfo
from postsearch.core.settings.reading import ReadingSettings
from postsearch.readers.pin.table import Table, column_key
from postsearch.readers.scores import feature_column, negative_log, score_key, unknown_score_error


class _Rule(NamedTuple):
    key: str
    higher_is_better: bool
    expect: Callable[[np.ndarray], np.ndarray] | None = None


# Calibrated scores come before raw ones, since they compare better between spectra.
_RULES = (
    _Rule("engineorder", True),
    _Rule("lnexpect", False, np.exp),
    _Rule("log10evalue", False, lambda values: 10**values),
    _Rule("lnevalue", False, np.exp),
    *(_Rule(key, False, np.abs) for key in ("expect", "evalue")),
    *(_Rule(f"neglog10{kind}pvalue", True) for kind in ("combine", "", "resev")),
    *(_Rule(key, True) for key in ("tailorscore", "lnhyperscore", "hyperscore", "xcorr", "refactoredxcorr")),
    *(_Rule(key, True) for key in ("rawscore", "mscore", "ionscore", "mvh", "enginescore", "score")),
)
# A feature that only this engine writes
_SIGNATURES = {
    "lnexpect": "Comet",
    "log10evalue": "MSFragger",
    "denovoscore": "MS-GF+",
    "lnhyperscore": "Sage",
    "lnnumdsp": "Crux",
    "refactoredxcorr": "Crux",
    "tailorscore": "Crux",
}


def engine_of(table: Table) -> str:
    keys = set(map(column_key, table.features))
    return next((engine for key, engine in _SIGNATURES.items() if key in keys), "pin")


def score_columns(table: Table, info: SearchInfo, settings: ReadingSettings) -> dict[str, np.ndarray]:
    """The `engine_*` columns, and the other features. Sets the score's name and direction in `info`."""
    names = {column_key(name): name for name, values in table.features.items() if not np.isnan(values).all()}
    rule = _chosen_rule(table, names, settings)
    if rule is None:
        raise unknown_score_error(table.path, "this pin", names.values(), settings.engine_score)
    score = table.features[names[rule.key]]
    is_turned = rule.key == "lnevalue" and _rises_with_raw_score(table, names)
    info.score_name, info.higher_is_better = names[rule.key], rule.higher_is_better or is_turned
    columns = {"engine_score": score, "engine_order": score if info.higher_is_better else -score}
    if rule.expect:
        with np.errstate(over="ignore"):
            columns["engine_expect"] = rule.expect(-score if is_turned else score)
        columns["engine_order"] = negative_log(columns["engine_expect"])
    others = (name for key, name in names.items() if key and key != rule.key and not reveals_label(score_key(name)))
    return columns | {feature_column(name): table.features[name] for name in others}


def _chosen_rule(table: Table, names: dict[str, str], settings: ReadingSettings) -> _Rule | None:
    asked = column_key(settings.engine_score or "")
    known = [rule for rule in _RULES if rule.key in names]
    if asked and asked in names:
        own = [rule for rule in known if rule.key == asked and not (settings.lower_is_better and rule.higher_is_better)]
        return own[0] if own else _Rule(asked, not settings.lower_is_better)
    if known:
        return known[0]
    weights = {key: weight for key, name in names.items() if abs(weight := table.direction.get(name, 0.0)) > 0}
    heaviest = [key for key, weight in weights.items() if abs(weight) == max(map(abs, weights.values()))]
    return _Rule(heaviest[0], weights[heaviest[0]] > 0) if len(heaviest) == 1 else None


def _rises_with_raw_score(table: Table, names: dict[str, str]) -> bool:
    """Some converters of MS-GF+ results write the negative logarithm under the name lnEValue."""
    if "rawscore" not in names:
        return False
    raw, logarithm = table.features[names["rawscore"]], table.features[names["lnevalue"]]
    return bool(np.nansum((raw - np.nanmean(raw)) * (logarithm - np.nanmean(logarithm))) > 0)
