"""A candidate's features. Each is scaled so that 1 is a modest difference, and is 0 where evidence is missing."""

import numpy as np
import pandas as pd

from postsearch.confidence.columns import ALL_COLUMNS
from postsearch.confidence.rescoring import columns, engines
from postsearch.core.hashing import hash_text
from postsearch.core.search import SearchInfo
from postsearch.core.tables import CHARGE, FLAG, SCORE, Feature, Schema, in_order
from postsearch.evidence.declaration import soft
from postsearch.readers.scores import score_key

# Evidence declares its own features. These are made from the charge, and from what `Features` works out itself.
_OWN_COLUMNS = {
    "standard_score": SCORE.rescored(soft, "engine_score_scaled"),
    "standard_gap": SCORE.rescored(soft, "engine_gap"),
    "score_without_spectrum": SCORE.rescored(soft, "engine_score_without_spectrum"),
    "without_spectrum": FLAG.rescored(lambda flag: flag),
    "engine_agreement": SCORE.rescored(soft),
    "scan_agreement": SCORE.rescored(soft),
    "likelihood_gap": SCORE.rescored(lambda gap: soft(gap / 3)),
    "variable_modifications": SCORE.rescored(lambda count: np.minimum(count, 3), trait=True),
    "charge": CHARGE.rescored(lambda charge: charge == 1, "charge_1")
    .rescored(lambda charge: charge == 3, "charge_3")
    .rescored(lambda charge: charge >= 4, "charge_4_or_more"),
    "length": SCORE.rescored(lambda length: 3 * np.log(np.maximum(length, 1) / 12)),
    "confirmed_length": SCORE.rescored(lambda length: soft(length / 2), "rst_confirmed"),
    "conflict": FLAG.rescored(lambda flag: flag, "rst_conflict"),
}
# Sums are taken in this order, which fixes the scores' last digits. A new feature needs no entry: it comes after these.
_ORDER = (
    *("engine_score_scaled", "engine_gap", "engine_score_without_spectrum", "without_spectrum", "engine_agreement"),
    *("scan_agreement", "likelihood_ratio", "likelihood_gap", "binomial", "hypergeometric", "xcorr", "delta_cn", "sp"),
    *("intensity_correlation", "explained_intensity", "n_terminal_coverage", "c_terminal_coverage", "longest_run"),
    *("complementary_ions", "fragment_deviation", "precursor_deviation", "retention_error", "isotope_error"),
    *("cleavage_sites", "unspecific_ends", "variable_modifications", "charge_1", "charge_3", "charge_4_or_more"),
    *("length", "s_score", "rst_confirmed", "rst_conflict", "tag_probability", "exd_score", "ms3_score"),
)
# Model format 1 gave these features the names of other columns. Stored models, settings and summaries still do.
RENAMED = {
    "engine_score": "engine_score_scaled",
    "fragment_error": "fragment_deviation",
    "precursor_error": "precursor_deviation",
    "missed_cleavages": "cleavage_sites",
}


def current_name(feature: str) -> str:
    return RENAMED.get(feature, feature)


def declared_features(*schemas: Schema) -> dict[str, tuple[str, Feature]]:
    """By the feature's name: the column that it is made from, and how."""
    found = {}
    for column, declared in (entry for schema in schemas for entry in schema.items()):
        for feature in declared.features:
            name = feature.name or column
            if name in found:
                raise ValueError(f"The feature {name} is declared twice")
            if name != column and any(name in schema for schema in schemas):
                raise ValueError(f"The feature {name} bears the name of a column that it is not made from")
            found[name] = column, feature
    return {name: found[name] for name in in_order(found, _ORDER)}


FEATURES = declared_features(ALL_COLUMNS, _OWN_COLUMNS)
_AS_IT_IS = engines.Scaling(logarithm=False, centre=0, spread=1)


def is_trait(name: str) -> bool:
    return FEATURES[name][1].trait if name in FEATURES else name.startswith(columns.MODIFICATION_PREFIX)


def wanted_columns(available: list[str]) -> list[str]:
    """Those of a run's hit columns that rescoring reads."""
    read = {*columns.READ, *(column for column, _ in FEATURES.values())}
    return [name for name in available if name in read or engines.is_usable_column(name)]


class Features:
    """An experiment's candidates as features. It keeps columns, and makes a matrix only of the rows asked for.

    Besides `FEATURES` an experiment has extra ones: its engines' own numbers, and its modifications.
    """

    def __init__(self, candidates: pd.DataFrame, searches: list[SearchInfo]) -> None:
        self.peptide = hash_text(candidates["sequence"], merge_leucines=True)
        self.precursor, self.is_decoy = candidates["precursor"].to_numpy(), candidates["is_decoy"].to_numpy(bool)
        self.eligible = candidates["eligible"].to_numpy(bool)
        self.withheld: set[str] = set()  # features that count as missing
        is_next_search = np.diff(candidates["search"].to_numpy()) != 0
        self.has_rival_searches = bool(np.any(is_next_search & (np.diff(self.precursor) == 0)))  # of one precursor
        numbers = engines.engine_numbers(searches)
        self._engine, self._is_runner_up = numbers[candidates["search"]], candidates["engine_rank"].to_numpy() > 1

        modifications, self._extras = columns.modification_columns(candidates, searches)
        self._columns = {
            **{name: candidates[name].to_numpy() for name, _ in FEATURES.values() if name in candidates},
            **columns.comparisons(candidates, self.peptide, self._engine),
            **columns.tag_columns(candidates),
            "variable_modifications": modifications,
            "length": candidates["sequence"].str.len().to_numpy(np.int16),
        }
        # With its expect value, Mascot's score would give away a threshold that is set apart for decoys.
        self._engine_of_score = {
            score_key(f"{info.engine} {info.score_name or 'score'}"): number
            for info, number in zip(searches, numbers, strict=True)
            if info.engine != "Mascot"
        }
        self._extras |= dict.fromkeys(self._engine_of_score, candidates["engine_score"].to_numpy())
        self._extras |= {name: candidates[name].to_numpy() for name in candidates if engines.is_usable_column(name)}

    def matrix(self, names: list[str], scalings: dict[str, engines.Scaling], rows: np.ndarray) -> np.ndarray:
        """By row and feature, as float32. A feature that the experiment lacks is 0."""
        matrix = np.zeros((len(names), len(rows)), np.float32)
        for values, name in zip(matrix, names, strict=True):
            if name in self.withheld:
                continue
            if name in FEATURES:
                column, feature = FEATURES[name]
                if column in self._columns:
                    values[:] = feature.transform(self._columns[column][rows].astype(np.float32))
            elif name in scalings and name in self._extras:
                values[:] = soft(scalings[name].apply(self._extra(name, rows)))
        matrix[~np.isfinite(matrix)] = 0
        return matrix.T

    def extra_scalings(self, rows: np.ndarray) -> dict[str, engines.Scaling]:
        """For the extra features that vary among these rows."""
        found = {name: engines.scaling_of(self._extra(name, rows)) for name in sorted(self._extras)}
        flags = {name for name in found if name.startswith(columns.MODIFICATION_PREFIX)}
        return {name: _AS_IT_IS if name in flags else scaling for name, scaling in found.items() if scaling}

    def unchecked_agreement(self) -> list[str]:
        """The kinds of agreement that only targets can have here."""
        score, supports = self._columns["standard_score"], ("engine_agreement", "scan_agreement")
        return [name for name in supports if not engines.decoys_are_shared(self._columns[name], score, self.is_decoy)]

    def _extra(self, name: str, rows: np.ndarray) -> np.ndarray:
        values = self._extras[name][rows].astype(np.float64)
        if name in self._engine_of_score:
            values[self._engine[rows] != self._engine_of_score[name]] = np.nan
        if "delt" in name and "cn" in name:  # below the first hit, engines define it in several ways or print 1
            values[self._is_runner_up[rows] & np.isfinite(values)] = 0
        return values
