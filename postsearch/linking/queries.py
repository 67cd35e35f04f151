"""Queries seen as scans, so that searches can be joined to each other where there are no spectra."""

from dataclasses import replace

import numpy as np
import pandas as pd

from postsearch.chemistry.masses import PROTON
from postsearch.core.search import Search
from postsearch.core.settings.linking import LinkingSettings
from postsearch.core.spectra import SPECTRUM_SCHEMA, Spectra
from postsearch.core.tables import make_table
from postsearch.linking.ions import first_of_ion
from postsearch.linking.join import join_queries
from postsearch.linking.join_rules import MOST_NAMESAKES
from postsearch.linking.same_run import run_names
from postsearch.readers.spectra.titles import describe_titles


def joinable_queries(search: Search) -> pd.DataFrame:
    """The queries, with an m/z from their mass, or else from their first hit's, where the file states none."""
    queries = search.queries
    is_open = queries["precursor_mz"].isna()
    if not is_open.any():
        return queries
    first_hits = search.hits.drop_duplicates("query_row").set_index("query_row")
    mass = queries["precursor_mass"].fillna(first_hits["calc_mass"].reindex(queries.index).where(is_open))
    expected = (mass / queries["charge"].where(queries["charge"] > 0)) + PROTON
    return queries.assign(
        precursor_mz=queries["precursor_mz"].fillna(expected),
        precursor_mass=mass,
        mz_is_inferred=is_open & queries["precursor_mass"].isna(),
    )


def queries_as_scans(queries: pd.DataFrame) -> Spectra:
    """A scan without peaks for each query, holding what the query and its name say."""
    queries = queries.reset_index(drop=True)
    columns = dict(describe_titles(queries["spectrum"]).items())
    columns["title"] = queries["spectrum"]
    columns["native_id"] = queries["native_id"].where(queries["native_id"] != "", columns["native_id"])
    columns["scan"] = queries["scan"].where(queries["scan"] >= 0, columns["scan"])
    columns["retention_time"] = queries["retention_time"].fillna(columns["retention_time"])
    columns |= {name: queries[name] for name in ("position", "charge", "precursor_mz", "precursor_intensity")}
    table = make_table(SPECTRUM_SCHEMA, columns, len(queries))
    return Spectra(table, np.zeros(0), np.zeros(0, np.float32), np.zeros(len(queries) + 1, np.int64))


def first_of_same_ion(queries: pd.DataFrame, settings: LinkingSettings) -> np.ndarray:
    """For each query the first that names the same spectrum and ion, as far as the queries alone tell."""
    is_named = (queries["scan"] >= 0) | (queries["position"] >= 0) | (queries["native_id"] != "")
    keys = queries[["scan", "position", "native_id", "retention_time"]]
    if not (is_named & keys.duplicated()).any():
        return np.arange(len(queries))
    spectra = keys.assign(run=run_names(queries)).groupby([*keys, "run"], sort=False, dropna=False)
    is_named &= spectra["scan"].transform("size") <= MOST_NAMESAKES
    spectrum = np.where(is_named, spectra.ngroup(), -1 - np.arange(len(queries)))
    is_inferred = queries.get("mz_is_inferred", False) & (queries["further_ion"] == 0)
    mz = queries["precursor_mz"].mask(is_inferred)
    return first_of_ion(spectrum, mz.to_numpy(), queries["charge"].to_numpy(), settings)


def add_decoy_search(target: Search, decoy: Search, settings: LinkingSettings, file_name: str) -> Search:
    """One search in which the hits of a separate decoy search compete with the targets, query by query."""
    join = join_queries(joinable_queries(decoy), queries_as_scans(joinable_queries(target)).table, settings)
    rows = join.rows
    same_charge = target.queries["charge"].to_numpy()[rows] == decoy.queries["charge"].to_numpy()
    apart = (rows < 0) | ~same_charge | join.other_ion
    added = decoy.queries[apart].assign(
        spectrum_row=np.where(rows >= 0, target.queries["spectrum_row"].to_numpy()[rows], -1)[apart]
    )
    rows = np.where(apart, len(target.queries) + np.cumsum(apart) - 1, rows)
    decoy_hits = decoy.hits.assign(query_row=rows[decoy.hits["query_row"].to_numpy()])
    info = target.info.model_copy()
    info.decoy_source, info.decoy_tag = f"the separate search {file_name}", decoy.info.decoy_tag
    info.complete_to_expect = min(filter(None, (info.complete_to_expect, decoy.info.complete_to_expect)), default=None)
    return replace(
        target,
        info=info,
        queries=pd.concat([target.queries, added], ignore_index=True),
        hits=pd.concat([target.hits, decoy_hits], ignore_index=True),
    )
