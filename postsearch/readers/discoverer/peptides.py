"""The hits of an .msf file. Decoys have the same tables as targets, with `_decoy` after the name."""

from collections import defaultdict

import numpy as np
import pandas as pd

from postsearch.chemistry.modifications import C_TERM, N_TERM, Modification, encode
from postsearch.readers.columns import split_protein_labels
from postsearch.readers.discoverer.tables import Tables
from postsearch.readers.shifts import named_shift

SCORE_PREFIX = "score:"

_KEY = "ProcessingNodeNumber PeptideID"
_HIGH_CONFIDENCE = 3
_C_TERMINAL_TYPES = (2, 4)  # of the peptide and of the protein
_ANONYMOUS_DECOY = "DECOY"

Key = tuple[int, int]


class Peptides:
    def __init__(self, tables: Tables) -> None:
        self._tables = tables
        listed = tables.read(
            "AminoAcidModifications", "AminoAcidModificationID PositionType", "DeltaMass", "ModificationName"
        )
        self.modifications = {row[0]: row[1:] for row in listed.itertuples(index=False)}  # type, mass and name
        notes = tables.read("ProteinAnnotations", "ProteinID", texts="Description").drop_duplicates("ProteinID")
        names, texts = (each.tolist() for each in split_protein_labels(notes["Description"].str.lstrip(">")))
        self._accessions = dict(zip(notes["ProteinID"].tolist(), names, strict=True))
        self.descriptions = {name: text for name, text in zip(names, texts, strict=True) if text}
        self._sequences = dict(tables.read("Proteins", "ProteinID", texts="Sequence").itertuples(index=False))

    def read(self) -> pd.DataFrame:
        """A row a hit, with its `node`, its `SpectrumID`, and each score under SCORE_PREFIX and its name."""
        return pd.concat([self._read(""), self._read("_decoy")], ignore_index=True)

    def _read(self, suffix: str) -> pd.DataFrame:
        whole, numbers = f"{_KEY} SpectrumID ConfidenceLevel SearchEngineRank", "MatchedIonsCount TotalIonsCount"
        table = self._tables.read(f"Peptides{suffix}", whole, numbers, "Sequence")
        keys = list(zip(table["ProcessingNodeNumber"].tolist(), table["PeptideID"].tolist(), strict=True))
        sequence, is_decoy = table["Sequence"].str.upper(), bool(suffix)
        placed, proteins = self._placed(suffix), self._proteins(suffix)
        starts = [self._starts(proteins[key], letters) for key, letters in zip(keys, sequence.tolist(), strict=True)]
        confident = (table["ConfidenceLevel"] == _HIGH_CONFIDENCE) & (table["SearchEngineRank"] <= 1)
        columns = {
            "node": table["ProcessingNodeNumber"],
            "SpectrumID": table["SpectrumID"],
            "sequence": sequence,
            "modifications": pd.array([encode(placed[key]) for key in keys], dtype="str"),
            "proteins": pd.array([";".join(own) or _ANONYMOUS_DECOY * is_decoy for own in starts], dtype="str"),
            "protein_starts": pd.array(["" if is_decoy else ";".join(own.values()) for own in starts], dtype="str"),
            "is_decoy": np.full(len(table), is_decoy),
            "engine_rank": table["SearchEngineRank"],
            "author_accepted": confident.astype("boolean").mask(np.full(len(table), is_decoy)),
            f"{SCORE_PREFIX}matched ions": table["MatchedIonsCount"],
            f"{SCORE_PREFIX}total ions": table["TotalIonsCount"],
        }
        return pd.DataFrame(columns | self._scores(suffix, pd.MultiIndex.from_frame(table[_KEY.split()])))

    def _scores(self, suffix: str, keys: pd.MultiIndex) -> dict[str, np.ndarray]:
        names = self._tables.read("ProcessingNodeScores", "ScoreID", texts="ScoreName").drop_duplicates("ScoreID")
        scores = self._tables.read(f"PeptideScores{suffix}", f"{_KEY} ScoreID", "ScoreValue").merge(names)
        return {
            f"{SCORE_PREFIX}{name}": own.groupby(_KEY.split())["ScoreValue"].first().reindex(keys).to_numpy()
            for name, own in scores.groupby("ScoreName")
        }

    def _placed(self, suffix: str) -> dict[Key, list[Modification]]:
        on_residues = self._tables.read(
            f"PeptidesAminoAcidModifications{suffix}", f"{_KEY} AminoAcidModificationID Position"
        )
        on_ends = self._tables.read(f"PeptidesTerminalModifications{suffix}", f"{_KEY} TerminalModificationID")
        placed = defaultdict(list)
        for node, peptide, number, *residue in (*on_residues.to_numpy().tolist(), *on_ends.to_numpy().tolist()):
            kind, mass, name = self.modifications.get(number, (0, np.nan, ""))
            if not np.isfinite(mass) or (residue and residue[0] < 0):
                raise self._tables.damaged("it has a modification without a mass or a place", f"peptide {peptide}")
            position = residue[0] + 1 if residue else C_TERM if kind in _C_TERMINAL_TYPES else N_TERM
            placed[node, peptide].append(Modification(position, *named_shift(mass, (), name)[:2]))
        return placed

    def _proteins(self, suffix: str) -> dict[Key, list[int]]:
        proteins = defaultdict(list)
        links = self._tables.read(f"PeptidesProteins{suffix}", f"{_KEY} ProteinID")
        for node, peptide, protein in links.to_numpy().tolist():
            proteins[node, peptide].append(protein)
        return proteins

    def _starts(self, proteins: list[int], sequence: str) -> dict[str, str]:
        """By accession, where the peptide first occurs; empty where the protein's sequence does not have it."""
        return {
            self._accessions.get(protein, f"protein_{protein}"): str(
                self._sequences.get(protein, "").find(sequence) + 1 or ""
            )
            for protein in proteins
        }
