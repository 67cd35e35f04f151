"""An export's queries and their peaks, from its table of queries and from what its matches say of them."""

import numpy as np
import pandas as pd
import pyarrow as pa

from postsearch.chemistry.masses import PROTON
from postsearch.core import limits
from postsearch.core.errors import input_error
from postsearch.core.spectra import Spectra
from postsearch.readers.mascot.container import QUERY_PART, Entries
from postsearch.readers.mascot.peaks import QueryParts
from postsearch.readers.mascot.queries import build_queries
from postsearch.readers.sheets.cells import Block

_MOST_QUERIES = 10**9
_SAME_MZ = 0.01
_ROWS_AT_ONCE = 2_000


def query_numbers(cells: Block, key: str) -> pd.Series:
    numbers = cells.numbers(key, 1, _MOST_QUERIES, whole=True)
    cells.require(numbers.notna(), key, "is not the number of a query")
    return numbers.astype("int64")


def observed_precursors(matches: Block) -> pd.DataFrame:
    """For each match: query, precursor_mz and charge, which is 0 where nothing tells it."""
    if matches.text("pep_exp_z").str.fullmatch("-[0-9]+|[0-9]+-").any():
        raise input_error(
            matches.path, "the search is of negative ions", "Only positive-mode searches can be validated"
        )
    if "pep_exp_z" in matches:
        matches.cells["pep_exp_z"] = matches.text("pep_exp_z").str.rstrip("+")
    mz = matches.numbers("pep_exp_mz", 2, limits.MAX_MZ)
    mass = matches.numbers("pep_exp_mr", 0, limits.MAX_MZ).fillna(matches.numbers("pep_calc_mr", 0, limits.MAX_MZ))
    charge = matches.numbers("pep_exp_z", 0, limits.MAX_CHARGE, whole=True).fillna((mass / (mz - PROTON)).round())
    table = {"query": query_numbers(matches, "pep_query"), "precursor_mz": mz, "charge": charge.fillna(0)}
    first_mz = mz.groupby(table["query"].to_numpy()).transform("first")
    complaint = "is not the m/z that this query has in an earlier row, as if several searches were pasted together"
    matches.require(~((mz - first_mz).abs() > _SAME_MZ), "pep_exp_mz", complaint)
    return pd.DataFrame(table)


def read_queries(
    listed: Block, matches: Block, observed: pd.DataFrame, activation: str
) -> tuple[pd.DataFrame, Spectra | None]:
    """The fields go to the DAT reader's tables, since they are the DAT's own."""
    numbers = query_numbers(listed, "query")
    listed.require(~numbers.duplicated(), "query", "is listed twice")
    submitted = listed.text("charge").str.extract(r"^([0-9]{1,2})\+?$")[0].astype("float64")
    stated = {
        "precursor_mz": listed.numbers("moverz", 0, limits.MAX_MZ),
        "qintensity": listed.numbers("intensity"),
        "charge": submitted,
    }
    summary = pd.DataFrame(stated).set_axis(numbers.to_numpy())
    of_matches = observed.groupby("query").first()
    summary = summary.reindex(summary.index.union(of_matches.index)).sort_index()
    summary["precursor_mz"] = summary["precursor_mz"].fillna(of_matches["precursor_mz"])
    summary["charge"] = (
        of_matches["charge"].where(lambda charge: charge > 0).reindex(summary.index).fillna(summary["charge"]).fillna(0)
    )

    parts = QueryParts()
    for key in ("title", "charge", "scans", "rtinseconds", "instrument", "ions1", "ions2", "ions3"):
        _add_field(parts, listed, key, listed.text(key), numbers)
    for key, column in (("title", "pep_scan_title"), ("index", "pep_index")):
        _add_field(parts, matches, key, matches.text(column), observed["query"])
    return build_queries(summary, parts, activation)


def _add_field(parts: QueryParts, cells: Block, key: str, texts: pd.Series, queries: pd.Series) -> None:
    filled = (texts != "").to_numpy()
    texts, numbers = texts[filled], queries.to_numpy()[filled]
    if key == "title":  # a DAT's titles are percent-encoded
        texts = texts.str.replace("%", "%25")
    elif key == "rtinseconds":
        texts = texts.str.replace(r"^([0-9]+),([0-9]+)$", r"\1.\2", regex=True)
    step = _ROWS_AT_ONCE if key.startswith("ions") else max(len(texts), 1)
    for start in range(0, len(texts), step):
        some = texts.iloc[start : start + step]
        keys, values = pa.array([key] * len(some)), pa.array(some.tolist(), pa.string())
        parts.add(Entries(cells.path, QUERY_PART, keys, values, np.asarray(some.index), numbers[start : start + step]))
