"""From a table's rows to a Search for each of its runs and engines."""

import re
from pathlib import PureWindowsPath
from typing import Any

import numpy as np
import pandas as pd

from postsearch.chemistry.masses import PROTON
from postsearch.core import limits
from postsearch.core.search import HIT_SCHEMA, QUERY_SCHEMA, Search, SearchInfo
from postsearch.core.settings.reading import ReadingSettings
from postsearch.core.tables import make_table
from postsearch.readers.engines import engine_name
from postsearch.readers.source import run_name
from postsearch.readers.tables.groups import first_rows, group_numbers
from postsearch.readers.tables.layout import Role, Table
from postsearch.readers.tables.peptides import neutral_mass, read_peptides
from postsearch.readers.tables.proteins import read_proteins
from postsearch.readers.tables.scores import Scores, read_decoy_marks, read_scores, read_verdicts

_LARGEST_COUNT = 10**12
_LIGHTEST = 20  # a mass or m/z below this is a misread thousand


def build_searches(table: Table, score_names: list[str], settings: ReadingSettings) -> list[Search]:
    spectra, calc_mass, observed_mass = _read_precursors(table)
    rows, lost_methionine = read_peptides(table, calc_mass, observed_mass, settings)
    if "start" in table:
        table.put("start", table.numbers("start", -1, _LARGEST_COUNT, whole=True) + lost_methionine)
    scores = read_scores(table, score_names, settings)
    rows = rows.assign(**scores.columns, is_decoy=read_decoy_marks(table), author_accepted=read_verdicts(table))

    engines = _engines(table)
    search = group_numbers([table.text("run"), engines, scores.kind])
    # Without a name or number for the spectrum, only its time tells it from another of the same m/z.
    is_unnamed = (spectra["spectrum"] == "") & (spectra["position"] < 0)
    identity = [spectra[name] for name in ("precursor_mz", "spectrum", "scan", "position", "charge", "further_ion")]
    query = group_numbers([search, *identity, table.text("precursor"), spectra["retention_time"].where(is_unnamed)])
    rows["engine_rank"] = _ranks(table, scores, query)
    hits, row_of_hit, descriptions = _merge_proteins(table, rows, query)

    has_decoys = bool(hits["is_decoy"].any())
    table.info.only_decoys = bool(len(hits) > 1 and hits["is_decoy"].all())
    searches: list[Search] = []
    for own in pd.Series(row_of_hit).groupby(search[row_of_hit]).indices.values():
        own = own[np.argsort(query[row_of_hit[own]], kind="stable")]
        _, firsts, query_row = np.unique(query[row_of_hit[own]], return_index=True, return_inverse=True)
        queries = dict(_rows(spectra, row_of_hit[own[firsts]]).items()) | {"query": np.arange(1, len(firsts) + 1)}
        own_hits = make_table(HIT_SCHEMA, dict(_rows(hits, own).items()) | {"query_row": query_row})
        info = _info(table, row_of_hit[own[0]], engines, scores, has_decoys, is_first=not searches)
        found = Search(info, make_table(QUERY_SCHEMA, queries), own_hits, None, _described(own_hits, descriptions))
        found.export_advice, found.usually_filtered = table.layout.advice, table.layout.usually_filtered
        found.flags_all_as_targets = "decoy" in table and not has_decoys
        searches.append(found)
    return searches


def _rows(table: pd.DataFrame, rows: np.ndarray) -> pd.DataFrame:
    """A run's rows mostly stand together, and a slice is far quicker than picking them."""
    return table.iloc[rows[0] : rows[-1] + 1] if (np.diff(rows) == 1).all() else table.iloc[rows]


def _read_precursors(table: Table) -> tuple[pd.DataFrame, np.ndarray, np.ndarray]:
    """Each row's query columns, and its calculated and observed neutral masses."""
    mass, mh, mz, calc_mass, calc_mh, calc_mz = (
        _masses(table, role) for role in ("mass", "mh", "mz", "calc_mass", "calc_mh", "calc_mz")
    )
    charge = table.numbers("charge", 0, limits.MAX_CHARGE, whole=True)
    if "charge" not in table:
        charge = np.clip(np.round(calc_mass / (mz - PROTON)), 0, limits.MAX_CHARGE)
    charge = np.nan_to_num(charge).astype(np.int64)
    observed = neutral_mass(mass, mh, mz, charge)
    seconds, minutes = table.numbers("seconds", -1, _LARGEST_COUNT), table.numbers("minutes", -1, _LARGEST_COUNT)
    seconds = np.where(np.isnan(seconds), 60 * minutes, seconds)
    spectrum, scan = table.text("spectrum"), table.numbers("scan", -1, _LARGEST_COUNT, whole=True)
    if "scan" not in table and spectrum.str.isdigit().all() and spectrum.str.fullmatch("[0-9]{1,12}").all():
        scan = spectrum.astype("float64").to_numpy()
    scan = np.nan_to_num(scan, nan=-1).astype(np.int64)
    if "spectrum" not in table:
        spectrum = pd.Series(scan).astype("str").where(scan >= 0, "")
    columns: dict[str, Any] = {
        "spectrum": spectrum.array,
        "scan": scan,
        "position": np.nan_to_num(table.numbers("position", -1, _LARGEST_COUNT, whole=True), nan=-1).astype(np.int64),
        "charge": charge,
        "further_ion": np.nan_to_num(table.numbers("further_ion")).astype(np.int64),
        "precursor_mz": np.where(mz > 0, mz, observed / np.where(charge > 0, charge, np.nan) + PROTON),
        "precursor_intensity": table.numbers("intensity"),
        "retention_time": np.where(seconds >= 0, seconds, np.nan),
    }
    return pd.DataFrame(columns), neutral_mass(calc_mass, calc_mh, calc_mz, charge), observed


def _masses(table: Table, role: Role) -> np.ndarray:
    values = table.numbers(role, -1, limits.MAX_MZ)
    table.block.require(~((values > 0) & (values < _LIGHTEST)), table.name(role), "is too small for a peptide")
    return values


def _engines(table: Table) -> pd.Categorical:
    """Each row's engine. Proteome Discoverer adds the node of its workflow: `Mascot (A2)`."""
    codes, texts = pd.factorize(table.text("engine"))
    names = [engine_name(text) or re.sub(r" *\([A-Z]*\d+\)$", "", text) or table.layout.engine for text in texts]
    return pd.Categorical(names).take(codes)


def _ranks(table: Table, scores: Scores, query: np.ndarray) -> np.ndarray:
    """As stated, or else by score, so that targets and decoys that were ranked apart are ranked together."""
    ranks = table.numbers("rank", 0, _LARGEST_COUNT, whole=True)
    if not (ranks > 0).all():
        order = pd.Series(scores.columns["engine_score"] * np.where(scores.higher_is_better, 1, -1)[scores.kind])
        ranks = order.groupby(query).rank(method="min", ascending=False, na_option="bottom").to_numpy()
    return ranks.astype(np.int64)


def _merge_proteins(
    table: Table, rows: pd.DataFrame, query: np.ndarray
) -> tuple[pd.DataFrame, np.ndarray, dict[str, str]]:
    """Rows that differ only in their protein are one hit. Returns the hits, their first rows, and descriptions."""
    hit = group_numbers([query, rows["engine_score"]])
    if hit.max() + 1 < len(rows):
        hit = group_numbers([hit, rows["sequence"], rows["modifications"]])
    row_of_hit = first_rows(hit)
    columns, descriptions = read_proteins(table, hit, len(row_of_hit))
    hits = rows if len(row_of_hit) == len(rows) else rows.iloc[row_of_hit].reset_index(drop=True)
    hits = hits.assign(**columns, is_decoy=np.bincount(hit, ~rows["is_decoy"].to_numpy()) == 0)
    # A decoy without a protein gets one of its own, so that decoy proteins can be counted.
    is_anonymous = hits["is_decoy"] & (hits["proteins"] == "")
    if is_anonymous.any():
        hits["proteins"] = hits["proteins"].mask(is_anonymous, (table.layout.decoy_tag or "DECOY_") + hits["sequence"])
    return hits, row_of_hit, descriptions


def _described(hits: pd.DataFrame, descriptions: dict[str, str]) -> dict[str, str]:
    lists = hits["proteins"].unique().tolist() if descriptions else []
    return {name: descriptions[name] for names in lists for name in names.split(";") if name in descriptions}


def _info(
    table: Table, row: int, engines: pd.Categorical, scores: Scores, has_decoys: bool, is_first: bool
) -> SearchInfo:
    info = table.info.model_copy(deep=True)
    # A folder is left out, since it often holds a person's name.
    if file := PureWindowsPath(table.text("run").iloc[row]).name:
        info.run, info.spectrum_files = run_name(file), [file]
    info.engine = engines[row]
    info.score_name, info.higher_is_better = scores.names[scores.kind[row]], scores.higher_is_better[scores.kind[row]]
    if has_decoys:
        info.decoy_source, info.decoy_tag = "the table's own marks", table.layout.decoy_tag
    if not is_first:
        info.warnings = []
    return info
