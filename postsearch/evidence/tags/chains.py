"""The longest chain of masses that differ by combinations of residues."""

import numpy as np

from postsearch.core.compiled import kernel_part
from postsearch.evidence.tags.alphabet import ANYWHERE, AT_C_TERMINUS, AT_N_TERMINUS, StepTable
from postsearch.evidence.tags.pairs import Ladder


@kernel_part
def longest_chain(ladder: Ladder, table: StepTable, largest_step: float) -> np.ndarray:
    """The chain's positions in the ladder, rising. Of equally long chains, that with the most intensity."""
    mass, size = ladder.mass, len(ladder.mass)
    steps, previous, summed = np.empty(size, np.int64), np.empty(size, np.int64), np.empty(size, np.float64)
    most_steps = np.empty(size, np.int64)  # of any chain that ends at or below a mass
    end = 0
    for upper in range(size):
        allowed = ANYWHERE | (AT_N_TERMINUS if upper == size - 1 else 0)
        best_steps, best_sum, best = 0, 0.0, -1
        for lower in range(upper - 1, -1, -1):
            step = mass[upper] - mass[lower]
            if step > largest_step or most_steps[lower] + 1 < best_steps:
                break
            fits = table.fits[int(step * table.cells_per_da)] & (allowed | (AT_C_TERMINUS if lower == 0 else 0))
            if fits and (steps[lower] >= best_steps or (steps[lower] + 1 == best_steps and summed[lower] > best_sum)):
                best_steps, best_sum, best = steps[lower] + 1, summed[lower], lower
        steps[upper], summed[upper], previous[upper] = best_steps, best_sum + ladder.intensity[upper], best
        if steps[upper] > steps[end] or (steps[upper] == steps[end] and summed[upper] > summed[end]):
            end = upper
        most_steps[upper] = steps[end]
    chain = np.empty(steps[end] + 1, np.int64)
    for place in range(steps[end], -1, -1):
        chain[place], end = end, previous[end]
    return chain
