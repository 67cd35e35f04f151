"""Where peptides lie in their proteins: by the FASTA if the run had one, else as the search states."""

from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from postsearch.confidence.accessions import accessions_of
from postsearch.core.storage import arrow_file
from postsearch.readers.columns import arrow_text
from postsearch.readers.fasta import Protein
from postsearch.results.folder import STORE, STORED_PRECURSORS, OutputFolder

STORED_SEQUENCES = f"{STORE}/sequences.parquet"
UNKNOWN = -1
_PROTEIN_END = "-"
_MOST_SUBSTITUTIONS = 2  # an error-tolerant hit, or a B, X or Z in the protein, differs from the FASTA


def store_sequences(folder: Path, proteins: Mapping[str, Protein]) -> None:
    """Keep the sequences of the proteins that any precursor's best hit names, under the search's accessions."""
    if not proteins:
        return
    with arrow_file(folder / STORED_PRECURSORS) as source:
        lists = pq.read_table(source, columns=["proteins"], partitioning=None)["proteins"].unique()
    named = pc.utf8_trim_whitespace(pc.list_flatten(pc.split_pattern(lists, ";"))).unique().to_pylist()
    aliases = {} if proteins.keys() >= set(named) else _aliases(proteins)
    found = {name: entry.sequence for name in sorted(named) if (entry := proteins.get(aliases.get(name, name)))}
    table = pa.table({"accession": arrow_text(list(found)), "sequence": arrow_text(list(found.values()))})
    with arrow_file(folder / STORED_SEQUENCES, "wb") as sink:
        pq.write_table(table, sink, compression="zstd", use_dictionary=False)


def protein_sequences(folder: OutputFolder) -> dict[str, str]:
    """By accession as the search wrote it. Empty for a run without a FASTA, and for a folder of an early release."""
    if not (folder.path / STORED_SEQUENCES).is_file():
        return {}
    stored = folder.parquet(STORED_SEQUENCES)
    return dict(zip(stored["accession"].to_pylist(), stored["sequence"].to_pylist(), strict=True))


def peptide_positions(folder: OutputFolder, rows: pd.DataFrame) -> pd.DataFrame:
    """One row for each protein of each of `rows`, which are some of `folder.precursors`, `.psms` or `.hits()`.

    `hit` is the position in `rows`; `accession` and `as_read` are as `accessions_of` gives them. `start` and `end`
    count from 1 and include both ends; they and `protein_length` are -1 where unknown. `previous_residue` and
    `next_residue` are `-` at the protein's ends, and empty where unknown. I and L count alike. A peptide that is in
    a protein twice gets the place that the search states, else the first that follows the search's previous residue.
    """
    links = accessions_of(rows, list(folder.summary.searches))
    hit, place = links["hit"].to_numpy(), links.pop("place").to_numpy()
    links["sequence"], links["is_decoy"] = rows["sequence"].array.take(hit), rows["is_decoy"].to_numpy(bool)[hit]
    links["start"] = _stated_starts(rows, hit, place)
    for name in ("previous_residue", "next_residue"):  # a search states them for its first protein only
        links[name] = pd.Series(rows[name].array.take(hit), dtype="str").where(place == 0, "")
    links["protein_length"] = UNKNOWN
    if sequences := protein_sequences(folder):
        _look_up(links, sequences)
    start = links["start"].to_numpy()
    links["end"] = np.where(start > 0, start + links["sequence"].str.len().to_numpy(np.int64) - 1, UNKNOWN)
    links["previous_residue"] = links["previous_residue"].mask(start == 1, _PROTEIN_END)
    return links[["hit", "accession", "as_read", "start", "end", "protein_length", "previous_residue", "next_residue"]]


def _aliases(accessions: Iterable[str]) -> dict[str, str]:
    """Mascot and Prospector call `sp|P02769|ALBU_BOVIN` by one of its parts. A part of two entries names neither."""
    own = set(accessions)
    pairs = [(part, name) for name in own for part in _parts(name) - own]
    uses = Counter(part for part, _ in pairs)
    return {part: name for part, name in pairs if uses[part] == 1}


def _parts(accession: str) -> set[str]:
    fields = accession.split("|")
    return {*fields[1:], "|".join(fields[:2]), accession.rstrip("|")} - {""}


def _stated_starts(rows: pd.DataFrame, hit: np.ndarray, place: np.ndarray) -> np.ndarray:
    starts = np.full(len(hit), UNKNOWN)
    if "protein_starts" in rows and len(hit):
        lists = pc.split_pattern(arrow_text(rows["protein_starts"].fillna("")), ";")
        offsets = lists.offsets.to_numpy()
        is_listed = place < np.diff(offsets)[hit]
        texts = lists.values.take((offsets[hit] + place)[is_listed])
        starts[is_listed] = pc.if_else(pc.ascii_is_decimal(texts), texts, str(UNKNOWN)).cast(pa.int64())
    return starts


def _look_up(links: pd.DataFrame, sequences: Mapping[str, str]) -> None:
    """Replace what the search states by what the FASTA shows. Each distinct link is looked up once."""
    facts = ["start", "protein_length", "previous_residue", "next_residue"]
    keys = links[["as_read", "sequence", "is_decoy", *facts]]
    kind = keys.groupby(list(keys), sort=False).ngroup().to_numpy()
    distinct = keys.iloc[np.unique(kind, return_index=True)[1]]
    found: list[tuple[object, ...]] = []
    for accession, peptide, is_decoy, *stated in zip(*(distinct[name].tolist() for name in keys), strict=True):
        protein = sequences.get(accession, "")
        start = _start_in(protein, peptide, stated[0], stated[2])
        if start > 0:
            before, after = protein[start - 2 : start - 1], protein[start + len(peptide) - 1 :][:1]
            found.append((start, len(protein), before or _PROTEIN_END, after or _PROTEIN_END))
        elif protein and not is_decoy:  # the FASTA is not the one that was searched
            found.append((UNKNOWN, len(protein), *stated[2:]))
        else:  # an automatic decoy has its target's accession, but not its sequence
            found.append(tuple(stated))
    for name, values in zip(facts, zip(*found, strict=True), strict=False):
        links[name] = pd.array(values, dtype=links[name].dtype).take(kind)


def _start_in(protein: str, peptide: str, stated: int, previous_residue: str) -> int:
    protein, peptide, before = (text.replace("I", "L") for text in (protein, peptide, previous_residue))
    at_stated = protein[stated - 1 : stated - 1 + len(peptide)] if stated > 0 else ""
    if at_stated == peptide:
        return stated
    if before.isalpha() and (index := protein.find(before + peptide)) >= 0:
        return index + 2
    if (index := protein.find(peptide)) >= 0:
        return index + 1
    is_near = len(at_stated) == len(peptide) and sum(map(str.__ne__, at_stated, peptide)) <= _MOST_SUBSTITUTIONS
    return stated if is_near else UNKNOWN
