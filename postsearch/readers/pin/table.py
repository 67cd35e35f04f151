"""A pin file as columns. Its rows are ragged, as every protein takes a cell, so no CSV reader fits."""

import csv
import io
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from postsearch.core.errors import PostsearchError, input_error, quote
from postsearch.core.text import decode_file
from postsearch.readers.columns import arrow_text
from postsearch.readers.numbers import is_bad_text, parse_numbers
from postsearch.readers.scores import score_key
from postsearch.readers.source import read_lines

# The columns that are not features, under the names that writers give them
_ROLES = {
    "id": ("specid", "psmid", "id"),
    "label": ("label",),
    "scan": ("scannr",),
    "exp_mass": ("expmass",),
    "calc_mass": ("calcmass",),
    "file": ("filename", "spectrafile", "spectrumfile"),
    "peptide": ("peptide",),
    "proteins": ("proteins", "protein", "proteinid1", "proteinids"),
}
_ROLE_OF = {name: role for role, names in _ROLES.items() for name in names}
_TEXT_ROLES = ("id", "scan", "file", "peptide", "proteins")
_NEEDED = {"label", "scan", "peptide"}
_DIRECTION_ROW = r"(?i)(^|\t) *DefaultDirection *(\t|$)"
_TITLE_LINES = 20
_ROWS_AT_ONCE = 50_000


@dataclass
class Table:
    path: Path
    lines: np.ndarray  # each row's line number
    columns: dict[str, Any]  # by role: a text Series or numbers
    features: dict[str, np.ndarray]  # by the header's name
    direction: dict[str, float]  # the DefaultDirection row, if there is one
    ignored: list[str]  # columns of text that have no role

    def refusal(self, row: int, cause: str) -> PostsearchError:
        return _refusal(self.path, self.lines[row], cause)


def recognise(head: bytes) -> bool:
    return any(_header(line) for line in decode_file(head).split("\n", _TITLE_LINES)[:_TITLE_LINES])


def read_table(path: Path) -> Table:
    lines = enumerate(read_lines(path), 1)
    for number, line in islice(lines, _TITLE_LINES):
        if found := _header(line):
            return _Parser(path, number, line, *found).parse(text for _, text in lines)
    raise input_error(path, "it has no header with Label, ScanNr and Peptide", "Pass a Percolator input file")


def column_key(name: str) -> str:
    """A column's name without case, blanks and punctuation: `Ln Expect` is `lnExpect`."""
    return score_key(name).replace("_", "")


def _role(name: str) -> str:
    return _ROLE_OF.get(column_key(name), "")


def _header(line: str) -> tuple[str, list[str]] | None:
    """The delimiter and the names, if this line is a pin's header."""
    for delimiter in "\t;," if "label" in line.lower() else "":
        names = [name.strip().strip('"') for name in line.rstrip(delimiter + " ").split(delimiter)]
        if _NEEDED.issubset(map(_role, names)):
            return delimiter, names
    return None


def _refusal(path: Path, line: int, cause: str) -> PostsearchError:
    return input_error(path, cause, "Correct that line, or export the file again", f"line {line}")


class _Parser:
    def __init__(self, path: Path, header_line: int, header: str, delimiter: str, names: list[str]) -> None:
        self._path, self._next_line, self._header, self._delimiter = path, header_line + 1, header, delimiter
        roles = [_role(name) for name in names]
        for role in _ROLES:
            if role != "proteins" and roles.count(role) > 1:
                raise _refusal(path, header_line, f"two columns stand for {names[roles.index(role)]}")
        # Further protein columns may have names of their own.
        last = roles.index("proteins") if "proteins" in roles else len(names)
        self._names = names[: last + 1] if all(name.lower()[:7] in ("protein", "") for name in names[last:]) else names
        self._direction: dict[str, float] = {}
        self._first_text: dict[str, PostsearchError] = {}  # by column of numbers

    def parse(self, lines: Iterator[str]) -> Table:
        chunks = [self._chunk([])]
        while batch := list(islice(lines, _ROWS_AT_ONCE)):
            chunks.append(self._chunk(batch))
        table = Table(self._path, np.concatenate([numbers for numbers, _ in chunks]), {}, {}, self._direction, [])
        for place, name in enumerate(self._names):
            parts, role = [columns[place] for _, columns in chunks], _role(name)
            if role in _TEXT_ROLES:
                table.columns[role] = pd.Series(pa.concat_arrays(parts), dtype="str").str.strip()
                continue
            values = np.concatenate(parts)
            if name in self._first_text and (role == "label" or not np.isnan(values).all()):
                raise self._first_text[name]
            if name in self._first_text:
                table.ignored.append(name)
            elif role:
                table.columns[role] = values
            elif name:
                table.features[name] = values
        return table

    def _chunk(self, batch: list[str]) -> tuple[np.ndarray, list[Any]]:
        numbers = np.arange(self._next_line, self._next_line + len(batch))
        self._next_line += len(batch)
        lines = arrow_text(batch)
        # Joining files repeats the header.
        is_row = ~np.asarray(pc.or_(pc.equal(lines, self._header), pc.match_substring_regex(lines, r'^[\s,;"]*$')))
        if self._delimiter != "\t" or pc.any(pc.match_substring(lines, '"')).as_py():
            lines = arrow_text([self._with_tabs(*pair) for pair in zip(batch, numbers.tolist(), strict=True)])
        for row in np.flatnonzero(np.asarray(pc.match_substring_regex(lines, _DIRECTION_ROW))):
            weights = parse_numbers(arrow_text(lines[row].as_py().split("\t")))
            self._direction.update(zip(self._names, weights.tolist(), strict=False))
            is_row[row] = False
        return numbers[is_row], self._columns(lines.filter(is_row), numbers[is_row])

    def _with_tabs(self, line: str, number: int) -> str:
        try:
            return "\t".join(next(csv.reader(io.StringIO(line), delimiter=self._delimiter), []))
        except csv.Error as error:
            raise _refusal(self._path, number, f"the row cannot be split into cells ({error})") from None

    def _columns(self, lines: Any, numbers: np.ndarray) -> list[Any]:
        width = len(self._names)
        cells = pc.split_pattern(lines, "\t", max_splits=width - 1)
        counts = np.asarray(pc.list_value_length(cells))
        for row in np.flatnonzero(counts < width)[:1]:
            raise _refusal(self._path, numbers[row], f"the row has {counts[row]} cells, but the header has {width}")
        flat = pc.list_flatten(cells)
        columns = [flat.take(np.arange(place, len(flat), width)) for place in range(width)]
        if _role(self._names[-1]) != "proteins":
            for row in np.flatnonzero(np.asarray(pc.match_substring_regex(columns[-1], r"\t.*\S")))[:1]:
                raise _refusal(
                    self._path, numbers[row], "the row has more cells than the header, and Proteins is not last"
                )
        return [
            column if _role(name) in _TEXT_ROLES else self._numbers(name, column, numbers)
            for name, column in zip(self._names, columns, strict=True)
        ]

    def _numbers(self, name: str, column: Any, numbers: np.ndarray) -> np.ndarray:
        values = parse_numbers(column)
        for row in np.flatnonzero(is_bad_text(column, values) & bool(name))[:1]:
            cause = f"{name} is not a number: {quote(column[row].as_py())}"
            self._first_text.setdefault(name, _refusal(self._path, numbers[row], cause))
        return values
