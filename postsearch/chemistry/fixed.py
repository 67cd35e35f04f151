"""Which of the hits' modifications were fixed in their search."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from postsearch.chemistry.modifications import C_TERM, N_TERM, UNPLACED, Modification, decode
from postsearch.chemistry.unimod import C_TERM_SITE, N_TERM_SITE
from postsearch.core.search import SearchedModification
from postsearch.core.tables import text_buffers

SAME_MASS = 0.005


class HitModifications(NamedTuple):
    """Every modification of a table of hits, in order. The arrays have an entry for each."""

    row: np.ndarray  # of its hit
    which: np.ndarray  # into `distinct`
    fixed: np.ndarray
    distinct: list[Modification]


def is_fixed(modification: Modification, residue: str, at_end: bool, searched: Sequence[SearchedModification]) -> bool:
    """Whether the search put this mass on every such site. `at_end` marks the peptide's last residue.

    Engines write a terminus's modification on the terminus or on its residue. What was searched on the site
    as written decides, and failing that, what was searched on the other. An empty `residue` stands for any.
    """
    position = modification.position
    alike = [entry for entry in searched if abs(entry.mass - modification.mass) <= SAME_MASS]
    ends = {N_TERM_SITE: position in (N_TERM, 1), C_TERM_SITE: position == C_TERM or at_end}
    on_terminus = [entry for entry in alike if ends.get(entry.site)]
    on_residue = [entry for entry in alike if entry.site not in ends and residue in ("", entry.site)]
    deciding = on_terminus or on_residue if position in (N_TERM, C_TERM) else on_residue or on_terminus
    return position != UNPLACED and bool(deciding) and all(entry.fixed for entry in deciding)


def list_modifications(
    sequences: pd.Series, modifications: pd.Series, search: np.ndarray, searched: list[list[SearchedModification]]
) -> HitModifications:
    """Hit i was found by a search for the modifications `searched[search[i]]`."""
    text, starts = text_buffers(modifications)
    texts = pa.LargeStringArray.from_buffers(len(modifications), pa.py_buffer(starts), pa.py_buffer(text))
    lists = pc.split_pattern(texts, ";")
    is_word = pc.not_equal(lists.flatten(), "")
    row = pc.list_parent_indices(lists).filter(is_word).to_numpy()
    words = lists.flatten().filter(is_word).dictionary_encode()
    which, distinct = words.indices.to_numpy(), [decode(word)[0] for word in words.dictionary.to_pylist()]

    letters, offsets = text_buffers(sequences)
    position, length = np.array([each.position for each in distinct], np.int64)[which], np.diff(offsets)[row]
    place = np.where(position == C_TERM, length, np.maximum(position, 1))
    letter = np.append(letters, np.uint8(0))[np.where((place > 0) & (place <= length), offsets[row] + place - 1, -1)]
    # Most experiments repeat one set of searched modifications over all their runs, so few cases are distinct.
    setup = np.array([searched.index(each) for each in searched], np.int64)[search[row]]
    shape = (max(len(distinct), 1), 256, 2, max(len(searched), 1))
    case, cases = pd.factorize(np.ravel_multi_index((which, letter, position == length, setup), shape))
    fixed = [
        is_fixed(distinct[word], chr(code) if code else "", at_end, searched[number])
        for word, code, at_end, number in zip(*np.unravel_index(cases, shape), strict=True)
    ]
    return HitModifications(row, which, np.array(fixed, bool)[case], distinct)
