"""Listing every placement of a hit's modifications, for many hits at once."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from math import comb
from typing import NamedTuple

import numpy as np

from postsearch.core.tables import offsets_of, ragged_positions
from postsearch.evidence.sites.acceptors import Choices

# Each bounds the memory of one batch.
_BATCH_HITS = 1000
_BATCH_PLACEMENTS = 50_000
_COUNTLESS = 10**100  # beyond any limit, yet within a float


class Placements(NamedTuple):
    owner: np.ndarray  # into a batch's hits; rising
    places: np.ndarray  # by placement and modification


@dataclass(frozen=True)
class Batch:
    """Hits with the same pattern of mobile modifications: as many kinds, and as many of each.

    A fragment's mass depends only on how many of each kind lie on the N-terminal side of its bond. Those counts are
    the bond's *state*, and all the placements of a hit have few states between them.
    """

    hits: np.ndarray
    rows: np.ndarray  # by hit and modification, into `Choices.modifications`
    counts: tuple[int, ...]  # of each kind

    @cached_property
    def kind(self) -> np.ndarray:
        """Of each modification, into `counts`."""
        return np.repeat(np.arange(len(self.counts)), self.counts)

    @cached_property
    def turn(self) -> np.ndarray:
        """Of each modification, among those of its kind."""
        return np.concatenate([np.arange(count) for count in self.counts])

    @cached_property
    def state_steps(self) -> np.ndarray:
        """What each modification adds to the number of a state."""
        return np.cumprod([1, *(count + 1 for count in self.counts)])[self.kind]

    @cached_property
    def states(self) -> np.ndarray:
        """By state and modification: whether it lies on the N-terminal side."""
        sizes = np.array(self.counts) + 1
        return np.arange(sizes.prod())[:, None] // self.state_steps % sizes[self.kind] > self.turn


def count_placements(choices: Choices, hits: int) -> np.ndarray:
    """Of each hit; 1 without a choice. Two kinds that share acceptors have somewhat fewer."""
    mobile = choices.modifications[choices.modifications["is_mobile"]]
    groups, first, counts = np.unique(mobile["group"].to_numpy(), return_index=True, return_counts=True)
    placements = np.ones(hits)
    ways = [min(each, _COUNTLESS) for each in map(comb, np.diff(choices.acceptor_offsets)[groups], counts)]
    with np.errstate(over="ignore"):
        np.multiply.at(placements, mobile["hit"].to_numpy()[first], np.array(ways, np.float64))
    return placements


def batches(choices: Choices, wanted: np.ndarray, placements: np.ndarray) -> Iterator[Batch]:
    """The hits that `wanted` marks and that have a choice."""
    hit, group = (choices.modifications[name].to_numpy() for name in ("hit", "group"))
    rows = np.flatnonzero(choices.modifications["is_mobile"].to_numpy() & wanted[hit])
    sizes = np.bincount(hit[rows])[hit[rows]]
    for size in np.unique(sizes):
        by_hit = rows[sizes == size].reshape(-1, size)
        patterns, of_hit = np.unique(np.diff(group[by_hit], prepend=-1) != 0, axis=0, return_inverse=True)
        for number, starts_kind in enumerate(patterns):
            alike = by_hit[of_hit.ravel() == number]
            counts = tuple(np.diff(np.flatnonzero(starts_kind), append=size).tolist())
            load = np.cumsum(placements[hit[alike[:, 0]]] / _BATCH_PLACEMENTS + 1 / _BATCH_HITS)
            for part in np.split(alike, np.flatnonzero(np.diff(load.astype(np.int64))) + 1):
                yield Batch(hit[part[:, 0]], part, counts)


def list_placements(choices: Choices, batch: Batch) -> Placements:
    """One modification after another takes each acceptor that is free. Those of one kind keep their order."""
    group = choices.modifications["group"].to_numpy()[batch.rows]
    owner = np.arange(len(batch.hits))
    places = np.zeros((len(owner), 0), np.int64)
    for column, (kind, turn) in enumerate(zip(batch.kind, batch.turn, strict=True)):
        picked, offsets = ragged_positions(choices.acceptor_offsets, group[owner, column])
        parent = np.repeat(np.arange(len(owner)), np.diff(offsets))
        place, earlier = choices.acceptors[picked], places[parent]
        leaves_room = offsets[parent + 1] - np.arange(len(parent)) >= batch.counts[kind] - turn
        keep = leaves_room & (earlier != place[:, None]).all(axis=1) & (place > (earlier[:, -1] if turn else -1))
        owner, places = owner[parent[keep]], np.column_stack([earlier[keep], place[keep]])
    # The engine's own comes first, and so wins a tie. It is listed even if it has two modifications on one residue.
    own = choices.modifications["place"].to_numpy()[batch.rows]
    is_rival = (places != own[owner]).any(axis=1)
    starts = offsets_of(owner[is_rival], len(own))[:-1]
    return Placements(
        np.insert(owner[is_rival], starts, np.arange(len(own))), np.insert(places[is_rival], starts, own, axis=0)
    )
