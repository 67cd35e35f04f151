"""The tags that the scanner found in a stretch of XML, with their attributes handed out as columns."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from postsearch.core.compiled import kernel_array
from postsearch.core.limits import MAX_INTEGER
from postsearch.readers.numbers import is_bad_text, parse_numbers
from postsearch.readers.pepxml import scanner
from postsearch.readers.pepxml.characters import REFERENCE, decode_value
from postsearch.readers.pepxml.scanner import CLOSES_EARLIER, END, FIRST_ATTRIBUTE, NAME, OFFSET, PARENT, START, STOP

_TAG_NAME = re.compile(rb"</?(?:[^\s<>/:]+:)?([^\s<>/]*)")
_ATTRIBUTE_NAME = re.compile(rb"([^\s=\"']+)\s*=\s*[\"']$")


class Damage(Exception):
    """A fault at a byte of the file's content. The reader turns it into a message with a line number."""

    def __init__(self, cause: str, offset: int, cure: str = "Copy or export it again") -> None:
        super().__init__(cause, offset, cure)
        self.cause, self.offset, self.cure = cause, offset, cure


class Malformed(Damage):
    """The scanner cannot follow the syntax, which may yet be legal or easy to mend."""


class CutShort(Damage):
    """The stretch ends inside a tag or a comment."""


def not_closed(name: str, offset: int) -> Damage:
    return Damage(f"the XML is damaged or cut short (<{name}> is never closed)", offset)


@dataclass
class XmlTags:
    """Rows are start tags in file order, and the end tags of elements that began before the stretch."""

    data: bytes
    base: int  # the stretch's place in the file
    encoding: str  # as declared
    table: np.ndarray  # with one row more, which ends the last tag's attributes
    attributes: np.ndarray

    def named(self, name: str, parents: np.ndarray | None = None) -> np.ndarray:
        """The rows of elements with this local name; only the children of `parents`, if given."""
        rows = np.flatnonzero(self._names == scanner.name_hash(name))
        rows = rows[self.table[rows, END] != CLOSES_EARLIER]
        return rows if parents is None else rows[self.parent_among(rows, parents) >= 0]

    def parent_among(self, rows: np.ndarray, candidates: np.ndarray) -> np.ndarray:
        """For each row, the place of its parent in `candidates`, or -1."""
        place = np.full(len(self.table), -1)
        place[candidates] = np.arange(len(candidates))
        return place[self.table[rows, PARENT]]

    def unpaired(self) -> np.ndarray:
        return np.flatnonzero(self.table[:-1, END] < 0)

    def offsets(self, rows: Any) -> Any:
        return self.table[rows, OFFSET] + self.base

    def end(self, row: int) -> int:
        end = int(self.table[row, END])
        return end if end < 0 else end + self.base

    def name(self, row: int) -> str:
        return _name_at(self.data, self.table[row, OFFSET])

    def all_attributes(self, row: int) -> dict[str, str]:
        found, after = {}, self.table[row, OFFSET]
        for _, start, stop in self.attributes[self.table[row, FIRST_ATTRIBUTE] : self.table[row + 1, FIRST_ATTRIBUTE]]:
            if name := _ATTRIBUTE_NAME.search(self.data[max(after, start - 200) : start]):
                found[name[1].decode("latin-1")] = decode_value(self.data[start:stop], self.encoding)
            after = stop
        return found

    def arrow(self, rows: np.ndarray, attribute: str) -> Any:
        """An attribute of each row as Arrow text, empty where it is absent."""
        starts, offsets = spans = np.zeros((2, len(rows) + 1), np.int64)
        name = scanner.name_hash(attribute)
        scanner.locate_values(self.table, self.attributes, kernel_array(rows, np.int64), name, spans)
        text = np.empty(offsets[-1], np.uint8)
        scanner.copy_values(np.frombuffer(self.data, np.uint8), starts, offsets, text)
        is_plain = not ((text.view(np.int8) < ord(" ")) | (text == ord("&"))).any()  # as int8, non-ASCII is negative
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
        starts = np.ascontiguousarray(self.attributes[:, START]) if position >= 0 else np.zeros(0)
        while position >= 0:
            if not REFERENCE.match(self.data, position):
                attribute = starts.searchsorted(position, "right") - 1
                if attribute >= 0 and position < self.attributes[attribute, STOP]:
                    return self.base + position
            position = self.data.find(b"&", position + 1)
        return None

    @cached_property
    def _names(self) -> np.ndarray:
        return np.ascontiguousarray(self.table[:-1, NAME])

    def _refuse(self, rows: np.ndarray, attribute: str, wanted: str) -> None:
        if len(rows):
            value = self.all_attributes(rows[0]).get(attribute, "")[:60]
            cause = f"`{attribute}` of <{self.name(rows[0])}> should be {wanted}, but is {value!r}"
            raise Damage(cause, int(self.offsets(rows[0])))


def find_tags(data: bytes, base: int, encoding: str) -> XmlTags:
    """Raise Damage unless the stretch is well formed, but for elements that begin before it or end after it."""
    codes = np.frombuffer(data, np.uint8)
    table = np.empty((np.count_nonzero(codes == ord("<")) + 1, 5), np.int64)
    attributes = np.empty((np.count_nonzero(codes == ord("=")), 3), np.int64)
    outcome, position, tag_count, attribute_count = scanner.scan(codes, table, attributes)
    if outcome == scanner.CUT_SHORT:
        raise CutShort("the XML is damaged or cut short (it ends inside a tag)", base + position)
    if outcome == scanner.NOT_CLOSED:
        raise not_closed(_name_at(data, position), base + position)
    if outcome == scanner.MALFORMED:
        raise Malformed("the XML is damaged (a tag is malformed)", base + position)
    if outcome == scanner.ENTITY:
        cause = "it declares XML entities, which no search engine or converter writes"
        raise Damage(cause, base + position, "Export it again from the program that made it")
    table[tag_count, FIRST_ATTRIBUTE] = attribute_count
    return XmlTags(data, base, encoding, table[: tag_count + 1], attributes[:attribute_count])


def _name_at(data: bytes, offset: int) -> str:
    match = _TAG_NAME.match(data, offset)
    return match[1][:60].decode("latin-1") if match else ""
