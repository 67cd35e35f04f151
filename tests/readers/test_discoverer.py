import io
import random
import sqlite3
import zipfile
from contextlib import closing, suppress

import pytest

from postsearch.core.errors import PostsearchError
from postsearch.core.settings import Settings
from postsearch.readers.formats import read_searches

NODE = "ProcessingNodeNumber"
OF_HITS = {
    "Peptides": f"{NODE}, PeptideID, SpectrumID, ConfidenceLevel, SearchEngineRank, MatchedIonsCount, TotalIonsCount, "
    "Sequence",
    "PeptideScores": f"{NODE}, PeptideID, ScoreID, ScoreValue",
    "PeptidesProteins": f"{NODE}, PeptideID, ProteinID",
    "PeptidesAminoAcidModifications": f"{NODE}, PeptideID, AminoAcidModificationID, Position",
    "PeptidesTerminalModifications": f"{NODE}, PeptideID, TerminalModificationID",
}
COLUMNS = {
    "SpectrumHeaders": "SpectrumID, MassPeakID, UniqueSpectrumID, FirstScan, LastScan, Charge, Mass, RetentionTime",
    "MassPeaks": "MassPeakID, FileID, Mass, Intensity",
    "FileInfos": "FileID, FileName",
    "Spectra": "UniqueSpectrumID, Spectrum",
    "SchemaInfo": "SoftwareVersion",
    "ProcessingNodes": f"{NODE}, ProcessingNodeID, NodeName, FriendlyName, ProcessingNodeParentNumber",
    "ProcessingNodeScores": "ScoreID, ScoreName, IsMainScore",
    "AminoAcidModifications": "AminoAcidModificationID, PositionType, DeltaMass, ModificationName",
    "Proteins": "ProteinID, Sequence",
    "ProteinAnnotations": "ProteinID, Description",
    **OF_HITS,
    **{f"{name}_decoy": columns for name, columns in OF_HITS.items()},
}


def spectrum(activation):
    event = "<ScanEvent><ActivationTypes>{}</ActivationTypes><MassAnalyzer>IonTrap</MassAnalyzer></ScanEvent>"
    precursor = f'{event.format("CID")}<IsotopeClusterPeakCentroids><Peak X="9" Y="9"/></IsotopeClusterPeakCentroids>'
    peaks = '<PeakCentroids><Peak X="147.11" Y="50" Z="0"/><Peak X="300.2" Y="8.5" Z="0"/></PeakCentroids>'
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("s.xml", f"<MassSpectrum>{event.format(activation)}{precursor}{peaks}</MassSpectrum>")
    return packed.getvalue()


def write_msf(path, **changed):
    """Two raw files searched with Sequest. A target and a decoy share the number 1."""
    rows = {
        "SpectrumHeaders": [(1, 1, 1, 50, 50, 2, 948.4343, 1.5), (2, 2, 2, 50, 50, 2, 788.4876, 2.0)],
        "MassPeaks": [(1, 7, 474.72, 900.0), (2, 8, 394.75, 0.0)],
        "FileInfos": [(7, r"C:\Users\private\first.raw"), (8, r"C:\Users\private\second.raw")],
        "Spectra": [(1, spectrum("ETD"))],
        "SchemaInfo": [("1.4.0.288",)],
        "ProcessingNodes": [(2, 9, "SequestNode", "Sequest HT", "1")],
        "ProcessingNodeScores": [(1, "XCorr", 1), (2, "SpScore", 0), (3, "Percolator q-Value", 0)],
        "AminoAcidModifications": [(1, 0, 15.994915, "Oxidation"), (2, 3, 42.010565, "Acetyl"), (3, 2, -0.984016, "")],
        "Proteins": [(5, "MSAMPLEDKLVTDLTK")],
        "ProteinAnnotations": [(5, ">sp|P1|TEST Made up")],
        "Peptides": [(2, 1, 1, 3, 1, 7, 14, "SAMPLEDK"), (2, 2, 2, 2, 1, 3, 12, "LVTDLTK")],
        "PeptideScores": [(2, 1, 1, 3.5), (2, 1, 2, 400), (2, 1, 3, 0.001), (2, 2, 1, 1.1)],
        "PeptidesProteins": [(2, 1, 5), (2, 2, 5)],
        "PeptidesAminoAcidModifications": [(2, 1, 1, 2)],
        "PeptidesTerminalModifications": [(2, 1, 2), (2, 2, 3)],
        "Peptides_decoy": [(2, 1, 1, 1, 1, 2, 14, "DELPMASK")],
        "PeptideScores_decoy": [(2, 1, 1, 0.9)],
    } | changed
    with closing(sqlite3.connect(path)) as database, database:
        for name, columns in COLUMNS.items():
            database.execute(f"CREATE TABLE {name} ({columns})")
            marks = ",".join("?" * len(columns.split(",")))
            database.executemany(f"INSERT INTO {name} VALUES ({marks})", rows.get(name, []))
    return path


def test_each_raw_file_is_a_search_and_the_input_is_untouched(tmp_path):
    path = write_msf(tmp_path / "a #1.msf")
    before = path.read_bytes()
    first, second = read_searches(path, Settings())
    assert path.read_bytes() == before and list(tmp_path.iterdir()) == [path]
    assert first.hits["peptidoform"].tolist() == ["[Acetyl]-SAM[Oxidation]PLEDK", "DELPMASK"]
    assert second.hits["peptidoform"].tolist() == ["LVTDLTK-[Amidated]"] and second.spectra is None
    assert first.hits["is_decoy"].tolist() == [False, True] and first.hits["engine_score"].tolist() == [3.5, 0.9]
    assert (first.hits["author_accepted"][0], second.hits["author_accepted"][0]) == (True, False)
    assert second.hits.loc[0, ["proteins", "protein_starts"]].tolist() == ["sp|P1|TEST", "10"]
    assert "search_spscore" in first.hits and not any("value" in name for name in first.hits if "search" in name)
    assert first.queries.loc[0, ["precursor_mz", "retention_time"]].tolist() == pytest.approx([474.7208, 90.0])
    assert first.spectra.mz.tolist() == [147.11, 300.2] and first.spectra.table["activation"][0] == "ExD"
    assert (first.info.run, first.info.engine) == ("first", "SEQUEST") and "private" not in first.info.model_dump_json()
    assert second.info.decoy_source == first.info.decoy_source != ""


@pytest.mark.parametrize(
    ("changed", "cause"),
    [
        ({"SchemaInfo": [("1.4.0.288",), ("2.1.1.21",)]}, "Discoverer 2.1, .*mzIdentML"),
        ({"SchemaInfo": []}, "not known"),
        ({"Spectra": [(1, spectrum("CID")[:-30])]}, "spectrum 1: its peaks"),
        ({"SpectrumHeaders": []}, "does not list"),
        ({"AminoAcidModifications": []}, "without a mass"),
    ],
)
def test_refusals(tmp_path, changed, cause):
    with pytest.raises(PostsearchError, match=cause):
        read_searches(write_msf(tmp_path / "a.msf", **changed), Settings())


def test_a_cut_file_is_refused_and_a_changed_one_never_crashes(tmp_path):
    path = write_msf(tmp_path / "a.msf")
    content = path.read_bytes()
    path.write_bytes(content[:-5000])
    with pytest.raises(PostsearchError, match="cut short"):
        read_searches(path, Settings())
    used = [at for at, byte in enumerate(content) if byte]
    for seed in range(8):
        changed, chance = bytearray(content), random.Random(seed)
        changed[chance.choice(used)] = chance.randrange(256)
        path.write_bytes(changed)
        with suppress(PostsearchError):
            assert all(search.hits["calc_mass"].notna().all() for search in read_searches(path, Settings()))
