"""Small fingerprints of searches and spectrum files, which tell the few pairs that are worth comparing closely.

A mark is one integer for "the scan of this title, number or time has this precursor m/z". A search and its own
spectra have most marks in common, and unrelated runs almost none, whatever the files are called.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Protocol, TypeVar

import numpy as np
import pandas as pd

from postsearch.core.hashing import hash_text
from postsearch.core.tables import ragged_positions
from postsearch.linking.join import Join
from postsearch.linking.join_rules import NEARLY_ALL

_MARKED_QUERIES = 2_000
_MZ_BINS, _BINS_PER_MZ = 100_000, 10
_KEYS = 2**40  # times the m/z bins, this still fits into 63 bits
_FEW = 3  # so few candidates are all compared; and after so many wrong ones in a row, the less likely are not
_CHANCE = 0.02  # the share of a search's marks that another run's spectra may have


class Marked(Protocol):
    def marks(self) -> np.ndarray: ...


Search = TypeVar("Search", bound=Marked)
Candidate = TypeVar("Candidate")


def query_marks(queries_as_scans: pd.DataFrame) -> np.ndarray:
    """The marks of an even sample of a search's queries."""
    sample = queries_as_scans.iloc[:: 1 + len(queries_as_scans) // _MARKED_QUERIES]
    return _marks(sample, [sample["scan"], sample["position"]], "precursor_mz")


def scan_marks(scans: pd.DataFrame) -> np.ndarray:
    """The marks of all scans, under every number that an engine may give them."""
    row = pd.Series(np.arange(len(scans)))
    numbers = [scans["scan"], scans["position"], scans["position"] + 1, row, row + 1]
    return np.union1d(_marks(scans, numbers, "precursor_mz"), _marks(scans, numbers, "isolation_mz"))


def compare_likely(
    candidates: Mapping[Search, Sequence[Candidate]],
    scans_of: Callable[[Candidate], pd.DataFrame],
    compare: Callable[[Search, Candidate], Join],
) -> dict[Search, dict[Candidate, Join]]:
    """Compare each search with those of its candidates that may hold its scans: a few, however many there are."""
    crowded = [search for search, own in candidates.items() if len(own) > _FEW]
    marks = {search: search.marks() for search in crowded}
    everyone = list(dict.fromkeys(candidate for search in crowded for candidate in candidates[search]))
    counts = _count_common(list(marks.values()), (scan_marks(scans_of(candidate)) for candidate in everyone))
    common = {search: dict(zip(everyone, row, strict=True)) for search, row in zip(crowded, counts, strict=True)}
    # Each candidate is also compared with its likeliest search, lest a small part of a merged search be missed.
    likeliest = {candidate: crowded[column.argmax()] for candidate, column in zip(everyone, counts.T, strict=True)}

    def compare_in_turn(search: Search) -> dict[Candidate, Join]:
        joins, found, wrong = {}, np.zeros(1, bool), 0
        for candidate in sorted(candidates[search], key=common[search].__getitem__, reverse=True):
            is_needless = found.all() and common[search][candidate] <= _CHANCE * len(marks[search])
            if likeliest[candidate] is search or not (is_needless or wrong >= _FEW):
                joins[candidate] = join = compare(search, candidate)
                if join.certain:
                    found, wrong = found | (join.rows >= 0), 0
                elif not join.convincing or found.mean() >= NEARLY_ALL:
                    wrong += 1
        return {candidate: joins[candidate] for candidate in candidates[search] if candidate in joins}

    return {
        search: compare_in_turn(search) if search in marks else {other: compare(search, other) for other in own}
        for search, own in candidates.items()
    }


def _marks(scans: pd.DataFrame, numbers: list[pd.Series], mz_column: str) -> np.ndarray:
    scans = scans.reset_index(drop=True)
    mz_bin = (scans[mz_column] * _BINS_PER_MZ).round().to_numpy() % _MZ_BINS
    texts = [scans[name].str.strip() for name in ("title", "native_id")]
    keys = [
        *(np.where(number >= 0, number, np.nan) for number in numbers),
        *(np.where(text != "", hash_text(text) % _KEYS, np.nan) for text in texts),
        -1 - scans["retention_time"].round().to_numpy(),  # negative, so that no time passes for a scan number
    ]
    known = [np.isfinite(key + mz_bin) for key in keys]
    marks = [
        (key[rows] % _KEYS).astype(np.int64) * _MZ_BINS + mz_bin[rows].astype(np.int64)
        for key, rows in zip(keys, known, strict=True)
    ]
    return np.unique(np.concatenate(marks))


def _count_common(searches: list[np.ndarray], candidates: Iterator[np.ndarray]) -> np.ndarray:
    """How many marks each search (row) has in common with each candidate (column), by one index of all searches."""
    if not searches:
        return np.zeros((0, 0), np.int64)
    marks = np.concatenate(searches)
    order = np.argsort(marks)
    owners = np.repeat(np.arange(len(searches)), list(map(len, searches)))[order]
    distinct, starts = np.unique(marks[order], return_index=True)
    index, offsets = pd.Index(distinct), np.append(starts, len(marks))
    columns = []
    for candidate in candidates:
        rows = index.get_indexer(pd.Index(candidate))
        columns.append(np.bincount(owners[ragged_positions(offsets, rows[rows >= 0])[0]], minlength=len(searches)))
    return np.column_stack(columns)
