"""The query table of a DAT and its embedded spectra."""

from urllib.parse import unquote_to_bytes

import numpy as np
import pandas as pd

from postsearch.chemistry.masses import PROTON
from postsearch.core import limits
from postsearch.core.search import QUERY_SCHEMA
from postsearch.core.spectra import Spectra, make_spectra, take_spectra
from postsearch.core.tables import make_table
from postsearch.core.text import decode_text
from postsearch.readers.mascot.parameters import activation_of
from postsearch.readers.mascot.peaks import QueryParts
from postsearch.readers.spectra.titles import describe_titles

_SAME_PRECURSOR_MZ = 0.01
_CHARGE_FITS = 0.1


def build_queries(summary: pd.DataFrame, parts: QueryParts, activation: str) -> tuple[pd.DataFrame, Spectra | None]:
    """One row for each query of the summary, and the spectra of those that have peaks."""
    numbers = summary.index.to_numpy()
    scans = _describe_scans(summary, parts, activation)
    stated = {
        name: scans[name] for name in ("scan", "position", "precursor_mz", "precursor_intensity", "retention_time")
    }
    columns = {"query": numbers, "spectrum": scans["title"], "charge": summary["charge"].to_numpy(np.int64), **stated}
    queries = make_table(QUERY_SCHEMA, columns)
    rows = np.searchsorted(numbers, parts.queries_with_peaks())
    if not len(rows):
        return queries, None
    scans["position"] = scans["position"].where(scans["position"] >= 0, numbers - 1)
    peaks = parts.take_peaks()
    spectra = make_spectra(dict(scans.iloc[rows].items()), peaks.mz, peaks.intensity, peaks.offsets)
    spectra, spectrum_rows = _merge_charge_copies(spectra, queries["charge"].to_numpy()[rows])
    queries.loc[rows, "spectrum_row"] = spectrum_rows
    return queries, spectra


def assign_queries(queries: pd.DataFrame, hits: pd.DataFrame) -> tuple[pd.DataFrame, np.ndarray]:
    """Each hit's row among the queries, to which a row is added for each further charge that has hits.

    Mascot tries every charge that was submitted and keeps the best, for targets and for decoys apart.
    """
    rows = np.searchsorted(queries["query"].to_numpy(), hits["query"].to_numpy())
    stated = queries["charge"].to_numpy()[rows]
    observed = hits["calc_mass"].to_numpy() + hits["mass_error"].to_numpy()
    ratio = observed / np.maximum(queries["precursor_mz"].to_numpy()[rows] - PROTON, 1)
    nearest = np.clip(np.round(ratio), 1, limits.MAX_CHARGE).astype(np.int64)
    charges = np.where(np.abs(ratio - nearest) < _CHARGE_FITS, nearest, stated)
    span = limits.MAX_CHARGE + 1
    wanted = rows * span + charges
    keys = np.sort(pd.unique(np.concatenate([np.arange(len(queries)) * span + queries["charge"].to_numpy(), wanted])))
    return queries.iloc[keys // span].assign(charge=keys % span).reset_index(drop=True), np.searchsorted(keys, wanted)


def _describe_scans(summary: pd.DataFrame, parts: QueryParts, activation: str) -> pd.DataFrame:
    numbers = summary.index.to_numpy()

    def first_number(name: str, pattern: str) -> pd.Series:
        texts = parts.texts(name, numbers).str.replace(f"^(?:({pattern}).*|.*)$", r"\1", regex=True)
        return texts.where(texts != "").astype("float64")

    titles = _decoded(parts.texts("title", numbers))
    scans = describe_titles(titles).reset_index(drop=True)
    submitted = parts.texts("charge", numbers)
    own_activation = _own_activation(parts.texts("rules", numbers), parts.texts("instrument", numbers), activation)
    return scans.assign(
        title=titles,
        scan=first_number("scans", "[0-9]{1,15}").fillna(scans["scan"]).astype("int64"),
        position=first_number("index", "[0-9]{1,15}").fillna(-1).astype("int64"),
        retention_time=first_number("rtinseconds", r"[0-9]{1,15}(?:\.[0-9]+)?").fillna(scans["retention_time"]),
        precursor_mz=summary["precursor_mz"].to_numpy(),
        precursor_intensity=summary["qintensity"].where(summary["qintensity"] > 0).to_numpy(),
        charge=np.where(submitted.str.contains(",|and|%2c"), 0, summary["charge"].to_numpy(np.int64)),
        activation=scans["activation"].where(scans["activation"] != "", own_activation),
    )


def _decoded(texts: pd.Series) -> pd.Series:
    """Undo the percent-encoding once. The usual escapes, none of which gives a `%` or a hex digit, go in bulk."""
    for character in '. :=,()[]\\/-+"':
        texts = texts.str.replace(f"%{ord(character):02x}", character)
    is_left = texts.str.contains("%", regex=False)
    texts[is_left] = [decode_text(unquote_to_bytes(text)) for text in texts[is_left].tolist()]
    return texts.str.strip()


def _own_activation(rules: pd.Series, instruments: pd.Series, search_activation: str) -> pd.Series:
    """Where some queries have ion series of their own, those without follow the search's."""
    codes, kinds = pd.factorize(rules + "|" + instruments)
    if list(kinds) == ["|"]:
        return rules
    pairs = (decode_text(unquote_to_bytes(kind)).split("|", 1) for kind in kinds)
    found = [activation_of(*pair) if any(pair) else search_activation for pair in pairs]
    return pd.Series(np.array(found, dtype=object)[codes], dtype="str")


def _merge_charge_copies(spectra: Spectra, charges: np.ndarray) -> tuple[Spectra, np.ndarray]:
    """A scan that was submitted once for each possible charge is one spectrum. Returns each old row's new one."""
    counts = np.diff(spectra.offsets)
    filled = np.flatnonzero(counts)
    starts = spectra.offsets[filled]
    mz_sum, intensity_sum = np.add.reduceat(spectra.mz, starts), np.add.reduceat(spectra.intensity, starts)
    precursor_mz = spectra.table["precursor_mz"].to_numpy()[filled]
    order = np.lexsort((precursor_mz, intensity_sum, mz_sum))
    rows = filled[order]
    is_copy = (np.diff(mz_sum[order]) == 0) & (np.diff(intensity_sum[order]) == 0) & (np.diff(counts[rows]) == 0)
    is_copy &= (np.diff(precursor_mz[order]) <= _SAME_PRECURSOR_MZ) & (np.diff(charges[rows]) != 0)
    original = np.arange(len(spectra))
    if not is_copy.any():
        return spectra, original
    group = np.concatenate([[0], np.cumsum(~is_copy)])
    original[rows] = pd.Series(rows).groupby(group).transform("min").to_numpy()
    kept, new_rows, copies = np.unique(original, return_inverse=True, return_counts=True)
    merged = take_spectra(spectra, kept)
    merged.table.loc[copies > 1, "charge"] = 0
    return merged, new_rows
