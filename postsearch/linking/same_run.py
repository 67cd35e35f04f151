"""What retention times and run names say of queries and the scans that they were joined to."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from postsearch.readers.spectrum_ids import sources_in

SAME_SECONDS = 0.061  # three decimals of a minute
NEAR_SECONDS = 0.61
_SECOND = 1.0
_TENTH_MINUTE = 6.0  # the precision of times in some titles


class Agreement(NamedTuple):
    delay: np.ndarray  # seconds; NaN where either states no time
    other_time: np.ndarray
    same_run: np.ndarray


def compare_times_and_runs(queries: pd.DataFrame, scans: pd.DataFrame) -> Agreement:
    """`queries` and `scans` are joined row for row."""
    asked, found = (table["retention_time"].where(table["retention_time"] > 0).to_numpy() for table in (queries, scans))
    # Some writers put minutes where seconds belong.
    delay = np.min([np.abs(asked - found), np.abs(60 * asked - found), np.abs(asked - 60 * found)], axis=0)
    window = _TENTH_MINUTE if _in_tenths(asked) or _in_tenths(found) else _SECOND
    runs = run_names(queries)
    return Agreement(delay, delay > window, (runs != "") & (runs == scans["source"].str.lower().to_numpy()))


def run_names(queries: pd.DataFrame) -> np.ndarray:
    """The raw run that each query's name gives, in small letters, or empty."""
    return sources_in(queries["spectrum"]).str.lower().to_numpy()


def _in_tenths(seconds: np.ndarray) -> bool:
    tenths = seconds[~np.isnan(seconds)] / _TENTH_MINUTE
    return bool(np.allclose(tenths, np.round(tenths)))
