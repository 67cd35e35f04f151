"""Which precursors the page holds, when it cannot hold them all."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from postsearch.core.qvalues import best_rows
from postsearch.leads.reading import read_leads
from postsearch.report.charts.spec import evenly
from postsearch.report.proteins import ShownProteins, shown_proteins
from postsearch.report.sites import SiteTable, site_table
from postsearch.results.folder import OutputFolder

CONFLICT = "conflict"
_CONFLICT_COLUMNS = ["precursor", "peptidoform", "engine_score", "engine_order"]
_LEAD_COLUMNS = [
    *("precursor", "mass_shift", "sequence", "peptidoform", "proteins", "sites", "modification", "alternatives"),
]


class Selection(NamedTuple):
    precursors: np.ndarray  # their numbers, in order
    statement: str  # empty where nothing is left out


class PrecursorSelector:
    """Finds the precursors that most deserve a look: conflicts, those of proteins and sites, leads, and weak PSMs."""

    def __init__(self, folder: OutputFolder) -> None:
        self._folder = folder

    @cached_property
    def first_choices(self) -> pd.DataFrame:
        """The engine's best hit of each precursor. Of equal ones, one that the tag does not contradict."""
        hits = self._folder.hits([*_CONFLICT_COLUMNS, "rst_verdict", "error_tolerant", "s_score", "search", "is_decoy"])
        agrees = (hits["rst_verdict"] != CONFLICT).to_numpy()
        keys = (~hits["error_tolerant"].to_numpy(), hits["engine_order"].to_numpy(), agrees)
        return hits.iloc[best_rows(hits["precursor"].to_numpy(), *keys)]

    @cached_property
    def conflicts(self) -> pd.DataFrame:
        """By precursor: the hit that the tag contradicts, be it the one shown or the engine's first choice."""
        tables = (self.first_choices, self._folder.precursors)
        found = [table.loc[table["rst_verdict"] == CONFLICT, _CONFLICT_COLUMNS] for table in tables]
        conflicts = pd.concat(found).drop_duplicates("precursor")
        return conflicts.sort_values("engine_order", ascending=False, kind="stable").set_index("precursor")

    @cached_property
    def leads(self) -> pd.DataFrame:
        return read_leads(self._folder, _LEAD_COLUMNS).astype({"precursor": "int64", "mass_shift": "float64"})

    @cached_property
    def proteins(self) -> ShownProteins:
        return shown_proteins(self._folder)

    @cached_property
    def sites(self) -> SiteTable:
        return site_table(self._folder)

    def select(self, room: int) -> Selection:
        """Conflicts take up to three quarters of the room; each later group up to half of what is left."""
        precursors = self._folder.precursors
        total = len(precursors)
        if total <= room:
            return Selection(np.arange(total), "")
        accepted = precursors["accepted"].to_numpy().nonzero()[0]
        weakest_first = accepted[np.argsort(precursors["score"].to_numpy()[accepted], kind="stable")]
        of_proteins = self.proteins.peptides.sort_values("group", kind="stable")
        groups = (
            ("as conflicts", self.conflicts.index.to_numpy(), 0.75),
            ("for the first proteins' peptides", of_proteins["precursor"].unique(), 0.5),
            ("for the best sites", self.sites.rows["precursor"].unique().astype(np.int64), 0.3),
            ("as leads", self.leads["precursor"].unique(), 0.5),
            ("as the lowest-scoring accepted PSMs", weakest_first, 0.5),
        )
        taken, parts = np.zeros(total, bool), []
        for name, members, share in groups:
            chosen = members[~taken[members]][: int(np.ceil(share * (room - taken.sum())))]
            taken[chosen] = True
            if len(chosen):
                parts.append(f"{len(chosen):,} {name}")
        if rest := int(room - taken.sum()):
            taken[evenly(np.flatnonzero(~taken), rest)] = True
            parts.append(f"{rest:,} evenly from the rest")
        statement = (
            f"To stay small, this page holds {room:,} of the {total:,} precursors, chosen in turn: {', '.join(parts)}."
        )
        return Selection(np.flatnonzero(taken), statement)
