"""The variable modifications of one search's hits, and the places that could carry each.

A place is a position that also orders the termini: 0 is the N-terminus, and the C-terminus follows the last residue.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from postsearch.chemistry.modifications import C_TERM, UNPLACED, Modification, decode
from postsearch.chemistry.unimod import C_TERM_SITE, N_TERM_SITE, entry_named
from postsearch.core.search import SearchedModification
from postsearch.core.tables import offsets_of, ragged_positions, text_buffers

_SAME_MASS = 0.005
_SYMBOLS = {N_TERM_SITE: ord("["), C_TERM_SITE: ord("]")}
_SITES = {symbol: site for site, symbol in _SYMBOLS.items()}
# A short list may show it on serine alone, and would then seem to leave no choice.
_USUAL_SITES = {"Phospho": "STY"}
# An undeclared shift is fixed if it is on every residue of its kind, and that is cysteine or there are this many.
_PROVES_FIXED = 10


@dataclass(frozen=True)
class Choices:
    """`modifications` has a row for each modification of each hit, fixed ones too.

    Its columns are `hit`, `number` (its turn in the hit's `modifications` text), `kind`, `place`, `is_variable`,
    `is_mobile` (placements may differ in it) and `group`. A group is a hit's mobile modifications of one kind, and its
    acceptors are `acceptors[acceptor_offsets[group]:acceptor_offsets[group + 1]]`, rising.
    """

    kinds: list[Modification]  # their positions mean nothing
    modifications: pd.DataFrame
    acceptors: np.ndarray
    acceptor_offsets: np.ndarray
    places: "_Places"

    def symbol_at(self, hit: np.ndarray, place: np.ndarray) -> np.ndarray:
        """The ASCII code of the residue, or of a bracket for a terminus."""
        return self.places.symbols[self.places.offsets[hit] + place]


class _Places:
    """Every place of every hit, end to end."""

    def __init__(self, hits: pd.DataFrame) -> None:
        letters, offsets = text_buffers(hits["sequence"])
        self.offsets = offsets + 2 * np.arange(len(offsets))
        ends = np.tile([_SYMBOLS[N_TERM_SITE], _SYMBOLS[C_TERM_SITE]], len(hits))
        self.symbols = np.insert(letters, np.column_stack([offsets[:-1], offsets[1:]]).ravel(), ends)
        # An unknown neighbour may be the protein's end, and its first methionine is often gone.
        self.starts_protein = hits["previous_residue"].isin(["-", "", "M"]).to_numpy()
        self.ends_protein = hits["next_residue"].isin(["-", ""]).to_numpy()

    def of(self, hits: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The flat index of each place of these hits, and which of them it belongs to."""
        flat, offsets = ragged_positions(self.offsets, hits)
        return flat, np.repeat(np.arange(len(hits)), np.diff(offsets))

    def twins(self, flat: np.ndarray) -> np.ndarray:
        """The end residue of each terminus among these, and the terminus of each end residue."""
        first, last = self.offsets[:-1], self.offsets[1:] - 1
        ends, residues = np.concatenate([first, last]), np.concatenate([first + 1, last - 1])
        return np.concatenate([residues[np.isin(ends, flat)], ends[np.isin(residues, flat)]])

    def fit(self, rule: SearchedModification, flat: np.ndarray, hit: np.ndarray) -> np.ndarray:
        fits = self.symbols[flat] == _symbol(rule.site)
        if rule.terminus == N_TERM_SITE:
            fits &= (flat - self.offsets[hit] <= 1) & (self.starts_protein[hit] | (not rule.protein_end))
        elif rule.terminus == C_TERM_SITE:
            fits &= (self.offsets[hit + 1] - flat <= 2) & (self.ends_protein[hit] | (not rule.protein_end))
        return fits


def find_choices(hits: pd.DataFrame, searched: list[SearchedModification]) -> Choices:
    """From the columns `sequence`, `modifications`, `previous_residue` and `next_residue`."""
    places = _Places(hits)
    kinds, listed = list_modifications(hits)
    table = listed[listed["place"] != UNPLACED]
    hit = table["hit"].to_numpy()
    flat = places.offsets[hit] + table["place"].to_numpy()
    of_kind = table.groupby("kind").indices
    rules = {number: _rules(kinds[number], searched, places, flat[rows]) for number, rows in of_kind.items()}

    is_variable = np.zeros(len(table), bool)
    for number, rows in of_kind.items():
        is_variable[rows] = _is_variable(rules[number], places.symbols[flat[rows]])
    is_mobile = is_variable.copy()
    for number, rows in of_kind.items():
        is_mobile[rows] |= _makes_way(rules[number], places, flat[rows], hit[rows], flat[is_variable], hit[is_variable])

    group, acceptors, counts = np.full(len(table), -1), [np.zeros(0, np.int64)], [np.zeros(1, np.int64)]
    groups = 0
    for number, rows in of_kind.items():
        mobile = rows[is_mobile[rows]]
        owners, own_group = np.unique(hit[mobile], return_inverse=True)
        candidates, owner = places.of(owners)
        accepts = np.zeros(len(candidates), bool)
        for rule in rules[number]:
            if not rule.fixed or not is_variable[mobile].all():
                accepts |= places.fit(rule, candidates, owners[owner])
        # Engines put pyro-Glu on the terminus or on its residue. Where the rules name the other, the two are one site.
        undeclared = np.setdiff1d(flat[mobile], candidates[accepts])
        accepts = (accepts & ~np.isin(candidates, places.twins(undeclared))) | np.isin(candidates, flat[mobile])
        accepts &= ~np.isin(candidates, flat[rows[~is_mobile[rows]]])
        group[mobile], groups = groups + own_group, groups + len(owners)
        acceptors.append((candidates - places.offsets[owners[owner]])[accepts])
        counts.append(np.diff(offsets_of(owner[accepts], len(owners))))
    offsets = np.cumsum(np.concatenate(counts))
    is_mobile[is_mobile] = np.diff(offsets)[group[is_mobile]] > np.bincount(group[is_mobile])[group[is_mobile]]
    table = table.assign(is_variable=is_variable, is_mobile=is_mobile, group=group)
    unplaced = listed[listed["place"] == UNPLACED].assign(is_variable=True, is_mobile=False, group=-1)
    return Choices(kinds, pd.concat([table, unplaced], ignore_index=True), np.concatenate(acceptors), offsets, places)


def _symbol(site: str) -> int:
    return _SYMBOLS.get(site) or (ord(site) if len(site) == 1 else 0)


def list_modifications(hits: pd.DataFrame) -> tuple[list[Modification], pd.DataFrame]:
    """The distinct kinds, and the `hit`, `number`, `kind` and `place` of each modification."""
    codes, distinct = pd.factorize(hits["modifications"])
    length = hits["sequence"].str.len().to_numpy(np.int64)
    decoded = [decode(text) for text in distinct]
    flat = [modification for group in decoded for modification in group]
    names = sorted({each[1:] for each in flat})
    numbers = {name: number for number, name in enumerate(names)}
    picked, offsets = ragged_positions(np.cumsum([0, *map(len, decoded)]), codes)
    hit = np.repeat(np.arange(len(codes)), np.diff(offsets))
    position = np.array([each.position for each in flat], np.int64)[picked]
    columns = {
        "hit": hit,
        "number": np.arange(len(hit)) - offsets[hit],
        "kind": np.array([numbers[each[1:]] for each in flat], np.int64)[picked],
        "place": np.where(position == C_TERM, length[hit] + 1, position),
    }
    table = pd.DataFrame(columns).sort_values(["hit", "kind", "place"], ignore_index=True)
    return [Modification(UNPLACED, *name) for name in names], table


def _rules(
    kind: Modification, searched: list[SearchedModification], places: _Places, found_at: np.ndarray
) -> list[SearchedModification]:
    """What the search declares of this shift; else what its hits show."""
    rules = [rule for rule in searched if abs(rule.mass - kind.mass) <= _SAME_MASS]
    if rules:
        return [confined(rule) for rule in rules]
    symbols, counts = np.unique(places.symbols[found_at], return_counts=True)
    everywhere = (counts == np.bincount(places.symbols)[symbols]) & ((counts >= _PROVES_FIXED) | (symbols == ord("C")))
    fixed = {_SITES.get(symbol, chr(symbol)): bool(all_) for symbol, all_ in zip(symbols, everywhere, strict=True)}
    if kind.name in _USUAL_SITES:
        fixed |= dict.fromkeys(_USUAL_SITES[kind.name], False)
    elif not kind.name and any(not rule.fixed for rule in searched):  # an open search may put its shift anywhere
        fixed = dict.fromkeys("ACDEFGHIKLMNPQRSTVWY", False)
    return [
        confined(SearchedModification(name=kind.name, mass=kind.mass, site=site, fixed=is_fixed))
        for site, is_fixed in fixed.items()
    ]


def confined(rule: SearchedModification) -> SearchedModification:
    """Not every format says that pyro-Glu forms at the N-terminus only. Unimod does."""
    entry = entry_named(rule.name) if rule.name and not rule.terminus and rule.site not in _SYMBOLS else None
    ends = {each.position.split()[-1] for each in entry.specificities if each.site == rule.site} if entry else set()
    return rule.model_copy(update={"terminus": ends.pop()}) if len(ends) == 1 and ends <= set(_SYMBOLS) else rule


def _is_variable(rules: list[SearchedModification], symbols: np.ndarray) -> np.ndarray:
    """One shift can be fixed on one residue and variable on another, as TMT often is."""
    variable = {_symbol(rule.site) for rule in rules if not rule.fixed}
    return ~np.isin(symbols, list({_symbol(rule.site) for rule in rules} - variable)) & bool(variable)


def _makes_way(
    rules: list[SearchedModification],
    places: _Places,
    own: np.ndarray,
    own_hit: np.ndarray,
    variable: np.ndarray,
    variable_hit: np.ndarray,
) -> np.ndarray:
    """Mascot lets a variable modification replace a fixed one. In such a hit the two can only change places."""
    fixed_on = [_symbol(rule.site) for rule in rules if rule.fixed and not rule.terminus and rule.site not in _SYMBOLS]
    replaced = np.isin(places.symbols[variable], fixed_on) & ~np.isin(variable, own)
    return np.isin(own_hit, variable_hit[replaced]) & np.isin(places.symbols[own], fixed_on)
