"""Retention times that are in minutes where seconds belong, or that have no unit."""

import numpy as np
import pandas as pd

_LONGEST_IN_MINUTES = 300.0  # a run of over five hours is rarer than one of under five minutes
_LONGEST_IN_SECONDS = 36_000.0
_SAME_TIME = 0.002  # as a share of the time
_ROUNDING_SECONDS = 3.0  # half a tenth of a minute
_NEARLY_ALL = 0.9
_FASTEST_SCANS = 300.0  # a second
_FEWEST_FOR_A_RATE = 20


def in_likelier_unit(queries: pd.DataFrame) -> pd.Series:
    """The times in seconds. Those without a unit are taken for minutes if they are small enough."""
    times, lacks_unit = queries["retention_time"], queries["time_lacks_unit"]
    return times.mask(lacks_unit & (times[lacks_unit].max() <= _LONGEST_IN_MINUTES), 60 * times)


def factors_to_seconds(times: np.ndarray, scan_times: np.ndarray) -> tuple[float, float]:
    """What the queries' times and their scans' must be multiplied by, where one is 60 times the other."""
    known = (times > 0) & (scan_times > 0)
    times, scan_times = times[known], scan_times[known]
    # Too large a time was in seconds already when its writer took it for minutes.
    if _is_sixty_times(scan_times, times):
        return (1, 1 / 60) if scan_times.max() > _LONGEST_IN_SECONDS else (60, 1)
    if _is_sixty_times(times, scan_times):
        return (1 / 60, 1) if times.max() > _LONGEST_IN_SECONDS else (1, 60)
    return 1, 1


def look_like_minutes(table: pd.DataFrame) -> bool:
    """Whether no instrument could have taken these scans in so few seconds."""
    known = table[(table["scan"] >= 0) & (table["retention_time"] > 0)]
    times = known["retention_time"]
    if times.nunique() < _FEWEST_FOR_A_RATE or times.max() > _LONGEST_IN_MINUTES:
        return False
    return bool(np.ptp(known["scan"]) > _FASTEST_SCANS * np.ptp(times))


def _is_sixty_times(larger: np.ndarray, smaller: np.ndarray) -> bool:
    fits = (np.abs(larger - 60 * smaller) <= _ROUNDING_SECONDS + _SAME_TIME * larger) & (larger > 30 * smaller)
    return len(fits) > 0 and bool(fits.mean() >= _NEARLY_ALL)
