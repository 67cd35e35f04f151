"""Fitting one peptide to one tag: the mass shift, and the residues between which it must lie."""

from typing import NamedTuple

import numpy as np

from postsearch.chemistry.ions import N_TERMINAL, SHIFT, B, C, Y, Z
from postsearch.chemistry.masses import PROTON, WATER
from postsearch.core.compiled import kernel, kernel_part
from postsearch.evidence.deisotope import PeakArrays
from postsearch.leads.candidates import Spans
from postsearch.leads.shifts import UNNAMED_COST, ShiftRules, shift_cost

_SERIES = np.array([Y, B, Z, C])


class SequenceTags(NamedTuple):
    """The measured y masses of tag i are `masses[offsets[i]:offsets[i + 1]]`, rising."""

    masses: np.ndarray
    offsets: np.ndarray
    precursor_mass: np.ndarray
    tolerance: np.ndarray


class ScanRows(NamedTuple):
    """Row for row with the tags."""

    cad_row: np.ndarray  # -1 where there is none
    exd_row: np.ndarray
    charge: np.ndarray


class Fits(NamedTuple):
    """Row for row with pairs of a tag and a peptide. The shift lies on a residue of `low:high`."""

    shift: np.ndarray
    low: np.ndarray
    high: np.ndarray
    from_c: np.ndarray  # how many of the tag's masses, from the lightest, are the peptide's own y ions
    from_n: np.ndarray  # how many, from the heaviest, complement its own b ions
    cost: np.ndarray
    supported: np.ndarray  # bonds with a fragment in the scans, for the best site


@kernel_part
def fill_b_masses(spans: Spans, peptide: int, b_masses: np.ndarray) -> int:
    """Write the summed masses of the first 0, 1, ... residues, and return the peptide's length."""
    start, length = spans.starts[peptide], spans.stops[peptide] - spans.starts[peptide]
    digested = peptide >= spans.first_digested
    b_masses[0], summed = 0.0, spans.n_shift * digested
    for index in range(length):
        summed += spans.masses[start + index]
        b_masses[index + 1] = summed
    b_masses[length] += spans.c_shift * digested
    return length


@kernel_part
def fit_tag(tags: SequenceTags, tag: int, b_masses: np.ndarray, length: int) -> tuple[int, int, int, int]:
    """`from_c`, `from_n`, `low` and `high`. The peptide fits if the first two cover the tag and `low < high`."""
    first, last, tolerance = tags.offsets[tag], tags.offsets[tag + 1], tags.tolerance[tag]
    total = b_masses[length] + WATER
    from_c, high = 0, length
    for cut in range(length - 1, 0, -1):
        error = total - b_masses[cut] - tags.masses[first + from_c]
        if error > tolerance:
            break
        if error >= -tolerance:
            from_c, high = from_c + 1, cut
            if first + from_c == last:
                break
    from_n, low = 0, 0
    for cut in range(1, length):
        if first + from_c + from_n == last:
            break
        error = b_masses[cut] - (tags.precursor_mass[tag] - tags.masses[last - 1 - from_n])
        if error > tolerance:
            break
        if error >= -tolerance:
            from_n, low = from_n + 1, cut
    return from_c, from_n, low, high


@kernel
def examine_pairs(
    start: int,
    stop: int,
    pair_tags: np.ndarray,
    pair_peptides: np.ndarray,
    tags: SequenceTags,
    spans: Spans,
    rules: ShiftRules,
    peaks: PeakArrays,
    scans: ScanRows,
    fits: Fits,
) -> None:
    for pair in range(start, stop):
        tag, peptide = pair_tags[pair], pair_peptides[pair]
        letters = spans.letters[spans.starts[peptide] : spans.stops[peptide]]
        b_masses = np.empty(len(letters) + 1, np.float64)
        length = fill_b_masses(spans, peptide, b_masses)
        from_c, from_n, low, high = fit_tag(tags, tag, b_masses, length)
        shift = tags.precursor_mass[tag] - b_masses[length] - WATER
        if from_n:  # a light fragment gives the shift more exactly than the precursor does
            shift = tags.masses[tags.offsets[tag + 1] - from_n] - (b_masses[length] + WATER - b_masses[low])
        fits.shift[pair], fits.from_c[pair], fits.from_n[pair] = shift, from_c, from_n
        fits.low[pair], fits.high[pair] = low, high
        size = tags.offsets[tag + 1] - tags.offsets[tag]
        whole_tag, both_ends = from_c + from_n == size, from_c > 0 and from_n > 0 and from_c + from_n > size / 2
        if low < high and (whole_tag or both_ends):
            cost = shift_cost(rules, shift, tags.tolerance[tag], letters, low, high) if whole_tag else UNNAMED_COST
            fits.cost[pair] = spans.cost[peptide] + cost
            found = _bonds_found(peaks, scans, tag, b_masses, shift, tags.tolerance[tag], low, high)
            fits.supported[pair] = _most_supported(found, low, high)


@kernel_part
def _bonds_found(
    peaks: PeakArrays,
    scans: ScanRows,
    tag: int,
    b_masses: np.ndarray,
    shift: float,
    tolerance: float,
    low: int,
    high: int,
) -> np.ndarray:
    """By bond, and by whether the shift lies before it: whether the scans hold its b, y, c or z• ion."""
    total, found = b_masses[-1] + shift, np.zeros((len(b_masses) - 1, 2), np.bool_)
    for cut in range(1, len(found)):
        for before in range(cut >= high, 1 + (cut > low)):
            n_side = b_masses[cut] + before * shift
            for trial in range(len(_SERIES) * (2 if scans.charge[tag] > 2 else 1)):
                series, charge = _SERIES[trial % len(_SERIES)], 1 + trial // len(_SERIES)
                row = scans.cad_row[tag] if series in (B, Y) else scans.exd_row[tag]
                if row < 0:
                    continue
                mz = ((n_side if N_TERMINAL[series] else total - n_side) + SHIFT[series]) / charge + PROTON
                first, last = peaks.offsets[row], peaks.offsets[row + 1]
                peak = first + np.searchsorted(peaks.mz[first:last], mz - tolerance)
                if peak < last and peaks.mz[peak] <= mz + tolerance:
                    found[cut, before] = True
                    break
    return found


@kernel_part
def _most_supported(found: np.ndarray, low: int, high: int) -> int:
    """The most bonds with a fragment, over the sites that the shift may have."""
    best = 0
    for site in range(low, high):
        supported = 0
        for cut in range(1, len(found)):
            supported += found[cut, 1 if cut > site else 0]
        best = max(best, supported)
    return best
