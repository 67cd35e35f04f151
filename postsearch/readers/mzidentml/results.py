"""The queries and hits of one list of results on one spectrum file."""

import math
import re
from array import array
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from postsearch.core.errors import input_error, quote
from postsearch.readers.engines import CROSSLINKS, MOST_SCORE_NAMES
from postsearch.readers.mzidentml.elements import damage, integer, number, parameters, value_of
from postsearch.readers.mzidentml.sequences import Peptide, PeptideEvidence, Sequences
from postsearch.readers.numbers import parse_number

_CROSSLINK = re.compile("cross-?link spectrum identification item")
_FIRST_NUMBER = re.compile(r"\s*([0-9]{1,15})\b")
_MZ_DECIMALS = 3
_TIMES = ("scan start time", "retention time", "retention time(s)")
_MINUTES = ("minute", "minutes", "UO:0000031")


class Query(NamedTuple):
    spectrum: str
    native_id: str
    scan: int
    retention_time: float
    time_lacks_unit: bool
    charge: int
    precursor_mz: float


class Hit(NamedTuple):
    query_row: int
    engine_rank: int
    calc_mz: float
    peptide: Peptide
    evidence: list[PeptideEvidence]
    passes_threshold: bool
    mass_table_id: str


class Results:
    def __init__(self, sequences: Sequences) -> None:
        self._sequences, self._path = sequences, sequences.path
        self.queries: list[Query] = []
        self.hits: list[Hit] = []
        self._scores: dict[str, tuple[array[int], array[float]]] = {}
        self.unreadable_scores: dict[str, int] = {}  # the line on which each first is not a number

    def add(self, result: Any) -> None:
        """A spectrum becomes one query for each charge and m/z among its hits."""
        spectrum = _describe_spectrum(result)
        # Mascot states it once for all of a spectrum's hits.
        thresholds = {name: term for name, term in parameters(result).items() if name.endswith("identity threshold")}
        rows: dict[tuple[int, float], int] = {}
        for item in result.iterchildren("{*}SpectrumIdentificationItem"):
            charge = integer(self._path, item, "chargeState", 0)
            mz = number(self._path, item, "experimentalMassToCharge")
            ion = charge, round(mz, _MZ_DECIMALS) if mz > 0 else 0.0
            if ion not in rows:
                rows[ion] = len(self.queries)
                self.queries.append(Query(*spectrum, charge, mz))
            # An item without a peptide stands for a spectrum without a match.
            if item.get("peptide_ref") is not None or item.find("{*}PeptideEvidenceRef") is not None:
                self._add_hit(item, rows[ion], thresholds)
        if not rows:
            self.queries.append(Query(*spectrum, 0, math.nan))

    def scores(self) -> dict[str, np.ndarray]:
        columns = {name: np.full(len(self.hits), np.nan) for name in self._scores}
        for name, (rows, values) in self._scores.items():
            columns[name][np.array(rows)] = values
        return columns

    def _add_hit(self, item: Any, query_row: int, thresholds: dict[str, Any]) -> None:
        known = self._sequences
        references = (each.get("peptideEvidence_ref") for each in item.iterchildren("{*}PeptideEvidenceRef"))
        evidence = [self._looked_up(known.evidence, reference, item) for reference in references]
        peptide_id = item.get("peptide_ref") or (evidence[0].peptide_id if evidence else "")
        peptide = self._looked_up(known.peptides, peptide_id, item)
        evidence = evidence or known.evidence_of_peptide.get(peptide_id, [])
        for each in evidence:
            self._looked_up(known.accessions, each.protein_id, item)
        for name, term in (thresholds | parameters(item)).items():
            self._add_score(name, term)
        rank, calc_mz = integer(self._path, item, "rank", 1), number(self._path, item, "calculatedMassToCharge")
        passes = item.get("passThreshold", "").strip().lower() in ("true", "1")
        self.hits.append(Hit(query_row, rank, calc_mz, peptide, evidence, passes, item.get("massTable_ref", "")))

    def _add_score(self, name: str, term: Any) -> None:
        text = term.get("value", "")
        value = parse_number(text)
        if name not in self._scores:
            if _CROSSLINK.match(name):
                raise input_error(self._path, *CROSSLINKS, f"line {term.sourceline}")
            if len(self._scores) == MOST_SCORE_NAMES:
                raise damage(self._path, term, f"its hits have more than {MOST_SCORE_NAMES} kinds of score")
            if not math.isnan(value):
                self._scores[name] = array("q"), array("d")
        if not math.isnan(value):
            self._scores[name][0].append(len(self.hits))
            self._scores[name][1].append(value)
        elif text.strip().lower() not in ("", "nan", "inf", "infinity"):
            self.unreadable_scores.setdefault(name, term.sourceline)

    def _looked_up(self, table: Mapping[str, Any], key: str, item: Any) -> Any:
        if key not in table:
            raise damage(self._path, item, f"a hit refers to {quote(key)}, which the file does not define")
        return table[key]


def _describe_spectrum(result: Any) -> tuple[str, str, int, float, bool]:
    named, native_id = parameters(result), result.get("spectrumID", "")
    scans = value_of(named, "scan number(s)") or value_of(named, "peak list scans")
    scan = _FIRST_NUMBER.match(scans)
    time = next((named[name] for name in _TIMES if name in named), None)
    seconds = math.nan
    if time is not None:
        in_minutes = time.get("unitName") in _MINUTES or time.get("unitAccession") in _MINUTES
        seconds = parse_number(time.get("value")) * (60 if in_minutes else 1)
    lacks_unit = time is not None and not (
        time.get("unitName") or time.get("unitAccession") or "(s)" in time.get("name", "")
    )
    name = value_of(named, "spectrum title") or result.get("name") or native_id
    return name, native_id, int(scan[1]) if scan else -1, seconds, lacks_unit
