import pytest
from pyteomics import fasta

from postsearch.report.console import closing_text
from postsearch.report.page import write_report
from tests.report.folders import copy_of, data_of


def test_coverage_is_the_share_of_residues_in_accepted_peptides(band, band_inputs):
    with fasta.read(str(band_inputs[2])) as entries:
        sequences = {header.split()[0]: sequence.replace("I", "L") for header, sequence in entries}
    proteins, psms = band.table("proteins"), band.psms
    assert len(proteins) >= 5
    for row in proteins.itertuples():
        own, sequence = psms[[row.protein in names.split(";") for names in psms["proteins"]]], sequences[row.protein]
        starts = ((sequence.index(peptide), len(peptide)) for peptide in own["sequence"].str.replace("I", "L"))
        covered = {place for start, length in starts for place in range(start, start + length)}
        assert (row.length, row.psms) == (len(sequence), len(own))
        assert row.coverage == pytest.approx(100 * len(covered) / len(sequence), abs=0.01)
        assert row.best_rank == min(own["rank"], key=["AAA", "AA", "A", "A-", "a", ""].index)


def test_without_a_length_no_coverage_is_claimed(without_spectra):
    assert without_spectra.table("proteins")["coverage"].isna().tolist() == [True]


def test_the_console_names_the_protein_with_most_peptides_first(band):
    top = band.table("proteins").sort_values("peptides", ascending=False, kind="stable").iloc[0]
    line = next(line for line in closing_text(band).splitlines() if line.startswith("Proteins"))
    assert top["protein"] in line and f"{top['peptides']} peptides, {top['psms']} PSMs, {top['coverage']:.0f}%" in line


def test_a_page_that_is_cut_keeps_the_first_proteins_spectra(band, tmp_path):
    small = copy_of(band, tmp_path, max_precursors=40)
    write_report(small)
    data = data_of(small)
    peptides = data["proteinPeptides"]
    first = {number for group, number in zip(peptides["group"], peptides["precursor"], strict=True) if group == 0}
    assert len(first) > 3 and len(first & set(data["precursors"]["precursor"])) >= min(len(first), 20)
