"""A pin's peptides, with what the masses say that they leave out."""

import numpy as np
import pandas as pd

from postsearch.chemistry.modifications import sites_at
from postsearch.core.errors import quote
from postsearch.core.search import SearchInfo
from postsearch.readers.inline_notation import split_peptides, tag_shift
from postsearch.readers.pin.fixed import FixedSites, with_fixed_beneath
from postsearch.readers.pin.masses import MassScale, calculated_masses
from postsearch.readers.pin.table import Table
from postsearch.readers.placement import Placer
from postsearch.readers.shifts import Shift, named_shift


def read_peptides(table: Table, charge: np.ndarray, info: SearchInfo) -> tuple[pd.DataFrame, np.ndarray, MassScale]:
    """The hits' sequences, flanks, modifications and stated masses; each one's mass, stated or not; the scale."""
    hits, tags = split_peptides(table.columns["peptide"], table.refusal)
    hits["calc_mass"] = 0.0  # until the scale is known
    placement = Placer(hits, info)
    symbols = _add_tags(placement, tags, table)
    calculated = calculated_masses(table, -placement.unexplained, info)
    known = np.where(calculated > 0, calculated, table.columns.get("exp_mass", np.nan))
    sites = FixedSites(placement, hits["sequence"])
    scale, fixed = sites.best_explanation(known, charge, exact=bool((calculated > 0).any()))
    if (beneath := sites.lie_beneath(scale.neutral(known, charge), fixed)).any():
        placement = Placer(hits, info)
        symbols = _add_tags(placement, with_fixed_beneath(tags, hits["sequence"], beneath, fixed), table)
    stated = scale.neutral(calculated, charge)
    hits["calc_mass"] = stated
    placement.unexplained += np.nan_to_num(stated)
    placement.add_fixed(fixed)
    rebuilt = np.nan_to_num(stated) - placement.unexplained
    placement.unexplained[np.isnan(stated)] = np.nan
    _add_symbols(placement, symbols, hits["sequence"], table)
    placement.finish()
    info.modifications = [declared.described() for declared in fixed]
    if fixed:
        listed = ", ".join(f"{declared.shift.name} on {declared.site}" for declared in fixed)
        info.warnings.append(f"The pin's peptides leave out fixed modifications. Their masses show {listed}.")
    return hits, np.where(np.isnan(stated), rebuilt, stated), scale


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
