"""A table's proteins: accessions, descriptions and starts, whether a hit has one row or a row for each."""

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from postsearch.readers.columns import arrow_text, join_by_row, split_protein_labels
from postsearch.readers.tables.layout import Table

_WITH_START = r"^(.+)\((\d{1,9})\)$"  # Crux: YFR053C(479)
_BREAK = "\t"


def read_proteins(table: Table, hit_of_row: np.ndarray, hits: int) -> tuple[dict[str, pd.Series], dict[str, str]]:
    """The hits' `proteins` and `protein_starts`, and the descriptions by accession."""
    members = _members(table)
    members["hit"] = hit_of_row[members["row"]]
    described = members[members["description"] != ""].drop_duplicates("accession")
    if len(members) > hits and (hits < len(table) or "other_proteins" in table or (members["start"] != "").any()):
        members = members.drop_duplicates(["hit", "accession"])
    owner = members["hit"].to_numpy()
    columns = {"proteins": join_by_row(members["accession"], owner, hits)}
    if (members["start"] != "").any():
        columns["protein_starts"] = join_by_row(members["start"], owner, hits).str.replace("^;+$", "", regex=True)
    return columns, dict(zip(described["accession"].tolist(), described["description"].tolist(), strict=True))


def _members(table: Table) -> pd.DataFrame:
    """A row for each protein of each of the table's rows."""
    layout, lists = table.layout, table.text("proteins")
    if layout.fasta_headers:
        lists = lists.str.replace("; ", ", ")  # within a description
    if "other_proteins" in table:
        lists = lists + _BREAK + table.text("other_proteins").str.replace("; ", ", ")
    split = pc.split_pattern_regex(arrow_text(lists), f"{layout.protein_separator}|{_BREAK}")
    row = np.asarray(pc.list_parent_indices(split))
    codes, distinct = pd.factorize(pd.Series(pc.list_flatten(split), dtype="str"))
    labels = pd.Series(distinct, dtype="str").str.strip()
    start = labels.str.replace(_WITH_START, r"\2", regex=True).where(labels.str.match(_WITH_START), "")
    labels = labels.str.replace(_WITH_START, r"\1", regex=True).str.replace(";", ",")
    accession, description = split_protein_labels(labels) if layout.fasta_headers else (labels, labels.str[:0])
    members = pd.DataFrame({"accession": accession, "description": description, "start": start})
    members = members.take(codes).reset_index(drop=True).assign(row=row)

    is_first = np.diff(row, prepend=-1) > 0
    if "description" in table:
        members["description"] = members["description"].mask(is_first, table.text("description").array[row])
    if "start" in table:
        stated = pd.Series(table.numbers("start", -1, 10**9, whole=True)[row])
        is_used = is_first & (stated > 0) & (members["start"] == "")
        members["start"] = members["start"].mask(is_used, stated.fillna(0).astype("int64").astype("str"))
    return members[members["accession"] != ""]
