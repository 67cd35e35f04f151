"""Cutting a pepXML file between queries, and checking that the stretches fit together again."""

import codecs
import re
from collections.abc import Iterable, Iterator
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from postsearch.core import limits
from postsearch.readers.pepxml.records import Element, Records, read_records
from postsearch.readers.pepxml.scanner import CLOSES_EARLIER, STILL_OPEN
from postsearch.readers.pepxml.tags import CutShort, Damage, find_tags, not_closed
from postsearch.readers.source import is_plain

PIECE_BYTES = 24 * 2**20
# A little more, so that a piece is one stretch: each costs a fixed time in building tables.
STRETCH_BYTES = PIECE_BYTES + 2**20
_BLOCK_BYTES = 2**20
_QUERY_START = re.compile(rb"<(?:[\w.-]{1,40}:)?spectrum_query\s")


class Piece(NamedTuple):
    """A part of the content that starts at a query, or at the top."""

    start: int
    stop: int
    skipped: int  # bytes on disk before the content: a byte-order mark


def plan_pieces(path: Path, piece_bytes: int = PIECE_BYTES) -> list[Piece]:
    """Parts that can be read side by side; none for a file that has to be read from its start."""
    if not is_plain(path):
        return []
    size = path.stat().st_size
    with path.open("rb") as stream:
        skipped = len(codecs.BOM_UTF8) if stream.read(3) == codecs.BOM_UTF8 else 0
        cuts = {0, size - skipped}
        for start in range(piece_bytes, size, piece_bytes):
            stream.seek(start + skipped)
            if match := _QUERY_START.search(stream.read(_BLOCK_BYTES)):
                cuts.add(start + match.start())
    return [Piece(start, stop, skipped) for start, stop in pairwise(sorted(cuts))]


def piece_blocks(path: Path, piece: Piece) -> Iterator[bytes]:
    with path.open("rb") as stream:
        stream.seek(piece.start + piece.skipped)
        for start in range(piece.start, piece.stop, _BLOCK_BYTES):
            yield stream.read(min(_BLOCK_BYTES, piece.stop - start))


def read_stretches(blocks: Iterable[bytes], base: int, encoding: str) -> list[Records]:
    """The records of content that starts at byte `base`, a stretch at a time."""
    parts, pending, cut_from = [], bytearray(), STRETCH_BYTES
    for block in blocks:
        pending += block
        while match := _QUERY_START.search(pending, cut_from):
            cut = match.start()
            try:
                parts.append(read_records(find_tags(bytes(memoryview(pending)[:cut]), base, encoding)))
            except CutShort:  # that query was in a comment
                cut_from = cut + STRETCH_BYTES
                continue
            del pending[:cut]
            base, cut_from = base + cut, STRETCH_BYTES
        cut_from = max(cut_from, len(pending) - 64)
        if len(pending) > STRETCH_BYTES + limits.MAX_LINE_BYTES:
            raise Damage(f"a query or header is longer than the limit of {limits.MAX_LINE_BYTES // 2**20} MB", base)
    return [*parts, read_records(find_tags(bytes(pending), base, encoding))]


def close_outline(outline: list[Element]) -> list[Element]:
    """Give each element that crosses stretches its end, and drop the end tags."""
    still_open: list[Element] = []
    for element in outline:
        if element.end == STILL_OPEN:
            still_open.append(element)
        elif element.end == CLOSES_EARLIER:
            if not still_open:
                raise Damage(f"the XML is damaged (</{element.name}> closes nothing)", element.offset)
            if still_open[-1].name != element.name:
                break
            still_open.pop().end = element.offset
    if still_open:
        raise not_closed(still_open[-1].name, still_open[-1].offset)
    return [element for element in outline if element.end != CLOSES_EARLIER]


def line_at(blocks: Iterable[bytes], offset: int) -> int:
    """The number of the line that holds a byte of the content. Only a message needs one, so none is kept."""
    line_feeds = returns = 0
    for block in blocks:
        line_feeds += block.count(b"\n", 0, offset)
        returns += block.count(b"\r", 0, offset)
        offset -= len(block)
        if offset <= 0:
            break
    return (line_feeds or returns) + 1
