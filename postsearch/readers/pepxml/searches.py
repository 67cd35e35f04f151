"""From a whole file's records to one Search for each run and engine."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from postsearch.chemistry.masses import PROTON
from postsearch.core.search import HIT_SCHEMA, QUERY_SCHEMA, Search, SearchInfo
from postsearch.core.settings import Settings
from postsearch.core.tables import make_table
from postsearch.readers.engines import score_columns, score_roles
from postsearch.readers.offsets import SITE_COLUMN
from postsearch.readers.pepxml.declared import Declarations
from postsearch.readers.pepxml.header import Header, describe_search, mass_offsets, run_headers
from postsearch.readers.pepxml.modifications import set_modifications
from postsearch.readers.pepxml.records import COUNTS, PROPHETS, Element, Records
from postsearch.readers.pepxml.tags import Damage

_DTA_NAME_END = r"\.\d+\.\d+\.\d+$"
_POSITION = r"^(?:index=(\d{1,15})|.*\bindex\((\d{1,15})\).*)$"
_MOST_NAMED_FILES = 100
# The Prophets drop hits below 0.05 unless told otherwise; an uncut search has many near 0.
_LOWEST_KEPT_PROBABILITY = 0.045
_FEWEST_PROBABILITIES = 10
_PROPHET_ERROR_RATE = 0.01


def build_searches(records: Records, outline: list[Element], path: Path, settings: Settings) -> list[Search]:
    offsets, query_of_hit = records.queries["offset"].to_numpy(), records.hits["query"].to_numpy()
    _check_no_query_is_stray(offsets, outline)
    if prophet := next((name for name in reversed(PROPHETS) if name in records.scores), None):
        records.hits["author_accepted"] = _prophet_verdicts(records.scores[prophet].to_numpy())
    searches = []
    for headers in run_headers(outline):
        first, stop = np.searchsorted(offsets, [headers[0].run.offset, headers[0].run.end])
        run_hits = np.arange(*np.searchsorted(query_of_hit, [first, stop]))
        for header, hit_rows in _by_search(headers, run_hits, records.hits["search_id"].to_numpy()[run_hits]):
            searches.append(_search(records, header, slice(first, stop), hit_rows, path, settings))
    return searches


def _check_no_query_is_stray(offsets: np.ndarray, outline: list[Element]) -> None:
    is_stray = np.ones(len(offsets), bool)
    for element in outline:
        if element.name in ("msms_run_summary", "analysis_summary"):
            is_stray[slice(*np.searchsorted(offsets, [element.offset, element.end]))] = False
    for offset in offsets[is_stray][:1]:
        raise Damage("the XML is damaged (<spectrum_query> is outside any run)", int(offset))


def _prophet_verdicts(probability: np.ndarray) -> pd.Series:
    """Which hits lie within the usual 1% error rate of the Prophet's own model, over the whole file."""
    falling = -np.sort(-probability[(probability >= 0) & (probability <= 1)])
    error_rate = np.cumsum(1 - falling) / np.arange(1, len(falling) + 1)
    ends_a_tie = np.diff(falling, append=-1) < 0
    lowest = falling[ends_a_tie & (error_rate <= _PROPHET_ERROR_RATE)].min(initial=np.inf)
    return pd.Series(probability >= lowest, dtype="boolean")


def _by_search(headers: list[Header], rows: np.ndarray, ids: np.ndarray) -> Iterator[tuple[Header, np.ndarray]]:
    """A result belongs to the summary of its `search_id`, else to the first. Post-processors add empty ones."""
    owner = np.zeros(len(rows), np.int64)
    for number, header in reversed(list(enumerate(headers))):
        stated = header.summary.get("search_id", "").strip()
        if stated.isdecimal() and len(stated) < 16:
            owner[ids == int(stated)] = number
    for number in np.unique(owner) if len(rows) else [0]:
        yield headers[number], rows[owner == number]


def _search(
    records: Records, header: Header, query_rows: slice, hit_rows: np.ndarray, path: Path, settings: Settings
) -> Search:
    info = describe_search(header, path)
    declarations = Declarations(header, info.average_masses)
    info.modifications = [declared.described() for declared in declarations.searched()]
    queries = _queries(records.queries.iloc[query_rows], info)
    search = Search(
        info, queries, make_table(HIT_SCHEMA, {}), decoy_setting=header.parameters().get("decoy_search", "")
    )
    if info.engine == "MetaMorpheus":
        hit_rows = _without_ambiguous(records.hits, hit_rows, info)
    if not len(hit_rows):
        return search

    is_whole = len(hit_rows) == len(records.hits)
    hits = (records.hits if is_whole else records.hits.iloc[hit_rows]).reset_index(drop=True)
    sites = records.sites if is_whole else _own_sites(records.sites, hit_rows)
    set_modifications(hits, sites, declarations, info)
    scores = _scores(records, records.scores if is_whole else records.scores.iloc[hit_rows], info, path, settings)
    unnamed = int((hits["proteins"] == "").sum())
    if unnamed:
        info.warnings.append(f"{unnamed:,} hits name no protein, so they count as targets.")
    columns = {name: hits[name] for name in hits.columns if name in HIT_SCHEMA or name == SITE_COLUMN}
    columns["query_row"] = hits["query"] - query_rows.start
    table = make_table(HIT_SCHEMA, columns | scores)
    return replace(search, hits=table, descriptions=records.descriptions, mass_offsets=mass_offsets(header))


def _without_ambiguous(hits: pd.DataFrame, rows: np.ndarray, info: SearchInfo) -> np.ndarray:
    """Where sequences tie, MetaMorpheus writes a word that could pass for one."""
    is_ambiguous = (hits["sequence"].iloc[rows] == "AMBIGUOUS").to_numpy(bool)
    if is_ambiguous.any():
        info.warnings.append(f"Hits with `Ambiguous` in place of a peptide are left out: {is_ambiguous.sum():,}.")
    return rows[~is_ambiguous]


def _own_sites(sites: pd.DataFrame, hit_rows: np.ndarray) -> pd.DataFrame:
    near = sites[sites["hit"].between(hit_rows[0], hit_rows[-1])]
    place = np.searchsorted(hit_rows, near["hit"])
    return near.assign(hit=place)[hit_rows[place] == near["hit"].to_numpy()]


def _scores(
    records: Records, table: pd.DataFrame, info: SearchInfo, path: Path, settings: Settings
) -> dict[str, np.ndarray]:
    scores = {name: table[name].to_numpy() for name in sorted(table.columns) if table[name].notna().any()}
    names = [name for name in scores if name not in COUNTS]
    roles = score_roles(names, info, path, settings.reading)
    for name in sorted(records.unreadable_scores.keys() & roles.values()):
        raise Damage(f"the score `{name}` is not a number", records.unreadable_scores[name])
    for prophet in scores.keys() & PROPHETS:
        known = scores[prophet][~np.isnan(scores[prophet])]
        info.filtered |= bool(len(known) >= _FEWEST_PROBABILITIES and known.min() >= _LOWEST_KEPT_PROBABILITY)
    return score_columns(scores, roles)


def _queries(stated: pd.DataFrame, info: SearchInfo) -> pd.DataFrame:
    charge, index, scan = (stated[name].to_numpy() for name in ("charge", "index", "scan"))
    with np.errstate(divide="ignore", invalid="ignore"):
        mz = np.where(charge != 0, stated["neutral_mass"] / charge + PROTON, np.nan)
    is_numbered = stated["index"].is_unique and (index >= 0).all()
    # Mascot writes scan 0 throughout; where a writer counts from 0, only the first is.
    has_scans = scan.any() or (len(scan) == 1 and info.engine != "Mascot")
    _add_files_named_by_queries(stated["spectrum"], info)
    columns = {
        "query": index if is_numbered else np.arange(1, len(stated) + 1),
        "spectrum": stated["spectrum"],
        "native_id": stated["native_id"],
        "scan": scan if has_scans else -1,
        "position": _positions(stated["native_id"].where(stated["specification"] == "", stated["specification"])),
        "charge": charge,
        "precursor_mz": np.where(mz > PROTON, mz, stated["stated_mz"]),
        "precursor_intensity": stated["precursor_intensity"],
        # Protein Prospector writes minutes where seconds belong.
        "retention_time": stated["retention_time"] * (60 if info.engine == "Protein Prospector" else 1),
    }
    return make_table(QUERY_SCHEMA, columns, len(stated))


def _positions(texts: pd.Series) -> np.ndarray:
    positions = np.full(len(texts), -1)
    found = texts.str.match(_POSITION).to_numpy(bool)
    positions[found] = texts[found].str.replace(_POSITION, r"\1\2", regex=True).astype("int64")
    return positions


def _add_files_named_by_queries(names: pd.Series, info: SearchInfo) -> None:
    """Names of the form `file.scan.scan.charge` are all that Crux says about its spectra."""
    if not info.spectrum_files and names.str.contains(_DTA_NAME_END).all():
        stems = names.str.replace(_DTA_NAME_END, "", regex=True).unique().tolist()
        info.spectrum_files = stems if len(stems) <= _MOST_NAMED_FILES else []
