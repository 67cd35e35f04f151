"""From the scores of a hit's placements to its sites, their scores and their rivals."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from postsearch.core.qvalues import best_rows
from postsearch.core.tables import offsets_of, ragged_positions
from postsearch.evidence.sites.acceptors import Choices
from postsearch.evidence.sites.placements import Batch, Placements

# An acceptor stays an alternative unless it is this far behind the site, and this far behind the best alternative.
_RULED_OUT = 20.0
_BEHIND_BEST_ALTERNATIVE = 10.0
_KEPT_PLACEMENTS = 5
_CLEAR_LEAD = 20.0
_STRONGEST_PREFERENCE = 3.0
_SYMBOLS = 256


class Scored(NamedTuple):
    batch: Batch
    placements: Placements
    scores: np.ndarray
    outscored: np.ndarray  # by hit and site: how far a residue that cannot carry the modification fits better


class Calls(NamedTuple):
    """`row` points into `Choices.modifications`."""

    sites: pd.DataFrame  # row, place, site_score
    alternatives: pd.DataFrame  # row, place
    placements: pd.DataFrame  # row, place, turn (0 for the chosen placement), lag (behind the best score)


def residue_preferences(choices: Choices, scored: list[Scored]) -> np.ndarray:
    """By kind and residue: a small handicap for acceptors that the run's clear sites seldom take, as T beside S."""
    taken, offered = np.zeros((2, len(choices.kinds), _SYMBOLS))
    hit, kind, group = (choices.modifications[name].to_numpy() for name in ("hit", "kind", "group"))
    for batch, placements, scores, _ in scored:
        sites = placements.places[best_rows(placements.owner, scores)]
        is_clear = np.column_stack([lead for _, lead in _leads(batch, placements, scores, sites)]) >= _CLEAR_LEAD
        rows = batch.rows[is_clear]
        np.add.at(taken, (kind[rows], choices.symbol_at(hit[rows], sites[is_clear])), 1)
        picked, offsets = ragged_positions(choices.acceptor_offsets, group[rows])
        rows = np.repeat(rows, np.diff(offsets))
        np.add.at(offered, (kind[rows], choices.symbol_at(hit[rows], choices.acceptors[picked])), 1)
    usual = (taken.sum(axis=1, keepdims=True) + 1) / (offered.sum(axis=1, keepdims=True) + 1)
    preference = 10 * np.log10((taken + 1) / (offered * usual + 1))
    return np.maximum(preference - preference.max(axis=1, keepdims=True), -_STRONGEST_PREFERENCE)


def call_sites(choices: Choices, scored: Scored, preferences: np.ndarray | None = None) -> Calls:
    """`preferences` settle near-ties. They can lower a site's score but never raise it, so they localise nothing."""
    batch, placements, scores, outscored = scored
    owner, places = placements
    ordering = scores
    if preferences is not None:
        kind = choices.modifications["kind"].to_numpy()[batch.rows][owner]
        ordering = scores + preferences[kind, choices.symbol_at(batch.hits[owner, None], places)].sum(axis=1)
    chosen = best_rows(owner, ordering.round(6))
    sites, starts = places[chosen], offsets_of(owner, len(batch.hits))[:-1]
    lag = np.maximum.reduceat(scores, starts)[owner] - scores

    leads, alternatives = [], []
    with_preferences = [lead for _, lead in _leads(batch, placements, ordering, sites)]
    for column, (lacks_site, lead) in enumerate(_leads(batch, placements, scores, sites)):
        alike = batch.kind == batch.kind[column]
        close = np.flatnonzero(lacks_site & (lag <= np.maximum(lead + _BEHIND_BEST_ALTERNATIVE, _RULED_OUT)[owner]))
        others = _moved_to(sites[owner[close]][:, alike], places[close][:, alike], batch.turn[column])
        alternatives.append(np.column_stack([batch.rows[owner[close], column], others]))
        leads.append(np.maximum(np.minimum(lead, with_preferences[column]) - outscored[:, column], 0))

    is_chosen = np.isin(np.arange(len(owner)), chosen)
    order = np.lexsort((lag, ~is_chosen, owner))
    turn = np.arange(len(owner)) - starts[owner]
    kept, turn, size = order[turn < _KEPT_PLACEMENTS], turn[turn < _KEPT_PLACEMENTS], len(batch.kind)
    shown = {"turn": np.repeat(turn, size), "lag": np.repeat(lag[kept], size)}
    return Calls(
        pd.DataFrame({"row": batch.rows.ravel(), "place": sites.ravel(), "site_score": np.column_stack(leads).ravel()}),
        pd.DataFrame(np.concatenate(alternatives), columns=["row", "place"]).drop_duplicates(),
        pd.DataFrame({"row": batch.rows[owner[kept]].ravel(), "place": places[kept].ravel(), **shown}),
    )


def _moved_to(sites: np.ndarray, rivals: np.ndarray, turn: int) -> np.ndarray:
    """Where each rival placement puts the site `turn`, which it lacks. Sites that move together keep their order."""
    is_same = sites[:, :, None] == rivals[:, None, :]
    left, taken = (np.cumsum(~is_same.any(axis=axis), axis=1) for axis in (2, 1))
    return rivals[np.arange(len(rivals)), np.argmax(taken == left[:, [turn]], axis=1)]


def _leads(
    batch: Batch, placements: Placements, scores: np.ndarray, sites: np.ndarray
) -> list[tuple[np.ndarray, np.ndarray]]:
    """For each of the hits' sites: the placements that lack it, and by how much the best one with it leads them."""
    owner, places = placements
    starts, found = offsets_of(owner, len(batch.hits))[:-1], []
    for column, kind in enumerate(batch.kind):
        lacks = (places[:, batch.kind == kind] != sites[owner, column, None]).all(axis=1)
        with_site, without = (np.maximum.reduceat(np.where(out, -np.inf, scores), starts) for out in (lacks, ~lacks))
        found.append((lacks, with_site - without))
    return found
