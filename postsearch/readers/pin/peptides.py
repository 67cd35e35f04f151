"""A pin's peptides, with what the masses say that they leave out."""

from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from postsearch.chemistry.masses import PROTON
from postsearch.chemistry.modifications import sites_at
from postsearch.chemistry.unimod import N_TERM_SITE
from postsearch.core.errors import quote
from postsearch.core.search import SearchInfo
from postsearch.readers.inline_notation import split_peptides, tag_shift
from postsearch.readers.pin.table import Table
from postsearch.readers.placement import Declared, Placer
from postsearch.readers.shifts import Shift, named_shift, shift_called

# Comet and Crux write no fixed modification in a pin. These are tried, the commonest first.
_ON_CYSTEINE = ("Carbamidomethyl", "Carboxymethyl", "Methylthio", "Propionamide", "Nethylmaleimide")
_ON_AMINES = ("TMT6plex", "TMTpro", "iTRAQ4plex", "iTRAQ8plex", "TMT", "Dimethyl")
_SAMPLE = 2000


class MassScale(NamedTuple):
    """Writers give ExpMass and CalcMass as the neutral mass, as M+H, or as m/z."""

    protons: int
    per_charge: bool

    def neutral(self, values: np.ndarray, charge: np.ndarray) -> np.ndarray:
        return (values - self.protons * PROTON) * (np.where(charge > 0, charge, np.nan) if self.per_charge else 1)


_SCALES = (MassScale(1, False), MassScale(0, False), MassScale(1, True))


def read_peptides(table: Table, charge: np.ndarray, info: SearchInfo) -> tuple[pd.DataFrame, MassScale]:
    """The hits' sequences, flanks, modifications and masses, and the scale of the file's masses."""
    hits, tags = split_peptides(table.columns["peptide"], table.refusal)
    hits["calc_mass"] = 0.0  # until the scale is known
    placement = Placer(hits, info)
    symbols = _add_tags(placement, tags, table)
    calculated = table.columns.get("calc_mass", np.full(len(hits), np.nan))
    known = np.where(calculated > 0, calculated, table.columns.get("exp_mass", np.nan))
    scale, fixed = _best_explanation(placement, known, charge)
    hits["calc_mass"] = np.where(calculated > 0, scale.neutral(calculated, charge), np.nan)
    placement.unexplained += hits["calc_mass"].to_numpy()
    placement.add_fixed(fixed)
    _add_symbols(placement, symbols, hits["sequence"], table)
    placement.finish()
    info.modifications = [declared.described() for declared in fixed]
    if fixed:
        listed = ", ".join(f"{declared.shift.name} on {declared.site}" for declared in fixed)
        info.warnings.append(f"The pin's peptides leave out fixed modifications. Their masses show {listed}.")
    return hits, scale


def _add_tags(placement: Placer, tags: pd.DataFrame, table: Table) -> dict[str, np.ndarray]:
    """Place the tags that tell their mass. Returns the hits and positions of each symbol, such as *, that does not."""
    hit, position = tags["hit"].to_numpy(), tags["position"].to_numpy()
    codes, distinct = pd.factorize(tags["text"])
    texts = distinct.tolist()

    def explain(site: str, sites: tuple[str, ...], code: int) -> list[Shift]:
        if len(texts[code]) == 1:
            return []
        if shift := tag_shift(texts[code], site, sites):
            return [shift]
        cause = f"the modification {quote(texts[code])} is neither a mass nor in Unimod"
        raise table.refusal(hit[np.argmax(codes == code)], cause)

    placement.add_stated(hit, position, codes, explain)
    return {text: np.array([hit, position])[:, codes == code] for code, text in enumerate(texts) if len(text) == 1}


def _best_explanation(placement: Placer, masses: np.ndarray, charge: np.ndarray) -> tuple[MassScale, list[Declared]]:
    """The scale and the fixed modifications under which most masses are right; the simpler of equals."""
    sample = np.zeros(len(masses), bool)
    sample[:: max(1, len(masses) // _SAMPLE)] = True
    free = {}
    for site in ("C", "K", N_TERM_SITE):
        hit, _ = placement.free_sites(_fixed(site, Shift(0.0, "", 0.0)), sample)
        free[site] = np.bincount(hit, minlength=len(masses))[sample]
    unexplained = {scale: (scale.neutral(masses, charge) + placement.unexplained)[sample] for scale in _SCALES}

    def explained(candidate: tuple[list[Declared], MassScale]) -> int:
        added = sum(free[declared.site] * declared.shift.mass for declared in candidate[0])
        return int((np.abs(unexplained[candidate[1]] - added) <= placement.tolerance).sum())

    on_cysteine = [[_fixed("C", shift)] for shift in map(shift_called, _ON_CYSTEINE) if shift]
    on_amines = [[_fixed("K", shift), _fixed(N_TERM_SITE, shift)] for shift in map(shift_called, _ON_AMINES) if shift]
    sets = [first + second for second, first in product([[], *on_amines], [[], *on_cysteine])]
    fixed, scale = max(product(sets, _SCALES), key=explained)
    # A chance fit of a few masses proves nothing: the modifications must explain a fair share of their hits.
    affected = np.count_nonzero(sum(free[declared.site] for declared in fixed))
    return scale, fixed if 5 * (explained((fixed, scale)) - explained(([], scale))) >= affected else []


def _fixed(site: str, shift: Shift) -> Declared:
    return Declared(site, shift, True, site if site == N_TERM_SITE else "")


def _add_symbols(placement: Placer, symbols: dict[str, np.ndarray], sequences: pd.Series, table: Table) -> None:
    """A symbol weighs what is left over on the hits that have no other symbol of unknown mass."""
    counts = {symbol: np.bincount(hit, minlength=len(sequences)) for symbol, (hit, _) in symbols.items()}
    for symbol in sorted(symbols, key=lambda symbol: -counts[symbol].sum()):
        (hit, position), count = symbols[symbol], counts.pop(symbol)
        telling = (count > 0) & (sum(counts.values()) == 0) & ~np.isnan(placement.unexplained)
        if not telling.any():
            raise table.refusal(hit[0], f"no CalcMass tells what mass the symbol {symbol} in a peptide stands for")
        mass = float(np.median(placement.unexplained[telling] / count[telling]))
        placement.add(hit, position, named_shift(mass, sites_at(sequences.iloc[hit[0]], position[0])))
