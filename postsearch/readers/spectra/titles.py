"""What a spectrum's title, native id or Thermo filter string says about it."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from postsearch.core.spectra import SPECTRUM_SCHEMA
from postsearch.core.tables import make_table
from postsearch.readers.numbers import DECIMAL, parse_integers, parse_numbers
from postsearch.readers.spectra.activation import METHOD_WORDS, classify_methods
from postsearch.readers.spectra.patterns import (
    as_strings,
    choose,
    extract,
    first_filled,
    is_filled,
    map_distinct,
    matches,
)
from postsearch.readers.spectrum_ids import parse_ids

_MINUTES = (
    rf"\(rt=(?P<distiller>{DECIMAL})[,)]|Elution(?: from)?:\s*(?P<elution>{DECIMAL})"
    rf"|[\s:=](?P<stated>{DECIMAL})\s?min\b"
)
_FILTER = (
    rf"\bms(?P<level>[2-9]|10)\s+(?P<stages>(?:{DECIMAL}(?:@[a-z]*[\d.,-]*)+\s*)+)"
    rf"(?:\[\s*(?P<low>{DECIMAL})\s*-(?:[^\]]*-)?\s*(?P<high>{DECIMAL})\s*\])?"
)
_METHOD_WORD = rf"(?:^|[\s(,;=:])(?P<method>{METHOD_WORDS})(?:$|[\s),;])"
_FILE_NAMES = r"""(?i)\[[^\]]*\]|["~][^"~]*["~]|^.*\.\d+\.\d+\.|[a-z]:[\\/].*|File:[^,]*|^.*\.(raw|mgf|wiff|mzx?ml)\b"""
# An MS3 scan is there to quantify if it sees the reporter ions and either little more, or is HCD at an energy that
# leaves no sequence ions.
_REPORTER_RANGE = (127.0, 510.0)
_REPORTER_ENERGY = r"@hcd(4[5-9]|[5-9]\d|1\d\d)(\D|$)"


def describe_titles(titles: Any) -> pd.DataFrame:
    """SPECTRUM_SCHEMA columns, row for row with `titles`, holding the schema's missing value where they are silent."""
    strings = as_strings(titles)
    identity = dict(parse_ids(strings)[["scan", "source", "native_id"]].items())
    columns = {**identity, "retention_time": _retention_time(strings), **_acquisition(strings)}
    return make_table({name: SPECTRUM_SCHEMA[name] for name in columns}, columns, len(strings))


def charges_in_names(names: Any) -> np.ndarray:
    """The z of `run.first.last.z`, else 0."""
    return parse_ids(names)["charge"].to_numpy()


def is_reporter_range(low: Any, high: Any, isolated_mz: Any) -> np.ndarray:
    """A scan that sequences a small fragment has a low range too, but one that reaches up to that fragment."""
    return (low < _REPORTER_RANGE[0]) & (high < _REPORTER_RANGE[1]) & (high < isolated_mz)


def _retention_time(strings: Any) -> np.ndarray:
    seconds = parse_numbers(extract(strings, rf"RTINSECONDS[=:]\s*(?P<seconds>{DECIMAL})")["seconds"])
    return np.where(np.isnan(seconds), 60 * parse_numbers(first_filled(*extract(strings, _MINUTES).values())), seconds)


def _acquisition(strings: Any) -> dict[str, Any]:
    found = extract(strings, _FILTER)
    level = parse_integers(found["level"], missing=2)
    first_mz, last_mz, methods = _stages(found["stages"])
    has_filter = is_filled(found["stages"])
    # Filters of the oldest instruments name no method: they had only CID.
    methods = choose(has_filter & ~matches(methods, "[a-z]"), "cid", methods)
    methods = choose(has_filter, methods, _method_word(strings, ~has_filter))
    methods = _joined(methods, choose(has_filter & matches(strings, r"\bsa\s.*\bms\d"), "+sa"))
    low, high = parse_numbers(found["low"]), parse_numbers(found["high"])
    is_harsh = (low < _REPORTER_RANGE[0]) & matches(methods, _REPORTER_ENERGY)
    is_reporter_scan = is_harsh | is_reporter_range(low, high, last_mz) | matches(strings, r"\bsps\s")
    return {
        "ms_level": level,
        "activation": map_distinct(methods, lambda text: classify_methods(text)[0]),
        "supplemental": map_distinct(methods, lambda text: classify_methods(text)[1]),
        "analyzer": choose(matches(strings, r"\bFTMS\s"), "FT", choose(matches(strings, r"\bITMS\s"), "IT")),
        "isolation_mz": last_mz,
        "peptide_mz": np.where(level > 2, first_mz, np.nan),
        "is_sps": (level > 2) & is_reporter_scan,
        "scan_low": low,
        "scan_high": high,
    }


def _stages(stages: Any) -> tuple[np.ndarray, np.ndarray, Any]:
    """The first and last isolated m/z, and the methods of the last stage, which may be spelt as two steps."""
    steps = pc.ascii_split_whitespace(pc.ascii_trim_whitespace(stages))
    offsets = steps.offsets.to_numpy()
    parts = extract(steps.flatten(), r"^(?P<mz>[^@]*)(?P<methods>.*)")
    mz = parse_numbers(parts["mz"])
    first, last = offsets[:-1], offsets[1:] - 1
    before = np.maximum(last - 1, first)
    earlier = parts["methods"].take(before)
    same_stage = (before < last) & (mz[before] == mz[last]) & matches(earlier, "e[tc]d")
    return mz[first], mz[last], _joined(choose(same_stage, earlier), parts["methods"].take(last))


def _method_word(strings: Any, wanted: np.ndarray) -> Any:
    """A method named by a word of its own. A file's name does not count: it may list all the methods of the run."""
    candidates = choose(wanted & matches(strings, _METHOD_WORD), strings)
    return extract(pc.replace_substring_regex(candidates, _FILE_NAMES, " "), _METHOD_WORD)["method"]


def _joined(left: Any, right: Any) -> Any:
    return pc.binary_join_element_wise(left, right, as_strings([""])[0])
