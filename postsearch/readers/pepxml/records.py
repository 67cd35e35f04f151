"""What one stretch of a pepXML file holds, as tables. A stretch needs nothing from the rest of the file."""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from postsearch.chemistry.modifications import C_TERM, N_TERM
from postsearch.readers.columns import join_by_row, join_starts, split_protein_labels
from postsearch.readers.engines import CROSSLINKS, MOST_SCORE_NAMES
from postsearch.readers.numbers import is_bad_text, parse_numbers
from postsearch.readers.offsets import SITE_COLUMN
from postsearch.readers.pepxml.characters import contradicts
from postsearch.readers.pepxml.respelling import has_foreign_namespace
from postsearch.readers.pepxml.tags import Damage, XmlTags

PROPHETS = ("peptideprophet", "interprophet")
COUNTS = ("num_matched_ions", "tot_num_ions", "num_tol_term", "num_missed_cleavages", "num_matched_peptides")
_SUMMARY_PARTS = (
    "search_database",
    "enzymatic_search_constraint",
    "aminoacid_modification",
    "terminal_modification",
    "parameter",
)
_MOST_UNPAIRED = 1000
_ONE_POSITION = re.compile("([A-Za-z])([1-9][0-9]{0,3})")
_ONE_MARKED = re.compile("[A-Z]{0,9999}([a-z])[A-Z]*")


@dataclass
class Element:
    name: str
    offset: int
    end: int  # or a state of `tags`, for an element that crosses the stretch's edge
    attributes: dict[str, str]


@dataclass
class Records:
    """`query` and `hit` columns count rows of this object's own tables."""

    outline: list[Element]  # the headers, and whatever crosses an edge
    queries: pd.DataFrame
    hits: pd.DataFrame
    scores: pd.DataFrame  # a row a hit, a column a score
    sites: pd.DataFrame  # hit, position, and the mass as stated
    descriptions: dict[str, str]
    unreadable_scores: dict[str, int] = field(default_factory=dict)  # where each first is not a number
    raw_ampersand: int | None = None
    wrong_encoding: bool = False
    foreign_namespace: bool = False


def read_records(tags: XmlTags) -> Records:
    for row in tags.named("linked_peptide")[:1]:
        raise Damage(CROSSLINKS.cause, int(tags.offsets(row)), CROSSLINKS.cure)
    queries, results, hits = (tags.named(name) for name in ("spectrum_query", "search_result", "search_hit"))
    result_of_hit = _owners(tags, hits, results)
    query_of_hit = _owners(tags, results, queries)[result_of_hit]
    proteins, descriptions = _proteins(tags, hits)
    scores, unreadable = _scores(tags, hits)
    hit_table = pd.DataFrame(
        {
            "query": query_of_hit,
            "search_id": tags.integers(results, "search_id", -1)[result_of_hit],
            "sequence": tags.text(hits, "peptide").str.strip().str.upper(),
            "calc_mass": tags.numbers(hits, "calc_neutral_pep_mass"),
            **proteins,
            "previous_residue": tags.text(hits, "peptide_prev_aa"),
            "next_residue": tags.text(hits, "peptide_next_aa"),
            "engine_rank": tags.integers(hits, "hit_rank", 1),
        }
    )
    query_table = _queries(tags, queries, hits, query_of_hit)
    for row in hits[~hit_table["sequence"].str.contains("[A-Z]").to_numpy(bool)][:1]:
        raise Damage("a <search_hit> has no peptide", int(tags.offsets(row)))
    sites = _sites(tags, hits, hit_table["sequence"].str.len().to_numpy())
    hit_table[SITE_COLUMN] = _offset_sites(tags, hits, hit_table["sequence"])
    records = Records(_outline(tags), query_table, hit_table, scores, sites, descriptions, unreadable)
    records.raw_ampersand, records.wrong_encoding = tags.first_raw_ampersand(), contradicts(tags.data, tags.encoding)
    records.foreign_namespace = has_foreign_namespace(tags.data)
    return records


def join_records(parts: list[Records]) -> Records:
    """Consecutive stretches as one. The parts are used up, so that the tables are never held twice."""
    first_query = first_hit = 0
    for part in parts:
        part.hits["query"] += first_query
        part.sites["hit"] += first_hit
        first_query, first_hit = first_query + len(part.queries), first_hit + len(part.hits)

    def stacked(table: str) -> pd.DataFrame:
        return pd.concat([vars(part).pop(table) for part in parts], ignore_index=True)

    return Records(
        outline=[element for part in parts for element in part.outline],
        queries=stacked("queries"),
        hits=stacked("hits"),
        scores=stacked("scores"),
        sites=stacked("sites"),
        descriptions={name: text for part in parts for name, text in part.descriptions.items()},
        unreadable_scores={name: at for part in reversed(parts) for name, at in part.unreadable_scores.items()},
        raw_ampersand=next((part.raw_ampersand for part in parts if part.raw_ampersand is not None), None),
        wrong_encoding=any(part.wrong_encoding for part in parts),
    )


def _owners(tags: XmlTags, rows: np.ndarray, parents: np.ndarray) -> np.ndarray:
    owners = tags.parent_among(rows, parents)
    for row in rows[owners < 0][:1]:
        raise Damage(f"the XML is damaged (<{tags.name(row)}> is out of its place)", int(tags.offsets(row)))
    return owners


def _outline(tags: XmlTags) -> list[Element]:
    summaries, enzymes = tags.named("search_summary"), tags.named("sample_enzyme")
    unpaired = tags.unpaired()
    for row in unpaired[_MOST_UNPAIRED:][:1]:
        raise Damage(f"the XML is damaged (more than {_MOST_UNPAIRED} tags are unpaired)", int(tags.offsets(row)))
    rows = [summaries, enzymes, tags.named("specificity", enzymes), unpaired]
    rows += [tags.named(name) for name in ("msms_run_summary", "analysis_summary")]
    rows += [tags.named(name, summaries) for name in _SUMMARY_PARTS]
    return [
        Element(tags.name(row), int(tags.offsets(row)), tags.end(row), tags.all_attributes(row))
        for row in np.unique(np.concatenate(rows))
    ]


def _queries(tags: XmlTags, queries: np.ndarray, hits: np.ndarray, query_of_hit: np.ndarray) -> pd.DataFrame:
    charge = tags.integers(queries, "assumed_charge", 0)
    # Spectrum Mill leaves the charge to the hits.
    uncharged = np.flatnonzero(charge[query_of_hit] == 0)[::-1]
    charge[query_of_hit[uncharged]] = tags.integers(hits[uncharged], "parentCharge", 0)
    return pd.DataFrame(
        {
            "offset": tags.offsets(queries),
            "index": tags.integers(queries, "index", -1),
            "spectrum": tags.text(queries, "spectrum"),
            "native_id": tags.text(queries, "spectrumNativeID"),
            "specification": tags.text(queries, "search_specification"),
            "scan": tags.integers(queries, "start_scan", -1),
            "charge": charge,
            "neutral_mass": tags.numbers(queries, "precursor_neutral_mass"),
            "stated_mz": tags.numbers(queries, "precursor_m_over_z"),
            "precursor_intensity": tags.numbers(queries, "precursor_intensity"),
            "retention_time": tags.numbers(queries, "retention_time_sec"),
        }
    )


def _proteins(tags: XmlTags, hits: np.ndarray) -> tuple[dict[str, pd.Series], dict[str, str]]:
    others = tags.named("alternative_protein")
    rows = np.concatenate([hits, others])
    accessions, in_label = split_protein_labels(tags.text(rows, "protein"))
    stated = tags.text(rows, "protein_descr").str.strip()
    table = pd.DataFrame(
        {
            "hit": np.concatenate([np.arange(len(hits)), _owners(tags, others, hits)]),
            "accession": accessions,
            "description": stated.where(stated != "", in_label),
            "start": parse_numbers(tags.arrow(rows, "peptide_start_pos")),
        }
    )[accessions != ""]
    described = table[table["description"] != ""][["accession", "description"]]
    described = described.iloc[np.argsort(rows[described.index])].drop_duplicates("accession", keep="last")
    table = table.drop_duplicates(["hit", "accession"]) if len(others) else table
    descriptions = dict(zip(described["accession"].tolist(), described["description"].tolist(), strict=True))
    owners = table["hit"].to_numpy(), len(hits)
    lists = {
        "proteins": join_by_row(table["accession"], *owners),
        "protein_starts": join_starts(table["start"], *owners),
    }
    return lists, descriptions


def _scores(tags: XmlTags, hits: np.ndarray) -> tuple[pd.DataFrame, dict[str, int]]:
    rows = tags.named("search_score")
    owners, names = _owners(tags, rows, hits), tags.arrow(rows, "name").dictionary_encode()
    if len(names.dictionary) > MOST_SCORE_NAMES:
        raise Damage(f"its hits have more than {MOST_SCORE_NAMES} kinds of score", int(tags.offsets(rows[0])))
    texts = tags.arrow(rows, "value")
    values = parse_numbers(texts)
    is_unreadable = is_bad_text(texts, values)
    codes, labels = np.asarray(names.indices), names.dictionary.to_pylist()
    table = np.full((len(labels), len(hits)), np.nan)
    table[codes, owners] = values
    columns = dict(zip(labels, table, strict=True))
    _, firsts = np.unique(codes[is_unreadable], return_index=True)
    unreadable = {labels[codes[at]]: int(tags.offsets(rows[at])) for at in np.flatnonzero(is_unreadable)[firsts]}

    columns |= {name: parse_numbers(tags.arrow(hits, name)) for name in COUNTS}
    analyses = tags.named("analysis_result", hits)
    for prophet in PROPHETS:
        results = tags.named(f"{prophet}_result", analyses)
        if len(results):
            columns[prophet] = np.full(len(hits), np.nan)
            owners = tags.parent_among(analyses, hits)[tags.parent_among(results, analyses)]
            columns[prophet][owners] = parse_numbers(tags.arrow(results, "probability"))
    return pd.DataFrame(columns), unreadable


def _offset_sites(tags: XmlTags, hits: np.ndarray, sequences: pd.Series) -> np.ndarray:
    """Where MSFragger put a hit's mass shift: `T5`, or the small letter in `LASAtTTDVK`. 0 unless it is one place."""
    sites, results = np.zeros(len(hits), np.int16), tags.named("ptm_result", hits)
    owners = tags.parent_among(results, hits)
    places = (tags.text(results, name).tolist() for name in ("best_positions", "localization_peptide"))
    for hit, sequence, listed, marked in zip(owners, sequences.iloc[owners].tolist(), *places, strict=True):
        if match := _ONE_POSITION.fullmatch(listed):
            place = int(match[2])
            sites[hit] = place if sequence[place - 1 : place] == match[1].upper() else 0
        elif (match := _ONE_MARKED.fullmatch(marked)) and marked.upper() == sequence:
            sites[hit] = match.end(1)
    return sites


def _sites(tags: XmlTags, hits: np.ndarray, lengths: np.ndarray) -> pd.DataFrame:
    infos, residues = tags.named("modification_info", hits), tags.named("mod_aminoacid_mass")
    hit_of_info = tags.parent_among(infos, hits)
    hit, position = hit_of_info[_owners(tags, residues, infos)], tags.integers(residues, "position")
    for row in residues[(position < N_TERM) | (position > lengths[hit])][:1]:
        raise Damage("a modification lies outside its peptide", int(tags.offsets(row)))
    parts = [{"hit": hit, "position": position, "stated": tags.numbers(residues, "mass", required=True)}]
    for terminus, attribute in ((N_TERM, "mod_nterm_mass"), (C_TERM, "mod_cterm_mass")):
        stated = tags.numbers(infos, attribute)
        present = np.abs(stated) > 0
        parts.append(
            {"hit": hit_of_info[present], "position": np.full(present.sum(), terminus), "stated": stated[present]}
        )
    return pd.DataFrame({name: np.concatenate([part[name] for part in parts]) for name in parts[0]})
