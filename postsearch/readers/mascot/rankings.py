"""A summary part with its peptides part. Targets, automatic decoys and error-tolerant hits each have their own."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from postsearch.chemistry.masses import PROTON
from postsearch.core import limits
from postsearch.core.errors import input_error
from postsearch.readers.mascot.container import Entries, split_once

_SUMMARY_KEYS = ("qexp", "qintensity", "qmatch", "qplughole")
_NOTES = ("terms", "subst", "et_mods", "summed_mods")
_DIGITS = "0123456789"
_RANKS_PER_QUERY = 10**6  # packs a query and a rank into one key
_FEWEST_CANDIDATES = 20
_HIT_FIELDS = 11
_NUMERIC_FIELDS = {
    "search_missed_cleavages": (0, "the count of missed cleavages"),
    "calc_mass": (1, "the peptide mass"),
    "mass_error": (2, "the mass error"),
    "search_matched_ions": (3, "the count of matched ions"),
    "search_peaks_used": (5, "the count of peaks used"),
    "engine_score": (7, "the ion score"),
}


@dataclass
class Ranking:
    is_decoy: bool
    error_tolerant: bool
    has_protein_hits: bool = False
    _summary: dict[str, list[pd.Series]] = field(default_factory=lambda: defaultdict(list))
    _notes: dict[str, list[pd.Series]] = field(default_factory=lambda: defaultdict(list))
    _hits: list[pd.DataFrame] = field(default_factory=list)

    def add_summary(self, entries: Entries) -> None:
        keys = pc.ascii_lower(entries.keys)
        names = pc.ascii_rtrim(keys, _DIGITS)
        self.has_protein_hits |= pc.any(pc.equal(names, "h"), min_count=0).as_py()
        for name in _SUMMARY_KEYS:
            lines = entries.where(pc.and_(pc.equal(names, name), pc.not_equal(entries.values, "")))
            queries = _counter(lines, pc.utf8_slice_codeunits(lines.keys, len(name)))
            columns = _precursors(lines) if name == "qexp" else {name: lines.numbers(lines.values, name)}
            for column, values in columns.items():
                self._summary[column].append(pd.Series(values, index=queries))

    def add_hits(self, entries: Entries) -> None:
        keys = pc.ascii_lower(entries.keys)
        entries.require(pc.match_substring_regex(keys, r"^q\d+_p\d{1,6}(_\w+)?$"), "this is not a line of a hit")
        query, rest = split_once(pc.utf8_slice_codeunits(keys, 1), "_p")
        rank, note = split_once(rest, "_")
        entries = replace(entries, queries=_counter(entries, query) * _RANKS_PER_QUERY + _counter(entries, rank))
        for name in _NOTES:
            lines = entries.where(pc.equal(note, name))
            texts = pc.utf8_slice_codeunits(lines.values, 0, 3) if name == "terms" else lines.values
            self._notes[name].append(pd.Series(texts, index=lines.queries, dtype="str"))
        lines = entries.where(pc.and_(pc.equal(note, ""), pc.not_equal(entries.values, "-1")))
        if len(lines):
            self._hits.append(_parse_hits(lines))

    def summary(self) -> pd.DataFrame:
        """By query number: precursor_mz, charge, qintensity, qmatch and qplughole."""
        columns = {
            name: _joined(self._summary[name], "float64") for name in ("precursor_mz", "charge", *_SUMMARY_KEYS[1:])
        }
        return pd.DataFrame(columns, index=columns["charge"].index).sort_index()

    def take_hits(self, significance: float) -> pd.DataFrame | None:
        """One row a hit, with its notes, thresholds and expect value. The batches are let go."""
        if not self._hits:
            return None
        hits = pd.concat(self._hits)
        self._hits.clear()
        for name in _NOTES:
            hits[name] = _joined(self._notes.pop(name), "str").reindex(hits.index, fill_value="").array
        hits["query"], hits["engine_rank"] = np.divmod(hits.index.to_numpy(), _RANKS_PER_QUERY)
        hits["is_repeat"] = hits.index.duplicated()
        hits = hits.reset_index(drop=True)
        summary = self.summary().reindex(hits["query"].to_numpy())
        statistics = ion_score_statistics(hits["engine_score"].to_numpy(), summary, significance)
        return hits.assign(is_decoy=self.is_decoy, error_tolerant=self.error_tolerant, **statistics)


def ion_score_statistics(score: np.ndarray, summary: pd.DataFrame, significance: float) -> dict[str, Any]:
    """identity = 10 log10(n / 20p) and expect = n / 20 * 10^(-score / 10), with n candidates but at least 20."""
    trials = np.maximum(summary["qmatch"].to_numpy(), _FEWEST_CANDIDATES) / 20
    identity = 10 * np.log10(trials / significance)
    homology = summary["qplughole"].to_numpy()
    is_reported = (homology > 0) & (homology <= 10 * np.log10(20 * trials))
    return {
        "engine_threshold": identity,
        "engine_expect": trials * 10 ** (-score / 10),
        "engine_order": score / 10 - np.log10(trials),
        "engine_significant": score > identity,
        "search_homology_threshold": np.where(is_reported, homology, np.nan),
    }


def _joined(batches: list[pd.Series], dtype: str) -> pd.Series:
    joined = pd.concat([pd.Series([], index=np.zeros(0, np.int64), dtype=dtype), *batches])
    return joined[~joined.index.duplicated()]


def _counter(entries: Entries, texts: pa.Array) -> np.ndarray:
    numbers = entries.numbers(texts, "the query or rank")
    entries.require((numbers >= 1) & (numbers < 1e9), "the query or rank is out of range")
    return numbers.astype(np.int64)


def _precursors(lines: Entries) -> dict[str, np.ndarray]:
    """`702.34,2+`. A query submitted as a neutral mass, `1402.67,Mr`, is taken at 1+."""
    mz_text, charge_text = split_once(lines.values, ",")
    if pc.any(pc.ends_with(charge_text, "-")).as_py():
        raise input_error(lines.path, "the search is of negative ions", "Only positive-mode searches can be validated")
    is_neutral = pc.equal(pc.ascii_lower(charge_text), "mr")
    charge = lines.numbers(pc.if_else(is_neutral, "1", pc.ascii_rtrim(charge_text, "+")), "the charge")
    mz = lines.numbers(mz_text, "the precursor m/z") + np.asarray(is_neutral) * PROTON
    is_sound = (charge >= 0) & (charge <= limits.MAX_CHARGE) & (charge % 1 == 0)
    lines.require(is_sound, f"the charge is outside 0 to {limits.MAX_CHARGE}")
    lines.require((mz >= 0) & (mz <= limits.MAX_MZ), f"the precursor lies outside m/z 0 to {limits.MAX_MZ:,.0f}")
    return {"precursor_mz": mz, "charge": charge}


def _parse_hits(lines: Entries) -> pd.DataFrame:
    match, proteins = split_once(lines.values, ";")
    fields = pc.split_pattern(match, ",")
    starts = fields.offsets.to_numpy()
    lines.require(np.diff(starts) >= _HIT_FIELDS, f"a hit has fewer than its {_HIT_FIELDS} fields")

    def column(number: int) -> pa.Array:
        return fields.values.take(starts[:-1] + number)

    numbers = {name: lines.numbers(column(number), what) for name, (number, what) in _NUMERIC_FIELDS.items()}
    lines.require(np.abs(numbers["engine_score"]) < 3000, "the ion score is out of range")
    sequence, slots = pc.ascii_upper(column(4)), pc.ascii_upper(column(6))
    length = np.asarray(pc.binary_length(sequence))
    lines.require(pc.ascii_is_alpha(sequence), "the peptide is not a sequence of letters")
    longest = limits.MAX_PEPTIDE_LENGTH
    lines.require(length <= longest, f"the peptide is longer than the limit of {longest:,} residues")
    fits = np.asarray(pc.ascii_is_alnum(slots)) & (np.asarray(pc.binary_length(slots)) == length + 2)
    lines.require(fits, "the string of modifications does not fit the peptide")
    texts = {"sequence": sequence, "slots": slots, **_proteins(lines, proteins)}
    series = {name: pd.Series(values, dtype="str").array for name, values in texts.items()}
    return pd.DataFrame({**numbers, **series, "line": lines.lines}, index=lines.queries)


def _proteins(lines: Entries, proteins: pa.Array) -> dict[str, pa.Array]:
    """`"A":0:5:12:1,"B":0:7:14:1` gives `A;B` and `5;7`. A protein that holds the peptide twice is named once."""
    pieces = pc.split_pattern(pc.replace_substring(proteins, ";", ","), '"')
    offsets = pieces.offsets.to_numpy()
    counts = np.diff(offsets)
    lines.require((counts % 2 == 1) & (counts > 1), "the proteins of a hit are missing or cut short")
    hit = np.repeat(np.arange(len(counts)), counts)
    quoted = np.flatnonzero((np.arange(len(hit)) - offsets[hit]) % 2)
    names, hit = pieces.values.take(quoted), hit[quoted]
    is_first = ~pd.Index(hit * len(names) + pc.dictionary_encode(names).indices.to_numpy()).duplicated()
    kept_offsets = np.searchsorted(hit[is_first], np.arange(len(counts) + 1)).astype(np.int32)
    columns = {"proteins": names.filter(is_first), "protein_starts": _starts(pieces.values.take(quoted[is_first] + 1))}
    return {name: pc.binary_join(pa.ListArray.from_arrays(kept_offsets, each), ";") for name, each in columns.items()}


def _starts(places: pa.Array) -> pa.Array:
    """From `:frame:start:end:multiplicity`. A place in a frame of a nucleic acid is no place in a protein."""
    start, _ = split_once(pc.utf8_slice_codeunits(places, len(":0:")), ":")
    start = pc.ascii_ltrim(start, "0")
    is_sound = pc.and_(pc.starts_with(places, ":0:"), pc.ascii_is_decimal(start))
    return pc.if_else(pc.and_(is_sound, pc.less(pc.binary_length(start), 10)), start, "")
