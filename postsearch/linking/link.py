"""From a run's searches and spectrum files to its precursors, each with its scans and candidates."""

from dataclasses import replace

import numpy as np
import pandas as pd

from postsearch.core.qvalues import best_rows
from postsearch.core.search import HIT_SCHEMA, QUERY_SCHEMA, Search
from postsearch.core.settings import Settings
from postsearch.core.spectra import CAD, EXD, PAIRED, Spectra
from postsearch.core.tables import make_table
from postsearch.core.tolerance import Tolerance
from postsearch.linking.co_isolation import Grouping, separate_ions
from postsearch.linking.decoy_order import order_on_one_scale
from postsearch.linking.joined_queries import describe_queries
from postsearch.linking.linked import PRECURSOR_SCHEMA, LinkedRun
from postsearch.linking.pairing import cad_partners, first_copies
from postsearch.linking.parents import ms3_parents
from postsearch.linking.resolution import choose_tolerance
from postsearch.linking.scans import Placed, ScanPool
from postsearch.readers.source import run_name

_FROM_QUERY = ["run", "query", "spectrum", "scan", "charge", "precursor_mz", "retention_time", "search", "scan_row"]


def link_run(
    searches: list[Search],
    spectra: dict[str, Spectra],
    settings: Settings,
    searched_files: list[list[str]] | None = None,
) -> LinkedRun:
    """`spectra` is by file name. `searched_files` names each search's own files; by default all are everyone's."""
    searched_files = [list(spectra)] * len(searches) if searched_files is None else searched_files
    pool = ScanPool(settings.linking)
    for name, file_spectra in spectra.items():
        hints = {search.info.activation for search, own in zip(searches, searched_files, strict=True) if name in own}
        pool.add_file(name, file_spectra, hints.pop() if len(hints) == 1 else "")
    # Searches that hold spectra go first, so that the others find scans with peaks.
    turns = sorted(range(len(searches)), key=lambda number: searches[number].spectra is None)
    by_number = {number: pool.add_search(searches[number], searched_files[number]) for number in turns}
    placed = [by_number[number] for number in range(len(searches))]
    scans = pool.spectra()
    raw_runs = _raw_run_names(scans.table, pool.names, len(spectra))

    query_tables = [
        describe_queries(search, number, placed[number], scans.table, raw_runs, settings.linking)
        for number, search in enumerate(searches)
    ]
    queries = pd.concat(query_tables or [_no_queries()], ignore_index=True)
    grouping, queries = _group_queries(scans, queries, searches, placed, settings)
    copied_scans = np.count_nonzero(np.diff(grouping.spectra.offsets[len(scans) :]))
    if len(grouping.spectra) > len(scans):
        raw_runs = _raw_run_names(grouping.spectra.table, pool.names, len(spectra))
    scans, precursor_of_scan, parent = grouping.spectra, grouping.precursor, grouping.parent
    hits = _gather_hits(searches, queries)

    has_peaks = np.diff(scans.offsets) > 0
    hits["precursor"] = precursor_of_scan[hits["scan_row"].to_numpy()]
    hits["spectrum_row"] = hits["scan_row"].where(has_peaks[hits["scan_row"].to_numpy()], -1)
    hits = hits.drop(columns="scan_row").sort_values("precursor", kind="stable", ignore_index=True)
    precursors = _describe_precursors(grouping, queries, hits, raw_runs)

    table = scans.table.assign(
        precursor=np.where(parent >= 0, precursor_of_scan[parent], precursor_of_scan),
        parent=parent,
        file=pd.array(np.array(pool.names, object)[scans.table["file"].to_numpy(np.int64)], dtype="str"),
    ).drop(columns="order")
    scans = replace(scans, table=table)
    return LinkedRun(
        scans,
        precursors,
        hits,
        [search.info for search in searches],
        _tolerance(CAD, scans, hits, searches, settings.fragment_tolerance),
        _tolerance(EXD, scans, hits, searches, settings.linking.exd_tolerance or settings.fragment_tolerance),
        Tolerance.parse(settings.linking.ms3_tolerance),
        [each.rule for each in placed],
        [*pool.warnings, *pool.doubts_about_times()],
        int(copied_scans),
    )


def _raw_run_names(scans: pd.DataFrame, part_names: list[str], files: int) -> pd.DataFrame:
    """For each scan the name of its file, and the name that tells it from other runs merged with it, if any."""
    part = scans["file"].to_numpy(np.int64)
    runs = [run_name(label) for label in part_names[:files]]
    folders = [label[: label.rfind("/") + 1] for label in part_names[:files]]
    apart = [folder + run if runs.count(run) > 1 else run for folder, run in zip(folders, runs, strict=True)]
    names = np.array([*apart, *part_names[files:]], object)
    file_name = pd.Series(names[part], dtype="str")
    sources = scans["source"].groupby(part)
    merged = (sources.transform("nunique") > 1) & (scans["source"] != "")
    return pd.DataFrame({"file": file_name, "merged": scans["source"].where(merged, ""), "external": part < files})


def _no_queries() -> pd.DataFrame:
    no_rows = np.zeros(0, np.int64)
    return make_table(QUERY_SCHEMA, {"run": pd.array([], dtype="str"), "search": no_rows, "scan_row": no_rows})


def _gather_hits(searches: list[Search], all_queries: pd.DataFrame) -> pd.DataFrame:
    ordered = [search.hits.assign(engine_order=order_on_one_scale(search)) for search in searches]
    parts = []
    for number, hits in enumerate(ordered or [make_table(HIT_SCHEMA, {})]):
        queries = all_queries[all_queries["search"] == number]
        of_query = queries[_FROM_QUERY].iloc[hits["query_row"].to_numpy()].reset_index(drop=True)
        parts.append(pd.concat([of_query, hits.drop(columns="query_row").reset_index(drop=True)], axis=1))
    return pd.concat(parts, ignore_index=True)


def _group_queries(
    scans: Spectra, queries: pd.DataFrame, searches: list[Search], placed: list[Placed], settings: Settings
) -> tuple[Grouping, pd.DataFrame]:
    """The run's precursors, and the queries with the scans of their own ions."""
    with_hits = [own.rows[search.hits["query_row"]] for search, own in zip(searches, placed, strict=True)]
    grouping = _group_scans(scans, np.concatenate([np.zeros(0, np.int64), *with_hits]), settings)
    engine = pd.factorize(np.array([search.info.engine for search in searches], object))[0][queries["search"]]
    grouping, rows = separate_ions(grouping, queries.assign(engine=engine), settings.linking)
    of_scan = pd.Series(grouping.spectra.table["precursor_mz"].to_numpy()[rows])
    return grouping, queries.assign(scan_row=rows, precursor_mz=queries["precursor_mz"].fillna(of_scan))


def _group_scans(spectra: Spectra, rows_with_hits: np.ndarray, settings: Settings) -> Grouping:
    scans = spectra.table
    rows = np.arange(len(scans))
    first_copy = first_copies(spectra, settings.linking)
    partner = cad_partners(scans, first_copy == rows, settings.linking)
    leader = np.where(partner >= 0, partner, rows)[first_copy]
    # An MS3 scan is evidence for its parent; only one that was itself searched is a precursor as well.
    stands = scans["ms_level"].to_numpy() == 2
    stands[leader[rows_with_hits]] = True
    leaders = np.flatnonzero(stands & (leader == rows))
    number = np.full(len(scans), -1, np.int64)
    number[leaders] = np.arange(len(leaders))

    is_exd = (scans["activation"] == EXD).to_numpy()[leaders]
    cad_row, exd_row = np.where(is_exd, -1, leaders), np.where(is_exd, leaders, -1)
    paired = np.flatnonzero(partner >= 0)
    owners, first = np.unique(number[partner[paired]], return_index=True)
    exd_row[owners] = paired[first]
    parent = ms3_parents(spectra, settings.linking)
    return Grouping(spectra, number[leader], np.where(parent >= 0, first_copy[parent], -1), cad_row, exd_row)


def _describe_precursors(
    grouping: Grouping, queries: pd.DataFrame, hits: pd.DataFrame, raw_runs: pd.DataFrame
) -> pd.DataFrame:
    spectra, precursor_of_scan = grouping.spectra, grouping.precursor
    cad_row, exd_row = grouping.cad_row, grouping.exd_row
    scans = spectra.table
    lead_row = np.where(cad_row >= 0, cad_row, exd_row)
    lead = scans.iloc[lead_row].reset_index(drop=True)
    names = raw_runs.iloc[lead_row].reset_index(drop=True)

    queries = queries.assign(precursor=precursor_of_scan[queries["scan_row"].to_numpy()])
    query = queries[queries["precursor"] >= 0].sort_values("scan_row", kind="stable").drop_duplicates("precursor")
    query = query.set_index("precursor").reindex(lead.index)
    best = best_rows(hits["precursor"].to_numpy(), hits["engine_order"].to_numpy())
    best_charge = hits["charge"].iloc[best].set_axis(hits["precursor"].iloc[best]).reindex(lead.index)
    # A scan that is listed at several charges has no charge of its own.
    stated = (
        scans["charge"].where(scans["charge"] > 0).groupby(precursor_of_scan).agg(["min", "max"]).reindex(lead.index)
    )
    charge = stated["min"].where(stated["min"] == stated["max"]).fillna(best_charge)
    # Scans that no query names go under the run name of their file's other scans.
    file_run = query["run"].groupby([lead["file"], names["merged"]]).transform("first").astype("str")

    has_peaks = np.append(np.diff(spectra.offsets) > 0, False)
    has_cad, has_exd = has_peaks[cad_row], has_peaks[exd_row]
    columns = {
        "run": query["run"].fillna(file_run).fillna(names["merged"].where(names["merged"] != "", names["file"])),
        "query": query["query"].fillna(-1),
        "spectrum": query["spectrum"].fillna(lead["title"].where(lead["title"] != "", lead["native_id"])),
        "scan": lead["scan"].where(lead["scan"] >= 0, query["scan"].fillna(-1)),
        "exd_scan": np.where(exd_row >= 0, scans["scan"].to_numpy()[exd_row], -1),
        "charge": charge.fillna(query["charge"].where(stated["min"].isna())).fillna(0),
        "precursor_mz": lead["precursor_mz"].fillna(query["precursor_mz"]),
        "precursor_intensity": lead["precursor_intensity"].fillna(query["precursor_intensity"]),
        "retention_time": lead["retention_time"].fillna(query["retention_time"]),
        "has_spectrum": has_cad | has_exd,
        "activation": np.select([has_cad & has_exd, has_cad, has_exd], [PAIRED, CAD, EXD], ""),
        "cad_row": np.where(has_cad, cad_row, -1),
        "exd_row": np.where(has_exd, exd_row, -1),
    }
    return make_table(PRECURSOR_SCHEMA, columns, len(lead))


def _tolerance(
    activation: str, spectra: Spectra, hits: pd.DataFrame, searches: list[Search], setting: str | None
) -> Tolerance:
    scans = spectra.table
    chosen = ((scans["activation"] == activation) & (scans["precursor"] >= 0) & (scans["parent"] < 0)).to_numpy()
    chosen = chosen & (np.diff(spectra.offsets) > 0)
    on_these = np.append(chosen, False)[hits["spectrum_row"].to_numpy()]
    stated = [search.info.fragment_tolerance for search in searches]
    own = [stated[number] for number in np.unique(hits["search"].to_numpy()[on_these]) if stated[number]]
    return choose_tolerance(spectra, np.flatnonzero(chosen), setting, own, [text for text in stated if text])
