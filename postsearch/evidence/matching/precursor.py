"""Evidence that needs no peaks: the precursor's mass error, and the peptide's cleavage sites."""

from collections import Counter

import numpy as np
import pandas as pd

from postsearch.chemistry.masses import ISOTOPE_STEP, PROTON
from postsearch.chemistry.modifications import decode
from postsearch.core.tables import text_buffers
from postsearch.evidence.calibration import WIDTH_PER_MEDIAN_ERROR
from postsearch.linking.linked import LinkedRun

_MOST_ISOTOPE_STEPS = 3
_LARGEST_ERROR_DA = 7.0  # a larger one is a modification or another precursor, and says nothing of the instrument
_ISOTOPES_RESOLVED_DA = 0.1
_NARROWEST_PPM = 0.3
_FEWEST_FOR_A_SET_SHIFT, _SHARE_FOR_A_SET_SHIFT = 5, 0.01
_FEWEST_HITS = 8
_HITS_PER_KNOT = 60
_MOST_KNOTS = 12
_PROLINE, _METHIONINE, _PROTEIN_END = (ord(letter) for letter in "PM-")


def mass_errors(run: LinkedRun, confident: np.ndarray) -> tuple[dict[str, np.ndarray], dict[str, float]]:
    """Errors less the run's drift over m/z and time, in ppm and in widths of the confident hits' errors."""
    hits = run.hits
    mz, charge, calculated = (hits[name].to_numpy(float) for name in ("precursor_mz", "charge", "calc_mass"))
    error = np.where((charge > 0) & (calculated > 0), (mz - PROTON) * charge - calculated, np.nan)
    error[_has_open_shift(hits["modifications"])] = np.nan
    confident = confident[np.abs(error[confident]) <= _LARGEST_ERROR_DA]
    steps = np.clip(np.rint(error / ISOTOPE_STEP), -_MOST_ISOTOPE_STEPS, _MOST_ISOTOPE_STEPS)
    left = (error - steps * ISOTOPE_STEP)[confident]
    if len(left) and np.median(np.abs(left - np.median(left))) > _ISOTOPES_RESOLVED_DA:
        steps *= 0
    ppm = 1e6 * (error - steps * ISOTOPE_STEP) / calculated
    width, facts = np.nan, {}
    if len(confident) >= _FEWEST_HITS:
        offset = np.median(ppm[confident])
        ppm -= offset
        for along in (hits["retention_time"].to_numpy(), mz) * 2:  # twice, as the two are correlated
            ppm -= _drift(along, ppm, confident)
        width = max(WIDTH_PER_MEDIAN_ERROR * np.median(np.abs(ppm[confident])), _NARROWEST_PPM)
        facts = {"precursor_offset_ppm": round(float(offset), 3), "precursor_width_ppm": round(float(width), 3)}
    return {"precursor_error": ppm, "precursor_deviation": ppm / width, "isotope_error": steps}, facts


def _has_open_shift(modifications: pd.Series) -> np.ndarray:
    """An open search takes a shift's mass from the precursor, leaving no error. Such shifts are nameless and rare."""
    rows = np.flatnonzero(modifications.str.contains(":(?:;|$)").to_numpy(bool))
    codes, texts = pd.factorize(modifications.iloc[rows])
    nameless = [{each.mass for each in decode(text) if not each.name} for text in texts]
    hits_with: Counter[float] = Counter()
    for masses, count in zip(nameless, np.bincount(codes), strict=True):
        hits_with.update(dict.fromkeys(masses, count))
    common = max(_FEWEST_FOR_A_SET_SHIFT, _SHARE_FOR_A_SET_SHIFT * len(modifications))
    is_open = np.zeros(len(modifications), bool)
    is_open[rows] = np.array([any(hits_with[mass] < common for mass in masses) for masses in nameless], bool)[codes]
    return is_open


def _drift(along: np.ndarray, errors: np.ndarray, confident: np.ndarray) -> np.ndarray | float:
    """Straight lines between the medians of equally large groups of confident hits."""
    confident = confident[np.isfinite(along[confident])]
    knots = min(len(confident) // _HITS_PER_KNOT, _MOST_KNOTS)
    if knots < 2 or np.ptp(along[confident]) == 0:
        return 0.0
    groups = np.array_split(confident[np.argsort(along[confident], kind="stable")], knots)
    places, medians = np.array([(np.median(along[group]), np.median(errors[group])) for group in groups]).T
    return np.nan_to_num(np.interp(along, places, medians))


def cleavages(run: LinkedRun) -> dict[str, np.ndarray]:
    """Sites of the search's enzyme inside the peptide, and ends that are neither its work nor the protein's.

    `cleavage_sites` counts those before proline too. Reversing or shuffling a peptide parts K from P, so decoys
    made that way have more missed cleavages than targets do, but just as many sites.
    """
    offsets, letters = run.peptides.offsets, run.peptides.letters
    missed, sites, unspecific = np.full((3, len(run.hits)), np.nan)
    search = run.hits["search"].to_numpy()
    before, after = _flank(run, "previous_residue"), _flank(run, "next_residue")
    for number, info in enumerate(run.searches):
        rows = np.flatnonzero(search == number)
        if not info.cleaves_at or not len(rows):
            continue
        cuts = _cut_table(info.cleaves_at, info.cleaves_before)
        first, last = offsets[rows], offsets[rows + 1] - 1
        is_site = cuts[letters[:-1], letters[1:]]
        sites[rows] = missed[rows] = _count_between(is_site, first, last)
        if not info.ignores_proline:
            missed[rows] = _count_between(is_site & (letters[1:] != _PROLINE), first, last)
        cuts[[0, _PROTEIN_END], :] = cuts[:, [0, _PROTEIN_END]] = True
        n_specific = cuts[before[rows], letters[first]] | (before[rows] == _METHIONINE)  # often a protein's first
        unspecific[rows] = 2.0 - n_specific - cuts[letters[last], after[rows]]
    return {"missed_cleavages": missed, "cleavage_sites": sites, "unspecific_ends": unspecific}


def _count_between(flags: np.ndarray, starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
    running = np.zeros(len(flags) + 1, np.int32)
    np.cumsum(flags, out=running[1:])
    return running[stops] - running[starts]


def _cut_table(residues: str, cleaves_before: bool) -> np.ndarray:
    """Whether the enzyme can cut between two letters."""
    cuts = np.zeros((256, 256), bool)
    cuts[list(residues.encode("ascii", "ignore")), :] = True
    return cuts.T if cleaves_before else cuts


def _flank(run: LinkedRun, column: str) -> np.ndarray:
    """The letter beside each peptide; 0 where the file does not give it."""
    text, offsets = text_buffers(run.hits[column])
    return np.where(np.diff(offsets) > 0, np.append(text, np.uint8(0))[offsets[:-1]], 0)
