"""Cutting a pepXML file between queries, and checking that the stretches fit together again."""

import re
from collections.abc import Iterable, Iterator

from postsearch.core import limits
from postsearch.core.compiled import map_in_threads
from postsearch.readers.pepxml.records import Element, Records, read_records
from postsearch.readers.pepxml.scanner import CLOSES_EARLIER, STILL_OPEN
from postsearch.readers.pepxml.tags import CutShort, Damage, XmlTags, find_tags, not_closed

STRETCH_BYTES = 12 * 2**20  # each costs a fixed time in building tables
_QUERY_START = re.compile(rb"<(?:[\w.-]{1,40}:)?spectrum_query\s")


def read_stretches(blocks: Iterable[bytes], encoding: str) -> list[Records]:
    """The records of a file's content, a stretch at a time."""
    return list(map_in_threads(read_records, _scanned(blocks, encoding)))


def _scanned(blocks: Iterable[bytes], encoding: str) -> Iterator[XmlTags]:
    base, pending, cut_from = 0, bytearray(), STRETCH_BYTES
    for block in blocks:
        pending += block
        while match := _QUERY_START.search(pending, cut_from):
            cut = match.start()
            try:
                yield find_tags(bytes(memoryview(pending)[:cut]), base, encoding)
            except CutShort:  # that query was in a comment
                cut_from = cut + STRETCH_BYTES
                continue
            del pending[:cut]
            base, cut_from = base + cut, STRETCH_BYTES
        cut_from = max(cut_from, len(pending) - 64)
        if len(pending) > STRETCH_BYTES + limits.MAX_LINE_BYTES:
            raise Damage(f"a query or header is longer than the limit of {limits.MAX_LINE_BYTES // 2**20} MB", base)
    yield find_tags(bytes(pending), base, encoding)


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
