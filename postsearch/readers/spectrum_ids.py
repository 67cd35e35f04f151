"""The one parser of spectrum ids: native ids, peak-list titles, and the names that engines give their queries.

A result reader only copies the file's text into a query's `native_id` or `spectrum`. `complete_ids` does the rest.
"""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from postsearch.core.tables import CHARGE, INDEX, TEXT, make_table
from postsearch.readers.numbers import parse_integers
from postsearch.readers.source import run_name
from postsearch.readers.spectra.patterns import (
    as_strings,
    choose,
    extract,
    first_filled,
    is_filled,
    map_distinct,
    matches,
)

_ID_SCHEMA = {"scan": INDEX, "position": INDEX, "number": INDEX, "charge": CHARGE, "source": TEXT, "native_id": TEXT}
_THERMO_ID = r"^controllerType=\d+ controllerNumber=\d+ scan=\d{1,12}$"
# run.first.last.charge, to which MSFragger adds the hit's rank
_DOTTED_NAME = (
    r"^(?P<run>.*?)\.(?P<first>\d{1,9})\.(?P<last>\d{1,9})(?P<charge>\.\d{0,3})?"
    r"(?:\.dta|\.out|_(?:rank)?\d{1,3})?(?:\s|$)"
)
_STATED_SCAN = (
    r"(?:^|[^a-z])(?:(?:finnegan)?scan(?:s|id|[ _]?num(?:ber)?|[ _]?n[or])?(?:\s*[=:#]\s*|\s+)|scans in range\s+)"
    r"(?P<scan>\d{1,12})(?:\D|$)|^(?:mzmlid=)?spectrum[=:](?P<spectrum>\d{1,12})$"
    r"|^F\d{1,4}:(?P<in_fraction>\d{1,12})$"
)
_POSITION = r"\bindex=(?P<index>\d{1,12})\b|^mzspec:.*:index:(?P<usi>\d{1,12})\b"
# A number, or the first and last of a range. A spreadsheet may have added decimals.
_BARE_NUMBER = r"^0*(?P<number>\d{1,15})(?:[.,]0*|\s*[-,;]\s*\d+(?:\s*[-,;]\s*\d+)*)?$"
_NATIVE_IDS = (
    r"controllerType=\d+ controllerNumber=\d+ scan=\d+",  # Thermo
    r"sample=\d+ period=\d+ cycle=\d+ experiment=\d+",  # Sciex
    r"(?:merged=\d+ )?function=\d+ (?:process=\d+ scan|block)=\d+",  # Waters
    r"(?:merged=\d+ )?frame=\d+ (?:scan=\d+(?: frameType=\d+)?|scanStart=\d+ scanEnd=\d+)",  # ion mobility
    r"jobRun=\d+ spotLabel=\S+ spectrum=\d+",  # Sciex TOF/TOF
    r"source=\S+ start=\d+ end=\d+",  # Shimadzu
)
_NATIVE_ID = (
    rf"""NativeID:\s*["~](?P<quoted>[^"~]*)|(?P<vendor>{"|".join(_NATIVE_IDS)})"""
    r"|^(?:mzmlid=)?(?P<short>(?:scan|scanId|index|spectrum)=\d+)$"
)
# Sciex's own software, and a universal spectrum identifier, spell the four numbers of its native id otherwise.
_SCIEX_SPELLINGS = (
    r"^Locus:\s*\d+\.(\d+)\.(\d+)\.(\d+)\.(\d+)\b.*",
    r".*Sample: .*\(sample number (\d+)\).*Period: (\d+), Cycle\(s\): (\d+)[^(]*\(Experiment (\d+)\).*",
    r"^mzspec:.*:nativeId:(\d+),(\d+),(\d+),(\d+)\b.*",
)
_SCIEX_ID = r"sample=\1 period=\2 cycle=\3 experiment=\4"
_RAW_FILE = (
    r"""File:\s*["~](?P<quoted>[^"~]+)|\[(?P<bracketed>[^\[\]]+\.(?:raw|wiff|d|mzml|mzxml))\]"""
    r"|File:\s*(?P<named>[^,]+?)(?:,|\s+(?:index|scan|finnegan)|$)|mzspec:[^:]*:(?P<usi>[^:]+):"
)


def parse_ids(ids: Any) -> pd.DataFrame:
    """What each id says, row for row.

    | column | holds | where the id is silent |
    |---|---|---|
    | `scan` | a scan number; a stated one wins over a dotted name's, which may be a position | -1 |
    | `position` | the place in the peak list, from 0 | -1 |
    | `number` | an id that is only a number or a range, and so may be either | -1 |
    | `charge` | the z of `run.first.last.z` | 0 |
    | `source` | the raw run | empty |
    | `native_id` | the vendor's id, as an mzML spells it | empty |
    """
    strings = pc.utf8_trim_whitespace(as_strings(ids))
    # The two commonest cases are spared the slow patterns.
    if not is_filled(strings).any():
        return make_table(_ID_SCHEMA, {}, len(strings))
    if pc.all(pc.match_substring_regex(strings, _THERMO_ID)).as_py():
        scan = parse_integers(pc.list_element(pc.split_pattern(strings, "=", max_splits=1, reverse=True), 1))
        return make_table(_ID_SCHEMA, {"scan": scan, "native_id": strings})
    respelt = _with_sciex_ids(strings)
    run, first, charge = _dotted_names(respelt)
    stated = parse_integers(_found(strings, _STATED_SCAN))
    columns = {
        "scan": np.where(stated >= 0, stated, first),
        "position": parse_integers(_found(strings, _POSITION)),
        "number": parse_integers(_found(strings, _BARE_NUMBER)),
        "charge": parse_integers(pc.utf8_ltrim(charge, "."), missing=0),
        "source": _sources(strings, run),
        "native_id": _found(respelt, _NATIVE_ID),
    }
    return make_table(_ID_SCHEMA, columns)


def sources_in(ids: Any) -> pd.Series:
    """The `source` of `parse_ids` alone."""
    strings = pc.utf8_trim_whitespace(as_strings(ids))
    return pd.Series(_sources(strings, _dotted_names(_with_sciex_ids(strings))[0]))


def complete_ids(queries: pd.DataFrame) -> None:
    """Fill in the scan numbers and positions that the file gives only inside its ids."""
    if ((queries["scan"] >= 0) & (queries["native_id"] == "")).all():
        return
    said = parse_ids(queries["native_id"])
    queries["position"] = np.where(queries["position"] >= 0, queries["position"], said["position"])
    scan = np.where(queries["scan"] >= 0, queries["scan"], said["scan"])
    if (scan < 0).any():
        # A bare number in `spectrum` is often a row's number, so only the join, which checks m/z, tries that.
        for numbers in (parse_ids(queries["spectrum"])["scan"], said["number"]):
            scan = np.where(scan >= 0, scan, numbers)
    queries["scan"] = scan


def _dotted_names(strings: Any) -> tuple[Any, np.ndarray, Any]:
    """The run, first scan and charge of each `run.first.last.charge`."""
    name = extract(strings, _DOTTED_NAME)
    first, last = parse_integers(name["first"]), parse_integers(name["last"])
    is_name = (first >= 0) & np.where(is_filled(name["charge"]), last >= first, last == first)
    return choose(is_name, name["run"]), np.where(is_name, first, -1), name["charge"]


def _sources(strings: Any, dotted_run: Any) -> Any:
    return pd.array(map_distinct(first_filled(_found(strings, _RAW_FILE), dotted_run), run_name), dtype="str")


def _found(strings: Any, pattern: str) -> Any:
    """The first group of the pattern that has matched."""
    return first_filled(*extract(strings, pattern).values())


def _with_sciex_ids(strings: Any) -> Any:
    if not matches(strings, "|".join(_SCIEX_SPELLINGS)).any():
        return strings
    for spelling in _SCIEX_SPELLINGS:
        strings = pc.replace_substring_regex(strings, spelling, _SCIEX_ID, max_replacements=1)
    return strings
