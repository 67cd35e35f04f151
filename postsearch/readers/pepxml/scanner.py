"""The compiled pass that finds the tags and attributes in a stretch of XML.

A pepXML file is millions of attributes, and a general parser spends its time making a Python object of each.
This one fills two tables of integers instead. It has no way to expand or fetch an entity.
"""

from functools import cache

import numpy as np

from postsearch.core.compiled import kernel, kernel_part

# Columns of the table of tags. END is where the element ends, or one of the two states below.
NAME, OFFSET, PARENT, FIRST_ATTRIBUTE, END = range(5)
STILL_OPEN, CLOSES_EARLIER = -1, -2
# Columns of the table of attributes, after NAME
START, STOP = 1, 2

COMPLETE, CUT_SHORT, MALFORMED, NOT_CLOSED, ENTITY = range(5)
_LESS, _GREATER, _SLASH, _EQUALS, _COLON, _SPACE, _QUOTE, _APOSTROPHE = b"<>/=: \"'"
_BANG, _QUESTION, _DASH, _OPEN_BRACKET, _CLOSE_BRACKET, _CAPITAL_E, _CAPITAL_N = b"!?-[]EN"
_TAB = ord("\t")
_HASH_FACTOR, _HASH_MASK = 1_000_003, 2**43 - 1


@cache
def name_hash(name: str) -> int:
    value = 0
    for code in name.encode():
        value = (value * _HASH_FACTOR + code) & _HASH_MASK
    return value


@kernel_part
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


@kernel_part
def _skip_space(data: np.ndarray, at: int) -> int:
    while at < len(data) and _TAB <= data[at] <= _SPACE:
        at += 1
    return at


@kernel_part
def _skip_declaration(data: np.ndarray, start: int) -> int:
    """Where the comment, CDATA section, instruction or DOCTYPE that starts here ends; -1 if it does not."""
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


@kernel_part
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
        attributes[count, NAME], attributes[count, START], attributes[count, STOP] = name, start, at
        count, at = count + 1, at + 1


@kernel
def scan(data: np.ndarray, table: np.ndarray, attributes: np.ndarray) -> tuple[int, int, int, int]:
    """Fill both tables. Returns the outcome, its place, and the numbers of tags and attributes."""
    size, tags, inside = len(data), 0, -1
    at = count = size - size  # a literal 0 would compile each callee a second time
    while at < size:
        if data[at] != _LESS:
            # Zeros are what a failed copy leaves; `/>` in text is a tag that lost its start.
            if data[at] < _TAB or (data[at] == _GREATER and at > 0 and data[at - 1] == _SLASH):
                return MALFORMED, at, 0, 0
            at += 1
            continue
        start = at
        if start + 3 >= size:
            return CUT_SHORT, start, 0, 0
        if data[start + 1] == _BANG or data[start + 1] == _QUESTION:
            if data[start + 2] == _CAPITAL_E and data[start + 3] == _CAPITAL_N:
                return ENTITY, start, 0, 0
            at = _skip_declaration(data, start)
            if at < 0:
                return CUT_SHORT, start, 0, 0
            continue
        is_end, first = data[start + 1] == _SLASH, count
        name, at = _read_name(data, start + 1 + is_end)
        at, count, sound = _read_attributes(data, at, attributes, count)
        is_empty = sound and data[at] == _SLASH
        at += is_empty
        if at >= size:
            return CUT_SHORT, start, 0, 0
        if not sound or name == 0 or data[at] != _GREATER or (is_end and (is_empty or count > first)):
            return MALFORMED, start, 0, 0
        at += 1
        if is_end and inside >= 0:
            if table[inside, NAME] != name:
                return NOT_CLOSED, table[inside, OFFSET], 0, 0
            table[inside, END] = at
            inside = table[inside, PARENT]
            continue
        table[tags, NAME], table[tags, OFFSET], table[tags, PARENT] = name, start, inside
        table[tags, FIRST_ATTRIBUTE] = first
        table[tags, END] = CLOSES_EARLIER if is_end else at if is_empty else STILL_OPEN
        if not (is_end or is_empty):
            inside = tags
        tags += 1
    return COMPLETE, 0, tags, count


@kernel
def locate_values(table: np.ndarray, attributes: np.ndarray, rows: np.ndarray, name: int, spans: np.ndarray) -> None:
    """Where each row's attribute of this name starts, and the running total of the lengths."""
    size = 0
    for place in range(len(rows)):
        for attribute in range(table[rows[place], FIRST_ATTRIBUTE], table[rows[place] + 1, FIRST_ATTRIBUTE]):
            if attributes[attribute, NAME] == name:
                spans[0, place] = attributes[attribute, START]
                size += attributes[attribute, STOP] - attributes[attribute, START]
                break
        spans[1, place + 1] = size


@kernel
def copy_values(data: np.ndarray, starts: np.ndarray, offsets: np.ndarray, text: np.ndarray) -> None:
    for place in range(len(offsets) - 1):
        source, target = np.uint64(starts[place]), np.uint64(offsets[place])
        for step in range(np.uint64(offsets[place + 1]) - target):
            text[target + step] = data[source + step]
