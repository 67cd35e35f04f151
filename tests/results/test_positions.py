from types import SimpleNamespace

import pytest

from postsearch.core.search import HIT_SCHEMA, SearchInfo
from postsearch.core.settings import Settings
from postsearch.core.tables import make_table
from postsearch.readers.fasta import Protein
from postsearch.readers.prospector import batch_tag
from postsearch.results.folder import STORE, STORED_PRECURSORS, OutputFolder
from postsearch.results.positions import peptide_positions, protein_sequences, store_sequences

FASTA = {
    "sp|P1|ONE": Protein("MPEPTLDEKAAPEPTIDEKR", ""),
    "sp|P2|TWO": Protein("GGRPEPTIDEK", ""),
    "unused": Protein("A", ""),
}
PLACE = ["as_read", "start", "end", "protein_length", "previous_residue", "next_residue"]


def positions(path, fasta, **hit):
    rows = make_table(HIT_SCHEMA, {"sequence": "PEPTIDEK", "search": 0, **hit}, rows=1)
    (path / STORE).mkdir()
    rows.to_parquet(path / STORED_PRECURSORS)
    store_sequences(path, fasta)
    folder = OutputFolder(path, SimpleNamespace(searches=[SearchInfo(run="a", format="", engine="", decoy_tag="rev_")]))
    assert "unused" not in protein_sequences(folder)
    return peptide_positions(folder, rows)[PLACE].values.tolist()


def test_without_a_fasta_the_search_is_believed_and_a_decoy_protein_shifts_nothing(tmp_path):
    found = positions(tmp_path, {}, proteins="A;rev_B;C;D", protein_starts="5;70;1", previous_residue="R")
    assert found == [["A", 5, 12, -1, "R", ""], ["C", 1, 8, -1, "-", ""], ["D", -1, -1, -1, "", ""]]


@pytest.mark.parametrize(
    ("hit", "expected"),
    [
        ({"proteins": "P1"}, ["P1", 2, 9, 20, "M", "A"]),
        ({"proteins": "ONE", "previous_residue": "A"}, ["ONE", 12, 19, 20, "A", "R"]),
        ({"proteins": "sp|P1|ONE", "protein_starts": "12"}, ["sp|P1|ONE", 12, 19, 20, "A", "R"]),
        ({"proteins": "P2", "protein_starts": "90"}, ["P2", 4, 11, 11, "R", "-"]),
        ({"proteins": "P2", "protein_starts": "4", "sequence": "PEPSIDEK"}, ["P2", 4, 11, 11, "R", "-"]),
        ({"proteins": "P2", "protein_starts": "4", "sequence": "WWWWWWK"}, ["P2", -1, -1, 11, "", ""]),
        ({"proteins": "P2", "protein_starts": "4", "sequence": "WWWWWWK", "is_decoy": True}, ["P2", 4, 10, -1, "", ""]),
    ],
)
def test_a_fasta_settles_the_place(tmp_path, hit, expected):
    assert positions(tmp_path, FASTA, **hit) == [expected]


def test_a_folder_of_format_1_has_no_positions(fixtures):
    folder = OutputFolder(next((fixtures / "format-1").rglob("summary.json")).parent)
    assert set(peptide_positions(folder, folder.psms)["start"]) == {-1}
    assert peptide_positions(folder, folder.psms.iloc[:0]).empty


def test_batch_tag_gives_a_start_for_each_protein(fixtures):
    (search,) = batch_tag.read(fixtures / "prospector" / "batch_tag.xml", Settings())
    assert search.hits["protein_starts"].iloc[0].endswith(";15")
