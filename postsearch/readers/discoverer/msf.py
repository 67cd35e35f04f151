"""Reading an .msf file into one search for each search node and raw file."""

import re
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np
import pandas as pd

from postsearch.chemistry.unimod import C_TERM_SITE, N_TERM_SITE
from postsearch.core.errors import PostsearchError, input_error
from postsearch.core.search import HIT_SCHEMA, QUERY_SCHEMA, Search, SearchedModification, SearchInfo
from postsearch.core.settings import Settings
from postsearch.core.tables import make_table
from postsearch.readers.discoverer.peptides import SCORE_PREFIX, Peptides
from postsearch.readers.discoverer.spectra import read_headers, read_spectra
from postsearch.readers.discoverer.tables import COPY_AGAIN, Tables
from postsearch.readers.engines import cleavage_of, engine_name, score_columns, score_roles
from postsearch.readers.mascot.rankings import ion_score_statistics
from postsearch.readers.numbers import SIGNED, parse_number
from postsearch.readers.shifts import named_shift
from postsearch.readers.source import run_name
from postsearch.readers.sqlite import SQLITE_MAGIC, open_database
from postsearch.readers.stated import stated_tolerance

_KNOWN_VERSION = "1.4"
_OWN_TABLES = re.compile(rb"SpectrumHeaders|MassPeaks|ProcessingNode(Scores|Parameters|s)\b|PeptidesProteins")
_NEEDED_TABLES = ("SpectrumHeaders", "Peptides", "PeptideScores", "ProcessingNodeScores")
_SEARCHED = re.compile(rf"(.+) / ({SIGNED}) Da \((.+)\)")  # Oxidation / +15.995 Da (M)
_ADVICE = "{name} holds no decoy hit. Add a Target Decoy PSM Validator or Percolator node to the workflow to have them."


def recognise(head: bytes) -> bool:
    return head.startswith(SQLITE_MAGIC) and _OWN_TABLES.search(head) is not None


def unknown_version(path: Path, version: str = "") -> PostsearchError:
    which = f"Proteome Discoverer {version}" if version else "a version of Proteome Discoverer that is not known"
    cure = (
        "Open it in Proteome Discoverer and choose File, Export: mzIdentML or pepXML, or the PSMs as tab-delimited "
        "text, with the filters off; and export the spectra as MGF"
    )
    return input_error(path, f"it is from {which}, and only .msf files of version {_KNOWN_VERSION} are read", cure)


def read(path: Path, settings: Settings) -> list[Search]:
    with open_database(path, "Proteome Discoverer file", COPY_AGAIN) as database:
        tables = Tables(path, database)
        _check_version(tables)
        headers, peptides = read_headers(tables), Peptides(tables)
        hits = peptides.read()
        if hits.empty:
            raise input_error(path, "it holds no peptide hit", "Pass the .msf file of a finished database search")
        if not hits["SpectrumID"].isin(headers.index).all():
            raise tables.damaged("a hit refers to a spectrum that the file does not list")
        searches = []
        for node, own in hits.groupby("node"):
            searched = headers[headers.index.isin(own["SpectrumID"]) | headers.index.isin(_sent_to(tables, node))]
            for file, of_file in searched.groupby("file"):
                info = _describe(tables, node, str(file), has_decoys=bool(own["is_decoy"].any()))
                search = _search(tables, node, info, of_file, own[own["SpectrumID"].isin(of_file.index)], settings)
                search.descriptions = peptides.descriptions
                searches.append(search)
    return searches


def _check_version(tables: Tables) -> None:
    """A file that a later version has opened and upgraded lists both."""
    versions = tables.read("SchemaInfo", texts="SoftwareVersion")["SoftwareVersion"].tolist()
    version = max((".".join(each.split(".")[:2]) for each in versions), default="")
    if version != _KNOWN_VERSION:
        raise unknown_version(tables.path, version if re.fullmatch(r"[0-9.]+", version) else "")
    for name in _NEEDED_TABLES:
        if name not in tables:
            raise tables.damaged(f"the table {name} is missing")


def _node(tables: Tables, node: Any) -> dict[Any, Any]:
    nodes = tables.read(
        "ProcessingNodes",
        "ProcessingNodeNumber ProcessingNodeID",
        texts="NodeName FriendlyName ProcessingNodeParentNumber",
    )
    return next(iter(nodes[nodes["ProcessingNodeNumber"] == node].to_dict("records")), {})


def _sent_to(tables: Tables, node: Any) -> pd.Series:
    """The spectra that a search node was given, with or without a hit."""
    parents = [
        int(each) for each in re.findall("[0-9]{1,9}", _node(tables, node).get("ProcessingNodeParentNumber", ""))
    ]
    sent = tables.read("ProcessingNodesSpectra", "SendingProcessingNodeNumber SpectrumID")
    return sent["SpectrumID"][sent["SendingProcessingNodeNumber"].isin(parents)]


def _describe(tables: Tables, node: Any, file: str, has_decoys: bool) -> SearchInfo:
    listed = tables.read("ProcessingNodeParameters", "ProcessingNodeNumber", texts="ParameterName ValueDisplayString")
    stated = {name: value for number, name, value in listed.itertuples(index=False) if number == node}
    names = [_node(tables, node).get(key, "") for key in ("FriendlyName", "NodeName")]
    enzyme = stated.get("Enzyme", "").partition(" (")[0]
    cleaves_at, cleaves_before = cleavage_of(enzyme)
    fragment, precursor = (stated.get(f"{of}Tolerance", "").partition(" ") for of in ("Fragment", "Peptide"))
    return SearchInfo(
        run=run_name(file or tables.path),
        format="Proteome Discoverer MSF",
        engine=engine_name(*names) or names[0] or "Proteome Discoverer",
        spectrum_files=[file] if file else [],
        database=PureWindowsPath(stated.get("Database") or stated.get("FastaDatabase", "")).name,
        enzyme=enzyme,
        cleaves_at=cleaves_at,
        cleaves_before=cleaves_before,
        fragment_tolerance=stated_tolerance(fragment[0].replace(",", "."), fragment[2]),
        precursor_tolerance=stated_tolerance(precursor[0].replace(",", "."), precursor[2]),
        modifications=[each for name, text in stated.items() for each in _searched(name, text)],
        decoy_source="Proteome Discoverer's decoy search" if has_decoys else "",
        advice_without_decoys=_ADVICE.format(name=tables.path.name),
    )


def _searched(parameter: str, text: str) -> list[SearchedModification]:
    match = _SEARCHED.fullmatch(text)
    if not match or not abs(mass := parse_number(match[2])) < 1e6 or match[3] == "X":
        return []
    ends = [end for end in (N_TERM_SITE, C_TERM_SITE) if end.lower() in match[3].lower()]
    sites = ends or re.findall(r"\b[A-Z]\b", match[3])
    shift, fixed = named_shift(mass, tuple(sites), match[1]), parameter.lower().startswith("stat")
    return [SearchedModification(name=shift.name, mass=shift.mass, site=site, fixed=fixed) for site in sites]


def _search(
    tables: Tables, node: Any, info: SearchInfo, headers: pd.DataFrame, hits: pd.DataFrame, settings: Settings
) -> Search:
    spectra, spectrum_rows = read_spectra(tables, headers)
    stated = {name: values for name, values in headers.items() if name in QUERY_SCHEMA}
    queries = {**stated, "query": headers.index.to_numpy(), "spectrum": headers["title"], "spectrum_row": spectrum_rows}
    hits = hits.sort_values(["SpectrumID", "is_decoy", "engine_rank"], kind="stable")
    columns: dict[str, Any] = {str(name): values for name, values in hits.items() if name in HIT_SCHEMA}
    columns["query_row"] = headers.index.get_indexer(pd.Index(hits["SpectrumID"]))
    if len(hits):
        columns |= _scores(tables, node, info, hits, settings)
    return Search(info, make_table(QUERY_SCHEMA, queries), make_table(HIT_SCHEMA, columns), spectra)


def _scores(tables: Tables, node: Any, info: SearchInfo, hits: pd.DataFrame, settings: Settings) -> dict[str, Any]:
    named = {str(name).removeprefix(SCORE_PREFIX): values for name, values in hits.filter(like=SCORE_PREFIX).items()}
    scores = {name: values.to_numpy() for name, values in named.items() if values.notna().any()}
    flagged = tables.read("ProcessingNodeScores", "IsMainScore", texts="ScoreName")
    main = next((name for is_main, name in flagged.itertuples(index=False) if is_main and name in scores), None)
    asked = settings.reading.model_copy(update={"engine_score": settings.reading.engine_score or main})
    columns = score_columns(scores, score_roles(list(scores), info, tables.path, asked))
    candidates = _mascot_candidates(tables, node, hits) if info.score_name == "IonScore" else np.array([np.nan])
    if np.isfinite(candidates).all():
        # Only the targets' homology threshold is stored, and decoys must be treated alike.
        summary = pd.DataFrame({"qmatch": candidates, "qplughole": 0.0})
        columns |= ion_score_statistics(
            columns["engine_score"].clip(-3000, 3000), summary, settings.reading.significance
        )
        del columns["search_homology_threshold"]
    return columns


def _mascot_candidates(tables: Tables, node: Any, hits: pd.DataFrame) -> np.ndarray:
    """How many peptides Mascot compared with each hit's spectrum; decoys have a count of their own."""
    fields = tables.read("CustomDataFields", "FieldID SourceNodeNumber", texts="DisplayName")
    values = tables.read("CustomDataSpectra", "FieldID SpectrumID", "FieldValue")
    values = values.merge(fields[fields["SourceNodeNumber"] == node])
    targets, decoys = (
        hits["SpectrumID"].map(values[values["DisplayName"] == name].groupby("SpectrumID")["FieldValue"].first())
        for name in ("Peptides Matched", "Decoy Peptides Matched")
    )
    return np.asarray(np.where(hits["is_decoy"], decoys.fillna(targets), targets), np.float64)
