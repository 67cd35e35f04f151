"""A table as text, with tabs, semicolons, commas or bars between its cells."""

import csv
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from postsearch.core.compiled import map_in_threads
from postsearch.core.errors import input_error
from postsearch.core.text import decode_file, decode_text, unify_line_ends
from postsearch.readers.columns import arrow_text
from postsearch.readers.sheets.grid import HEADER_WITHIN, Header, HeaderTest, Part, Row, Sheet
from postsearch.readers.source import read_blocks, read_lines, whole_lines

_DELIMITERS = "\t;,|"
_STRETCH_BYTES = 2**22


def find_delimiter(head: bytes, is_header: HeaderTest) -> str:
    """The one that splits an early line into a header; empty if none does."""
    for line in decode_file(head).split("\n", HEADER_WITHIN)[:HEADER_WITHIN]:
        for delimiter in _DELIMITERS:
            if delimiter in line and is_header([cell.strip(' "') for cell in line.split(delimiter)]):
                return delimiter
    return ""


class TextSheet(Sheet):
    def __init__(self, path: Path, delimiter: str) -> None:
        super().__init__(path, "line")
        self._delimiter = delimiter
        self._is_closed: bool | None = None

    def rows(self) -> Iterator[Row]:
        return self._split(read_lines(self.path), 1)

    def is_closed(self) -> bool:
        if self._is_closed is None:
            for _ in self._blocks():
                pass
        return bool(self._is_closed)

    def _blocks(self) -> Iterator[bytes]:
        end = b""
        for block in read_blocks(self.path):
            end = block[-1:] or end
            yield block
        self._is_closed = end in b"\r\n\x1a"

    def _split(self, lines: Iterable[str], first: int) -> Iterator[Row]:
        if self._delimiter == "\t":
            # Engines quote nothing, so a lone `"` in a protein name is text. Excel quotes whole cells.
            for number, line in enumerate(lines, first):
                cells = line.split("\t")
                yield number, [_unquoted(cell) for cell in cells] if '"' in line else cells
            return
        ended = (line + "\n" for line in lines)
        reader = csv.reader(ended, delimiter=self._delimiter, skipinitialspace=True, strict=True)
        try:
            for cells in reader:
                yield first - 1 + reader.line_num, cells
        except csv.Error as error:
            cause, place = f"the row is damaged or cut short ({error})", f"line {first - 1 + reader.line_num}"
            raise input_error(self.path, cause, "Copy or export it again", place) from None

    def _parts(self, header: Header, places: list[int], is_header: HeaderTest) -> Iterator[Part]:
        def numbered() -> Iterator[tuple[int, int, bytes]]:
            first = header.number + 1
            for data in self._stretches(header.number):
                stop = first + data.count(b"\n")
                yield first, stop, data
                first = stop

        def split(stretch: tuple[int, int, bytes]) -> Part:
            first, stop, data = stretch
            part = self._regular_part(np.arange(first, stop), data, header.names, places)
            return part or self._part(self._split(data.decode().split("\n")[:-1], first), header, places, is_header)

        return map_in_threads(split, numbered())

    def _stretches(self, skipped: int) -> Iterator[bytes]:
        """What follows the first `skipped` lines, in whole rows, as UTF-8 with LF line ends."""
        pending, quotes = [], 0
        for lines in whole_lines(self.path, self._blocks(), _STRETCH_BYTES):
            data = bytes(lines)
            if not data.isascii() or b"\r" in data:
                data = unify_line_ends(decode_text(data)).encode()
            *above, data = data.split(b"\n", skipped)
            skipped -= len(above)
            pending.append(data)
            quotes += data.count(b'"') if self._delimiter != "\t" else 0
            if quotes % 2 == 0:  # else a quoted cell goes on in the next line
                yield b"".join(pending)
                pending = []
        yield b"".join(pending)

    def _regular_part(self, numbers: np.ndarray, data: bytes, names: list[str], places: list[int]) -> Part | None:
        """Arrow splits many times faster, but only lines that are all whole rows of one width."""
        has_quotes, has_tabs = b'"' in data, self._delimiter == "\t"
        if not data or (
            has_quotes and not has_tabs and (f'{self._delimiter} "'.encode() in data or data.count(b'"') % 2)
        ):
            return None
        width = max(len(names), data.count(b"\t", 0, data.find(b"\n")) + 1 if has_tabs else 0)
        numbered = list(map(str, range(width)))
        wanted = [str(place) for place in (*places, *range(len(names), width))]
        try:
            table = arrow_csv.read_csv(
                pa.BufferReader(data),
                arrow_csv.ReadOptions(use_threads=False, block_size=min(len(data) + 1, 2**30), column_names=numbered),
                arrow_csv.ParseOptions(delimiter=self._delimiter, quote_char=False if has_tabs else '"'),
                arrow_csv.ConvertOptions(
                    check_utf8=False, include_columns=wanted, column_types=dict.fromkeys(wanted, pa.large_string())
                ),
            )
        except pa.ArrowInvalid:
            return None
        count, columns = len(table), [column.combine_chunks() for column in table.columns]
        if has_quotes and has_tabs:
            columns = list(map(_unquoted_column, columns))
        columns = list(map(_trimmed, columns))
        has_header = pc.any(pc.is_in(pc.ascii_lower(columns[0]), arrow_text([name.lower() for name in names if name])))
        has_surplus = any(pc.sum(pc.binary_length(column)).as_py() for column in columns[len(places) :])
        if has_header.as_py() or has_surplus or count != len(numbers) - data.endswith(b"\n\n"):
            return None
        return Part(numbers[:count], np.full(count, width), np.zeros(count, np.int64), columns[: len(places)])


def _trimmed(cells: Any) -> Any:
    """Most columns hold nothing but visible ASCII, which is quicker to see than to trim."""
    text = np.frombuffer(cells.buffers()[2] or b"", np.int8)
    return cells if text.min(initial=127) > ord(" ") else pc.utf8_trim_whitespace(cells)


def _unquoted(cell: str) -> str:
    is_quoted = len(cell) > 1 and cell[0] == cell[-1] == '"'
    return cell[1:-1].replace('""', '"') if is_quoted else cell


def _unquoted_column(cells: Any) -> Any:
    is_quoted = pc.and_(pc.starts_with(cells, '"'), pc.ends_with(cells, '"'))
    if not pc.any(is_quoted).as_py():
        return cells
    is_quoted = pc.and_(is_quoted, pc.greater(pc.binary_length(cells), 1))
    return pc.if_else(is_quoted, pc.replace_substring(pc.utf8_slice_codeunits(cells, 1, -1), '""', '"'), cells)
