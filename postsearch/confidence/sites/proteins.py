"""The distinct sites of proteins, each with its best PSM and an FLR of its own."""

import numpy as np
import pandas as pd

from postsearch.confidence.sites.columns import PROTEIN_SITE_SCHEMA
from postsearch.confidence.sites.flr import false_localisation_rates
from postsearch.core.qvalues import best_rows
from postsearch.core.settings import Settings
from postsearch.core.tables import make_table
from postsearch.evidence.sites.localise import ONLY_SITE, SPECTRA
from postsearch.readers.columns import join_by_row

_SITE = ["protein", "in_protein", "modification", "terminus"]


def place_in_proteins(sites: pd.DataFrame, occurrences: pd.DataFrame) -> pd.DataFrame:
    """A row for each site in each protein of its peptide. `site` is its row in `sites`.

    `occurrences` has each `precursor`'s `protein`s, and the peptide's `start` in them, from 1.
    """
    placed = sites[["precursor", "position", "residue", "modification", "terminus"]].assign(site=np.arange(len(sites)))
    placed = placed[placed["position"] > 0].merge(occurrences, on="precursor")
    return placed.assign(in_protein=placed["start"] + placed["position"] - 1)


def protein_site_names(placed: pd.DataFrame, sites: int) -> pd.Series:
    """`P02769 S89`, joined by `;` where several proteins hold the peptide."""
    names = placed["protein"] + " " + placed["residue"] + placed["in_protein"].astype("str")
    return join_by_row(names, placed["site"].to_numpy(), sites)


def protein_site_table(
    sites: pd.DataFrame,
    placed: pd.DataFrame,
    decoys: pd.DataFrame,
    rivals: pd.DataFrame,
    listed_proteins: pd.Series,
    settings: Settings,
) -> pd.DataFrame:
    """`sites` is best first. A shared peptide's site counts once: in the protein where most PSMs show it."""
    key = placed.groupby(_SITE).ngroup().to_numpy()
    turn = pd.Index(listed_proteins.drop_duplicates()).get_indexer(pd.Index(placed["protein"]))
    chosen = best_rows(placed["site"].to_numpy(), np.bincount(key)[key], turn >= 0, -turn, -key)
    placed, key = placed.iloc[chosen], np.unique(key[chosen], return_inverse=True)[1]
    own = sites.iloc[placed["site"].to_numpy()]
    is_only, has_peaks = ((own["evidence"] == evidence).to_numpy() for evidence in (ONLY_SITE, SPECTRA))
    is_localised = own["localised"].to_numpy()
    best = best_rows(key, is_only, is_localised & ~has_peaks, has_peaks, own["site_score"].to_numpy())
    table = own.iloc[best].assign(
        protein=placed["protein"].array[best],
        position=placed["in_protein"].to_numpy()[best],
        psms=np.bincount(key),
        localised_psms=np.bincount(key, is_localised).astype(np.int64),
    )

    # A decoy residue counts once too, by its best PSM.
    starts = placed[["precursor", "modification", "protein", "start"]].drop_duplicates(["precursor", "modification"])
    decoys = decoys.merge(starts, on=["precursor", "modification"]).sort_values("score", ascending=False, kind="stable")
    decoys = decoys.assign(in_protein=decoys["start"] + decoys["place"]).drop_duplicates(_SITE[:-1])
    scored, rates = has_peaks[best], np.full(len(table), np.nan)
    rates[scored] = false_localisation_rates(table[scored], decoys, rivals, settings.sites.lowest_score)
    table = table.assign(flr=rates, localised=np.where(scored, rates <= settings.flr, table["localised"]))
    table = table.sort_values(["protein", "position", "modification", "terminus"])
    return make_table(PROTEIN_SITE_SCHEMA, {name: table[name] for name in PROTEIN_SITE_SCHEMA})
