"""How a peak stands among its neighbours."""

import numpy as np

from postsearch.core.compiled import kernel_part

_MOST_NEIGHBOURS = 512  # on either side; only a profile has more, and would take quadratic time


@kernel_part
def count_taller(mz: np.ndarray, height: np.ndarray, reach: float) -> np.ndarray:
    """For each peak, how many within `reach` are taller. The lower m/z wins a tie."""
    count, low, high = len(mz), 0, 0
    taller = np.empty(count, np.int64)
    for peak in range(count):
        while mz[peak] - mz[low] > reach or peak - low > _MOST_NEIGHBOURS:
            low += 1
        while high < count and mz[high] - mz[peak] <= reach and high - peak <= _MOST_NEIGHBOURS:
            high += 1
        found, own = 0, height[peak]
        for other in range(np.uint64(low), np.uint64(peak)):  # unsigned indexes need no check, so this is vectorised
            found += height[other] >= own
        for other in range(np.uint64(peak), np.uint64(high)):
            found += height[other] > own
        taller[peak] = found
    return taller
