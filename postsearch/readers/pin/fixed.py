"""The fixed modifications that Comet and Crux leave out of a pin's peptides, found from the masses."""

from itertools import product

import numpy as np
import pandas as pd

from postsearch.chemistry.modifications import N_TERM, sites_at
from postsearch.chemistry.unimod import N_TERM_SITE
from postsearch.readers.inline_notation import tag_shift
from postsearch.readers.pin.masses import SCALES, MassScale
from postsearch.readers.placement import Declared, Placer
from postsearch.readers.shifts import Shift, named_shift, shift_called

# These are tried, the commonest first.
_ON_CYSTEINE = ("Carbamidomethyl", "Carboxymethyl", "Methylthio", "Propionamide", "Nethylmaleimide", "Pyridylethyl")
_ON_AMINES = (
    *("TMT6plex", "TMTpro", "iTRAQ4plex", "iTRAQ8plex", "TMT", "Dimethyl", "TMT2plex", "TMTpro_zero", "mTRAQ"),
    *("Dimethyl:2H(4)", "Dimethyl:2H(4)13C(2)", "Dimethyl:2H(6)13C(2)", "Propionyl", "iTRAQ8plex:13C(6)15N(2)"),
)
_ON_LYSINE_AND_ARGININE = (
    ("Label:13C(6)15N(2)", "Label:13C(6)15N(4)"),
    ("Label:2H(4)", "Label:13C(6)"),
    ("Label:13C(6)", "Label:13C(6)"),
)
_SITES = ("C", "K", "R", N_TERM_SITE)
_SAMPLE = 2000
_EXACT = 0.0007  # Da; iTRAQ 8-plex and TMTpro lie 0.0018 apart


class FixedSites:
    """How many sites each hit has for a fixed modification. In Comet a variable one lies on top of it."""

    def __init__(self, placement: Placer, sequences: pd.Series) -> None:
        everyone = np.ones(len(sequences), bool)
        free = {site: placement.free_sites(_fixed(site, Shift(0.0, "", 0.0)), everyone)[0] for site in _SITES}
        self._free = {site: np.bincount(hit, minlength=len(sequences)) for site, hit in free.items()}
        self._all = {site: everyone if site == N_TERM_SITE else sequences.str.count(site).to_numpy() for site in _SITES}
        self._written, self._tolerance = -placement.unexplained, placement.tolerance

    def best_explanation(self, masses: np.ndarray, charge: np.ndarray, exact: bool) -> tuple[MassScale, list[Declared]]:
        """The scale and the fixed modifications under which most masses are right; the simpler of equals.

        `exact` masses were calculated, not measured, and so tell apart labels of nearly one mass.
        """
        sample = slice(None, None, max(1, len(masses) // _SAMPLE))
        left = {scale: (scale.neutral(masses, charge) - self._written)[sample] for scale in SCALES}

        def explained(candidate: tuple[list[Declared], MassScale]) -> tuple[int, int]:
            error = np.minimum(*self._errors(left[candidate[1]], candidate[0], sample))
            return int((error <= self._tolerance).sum()), int((error <= _EXACT).sum()) * exact

        fixed, scale = max(product(_likely_sets(), SCALES), key=explained)
        # A chance fit of a few masses proves nothing: the modifications must explain a fair share of their hits.
        affected = np.count_nonzero(sum(self._all[declared.site][sample] for declared in fixed))
        return scale, fixed if 5 * (explained((fixed, scale))[0] - explained(([], scale))[0]) >= affected else []

    def lie_beneath(self, masses: np.ndarray, fixed: list[Declared]) -> np.ndarray:
        """The hits whose neutral mass proves the fixed modifications on their variably modified sites too."""
        on_free, on_all = self._errors(masses - self._written, fixed, slice(None))
        return np.asarray((on_all <= self._tolerance) & (on_free > self._tolerance))

    def _errors(self, left: np.ndarray, fixed: list[Declared], rows: slice) -> list[np.ndarray]:
        return [
            np.abs(left - sum(counts[each.site][rows] * each.shift.mass for each in fixed))
            for counts in (self._free, self._all)
        ]


def with_fixed_beneath(
    tags: pd.DataFrame, sequences: pd.Series, hits: np.ndarray, fixed: list[Declared]
) -> pd.DataFrame:
    """The tags, with the fixed modification on the tagged sites of these hits: as one where Unimod names the sum."""
    shifts = {declared.site: declared.shift for declared in fixed}
    own = tags[hits[tags["hit"]] & (tags["position"] >= N_TERM) & (tags["text"].str.len() > 1)]
    rewritten: dict[tuple[str, str, tuple[str, ...]], list[str]] = {}
    rows = []
    for (hit, position, text), sequence in zip(own.itertuples(index=False), sequences.take(own["hit"]), strict=True):
        site = N_TERM_SITE if position == N_TERM else sequence[position - 1]
        key = text, site, sites_at(sequence, position)
        if key not in rewritten:
            rewritten[key] = _stacked(*key, shifts[site]) if site in shifts else [text]
        rows += [(hit, position, each) for each in rewritten[key]]
    return pd.concat([tags.drop(own.index), pd.DataFrame(rows, columns=tags.columns).astype(tags.dtypes)])


def _stacked(text: str, site: str, sites: tuple[str, ...], fixed: Shift) -> list[str]:
    variable = tag_shift(text, site, sites)
    if variable is not None:
        both = named_shift(variable.mass + fixed.mass, sites)
        if both.name and (not variable.name or variable.mass < 0 or both.name.startswith(fixed.name)):
            return [f"[{both.name}]"]
    return [text, f"[{fixed.name}]"]


def _likely_sets() -> list[list[Declared]]:
    def on(*sites_and_names: tuple[str, str]) -> list[Declared]:
        return [_fixed(site, shift) for site, name in sites_and_names if (shift := shift_called(name))]

    labels = [on(("K", name), (N_TERM_SITE, name)) for name in _ON_AMINES]
    labels += [on(("K", lysine), ("R", arginine)) for lysine, arginine in _ON_LYSINE_AND_ARGININE]
    labels += [[declared] for both in labels for declared in both]
    on_cysteine = [on(("C", name)) for name in _ON_CYSTEINE]
    return [first + second for second, first in product([[], *labels], [[], *on_cysteine])]


def _fixed(site: str, shift: Shift) -> Declared:
    return Declared(site, shift, True, site if site == N_TERM_SITE else "")
