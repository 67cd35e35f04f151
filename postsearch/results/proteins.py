"""proteins.tsv: the accepted groups, with what their PSMs say about them."""

import numpy as np
import pandas as pd

from postsearch.confidence.ranks import RANKS
from postsearch.results.contaminants import are_contaminants
from postsearch.results.folder import OutputFolder
from postsearch.results.positions import peptide_positions
from postsearch.results.tsv import write_tsv

_OF_THE_BEST_PSM = ["precursor", "peptidoform", "sequence", "engine_score", "q_value"]
_FOR_POSITIONS = ["search", "proteins", "protein_starts", "is_decoy", "previous_residue", "next_residue"]
_RANKS = pd.Index([*filter(None, RANKS), ""], dtype="str")


def write_proteins(folder: OutputFolder, groups: pd.DataFrame) -> None:
    peptides = group_peptides(folder, groups["protein"])
    write_tsv(folder.path / "proteins.tsv", describe_groups(folder, groups, peptides))


def group_peptides(folder: OutputFolder, accessions: pd.Series) -> pd.DataFrame:
    """A row for each accepted peptidoform of each of these proteins, best first. `group` is the protein's position.

    It has the columns of its best PSM, its count of `psms`, its best `rank`, and its place as `peptide_positions` says.
    """
    precursors = folder.precursors
    rows = np.flatnonzero(precursors["accepted"])
    rows = rows[np.argsort(-precursors["score"].to_numpy()[rows], kind="stable")]
    peptide, peptidoforms = pd.factorize(precursors["peptidoform"].iloc[rows])
    rank = np.full(len(peptidoforms), len(_RANKS) - 1)
    np.minimum.at(rank, peptide, _RANKS.get_indexer(precursors["rank"].iloc[rows]))
    # Searches may name different proteins for one peptide, so each list of proteins keeps its best PSM.
    is_best = ~precursors[["peptidoform", "proteins"]].iloc[rows].duplicated().to_numpy()
    best = precursors[precursors.columns.intersection([*_OF_THE_BEST_PSM, *_FOR_POSITIONS])].iloc[rows[is_best]]
    links = peptide_positions(folder, best)
    numbers = pd.Series(np.arange(len(accessions)), index=accessions.to_numpy())
    links["group"] = links["as_read"].map(numbers[~numbers.index.duplicated()])
    links["peptide"] = peptide[is_best][links["hit"]]
    links = links.dropna(subset="group").drop_duplicates(["group", "peptide"]).reset_index(drop=True)
    own = links["peptide"].to_numpy()
    return (
        best[_OF_THE_BEST_PSM]
        .iloc[links["hit"]]
        .reset_index(drop=True)
        .assign(**links[["start", "end", "protein_length"]], group=links["group"].astype("int64"))
        .assign(psms=np.bincount(peptide)[own], rank=_RANKS[rank[own]], shared=np.bincount(own)[own] > 1)
    )


def describe_groups(folder: OutputFolder, groups: pd.DataFrame, peptides: pd.DataFrame) -> pd.DataFrame:
    """Add the description, the best rank, the length, the coverage in percent and the contaminant flag."""
    group, count = peptides["group"].to_numpy(), len(groups)
    rank, length = np.full(count, len(_RANKS) - 1), np.zeros(count, np.int64)
    np.minimum.at(rank, group, _RANKS.get_indexer(peptides["rank"]))
    np.maximum.at(length, group, peptides["protein_length"].to_numpy())
    covered = _covered_residues(peptides[peptides["start"] > 0], count)
    known = (length > 0) & (covered > 0)
    descriptions = pd.Series([folder.descriptions.get(name, "") for name in groups["protein"].tolist()], dtype="str")
    return groups.assign(
        description=descriptions,
        best_rank=_RANKS[rank],
        length=pd.Series(length, dtype="Int64").where(length > 0),
        coverage=np.where(known, 100 * covered / np.maximum(length, 1), np.nan).round(2),
        contaminant=are_contaminants(groups["proteins"], descriptions),
    )


def _covered_residues(peptides: pd.DataFrame, groups: int) -> np.ndarray:
    """For each group, the residues that lie in at least one of its peptides."""
    peptides = peptides.sort_values(["group", "start"])
    reached = peptides.groupby("group")["end"].cummax().groupby(peptides["group"]).shift(fill_value=0)
    added = (peptides["end"] - np.maximum(peptides["start"] - 1, reached)).clip(lower=0)
    return np.bincount(peptides["group"], weights=added, minlength=groups)
