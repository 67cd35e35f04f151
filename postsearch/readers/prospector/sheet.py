"""The grid of a Search Compare report, whatever it was saved as: its header, its searches and its numbers."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from postsearch.core.errors import PostsearchError, input_error, quote
from postsearch.readers.columns import arrow_text
from postsearch.readers.numbers import is_bad_text, parse_numbers

EXPORT_AGAIN = "Export the report again from Search Compare, as a tab-delimited peptide report"
ERROR_UNITS = ("ppm", "da", "mmu", "%")
HEADER_WITHIN = 200  # rows

Row = tuple[int, Sequence[str]]  # with its number, from 1

_PEPTIDE_COLUMNS = {"db peptide", "peptide"}
_CROSSLINK_COLUMNS = {"db peptide 1", "xlink aa 1", "crosslinked peptide"}
_OWN_COLUMNS = {"db peptide", "acc #", "# in db", "msms info", "score diff", "variable mods", "# unmat", "num unique"}
_USUAL_COLUMNS = {"m/z", "z", "score", "expect"}
_USED_COLUMNS = {
    *_PEPTIDE_COLUMNS, *_USUAL_COLUMNS, *ERROR_UNITS, "m+h", "m/z calc", "fraction", "rt", "spectrum", "msms info",
    "acc #", "species", "protein name", "start", "prev aa", "next aa", "mods", "variable mods", "constant mods",
    "protein mods", "rank", "p value", "score diff", "# unmat", "# pks",
}  # fmt: skip
_SPACED_THOUSANDS = "([0-9])[ '’\xa0\u202f]([0-9]{3})"
_TITLE = "search name"


def column_key(cell: str) -> str:
    key = " ".join(cell.replace("_", " ").lower().split())
    return re.sub(r"^error \(?([^()]+)\)?$", r"\1", key)


def is_header(cells: Iterable[str]) -> bool:
    """Protein and crosslink reports count too, so that they can be refused for what they are."""
    keys = set(map(column_key, cells))
    own, usual = len(keys & _OWN_COLUMNS), len(keys & _USUAL_COLUMNS)
    has_peptides = bool(keys & (_PEPTIDE_COLUMNS | _CROSSLINK_COLUMNS))
    return own >= 2 or (has_peptides and usual >= (1 if own else len(_USUAL_COLUMNS)))


@dataclass
class Block:
    """The cells of one search, by column key, indexed by row number."""

    path: Path
    unit: str  # how a message names a row: "line", or "sheet X, row"
    name: str
    cells: pd.DataFrame

    def __contains__(self, key: str) -> bool:
        return key in self.cells

    def text(self, key: str) -> pd.Series:
        return self.cells[key] if key in self else pd.Series("", index=self.cells.index, dtype="str")

    def fault(self, number: int, cause: str) -> PostsearchError:
        return input_error(self.path, cause, EXPORT_AGAIN, f"{self.unit} {number}")

    def require(self, is_sound: pd.Series, key: str, complaint: str) -> None:
        for number in is_sound.index[~is_sound]:
            raise self.fault(number, f"{quote(self.text(key)[number])} in the column {quote(key)} {complaint}")

    def numbers(self, key: str, lowest: float = -1e30, highest: float = 1e30, whole: bool = False) -> pd.Series:
        """A column's numbers; NaN for an empty cell, and for a column that the report lacks."""
        if key not in self:
            return pd.Series(np.nan, index=self.cells.index)
        texts = arrow_text(plain_numbers(self.text(key), whole))
        values = pd.Series(parse_numbers(texts), self.cells.index)
        self.require(pd.Series(~is_bad_text(texts, values.to_numpy()), values.index), key, "is not a number")
        is_in_range = values.isna() | values.between(lowest, highest)
        self.require(is_in_range, key, f"is outside the limits {lowest:g} to {highest:g}")
        if whole:
            self.require(~(values % 1 > 0), key, "is not a whole number")
        return values


def plain_numbers(cells: pd.Series, whole: bool) -> pd.Series:
    """A column's numbers with decimal points, and without marks between thousands.

    Only `1,234` and `1.234` can be read in two ways. In a column of whole numbers the mark groups thousands.
    Elsewhere it is a decimal mark, unless the column's other numbers use the other one.
    """
    texts = cells.str.lower().str.replace("−", "-").str.replace(_SPACED_THOUSANDS, r"\1\2", regex=True)
    is_open = texts.str.fullmatch(r"-?[1-9][0-9]{0,2}[.,][0-9]{3}")
    marks = texts[~is_open].str.replace("[^.,]", "", regex=True).str.slice(-1)
    if whole:
        grouping = "" if texts.str.fullmatch(r"([0-9]+[.,]0+)?").all() else ".,"
    else:
        grouping = {frozenset("."): ",", frozenset(","): "."}.get(frozenset(marks.unique()) - {""}, "")
    for mark, decimal in (".,", ",."):
        is_grouped = texts.str.fullmatch(rf"-?[1-9][0-9]{{0,2}}(\{mark}[0-9]{{3}})+(\{decimal}[0-9]+)?")
        is_grouped &= mark in grouping or texts.str.contains(decimal, regex=False)
        texts = texts.mask(is_grouped, texts.str.replace(mark, ""))
    return texts.str.replace(",", ".")


def split_searches(path: Path, rows: Iterable[Row], unit: str) -> list[Block]:
    """One block for each search; none where there is no header. Searches side by side repeat their columns."""
    remaining = iter(rows)
    names: list[str] = []
    for number, cells in remaining:
        if is_header(cells):
            keys = [column_key(cell) for cell in cells]
            layouts = _layouts(path, keys, f"{unit} {number}")
            grid = _grid(path, remaining, keys, unit)
            if len(layouts) == 1 or len(names) != len(layouts):
                names = [str(count + 1) for count in range(len(layouts))] if len(layouts) > 1 else [""]
            grids = (grid[list(layout.values())].set_axis(list(layout), axis=1) for layout in layouts)
            return [Block(path, unit, name, own) for name, own in zip(names, grids, strict=True)]
        if len(cells) > 1 and column_key(cells[0]).startswith(_TITLE):
            names.append(cells[1].strip().rpartition("/")[2])
    return []


def _layouts(path: Path, keys: list[str], place: str) -> list[dict[str, int]]:
    """For each search, where its columns are. One that occurs once belongs to all."""
    if _CROSSLINK_COLUMNS & set(keys):
        cause = "this is a crosslink report, and linked peptides are not supported"
        raise input_error(path, cause, "In Search Compare choose the report type Peptide")
    if not _PEPTIDE_COLUMNS & set(keys):
        cause = "this Search Compare report has no column DB Peptide or Peptide"
        raise input_error(path, cause, "In Search Compare choose the report type Peptide, and tick DB Peptide", place)
    if not {"score", "expect"} & set(keys):
        raise input_error(path, "the report has no column Score or Expect", f"{EXPORT_AGAIN} with both", place)
    places = {key: [at for at, other in enumerate(keys) if other == key] for key in keys if key in _USED_COLUMNS}
    searches = len(places.get("score") or places["expect"])
    for key, found in places.items():
        if len(found) not in (1, searches):
            cause = f"the column {quote(key)} occurs {len(found)} times, so it is unclear which to read"
            raise input_error(path, cause, "Remove the extra column, or export one search at a time", place)
    return [{key: found[search % len(found)] for key, found in places.items()} for search in range(searches)]


def _grid(path: Path, rows: Iterator[Row], keys: list[str], unit: str) -> pd.DataFrame:
    used = [at for at, key in enumerate(keys) if key in _USED_COLUMNS]
    width = max(at for at, key in enumerate(keys) if key) + 1
    numbers, kept = [], []
    for number, cells in rows:
        cells = [*cells, *[""] * (width - len(cells))]
        if not _USUAL_COLUMNS.isdisjoint(map(str.lower, cells)) and is_header(cells):  # several reports in one file
            if [column_key(cell) for cell in cells[:width]] != keys[:width]:
                cause = "a second report with other columns starts here"
                raise input_error(path, cause, "Save each report in a file of its own", f"{unit} {number}")
        elif sum(map(bool, cells[len(keys) :])) > width // 2:
            raise input_error(path, "two rows have run together", EXPORT_AGAIN, f"{unit} {number}")
        elif any(picked := [cells[at].strip() for at in used]):
            numbers.append(number)
            kept.append(picked)
    return pd.DataFrame(kept, index=np.array(numbers, np.int64), columns=used, dtype="str")
