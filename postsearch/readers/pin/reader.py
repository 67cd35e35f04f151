"""Reading a pin into one Search for each spectrum file that it names."""

from pathlib import Path

import numpy as np
import pandas as pd

from postsearch.core.qvalues import best_rows
from postsearch.core.search import HIT_SCHEMA, QUERY_SCHEMA, Search, SearchInfo
from postsearch.core.settings import Settings
from postsearch.core.tables import make_table
from postsearch.readers.chimeric import further_ions, is_unmeasured
from postsearch.readers.pin.masses import measured_precursors
from postsearch.readers.pin.peptides import read_peptides
from postsearch.readers.pin.precursors import describe_spectra, read_charges, take_times
from postsearch.readers.pin.proteins import read_proteins
from postsearch.readers.pin.scores import engine_of, score_columns
from postsearch.readers.pin.table import Table, column_key, read_table
from postsearch.readers.source import run_name

_RUN_IN_ID = r"^(?:target_|decoy_)?(.+?)(?:(?:_SII_\d+_\d+)?_0*(\d+)_|\.0*(\d+)\.\d+\.)\d{1,2}_-?\d+$"


def read(path: Path, settings: Settings) -> list[Search]:
    table = read_table(path)
    info = SearchInfo(run=run_name(path), format="Percolator pin", engine=engine_of(table))
    if table.ignored:
        info.warnings.append(f"These columns hold no numbers and were not used: {', '.join(table.ignored)}.")
    if not len(table.lines):
        return [Search(info, make_table(QUERY_SCHEMA, {}), make_table(HIT_SCHEMA, {}))]
    rows = describe_spectra(table).assign(**take_times(table, info))
    rows["charge"] = read_charges(table, info, rows["spectrum"])
    hits, peptide_mass, scale = read_peptides(table, rows["charge"].to_numpy(), info)
    rows = rows.assign(**measured_precursors(table, rows, peptide_mass, scale, info))
    rows = _with_further_peptides(table, rows, peptide_mass) if info.engine == "Sage" else rows.assign(further_ion=0)
    proteins, descriptions = read_proteins(table.columns.get("proteins", pd.Series("", hits.index, dtype="str")))
    hits = hits.assign(proteins=proteins, is_decoy=_is_decoy(table), **score_columns(table, info, settings.reading))
    info.decoy_source = "the pin's Label column" if hits["is_decoy"].any() else ""
    files = table.columns["file"] if "file" in table.columns else _runs_in_ids(rows, hits["is_decoy"], info.run)
    if files is None:
        return [_search(info, rows, hits, descriptions)]
    searches: list[Search] = []
    for file, own in rows.groupby(files, sort=False).indices.items():
        described = {"run": run_name(file or path), "spectrum_files": [file] if file else []}
        own_info = info.model_copy(update=described | ({"warnings": []} if searches else {}), deep=True)
        searches.append(_search(own_info, rows.iloc[own], hits.iloc[own], descriptions))
    return searches


def _with_further_peptides(table: Table, rows: pd.DataFrame, peptide_mass: np.ndarray) -> pd.DataFrame:
    """Tell the co-isolated peptides of a chimeric Sage search from the runners-up of an ordinary one."""
    features = {column_key(name): values for name, values in table.features.items()}
    if not {"rank", "lndeltabest"} <= features.keys():
        return rows.assign(further_ion=0)
    spectrum = rows.groupby([table.columns.get("file", rows["scan"]), "spectrum_key"]).ngroup().to_numpy()
    further = further_ions(spectrum, features["rank"], features["lndeltabest"], features["lnhyperscore"])
    unmeasured = is_unmeasured(further, rows["precursor_mass"].to_numpy(), peptide_mass)
    return rows.assign(
        further_ion=further, **{name: rows[name].mask(unmeasured) for name in ("precursor_mz", "precursor_mass")}
    )


def _runs_in_ids(rows: pd.DataFrame, is_decoy: pd.Series, pin_name: str) -> np.ndarray | None:
    """Each row's run, where the rows' names show that several were merged: their scan numbers recur."""
    ids = rows["spectrum"].astype("str")
    if not ids.str.match(_RUN_IN_ID).all():
        return None
    codes, names = ids.str.replace(_RUN_IN_ID, r"\1", regex=True).factorize()
    if len(names) == 1 or (ids.str.replace(_RUN_IN_ID, r"\2\3", regex=True) != rows["scan"].astype("str")).any():
        return None
    # A name that only decoys bear is that of a separate decoy search, whose hits must meet the targets.
    if not is_decoy.all() and is_decoy.groupby(codes).all().any():
        return None
    # Crux numbers its files.
    return np.array([f"{pin_name}_{name}" if name.isdigit() else name for name in names], object)[codes]


def _search(info: SearchInfo, rows: pd.DataFrame, hits: pd.DataFrame, descriptions: dict[str, str]) -> Search:
    """A query is the rows of one spectrum and measured mass or, lacking that, charge. The best of them names it."""
    ion = rows["precursor_mass"].fillna(rows["precursor_mz"]).fillna(rows["charge"])
    query = rows.groupby(["spectrum_key", "further_ion", ion], sort=False, dropna=False).ngroup().to_numpy()
    order = hits["engine_order"].to_numpy()
    best = rows.iloc[best_rows(query, order)]
    columns = {name: best[name] for name in best.columns if name in QUERY_SCHEMA}
    queries = make_table(QUERY_SCHEMA, {"query": np.arange(1, len(best) + 1), **columns})
    rank = pd.Series(order).groupby(query).rank(method="min", ascending=False, na_option="bottom")
    hits = make_table(HIT_SCHEMA, {**dict(hits.items()), "query_row": query, "engine_rank": rank.astype("int64")})
    hits = hits.sort_values("query_row", kind="stable", ignore_index=True)
    return Search(info, queries, hits, descriptions=descriptions, flags_all_as_targets=not info.decoy_source)


def _is_decoy(table: Table) -> np.ndarray:
    label = table.columns["label"]
    for row in np.flatnonzero(np.abs(label) != 1)[:1]:
        raise table.refusal(row, f"Label must be 1 for a target or -1 for a decoy, but is {label[row]:g}")
    return np.asarray(label < 0)
