import pandas as pd
import pytest

import postsearch


def read(path):
    return pd.read_csv(path, sep="\t", keep_default_na=False, dtype=str)


@pytest.fixture(scope="module")
def out(shared, tmp_path_factory):
    folder = tmp_path_factory.mktemp("leads")
    fasta = folder / "proteins.fasta"
    fasta.write_text(">P9 made up\nMSTNPKYAIVANDVRGGSWEELK\n")
    inputs = [shared / "cases" / "ranks" / "ranks.pep.xml", fasta]
    postsearch.run(inputs, folder / "out", quiet=True, leads={"untagged_spectra": 2})
    return folder / "out"


def test_the_worked_case_leads_to_a_deamidated_asparagine(out):
    lead = read(out / "leads.tsv").set_index("scan").loc["31"]
    assert lead["rst"] == "([AY]|[FS])(I)(V)(A)(D)(D)([RV])"
    assert lead[["sequence", "proteins", "sites", "modification"]].tolist() == ["YAIVANDVR", "P9", "N6", "Deamidated"]
    masses = lead[["mass_shift", "n_terminal_mass", "c_terminal_mass"]].astype(float).tolist()
    assert masses == pytest.approx([0.984, 234.1004, 255.1695], abs=2e-4)


def test_every_class_b_precursor_is_listed(out):
    precursors, leads = read(out / "precursors.tsv"), read(out / "leads.tsv")
    assert set(leads["scan"]) == set(precursors["scan"][precursors["class"] == "B"])
    assert (leads["sequence"] == "").any()


def test_the_mgf_holds_both_scans_of_every_tagged_precursor_and_a_stated_few_others(out):
    leads = read(out / "leads.tsv").drop_duplicates("precursor")
    written = leads[leads["in_mgf"] == "true"]
    assert (written["rst"] != "").sum() == (leads["rst"] != "").sum()
    assert (written["rst"] == "").sum() == 2
    spectra = postsearch.read_spectra(out / "leads.mgf").table
    assert set(spectra["scan"].astype(str)) == {*written["scan"], *written["exd_scan"]}
    assert set(written["spectrum"]) < set(spectra["title"])
