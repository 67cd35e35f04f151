"""q-values within strata of charge and modification class, and the table of their thresholds."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from postsearch.confidence.estimators import Estimator
from postsearch.confidence.modification_classes import class_names
from postsearch.core.settings import Settings
from postsearch.core.tables import FLAG, INDEX, NUMBER, TEXT, make_table

_LOWEST_CHARGE, _HIGHEST_CHARGE = 2, 5
_ALL_CHARGES = (_LOWEST_CHARGE, _HIGHEST_CHARGE)
_READ = ("score", "is_decoy", "sequence_key", "modification_class")

THRESHOLD_SCHEMA = {
    "stratum": TEXT,
    "own_threshold": FLAG,
    "winners": INDEX,
    "threshold": NUMBER,
    "targets": INDEX,
    "decoys": INDEX,
    "decoy_ratio": NUMBER,
    "global_threshold": NUMBER,
    "global_targets": INDEX,
    "global_decoys": INDEX,
    "global_decoy_ratio": NUMBER,
    "shares_with": TEXT,
}


@dataclass
class Estimate:
    """The q-values of a list of winners, row for row."""

    score: np.ndarray
    is_decoy: np.ndarray
    q_value: np.ndarray
    q_global: np.ndarray
    stratum: np.ndarray  # into `names`
    names: list[str]
    host: np.ndarray  # for each stratum, the one whose threshold it takes: itself, unless it is too small
    is_small: np.ndarray  # for each stratum

    def stratum_names(self) -> pd.Series:
        return pd.Series(pd.array(self.names, dtype="str").take(self.stratum))

    def targets_within(self, level: float) -> int:
        return int(np.sum(~self.is_decoy & (self.q_value <= level)))

    def counts_by_threshold(self, level: float) -> list[tuple[int, int]]:
        """The targets and decoys that pass each threshold."""
        host, passing = self.host[self.stratum], self.q_value <= level
        counts = (
            np.bincount(host[passing & side], minlength=len(self.names)) for side in (~self.is_decoy, self.is_decoy)
        )
        return list(zip(*counts, strict=True))


def estimate(winners: pd.DataFrame, estimator: Estimator, settings: Settings) -> Estimate | None:
    """Without a `charge` column, as for peptides, the strata are the modification classes alone."""
    if estimator.method == "verdict":
        return None
    winners = winners[[name for name in (*_READ, "charge", "log_odds") if name in winners]]
    q_global = estimator.q_values(winners)
    passing = q_global <= settings.fdr
    stratum, names, is_small = _strata(winners, passing, settings)
    # A small class at the global threshold would add its errors to strata that have spent the level already.
    sizes = np.bincount(stratum[passing], minlength=len(names))
    largest = max(range(len(names)), key=lambda number: (not is_small[number], sizes[number]), default=0)
    host = np.where(is_small, largest, np.arange(len(names)))
    q_value = q_global.copy()
    for number in np.unique(host) if len(np.unique(host)) > 1 else ():
        rows = np.flatnonzero(host[stratum] == number)
        q_value[rows] = estimator.q_values(winners.iloc[rows])
    score, is_decoy = winners["score"].to_numpy(), winners["is_decoy"].to_numpy()
    return Estimate(score, is_decoy, q_value, q_global, stratum, names, host, is_small)


def _strata(winners: pd.DataFrame, passing: np.ndarray, settings: Settings) -> tuple[np.ndarray, list[str], np.ndarray]:
    """Each winner's stratum, their names, and which are too small for a threshold of their own."""
    auto = settings.stratify == "auto"
    minimum = round(settings.confidence.stratum_decoys / settings.fdr, 6)
    by_charge = "charge" in winners and (auto or "charge" in settings.stratify)
    charges = (
        np.clip(winners["charge"].to_numpy(), *_ALL_CHARGES) if by_charge else np.full(len(winners), _LOWEST_CHARGE)
    )
    stratum, is_small = np.zeros(len(winners), np.int64), []
    names: list[str] = []
    for class_name, in_class in _classes(winners["modification_class"].to_numpy(), settings):
        if not by_charge:
            spans = [_ALL_CHARGES]
        elif auto:
            spans = _merged_charges(charges[in_class & passing], minimum)
        else:
            spans = [(int(value), int(value)) for value in np.unique(charges[in_class])]
        for low, high in spans:
            stratum[in_class & (charges >= low) & (charges <= high)] = len(names)
            names.append(", ".join(filter(None, [class_name, _span_name(low, high)])) or "all")
            is_small.append(auto and passing[in_class].sum() < minimum and not in_class.all())
    return stratum, names, np.array(is_small, bool)


def threshold_table(result: Estimate | None, level: float) -> pd.DataFrame:
    """What each stratum accepts, beside what one threshold for all would have accepted."""
    if result is None:
        return make_table(THRESHOLD_SCHEMA, {})
    strata = len(result.names)
    columns = {
        "stratum": result.names,
        "own_threshold": ~result.is_small,
        "winners": np.bincount(result.stratum, minlength=strata),
    }
    for prefix, q in (("", result.q_value), ("global_", result.q_global)):
        passing = q <= level
        targets = np.bincount(result.stratum[passing & ~result.is_decoy], minlength=strata)
        decoys = np.bincount(result.stratum[passing & result.is_decoy], minlength=strata)
        columns |= {prefix + "targets": targets, prefix + "decoys": decoys}
        columns[prefix + "decoy_ratio"] = decoys / np.where(targets > 0, targets, np.nan)
    host, passing = result.host[result.stratum], result.q_value <= level
    columns["threshold"] = [_lowest(result.score[passing & (host == number)]) for number in result.host]
    columns["global_threshold"] = np.full(strata, _lowest(result.score[result.q_global <= level]))
    columns["shares_with"] = np.where(result.host != np.arange(strata), np.array(result.names, str)[result.host], "")
    return make_table(THRESHOLD_SCHEMA, columns)


def _lowest(scores: np.ndarray) -> float:
    return float(scores.min()) if len(scores) else np.nan


def _classes(modification_class: np.ndarray, settings: Settings) -> list[tuple[str, np.ndarray]]:
    """Each class that occurs and its members, the unmodified first."""
    if settings.stratify in ("none", "charge"):
        return [("", np.ones(len(modification_class), bool))] if len(modification_class) else []
    names = class_names(settings.confidence)
    present = sorted(np.unique(modification_class), key=lambda number: (number + 1) % len(names))
    return [(names[number], modification_class == number) for number in present]


def _merged_charges(charges: np.ndarray, minimum: float) -> list[tuple[int, int]]:
    """Spans of charge with at least `minimum` hits each. The smallest joins its smaller neighbour until they have."""
    spans = [(value, value) for value in range(_LOWEST_CHARGE, _HIGHEST_CHARGE + 1)]
    counts = [int(np.sum(charges == low)) for low, _ in spans]
    while len(spans) > 1 and min(counts) < minimum:
        smallest = counts.index(min(counts))
        neighbours = [place for place in (smallest - 1, smallest + 1) if 0 <= place < len(spans)]
        first = min(smallest, min(neighbours, key=counts.__getitem__))
        spans[first : first + 2] = [(spans[first][0], spans[first + 1][1])]
        counts[first : first + 2] = [counts[first] + counts[first + 1]]
    return spans


def _span_name(low: int, high: int) -> str:
    if (low, high) == _ALL_CHARGES:
        return ""
    if low == _LOWEST_CHARGE:
        return f"charge <={high}"
    if high == _HIGHEST_CHARGE:
        return f"charge >={low}"
    return f"charge {low}" if low == high else f"charge {low}-{high}"
