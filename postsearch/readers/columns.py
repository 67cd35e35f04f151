"""Whole columns of text from a result file: as Arrow arrays, and with lists in one cell."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc


def arrow_text(texts: Any) -> Any:
    array = pa.array(texts, pa.large_string(), from_pandas=True)
    return array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array


def join_by_row(texts: Any, rows: np.ndarray, count: int, separator: str = ";") -> pd.Series:
    """For each of `count` rows, its texts in their order, joined."""
    order = np.argsort(rows, kind="stable")
    offsets = np.searchsorted(rows[order], np.arange(count + 1))
    lists = pa.LargeListArray.from_arrays(offsets, arrow_text(texts).take(order))
    return pd.Series(pc.binary_join(lists, pa.scalar(separator, pa.large_string())), dtype="str")


def join_starts(starts: Any, rows: np.ndarray, count: int) -> pd.Series:
    """`protein_starts` for each of `count` rows. A start that is NaN or below 1 is unknown."""
    starts = np.asarray(starts, np.float64)
    is_known = (starts >= 1) & (starts < 2**31)
    if not is_known.any():
        return pd.Series("", pd.RangeIndex(count), dtype="str")
    texts = pa.array(np.where(is_known, starts, 0).astype(np.int64), mask=~is_known).cast(pa.large_string())
    return join_by_row(texts.fill_null(""), rows, count).str.rstrip(";")


def split_protein_labels(labels: pd.Series) -> tuple[pd.Series, pd.Series]:
    """Accessions and descriptions, where an engine wrote whole FASTA headers. `;` is kept for lists."""
    labels = labels.str.replace(";", ",", regex=False).str.strip()
    if not labels.str.contains(" ", regex=False).any():
        return labels, pd.Series("", labels.index, dtype="str")
    # A first word of letters alone, as in `REVERSED sp|...`, is no accession. X!Tandem marks decoys at the very end.
    header = r"^((?:[A-Za-z]+ )??\S*[\d|_]\S*) +(.*?)(:reversed)?$"
    accessions = labels.str.replace(header, r"\1\3", regex=True)
    return accessions, labels.str.replace(header, r"\2", regex=True).where(accessions != labels, "")
