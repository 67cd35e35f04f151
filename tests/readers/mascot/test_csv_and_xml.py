import csv
import io
import random
import re
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from openpyxl import Workbook

from postsearch.core.errors import PostsearchError
from postsearch.core.settings import Settings
from postsearch.readers.formats import read_searches
from tests.readers.mascot.damage import mutate

PEPTIDOFORMS = [
    "LVTDLTK",
    "LVTLDTK",
    "AM[Oxidation]C[Carbamidomethyl]PEPTK",
    "[Acetyl]-SAM[Oxidation]PLEDK",
    "YLYEIARHPYFYAPELK",
]
UNASSIGNED = (
    f'\n"Peptide matches not assigned to protein hits","{"-" * 56}"\n\n'
    ',,,,4,1,506.2573,2,1010.5022,,3.10,12,,GGWQMEEK,,"",,"demo.377.377.2"\n\n"Queries"'
)


@pytest.fixture
def text(fixtures):
    return (fixtures / "mascot/export.csv").read_text("utf-8")


@pytest.fixture
def read(tmp_path):
    def read(content):
        (tmp_path / "export").write_bytes(content.encode() if isinstance(content, str) else content)
        (search,) = read_searches(tmp_path / "export", Settings())
        return search

    return read


def without(text, *sections):
    for name in sections:
        text = re.sub(rf'(?s)"{name}","-+"\n.*?(?="[^"\n]+","-{{10}}|\Z)', "", text)
    return text


def cells(text):
    return list(csv.reader(io.StringIO(text)))


def test_a_hit_under_two_proteins_is_one_hit_with_its_modifications_and_peaks(read, text):
    search = read(text)
    hits, queries = search.hits, search.queries
    assert hits["peptidoform"].tolist() == PEPTIDOFORMS and not hits["mass_mismatch"].any()
    assert hits.loc[0, ["proteins", "protein_starts"]].tolist() == ["ALB_TEST;KIN_TEST", "12;77"]
    assert hits["author_accepted"].tolist() == [True, False, True, False, True]
    assert hits["engine_threshold"][0] == pytest.approx(45.21 + 10 * np.log10(0.0003 / 0.05))
    assert queries["scan"].tolist() == [101, 205, 310, 377, 420]
    assert queries.loc[0, ["spectrum", "retention_time"]].tolist() == ["demo.101.101.2 50% µLC", 151.75]
    assert search.spectra.peaks(queries["spectrum_row"][3])[0].tolist() == [147.1128, 304.15, 504.25]
    assert "1 decoy to 3 targets (33.3%) above the identity threshold" in search.info.advice_without_decoys


def test_xml_gives_what_csv_gives_and_neither_lets_out_a_personal_field(read, text, fixtures):
    from_csv, from_xml = read(text), read((fixtures / "mascot/export.xml").read_bytes())
    pd.testing.assert_frame_equal(from_csv.hits, from_xml.hits)
    pd.testing.assert_frame_equal(from_csv.queries, from_xml.queries)
    assert from_xml.spectra.mz.tolist() == from_csv.spectra.mz.tolist()
    for search in (from_csv, from_xml):
        assert search.info.spectrum_files == ["demo.mgf"] and "private" not in search.info.model_dump_json().lower()


def test_a_european_spreadsheet_and_a_workbook_give_the_same(read, text):
    stream, workbook, packed = io.StringIO(), Workbook(), io.BytesIO()
    for row in cells(text):
        commas = [cell.replace(".", ",") if re.fullmatch(r"\d+\.[\de-]+", cell) else cell for cell in row]
        csv.writer(stream, delimiter=";").writerow(commas + [""] * (18 - len(row)))
        workbook.active.append([float(cell) if re.fullmatch(r"\d+\.\d+", cell) else cell for cell in row])
    workbook.save(packed)
    plain = read(text)
    for saved in (read(stream.getvalue().encode("cp1252", "replace")), read(packed.getvalue())):
        pd.testing.assert_frame_equal(saved.hits, plain.hits)
        pd.testing.assert_frame_equal(saved.queries, plain.queries)
        assert saved.info.fragment_tolerance == "0.6Da"


@pytest.mark.parametrize(
    "absent",
    [
        ("Fixed modifications", "Variable modifications"),
        ("Header", "Decoy", "Fixed modifications", "Variable modifications", "Search Parameters", "Format parameters"),
    ],
)
def test_modifications_are_found_without_their_tables(read, text, absent):
    assert read(without(text, *absent, "Queries")).hits["peptidoform"].tolist() == PEPTIDOFORMS


def test_early_versions_name_a_protein_only_once(read, text):
    early = re.sub(r'(?m)^2,"KIN_TEST","[^"]*",3,(1,2|3,1),', r"2,,,,\1,", text)
    assert early != text and read(early).hits["proteins"].tolist() == read(text).hits["proteins"].tolist()


def test_an_error_tolerant_modification_gets_its_mass_from_the_hit(read, text):
    found = text.replace("725.04", "751.70").replace("2172.1044,19,71.02,7.9e-07", "2252.0707,19,71.02,")
    found = found.replace('G,"",,', 'G,"Phospho (Y) [+79.97]",0.00X00000000000000.0,')
    hit = read(found).hits.iloc[-1]
    assert (hit["peptidoform"], hit["error_tolerant"]) == ("YLY[Phospho]EIARHPYFYAPELK", True)


def test_unassigned_hits_are_kept_unless_they_could_be_decoys(read, text):
    whole = text.replace('\n"Queries"', UNASSIGNED)
    search = read(whole)
    assert search.hits["proteins"][search.hits["sequence"] == "GGWQMEEK"].tolist() == [""]
    assert search.info.complete_to_expect is None
    mixed = read(whole.replace("KIN_TEST", "DECOY_KIN"))
    assert "GGWQMEEK" not in mixed.hits["sequence"].tolist() and mixed.info.complete_to_expect == 0.05
    assert any("could be targets or decoys" in warning for warning in mixed.info.warnings)


def test_raw_match_data_adds_the_lower_ranks(read, text):
    queries = '"Queries","----------"\nquery_number,moverz,charge,pep_rank,pep_exp_mz,pep_exp_z,pep_score,pep_seq\n'
    queries += "1,395.2395,2+,1,395.2395,2,45.21,LVTDLTK\n1,,,3,395.2395,2,4.0,VLTDLTK\n5,725.0421,3+\n"
    hits = read(without(text, "Queries") + queries).hits
    assert hits["sequence"][hits["query_row"] == 0].tolist() == ["LVTDLTK", "LVTLDTK", "VLTDLTK"]


def test_an_early_xml_export_without_ranks_masses_or_expect_values(read):
    match = "<{0} query='{1}'><pep_exp_mz>395.24</pep_exp_mz><pep_exp_z>2</pep_exp_z><pep_ident>30</pep_ident>{2}</{0}>"
    found = "<pep_score>{}</pep_score><pep_seq>{}</pep_seq>"
    listed = "".join(match.format("peptide", 1, found.format(*each)) for each in ((20, "LVTLDTK"), (40, "LVTDLTK")))
    unmatched = match.format("u_peptide", 2, found.format(0, ""))
    body = f"<hits><hit><protein accession='P1'>{listed}</protein></hit></hits><unassigned>{unmatched}</unassigned>"
    search = read(f"<mascot_search_results>{body}</mascot_search_results>")
    assert len(search.queries) == 2 and search.hits["engine_rank"].tolist() == [1, 2]
    assert search.hits["engine_expect"].tolist() == pytest.approx([0.005, 0.5])
    assert search.hits["calc_mass"].tolist() == pytest.approx([788.4644] * 2, abs=1e-4)


def test_the_decoy_export_is_known_by_its_descriptions(read, fixtures):
    search = read((fixtures / "mascot/decoy_export.csv").read_bytes())
    assert search.info.only_decoys and search.hits["is_decoy"].all() and not search.descriptions


def test_a_decoy_export_without_any_protein_is_known_by_its_lack_of_decoy_counts(read, text):
    unassigned = re.sub(r'(?m)^[12],"(ALB|KIN)_TEST.*\n', "", text).replace('\n"Queries"', UNASSIGNED)
    assert read(unassigned).hits["is_decoy"].tolist() == [False]
    assert read(without(unassigned, "Decoy")).hits["is_decoy"].tolist() == [True]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda text: text[: text.index('2,"KIN_TEST","Kinase β; made up",3,3')], "inside the matches of 'KIN_TEST'"),
        (lambda text: text[: text.index("5,725.042080")], "after query 4 of 5"),
        (lambda text: text[: text.index(",45.21")], "cut short"),
        (lambda text: text[: text.index('"Protein hits"')], "no table of matches"),
        (lambda text: re.sub('("Header"),("-+")', r"\2,\1", text), "another order"),
        (lambda text: text + text, "a second export"),
        (lambda text: text.replace("3,1,2,395.2395", "3,1,2,612.3"), "pasted together"),
        (lambda text: text.replace("0.01000000.0", "1000000"), "does not fit the peptide"),
        (lambda text: text.replace("pep_score", "other"), "lack the column pep_score"),
        (lambda text: text.replace("Search type,MIS", "Search type,PMF"), "fingerprint"),
        (lambda text: text.replace(",38.50,", ",38.5x,"), "is not a number"),
    ],
)
def test_refusals(read, text, change, cause):
    with pytest.raises(PostsearchError, match=cause):
        read(change(text))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["mascot/export.csv", "mascot/export.xml", "results/tandem.xml"])
def test_a_mutated_file_gives_a_sound_search_or_a_refusal(read, fixtures, name):
    for seed in range(10):
        with suppress(PostsearchError):
            search = read(mutate((fixtures / name).read_bytes(), random.Random(seed)))
            assert search.hits["query_row"].isin(search.queries.index).all() and search.hits["calc_mass"].notna().all()


@pytest.mark.parametrize(("encoding", "is_doubted"), [("utf-8", False), ("utf-16", False), ("cp1253", True)])
def test_a_description_in_an_unnamed_code_page_is_warned_of(read, text, encoding, is_doubted):
    search = read(text.replace("Albumin, made up", "α-albumin").encode(encoding))
    assert any("code page" in warning for warning in search.info.warnings) == is_doubted
    assert is_doubted or search.descriptions["ALB_TEST"] == "α-albumin"
