"""The site tables of an output folder, and a PSM's rival placements."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow.parquet as pq

from postsearch.chemistry.modifications import decode, encode
from postsearch.confidence.sites.columns import SITE_SCHEMA
from postsearch.confidence.sites.proteins import place_in_proteins, protein_site_names, protein_site_table
from postsearch.confidence.sites.summary import SiteSummary, summarise_sites
from postsearch.confidence.sites.tables import SiteTables
from postsearch.core.storage import arrow_file, to_arrow
from postsearch.results.columns import with_empty_cells
from postsearch.results.folder import STORE, OutputFolder
from postsearch.results.positions import peptide_positions
from postsearch.results.tsv import write_tsv

STORED_PLACEMENTS = f"{STORE}/placements.parquet"


class Placement(NamedTuple):
    modifications: str  # as in a hit's column of that name, fixed ones too
    lag: float  # its score behind the best placement's, on the scale of `site_score`


def write_sites(folder: OutputFolder, tables: SiteTables) -> SiteSummary:
    """This needs the folder's precursors, proteins and sequences, which place the sites in their proteins."""
    placed = place_in_proteins(tables.sites, _occurrences(folder, tables.sites["precursor"].unique()))
    sites = tables.sites.assign(protein_sites=protein_site_names(placed, len(tables.sites)))
    listed = folder.table("proteins")
    proteins = pd.Series(dtype="str") if listed is None else listed["protein"]
    protein_sites = protein_site_table(sites, placed, tables.decoys, tables.rivals, proteins, folder.settings)
    position = sites["position"].astype("Int64").where(sites["position"] > 0)
    write_tsv(folder.path / "sites.tsv", with_empty_cells(to_arrow(sites[list(SITE_SCHEMA)].assign(position=position))))
    if len(protein_sites):
        write_tsv(folder.path / "protein_sites.tsv", with_empty_cells(to_arrow(protein_sites)))
    if len(tables.placements):
        with arrow_file(folder.path / STORED_PLACEMENTS, "wb") as sink:
            pq.write_table(to_arrow(tables.placements), sink)
    return summarise_sites(sites, protein_sites, folder.settings.flr)


def _occurrences(folder: OutputFolder, precursors: np.ndarray) -> pd.DataFrame:
    found = peptide_positions(folder, folder.precursors.iloc[precursors])
    found = found[found["start"] > 0]
    return pd.DataFrame({"precursor": precursors[found["hit"]], "protein": found["accession"], "start": found["start"]})


def rival_placements(folder: OutputFolder, precursors: list[int]) -> dict[int, list[Placement]]:
    """The best few placements of these precursors' PSMs. The first is that of sites.tsv; the others are best first.

    A precursor is left out if it was not accepted, had no choice of site or had no evidence.
    """
    if not (folder.path / STORED_PLACEMENTS).is_file():
        return {}
    # A row is one modification of one placement: `number` is its turn in the hit's text, and `site` its new position.
    stored: pd.DataFrame = folder.parquet(STORED_PLACEMENTS).to_pandas()
    stored = stored.loc[stored["precursor"].isin(precursors), ["precursor", "turn", "lag", "number", "site"]]
    moves: dict[tuple[int, int, float], dict[int, int]] = {}
    for precursor, turn, lag, number, site in stored.itertuples(index=False):
        moves.setdefault((precursor, turn, lag), {})[number] = site
    found: dict[int, list[Placement]] = {}
    texts = folder.precursors["modifications"]
    for (precursor, _, lag), sites in sorted(moves.items()):
        own = enumerate(decode(texts.iat[precursor]))
        text = encode(each._replace(position=sites.get(number, each.position)) for number, each in own)
        found.setdefault(precursor, []).append(Placement(text, round(lag, 2)))
    return found
