"""MS-Numpress decoding (Teleman 2014). The reference library ends the whole process on damaged data, so it is ours."""

import numpy as np

from postsearch.core.compiled import kernel, kernel_array, kernel_part

_DAMAGED = "its Numpress data is damaged"


def decode_linear(data: bytes) -> np.ndarray:
    """Two starting values, then each value's distance from the line through the two before it."""
    if len(data) == 8:
        return np.zeros(0)
    if len(data) < 16 and len(data) != 12:
        raise ValueError(_DAMAGED)
    values = np.frombuffer(data[8:16], "<u4").astype(np.int64)
    steps = np.cumsum(np.concatenate([np.diff(values), decode_positive_integers(data[16:]).astype(np.int32)]))
    return np.cumsum(np.concatenate([values[:1], steps])) / _scale(data)


def decode_short_logged(data: bytes) -> np.ndarray:
    if len(data) < 8 or len(data) % 2:
        raise ValueError(_DAMAGED)
    if len(data) == 8:
        return np.zeros(0)
    with np.errstate(over="ignore"):
        return np.expm1(np.frombuffer(data, "<u2", offset=8) / _scale(data))


def _scale(data: bytes) -> float:
    scale = float(np.frombuffer(data[:8], ">f8")[0])
    if not 1e-30 < scale < np.inf:
        raise ValueError(_DAMAGED)
    return scale


def decode_positive_integers(data: bytes) -> np.ndarray:
    values = np.empty(2 * len(data), np.int64)
    count = _unpack_half_bytes(kernel_array(np.frombuffer(data, np.uint8), np.uint8), values)
    if count < 0:
        raise ValueError(_DAMAGED)
    return values[:count]


@kernel_part
def _half_byte(data: np.ndarray, at: int) -> int:
    return int(data[at >> 1] >> (0 if at & 1 else 4)) & 15


@kernel
def _unpack_half_bytes(data: np.ndarray, values: np.ndarray) -> int:
    """Each 32-bit value is a count of its leading 0 or F half-bytes, then the others, lowest first. -1 if cut."""
    at, count, halves = 0, 0, 2 * len(data)
    while at < halves:
        head = _half_byte(data, at)
        at += 1
        if at == halves and head == 0:  # padding
            break
        stored = 8 - (head if head <= 8 else head - 8)
        if at + stored > halves:
            return -1
        value = 0 if head <= 8 else (0xFFFFFFFF << (4 * stored)) & 0xFFFFFFFF
        for place in range(stored):
            value |= _half_byte(data, at + place) << (4 * place)
        values[count] = value
        at, count = at + stored, count + 1
    return count
