"""What an engine itself says about sites, for hits without a spectrum."""

import numpy as np
import pandas as pd

from postsearch.core.qvalues import mix
from postsearch.evidence.sites.acceptors import Choices, list_modifications
from postsearch.evidence.sites.placements import Batch, Placements

_PLACES = 2**16


class ListedScores:
    """The engine's scores of placements, among the candidates that it lists for each hit's query.

    The lead of one over another is Mascot's delta score (Savitski et al. 2011). A placement that is not listed cannot
    have beaten the last candidate, and is given its score.
    """

    def __init__(self, hits: pd.DataFrame, candidates: pd.DataFrame) -> None:
        keys = ["precursor", "query"]
        own = hits[[*keys, "sequence", "is_decoy"]].assign(hit=np.arange(len(hits)))
        listed = candidates.merge(own, on=[*keys, "is_decoy"], suffixes=("", "_accepted"))
        scores = listed.groupby("hit")["engine_score"].agg(["min", "count"]).reindex(range(len(hits)))
        self.has_rivals = (scores["count"] > 1).to_numpy()
        self._lowest, self._own_keys = scores["min"].to_numpy(), _keys(hits)
        isomers = listed[listed["sequence"] == listed["sequence_accepted"]]
        self._scores = isomers["engine_score"].groupby([isomers["hit"].to_numpy(), _keys(isomers)]).max()

    def score(self, choices: Choices, batch: Batch, placements: Placements) -> np.ndarray:
        kind, own = (choices.modifications[name].to_numpy()[batch.rows][placements.owner] for name in ("kind", "place"))
        mass, hit = np.array([each.mass for each in choices.kinds])[kind], batch.hits[placements.owner]
        keys = self._own_keys[hit] + (_key(mass, placements.places) - _key(mass, own)).sum(axis=1)
        listed = self._scores.reindex(pd.MultiIndex.from_arrays([hit, keys])).to_numpy()
        return np.where(np.isnan(listed), self._lowest[hit], listed)


def _keys(hits: pd.DataFrame) -> np.ndarray:
    """A number for each hit's placement: the sum of one for each modification, so that moving one is a difference."""
    kinds, table = list_modifications(hits)
    keys, masses = np.zeros(len(hits), np.uint64), np.array([each.mass for each in kinds])
    np.add.at(keys, table["hit"].to_numpy(), _key(masses[table["kind"].to_numpy()], table["place"].to_numpy()))
    return keys


def _key(mass: np.ndarray, place: np.ndarray) -> np.ndarray:
    return mix(np.round(mass * 1e4).astype(np.int64) * _PLACES + place, 0)
