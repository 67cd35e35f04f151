import csv
import gzip
import io
import random

import pytest
from openpyxl import Workbook
from pandas.testing import assert_frame_equal

from postsearch.core.errors import PostsearchError
from postsearch.readers.sheets import text as text_sheets
from tests.readers.mascot.damage import mutate
from tests.readers.tables.builders import FIXTURES, all_hits, all_warnings, fixture_text, read_content


def cells_of(text):
    return [line.split("\t") for line in text.splitlines()]


def with_decimal_commas(text):
    stream = io.StringIO()
    rows = ([cell.replace(".", ",") if cell[:1].isdigit() else cell for cell in row] for row in cells_of(text))
    csv.writer(stream, delimiter=";").writerows(rows)
    return stream.getvalue()


def as_workbook(text):
    workbook, stream = Workbook(), io.BytesIO()
    workbook.active.append(["A cover page"])
    sheet = workbook.create_sheet("PSMs")
    for row in cells_of(text):
        sheet.append([float(cell) if cell.replace(".", "", 1).isdigit() else cell or None for cell in row])
    workbook.save(stream)
    return stream.getvalue()


SAVINGS = {
    "UTF-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "Windows-1252": lambda text: text.encode("cp1252"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "decimal commas": with_decimal_commas,
    "commas between thousands": lambda text: text.replace("\t1275\t", "\t1,275\t").replace("\t1310\t", "\t1,310\t"),
    "points between thousands": lambda text: with_decimal_commas(text).replace(";1275;", ";1.275;"),
    "workbook": as_workbook,
    "title and note": lambda text: f"Table S1\n\n{text}\nSee the methods.\n",
    "no empty cells at row ends": lambda text: "".join(line.rstrip("\t") + "\n" for line in text.splitlines()),
    "repeated header": lambda text: text + text.partition("\n")[0] + "\n",
}


@pytest.mark.parametrize("name", ["msms.txt", "psm.tsv"])
@pytest.mark.parametrize("saving", SAVINGS)
def test_a_table_saved_another_way_reads_the_same(tmp_path, name, saving):
    text = fixture_text(name)
    assert_frame_equal(all_hits(read_content(tmp_path, SAVINGS[saving](text))), all_hits(read_content(tmp_path, text)))


def test_rows_keep_their_line_numbers_in_a_file_of_many_stretches(tmp_path, monkeypatch):
    monkeypatch.setattr(text_sheets, "_STRETCH_BYTES", 1)
    header, *rows = fixture_text("peaks.csv").splitlines(keepends=True)
    broken_cell = rows[0].replace("PEAKS DB", '"PEAKS' + "\n" * 70_000 + 'DB"')
    with pytest.raises(PostsearchError, match=r"line 72003: 'x70\.5' in the column '-10lgP'"):
        read_content(tmp_path, "".join([header, broken_cell, *rows * 500, rows[0].replace("70.5", "x70.5")]))


@pytest.mark.parametrize(
    ("name", "old", "new", "complaint"),
    [
        ("msms.txt", "\t+\t1422\n", "\n", "line 5: the row stops before the column 'Reverse'"),
        ("msms.txt", "\t+\t1422\n", "", "line 5: the table is cut short"),
        ("msms.txt", "\t+\t", "\t#NAME?\t", "line 5: .* says neither target nor decoy"),
        ("msms.txt", "\t101\n", "\t101\t", "line 2: the row has more cells"),
        ("msms.txt", "\t150.5\t", "\t\t", "line 2: the match has no 'Score'"),
        ("msms.txt", "Delta score", "score", "occurs twice"),
        ("msms.txt", "Scan number", "MS/MS scan number", "MaxQuant, but it has no column Scan number"),
        ("psm.tsv", "Protéine de test\t", '"Protéine\tde test"', "line 2: a tab or line break splits"),
        ("psm.tsv", "7M(", "6M(", "line 3: .* do not fit the peptide 'SHCIAEMEK'"),
        ("psm.tsv", "7M(", "7M[", "line 3: .* not in the notation"),
        ("results.sage.tsv", "1422\t1\t-1\t", "1422\t1\t0\t", "line 5: .* neither 1 for a target"),
        ("search.mzTab", "PSH", "XXX", "no PSM section"),
    ],
)
def test_damage_is_refused_with_its_place(tmp_path, name, old, new, complaint):
    with pytest.raises(PostsearchError, match=complaint):
        read_content(tmp_path, fixture_text(name).replace(old, new, 1))


@pytest.mark.parametrize("path", FIXTURES, ids=lambda path: path.name)
def test_a_mutated_table_gives_a_sound_search_or_our_own_error(tmp_path, path):
    for seed in range(6):
        try:
            hits = all_hits(read_content(tmp_path, mutate(path.read_bytes(), random.Random(seed))))
        except PostsearchError:
            continue
        assert hits["sequence"].str.fullmatch("[A-Z]+").all()


@pytest.mark.parametrize("path", FIXTURES, ids=lambda path: path.name)
def test_a_table_cut_inside_a_row_is_refused_or_at_least_doubted(tmp_path, path):
    content = path.read_bytes()
    inside = [at for at in range(content.index(b"\n"), len(content)) if content[at - 1 : at] != b"\n"]
    for end in random.Random(1).sample(inside, 6):
        try:
            searches = read_content(tmp_path, content[:end])
        except PostsearchError:
            continue
        assert "If the file was cut" in all_warnings(searches)
