"""The `queryN` parts of a DAT: what was submitted for each query, and its peaks."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from postsearch.core import limits
from postsearch.core.tables import ragged_positions
from postsearch.readers.mascot.container import Entries, split_once

FIELDS = ("title", "charge", "scans", "rtinseconds", "index", "rules", "instrument")
_PEAK_KEYS = ("ions1", "ions2", "ions3")


@dataclass
class QueryPeaks:
    """The peaks of row i are `offsets[i]:offsets[i + 1]`."""

    mz: np.ndarray
    intensity: np.ndarray
    offsets: np.ndarray


@dataclass
class QueryParts:
    """Gathers the batches of lines. Text becomes numbers at once, so that the file is never held whole."""

    _texts: dict[str, list[pd.Series]] = field(default_factory=lambda: defaultdict(list))
    _queries: list[np.ndarray] = field(default_factory=list)
    _counts: list[np.ndarray] = field(default_factory=list)
    _mz: list[np.ndarray] = field(default_factory=list)
    _intensity: list[np.ndarray] = field(default_factory=list)

    def add(self, entries: Entries) -> None:
        known = pa.array([*FIELDS, *_PEAK_KEYS])
        keys, _ = split_once(pc.ascii_lower(entries.keys), "[")  # `scans[0]`, from several raw files
        kind = pc.index_in(keys, known).fill_null(-1).to_numpy()
        for number, name in enumerate(FIELDS):
            lines = entries.where(kind == number)
            self._texts[name].append(pd.Series(lines.values, index=lines.queries, dtype="str"))
        lists = entries.where((kind >= len(FIELDS)) & (np.asarray(pc.binary_length(entries.values)) > 0))
        if len(lists):
            self._add_peaks(lists)

    def texts(self, name: str, queries: np.ndarray) -> pd.Series:
        """One field of each query, as written; empty where it is absent."""
        found = pd.concat(self._texts[name] or [pd.Series([], dtype="str")])
        return found[~found.index.duplicated()].reindex(queries, fill_value="").reset_index(drop=True)

    def queries_with_peaks(self) -> np.ndarray:
        return np.unique(_drain(list(self._queries), np.int64))

    def take_peaks(self) -> QueryPeaks:
        """The peaks of `queries_with_peaks`, in that order. The batches are let go."""
        queries = _drain(self._queries, np.int64)
        offsets = np.concatenate([[0], np.cumsum(_drain(self._counts, np.int64))])
        mz, intensity = _drain(self._mz, np.float64), _drain(self._intensity, np.float32)
        if (np.diff(queries) < 0).any():
            order = np.argsort(queries, kind="stable")
            positions, offsets = ragged_positions(offsets, order)
            queries, mz, intensity = queries[order], mz[positions], intensity[positions]
        first_lines = np.unique(queries, return_index=True)[1]
        return QueryPeaks(mz, intensity, offsets[np.append(first_lines, len(queries))])

    def _add_peaks(self, lists: Entries) -> None:
        # A sequence query puts the ion series in front: `y-`.
        texts = pc.replace_substring_regex(lists.values, "^[by]+-", "", max_replacements=1)
        peaks = pc.split_pattern(pc.ascii_trim(texts, ","), ",")
        line_offsets = peaks.offsets.to_numpy()
        counts = np.diff(line_offsets)
        most = limits.MAX_PEAKS_PER_SPECTRUM
        lists.require(counts <= most, f"a spectrum has more than the limit of {most:,} peaks")
        items = pc.split_pattern(peaks.values, ":")
        starts = items.offsets.to_numpy()
        if (np.diff(starts) == 2).all():
            pairs = lists.numbers(items.values, "the peak value", 2 * line_offsets[1:])
            mz, intensity = pairs[0::2].copy(), pairs[1::2]
        else:  # peaks with a charge as well, or without an intensity
            mz = lists.numbers(items.values.take(starts[:-1]), "the peak m/z", line_offsets[1:])
            second = items.values.take(pa.array(starts[:-1] + 1, mask=np.diff(starts) == 1)).fill_null("1")
            intensity = lists.numbers(second, "the peak intensity", line_offsets[1:])
        in_range = np.logical_and.reduceat((mz >= 0) & (mz <= limits.MAX_MZ), line_offsets[:-1])
        lists.require(in_range, f"a peak lies outside m/z 0 to {limits.MAX_MZ:,.0f}")
        self._queries.append(lists.queries)
        self._counts.append(counts)
        self._mz.append(mz)
        self._intensity.append(intensity.astype(np.float32))


def _drain(batches: list[np.ndarray], dtype: type) -> np.ndarray:
    """Concatenate, freeing each batch once it is copied, so that the peaks are not held twice."""
    end = sum(map(len, batches))
    joined: np.ndarray = np.empty(end, dtype)
    while batches:
        batch = batches.pop()
        joined[end - len(batch) : end] = batch
        end -= len(batch)
    return joined
