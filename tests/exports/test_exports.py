import gzip
import re
from dataclasses import replace
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from urllib.parse import quote

import numpy as np
import openpyxl
import pandas as pd
import pytest
from lxml import etree
from openpyxl.utils.escape import unescape

import postsearch
from postsearch.exports import vocabulary, workbook
from postsearch.exports.content import located_modifications
from postsearch.results.folder import OutputFolder
from postsearch.simulate import Design, files, simulate
from tests.confidence.runs import run

ALL = "mzid,mztab,pin,ssl,xlsx"
PSIMS = Path(find_spec("psims").origin).parent
AWKWARD = '=1+1 <script>&"a"\tb\x01c'
CASES = ("mzML", "MGF", "DAT", "no spectra", "no decoys", "empty list")


@pytest.fixture(scope="module")
def simulation():
    return simulate(Design(precursors=120, proteins=100, fragmentation="CAD+ECD", phospho_share=0.2), seed=3)


@pytest.fixture(scope="module")
def exported(simulation, tmp_path_factory):
    """Runs each case once, when it is first asked for."""
    results = {}

    def result_of(case):
        if case not in results:
            folder, source = tmp_path_factory.mktemp("exports"), simulation
            if case == "no decoys":
                hits = source.search.hits
                source = replace(
                    source, search=replace(source.search, hits=hits[~hits["is_decoy"]].reset_index(drop=True))
                )
            if case == "DAT":
                files.write_dat(folder / "search.dat", source)
            else:
                files.write_pepxml(folder / "search.pep.xml", source)
            if case in ("mzML", "MGF"):
                {"mzML": files.write_mzml, "MGF": files.write_mgf}[case](folder / f"simulated.{case}", source)
            level = 0.001 if case == "empty list" else 0.1
            results[case] = run(folder, folder / "out", export=ALL, fdr=level, fdr_method="count")
        return results[case]

    return result_of


@pytest.fixture(scope="module")
def schema():
    return etree.XMLSchema(etree.parse(PSIMS / "validation" / "xsd" / "mzIdentML1.2.0.xsd"))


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
    text = gzip.decompress((PSIMS / "controlled_vocabulary" / "vendor" / "psi-ms.obo.gz").read_bytes()).decode()
    current = [stanza for stanza in text.split("\n\n") if "is_obsolete: true" not in stanza]
    names = dict(re.findall(r"^id: (\S+)\nname: (.+)$", "\n".join(current).replace("\\!", "!"), re.MULTILINE))
    values = [v for name, v in vars(vocabulary).items() if name.isupper()]
    terms = [term for value in values for term in (value.values() if isinstance(value, dict) else [value])]
    assert len(terms) > 50
    assert [term for term in terms if names.get(term.accession) != term.name] == []


@pytest.mark.parametrize("case", CASES)
def test_mzidentml_is_valid_and_passes_the_accepted_psms(exported, schema, case):
    result = exported(case)
    assert result.psms.empty == (case == "empty list")
    schema.assertValid(etree.parse(result.out / "psms.mzid"))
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
    assert sorted(passing) == sorted(result.psms[["spectrum", "sequence", "charge", "peptidoform"]].itertuples(False))


def test_mzidentml_reads_back_with_its_decoys_modifications_and_protein_groups(exported):
    result = exported("DAT")
    winners = result.precursors[result.precursors["sequence"].fillna("") != ""]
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


@pytest.mark.parametrize(
    ("peptidoform", "expected"),
    [
        ("M[Oxidation]S[Phospho]TK-[Amidated]", [5, 1, 2]),
        ("M[Oxidation]S[Phospho#g1]T[#g1]K-[Amidated]", [5, 1, None]),
        ("[+95.9612]?MSTK-[Amidated]", [5, None, None]),
    ],
)
def test_an_uncertain_site_is_not_exported_as_certain(peptidoform, expected):
    modifications = "-1:-0.984016:Amidated;1:15.994915:Oxidation;2:79.966331:Phospho"
    hit = {"sequence": "MSTK", "peptidoform": peptidoform, "modifications": modifications}
    assert [location for location, _ in located_modifications(hit)] == expected


@pytest.mark.parametrize("case", ["mzML", "DAT", "no spectra"])
def test_the_pin_reads_back_with_every_candidate(exported, case):
    result = exported(case)
    competed = result.hits[result.hits["left_out"].fillna("").isin(["", "vetoed"])]
    again = postsearch.read_results(result.out / "psms.pin")
    columns = ["peptidoform", "is_decoy", "charge"]
    assert sorted(again[columns].itertuples(False)) == sorted(competed[columns].itertuples(False))
    assert again["query"].nunique() == competed["precursor"].nunique()
    assert (again["proteins"].str.startswith("DECOY_") == again["is_decoy"]).all()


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
    assert list(sheets) == ["Summary", "PSMs", "Peptides", "Proteins", "Rank table", "Thresholds"]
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


def test_awkward_text_stays_text(exported, schema, tmp_path):
    """A DAT can hold any byte in a title, but no tab in an accession."""
    accession = "=1+1<script>&'\x01"
    text = (exported("DAT").out.parent / "search.dat").read_text("utf-8")
    text = re.sub(r"(?m)^title=", "title=" + quote(AWKWARD), text).replace('"SIM', f'"{accession}SIM')
    (tmp_path / "=run&.dat").write_text(text, "utf-8")
    result = run(tmp_path / "=run&.dat", tmp_path / "out", export=ALL, fdr=0.1)
    assert result.psms["spectrum"][0].startswith(AWKWARD) and result.psms["proteins"][0].startswith(accession)

    document = etree.parse(result.out / "psms.mzid")
    schema.assertValid(document)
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


def test_a_search_without_hits_is_exported_with_a_warning(shared, tmp_path):
    result = run(shared / "data" / "unusable" / "mascot_no_hits.dat", tmp_path / "out", export=ALL)
    assert etree.parse(result.out / "psms.mzid").find(".//{*}SpectrumIdentificationResult") is None
    assert read_mztab(result.out / "psms.mztab").spectrum_match_table.empty
    assert any("psms.mzid holds no hit" in warning for warning in result.summary["warnings"])
