"""How an engine's table is described, and a table seen through its description."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, Literal

import numpy as np
import pandas as pd

from postsearch.core.search import SearchInfo
from postsearch.readers.sheets.cells import Block

Role = Literal[
    # The spectrum
    "run",  # a run's name, or its file
    "spectrum",  # a title or native id
    "scan",
    "position",  # in the peak list, from 0
    "precursor",  # rows of one scan that differ here are different queries
    "further_ion",  # above 0 for a co-isolated peptide, which does not compete with the scan's first
    "charge",
    "mz",  # observed, as are the next two
    "mass",
    "mh",
    "minutes",
    "seconds",
    "intensity",
    # The peptide
    "peptide",  # with or without modifications and flanking residues
    "modifications",  # a list in the layout's notation; without it they are read from `peptide`
    "peptidoform",  # ProForma, used only to show ambiguous sites
    "offset_sites",  # the peptide, with a small letter wherever an open search's shift may sit
    "label_state",  # fixed modifications are inferred apart for each value
    "calc_mass",
    "calc_mh",
    "calc_mz",
    "previous",
    "next",
    # Its proteins
    "proteins",
    "other_proteins",
    "description",  # of the first
    "start",  # in the first, from 1
    "decoy",
    # The match
    "engine",
    "rank",
    "expect",
    "pvalue",
    "threshold",
    "accepted",  # the file's verdict, in words
    "q_value",  # serves as a verdict, and as nothing else
]


@lru_cache(maxsize=16384)
def column_key(name: str) -> str:
    """Alike for a name's spellings: `Theo. MH+ [Da]` and, as written for R, `Theo MHplus in Da`."""
    name = re.sub(r"[ ._]in[ ._]", "", name.replace("Δ", "delta").replace("MHplus", "MH").replace("#", "number of"))
    return re.sub("[^a-z0-9]", "", name.lower())


def find_column(names: str, header: Iterable[str]) -> str:
    """The header's own name for the first of `a|b|c` that it has; else nothing."""
    by_key = {column_key(name): name for name in header}
    return next((by_key[key] for key in map(column_key, names.split("|")) if key and key in by_key), "")


@dataclass(frozen=True)
class Layout:
    """One engine's table. A column is given by its names in different versions, the preferred first: `a|b`."""

    format: str
    engine: str
    signature: tuple[str, ...]  # the columns by which the table is known
    columns: Mapping[Role, str]
    scores: tuple[str, ...]  # the engine's own; each row takes the first that it has
    advice: str  # how to export every match, decoys included
    unless: str = ""  # a column that marks another table of the same program
    features: tuple[str, ...] = ()  # further numbers for rescoring
    notation: str = ""  # a pattern for one entry of `modifications`: see `notation.py`
    ends_on_residues: bool = False  # a terminal modification is written on the first or last residue
    protein_separator: str = ";"  # a pattern
    fasta_headers: bool = False  # proteins are named by whole FASTA headers
    decoy_tag: str = ""
    usually_filtered: bool = False  # the program's default is to write only what it accepts
    scores_optional: bool = False
    adjust: Callable[["Table"], None] | None = None  # for what names cannot say; it may `put` any role
    adjust_columns: tuple[str, ...] = ()  # further ones that `adjust` reads

    def matches(self, header: Sequence[str]) -> bool:
        return all(find_column(names, header) for names in self.signature) and not find_column(self.unless, header)


@dataclass
class Table:
    """A table's cells by role. A role that it lacks gives empty text, or NaN."""

    layout: Layout
    block: Block
    info: SearchInfo  # what all its searches share
    titles: Sequence[Sequence[str]]  # the rows above the header
    _given: dict[Role, pd.Series] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.block.cells)

    def __contains__(self, role: Role) -> bool:
        return role in self._given or bool(self.name(role))

    def subset(self, rows: np.ndarray, roles: Iterable[Role]) -> "Table":
        """These rows and roles alone. Its `info` is the same object."""
        given = {role: self.text(role).iloc[rows] for role in roles if role in self}
        return replace(self, block=replace(self.block, cells=self.block.cells[[]].iloc[rows]), _given=given)

    def find(self, names: str) -> str:
        return find_column(names, self.block.cells.columns)

    def name(self, role: Role) -> str:
        return self.find(self.layout.columns.get(role, ""))

    def put(self, role: Role, values: Any) -> None:
        self._given[role] = pd.Series(values, self.block.cells.index)

    def rewrite(self, role: Role, pattern: str, replacement: str = "") -> None:
        """Change the cells themselves, so that their numbers are still checked."""
        if name := self.name(role):
            self.block.cells[name] = self.block.text(name).str.replace(pattern, replacement, regex=True)

    def text(self, role: Role) -> pd.Series:
        return self._given[role] if role in self._given else self.block.text(self.name(role))

    def numbers(self, role: Role, lowest: float = -1e30, highest: float = 1e30, whole: bool = False) -> np.ndarray:
        if role in self._given:
            return self._given[role].to_numpy(np.float64)
        return self.block.numbers(self.name(role), lowest, highest, whole).to_numpy()

    def numbers_in(self, names: str) -> np.ndarray:
        return self.block.numbers(self.find(names)).to_numpy()

    def refusal(self, row: int, cause: str) -> Exception:
        return self.block.fault(self.block.cells.index[row], cause)
