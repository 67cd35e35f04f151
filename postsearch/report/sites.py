"""The modification sites that the page shows: their table, their chart and their rival placements."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from postsearch.chemistry.modifications import proforma
from postsearch.core.phrases import percent
from postsearch.evidence.sites.localise import ONLY_SITE
from postsearch.report.charts.spec import Axis, Chart, Panel, Rule, Series, count_axis
from postsearch.report.palette import BLUE
from postsearch.results.folder import OutputFolder
from postsearch.results.sites import rival_placements

_COLUMNS = [
    *("protein", "position", "residue", "modification", "localised_peptidoform", "psms"),
    *("site_score", "flr", "evidence", "localised", "precursor"),
]
_MOST_PANELS = 4
_CURVE_END, _CURVE_LEVELS = 0.1, 100


class SiteTable(NamedTuple):
    file: str
    rows: pd.DataFrame  # those with a choice of site first, best first


def site_table(folder: OutputFolder) -> SiteTable:
    """The distinct sites of proteins or, where no position in a protein is known, those of the PSMs."""
    stem, table = "protein_sites", folder.table("protein_sites")
    if table is None:
        stem, table = "sites", folder.table("sites")
        if table is None or table.empty:
            return SiteTable("", pd.DataFrame(columns=_COLUMNS))
        psms = folder.precursors.iloc[table["precursor"].to_numpy()]
        table = table.assign(protein="", psms=np.nan, localised_peptidoform=psms["localised_peptidoform"].array)
    table = table.assign(position=table["position"].fillna(-1).astype("int64"))
    order = np.lexsort((-table["site_score"].fillna(-np.inf), table["evidence"] == ONLY_SITE))
    return SiteTable(f"{stem}.tsv", table[_COLUMNS].iloc[order])


def site_charts(folder: OutputFolder) -> list[Chart]:
    summary = folder.summary.sites
    rated = [each.modification for each in summary.modifications if each.has_flr] if summary else []
    if summary is None or not rated or (sites := folder.table("sites")) is None:
        return []
    levels = np.union1d(np.linspace(0, min(max(_CURVE_END, 2 * summary.flr), 1), _CURVE_LEVELS + 1), [summary.flr])
    panels = []
    for name in rated[:_MOST_PANELS]:
        rates = np.sort(sites.loc[sites["modification"] == name, "flr"].dropna().to_numpy())
        curve = Series("line", "Localised", BLUE, 100 * levels, np.searchsorted(rates, levels, side="right"))
        rule = Rule("x", 100 * summary.flr, percent(summary.flr))
        panels.append(
            Panel(Axis("FLR level (%)", 0, 100 * levels[-1]), count_axis("Sites of PSMs"), [curve], name, [rule])
        )
    reading = "How many sites each false localisation rate would accept. Sites with no choice of residue are left out."
    return [Chart("sites", "Sites against FLR", reading, panels)]


def placement_table(folder: OutputFolder, precursors: np.ndarray) -> pd.DataFrame:
    sequences = folder.precursors["sequence"]
    rows = [
        (precursor, each.modifications, proforma(sequences.iat[precursor], each.modifications), each.lag)
        for precursor, placements in rival_placements(folder, precursors.tolist()).items()
        for each in placements
    ]
    return pd.DataFrame(rows, columns=["precursor", "modifications", "peptidoform", "lag"])
