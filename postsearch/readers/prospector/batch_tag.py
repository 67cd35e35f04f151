"""Batch-Tag result files: XML that holds the search's parameters, and tab-separated text for each spectrum."""

import math
import re
from collections import defaultdict
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from postsearch.core import limits
from postsearch.core.errors import input_error, quote
from postsearch.core.search import Search, SearchInfo
from postsearch.core.settings import Settings
from postsearch.core.spectra import CAD, EXD
from postsearch.core.tables import make_table
from postsearch.readers.numbers import require_number
from postsearch.readers.prospector.forms import Form, PeptideCells, read_form
from postsearch.readers.prospector.matches import (
    CHARGE_STEP,
    DECOY_SOURCE,
    DECOY_TAG,
    ENGINE,
    ROW_SCHEMA,
    Report,
    build_searches,
)
from postsearch.readers.source import read_head, run_name
from postsearch.readers.stated import stated_count, stated_tolerance
from postsearch.readers.xml import iter_elements, local_name, release, root_name

_COPY_AGAIN = "Copy the Batch-Tag result file again, or export a report from Search Compare"
_SPECTRUM_ID = re.compile(r"(\d+)-(.+?)-\d+-(\d{1,9})(?:-(?:(?:\d+:)?(\d{1,15}))?.*)?")
_VERSION = re.compile(rb"ProteinProspector Version ([\d.]+)")

Parameters = dict[str, list[str]]


def recognise(head: bytes) -> bool:
    return root_name(head) == "batchtag_report"


def read(path: Path, settings: Settings) -> list[Search]:
    parameters: Parameters = defaultdict(list)
    rows = _Rows()
    for element in iter_elements(path, ("parameters", "d")):
        if local_name(element) == "d":
            rows.add_spectrum(path, element.text or "", element.sourceline)
        else:
            for child in element:
                parameters[local_name(child)].append(unquote(child.text or ""))
            _refuse_crosslinks(path, parameters)
            rows.decoy_databases = _decoy_databases(parameters["database"])
        release(element)
    if not parameters["database"]:
        raise input_error(path, "it names no database, so its decoys cannot be told", _COPY_AGAIN)

    info = _describe(path, parameters)
    info.decoy_source = DECOY_SOURCE if any(rows.decoy_databases) else ""
    table = make_table(ROW_SCHEMA, rows.columns)
    # The file gives peak lists only by number; their names are in the project file.
    table["fraction"] = info.run + "-" + table["fraction"] if table["fraction"].nunique() > 1 else ""
    is_average = _first(parameters, "parent_mass_convert").lower().startswith(("average", "par(av"))
    unit = "" if is_average else _first(parameters, "msms_parent_mass_tolerance_units").lower()
    return build_searches(Report(info, table, list(rows.forms), unit, fixed={}))


def _first(parameters: Parameters, name: str) -> str:
    return next(iter(parameters[name]), "").strip()


def _refuse_crosslinks(path: Path, parameters: Parameters) -> None:
    if _first(parameters, "link_search_type").lower() not in ("", "no link"):
        cause = "this is a crosslink search, and linked peptides are not supported"
        raise input_error(path, cause, "Search again with the link search type No Link")


def _decoy_databases(names: list[str]) -> list[bool]:
    """Whether database 1, 2, ... of the hits is a decoy. A concatenated one counts as its two halves."""
    flags = []
    for name in map(str.lower, names):
        is_decoy = ".random" in name or ".reverse" in name
        flags += [False, True] if is_decoy and ".concat" in name else [is_decoy]
    return flags


def _describe(path: Path, parameters: Parameters) -> SearchInfo:
    def tolerance(name: str) -> str:
        return stated_tolerance(_first(parameters, name), _first(parameters, name + "_units"))

    version = _VERSION.search(read_head(path))
    project, instrument = _first(parameters, "project_filename"), _first(parameters, "instrument_name").upper()
    return SearchInfo(
        run=run_name(project or path),
        format="Prospector Batch-Tag",
        engine=ENGINE,
        engine_version=version[1].decode() if version else "",
        score_name="score",
        spectrum_files=[run_name(project)] if project else [],
        database=", ".join(parameters["database"]),
        enzyme=_first(parameters, "enzyme"),
        missed_cleavages=stated_count(_first(parameters, "missed_cleavages")),
        fragment_tolerance=tolerance("fragment_masses_tolerance"),
        precursor_tolerance=tolerance("msms_parent_mass_tolerance"),
        activation=EXD if re.search("E[TC]D|ETHCD|ETCID", instrument) else CAD if instrument else "",
    )


class _Rows:
    """A row for each protein of each hit, and one for a spectrum without hits."""

    def __init__(self) -> None:
        self.decoy_databases: list[bool] = []
        self.columns: dict[str, list[Any]] = defaultdict(list)
        self.forms: dict[Form, int] = {}
        self._number_of_text: dict[str, int] = {}
        self._compositions: list[str] = []

    def add_spectrum(self, path: Path, text: str, first_line: int) -> None:
        spectrum: dict[str, Any] = {}
        hits: list[dict[str, Any]] = []
        lines = [(number, line.strip()) for number, line in enumerate(text.split("\n"), first_line) if line.strip()]
        for count, (number, line) in enumerate(lines):
            try:
                if count == 0:
                    spectrum = _spectrum(line.split("\t"))
                elif count > 1:  # the second line holds counts that are not needed
                    hits += self._hit_rows(line.split("\t"), hits)
            except ValueError as error:
                raise input_error(
                    path, f"{quote(line)} cannot be read: {error}", _COPY_AGAIN, f"line {number}"
                ) from None
        for row in hits or ([_NO_HIT] if spectrum else []):
            for name, value in (spectrum | row).items():
                self.columns[name].append(value)

    def _hit_rows(self, fields: list[str], earlier: list[dict[str, Any]]) -> list[dict[str, Any]]:
        if fields[0].startswith("+") and len(fields) == 2 and earlier:  # one more protein
            return [earlier[-1] | self._protein(fields[1]) | {"start": _start(fields[0][1:])}]
        if fields[0] == "M" and len(fields) >= 4:  # another placement, which matters only if it ties
            form, score = self._form(fields[2:-1]), _number(fields[-1])
            tied = (row for row in earlier if row["engine_score"] == score)
            return [
                row | {"form": form} for row in tied if self._compositions[row["form"]] == self._compositions[form]
            ][:1]
        if len(fields) < 8:
            raise ValueError("a hit has 8 or more fields")
        hit = {
            "form": self._form(fields[3:-4]),
            "engine_rank": _number(fields[0], 1, 1e9),
            "search_unmatched_peaks": _number(fields[1]),
            "error": _number(fields[2]),
            "start": _start(fields[-4]),
            "engine_score": _number(fields[-3]),
            "search_score_diff": math.nan if fields[-2] == "---" else _number(fields[-2]),
        }
        return [hit | self._protein(fields[-1])]

    def _form(self, fields: list[str]) -> int:
        """The peptide, after the modification of its N-terminus if it has one: `-Acetyl`."""
        *marks, peptide = fields
        if any(not mark.startswith("-") for mark in marks) or len(marks) > 1:
            raise ValueError("only a modification of the N-terminus is understood before the peptide")
        text = "".join(f"{mark[1:]}-" for mark in marks) + peptide
        if text not in self._number_of_text:
            form, _ = read_form(PeptideCells(inline=text))
            if form not in self.forms:
                self.forms[form] = len(self.forms)
                self._compositions.append(form.composition)
            self._number_of_text[text] = self.forms[form]
        return self._number_of_text[text]

    def _protein(self, text: str) -> dict[str, Any]:
        database, _, accession = text.replace(";", ",").rpartition("$")
        flags = dict(enumerate(self.decoy_databases, 1))
        is_decoy = accession.startswith("-") or flags.get(int(_number(database or "1")), False)
        return {"accession": DECOY_TAG + accession.lstrip("-") if is_decoy else accession, "is_decoy": is_decoy}


_NO_HIT = {"form": -1, "accession": "", "is_decoy": False} | dict.fromkeys(
    ("engine_rank", "search_unmatched_peaks", "error", "start", "engine_score", "search_score_diff"), math.nan
)


def _spectrum(fields: list[str]) -> dict[str, Any]:
    """`fraction-time-run-ordinal-scan`, peaks used, m/z, charge."""
    name = _SPECTRUM_ID.fullmatch(fields[0])
    if name is None or len(fields) < 4:
        raise ValueError("it is not the first line of a spectrum")
    return {
        "fraction": name[1],
        "minutes": float(name[2]) if re.fullmatch(r"[0-9]{1,9}(\.[0-9]*)?", name[2]) else math.nan,
        "ordinal": int(name[3]) % CHARGE_STEP,
        "scan": int(name[4] or -1),
        "search_peaks_used": _number(fields[1]),
        "precursor_mz": _number(fields[2], 0, limits.MAX_MZ),
        "charge": int(_number(fields[3], 0, limits.MAX_CHARGE)),
    }


def _start(text: str) -> float:
    return float(text) if text.isdecimal() else math.nan


def _number(text: str, lowest: float = -1e30, highest: float = 1e30) -> float:
    value = require_number(text)
    if not lowest <= value <= highest:
        raise ValueError(f"{quote(text)} is outside the limits {lowest:g} to {highest:g}")
    return value
