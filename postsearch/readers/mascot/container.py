"""The MIME container of a DAT, streamed as batches of `key=value` lines in Arrow arrays."""

import html
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, pairwise
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from postsearch.core.errors import PostsearchError, input_error, quote
from postsearch.core.text import decode_text
from postsearch.readers.numbers import parse_numbers
from postsearch.readers.source import whole_lines

QUERY_PART = "query"
COPY_AGAIN = "Copy or download the result file from the Mascot server again"

_BATCH_BYTES = 4 * 2**20
_BOUNDARY = re.compile(rb'boundary="?([^\s";<]+)', re.IGNORECASE)
_PART_HEADER = re.compile(r'content-type:\s*application/x-mascot;\s*name="([^"]+?)([0-9]{0,9})"', re.IGNORECASE)


@dataclass(frozen=True)
class Entries:
    """Lines of one kind of part, split at the first `=`. All the `queryN` parts are one kind."""

    path: Path
    part: str
    keys: pa.Array
    values: pa.Array
    lines: np.ndarray  # counted from 1, for messages
    queries: np.ndarray  # the query that each line is about, where known

    def __len__(self) -> int:
        return len(self.lines)

    def where(self, mask: pa.Array | np.ndarray) -> "Entries":
        rows = np.flatnonzero(np.asarray(mask))
        if len(rows) == len(self):
            return self
        keys, values = self.keys.take(rows), self.values.take(rows)
        return Entries(self.path, self.part, keys, values, self.lines[rows], self.queries[rows])

    def as_dict(self) -> dict[str, str]:
        return {key.lower(): value.strip() for key, value in zip(self.keys.tolist(), self.values.tolist(), strict=True)}

    def damaged(self, row: int, cause: str) -> PostsearchError:
        return input_error(self.path, cause, f"The file is damaged. {COPY_AGAIN}", f"line {self.lines[row]}")

    def require(self, sound: pa.Array | np.ndarray, cause: str) -> None:
        """Refuse the file at the first line that is not sound."""
        faults = np.flatnonzero(~np.asarray(sound))
        if len(faults):
            raise self.damaged(faults[0], cause)

    def numbers(self, texts: pa.Array, what: str, ends: np.ndarray | None = None) -> np.ndarray:
        """Texts as finite numbers. There is one text a line, unless `ends` says where each line's texts end."""
        values = parse_numbers(texts)
        faults = np.flatnonzero(~(np.abs(values) < 1e30))
        if len(faults):
            row = faults[0] if ends is None else np.searchsorted(ends, faults[0], side="right")
            raise self.damaged(int(row), f"{what} {quote(texts[faults[0]])} is not a number")
        return values


def split_once(texts: pa.Array, separator: str) -> tuple[pa.Array, pa.Array]:
    """What stands before and after the first separator; the second is empty where there is none."""
    pieces = pc.split_pattern(texts, separator, max_splits=1)
    offsets, flat = pieces.offsets.to_numpy(), pieces.values
    after = flat.take(pa.array(offsets[1:] - 1, mask=np.diff(offsets) == 1))
    return flat.take(offsets[:-1]), after.fill_null("")


def read_entries(path: Path, blocks: Iterable[bytes]) -> Iterator[Entries]:
    """Every part's lines in file order. A long part comes in several batches, and an empty part in an empty one."""
    splitter = None
    for batch, following in pairwise(chain(map(bytes, whole_lines(path, blocks, _BATCH_BYTES)), [b""])):
        splitter = splitter or _PartSplitter(path, batch)
        # The last line of a cut file may be half a line, which must not be blamed for the damage.
        if following or splitter.closed or f"{splitter.boundary}--" in decode_text(batch):
            yield from splitter.split(batch)
    if splitter is None or not splitter.closed:
        raise input_error(path, "the Mascot result file is cut short: its closing boundary is missing", COPY_AGAIN)


class _PartSplitter:
    """Follows the parts from one batch of lines to the next."""

    def __init__(self, path: Path, start: bytes) -> None:
        boundary = _BOUNDARY.search(start)
        if boundary is None:
            raise input_error(path, "the MIME header of the Mascot result file is missing", COPY_AGAIN)
        self.path = path
        self.boundary = "--" + decode_text(boundary[1])
        self.is_page = start.lstrip().startswith(b"<")
        self.part, self.query = "", 0
        self.lines_read = 0
        self.awaits_header = self.closed = False

    def split(self, batch: bytes) -> Iterator[Entries]:
        lines, numbers = self._filled_lines(batch)
        is_boundary = np.asarray(pc.starts_with(lines, self.boundary))
        lines, numbers, is_boundary = self._before_closing(lines, numbers, is_boundary)
        if not len(lines):
            return
        is_header = np.concatenate([[self.awaits_header], is_boundary[:-1]])
        self.awaits_header = bool(is_boundary[-1])
        headers = zip(lines.filter(is_header).tolist(), numbers[is_header], strict=True)
        opened = [(self.part, self.query), *(self._name_part(*header) for header in headers)]
        self.part, self.query = opened[-1]

        kinds = list(dict.fromkeys(part for part, _ in opened))
        owner = np.cumsum(is_header)
        kind = np.array([kinds.index(part) for part, _ in opened])[owner]
        queries = np.array([query for _, query in opened])[owner]
        for number, part in enumerate(kinds):
            if part:
                rows = np.flatnonzero((kind == number) & ~is_boundary & ~is_header)
                yield Entries(self.path, part, *split_once(lines.take(rows), "="), numbers[rows], queries[rows])

    def _filled_lines(self, batch: bytes) -> tuple[pa.Array, np.ndarray]:
        if b"\r" in batch and batch.count(b"\r") != batch.count(b"\r\n"):
            batch = re.sub(rb"\r+\n?", b"\n", batch)
        if self.is_page and b"&" in batch:
            batch = html.unescape(decode_text(batch)).encode()
        text = pa.array([batch if batch.isascii() else decode_text(batch)], pa.string())
        lines = pc.ascii_trim_whitespace(pc.split_pattern(text, "\n").values)
        filled = np.flatnonzero(np.asarray(pc.binary_length(lines)))
        numbers = self.lines_read + 1 + filled
        self.lines_read += len(lines) - 1
        return lines.take(filled), numbers

    def _before_closing(
        self, lines: pa.Array, numbers: np.ndarray, is_boundary: np.ndarray
    ) -> tuple[pa.Array, np.ndarray, np.ndarray]:
        """Leave out the closing boundary. Another search after it would be lost in silence, so that is refused."""
        closing = np.flatnonzero(np.asarray(pc.starts_with(lines, self.boundary + "--")))
        end = 0 if self.closed else closing[0] if len(closing) else len(lines)
        if is_boundary[end + (not self.closed) :].any():
            cause = "more parts follow the closing boundary, as if two result files had been joined"
            raise input_error(self.path, cause, "Pass each Mascot result file as it came from the server")
        self.closed = self.closed or len(closing) > 0
        return lines[:end], numbers[:end], is_boundary[:end]

    def _name_part(self, header: str, line: int) -> tuple[str, int]:
        match = _PART_HEADER.match(header)
        if match is None:
            raise input_error(self.path, "a part of the Mascot result file has no name", COPY_AGAIN, f"line {line}")
        return match[1].lower(), int(match[2] or 0)
