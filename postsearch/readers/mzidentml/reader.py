"""Reading an mzIdentML file into one Search for each list of results, spectrum file and engine."""

import re
from collections.abc import Iterator
from pathlib import Path, PureWindowsPath
from typing import Any
from urllib.parse import unquote

import numpy as np
import pandas as pd

from postsearch.core.errors import input_error
from postsearch.core.search import HIT_SCHEMA, QUERY_SCHEMA, Search, SearchInfo
from postsearch.core.settings import Settings
from postsearch.core.tables import make_table
from postsearch.readers.columns import split_protein_labels
from postsearch.readers.engines import engine_name, score_columns, score_roles
from postsearch.readers.mzidentml.elements import parameters, referred_to, value_of
from postsearch.readers.mzidentml.hits import hit_table
from postsearch.readers.mzidentml.protocol import Protocol, read_protocol
from postsearch.readers.mzidentml.results import Query, Results
from postsearch.readers.mzidentml.scoring import scorings
from postsearch.readers.mzidentml.sequences import Sequences
from postsearch.readers.source import read_head, run_name
from postsearch.readers.xml import iter_elements, local_name, release, root_name

_NO_PROTOCOL = Protocol("", SearchInfo(run="", format="mzIdentML", engine=""), [], {})
_FIRST_VERSION = re.compile(rb"psidev\.info/psi/pi/mzIdentML/1\.0")


def recognise(head: bytes) -> bool:
    return root_name(head).lower() == "mzidentml"


def read(path: Path, settings: Settings) -> list[Search]:
    if _FIRST_VERSION.search(read_head(path)):
        raise input_error(
            path, "it is mzIdentML 1.0, which is not read", "Export it as version 1.1 or later, or as pepXML"
        )
    document = _Document(path)
    handlers = document.handlers()
    for element in iter_elements(path, list(handlers)):
        handlers[local_name(element)](element)
        release(element)
    return document.searches(settings)


class _Document:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._sequences = Sequences(path)
        self._software: dict[str, tuple[str, str]] = {}  # name and version
        self._protocols: dict[str, Protocol] = {}
        self._databases: dict[str, tuple[str, str]] = {}  # name and declared decoy tag
        self._spectrum_files: dict[str, str] = {}
        self._analyses: dict[str, tuple[str, str]] = {}  # by list: the ids of its protocol and database
        self._results: dict[tuple[str, str], Results] = {}  # by list and spectrum file

    def handlers(self) -> dict[str, Any]:
        return {
            "AnalysisSoftware": self._add_software,
            "DBSequence": self._sequences.add_protein,
            "Peptide": self._sequences.add_peptide,
            "PeptideEvidence": self._sequences.add_evidence,
            "SpectrumIdentification": self._add_analysis,
            "SpectrumIdentificationProtocol": self._add_protocol,
            "SearchDatabase": self._add_database,
            "SpectraData": self._add_spectrum_file,
            "SpectrumIdentificationResult": self._add_result,
            "ProteinAmbiguityGroup": lambda group: None,  # listed only to be released
        }

    def searches(self, settings: Settings) -> list[Search]:
        if not self._results:
            if not self._analyses:
                raise input_error(self._path, "it holds no search (no <SpectrumIdentification>)", "Export it again")
            self._results[next(iter(self._analyses)), next(iter(self._spectrum_files), "")] = Results(self._sequences)
        ids, descriptions = self._sequences.accessions, self._sequences.descriptions
        names, in_label = (each.tolist() for each in split_protein_labels(pd.Series(list(ids.values()), dtype="str")))
        accessions = dict(zip(ids, names, strict=True))
        described = {name: descriptions[key] or label for key, name, label in zip(ids, names, in_label, strict=True)}
        described = {name: description for name, description in described.items() if description}
        passing = {hit.passes_threshold for results in self._results.values() for hit in results.hits}
        searches = [
            search
            for (list_id, file_id), results in self._results.items()
            for search in self._searches_of(results, list_id, file_id, accessions, passing, settings)
        ]
        flags_decoys = any(evidence.is_decoy for evidence in self._sequences.evidence.values())
        for search in searches:
            search.descriptions = described
            search.info.decoy_source = "the file's isDecoy flags" if flags_decoys else ""
            search.flags_all_as_targets = self._sequences.has_decoy_flags and not flags_decoys
        return searches

    def _searches_of(
        self,
        results: Results,
        list_id: str,
        file_id: str,
        accessions: dict[str, str],
        passing: set[bool],
        settings: Settings,
    ) -> Iterator[Search]:
        """One for each engine, with all the queries and the hits that it scored."""
        protocol, shared = self._describe(list_id, file_id)
        software, version = referred_to(self._software, protocol.software_id, ("", ""))
        queries = _query_table(results.queries)
        hits = hit_table(results, queries, accessions, protocol, shared) if results.hits else pd.DataFrame()
        passes = np.array([hit.passes_threshold for hit in results.hits], bool)
        for scoring in scorings(results.scores(), len(hits), software, settings.reading.engine_score):
            info = shared.model_copy(deep=True)
            info.engine = scoring.engine or software or "an unnamed engine"
            info.engine_version = version if scoring.engine in ("", engine_name(software)) else ""
            scores = _scores(scoring.scores, results, info, self._path, settings) if results.hits else {}
            own = hits.assign(**scores)[scoring.is_scored]
            search = Search(info, queries.copy(), make_table(HIT_SCHEMA, dict(own.items())))
            _add_verdicts(search, passes[scoring.is_scored], protocol, passing)
            yield search
            shared.warnings = []

    def _describe(self, list_id: str, file_id: str) -> tuple[Protocol, SearchInfo]:
        protocol_id, database_id = referred_to(self._analyses, list_id, ("", ""))
        protocol = referred_to(self._protocols, protocol_id, _NO_PROTOCOL)
        is_only_file = all(other == file_id for _, other in self._results)
        files = self._spectrum_files
        location = referred_to(files, file_id, "") if is_only_file else files.get(file_id, "")
        info = protocol.info.model_copy(deep=True)
        info.run, info.spectrum_files = run_name(location or self._path), [location] if location else []
        info.database, info.decoy_tag = self._databases.get(database_id, ("", ""))
        return protocol, info

    def _add_software(self, element: Any) -> None:
        terms = parameters(element.find("{*}SoftwareName"))
        name = next((term.get("value") or name for name, term in terms.items()), element.get("name", ""))
        self._software[element.get("id")] = name, element.get("version", "")

    def _add_protocol(self, element: Any) -> None:
        self._protocols[element.get("id")] = read_protocol(element)

    def _add_database(self, element: Any) -> None:
        literal = re.fullmatch(r"\^?([\w#-]+)\$?", value_of(parameters(element), "decoy DB accession regexp"))
        self._databases[element.get("id")] = PureWindowsPath(_location(element)).name, literal[1] if literal else ""

    def _add_spectrum_file(self, element: Any) -> None:
        self._spectrum_files[element.get("id")] = _location(element)

    def _add_analysis(self, element: Any) -> None:
        database = next((each.get("searchDatabase_ref") for each in element.iter("{*}SearchDatabaseRef")), "")
        protocol = element.get("spectrumIdentificationProtocol_ref")
        self._analyses[element.get("spectrumIdentificationList_ref")] = protocol, database

    def _add_result(self, element: Any) -> None:
        key = element.getparent().get("id"), element.get("spectraData_ref")
        if key not in self._results:
            self._results[key] = Results(self._sequences)
        self._results[key].add(element)


def _add_verdicts(search: Search, passes: np.ndarray, protocol: Protocol, passing: set[bool]) -> None:
    """`passing` has the file's values of passThreshold. A writer that applies no threshold gives all hits the same."""
    if len(passing) == 2 or (passing == {True} and protocol.has_threshold):
        search.hits["author_accepted"] = (passes & (search.hits["engine_rank"] <= 1)).astype("boolean")
    search.cut_by_authors = passing == {True}
    search.usually_filtered = search.cut_by_authors and protocol.has_threshold


def _location(element: Any) -> str:
    location = str(element.get("location") or element.get("name", "")).strip()
    return unquote(re.sub("^file:/*(?=/|[A-Za-z]:)|^file:", "", location)) if location[:5] == "file:" else location


def _query_table(queries: list[Query]) -> pd.DataFrame:
    columns = dict(zip(Query._fields, map(list, zip(*queries, strict=True)), strict=False))
    return make_table(QUERY_SCHEMA, {"query": np.arange(1, len(queries) + 1), **columns})


def _scores(
    scores: dict[str, np.ndarray], results: Results, info: SearchInfo, path: Path, settings: Settings
) -> dict[str, np.ndarray]:
    roles = score_roles(list(scores), info, path, settings.reading)
    for name in sorted(results.unreadable_scores.keys() & roles.values()):
        line = f"line {results.unreadable_scores[name]}"
        raise input_error(path, f"the score `{name}` is not a number", "The file is damaged: export it again", line)
    return score_columns(scores, roles)
