"""Finding the peptides that fit each tag, in one pass over the peptides.

One shift splits a tag: its lighter masses are the peptide's own y ions, and its heavier ones complement the
peptide's own b ions. Wherever the split lies, two neighbouring masses of the tag are both y ions, both b ions or one
of each. A tag is hashed by these three readings of its most central step, and every two nearby bonds of every
peptide are looked up.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.extending import register_jitable

from postsearch.chemistry.masses import WATER
from postsearch.core.compiled import kernel, kernel_part
from postsearch.core.qvalues import best_rows
from postsearch.core.settings import Settings
from postsearch.core.tables import offsets_of
from postsearch.leads.candidates import Spans
from postsearch.leads.fitting import SequenceTags, fill_b_masses, fit_tag
from postsearch.leads.shifts import ShiftRules, shift_cost, shift_rules

_BOTH_Y, _BOTH_B, _ONE_OF_EACH = 0, 1, 2
# A key's leading bits choose its place in the filter, and its bucket.
_FILTER_BITS, _BUCKET_BITS = np.int64(23), np.int64(18)
_MULTIPLIER = 0x2545F4914F6CDD1D  # odd, so that it scatters keys and merges none
_CELLS = 2**24  # more than any mass has
_FIRST_BATCH = 30_000
# So many more than are listed go on to the comparison with the peaks.
_SPARE_CANDIDATES = 9
# The second mass of a pair is binned in whole daltons, whose edges lie between the masses that peptides have.
_COARSE_PER_DA = 1 / 1.0005
_I, _L = ord("I"), ord("L")


class _Index(NamedTuple):
    present: np.ndarray  # a bit for each hash: small enough for the processor's cache, and it ends most look-ups
    buckets: np.ndarray  # offsets into the three arrays below
    keys: np.ndarray
    tags: np.ndarray
    precursor_mass: np.ndarray
    fine_per_da: float


class _Limits(NamedTuple):
    reach: float  # the largest step of a tag
    largest_shift: float
    most_fitting: int


class Found(NamedTuple):
    """A row for each tag: its likeliest peptides (-1 for none), and how many fit in all."""

    peptides: np.ndarray
    cost: np.ndarray
    identity: np.ndarray
    fitting: np.ndarray


def search_peptides(tags: SequenceTags, spans: Spans, peptides: range, settings: Settings) -> Found:
    """A tag is given up once more than `most_fitting` peptides fit it, which shows in `fitting`."""
    shape = (len(tags.tolerance), settings.leads.per_spectrum + _SPARE_CANDIDATES)
    found = Found(np.full(shape, -1), np.full(shape, np.inf), np.zeros(shape, np.int64), np.zeros(shape[0], np.int64))
    limits = _Limits(settings.tags.rst_step + 1.0, float(settings.leads.largest_shift), settings.leads.most_fitting)
    room = np.zeros((spans.stops - spans.starts).max(initial=0) + 1)
    first, batch = peptides.start, _FIRST_BATCH
    # The vaguest tags cost the most, and leave the index after the first small batches.
    while first < peptides.stop and len(open_tags := np.flatnonzero(found.fitting <= limits.most_fitting)):
        last = min(first + batch, peptides.stop)
        _search(first, last, spans, tags, _build_index(tags, open_tags), shift_rules()[0], limits, room, found)
        first, batch = last, batch * 3
    return found


def _central_steps(tags: SequenceTags) -> np.ndarray:
    """For each tag the place of its mass that starts the step nearest to half the precursor's: the rarest masses."""
    owner = np.repeat(np.arange(len(tags.tolerance)), np.diff(tags.offsets))
    lower = np.flatnonzero(owner[:-1] == owner[1:])
    off_centre = np.abs(tags.masses[lower] + tags.masses[lower + 1] - tags.precursor_mass[owner[lower]])
    return lower[best_rows(owner[lower], -off_centre)]


def _build_index(tags: SequenceTags, chosen: np.ndarray) -> _Index:
    lower = _central_steps(tags)[chosen]
    y_right, y_left = tags.masses[lower], tags.masses[lower + 1]
    b_right, b_left = tags.precursor_mass[chosen] - y_right, tags.precursor_mass[chosen] - y_left
    tag, kind = np.tile(chosen, 3), np.repeat([_BOTH_Y, _BOTH_B, _ONE_OF_EACH], len(chosen))
    fine, coarse = np.concatenate([y_left, b_right, y_right]), np.concatenate([y_right, b_left, b_left])

    fine_per_da = 1 / float(np.median(tags.tolerance))
    rows, fine_cell = _cells(fine * fine_per_da, tags.tolerance[tag] * fine_per_da)
    tag, kind = tag[rows], kind[rows]
    rows, coarse_cell = _cells(coarse[rows] * _COARSE_PER_DA + 0.5, tags.tolerance[tag] * _COARSE_PER_DA)
    keys = _key(kind[rows], coarse_cell, fine_cell[rows])
    bits = _leading_bits(keys, _FILTER_BITS)
    order = np.argsort(bits, kind="stable")
    is_present = np.zeros(2**_FILTER_BITS, bool)
    is_present[bits] = True
    buckets = offsets_of(_leading_bits(keys[order], _BUCKET_BITS), 2 ** int(_BUCKET_BITS))
    tag = tag[rows][order]
    return _Index(
        np.packbits(is_present, bitorder="little"), buckets, keys[order], tag, tags.precursor_mass[tag], fine_per_da
    )


# These serve both NumPy's arrays, when the index is built, and a kernel's numbers, when it is searched.
@register_jitable
def _key(kind: Any, coarse_cell: Any, fine_cell: Any) -> Any:
    return ((kind * _CELLS + coarse_cell) * _CELLS + fine_cell) * _MULTIPLIER


@register_jitable
def _leading_bits(key: Any, count: np.int64) -> Any:
    return (key >> (64 - count)) & ((1 << count) - 1)


@kernel_part
def _has_bit(packed: np.ndarray, bit: int) -> int:
    """Read an array that `np.packbits` made."""
    return (packed[bit >> 3] >> (bit & 7)) & 1


def _cells(centre: np.ndarray, half_width: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each whole number that an interval touches, with the interval's row."""
    low = (centre - half_width).astype(np.int64)
    counts = (centre + half_width).astype(np.int64) - low + 1
    rows = np.repeat(np.arange(len(low)), counts)
    return rows, low[rows] + np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows]


@kernel
def _search(
    first: int,
    last: int,
    spans: Spans,
    tags: SequenceTags,
    index: _Index,
    rules: ShiftRules,
    limits: _Limits,
    b_masses: np.ndarray,
    found: Found,
) -> None:
    last_peptide = np.empty(len(found.fitting), np.int64)
    for tag in range(len(last_peptide)):
        last_peptide[tag] = -1
    keys = np.empty(3 * len(b_masses) ** 2, np.int64)
    for peptide in range(first, last):
        length = fill_b_masses(spans, peptide, b_masses)
        total = b_masses[length] + WATER
        for key in keys[: _present_keys(b_masses, length, index.present, index.fine_per_da, limits.reach, keys)]:
            bucket = _leading_bits(key, _BUCKET_BITS)
            for entry in range(index.buckets[bucket], index.buckets[bucket + 1]):
                shift, tag = index.precursor_mass[entry] - total, index.tags[entry]
                if index.keys[entry] != key or abs(shift) > limits.largest_shift:
                    continue
                if last_peptide[tag] == peptide or found.fitting[tag] > limits.most_fitting:
                    continue
                last_peptide[tag] = peptide
                from_c, from_n, low, high = fit_tag(tags, tag, b_masses, length)
                if low < high and from_c + from_n == tags.offsets[tag + 1] - tags.offsets[tag]:
                    letters = spans.letters[spans.starts[peptide] : spans.stops[peptide]]
                    cost = spans.cost[peptide] + shift_cost(rules, shift, tags.tolerance[tag], letters, low, high)
                    _keep(found, tag, peptide, cost, letters, total)


@kernel_part
def _present_keys(
    b_masses: np.ndarray, length: int, present: np.ndarray, fine_per_da: float, reach: float, keys: np.ndarray
) -> int:
    """Write the keys of the peptide's pairs of bonds that pass the filter, and return their number."""
    total, count = b_masses[length] + WATER, 0
    for right in range(2, length):
        b_right, y_right = b_masses[right], total - b_masses[right]
        for left in range(right - 1, 0, -1):
            b_left, y_left = b_masses[left], total - b_masses[left]
            if b_right - b_left > reach:
                break
            for kind in range(3):
                fine = y_left if kind == _BOTH_Y else b_right if kind == _BOTH_B else y_right
                coarse = int((y_right if kind == _BOTH_Y else b_left) * _COARSE_PER_DA + 0.5)
                key = _key(kind, coarse, int(fine * fine_per_da))
                keys[count] = key
                count += _has_bit(present, _leading_bits(key, _FILTER_BITS))
    return count


@kernel_part
def _keep(found: Found, tag: int, peptide: int, cost: float, letters: np.ndarray, mass: float) -> None:
    """Replace the tag's dearest peptide, unless this one is dearer still or is already there from another protein."""
    identity = np.int64(mass + 0.5)
    for letter in letters:
        identity = (identity + (_L if letter == _I else np.int64(letter))) * _MULTIPLIER
    dearest = 0
    for slot in range(found.cost.shape[1]):
        if found.identity[tag, slot] == identity:
            return
        if found.cost[tag, slot] > found.cost[tag, dearest]:
            dearest = slot
    found.fitting[tag] += 1
    if cost < found.cost[tag, dearest]:
        found.peptides[tag, dearest], found.cost[tag, dearest], found.identity[tag, dearest] = peptide, cost, identity
