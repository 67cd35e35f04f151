import csv
import io
import re
import zipfile

import pandas as pd
import pytest
from openpyxl import Workbook

from postsearch.core.errors import PostsearchError
from postsearch.readers.prospector import table
from postsearch.readers.sheets.cells import plain_numbers
from tests.readers.prospector.builders import all_hits, match, read_content, report_text


@pytest.fixture(scope="module")
def text(fixtures):
    return (fixtures / "prospector" / "report.txt").read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def report(text, tmp_path_factory):
    return read_content(tmp_path_factory.mktemp("report"), text)


def grid(text):
    return [line.split("\t") for line in text.splitlines()]


def delimited(text, delimiter, **options):
    stream = io.StringIO()
    csv.writer(stream, delimiter=delimiter, **options).writerows(grid(text))
    return stream.getvalue()


def workbook_bytes(**sheets):
    book, stream = Workbook(), io.BytesIO()
    book.active.append(["Supplementary table 1", "Peptides"])
    for title, text in sheets.items():
        sheet = book.create_sheet(title)
        for row in grid(text):
            sheet.append([float(cell) if re.fullmatch(r"-?[\d.]+(e-\d)?", cell) else cell for cell in row])
    book.save(stream)
    return stream.getvalue()


def test_rows_become_queries_and_hits(report):
    (search,) = report
    assert all_hits(report)[["scan", "engine_rank", "peptidoform", "proteins", "is_decoy"]].values.tolist() == [
        [550, 1, "YHGLDNK", "decoy:MOUSE:Fifth protein", True],
        [987, 1, "GAS[Phospho#g1]PT[#g1]VSEK", "P00003", False],
        [1201, 1, "AC[Carbamidomethyl]DM[Oxidation]EFK", "P00001", False],
        [1500, 1, "AQTS[Phospho]LPEGR", "P00003", False],
        [2010, 1, "LVNELTEFAK", "P00001;P00002", False],
        [2010, 2, "TEVLNLAFEK", "decoy:P00003", True],
        [13325, 1, "[Acetyl]-ADC[Carbamidomethyl]QWLTEPVR", "P00004", False],
    ]
    assert search.queries["retention_time"][0] == 330
    assert search.hits["search_slip_score"].dropna().tolist() == [12.5]
    assert search.descriptions["P00002"] == "First protein, β chain"
    assert (search.info.run, search.info.activation, search.info.warnings) == ("band7_FTMSms2hcd", "CAD", [])


def test_a_report_without_fixed_modifications_gives_the_same(fixtures, tmp_path, report):
    searches = read_content(tmp_path, (fixtures / "prospector" / "variable_mods.txt").read_bytes())
    pd.testing.assert_frame_equal(all_hits(searches), all_hits(report))


@pytest.mark.parametrize(
    "resave",
    [
        lambda text: delimited(text, ","),
        lambda text: delimited(text, "\t", quoting=csv.QUOTE_ALL).encode("utf-16"),
        lambda text: "sep=;\n" + delimited(re.sub(r"(?<=\d)\.(?=\d)", ",", text), ";"),
        lambda text: text.replace("\t13325\t", "\t13,325\t").replace("e-7", "0E-07").replace("\t2\t", "\t2.0\t"),
        lambda text: (
            text.replace("DB Peptide", " db  peptide ").replace("Score", "SCORE").replace("Phospho", "PHOSPHO")
        ),
        lambda text: "Table S1\n\n" + text.replace("\n", "\r\t\t\r").rstrip("\t\r"),
        lambda text: text.split("\n", 2)[2],
        lambda text: "\n".join(text.splitlines()[:3] + text.splitlines()[:2:-1]),
        lambda text: text + text.split("\n", 2)[2],
        lambda text: text.replace("First protein, alpha", '"First protein, alpha'),
        lambda text: workbook_bytes(Peptides=text),
    ],
    ids=["csv", "unicode", "semicolons", "numbers", "case", "title", "bare", "sorted", "twice", "quote", "xlsx"],
)
def test_a_report_saved_again_reads_the_same(tmp_path, text, report, resave):
    pd.testing.assert_frame_equal(all_hits(read_content(tmp_path, resave(text))), all_hits(report))


@pytest.mark.parametrize(
    ("cells", "whole", "expected"),
    [
        (["12,345", "9,870"], False, [12.345, 9.87]),
        (["12.345", "9.87"], False, [12.345, 9.87]),
        (["1,200", "0.015", "1,184.5"], False, [1200, 0.015, 1184.5]),
        (["1.200", "0,015", "1.184,5"], False, [1200, 0.015, 1184.5]),
        (["2.5e-7", "0,015", "1\xa0184,5", "−3"], False, [2.5e-7, 0.015, 1184.5, -3]),
        (["1.201", "987", "13,325"], True, [1201, 987, 13325]),
        (["987.000", "1201.000"], True, [987, 1201]),
    ],
)
def test_decimal_marks_and_thousands(cells, whole, expected):
    assert plain_numbers(pd.Series(cells, dtype="str"), whole).astype(float).tolist() == expected


def test_each_fraction_is_a_search_and_all_know_of_the_decoys(tmp_path):
    rows = [match("ADK", Fraction="b.mgf"), match("GLK", Fraction=r"D:\lists\a.mgf") | {"Acc #": "decoy"}]
    first, second = read_content(tmp_path, report_text(rows))
    assert (first.info.spectrum_files, second.info.run) == (["a.mgf"], "b")
    assert first.info.decoy_source == second.info.decoy_source != ""


def test_spectra_of_one_retention_time_are_told_apart(tmp_path):
    rows = [match("ADK", RT=5, Spectrum=1), match("ADK", RT=5, Spectrum=2), match("GLK", RT=5, Spectrum=3)]
    assert len(read_content(tmp_path, report_text(rows))[0].queries) == 3


@pytest.mark.parametrize("cells", [{"Acc #": "Decoy"}, {"Acc #": "-P7"}, {"Acc #": "r4_chain", "Species": "DECOY"}])
def test_decoy_marks_and_a_peptide_in_both_kinds_of_protein(tmp_path, cells):
    rows = [match("ADK") | cells, match("GLK", RT=50) | cells, match("GLK", RT=50)]
    hits = all_hits(read_content(tmp_path, report_text(rows)))
    assert (hits["is_decoy"].tolist(), hits["proteins"][1]) == ([True, False], "P1")


def test_an_expect_of_minus_one_is_missing(tmp_path):
    hit = all_hits(read_content(tmp_path, report_text([match("ADK", Expect="-1.0", Score_Diff="---")]))).loc[0]
    assert pd.isna(hit["engine_expect"]) and hit["engine_order"] == 30.5


def test_unmatched_spectra_are_queries_and_other_rows_are_counted(tmp_path):
    rows = [match("ADK", Mods=""), match("GLK", Score="") | {"DB Peptide": "Pks: 12"}]
    (search,) = read_content(tmp_path, report_text(rows) + "\tTotal\t\t\t\t\t30.5\n")
    assert (len(search.queries), len(search.hits)) == (2, 1)
    assert "1 rows hold no match" in search.info.warnings[0]


def test_a_report_without_rows_is_an_empty_search(tmp_path, text):
    (search,) = read_content(tmp_path, "".join(text.splitlines(keepends=True)[:3]))
    assert search.hits.empty and search.queries.empty


def test_searches_side_by_side(tmp_path):
    block = "m/z\tz\tRT\tScore"
    lines = ["Search Name:\tp/cid", "Search Name:\tp/etd", f"Acc #\tDB Peptide\t{block}\t{block}"]
    lines += ["P1\tADK\t167.0921\t2\t5.5\t30\t167.0921\t2\t5.6\t25", "P2\tGLK\t\t\t\t\t159.1128\t2\t7.5\t20"]
    first, second = read_content(tmp_path, "\n".join(lines))
    assert (first.info.run, first.hits["engine_score"].tolist()) == ("report-cid", [30])
    assert (second.info.run, second.hits["sequence"].tolist()) == ("report-etd", ["ADK", "GLK"])


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text.replace("DB Peptide", "DB Peptide 1"), "crosslink report"),
        (lambda text: text.replace("DB Peptide\tPeptide", "Num Unique\tGene"), "no column DB Peptide"),
        (lambda text: text.replace("Score\tExpect", "a\tb"), "no column Score or Expect"),
        (lambda text: text.replace("\tppm\t", "\tRT\t"), "'rt' occurs 2 times"),
        (lambda text: text.replace("458.6811", "4.586.811"), "line 4: '4.586.811' in the column 'm/z' is not a number"),
        (lambda text: text.replace("alpha chain\n", "alpha chain", 1), "line 4: two rows have run together"),
        (lambda text: text.replace("\t41.5\t2.5e-7", "\t\t"), "line 4: the match has no score"),
        (lambda text: text.replace("\t3\t", "\t300\t"), "line 9: '300' .* outside the limits"),
        (lambda text: text.replace("\t3\t", "\t2.5\t"), "not a whole number"),
        (lambda text: text[: text.rindex("3.1\t") + 1], "line 11: the table is cut short"),
        (lambda text: text[:40], "no header row"),
        (lambda text: text + "Acc #\tDB Peptide\tScore\n", "second table"),
        (lambda text: workbook_bytes(Notes="a\tb"), "no sheet of this workbook"),
        (lambda text: workbook_bytes(Peptides=text.replace("\t41.5\t", "\thigh\t")), "sheet Peptides, row 4"),
        (lambda text: workbook_bytes(Peptides=text)[:-200], "damaged or cut short"),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_cause(tmp_path, text, damage, message):
    with pytest.raises(PostsearchError, match=message):
        read_content(tmp_path, damage(text))


def test_a_workbook_that_declares_entities_is_refused(tmp_path, text):
    stream = io.BytesIO(workbook_bytes(Peptides=text))
    with zipfile.ZipFile(stream, "a") as archive:
        archive.writestr("xl/extra.xml", '<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>')
    with pytest.raises(PostsearchError, match="entities"):
        read_content(tmp_path, stream.getvalue())


def test_other_tables_are_not_taken_for_reports():
    assert not table.recognise(b"Peptide\tScore\tProtein\nADK\t3\tP1\n")
