"""The columns that S-score and RST add to a run's precursors and hits."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from postsearch.core.settings import Settings
from postsearch.core.settings.tags import TagSettings
from postsearch.evidence.tags.charge import likeliest_charges
from postsearch.evidence.tags.ions import PrecursorIons, Readings, TagReader, ions_of, make_reader, readable
from postsearch.evidence.tags.probability import random_match_probability
from postsearch.evidence.tags.spelling import Spelling, spell_tags
from postsearch.evidence.tags.verdicts import confirmed_hits
from postsearch.linking.linked import Evidence, LinkedRun

_VERDICTS = ("", "none", "conflict", "confirmed")
# ProForma's site groups, ranges and unknown positions
_AMBIGUOUS_SITE = r"#|\)\[|\?"


class _Plan(NamedTuple):
    """The distinct ions of a run, and which is each precursor's and each hit's; -1 without a spectrum."""

    ions: PrecursorIons
    of_precursor: np.ndarray
    of_hit: np.ndarray


def compute(run: LinkedRun, settings: Settings) -> Evidence:
    options = settings.tags
    reader = make_reader(run, options)
    charge = _completed_charges(run, reader, options)
    plan = _plan(run, charge)
    readings = reader.read(plan.ions)
    tolerance = reader.method.cad.tolerance
    spelling = spell_tags(readings, reader.alphabet, options.rst_step, tolerance, options.alternatives)
    precursors = _shared_columns(readings, spelling, plan.of_precursor) | {
        "rst_masses": _measured_masses(readings, plan.of_precursor),
        "monoisotopic_mass": _pick(readings.mass, plan.of_precursor, np.nan),
        "charge": charge,
    }
    hits = _shared_columns(readings, spelling, plan.of_hit)
    hits |= _verdict_columns(run, reader, readings, spelling, plan.of_hit, options)
    return Evidence(hits, precursors, facts=_facts(reader, plan.ions, readings), warnings=_warnings(reader, plan.ions))


def _completed_charges(run: LinkedRun, reader: TagReader, options: TagSettings) -> np.ndarray:
    charge = run.precursors["charge"].to_numpy(np.int64, copy=True)
    unknown = np.flatnonzero((charge == 0) & readable(run.precursors))
    charge[unknown] = likeliest_charges(run, reader, unknown, options)
    return charge


def _plan(run: LinkedRun, precursor_charge: np.ndarray) -> _Plan:
    count = len(run.precursors)
    precursor = np.concatenate([np.arange(count), run.hits["precursor"].to_numpy(np.int64)])
    charge = np.concatenate([precursor_charge, run.hits["charge"].to_numpy(np.int64)])
    charge = np.where(charge == 0, precursor_charge[precursor], charge)
    usable = readable(run.precursors)[precursor] & (charge > 0)
    ion = np.full(len(precursor), -1)
    ion[usable], keys = pd.factorize(precursor[usable] << 32 | charge[usable])
    return _Plan(ions_of(run.precursors, keys >> 32, keys & 0xFFFFFFFF), ion[:count], ion[count:])


def _pick(values: np.ndarray, ions: np.ndarray, missing: float) -> np.ndarray:
    return np.append(values, np.array(missing, values.dtype))[ions]


def _shared_columns(readings: Readings, spelling: Spelling, ions: np.ndarray) -> dict[str, object]:
    text = spelling.text.take(pa.array(ions, mask=ions < 0)).fill_null("")
    return {
        "s_score": _pick(readings.s_score, ions, np.nan),
        "has_pairs": _pick(readings.has_pairs, ions, False),
        "rst": pd.Series(text, dtype="str"),
    }


def _measured_masses(readings: Readings, ions: np.ndarray) -> pd.Series:
    masses, offsets = readings.measured()
    with_empty_last = pa.ListArray.from_arrays(np.append(offsets, len(masses)).astype(np.int32), masses)
    return pd.Series(pd.arrays.ArrowExtensionArray(with_empty_last.take(ions % len(offsets))))


def _verdict_columns(
    run: LinkedRun, reader: TagReader, readings: Readings, spelling: Spelling, ions: np.ndarray, options: TagSettings
) -> dict[str, object]:
    length = _pick(np.maximum(np.diff(readings.offsets) - 1, 0).astype(np.float32), ions, np.nan)
    tagged, confirmed = length > 0, np.zeros(len(ions), bool)
    probability = np.where(tagged, 1, np.nan).astype(np.float32)
    if tagged.any():
        rows = np.flatnonzero(tagged)
        confirmed[rows] = confirmed_hits(run.peptides, rows, ions[rows], readings, reader, run.cad_tolerance, options)
        ends = run.hits.loc[confirmed, ["search", "sequence", "previous_residue", "next_residue"]]
        chance = spelling.chance[ions[confirmed]]
        probability[confirmed] = random_match_probability(ends, run.searches, chance, reader.method.cad.tolerance)
    verdict = (ions >= 0).astype(np.int64) + tagged + confirmed
    return {
        "rst_verdict": pd.Series(pa.array(_VERDICTS).take(verdict), dtype="str"),
        "rst_length": length,
        "vetoed": _vetoed(run.hits, tagged & ~confirmed & reader.high_resolution),
        "tag_probability": probability,
    }


def _vetoed(hits: pd.DataFrame, sharp_conflicts: np.ndarray) -> np.ndarray:
    """A hit is spared where we may have judged another peptidoform than the engine meant."""
    vetoed = sharp_conflicts & ~hits["mass_mismatch"].to_numpy(bool)
    vetoed[vetoed] = ~hits["peptidoform"][vetoed].str.contains(_AMBIGUOUS_SITE).to_numpy(bool)
    return vetoed


def _leading_rules(reader: TagReader, ions: PrecursorIons) -> tuple[float, bool]:
    """Tolerance and deisotoping of the CAD scans, or of the ExD scans in a run that has no others."""
    rules = reader.method.exd if len(ions.cad_row) and (ions.cad_row < 0).all() else reader.method.cad
    return rules.tolerance, rules.deisotoped


def _facts(reader: TagReader, ions: PrecursorIons, readings: Readings) -> dict[str, object]:
    tolerance, deisotoped = _leading_rules(reader, ions)
    return {
        "tag_tolerance": tolerance,
        "high_resolution": reader.high_resolution,
        "deisotoped": deisotoped,
        "isotope_corrections": int(np.count_nonzero(readings.mass != ions.mass)),
    }


def _warnings(reader: TagReader, ions: PrecursorIons) -> list[str]:
    if reader.high_resolution or not len(ions.mass):
        return []
    return [
        "Fragments were matched at low resolution, where nearly every mass difference fits some residues. "
        "The S-score and the sequence tag are weak evidence there, and a conflict with the tag vetoes no hit."
    ]
