"""Finding features that tell decoys from wrong targets, and so would make the FDR too low."""

import numpy as np

from postsearch.core.qvalues import mix

_WEAK_SHARE_OF_DECOYS = 0.75
_CUTS = np.array([0.03, 0.1, 0.25, 0.5, 0.75, 0.9, 0.97])
_STANDARD_ERRORS = 4.5
_ENOUGH_HITS = 8000
# The share of hits by which decoys may exceed their due, however many hits there are.
SLIGHT_EXCESS, GROSS_EXCESS = 0.04, 0.15
_CLEAVAGES = ("unspecific_ends", "cleavage_sites", "search_enz")  # the last are enzN, enzC and enzInt of a pin file
_FEWEST_MARKED = 4


def spoiled_cleavages(names: list[str], matrix: np.ndarray, is_decoy: np.ndarray) -> np.ndarray:
    """Every cleavage feature in use, if any of them marks decoys, as it does where whole peptides were reversed.

    These few are suspect beforehand, so a handful of decoys is proof enough, and the smallest run is covered.
    """
    cleavages = np.array([name.startswith(_CLEAVAGES) for name in names]) & matrix.any(axis=0)
    if is_decoy.all():
        return np.zeros(len(names), bool)
    values = matrix[:, cleavages]
    usual = np.median(values[~is_decoy], axis=0)
    unusual = np.hstack([values < usual, values > usual])
    marked = unusual[is_decoy].sum(axis=0) >= _FEWEST_MARKED + 2 * unusual[~is_decoy].sum(axis=0)
    return np.asarray(cleavages & marked.any())


def revealing_features(matrix: np.ndarray, is_decoy: np.ndarray, score: np.ndarray, excess: float) -> np.ndarray:
    """Targets are wrong hits plus right ones, so decoys cannot outnumber them on either side of any fair cut.

    The rows are distinct peptides. Only weak ones are counted, because right hits would hide an excess of decoys.
    """
    revealing = np.zeros(matrix.shape[1], bool)
    if not is_decoy.any():
        return revealing
    weak = np.flatnonzero(score <= np.quantile(score[is_decoy], _WEAK_SHARE_OF_DECOYS))
    weak = weak[np.argsort(mix(weak, 0))[:_ENOUGH_HITS]]
    is_decoy = is_decoy[weak]
    fair = max(is_decoy.mean(), 0.5)
    for feature, values in enumerate(matrix[weak].T):
        if not values.any():
            continue
        cuts = np.quantile(values, _CUTS)[:, None]
        sides = np.vstack([values <= cuts, values < cuts, values >= cuts, values > cuts])
        hits, decoys = sides.sum(axis=1), (sides & is_decoy).sum(axis=1)
        allowed = np.maximum(_STANDARD_ERRORS * np.sqrt(hits * fair * (1 - fair)), excess * hits)
        revealing[feature] = np.any(decoys - fair * hits > allowed)
    return revealing
