"""Reading each ion (a precursor at one charge): its PTFs, its S-score and its reliable sequence tag."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from postsearch.chemistry.masses import HYDROGEN, PROTON, WATER, Y_MINUS_Z
from postsearch.core.array_types import Array
from postsearch.core.compiled import common_kernel, kernel_array, kernel_part, run_in_blocks
from postsearch.core.settings.tags import TagSettings
from postsearch.core.tolerance import Tolerance
from postsearch.evidence.deisotope import PeakArrays, PeakRules, neutral_masses, peak_rules, peaks_of
from postsearch.evidence.tags.alphabet import LIGHTEST_RESIDUE, Alphabet, StepTable, run_alphabet, step_table
from postsearch.evidence.tags.chains import longest_chain
from postsearch.evidence.tags.pairs import (
    CLUSTER_HEAD,
    DOUBLY_CONFIRMED,
    PAIRED,
    Ladder,
    complements,
    golden_kinds,
    merged,
    true_fragments,
)
from postsearch.linking.linked import LinkedRun


class PrecursorIons(NamedTuple):
    cad_row: Array[np.int64]  # -1 where there is no such scan
    exd_row: Array[np.int64]
    charge: Array[np.int64]
    mass: Array[np.float64]  # neutral, from the stated m/z


class TagRules(NamedTuple):
    """The settings as they apply to one run."""

    cad: PeakRules
    exd: PeakRules
    cad_steps: StepTable
    exd_steps: StepTable
    s_step: float
    rst_step: float
    rst_masses: int
    isotope_steps: int
    isotope_masses: int


class _Output(NamedTuple):
    s_score: Array[np.float32]
    has_pairs: Array[np.bool_]
    mass: Array[np.float64]
    chain_size: Array[np.int64]
    chain_room: Array[np.int64]  # offsets into `chains`
    chains: Array[np.float64]


@dataclass
class Readings:
    """Row for row with the ions. The RST of ion i is `chains[offsets[i]:offsets[i + 1]]`, or empty."""

    s_score: np.ndarray
    has_pairs: np.ndarray
    mass: np.ndarray  # the precursor's, corrected where it was picked on the wrong isotope
    chains: np.ndarray  # rising neutral y masses, with water and the precursor where the tag reaches them
    offsets: np.ndarray

    def measured(self) -> tuple[np.ndarray, np.ndarray]:
        """The tags without their end masses, and their offsets."""
        is_measured = (self.chains != WATER) & (self.chains != np.repeat(self.mass, np.diff(self.offsets)))
        return self.chains[is_measured], np.concatenate([[0], np.cumsum(is_measured)])[self.offsets]


@dataclass
class TagReader:
    """One run's peaks, with all that is needed to read its ions."""

    peaks: PeakArrays
    alphabet: Alphabet
    method: TagRules
    high_resolution: bool

    def most_masses(self, ions: PrecursorIons) -> np.ndarray:
        """How many masses each ion's CAD scan can give at most."""
        return np.append(np.diff(self.peaks.offsets), 0)[ions.cad_row] * ions.charge

    def read(self, ions: PrecursorIons) -> Readings:
        count = len(ions.mass)
        paired = (ions.cad_row >= 0) & (ions.exd_row >= 0)
        longest = np.minimum(ions.mass / LIGHTEST_RESIDUE, self.most_masses(ions)).astype(np.int64) + 3
        starts = np.concatenate([[0], np.cumsum(longest * paired)])
        s_score, has_pairs, sizes = np.zeros(count, np.float32), np.zeros(count, bool), np.zeros(count, np.int64)
        output = _Output(s_score, has_pairs, np.zeros(count), sizes, starts, np.zeros(starts[-1]))
        run_in_blocks(_read_ions, count, self.peaks, ions, self.method, output)
        offsets = np.concatenate([[0], np.cumsum(output.chain_size)])
        return Readings(output.s_score, output.has_pairs, output.mass, output.chains[output.chains > 0], offsets)


def make_reader(run: LinkedRun, settings: TagSettings) -> TagReader:
    peaks, alphabet = peaks_of(run.spectra), run_alphabet(run)
    cad_rows, exd_rows = (rows[rows >= 0] for rows in run.precursors[["cad_row", "exd_row"]].to_numpy(np.int64).T)
    used = [
        tolerance for tolerance, rows in ((run.cad_tolerance, cad_rows), (run.exd_tolerance, exd_rows)) if len(rows)
    ]
    high_resolution = all(tolerance.high_resolution for tolerance in used or [run.cad_tolerance])
    cad = peak_rules(peaks, cad_rows, _tag_tolerance(run.cad_tolerance, settings), settings)
    exd = peak_rules(peaks, exd_rows, _tag_tolerance(run.exd_tolerance, settings), settings)
    largest_step = max(settings.s_step, settings.rst_step)
    tables = step_table(alphabet, largest_step, cad.tolerance), step_table(alphabet, largest_step, exd.tolerance)
    steps = float(settings.s_step), float(settings.rst_step)
    isotope_steps = settings.isotope_steps if high_resolution else 0
    method = TagRules(cad, exd, *tables, *steps, settings.rst_masses, isotope_steps, settings.isotope_masses)
    return TagReader(peaks, alphabet, method, high_resolution)


def _tag_tolerance(searched: Tolerance, settings: TagSettings) -> float:
    return settings.tolerance if searched.high_resolution else searched.at()


def readable(precursors: pd.DataFrame) -> np.ndarray:
    """Which precursors have a scan and an m/z."""
    has_scan = (precursors["cad_row"] >= 0) | (precursors["exd_row"] >= 0)
    return (has_scan & precursors["precursor_mz"].between(WATER, np.inf, "neither")).to_numpy()


def ions_of(precursors: pd.DataFrame, rows: np.ndarray, charge: np.ndarray) -> PrecursorIons:
    """These readable precursors at these charges."""
    return PrecursorIons(
        precursors["cad_row"].to_numpy(np.int64)[rows],
        precursors["exd_row"].to_numpy(np.int64)[rows],
        kernel_array(charge, np.int64),
        (precursors["precursor_mz"].to_numpy(np.float64)[rows] - PROTON) * charge,
    )


@kernel_part
def fragment_ladder(peaks: PeakArrays, ions: PrecursorIons, ion: int, method: TagRules) -> Ladder:
    """The ion's PTFs. Without a CAD scan the ExD masses stand in, each read as z• and raised to its y."""
    charge, mass, tolerance = ions.charge[ion], ions.mass[ion], method.cad.tolerance
    exd = neutral_masses(peaks, ions.exd_row[ion], max(1, charge - 1), method.exd)
    if ions.cad_row[ion] < 0:
        partner = complements(exd, mass + HYDROGEN, method.exd.tolerance)
        return true_fragments(exd, np.zeros(len(partner), np.int64), partner, Y_MINUS_Z, mass, method.exd.tolerance)
    cad = neutral_masses(peaks, ions.cad_row[ion], charge, method.cad)
    if len(exd.mass):
        wider = max(tolerance, method.exd.tolerance)
        kinds, mass = golden_kinds(cad, exd.mass, mass, wider, method.isotope_steps, method.isotope_masses)
    else:
        kinds = np.zeros(len(cad.mass), np.int64)
    return true_fragments(cad, kinds, complements(cad, mass, tolerance), 0.0, mass, tolerance)


@common_kernel
def _read_ions(
    start: int, stop: int, peaks: PeakArrays, ions: PrecursorIons, method: TagRules, output: _Output
) -> None:
    for ion in range(start, stop):
        has_cad = ions.cad_row[ion] >= 0
        tolerance = method.cad.tolerance if has_cad else method.exd.tolerance
        table = method.cad_steps if has_cad else method.exd_steps
        fragments = fragment_ladder(peaks, ions, ion, method)
        output.mass[ion] = fragments.mass[-1]
        for index in range(1, len(fragments.mass) - 1):
            output.has_pairs[ion] |= fragments.grade[index] >= PAIRED
        distinct = merged(fragments, np.int64(CLUSTER_HEAD), tolerance)
        output.s_score[ion] = len(longest_chain(distinct, table, method.s_step)) - 1

        reliable = merged(fragments, np.int64(DOUBLY_CONFIRMED), tolerance)
        chain = longest_chain(reliable, table, method.rst_step)
        if len(chain) - (chain[0] == 0) - (chain[-1] == len(reliable.mass) - 1) >= method.rst_masses:
            output.chain_size[ion] = len(chain)
            for place in range(len(chain)):
                output.chains[output.chain_room[ion] + place] = reliable.mass[chain[place]]
