import re
from functools import cache
from urllib.parse import quote

import numpy as np
import openpyxl
import pandas as pd
import pytest
from lxml import etree
from openpyxl.utils.escape import unescape

import postsearch
from postsearch.core.search import SearchInfo
from postsearch.exports import mzidentml_protocol, vocabulary, workbook
from postsearch.results.folder import OutputFolder
from tests.confidence.runs import run
from tests.exports import rules
from tests.exports.conftest import ALL

AWKWARD = '=1+1 <script>&"a"\tb\x01c'
CASES = ("mzML", "MGF", "DAT", "no spectra", "no decoys", "empty list")


@cache
def offline_vocabulary():
    from psims.controlled_vocabulary.controlled_vocabulary import load_psims, obo_cache

    obo_cache.use_remote = False
    return load_psims()


def read_mzid(path):
    terms = offline_vocabulary()
    from pyteomics import mzid

    # Letting pyteomics follow the references takes far longer.
    with mzid.MzIdentML(str(path), read_schema=False, use_index=False, retrieve_refs=False, cv=terms) as reader:
        items = [(result, result["SpectrumIdentificationItem"][0]) for result in reader]
        reader.reset()
        peptides = {peptide["id"]: peptide for peptide in reader.iterfind("Peptide")}
    return [(result, item | peptides[item["peptide_ref"]]) for result, item in items]


def read_mztab(path):
    offline_vocabulary()
    from pyteomics import mztab

    with path.open(encoding="utf-8") as stream:
        return mztab.MzTab(stream)


def test_every_term_is_in_the_vocabulary_under_that_name():
    names = {accession: name for accession, (name, _) in rules.vocabulary().items()}
    values = [v for name, v in vars(vocabulary).items() if name.isupper()]
    terms = [term for value in values for term in (value.values() if isinstance(value, dict) else [value])]
    assert len(terms) > 50
    assert [term for term in terms if names.get(term.accession) != term.name] == []


@pytest.mark.parametrize("case", CASES)
def test_mzidentml_is_valid_and_passes_the_accepted_psms(exported, case):
    result = exported(case)
    assert result.psms.empty == (case == "empty list")
    without_positions = set() if case == "no decoys" else {"start and end"}  # only that case has them all, from a FASTA
    assert rules.broken_rules(result.out / "psms.mzid") == without_positions
    assert any("Pass the FASTA" in text for text in result.summary["warnings"]) == bool(without_positions)
    passing = [
        (
            spectrum["spectrum title"],
            item["PeptideSequence"],
            item["chargeState"],
            item["proforma peptidoform sequence"],
        )
        for spectrum, item in read_mzid(result.out / "psms.mzid")
        if item["passThreshold"]
    ]
    assert sorted(passing) == sorted(
        result.psms[["spectrum", "sequence", "charge", "localised_peptidoform"]].itertuples(False)
    )


def test_mzidentml_reads_back_with_its_decoys_modifications_and_protein_groups(exported):
    result = exported("DAT")
    winners = result.precursors[result.precursors["sequence"].fillna("") != ""]
    localised = winners["localised_peptidoform"].fillna("")
    winners = winners.assign(peptidoform=localised.where(localised != "", winners["peptidoform"]))
    again = postsearch.read_results(result.out / "psms.mzid")
    columns = ["peptidoform", "is_decoy", "charge"]
    assert sorted(again[columns].itertuples(False)) == sorted(winners[columns].itertuples(False))
    assert not again["mass_mismatch"].any()
    groups = etree.parse(result.out / "psms.mzid").findall(".//{*}ProteinAmbiguityGroup")
    assert len(groups) == len(result.proteins) > 0


@pytest.mark.parametrize("case", CASES)
def test_mztab_holds_the_accepted_psms_and_proteins(exported, case):
    result = exported(case)
    read = read_mztab(result.out / "psms.mztab")
    rows = read.spectrum_match_table.reset_index(drop=True)
    psms = rows.drop_duplicates("PSM_ID")
    assert psms["sequence"].tolist() == result.psms["sequence"].tolist()
    assert psms["search_engine_score[1]"].tolist() == result.psms["score"].tolist()
    assert rows.groupby("PSM_ID")["accession"].agg(";".join).tolist() == result.psms["proteins"].tolist()
    assert len(read.protein_table) == len(result.proteins)
    assert np.allclose(psms["calc_mass_to_charge"].astype(float), psms["exp_mass_to_charge"].astype(float), atol=0.6)


@pytest.mark.parametrize(("case", "column", "key"), [("mzML", "native_id", ""), ("MGF", "position", "index=")])
def test_a_reference_leads_to_the_scan_that_the_hit_was_found_on(exported, case, column, key):
    result = exported(case)
    scans = postsearch.read_spectra(result.out.parent / f"simulated.{case}").table.set_index("scan")
    psms = read_mztab(result.out / "psms.mztab").spectrum_match_table.reset_index(drop=True).drop_duplicates("PSM_ID")
    assert psms["spectra_ref"].tolist() == [f"ms_run[1]:{key}{scans[column][scan]}" for scan in result.psms["scan"]]
    assert scans["activation"][result.psms["scan"]].nunique() == 2


@pytest.mark.parametrize("case", ["mzML", "DAT", "no spectra"])
def test_the_candidates_pin_reads_back_with_every_candidate(exported, case):
    result = exported(case)
    competed = result.hits[result.hits["left_out"].fillna("").isin(["", "vetoed"])]
    again = postsearch.read_results(result.out / "candidates.pin")
    columns = ["peptidoform", "is_decoy", "charge"]
    assert sorted(again[columns].itertuples(False)) == sorted(competed[columns].itertuples(False))
    assert again["query"].nunique() == competed["precursor"].nunique()
    assert (again["proteins"].str.startswith("DECOY_") == again["is_decoy"]).all()


@pytest.mark.parametrize("case", ["mzML", "DAT"])
def test_the_pin_is_a_concatenated_search_to_percolator(exported, case):
    """Its rule: no pair of ScanNr and ExpMass has both a target and a decoy. It then lets no rows compete."""
    result = exported(case)
    best, every = (
        pd.read_csv(result.out / name, sep="\t", usecols=range(6), index_col=False)
        for name in ("psms.pin", "candidates.pin")
    )
    key = ["ScanNr", "ExpMass"]
    assert every.groupby(key)["Label"].nunique().max() == 2 and every["SpecId"].is_unique
    assert not best.duplicated(key).any()
    assert best.groupby(key)["engine_order"].max().equals(every.groupby(key)["engine_order"].max())
    assert any("percolator -Y candidates.pin" in note for note in result.summary["notes"])


def test_the_pin_has_our_evidence_as_numbers_and_nothing_made_from_labels(exported):
    header, *lines = (line.split("\t") for line in (exported("mzML").out / "psms.pin").read_text("utf-8").splitlines())
    features = slice(5, header.index("Peptide"))
    assert {"engine_order", "xcorr", "s_score", "exd_score", "rst_confirmed"} <= set(header[features])
    assert not {"score", "q_value", "q_global", "pep", "is_decoy", "accepted", "engine_rank"} & set(header)
    assert np.isfinite(np.array([line[features] for line in lines], float)).all()


@pytest.mark.parametrize("case", ["mzML", "MGF", "DAT"])
def test_each_ssl_row_names_a_spectrum_of_its_peptides_mass(exported, case):
    from pyteomics import mass

    result = exported(case)
    rows = pd.read_csv(result.out / "psms.ssl", sep="\t")
    (file,) = rows["file"].unique()
    scans = postsearch.read_spectra(result.out / file).table.set_index("scan")
    shifts = [sum(map(float, re.findall(r"\[(.+?)\]", sequence))) for sequence in rows["sequence"]]
    assert rows["sequence"].str.replace(r"\[.+?\]", "", regex=True).tolist() == result.psms["sequence"].tolist()
    assert np.allclose(result.psms["sequence"].map(mass.fast_mass) + shifts, result.psms["calc_mass"], atol=0.001)
    assert np.allclose(scans["precursor_mz"][rows["scan"]], result.psms["precursor_mz"], atol=0.001)
    assert np.allclose(rows["retention-time"] * 60, result.psms["retention_time"], atol=0.01)
    assert file.endswith(".mzML" if case == "mzML" else ".ms2")


def test_the_ssl_says_when_the_spectra_were_not_seen(exported):
    result = exported("no spectra")
    assert len(pd.read_csv(result.out / "psms.ssl", sep="\t")) == len(result.psms)
    assert any("psms.ssl has" in warning for warning in result.summary["warnings"])


@pytest.mark.parametrize("case", ["DAT", "no decoys", "empty list"])
def test_the_workbook_holds_the_lists(exported, case):
    result = exported(case)
    sheets = pd.read_excel(result.out / "results.xlsx", sheet_name=None)
    assert list(sheets)[:7] == ["Summary", "PSMs", "Peptides", "Proteins", "Rank table", "Thresholds", "Sites"]
    assert len(sheets["Sites"]) == len(result.sites)
    assert ("Protein sites" in sheets) == (case != "empty list")
    assert sheets["PSMs"].columns.tolist() == result.psms.columns.tolist()
    assert sheets["PSMs"]["peptidoform"].tolist() == result.psms["peptidoform"].tolist()
    assert np.allclose(sheets["PSMs"]["q_value"].astype(float), result.psms["q_value"], equal_nan=True)


def test_the_workbook_goes_on_to_further_sheets_and_marks_a_cut_cell(exported, monkeypatch, tmp_path):
    result = exported("DAT")
    monkeypatch.setattr(workbook, "SHEET_ROWS", 31)
    monkeypatch.setattr(workbook, "CELL_CHARACTERS", 40)
    warnings = workbook.write(tmp_path / "small.xlsx", OutputFolder(result.out))
    sheets = pd.read_excel(tmp_path / "small.xlsx", sheet_name=None)
    parts = [table for title, table in sheets.items() if title.startswith("PSMs")]
    assert len(parts) > 1 and max(map(len, parts)) == 30
    assert pd.concat(parts)["sequence"].tolist() == result.psms["sequence"].tolist()
    assert parts[0]["spectrum"][0].endswith("[cut: see the TSV file]")
    assert any("PSMs has more rows" in text for text in warnings) and any(
        "of PSMs are too long" in text for text in warnings
    )


def test_awkward_text_stays_text(exported, tmp_path):
    """A DAT can hold any byte in a title, but no tab in an accession."""
    accession = "=1+1<script>&'\x01"
    text = (exported("DAT").out.parent / "search.dat").read_text("utf-8")
    text = re.sub(r"(?m)^title=", "title=" + quote(AWKWARD), text).replace('"SIM', f'"{accession}SIM')
    (tmp_path / "=run&.dat").write_text(text, "utf-8")
    result = run(tmp_path / "=run&.dat", tmp_path / "out", export=ALL, fdr=0.1)
    assert result.psms["spectrum"][0].startswith(AWKWARD) and result.psms["proteins"][0].startswith(accession)

    document = etree.parse(result.out / "psms.mzid")
    rules.schema().assertValid(document)
    assert (
        document.find(".//{*}cvParam[@name='spectrum title']")
        .get("value")
        .startswith(AWKWARD.replace("\x01", "\ufffd"))
    )
    for name in ("psms.mztab", "psms.pin", "psms.ssl"):
        cells = re.split("[\t\n]", (result.out / name).read_text("utf-8"))
        assert not any(cell.startswith("=") or "\x01" in cell for cell in cells), name
    psms = read_mztab(result.out / "psms.mztab").spectrum_match_table
    assert psms["opt_global_spectrum"].str.startswith('\'=1+1 <script>&"a" b c').all()
    assert postsearch.read_results(result.out / "psms.pin")["proteins"].str.contains("=1+1<script>&", regex=False).all()

    book = openpyxl.load_workbook(result.out / "results.xlsx")
    assert not any(cell.data_type == "f" for sheet in book for row in sheet.iter_rows() for cell in row)
    assert unescape(book["PSMs"]["C2"].value) == result.psms["spectrum"][0]


def test_an_accession_that_looks_like_a_guarded_formula_keeps_its_apostrophe(exported, tmp_path):
    text = (exported("DAT").out.parent / "search.dat").read_text("utf-8")
    (tmp_path / "search.dat").write_text(text.replace('"SIM', "\"'=SIM"), "utf-8")
    result = run(tmp_path / "search.dat", tmp_path / "out", export="mzid", fdr=0.1)
    assert len(result.proteins) and result.proteins["protein"].str.startswith("'=SIM").all()
    assert len(rules.find(etree.parse(result.out / "psms.mzid"), "ProteinAmbiguityGroup")) == len(result.proteins)


def test_a_modelled_fdr_is_not_passed_off_as_counted(exported):
    for case, basis in (("no decoys", "modelled"), ("DAT", "counted")):
        result = exported(case)
        stated = etree.parse(result.out / "psms.mzid").findall(".//{*}userParam[@name='postsearch:FDR basis']")
        assert {each.get("value") for each in stated} == {basis}
        assert f"PSM FDR basis = {basis}" in (result.out / "psms.mztab").read_text("utf-8")
        assert any("q-values that are modelled" in text for text in result.summary["warnings"]) == (basis != "counted")


def test_a_search_without_hits_gives_no_invalid_file(shared, tmp_path):
    result = run(shared / "data" / "unusable" / "mascot_no_hits.dat", tmp_path / "out", export=ALL)
    assert not (result.out / "psms.mzid").exists()
    assert read_mztab(result.out / "psms.mztab").spectrum_match_table.empty
    assert any("psms.mzid is not written" in warning for warning in result.summary["warnings"])


@pytest.mark.parametrize(
    ("name", "before", "term", "rule"),
    [
        ("CNBr", False, "MS:1001307", None),
        ("Arg-C/P", False, None, "(?<=[R])"),
        ("Arg-N", True, None, "(?=[R])"),
        ("Our own", False, None, None),
    ],
)
def test_an_enzyme_has_its_term_or_else_its_rule_where_that_is_sure(name, before, term, rule):
    info = SearchInfo(run="", format="", engine="", enzyme=name, cleaves_at="R", cleaves_before=before)
    enzyme = etree.fromstring(mzidentml_protocol._enzyme(0, info))
    assert (enzyme.find("EnzymeName")[0].get("accession"), enzyme.findtext("SiteRegexp")) == (term, rule)
