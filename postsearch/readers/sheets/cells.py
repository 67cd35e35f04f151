"""The cells under a header, as text and as checked numbers."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from postsearch.core.errors import PostsearchError, input_error, quote
from postsearch.readers.columns import arrow_text
from postsearch.readers.numbers import is_bad_text, parse_numbers

_SAMPLE = 200
_READS_TWO_WAYS = r"-?[1-9][0-9]{0,2}[.,][0-9]{3}"
_SPACED_THOUSANDS = "([0-9])[ '’\xa0\u202f]([0-9]{3})"


@dataclass
class Block:
    """The cells of one table, by column name, indexed by row number."""

    path: Path
    unit: str  # how a message names a row: "line", or "sheet X, row"
    cure: str  # for a damaged row
    cells: pd.DataFrame

    def __contains__(self, key: str) -> bool:
        return key in self.cells

    def text(self, key: str) -> pd.Series:
        return self.cells[key] if key in self else pd.Series("", index=self.cells.index, dtype="str")

    def fault(self, number: int, cause: str) -> PostsearchError:
        return input_error(self.path, cause, self.cure, f"{self.unit} {number}")

    def require(self, is_sound: pd.Series | np.ndarray, key: str, complaint: str) -> None:
        for number in self.cells.index[np.flatnonzero(~np.asarray(is_sound, bool))[:1]]:
            raise self.fault(number, f"{quote(self.text(key)[number])} in the column {quote(key)} {complaint}")

    def numbers(self, key: str, lowest: float = -1e30, highest: float = 1e30, whole: bool = False) -> pd.Series:
        """NaN for an empty cell, and for a column that the table lacks."""
        if key not in self:
            return pd.Series(np.nan, index=self.cells.index)
        values = None if self._decimal_mark == "," else _as_programs_write(pa.array(self.text(key)), whole)
        if values is None:
            texts = arrow_text(plain_numbers(self.text(key), whole, self._decimal_mark))
            values = parse_numbers(texts)
            self.require(~is_bad_text(texts, values), key, "is not a number")
        self.require(~((values < lowest) | (values > highest)), key, f"is outside the limits {lowest:g} to {highest:g}")
        if whole:
            self.require(~(values > np.floor(values)), key, "is not a whole number")
        return pd.Series(values, self.cells.index)

    @cached_property
    def _decimal_mark(self) -> str:
        """The one that the first rows' numbers show beyond doubt; empty if they show none, or both."""
        cells = pd.Series(self.cells.head(_SAMPLE).to_numpy().ravel(), dtype="str")
        sure = cells[cells.str.fullmatch("-?[0-9]+[.,][0-9]+") & ~cells.str.fullmatch(_READS_TWO_WAYS)]
        marks = [mark for mark in ".," if sure.str.contains(mark, regex=False).any()]
        return marks[0] if len(marks) == 1 else ""


def _as_programs_write(texts: Any, whole: bool) -> np.ndarray | None:
    """The numbers, if no spreadsheet has reworded them. That spares the slow `plain_numbers`."""
    is_empty = pc.equal(pc.binary_length(texts), 0)
    if pc.any(is_empty).as_py():
        texts = pc.if_else(is_empty, None, texts)
    try:
        values = np.asarray(pc.cast(texts, pa.int64() if whole else pa.float64()), np.float64)
    except pa.ArrowInvalid:
        return None
    return None if np.isinf(values).any() else values


def plain_numbers(cells: pd.Series, whole: bool, decimal_mark: str = "") -> pd.Series:
    """A column's numbers with decimal points, and without marks between thousands.

    Only `1,234` and `1.234` can be read in two ways. In a column of whole numbers the mark groups thousands.
    Elsewhere it is a decimal mark, unless the column's other numbers use the other one. Where they use none, the
    whole table's `decimal_mark` decides.
    """
    texts = cells.str.lower().str.replace("−", "-").str.replace(_SPACED_THOUSANDS, r"\1\2", regex=True)
    is_open = texts.str.fullmatch(_READS_TWO_WAYS)
    marks = texts[~is_open].str.replace("[^.,]", "", regex=True).str.slice(-1)
    if whole:
        grouping = "" if texts.str.fullmatch(r"([0-9]+[.,]0+)?").all() else ".,"
    else:
        shown = "".join(marks.unique()) or decimal_mark
        grouping = {".": ",", ",": "."}.get(shown, "")
    for mark, decimal in (".,", ",."):
        is_grouped = texts.str.fullmatch(rf"-?[1-9][0-9]{{0,2}}(\{mark}[0-9]{{3}})+(\{decimal}[0-9]+)?")
        is_grouped &= mark in grouping or texts.str.contains(decimal, regex=False)
        texts = texts.mask(is_grouped, texts.str.replace(mark, ""))
    return texts.str.replace(",", ".")
