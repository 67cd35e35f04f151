"""The compiled pass over a block of a text peak list. A block ends with a line end, which stops every loop here."""

import numpy as np

from postsearch.core.compiled import kernel, kernel_part

# Slots of the counters. The last three hold the first line of their kind, counted from 1, or 0.
ROWS, TEXTS, LINES, LONG_NUMBERS, POINT_LINE, COMMA_LINE, LONE_LINE, COUNTERS = range(8)

_TAB, _LF, _CR, _END_OF_FILE, _SPACE, _QUOTE = 9, 10, 13, 26, 32, 34
_PLUS, _COMMA, _MINUS, _POINT, _ZERO, _NINE, _SEMICOLON, _LOWER_E = 43, 44, 45, 46, 48, 57, 59, 101
# Up to 15 digits and their power of ten are exact doubles, so that one division rounds correctly.
_EXACT_DIGITS = 15
_POWERS = np.array([float(10**power) for power in range(_EXACT_DIGITS + 1)])
_IS_GAP = np.isin(np.arange(256), (_SPACE, _TAB, _SEMICOLON, _QUOTE, _END_OF_FILE))


@kernel_part
def _number(data: np.ndarray, start: int) -> tuple[float, int, int]:
    """The number at `start` (NaN if it is too long to round here), its end (`start` if none) and its decimal mark."""
    first = at = start + (data[start] == _MINUS or data[start] == _PLUS)
    whole, mark, mark_at = 0, 0, 0
    while True:
        byte = data[np.uint64(at)]
        if _ZERO <= byte <= _NINE:
            whole = whole * 10 + (byte - _ZERO)
        elif mark == 0 and (byte == _POINT or (byte == _COMMA and _ZERO <= data[at + 1] <= _NINE)):
            mark, mark_at = byte, at
        else:
            break
        at += 1
    digits = at - first - (mark != 0)
    if digits == 0:
        return np.nan, start, 0
    end = at
    if byte | 32 == _LOWER_E:
        place = at + 1 + (data[at + 1] == _MINUS or data[at + 1] == _PLUS)
        while _ZERO <= data[place] <= _NINE:
            end = place = place + 1
    if end > at or digits > _EXACT_DIGITS:
        return np.nan, end, mark
    value = whole / _POWERS[at - mark_at - 1 if mark else 0]
    return (-value if data[start] == _MINUS else value), end, mark


@kernel
def split_lines(
    data: np.ndarray,
    wide_rows_are_text: bool,
    numbers: np.ndarray,
    long_numbers: np.ndarray,
    texts: np.ndarray,
    counters: np.ndarray,
) -> None:
    """Put two `numbers` for each row.

    `long_numbers` gets the start, the end and the place in `numbers` of each that is left to a full parser.
    `texts` gets the start, the end and the count of rows before each other line, without its outer blanks.
    """
    at = rows = text_lines = longs = 0
    while at < len(data):
        while data[at] == _SPACE or data[at] == _TAB:
            at += 1
        start = at
        while _IS_GAP[data[at]]:
            at += 1
        first_start = at
        first, first_end, mark = _number(data, at)
        at = first_end
        while _IS_GAP[data[at]] or (data[at] == _COMMA and (mark == _POINT or not _ZERO <= data[at + 1] <= _NINE)):
            at += 1
        second_start, second, second_end, second_mark = at, np.nan, at, 0
        if first_start < first_end < at:
            second, second_end, second_mark = _number(data, at)
        at = second_end
        while _IS_GAP[data[at]] or (
            data[at] == _COMMA and (second_mark == _POINT or not _ZERO <= data[at + 1] <= _NINE)
        ):
            at += 1
        is_over = data[at] == _LF or data[at] == _CR
        is_pair = second_end > second_start and (is_over or (at > second_end and not wide_rows_are_text))
        # With nothing beside it, `445,12` may be one number or two.
        is_lone = not is_pair and first_end > first_start and is_over and mark != _COMMA
        while data[at] != _LF and data[at] != _CR:
            at += 1

        if is_pair or is_lone:
            line = rows + text_lines + 1
            if is_lone and counters[LONE_LINE] == 0:
                counters[LONE_LINE] = line
            if counters[POINT_LINE] == 0 and (mark == _POINT or second_mark == _POINT):
                counters[POINT_LINE] = line
            if counters[COMMA_LINE] == 0 and (mark == _COMMA or second_mark == _COMMA):
                counters[COMMA_LINE] = line
            if np.isnan(first):
                long_numbers[longs, 0], long_numbers[longs, 1] = first_start, first_end
                long_numbers[longs, 2], longs = 2 * rows, longs + 1
            if is_pair and np.isnan(second):
                long_numbers[longs, 0], long_numbers[longs, 1] = second_start, second_end
                long_numbers[longs, 2], longs = 2 * rows + 1, longs + 1
            numbers[2 * rows], numbers[2 * rows + 1], rows = first, second, rows + 1
        else:
            end = start if is_over and first_end == first_start else at  # a row of empty cells is blank
            while end > start and data[end - 1] <= _SPACE:
                end -= 1
            texts[text_lines, 0], texts[text_lines, 1], texts[text_lines, 2] = start, end, rows
            text_lines += 1

        # CR, LF, CRLF and the CR CR LF of a file converted twice are each one line end.
        after = at
        while after < min(len(data), at + 2) and data[after] == _CR:
            after += 1
        at = after + 1 if after < len(data) and data[after] == _LF else at + 1
    counters[ROWS], counters[TEXTS] = rows, text_lines
    counters[LINES], counters[LONG_NUMBERS] = rows + text_lines, longs


@kernel
def copy_spans(data: np.ndarray, spans: np.ndarray, with_points: bool, out: np.ndarray) -> None:
    at = 0
    for span in range(len(spans)):
        for place in range(spans[span, 0], spans[span, 1]):
            out[at] = _POINT if with_points and data[place] == _COMMA else data[place]
            at += 1
