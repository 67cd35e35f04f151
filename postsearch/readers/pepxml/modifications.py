"""Turning the masses stated on pepXML hits into modifications, with the writers' known faults repaired."""

from functools import partial

import numpy as np
import pandas as pd

from postsearch.chemistry.masses import AMMONIA, HYDROGEN, WATER
from postsearch.chemistry.unimod import N_TERM_SITE
from postsearch.core.search import SearchInfo
from postsearch.readers.mass_check import correct_mass_type
from postsearch.readers.pepxml.declared import Declarations
from postsearch.readers.placement import Declared, Placer
from postsearch.readers.shifts import named_shift

_ACETYL = 42.010565
# X!Tandem searches these unasked, and its converters do not always declare them.
_TANDEM_DEFAULTS = ((N_TERM_SITE, _ACETYL), ("Q", -AMMONIA), ("C", -AMMONIA), ("E", -WATER))


def set_modifications(hits: pd.DataFrame, sites: pd.DataFrame, declarations: Declarations, info: SearchInfo) -> None:
    """Add the `modifications` column to one search's hits. `sites` is as in `Records`."""
    sites = _without_lost_methionine(hits, sites.drop_duplicates())
    searched = declarations.searched()
    hit, position, stated = (sites[name].to_numpy() for name in ("hit", "position", "stated"))

    def place(as_shift: bool) -> Placer:
        placement = Placer(hits, info)
        placement.add_stated(hit, position, stated, partial(declarations.explain, as_shift=as_shift))
        placement.add_fixed(searched)
        return placement

    placement = place(as_shift=False)
    if correct_mass_type(info, hits["sequence"], placement.unexplained):
        placement = place(as_shift=False)
    if wrong := placement.is_wrong()[hit].sum():
        as_shifts = place(as_shift=True)
        placement = as_shifts if 2 * as_shifts.is_wrong()[hit].sum() < wrong else placement
    _restore_water(hits, placement, info)
    if info.engine == "X!Tandem":
        searched += [Declared(site, named_shift(mass, (site,)), False, N_TERM_SITE) for site, mass in _TANDEM_DEFAULTS]
    placement.add_proven(searched)
    placement.finish()


def _without_lost_methionine(hits: pd.DataFrame, sites: pd.DataFrame) -> pd.DataFrame:
    """Protein Prospector keeps a lost first methionine in the sequence, with no mass or with its acetyl's."""
    hit, position, stated = (sites[name].to_numpy(copy=True) for name in ("hit", "position", "stated"))
    lost = (position == 1) & ((np.abs(stated) < 0.02) | (np.abs(stated - _ACETYL) < 0.04))
    lost[lost] = hits["sequence"].iloc[hit[lost]].str.match("M.").to_numpy(bool)
    if not lost.any():
        return sites
    shortened = np.isin(np.arange(len(hits)), hit[lost])
    hits["sequence"] = hits["sequence"].mask(shortened, hits["sequence"].str[1:])
    hits["previous_residue"] = hits["previous_residue"].mask(shortened, "M")
    hits.loc[shortened, "protein_starts"] = hits["protein_starts"][shortened].str.replace(r"\b1\b", "2", regex=True)
    position -= shortened[hit] & (position > 0)
    return pd.DataFrame({"hit": hit, "position": position, "stated": stated + lost * HYDROGEN})


def _restore_water(hits: pd.DataFrame, placement: Placer, info: SearchInfo) -> None:
    """One converter leaves water out of every peptide's mass. On a first E it could be pyro-Glu instead."""
    is_dry = np.abs(placement.unexplained + WATER) <= placement.tolerance
    if is_dry.mean() > 0.5 and not hits["sequence"][is_dry].str.match("E").all():
        water = np.where(placement.is_wrong(), WATER, 0)
        hits["calc_mass"] += water
        placement.unexplained += water
        info.warnings.append("The file's peptide masses are one water too low. They were corrected.")
