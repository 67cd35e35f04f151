"""Reading a pin into one Search for each spectrum file that it names."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from postsearch.chemistry.masses import PROTON
from postsearch.core import limits
from postsearch.core.errors import quote
from postsearch.core.qvalues import best_rows
from postsearch.core.search import HIT_SCHEMA, QUERY_SCHEMA, Search, SearchInfo
from postsearch.core.settings import Settings
from postsearch.core.tables import make_table
from postsearch.readers.pin.peptides import read_peptides
from postsearch.readers.pin.scores import engine_of, score_columns
from postsearch.readers.pin.table import Table, read_table
from postsearch.readers.scores import score_key
from postsearch.readers.source import run_name

_ONE_CHARGE = re.compile(r"(?:charge|z)_?([0-9]{1,3})(?:_or_more)?")
_CHARGE_COLUMNS = ("charge", "z", "precursor_charge")
_SCAN = r"^(?:.*\b(?:scan|index)=)?0*(\d{1,15})(?:\.0*)?$"
# file_scan_charge_rank, as Comet and Crux name a row, or file.scan.scan.charge_rank, as MSFragger does
_CHARGE_IN_ID = r"^.*[._]\d+[._](\d{1,2})_-?\d+$"
_RUN_IN_ID = r"^(?:target_|decoy_)?(.+?)(?:(?:_SII_\d+_\d+)?_0*(\d+)_|\.0*(\d+)\.\d+\.)\d{1,2}_-?\d+$"


def read(path: Path, settings: Settings) -> list[Search]:
    table = read_table(path)
    info = SearchInfo(run=run_name(path), format="Percolator pin", engine=engine_of(table))
    if table.ignored:
        info.warnings.append(f"These columns hold no numbers and were not used: {', '.join(table.ignored)}.")
    if not len(table.lines):
        return [Search(info, make_table(QUERY_SCHEMA, {}), make_table(HIT_SCHEMA, {}))]
    charge = _charges(table)
    hits, scale = read_peptides(table, charge, info)
    hits = hits.assign(
        proteins=_proteins(table), is_decoy=_is_decoy(table), **score_columns(table, info, settings.reading)
    )
    info.decoy_source = "the pin's Label column" if hits["is_decoy"].any() else ""
    exp_mass = table.columns.get("exp_mass", np.full(len(hits), np.nan))
    rows = pd.DataFrame(
        {
            "spectrum": table.columns.get("id", ""),
            "scan": _scans(table),
            "charge": charge,
            "precursor_mz": scale.neutral(exp_mass, charge) / np.where(charge > 0, charge, np.nan) + PROTON,
            "exp_mass": exp_mass,
        }
    )
    files = table.columns["file"] if "file" in table.columns else _runs_in_ids(rows, hits["is_decoy"], info.run)
    if files is None:
        return [_search(info, rows, hits)]
    searches: list[Search] = []
    for file, own in rows.groupby(files, sort=False).indices.items():
        described = {"run": run_name(file or path), "spectrum_files": [file] if file else []}
        own_info = info.model_copy(update=described | ({"warnings": []} if searches else {}), deep=True)
        searches.append(_search(own_info, rows.iloc[own], hits.iloc[own]))
    return searches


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


def _search(info: SearchInfo, rows: pd.DataFrame, hits: pd.DataFrame) -> Search:
    """Rows of one scan and measured mass compete, as in Percolator. The best of them names the query."""
    query = rows.groupby(["scan", "exp_mass"], sort=False, dropna=False).ngroup().to_numpy()
    order = hits["engine_order"].to_numpy()
    best = rows.iloc[best_rows(query, order)]
    columns = {name: best[name] for name in best.columns if name in QUERY_SCHEMA}
    queries = make_table(QUERY_SCHEMA, {"query": np.arange(1, len(best) + 1), **columns})
    rank = pd.Series(order).groupby(query).rank(method="min", ascending=False, na_option="bottom")
    hits = make_table(HIT_SCHEMA, {**dict(hits.items()), "query_row": query, "engine_rank": rank.astype("int64")})
    hits = hits.sort_values("query_row", kind="stable", ignore_index=True)
    return Search(info, queries, hits, flags_all_as_targets=not info.decoy_source)


def _is_decoy(table: Table) -> np.ndarray:
    label = table.columns["label"]
    for row in np.flatnonzero(np.abs(label) != 1)[:1]:
        raise table.refusal(row, f"Label must be 1 for a target or -1 for a decoy, but is {label[row]:g}")
    return np.asarray(label < 0)


def _scans(table: Table) -> np.ndarray:
    texts = table.columns["scan"]
    for row in np.flatnonzero(~texts.str.match(_SCAN))[:1]:
        raise table.refusal(row, f"ScanNr is not a scan number: {quote(texts.iloc[row])}")
    return np.asarray(texts.str.replace(_SCAN, r"\1", regex=True).astype("int64"))


def _proteins(table: Table) -> pd.Series | str:
    if "proteins" not in table.columns:
        return ""
    lists = table.columns["proteins"].str.replace("\t", ";", regex=False)
    return lists.str.replace(r"; [; ]*|;;[; ]*", ";", regex=True).str.strip(";")


def _charges(table: Table) -> np.ndarray:
    """Each row's charge: from a column of charges, one-hot columns or the row's name; 0 where none tells."""
    charge = np.zeros(len(table.lines))
    for name, values in table.features.items():
        if match := _ONE_CHARGE.fullmatch(score_key(name)):
            charge[values == 1] = int(match[1])
    for name, values in table.features.items():
        if score_key(name) in _CHARGE_COLUMNS or score_key(name) == "z_other":
            charge = np.where((values >= 1) & (values % 1 == 0), values, charge)
    if "id" in table.columns and not charge.all():
        named = (charge == 0) & table.columns["id"].str.match(_CHARGE_IN_ID).to_numpy(bool)
        charge[named] = table.columns["id"][named].str.replace(_CHARGE_IN_ID, r"\1", regex=True).astype("int64")
    for row in np.flatnonzero(charge > limits.MAX_CHARGE)[:1]:
        raise table.refusal(row, f"the charge {charge[row]:g} is past the limit of {limits.MAX_CHARGE}")
    return charge.astype(np.int64)
