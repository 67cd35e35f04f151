"""Hashes of text columns that are the same in every process and on every platform."""

import numpy as np
import pandas as pd

from postsearch.core.compiled import kernel, run_in_blocks
from postsearch.core.qvalues import mix
from postsearch.core.tables import text_buffers

_I, _L = ord("I"), ord("L")


def hash_text(column: pd.Series, merge_leucines: bool = False) -> np.ndarray:
    """A uint64 a row. With `merge_leucines`, sequences that differ only in I and L share one."""
    text, offsets = text_buffers(column)
    if merge_leucines:
        text[text == _I] = _L
    hashes = np.empty(len(column), np.uint64)
    run_in_blocks(_fnv1a, len(hashes), text, offsets, hashes)
    return hashes


def folds_of(keys: np.ndarray, folds: int, seed: int) -> np.ndarray:
    """A fold for each key, so that equal keys stay together."""
    return (mix(keys, seed) % np.uint64(folds)).astype(np.int64)


@kernel
def _fnv1a(start: int, stop: int, text: np.ndarray, offsets: np.ndarray, hashes: np.ndarray) -> None:
    for row in range(start, stop):
        value = np.uint64(0xCBF29CE484222325)
        for index in range(offsets[row], offsets[row + 1]):
            value = (value ^ np.uint64(text[index])) * np.uint64(0x100000001B3)
        hashes[row] = value
