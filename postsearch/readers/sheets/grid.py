"""Finding a sheet's header below any title rows, and collecting the wanted columns beneath it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from postsearch.core.errors import input_error
from postsearch.readers.columns import arrow_text

HEADER_WITHIN = 200  # rows
_ROWS_AT_ONCE = 20_000

Row = tuple[int, Sequence[str]]  # with its number, from 1
HeaderTest = Callable[[Sequence[str]], bool]


class Header(NamedTuple):
    number: int
    cells: Sequence[str]
    titles: Sequence[Sequence[str]] = ()  # the rows above it

    @property
    def names(self) -> list[str]:
        """Without the empty cells at its end."""
        names = [cell.strip() for cell in self.cells]
        return names[: max((at + 1 for at, name in enumerate(names) if name), default=0)]


class Part(NamedTuple):
    """Some consecutive rows."""

    numbers: np.ndarray
    widths: np.ndarray  # how many cells each has
    surplus: np.ndarray  # how many filled ones past the header's last
    columns: list[Any]  # Arrow text, trimmed


class Grid(NamedTuple):
    """All three are indexed by row number."""

    cells: pd.DataFrame  # by the column's place, from 0
    widths: pd.Series
    surplus: pd.Series


class Sheet(ABC):
    """Rows of text. A text file is one sheet, and a workbook may have several."""

    def __init__(self, path: Path, unit: str) -> None:
        self.path = path
        self.unit = unit  # how a message names a row

    @abstractmethod
    def rows(self) -> Iterator[Row]: ...

    def is_closed(self) -> bool:
        """Whether something shows that the last row is whole."""
        return True

    def find_header(self, is_header: HeaderTest) -> Header | None:
        titles: list[Sequence[str]] = []
        for number, cells in islice(self.rows(), HEADER_WITHIN):
            if is_header(cells):
                return Header(number, cells, titles)
            titles.append(cells)
        return None

    def grid(self, header: Header, places: list[int], is_header: HeaderTest, cure: str) -> Grid:
        """The columns at these places, trimmed. Rows with nothing in them and repeats of the header are left out."""
        parts = [self._part([], header, places, is_header), *self._parts(header, places, is_header)]
        numbers, widths, surplus = (np.concatenate([part[field] for part in parts]) for field in range(3))
        if self._looks_cut(len(header.cells), widths) and not self.is_closed():
            last = f"{self.unit} {max([header.number, *numbers[-1:]])}"
            raise input_error(self.path, "the table is cut short inside its last row", cure, last)
        cells = pd.DataFrame(index=numbers)
        is_filled = np.zeros(len(numbers), bool)
        for at, place in enumerate(places):
            column = pa.chunked_array([part.columns[at] for part in parts])
            cells[place] = pd.array(column, dtype="str")
            if not is_filled.all():
                is_filled |= (cells[place] != "").to_numpy(bool)
        grid = Grid(cells, pd.Series(widths, numbers), pd.Series(surplus, numbers))
        return grid if is_filled.all() else Grid(cells[is_filled], grid.widths[is_filled], grid.surplus[is_filled])

    @staticmethod
    def _looks_cut(header_width: int, widths: np.ndarray) -> bool:
        """A table has no end mark, but a cut one nearly always stops inside a row that is shorter than the others."""
        earlier = widths[:-1]
        return not len(widths) or bool(0 < widths[-1] < earlier[earlier > 1].min(initial=header_width))

    def _parts(self, header: Header, places: list[int], is_header: HeaderTest) -> Iterator[Part]:
        rows = (row for row in self.rows() if row[0] > header.number)
        while batch := list(islice(rows, _ROWS_AT_ONCE)):
            yield self._part(batch, header, places, is_header)

    def _part(self, rows: Iterable[Row], header: Header, places: list[int], is_header: HeaderTest) -> Part:
        names = header.names
        known = {name.lower() for name in names} - {""}
        shapes, picked = [], []
        for number, cells in rows:
            own = [cells[place].strip() if place < len(cells) else "" for place in places]
            if not known.isdisjoint(map(str.lower, own)) and is_header(cells):  # files were joined
                if [name.lower() for name in Header(number, cells).names] != [name.lower() for name in names]:
                    cause, cure = "a second table with other columns starts here", "Save each in a file of its own"
                    raise input_error(self.path, cause, cure, f"{self.unit} {number}")
                continue
            shapes.append((number, len(cells), sum(bool(cell.strip()) for cell in cells[len(names) :])))
            picked.append(own)
        numbers, widths, surplus = np.array(shapes, np.int64).reshape(-1, 3).T
        return Part(numbers, widths, surplus, [arrow_text([own[at] for own in picked]) for at in range(len(places))])
