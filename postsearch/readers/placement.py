"""The modifications of a search's hits: those that they state, and those that their masses prove to be left out."""

from collections.abc import Callable, Iterable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from postsearch.chemistry.masses import AVERAGE_RESIDUE_MASS, RESIDUE_MASS
from postsearch.chemistry.modifications import C_TERM, N_TERM, UNPLACED, Modification, encode
from postsearch.chemistry.unimod import C_TERM_SITE, N_TERM_SITE
from postsearch.core.search import SearchedModification, SearchInfo
from postsearch.core.tables import offsets_of, text_buffers
from postsearch.readers.columns import join_by_row
from postsearch.readers.mass_check import bare_masses, mass_tolerance
from postsearch.readers.shifts import Shift

# What a letter without a mass may stand for. Mass cannot tell I from L.
_STANDS_FOR = {"B": "DN", "Z": "EQ", "X": "ACDEFGHKLMNPQRSTVWY"}
_LIGHTEST_RESIDUE = 56.5

Explain = Callable[[str, tuple[str, ...], Any], list[Shift]]


class Declared(NamedTuple):
    """A modification that was searched."""

    site: str  # a residue letter, N-term or C-term
    shift: Shift
    fixed: bool
    terminus: str = ""  # the end that it is confined to, if any
    protein_end: bool = False

    def described(self) -> SearchedModification:
        where = {"site": self.site, "terminus": self.terminus, "protein_end": self.protein_end}
        return SearchedModification(name=self.shift.name, mass=self.shift.mass, fixed=self.fixed, **where)


class Placer:
    """Rows of (hit, position, shift), and what they leave unexplained of each hit's `calc_mass`."""

    def __init__(self, hits: pd.DataFrame, info: SearchInfo) -> None:
        self._hits, self._info = hits, info
        self._letters, self._offsets = text_buffers(hits["sequence"])
        self._shifts: dict[Shift, int] = {}
        self._rows = [np.zeros((0, 3), np.int64)]
        self.tolerance = mass_tolerance(info.average_masses)
        self.unexplained = hits["calc_mass"].to_numpy() - bare_masses(hits["sequence"], info.average_masses)

    def is_wrong(self) -> np.ndarray:
        return np.abs(self.unexplained) > self.tolerance

    def add(self, hit: np.ndarray, position: np.ndarray, shift: Shift) -> None:
        code = self._shifts.setdefault(shift, len(self._shifts))
        self._rows.append(np.column_stack([hit, position, np.full(len(hit), code)]))
        np.subtract.at(self.unexplained, hit, shift.searched)

    def add_rows(self, rows: Iterable[tuple[int, int, Shift]]) -> None:
        by_shift: dict[Shift, list[tuple[int, int]]] = {}
        for hit, position, shift in rows:
            by_shift.setdefault(shift, []).append((hit, position))
        for shift, sites in by_shift.items():
            hit_rows, positions = np.array(sites, np.int64).T
            self.add(hit_rows, positions, shift)

    def add_stated(self, hit: np.ndarray, position: np.ndarray, stated: np.ndarray, explain: Explain) -> None:
        """Add what `explain(site, Unimod's sites, stated)` gives, which is asked once for each kind of case."""
        start, last = self._offsets[hit], self._offsets[hit + 1] - 1
        index = np.where(position == C_TERM, last, start + np.maximum(position - 1, 0))
        kinds = np.column_stack([np.minimum(position, 1), self._letters[index], index == start, index == last])
        values, _ = pd.factorize(stated)
        codes, distinct = pd.factorize(values * 2**16 + (kinds @ [2**10, 2**2, 2, 1]))
        order = np.argsort(codes, kind="stable")
        for first, stop in pairwise(offsets_of(codes[order], len(distinct))):
            rows = order[first:stop]
            end, letter, is_first, is_last = kinds[rows[0]].tolist()
            site = {N_TERM: N_TERM_SITE, C_TERM: C_TERM_SITE, UNPLACED: ""}.get(end, chr(letter))
            sites = (chr(letter), *[N_TERM_SITE] * is_first, *[C_TERM_SITE] * is_last) if site else ()
            for shift in explain(site, sites, stated[rows[0]].item()):
                self.add(hit[rows], position[rows], shift)

    def free_sites(self, declared: Declared, among: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Where in these hits the modification could sit and none sits yet."""
        hit, position = self._sites_of(declared, among)
        free = ~self._is_taken(hit, position)
        return hit[free], position[free]

    def add_fixed(self, declarations: Iterable[Declared], among: np.ndarray | bool = True) -> None:
        """Mascot gives fixed modifications only in its header. A variable one on the same site replaces them."""
        fixed = [declared for declared in dict.fromkeys(declarations) if declared.fixed]
        # Headers do not always say that a terminal one is the protein's only, so the mass must still want it.
        for terminal in (False, True):
            wanting = ~(np.abs(self.unexplained) <= self.tolerance) & among
            group = [declared for declared in fixed if bool(declared.terminus) == terminal and wanting.any()]
            for declared, (hit, position) in [(each, self.free_sites(each, wanting)) for each in group]:
                self.add(hit, position, declared.shift)

    def add_proven(self, declarations: Iterable[Declared]) -> None:
        """Add a fixed modification beneath a variable one, or a terminal one, where just that makes a mass right."""
        wrong = self.is_wrong()
        for declared in declarations:
            if (declared.fixed or declared.terminus) and self.is_wrong().any():
                hit, position = self._sites_of(declared, self.is_wrong())
                if declared.fixed:
                    lacking = ~self._is_taken(hit, position, declared.shift)
                    hit, position = hit[lacking], position[lacking]
                gap = self.unexplained - np.bincount(hit, minlength=len(wrong)) * declared.shift.searched
                proven = np.abs(gap[hit]) <= self.tolerance
                self.add(hit[proven], position[proven], declared.shift)
        if repaired := int((wrong & ~self.is_wrong()).sum()):
            self._info.warnings.append(
                f"{repaired:,} hits lack a modification that their own mass proves, such as one on the N-terminus. "
                "It was added."
            )

    def finish(self) -> None:
        """Write the hits' `modifications` column, as `encode` would without a call for each hit."""
        self._resolve_unknown_residues()
        shifts, rows = list(self._shifts), np.concatenate(self._rows)
        codes, distinct = pd.factorize((rows[:, 1] - UNPLACED) * len(shifts) + rows[:, 2])
        pairs = (divmod(key, len(shifts)) for key in distinct.tolist())
        modifications = [Modification(place + UNPLACED, *shifts[shift][:2]) for place, shift in pairs]
        rank = np.argsort(sorted(range(len(modifications)), key=modifications.__getitem__))
        order = np.argsort(rank[codes], kind="stable")
        tokens = pd.Series([encode([modification]) for modification in modifications], dtype="str")
        self._hits["modifications"] = join_by_row(tokens.take(codes[order]), rows[order, 0], len(self._hits))

    def _is_taken(self, hit: np.ndarray, position: np.ndarray, by: Shift | None = None) -> np.ndarray:
        rows = np.concatenate(self._rows)
        if by is not None:
            rows = rows[np.abs(np.array([shift.mass for shift in self._shifts])[rows[:, 2]] - by.mass) < 0.01]
        # Each hit has a slot for each residue, and three for the positions that are none.
        starts = self._offsets + 3 * np.arange(len(self._offsets)) - UNPLACED
        taken = np.zeros(starts[-1], bool)
        taken[starts[rows[:, 0]] + rows[:, 1]] = True
        return taken[starts[hit] + position]

    def _residues(self, letters: str) -> tuple[np.ndarray, np.ndarray]:
        wanted = np.zeros(256, bool)
        wanted[list(letters.encode())] = True
        index = np.flatnonzero(wanted[self._letters])
        hit = np.searchsorted(self._offsets, index, "right") - 1
        return hit, index - self._offsets[hit] + 1

    def _sites_of(self, declared: Declared, among: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        at_start = declared.terminus == N_TERM_SITE
        if declared.protein_end and declared.fixed:
            among = among & (self._hits["previous_residue" if at_start else "next_residue"] == "-").to_numpy()
        if declared.site == declared.terminus:
            return np.flatnonzero(among), np.full(among.sum(), N_TERM if at_start else C_TERM)
        hit, position = self._residues(declared.site)
        keep = among[hit]
        if declared.terminus:
            keep &= position == (1 if at_start else np.diff(self._offsets)[hit])
        return hit[keep], position[keep]

    def _resolve_unknown_residues(self) -> None:
        """A peptide's only B, X or Z is the residue that the rest leaves room for, or else has that mass as a shift."""
        if not self.is_wrong().any():
            return
        hit, position = self._residues("".join(_STANDS_FOR))
        alone = (np.bincount(hit)[hit] == 1) & (self.unexplained[hit] > _LIGHTEST_RESIDUE)
        masses = AVERAGE_RESIDUE_MASS if self._info.average_masses else RESIDUE_MASS
        substituted, shifted = {}, []
        for row, place in zip(hit[alone].tolist(), position[alone].tolist(), strict=True):
            sequence, mass = self._hits["sequence"].iloc[row], round(float(self.unexplained[row]), 4)
            error, letter = min((abs(masses[each] - mass), each) for each in _STANDS_FOR[sequence[place - 1]])
            if error <= mass_tolerance(average=False):
                substituted[row] = sequence[: place - 1] + letter + sequence[place:]
            else:
                shifted.append((row, place, Shift(mass, "", mass)))
        self.add_rows(shifted)
        if substituted:
            self._hits.loc[list(substituted), "sequence"] = list(substituted.values())
