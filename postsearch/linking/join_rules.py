"""The ways in which a query may name its scan. Each rule gives the scans that it allows; m/z chooses among them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from postsearch.core.tables import ragged_positions
from postsearch.linking.same_run import NEAR_SECONDS, SAME_SECONDS
from postsearch.readers.spectrum_ids import parse_ids

NEARLY_ALL = 0.98  # a rule or a file that joins this share of the best one's queries is as good as it
MOST_NAMESAKES = 64  # a title or number that more scans share names none of them
BY_TIME = "retention time"
_DTA_SUFFIX = r"\.\d+\.\d+\.\d+$"


@dataclass(frozen=True)
class Pairs:
    """The scans that a rule allows for each query."""

    rule: str
    queries: np.ndarray
    scans: np.ndarray


def name_rules(queries: pd.DataFrame, scans: pd.DataFrame) -> Iterator[Pairs]:
    name, native_id = queries["spectrum"].str.strip(), queries["native_id"].str.strip()
    title = scans["title"].str.strip()
    yield _text_pairs("title", native_id, title)
    yield _text_pairs("title", name, title)
    yield _text_pairs("native id", native_id.where(native_id != "", name), scans["native_id"])
    yield _text_pairs("title", name.str.replace(_DTA_SUFFIX, "", regex=True).str.strip(), title)

    in_name, in_id = parse_ids(name), parse_ids(native_id)
    said = in_name.where(in_name["source"] != "", in_id)
    source = said["source"].str.lower()
    yield _text_pairs(
        "run name and scan number",
        (source + "/" + said["scan"].astype("str")).where((said["scan"] >= 0) & (source != ""), ""),
        scans["source"].str.lower() + "/" + scans["scan"].astype("str"),
    )
    inner_id = in_id["native_id"].where(in_id["native_id"] != "", in_name["native_id"])
    yield _text_pairs("native id", inner_id.str.lower(), scans["native_id"].str.lower())
    yield _pairs("scan number", in_id["scan"].to_numpy(), scans["scan"].to_numpy())


def number_rules(queries: pd.DataFrame, scans: pd.DataFrame) -> Iterator[Pairs]:
    number, position = queries["scan"].to_numpy(), scans["position"].to_numpy()
    in_name = parse_ids(queries["spectrum"])
    named_scan = np.where(in_name["scan"] >= 0, in_name["scan"], in_name["number"])
    stated = np.where(queries["position"] >= 0, queries["position"], in_name["position"])
    fragment_position = np.arange(len(scans))  # counts neither MS1 scans nor the start of a further file
    yield _pairs("position in the peak list", stated, position)
    yield _pairs("scan number", number, scans["scan"].to_numpy())
    yield _pairs("scan number", named_scan, scans["scan"].to_numpy())
    # Some writers count `index=` from 1, or put the scan number there.
    yield _pairs("scan number", stated, scans["scan"].to_numpy())
    number = np.select([number >= 0, named_scan >= 0], [number, named_scan], stated)
    yield _pairs("1-based position", number - 1, position)
    yield _pairs("0-based position", number, position)
    if not np.array_equal(position, fragment_position):
        yield _pairs("position among the fragment spectra", stated, fragment_position)
        yield _pairs("1-based position among the fragment spectra", number - 1, fragment_position)
        yield _pairs("0-based position among the fragment spectra", number, fragment_position)


def time_rule(queries: pd.DataFrame, scans: pd.DataFrame) -> Pairs:
    times = queries["retention_time"].to_numpy()
    order = np.argsort(scans["retention_time"].to_numpy(), kind="stable")
    scan_times = scans["retention_time"].to_numpy()[order]
    for window in (SAME_SECONDS, NEAR_SECONDS):
        first = np.searchsorted(scan_times, times - window)
        last = np.where(np.isnan(times), first, np.searchsorted(scan_times, times + window, side="right"))
        if np.count_nonzero(last > first) >= NEARLY_ALL * len(times):
            break
    return _spans(BY_TIME, first, last, order, 4 * MOST_NAMESAKES)


def _text_pairs(rule: str, query_keys: pd.Series, scan_keys: pd.Series) -> Pairs:
    keys = pd.concat([query_keys, scan_keys], ignore_index=True)
    codes = np.where(keys == "", -1, pd.factorize(keys)[0])
    return _pairs(rule, codes[: len(query_keys)], codes[len(query_keys) :])


def _pairs(rule: str, query_keys: np.ndarray, scan_keys: np.ndarray) -> Pairs:
    order = np.argsort(scan_keys, kind="stable")
    first = np.searchsorted(scan_keys[order], query_keys)
    last = np.where(query_keys < 0, first, np.searchsorted(scan_keys[order], query_keys, side="right"))
    return _spans(rule, first, last, order, MOST_NAMESAKES)


def _spans(rule: str, first: np.ndarray, last: np.ndarray, order: np.ndarray, longest: int) -> Pairs:
    last = np.where(last - first > longest, first, last)
    places, offsets = ragged_positions(np.column_stack([first, last]).ravel(), 2 * np.arange(len(first)))
    return Pairs(rule, np.repeat(np.arange(len(first)), np.diff(offsets)), order[places])
