"""Splitting a text peak list into its rows of numbers and its other lines, at the speed of compiled code."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from postsearch.core.compiled import map_in_threads
from postsearch.core.errors import PostsearchError, input_error, quote
from postsearch.core.text import decode_text
from postsearch.readers.source import read_blocks, whole_lines
from postsearch.readers.spectra.assemble import EXPORT_AGAIN
from postsearch.readers.spectra.line_scanner import (
    COMMA_LINE,
    COUNTERS,
    LINES,
    LONE_LINE,
    LONG_NUMBERS,
    POINT_LINE,
    ROWS,
    TEXTS,
    copy_spans,
    split_lines,
)


@dataclass
class PeakLines:
    """A row is a line that starts with one or two numbers. Every other line is text, blank ones included."""

    path: Path
    first: np.ndarray  # float64, for each row
    second: np.ndarray  # float32; NaN in a row of one number
    text: Any  # Arrow strings, stripped
    rows_before: np.ndarray  # for each text line
    lone_line: int  # the first line that holds one number only, or 0

    def line_of_text(self, index: int) -> int:
        return int(self.rows_before[index]) + index + 1

    def line_of_row(self, row: int) -> int:
        return int(np.searchsorted(self.rows_before, row, side="right")) + row + 1

    def refuse_text(self, faulty: np.ndarray, cause: str, cure: str = EXPORT_AGAIN) -> None:
        """Raise for the first text line that is marked. `cause` has a {} for the line itself."""
        if faulty.any():
            index = int(faulty.argmax())
            shown = quote(self.text[index].as_py())
            raise input_error(self.path, cause.format(shown), cure, f"line {self.line_of_text(index)}")

    def require_intensities(self) -> None:
        if self.lone_line:
            cause = "the row has one number where m/z and intensity belong, so the file is damaged or cut short"
            raise input_error(self.path, cause, EXPORT_AGAIN, f"line {self.lone_line}")


class _Block(NamedTuple):
    first: np.ndarray
    second: np.ndarray
    text: Any
    rows_before: np.ndarray
    counters: np.ndarray


def read_peak_lines(path: Path, wide_rows_are_text: bool = False) -> PeakLines:
    """Columns after the second, such as a fragment's charge, are passed over, unless they make the line text."""
    first, second = bytearray(), bytearray()  # these grow in place, so the peaks are never held twice
    texts, rows_before = [pa.array([], pa.large_string())], [np.zeros(0, np.int64)]
    totals = np.zeros(COUNTERS, np.int64)
    parse = partial(_parse_block, wide_rows_are_text=wide_rows_are_text)
    for block in map_in_threads(parse, whole_lines(path, read_blocks(path))):
        first += block.first.data
        second += block.second.data
        texts.append(block.text)
        rows_before.append(block.rows_before + totals[ROWS])
        is_new = (totals == 0) & (block.counters > 0)
        totals[POINT_LINE:] += np.where(is_new, block.counters + totals[LINES], 0)[POINT_LINE:]
        totals[:POINT_LINE] += block.counters[:POINT_LINE]
    if totals[POINT_LINE] and totals[COMMA_LINE]:
        raise _mixed_separators(path, totals[POINT_LINE], totals[COMMA_LINE])
    numbers = np.frombuffer(first, np.float64), np.frombuffer(second, np.float32)
    return PeakLines(path, *numbers, pa.concat_arrays(texts), np.concatenate(rows_before), int(totals[LONE_LINE]))


def _mixed_separators(path: Path, point_line: int, comma_line: int) -> PostsearchError:
    cause = (
        f"numbers hold a point on line {point_line} and a comma on line {comma_line}, so it is ambiguous "
        "which marks decimals and which thousands"
    )
    return input_error(path, cause, "Save it with decimal points and without thousands separators")


def _parse_block(block: bytearray, wide_rows_are_text: bool) -> _Block:
    data = np.frombuffer(block, np.uint8)
    # Pages that are never written cost nothing, so the room for the worst case is free.
    numbers, spans = np.empty(len(data) + 2), np.empty((len(data), 3), np.int32)
    text_spans, counters = np.empty_like(spans), np.zeros(COUNTERS, np.int64)
    split_lines(data, wide_rows_are_text, numbers, spans, text_spans, counters)
    if counters[LONG_NUMBERS]:
        spans = spans[: counters[LONG_NUMBERS]]
        numbers[spans[:, 2]] = _gather(data, spans, with_points=True).cast(pa.float64()).to_numpy()
    numbers, text_spans = numbers[: 2 * counters[ROWS]], text_spans[: counters[TEXTS]]
    with np.errstate(over="ignore"):
        first, second = numbers[::2].copy(), numbers[1::2].astype(np.float32)
    text = _decoded(_gather(data, text_spans, with_points=False))
    return _Block(first, second, text, text_spans[:, 2].astype(np.int64), counters)


def _gather(data: np.ndarray, spans: np.ndarray, with_points: bool) -> Any:
    ends = np.append(0, np.cumsum(spans[:, 1] - spans[:, 0], dtype=np.int64))
    characters = np.empty(ends[-1], np.uint8)
    copy_spans(data, spans, with_points, characters)
    return pa.Array.from_buffers(pa.large_binary(), len(spans), [None, pa.py_buffer(ends), pa.py_buffer(characters)])


def _decoded(lines: Any) -> Any:
    try:
        return lines.cast(pa.large_string())
    except pa.ArrowInvalid:
        return pa.array([decode_text(line) for line in lines.to_pylist()], pa.large_string())
