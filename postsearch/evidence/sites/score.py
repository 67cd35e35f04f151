"""Scoring placements on the peaks, and letting residues that cannot carry the modification try for it."""

import numpy as np
import pandas as pd

from postsearch.chemistry.peptides import Peptides
from postsearch.core.compiled import kernel, kernel_array
from postsearch.core.qvalues import best_rows
from postsearch.core.tables import ragged_positions
from postsearch.evidence.sites.acceptors import Choices
from postsearch.evidence.sites.fragments import Explained
from postsearch.evidence.sites.placements import Batch, Placements

# A rival is 1, 2, 3 to 4, or more residues from the nearest site.
_DISTANCES = (2, 3, 5)
# The bond before a proline breaks so readily in CAD that it would be an easier rival than any acceptor.
_PROLINE = ord("P")
_DECIMALS = 3


def score_placements(explained: Explained, batch: Batch, placements: Placements) -> np.ndarray:
    """10·log10 of how much likelier the peaks are with each placement than by chance."""
    owner, places = (kernel_array(column, np.int64) for column in placements)
    scores, total = np.zeros(len(owner)), np.zeros(explained.peak.max(initial=0) + 1)
    _score(owner, places, kernel_array(batch.state_steps, np.int64), len(batch.states), *explained, total, scores)
    # Placements that explain the same peaks must tie, whatever the order of the sum.
    return scores.round(_DECIMALS)


def try_decoys(
    peptides: Peptides, choices: Choices, explained: Explained, batch: Batch, placements: Placements, scores: np.ndarray
) -> tuple[pd.DataFrame, np.ndarray]:
    """Move each site of each hit's best placement to every residue that cannot carry its modification.

    The table has every free residue, once for each kind of modification. `is_decoy` tells these residues from the
    acceptors, and a decoy's `score` is the lead that it would have as a site. `rival_class` groups residues that have
    like chances to win wrongly. The array says, by hit and site, how far the best decoy outscores the site, or 0.
    """
    best = best_rows(placements.owner, scores)
    residues, offsets = ragged_positions(peptides.offsets, batch.hits)
    owner = np.repeat(np.arange(len(batch.hits)), np.diff(offsets))
    place, sites = np.arange(len(owner)) - offsets[owner] + 1, placements.places[best][owner]
    is_free = (sites != place[:, None]).all(axis=1)
    parts, outscored = [], np.zeros(batch.rows.shape)
    for kind in range(len(batch.counts)):
        columns = np.flatnonzero(batch.kind == kind)
        group, number = (
            choices.modifications[name].to_numpy()[batch.rows[:, columns[0]]] for name in ("group", "kind")
        )
        picked, starts = ragged_positions(choices.acceptor_offsets, group)
        hit = np.repeat(np.arange(len(group)), np.diff(starts))
        accepts = np.zeros(len(owner), bool)
        accepts[offsets[hit] + np.clip(choices.acceptors[picked] - 1, 0, np.diff(offsets)[hit] - 1)] = True
        is_decoy = is_free & ~accepts & (peptides.letters[residues] != _PROLINE)

        decoys, lead = np.flatnonzero(is_decoy), np.full(len(owner), -np.inf)
        for column in columns:
            moved = sites[decoys]
            moved[:, column] = place[decoys]
            found = score_placements(explained, batch, Placements(owner[decoys], moved)) - scores[best][owner[decoys]]
            np.maximum.at(outscored[:, column], owner[decoys], found)
            lead[decoys] = np.maximum(lead[decoys], found)
        distance = np.digitize(np.abs(sites[:, columns] - place[:, None]).min(axis=1), _DISTANCES)
        table = {
            "hit": batch.hits[owner],
            "kind": number[owner],
            "place": place,
            "rival_class": 2 * distance + (len(columns) > 1),
            "is_decoy": is_decoy,
            "score": lead.round(_DECIMALS),
        }
        parts.append(pd.DataFrame(table)[is_decoy | (is_free & accepts)])
    return pd.concat(parts), outscored


@kernel
def _score(
    owner: np.ndarray,
    places: np.ndarray,
    state_steps: np.ndarray,
    states: int,
    residue_offsets: np.ndarray,
    cell_offsets: np.ndarray,
    peak: np.ndarray,
    odds: np.ndarray,
    total: np.ndarray,
    scores: np.ndarray,
) -> None:
    """A peak counts once, with the summed odds of all the ions that explain it. `total` is 0 between placements."""
    for row in range(len(owner)):
        first, stop = residue_offsets[owner[row]], residue_offsets[owner[row] + 1]
        log_ratio, ratio = 0.0, 1.0
        for turn in range(2):
            for residue in range(first, stop - 1):
                cell = residue * states
                for column in range(len(state_steps)):
                    cell += state_steps[column] * (places[row, column] <= residue - first + 1)
                for entry in range(cell_offsets[cell], cell_offsets[cell + 1]):
                    if turn == 0:
                        total[peak[entry]] += odds[entry]
                    else:
                        ratio *= 1 + total[peak[entry]]
                        total[peak[entry]] = 0.0
                        if ratio > 1e100:
                            log_ratio, ratio = log_ratio + np.log10(ratio), 1.0
        scores[row] = 10 * (log_ratio + np.log10(ratio))
