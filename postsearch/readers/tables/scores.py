"""A table's scores, decoy marks and verdicts. No q-value or learned score becomes a score or a feature."""

import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from postsearch.core.errors import input_error, quote
from postsearch.core.label_columns import reveals_label
from postsearch.core.settings.reading import ReadingSettings
from postsearch.readers.scores import feature_column, score_key, unknown_score_error
from postsearch.readers.tables.layout import Layout, Role, Table, find_column

AUTHORS_FDR = 0.01

_LOWER_IS_BETTER = re.compile(r"(?i)(?<![a-z])(spec)?[ep][-_ ]?value|expect")
_DECOY_WORDS = {
    **dict.fromkeys(("+", "1", "1.0", "true", "yes", "decoy"), True),
    **dict.fromkeys(("", "0", "0.0", "false", "no", "target", "target+decoy", "null", "nan", "na"), False),
}
_CONFIDENCE_WORDS = {"high": True, "medium": False, "middle": False, "low": False, "true": True, "false": False}


class Scores(NamedTuple):
    names: list[str]
    higher_is_better: list[bool]
    kind: np.ndarray  # of each row's score, into `names`
    columns: dict[str, Any]


def score_names(layout: Layout, header: list[str], settings: ReadingSettings) -> list[str]:
    """The header's columns that may be the engine's score. The one that the user named comes alone."""
    asked = find_column(settings.engine_score or "", header)
    if asked and not reveals_label(score_key(asked)):
        return [asked]
    return list(dict.fromkeys(filter(None, (find_column(names, header) for names in layout.scores))))


def no_score_error(table: Table, header: list[str], settings: ReadingSettings) -> Exception:
    named = [name for name in header if re.search("(?i)score|corr|value|expect|probab|confid", name)]
    usable = [name for name in named if not reveals_label(score_key(name))]
    if usable:
        return unknown_score_error(table.block.path, table.info.engine, usable, settings.engine_score)
    cause = "it has no score of the search engine's own; q-values and learned scores cannot be validated again"
    return input_error(table.block.path, cause, "Export it again with the engine's score")


def read_scores(table: Table, names: list[str], settings: ReadingSettings) -> Scores:
    """A table may hold the hits of several engines, each with its own column."""
    score, kind = np.full(len(table), np.nan), np.zeros(len(table), np.int64)
    for number, name in enumerate(names):
        values = table.block.numbers(name).to_numpy()
        is_unused = number < len(names) - 1 and len(values) > 1 and (values == 0).all()  # filled for another engine
        takes = np.isnan(score) & ~np.isnan(values) & (not is_unused)
        score[takes], kind[takes] = values[takes], number
    if not table.layout.scores_optional:
        for row in np.flatnonzero(np.isnan(score))[:1]:
            raise table.refusal(row, f"the match has no {quote(names[0])}, so the row is damaged or cut short")
    columns = {"engine_score": score}
    roles: tuple[Role, ...] = ("expect", "pvalue", "threshold")
    columns |= {f"engine_{role}": table.numbers(role) for role in roles if role in table}
    used = {names[each] for each in np.flatnonzero(np.bincount(kind))}
    for feature in table.layout.features:
        name = table.find(feature)
        if name and name not in used and not reveals_label(score_key(name)):
            columns[feature_column(feature.partition("|")[0])] = table.numbers_in(feature)
    is_turned = settings.lower_is_better and bool(find_column(settings.engine_score or "", names))
    return Scores(names, [not (is_turned or _LOWER_IS_BETTER.search(name)) for name in names], kind, columns)


def read_decoy_marks(table: Table) -> np.ndarray:
    marks = _words(table.text("decoy"), _DECOY_WORDS)
    table.block.require(~marks.isna(), table.name("decoy"), "says neither target nor decoy")
    return marks.to_numpy(bool)


def read_verdicts(table: Table) -> pd.arrays.BooleanArray:
    """Whether the file's own program accepted each hit; missing where it does not say."""
    q_value = table.numbers("q_value")
    by_q_value = pd.arrays.BooleanArray(q_value <= AUTHORS_FDR, np.isnan(q_value))
    in_words = _words(table.text("accepted"), _CONFIDENCE_WORDS)
    return by_q_value if in_words.isna().all() else in_words


def _words(cells: pd.Series, meanings: dict[str, bool]) -> Any:
    codes, words = pd.factorize(cells)
    return pd.array([meanings.get(word.lower()) for word in words], dtype="boolean").take(codes)
