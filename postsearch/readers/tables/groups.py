"""Grouping a table's rows without sorting them."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd


def group_numbers(columns: Iterable[Any]) -> np.ndarray:
    """Numbers from 0 for the distinct rows of these columns, in the order in which they first occur."""
    numbers = None
    for column in columns:
        if numbers is not None and numbers[-1] == len(numbers) - 1:  # all differ already
            break
        codes, distinct = pd.factorize(column, use_na_sentinel=False)
        if numbers is None or len(distinct) > 1:
            numbers = codes if numbers is None else pd.factorize(numbers * len(distinct) + codes)[0]
    return np.asarray(numbers)


def first_rows(groups: np.ndarray) -> np.ndarray:
    """Where each of `group_numbers` first occurs."""
    return np.flatnonzero(np.diff(np.maximum.accumulate(groups), prepend=-1))
