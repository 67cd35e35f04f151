"""The tags and attributes of a stretch of XML, found by one compiled pass and handed out as columns.

A pepXML file is millions of attributes, and a general parser spends its time making a Python object of each.
This one knows only the five predefined entities and has no way to expand or fetch another.
"""

import re
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from postsearch.core.compiled import kernel, kernel_array
from postsearch.core.limits import MAX_INTEGER
from postsearch.readers.numbers import is_bad_text, parse_numbers
from postsearch.readers.pepxml.characters import REFERENCE, decode_value

# Columns of the table of tags. END is where the element ends, or one of the two states below.
_NAME, _OFFSET, _PARENT, _FIRST_ATTRIBUTE, _END = range(5)
STILL_OPEN, CLOSES_EARLIER = -1, -2
# Columns of the table of attributes, after _NAME
_START, _STOP = 1, 2

_COMPLETE, _CUT_SHORT, _MALFORMED, _NOT_CLOSED, _ENTITY = range(5)
_LESS, _GREATER, _SLASH, _EQUALS, _COLON, _SPACE, _QUOTE, _APOSTROPHE = b"<>/=: \"'"
_BANG, _QUESTION, _DASH, _OPEN_BRACKET, _CLOSE_BRACKET, _CAPITAL_E, _CAPITAL_N = b"!?-[]EN"
_TAB, _AMPERSAND = b"\t&"
_HASH_FACTOR, _HASH_MASK = 1_000_003, 2**43 - 1
_TAG_NAME = re.compile(rb"</?(?:[^\s<>/:]+:)?([^\s<>/]*)")
_ATTRIBUTE_NAME = re.compile(rb"([^\s=\"']+)\s*=\s*[\"']$")


class Damage(Exception):
    """A fault at a byte of the file's content. The reader turns it into a message with a line number."""

    def __init__(self, cause: str, offset: int, cure: str = "Copy or export it again") -> None:
        super().__init__(cause, offset, cure)
        self.cause, self.offset, self.cure = cause, offset, cure


class CutShort(Damage):
    """The stretch ends inside a tag or a comment."""


def not_closed(name: str, offset: int) -> Damage:
    return Damage(f"the XML is damaged or cut short (<{name}> is never closed)", offset)


@dataclass
class Tags:
    """Rows are start tags in file order, and the end tags of elements that began before the stretch."""

    data: bytes
    base: int  # the stretch's place in the file
    encoding: str  # as declared
    table: np.ndarray  # with one row more, which ends the last tag's attributes
    attributes: np.ndarray

    def named(self, name: str, parents: np.ndarray | None = None) -> np.ndarray:
        """The rows of elements with this local name; only the children of `parents`, if given."""
        rows = np.flatnonzero(self._names == _hash(name))
        rows = rows[self.table[rows, _END] != CLOSES_EARLIER]
        return rows if parents is None else rows[self.parent_among(rows, parents) >= 0]

    def parent_among(self, rows: np.ndarray, candidates: np.ndarray) -> np.ndarray:
        """For each row, the place of its parent in `candidates`, or -1."""
        place = np.full(len(self.table), -1)
        place[candidates] = np.arange(len(candidates))
        return place[self.table[rows, _PARENT]]

    def unpaired(self) -> np.ndarray:
        return np.flatnonzero(self.table[:-1, _END] < 0)

    def offsets(self, rows: Any) -> Any:
        return self.table[rows, _OFFSET] + self.base

    def end(self, row: int) -> int:
        end = int(self.table[row, _END])
        return end if end < 0 else end + self.base

    def name(self, row: int) -> str:
        return _name_at(self.data, self.table[row, _OFFSET])

    def all_attributes(self, row: int) -> dict[str, str]:
        found, after = {}, self.table[row, _OFFSET]
        for _, start, stop in self.attributes[
            self.table[row, _FIRST_ATTRIBUTE] : self.table[row + 1, _FIRST_ATTRIBUTE]
        ]:
            if name := _ATTRIBUTE_NAME.search(self.data[max(after, start - 200) : start]):
                found[name[1].decode("latin-1")] = decode_value(self.data[start:stop], self.encoding)
            after = stop
        return found

    def arrow(self, rows: np.ndarray, attribute: str) -> Any:
        """An attribute of each row as Arrow text, empty where it is absent."""
        starts, offsets = spans = np.zeros((2, len(rows) + 1), np.int64)
        _locate(self.table, self.attributes, kernel_array(rows, np.int64), _hash(attribute), spans)
        text = np.empty(offsets[-1], np.uint8)
        _copy(np.frombuffer(self.data, np.uint8), starts, offsets, text)
        is_plain = not ((text.view(np.int8) < _SPACE) | (text == _AMPERSAND)).any()  # as int8, non-ASCII is negative
        buffers = [None, pa.py_buffer(offsets), pa.py_buffer(text)]
        values = pa.Array.from_buffers(pa.large_string() if is_plain else pa.large_binary(), len(rows), buffers)
        if is_plain:
            return values
        coded = values.dictionary_encode()
        decoded = [decode_value(value, self.encoding) for value in coded.dictionary.to_pylist()]
        return pa.array(decoded, pa.large_string()).take(coded.indices)

    def text(self, rows: np.ndarray, attribute: str) -> pd.Series:
        return pd.Series(self.arrow(rows, attribute), dtype="str")

    def numbers(self, rows: np.ndarray, attribute: str, required: bool = False) -> np.ndarray:
        texts = self.arrow(rows, attribute)
        values = parse_numbers(texts)
        self._refuse(rows[np.isnan(values) if required else is_bad_text(texts, values)], attribute, "a number")
        return values

    def integers(self, rows: np.ndarray, attribute: str, missing: int | None = None) -> np.ndarray:
        values = self.numbers(rows, attribute, required=missing is None)
        values = np.where(np.isnan(values), missing or 0, values)
        self._refuse(rows[(values % 1 != 0) | (np.abs(values) > MAX_INTEGER)], attribute, "a whole number")
        return values.astype(np.int64)

    def first_raw_ampersand(self) -> int | None:
        """Where an attribute first holds an & that starts no reference."""
        position = self.data.find(b"&")
        starts = np.ascontiguousarray(self.attributes[:, _START]) if position >= 0 else np.zeros(0)
        while position >= 0:
            if not REFERENCE.match(self.data, position):
                attribute = starts.searchsorted(position, "right") - 1
                if attribute >= 0 and position < self.attributes[attribute, _STOP]:
                    return self.base + position
            position = self.data.find(b"&", position + 1)
        return None

    @cached_property
    def _names(self) -> np.ndarray:
        return np.ascontiguousarray(self.table[:-1, _NAME])

    def _refuse(self, rows: np.ndarray, attribute: str, wanted: str) -> None:
        if len(rows):
            value = self.all_attributes(rows[0]).get(attribute, "")[:60]
            cause = f"`{attribute}` of <{self.name(rows[0])}> should be {wanted}, but is {value!r}"
            raise Damage(cause, int(self.offsets(rows[0])))


def find_tags(data: bytes, base: int, encoding: str) -> Tags:
    """Raise Damage unless the stretch is well formed, but for elements that begin before it or end after it."""
    codes = np.frombuffer(data, np.uint8)
    table = np.empty((np.count_nonzero(codes == _LESS) + 1, 5), np.int64)
    attributes = np.empty((np.count_nonzero(codes == _EQUALS), 3), np.int64)
    outcome, position, tag_count, attribute_count = _scan(codes, table, attributes)
    if outcome == _CUT_SHORT:
        raise CutShort("the XML is damaged or cut short (it ends inside a tag)", base + position)
    if outcome == _NOT_CLOSED:
        raise not_closed(_name_at(data, position), base + position)
    if outcome == _MALFORMED:
        raise Damage("the XML is damaged (a tag is malformed)", base + position)
    if outcome == _ENTITY:
        cause = "it declares XML entities, which no search engine or converter writes"
        raise Damage(cause, base + position, "Export it again from the program that made it")
    table[tag_count, _FIRST_ATTRIBUTE] = attribute_count
    return Tags(data, base, encoding, table[: tag_count + 1], attributes[:attribute_count])


def _name_at(data: bytes, offset: int) -> str:
    match = _TAG_NAME.match(data, offset)
    return match[1][:60].decode("latin-1") if match else ""


@cache
def _hash(name: str) -> int:
    value = 0
    for code in name.encode():
        value = (value * _HASH_FACTOR + code) & _HASH_MASK
    return value


@kernel
def _read_name(data: np.ndarray, at: int) -> tuple[int, int]:
    """The hash of the local name that starts here, and where it ends."""
    value = 0
    while at < len(data):
        code = data[at]
        if code <= _GREATER:
            if code <= _APOSTROPHE or code >= _LESS or code == _SLASH:
                break
            if code == _COLON:
                value, at = 0, at + 1
                continue
        value = (value * _HASH_FACTOR + code) & _HASH_MASK
        at += 1
    return value, at


@kernel
def _skip_space(data: np.ndarray, at: int) -> int:
    while at < len(data) and _TAB <= data[at] <= _SPACE:
        at += 1
    return at


@kernel
def _skip_declaration(data: np.ndarray, start: int) -> int:
    """Past the comment, CDATA section, instruction or DOCTYPE that starts here; -1 if it does not end."""
    second, third = data[start + 1], data[start + 2]
    for at in range(start + 2, len(data)):
        code = data[at]
        if second == _QUESTION:
            ends = code == _GREATER and data[at - 1] == _QUESTION
        elif third in (_DASH, _OPEN_BRACKET):
            mark = _DASH if third == _DASH else _CLOSE_BRACKET
            ends = code == _GREATER and data[at - 1] == mark and data[at - 2] == mark
        else:
            ends = code in (_GREATER, _OPEN_BRACKET)
        if ends:
            return at + 1
    return -1


@kernel
def _read_attributes(data: np.ndarray, at: int, attributes: np.ndarray, count: int) -> tuple[int, int, bool]:
    """Record a tag's attributes. Returns where they end, the new count, and whether they are well formed."""
    size = len(data)
    while True:
        at = _skip_space(data, at)
        if at == size or data[at] == _GREATER or data[at] == _SLASH:
            return at, count, at < size
        name, at = _read_name(data, at)
        at = _skip_space(data, at)
        if at == size or name == 0 or data[at] != _EQUALS:
            return at, count, False
        at = _skip_space(data, at + 1)
        if at == size or (data[at] != _QUOTE and data[at] != _APOSTROPHE):
            return at, count, False
        quote, start = data[at], at + 1
        at = start
        while at < size and data[at] != quote and data[at] != 0:
            at += 1
        if at == size or data[at] == 0:
            return at, count, False
        attributes[count, _NAME], attributes[count, _START], attributes[count, _STOP] = name, start, at
        count, at = count + 1, at + 1


@kernel
def _scan(data: np.ndarray, table: np.ndarray, attributes: np.ndarray) -> tuple[int, int, int, int]:
    """Fill both tables. Returns the outcome, its place, and the numbers of tags and attributes."""
    size, tags, inside = len(data), 0, -1
    at = count = size - size  # a literal 0 would compile each callee a second time
    while at < size:
        if data[at] != _LESS:
            # Zeros are what a failed copy leaves; `/>` in text is a tag that lost its start.
            if data[at] < _TAB or (data[at] == _GREATER and at > 0 and data[at - 1] == _SLASH):
                return _MALFORMED, at, 0, 0
            at += 1
            continue
        start = at
        if start + 3 >= size:
            return _CUT_SHORT, start, 0, 0
        if data[start + 1] == _BANG or data[start + 1] == _QUESTION:
            if data[start + 2] == _CAPITAL_E and data[start + 3] == _CAPITAL_N:
                return _ENTITY, start, 0, 0
            at = _skip_declaration(data, start)
            if at < 0:
                return _CUT_SHORT, start, 0, 0
            continue
        is_end, first = data[start + 1] == _SLASH, count
        name, at = _read_name(data, start + 1 + is_end)
        at, count, sound = _read_attributes(data, at, attributes, count)
        is_empty = sound and data[at] == _SLASH
        at += is_empty
        if at >= size:
            return _CUT_SHORT, start, 0, 0
        if not sound or name == 0 or data[at] != _GREATER or (is_end and (is_empty or count > first)):
            return _MALFORMED, start, 0, 0
        at += 1
        if is_end and inside >= 0:
            if table[inside, _NAME] != name:
                return _NOT_CLOSED, table[inside, _OFFSET], 0, 0
            table[inside, _END] = at
            inside = table[inside, _PARENT]
            continue
        table[tags, _NAME], table[tags, _OFFSET], table[tags, _PARENT] = name, start, inside
        table[tags, _FIRST_ATTRIBUTE] = first
        table[tags, _END] = CLOSES_EARLIER if is_end else at if is_empty else STILL_OPEN
        if not (is_end or is_empty):
            inside = tags
        tags += 1
    return _COMPLETE, 0, tags, count


@kernel
def _locate(table: np.ndarray, attributes: np.ndarray, rows: np.ndarray, name: int, spans: np.ndarray) -> None:
    """Where each row's attribute of this name starts, and the running total of the lengths."""
    size = 0
    for place in range(len(rows)):
        for attribute in range(table[rows[place], _FIRST_ATTRIBUTE], table[rows[place] + 1, _FIRST_ATTRIBUTE]):
            if attributes[attribute, _NAME] == name:
                spans[0, place] = attributes[attribute, _START]
                size += attributes[attribute, _STOP] - attributes[attribute, _START]
                break
        spans[1, place + 1] = size


@kernel
def _copy(data: np.ndarray, starts: np.ndarray, offsets: np.ndarray, text: np.ndarray) -> None:
    for place in range(len(offsets) - 1):
        source, target = np.uint64(starts[place]), np.uint64(offsets[place])
        for step in range(np.uint64(offsets[place + 1]) - target):
            text[target + step] = data[source + step]
