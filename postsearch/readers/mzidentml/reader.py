"""Reading an mzIdentML file into one Search for each list of results and spectrum file."""

import re
from pathlib import Path, PureWindowsPath
from typing import Any
from urllib.parse import unquote

import numpy as np
import pandas as pd

from postsearch.chemistry.masses import PROTON
from postsearch.core.errors import input_error
from postsearch.core.search import HIT_SCHEMA, QUERY_SCHEMA, Search, SearchInfo
from postsearch.core.settings import Settings
from postsearch.core.tables import make_table
from postsearch.readers.columns import split_protein_labels
from postsearch.readers.engines import engine_name, score_columns, score_roles
from postsearch.readers.mzidentml.elements import parameters, value_of
from postsearch.readers.mzidentml.protocol import Protocol, read_protocol
from postsearch.readers.mzidentml.results import Query, Results
from postsearch.readers.mzidentml.sequences import Sequences
from postsearch.readers.placement import Placer
from postsearch.readers.source import read_head, run_name
from postsearch.readers.xml import iter_elements, local_name, release, root_name

_NO_PROTOCOL = Protocol("", SearchInfo(run="", format="mzIdentML", engine=""), [])
_FIRST_VERSION = re.compile(rb"psidev\.info/psi/pi/mzIdentML/1\.0")
# A writer's slip counts as proven when nearly every hit shows it, within this m/z.
_NEARLY_ALL, _FEWEST_FOR_PROOF, _CLOSE_MZ = 0.8, 3, 0.4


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
        flags_decoys = any(evidence.is_decoy for evidence in self._sequences.evidence.values())
        passing = {hit.passes_threshold for results in self._results.values() for hit in results.hits}
        searches = []
        for (list_id, file_id), results in self._results.items():
            protocol, info = self._describe(list_id, file_id, list(results.scores()))
            info.decoy_source = "the file's isDecoy flags" if flags_decoys else ""
            queries = _query_table(results.queries)
            hits = _hit_table(results, queries, accessions, protocol, info)
            if hits:
                hits |= _scores(results, info, self._path, settings)
            search = Search(info, queries, make_table(HIT_SCHEMA, hits), descriptions=described)
            _add_verdicts(search, results, protocol, passing)
            searches.append(search)
        return searches

    def _describe(self, list_id: str, file_id: str, score_names: list[str]) -> tuple[Protocol, SearchInfo]:
        protocol_id, database_id = self._analyses.get(list_id, ("", ""))
        protocol = self._protocols.get(protocol_id, _NO_PROTOCOL)
        software, version = self._software.get(protocol.software_id, ("", ""))
        location = self._spectrum_files.get(file_id, "")
        info = protocol.info.model_copy(deep=True)
        # A converter or a post-processor names itself, and only the scores tell the engine.
        engine = engine_name(software, *(name.rpartition(":")[0] for name in score_names))
        info.engine = engine or software or "an unnamed engine"
        info.engine_version = version if engine in ("", engine_name(software)) else ""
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


def _add_verdicts(search: Search, results: Results, protocol: Protocol, passing: set[bool]) -> None:
    """`passing` has the file's values of passThreshold. A writer that applies no threshold gives all hits the same."""
    if len(passing) == 2 or (passing == {True} and protocol.has_threshold):
        passes = np.array([hit.passes_threshold for hit in results.hits], bool)
        search.hits["author_accepted"] = (passes & (search.hits["engine_rank"] <= 1)).astype("boolean")
    search.cut_by_authors = passing == {True}
    search.usually_filtered = search.cut_by_authors and protocol.has_threshold


def _location(element: Any) -> str:
    location = str(element.get("location") or element.get("name", "")).strip()
    return unquote(re.sub("^file:/*(?=/|[A-Za-z]:)|^file:", "", location)) if location[:5] == "file:" else location


def _query_table(queries: list[Query]) -> pd.DataFrame:
    columns = dict(zip(Query._fields, map(list, zip(*queries, strict=True)), strict=False))
    return make_table(QUERY_SCHEMA, {"query": np.arange(1, len(queries) + 1), **columns})


def _hit_table(
    results: Results, queries: pd.DataFrame, accessions: dict[str, str], protocol: Protocol, info: SearchInfo
) -> dict[str, Any]:
    if not results.hits:
        return {}
    rows = np.array([hit.query_row for hit in results.hits])
    charge = queries["charge"].to_numpy()[rows]
    calc_mz = np.array([hit.calc_mz for hit in results.hits])
    hits = pd.DataFrame(
        {
            "query_row": rows,
            "sequence": [hit.peptide.sequence for hit in results.hits],
            "calc_mass": np.where((charge > 0) & (calc_mz > 0), (calc_mz - PROTON) * charge, np.nan),
            **_protein_columns(results, accessions),
            "previous_residue": [hit.evidence[0].previous_residue if hit.evidence else "" for hit in results.hits],
            "next_residue": [hit.evidence[0].next_residue if hit.evidence else "" for hit in results.hits],
            "is_decoy": [bool(hit.evidence) and all(each.is_decoy for each in hit.evidence) for hit in results.hits],
            "engine_rank": [hit.engine_rank for hit in results.hits],
        }
    )
    placement = Placer(hits, info)
    placement.add_rows((row, *site) for row, hit in enumerate(results.hits) for site in hit.peptide.sites)
    placement.add_fixed(protocol.declared)
    _restore_protons(hits, queries, placement, info)
    placement.add_proven(protocol.declared)
    placement.finish()
    return dict(hits.items())


def _protein_columns(results: Results, accessions: dict[str, str]) -> dict[str, list[str]]:
    """A protein that holds the peptide twice is named once, with its first start."""
    proteins, starts = [], []
    for hit in results.hits:
        start_in: dict[str, str] = {}
        for evidence in hit.evidence:
            start_in.setdefault(accessions[evidence.protein_id], evidence.start)
        proteins.append(";".join(start_in))
        starts.append(";".join(start_in.values()).rstrip(";"))
    return {"proteins": proteins, "protein_starts": starts}


def _restore_protons(hits: pd.DataFrame, queries: pd.DataFrame, placement: Placer, info: SearchInfo) -> None:
    """OMSSA's converter gives mass over charge without the protons."""
    rows = hits["query_row"].to_numpy()
    charge = np.maximum(queries["charge"].to_numpy()[rows], 1)

    def lacks_proton(mz_error: np.ndarray) -> bool:
        return len(rows) >= _FEWEST_FOR_PROOF and bool(np.mean(np.abs(mz_error + PROTON) < _CLOSE_MZ) >= _NEARLY_ALL)

    if lacks_proton(placement.unexplained / charge):
        hits["calc_mass"] += charge * PROTON
        placement.unexplained += charge * PROTON
    if lacks_proton(queries["precursor_mz"].to_numpy()[rows] - hits["calc_mass"].to_numpy() / charge - PROTON):
        queries["precursor_mz"] += PROTON
        info.warnings.append("The file's precursor m/z values are one proton too low. They were corrected.")


def _scores(results: Results, info: SearchInfo, path: Path, settings: Settings) -> dict[str, np.ndarray]:
    """Scores that another engine's name precedes are left out: they would pass for this one's."""
    scores = {
        name: values
        for name, values in results.scores().items()
        if engine_name(name.rpartition(":")[0]) in ("", info.engine) or name == settings.reading.engine_score
    }
    roles = score_roles(list(scores), info, path, settings.reading)
    for name in sorted(results.unreadable_scores.keys() & roles.values()):
        line = f"line {results.unreadable_scores[name]}"
        raise input_error(path, f"the score `{name}` is not a number", "The file is damaged: export it again", line)
    return score_columns(scores, roles)
