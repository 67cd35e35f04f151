"""From Prospector's rows to searches. A row is one protein of one match, so rows are merged into hits and queries."""

import re
from collections import Counter
from dataclasses import dataclass
from pathlib import PureWindowsPath

import numpy as np
import pandas as pd

from postsearch.chemistry.modifications import decode
from postsearch.chemistry.unimod import C_TERM_SITE, N_TERM_SITE
from postsearch.core.search import (
    ENGINE_FEATURE_PREFIX,
    HIT_SCHEMA,
    QUERY_SCHEMA,
    Search,
    SearchedModification,
    SearchInfo,
)
from postsearch.core.spectra import CAD, EXD
from postsearch.core.tables import CHARGE, FLAG, INDEX, NUMBER, TEXT, make_table
from postsearch.readers.columns import join_by_row, join_starts
from postsearch.readers.prospector.forms import Form, merge_isomers
from postsearch.readers.prospector.names import site_of
from postsearch.readers.prospector.peptide_masses import check_masses
from postsearch.readers.source import run_name

ENGINE = "Protein Prospector"
CHARGE_STEP = 10_000  # added to a spectrum's ordinal for each charge, where the charge was unknown
DECOY_SOURCE = "Prospector's own decoy marks"
DECOY_TAG = "decoy:"

ROW_SCHEMA = {
    "fraction": TEXT,  # the peak list
    "minutes": NUMBER,
    "ordinal": INDEX,  # among the spectra of one retention time
    "scan": INDEX,
    "precursor_mz": NUMBER,
    "charge": CHARGE,
    "error": NUMBER,
    "calculated_mz": NUMBER,
    "form": INDEX,  # into `Report.forms`; -1 for a spectrum without a match
    "accession": TEXT,
    "description": TEXT,
    "start": NUMBER,  # in the protein, from 1
    "is_decoy": FLAG,
    "previous_residue": TEXT,
    "next_residue": TEXT,
    "engine_rank": NUMBER,
    "engine_score": NUMBER,
    "engine_expect": NUMBER,
    "engine_pvalue": NUMBER,
}

_QUERY_KEY = ["fraction", "minutes", "ordinal", "scan", "precursor_mz", "charge"]
_EXD_NAME = re.compile(r"ms[23](e[tc]d|eth?ci?d)", re.IGNORECASE)
_CAD_NAME = re.compile(r"ms[23](cid|hcd)", re.IGNORECASE)


@dataclass
class Report:
    """One Prospector search, of any number of peak lists."""

    info: SearchInfo
    rows: pd.DataFrame  # ROW_SCHEMA, and `search_*` columns
    forms: list[Form]
    error_unit: str  # ppm, %, da or mmu; empty where no error is given
    fixed: dict[str, float] | None  # by site, to add to the forms; None to infer them


def build_searches(report: Report) -> list[Search]:
    """One search for each peak list."""
    rows, forms = report.rows, list(report.forms)
    rows["query"] = _number_queries(rows)
    hits = _merge_rows(rows[rows["form"] >= 0], forms)
    checked = check_masses(forms, hits, report.error_unit, report.fixed)
    hits = hits.assign(**checked.columns)
    hits["previous_residue"] = hits["previous_residue"].mask(hits.pop("lost_methionine"), "M")

    decoy_source = DECOY_SOURCE if rows["is_decoy"].any() else report.info.decoy_source
    shared = {"modifications": _searched(hits), "decoy_source": decoy_source}
    warnings = report.info.warnings + checked.warnings
    hits_of = dict(iter(hits.groupby("fraction")))
    searches: list[Search] = []
    for fraction, own in rows.groupby("fraction") if len(rows) else [("", rows)]:
        own_info = _fraction_info(str(fraction), report.info) | {"warnings": [] if searches else warnings}
        info = report.info.model_copy(update=shared | own_info)
        searches.append(_search(info, own, hits_of.get(fraction, hits.iloc[:0])))
    return searches


def _number_queries(rows: pd.DataFrame) -> pd.Series:
    """Number the queries by time. The order of the rows would give away which protein a match is of."""
    is_named = rows["minutes"].notna() | (rows["scan"] >= 0)
    # Without a time or a scan, only the match itself tells two spectra of one m/z apart.
    match = [rows[name].mask(is_named, 0) for name in ("engine_score", "form")]
    return rows.groupby([*(rows[name] for name in _QUERY_KEY), *match], dropna=False).ngroup() + 1


def _merge_rows(rows: pd.DataFrame, forms: list[Form]) -> pd.DataFrame:
    """One row for each query, peptide and score. Placements that tie become one new, ambiguous form."""
    compositions = [form.composition for form in forms]
    composition = pd.factorize(np.array(compositions, dtype=object))[0][rows["form"].to_numpy()]
    rows = rows.assign(hit=rows.groupby(["query", composition, "engine_score"], dropna=False).ngroup())
    # A peptide that is in a target protein is a target, whatever decoys hold it too.
    is_decoy = rows.groupby("hit")["is_decoy"].transform("all")
    kept = rows[rows["is_decoy"] == is_decoy].sort_values(["hit", "accession"])
    named = kept[kept["accession"] != ""].drop_duplicates(["hit", "accession"])
    hits = kept.groupby("hit").first()
    hits["proteins"] = join_by_row(named["accession"], named["hit"].to_numpy(), len(hits)).array
    lost_methionine = np.array([form.loses_methionine for form in forms], bool)[named["form"].to_numpy()]
    hits["protein_starts"] = join_starts(named["start"] + lost_methionine, named["hit"].to_numpy(), len(hits)).array

    distinct = rows.drop_duplicates(["hit", "form"])
    tied = distinct[distinct["hit"].duplicated(keep=False)].groupby("hit")["form"].agg(list)
    hits.loc[tied.index, "form"] = np.arange(len(forms), len(forms) + len(tied))
    forms += [merge_isomers([forms[number] for number in numbers]) for numbers in tied]

    order = hits["engine_score"].fillna(-hits["engine_expect"])
    by_score = order.groupby(hits["query"]).rank(method="dense", ascending=False)
    hits["engine_rank"] = hits["engine_rank"].fillna(by_score).fillna(1).astype("int64")
    return hits.sort_values(["query", "engine_rank"], kind="stable").reset_index(drop=True)


def _searched(hits: pd.DataFrame) -> list[SearchedModification]:
    """The named modifications that occur. One counts as fixed if it is on every site of its kind."""
    sequences = hits["sequence"].tolist()
    sites = Counter("".join(sequences)) + Counter(dict.fromkeys((N_TERM_SITE, C_TERM_SITE), len(sequences)))
    found = Counter(
        (site_of(sequence, position), name, mass)
        for sequence, text in zip(sequences, hits["modifications"].tolist(), strict=True)
        for position, mass, name in decode(text)
    )
    return [
        SearchedModification(name=name, mass=mass, site=site, fixed=count == sites[site])
        for (site, name, mass), count in sorted(found.items())
        if site and name
    ]


def _fraction_info(fraction: str, info: SearchInfo) -> dict[str, object]:
    """Prospector's own converter names a peak list after its scans: `run_FTMSms2hcd`."""
    if not fraction:
        return {}
    is_exd, is_cad = bool(_EXD_NAME.search(fraction)), bool(_CAD_NAME.search(fraction))
    activation = info.activation if is_exd == is_cad else EXD if is_exd else CAD
    return {"run": run_name(fraction), "spectrum_files": [PureWindowsPath(fraction).name], "activation": activation}


def _search(info: SearchInfo, rows: pd.DataFrame, hits: pd.DataFrame) -> Search:
    first = rows.drop_duplicates("query").sort_values("query")
    columns = {name: first[name] for name in QUERY_SCHEMA if name in first}
    columns |= {"retention_time": (first["minutes"] * 60).round(6), "spectrum": _spectrum_names(info.run, first)}
    kept = {name: hits[name] for name in hits if name in HIT_SCHEMA or name.startswith(ENGINE_FEATURE_PREFIX)}
    kept["query_row"] = np.searchsorted(first["query"].to_numpy(), hits["query"].to_numpy())
    described = rows[rows["description"] != ""].drop_duplicates("accession")
    descriptions = dict(zip(described["accession"].tolist(), described["description"].tolist(), strict=True))
    return Search(info, make_table(QUERY_SCHEMA, columns), make_table(HIT_SCHEMA, kept), descriptions=descriptions)


def _spectrum_names(run: str, queries: pd.DataFrame) -> list[str]:
    """A report gives no titles, so a spectrum is named by its scan, or else by its time and m/z."""
    names = []
    for scan, charge, minutes, mz in queries[["scan", "charge", "minutes", "precursor_mz"]].itertuples(index=False):
        known = [text for text, value in ((f"{minutes} min", minutes), (f"m/z {mz:.4f}", mz)) if pd.notna(value)]
        names.append(f"{run}.{scan}.{scan}.{charge}" if scan >= 0 else ", ".join(known))
    return names
