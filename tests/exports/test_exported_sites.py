"""A doubtful site stays doubtful, a sure one sure, and a searched modification keeps its specificity."""

import re

import pytest
from lxml import etree

import postsearch
from postsearch.exports.mzidentml_peptides import site_scores
from postsearch.exports.sites import sites_of
from tests.confidence.runs import run
from tests.exports import rules

MODIFICATIONS = "-1:-0.984016:Amidated;1:79.966331:Phospho;2:79.966331:Phospho"


@pytest.mark.parametrize(
    ("peptidoform", "sure", "scores"),
    [
        ("S[Phospho]S[Phospho]TK-[Amidated]", [5, 1, 2], []),
        ("S[Phospho]S[Phospho#g1]T[#g1]K-[Amidated]", [5, 1], ["3:0.00:2|3:false"]),
        ("[Phospho]?S[Phospho]STK-[Amidated]", [5, 1], ["3:0.00:1|2|3|4:false"]),
    ],
)
def test_a_doubtful_site_leaves_the_sure_ones_sure(peptidoform, sure, scores):
    sites = sites_of({"sequence": "SSTK", "peptidoform": peptidoform, "modifications": MODIFICATIONS}, {})
    assert [site.position for site in sites if site.is_sure] == sure
    assert re.findall('value="(.+?)"', "".join(site_scores(sites, 4))) == scores


def test_the_exports_have_the_sites_as_they_were_localised(exported):
    result = exported("DAT")
    sites = result.sites[(result.sites["modification"] == "Phospho") & (result.sites["evidence"] == "spectra")]
    assert set(sites["localised"]) == {True, False}
    lines = [line.split("\t") for line in (result.out / "psms.mztab").read_text("utf-8").splitlines()]
    header = next(line for line in lines if line[0] == "PSH")
    listed = {
        int(line[header.index("opt_global_scan")]): line[header.index("modifications")]
        for line in lines
        if line[0] == "PSM"
    }
    results = rules.find(etree.parse(result.out / "psms.mzid"), "SpectrumIdentificationResult")
    by_scan = {int(each.find("{*}cvParam[@name='peak list scans']").get("value")): each for each in results}
    for site in sites.itertuples():
        positions = [int(site.position), *map(int, filter(None, site.alternatives.split(";")))]
        assert f"{'|'.join(map(str, positions))}-UNIMOD:21" in listed[site.scan].split(",")
        scores = [each.get("value") for each in by_scan[site.scan].iterfind(".//{*}cvParam[@accession='MS:1002507']")]
        expected = f"{site.flr:.6f}:{'|'.join(map(str, sorted(positions)))}:{str(site.localised).lower()}"
        assert expected in [score.partition(":")[2] for score in scores]


def test_a_modification_without_a_site_gets_a_location_and_reads_back_without(exported, tmp_path):
    text = (exported("DAT").out / "psms.mzid").read_text("utf-8")
    peptide = re.search(r"(?s)<Peptide id=[^>]*>\n<PeptideSequence>(\w+)</PeptideSequence>\n(<userParam)", text)
    hexose = (
        '<Modification monoisotopicMassDelta="162.052824"><cvParam cvRef="UNIMOD" accession="UNIMOD:41" name="Hex"/>'
    )
    text = f"{text[: peptide.start(2)]}{hexose}</Modification>{text[peptide.start(2) :]}"
    (tmp_path / "search.mzid").write_text(text, "utf-8")
    result = run(tmp_path / "search.mzid", tmp_path / "out", export="mzid", fdr=0.1, score="engine")
    document = etree.parse(result.out / "psms.mzid")
    assert all(each.get("location") for each in rules.find(document, "Modification"))
    assert {each.getparent().get("location") for each in document.iterfind(".//{*}Modification/*[@name='Hex']")} == {
        "1"
    }
    assert rules.broken_rules(result.out / "psms.mzid") == {"start and end"}
    assert "{Hex}" + peptide[1] in set(postsearch.read_results(result.out / "psms.mzid")["peptidoform"])


def test_terminal_modifications_keep_their_specificity(exported, tmp_path):
    text = (exported("DAT").out.parent / "search.dat").read_text("utf-8")
    declared = "delta8=42.010565,Acetyl (Protein N-term)\ndelta9=-17.026549,Gln->pyro-Glu (N-term Q)\ndelta1="
    (tmp_path / "search.dat").write_text(text.replace("delta1=", declared), "utf-8")
    result = run(tmp_path / "search.dat", tmp_path / "out", export="mzid,mztab", fdr=0.1, score="engine")
    searched = rules.find(etree.parse(result.out / "psms.mzid"), "SearchModification")
    described = [
        (each.get("residues"), *(term.get("name") for term in rules.find(each, "cvParam"))) for each in searched
    ]
    assert (".", "modification specificity protein N-term", "Acetyl") in described
    assert ("Q", "modification specificity peptide N-term", "Gln->pyro-Glu") in described
    mztab = (result.out / "psms.mztab").read_text("utf-8")
    assert re.search(r"Acetyl, \]\n.*-site\tN-term\n.*-position\tProtein N-term\n", mztab)
    assert re.search(r"pyro-Glu, \]\n.*-site\tQ\n.*-position\tAny N-term\n", mztab)
