"""MGF, dta, pkl and ms2."""

import gzip
import re

import numpy as np
import pytest

from postsearch.core import limits
from postsearch.core.compiled import using_threads
from postsearch.core.errors import PostsearchError
from postsearch.core.settings import Settings
from postsearch.readers import source
from postsearch.readers.spectra import dta
from postsearch.readers.spectra.mgf import read as read_mgf
from tests.readers.spectra.builders import assert_same, read

FORMATS = ("mgf", "dta", "pkl", "ms2")
RESAVED = {
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "crlf converted twice": lambda text: text.replace("\n", "\r\r\n"),
    "no last line end": str.rstrip,
    "dos end mark": lambda text: text + "\x1a",
    "byte-order mark": lambda text: "\ufeff" + text,
    "utf-16": lambda text: text.encode("utf-16"),
    "windows-1252": lambda text: text.encode("cp1252"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "title row": lambda text: "Exported on Monday\n\n" + text,
    "blank rows": lambda text: text.replace("\n", "\n \n"),
    "indented": lambda text: re.sub(r"(?m)^", "  ", text),
    "lower case": lambda text: re.sub(r"(?m)^[A-Z ]+", lambda match: match[0].lower(), text),
    "decimal commas": lambda text: re.sub(r"(?m)^(?!TITLE).*", lambda match: match[0].replace(".", ","), text),
    "semicolons": lambda text: re.sub(r"(?<=\d)[ \t](?=\d)", ";", text).replace("\n", ";;\n"),
    "exponents": lambda text: text.replace("1250.25", "1.25025E+03").replace("175.119", "+17511.9e-2"),
    "quoted cells": lambda text: re.sub(r"(?m)^(\d\S*)\s(\S+)$", r'"\1"\t"\2"', text),
}


@pytest.fixture(scope="module")
def texts(fixtures):
    return {kind: (fixtures / "spectra" / f"three_scans.{kind}").read_text("utf-8") for kind in FORMATS}


@pytest.fixture(scope="module")
def clean(texts, tmp_path_factory):
    return {kind: read(tmp_path_factory.mktemp(kind), text) for kind, text in texts.items()}


def mgf(*lines, header=""):
    return header + "\n".join(["BEGIN IONS", *lines, "END IONS\n"])


@pytest.mark.parametrize("kind", FORMATS)
def test_every_format_gives_the_same_ions(clean, kind):
    spectra = clean[kind]
    assert spectra.offsets.tolist() == [0, 3, 5, 8]
    assert spectra.peaks(1)[0].tolist() == [175.119, 304.1615]
    assert spectra.peaks(1)[1].tolist() == [4, 52.5]
    assert spectra.table["precursor_mz"].tolist() == pytest.approx([500.2625, 412.8801, 633.34], abs=1e-4)
    assert spectra.table["charge"].tolist() == [2, 3, 1 if kind == "dta" else 0]


def test_mgf_fields_come_before_the_title(clean):
    table = clean["mgf"].table
    assert table["scan"].tolist() == [101, 105, 109]
    assert table["retention_time"].tolist() == pytest.approx([61.25, 63.5, 66])
    assert set(table["source"]) == {"gel band é"}


def test_ms2_information_lines(clean):
    table = clean["ms2"].table
    assert (table["retention_time"][0], table["activation"][1], table["isolation_mz"][1]) == (90, "ExD", 413.2145)


@pytest.mark.parametrize("change", RESAVED)
@pytest.mark.parametrize("kind", FORMATS)
def test_a_resaved_file_reads_like_the_clean_one(tmp_path, texts, clean, kind, change):
    assert_same(read(tmp_path, RESAVED[change](texts[kind])), clean[kind])


@pytest.mark.parametrize("threads", [1, 2])
def test_block_boundaries_change_nothing(tmp_path, texts, clean, monkeypatch, threads):
    monkeypatch.setattr(source, "_HEAD_BYTES", 64)
    monkeypatch.setattr(source, "_BLOCK_BYTES", 7)
    path = tmp_path / "a.mgf"
    path.write_bytes(RESAVED["crlf"](texts["mgf"]).encode())
    with using_threads(threads):
        assert_same(read_mgf(path, Settings()), clean["mgf"])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (mgf("PEPMASS=352.19 8366.2 2+"), {"precursor_mz": 352.19, "precursor_intensity": 8366.2, "charge": 2}),
        (mgf("PEPMASS=352.19 3+", "CHARGE=2+"), {"precursor_mz": 352.19, "charge": 3}),
        (mgf("PEPMASS=352.19,8366.2,2"), {"precursor_mz": 352.19, "precursor_intensity": 8366.2, "charge": 2}),
        (mgf("SCANS[0]=11", "SCANS[1]=14", "RTINSECONDS[0]=5.5-9"), {"scan": 11, "retention_time": 5.5}),
        (mgf("CHARGE=2+ and 3+", header="CHARGE=2+\n"), {"charge": 0}),
        (mgf("CHARGE=2,3"), {"charge": 0}),
        (mgf("CHARGE=+4"), {"charge": 4}),
        (mgf("PEPMASS=352.19", header="CHARGE=3+\n"), {"charge": 3}),
        (mgf("TITLE= Cmpd 12, +MSn(700.3)"), {"title": "Cmpd 12, +MSn(700.3)"}),
        (mgf("TITLE=Spectrum13 scans:2096,"), {"title": "Spectrum13 scans:2096,", "scan": 2096}),
        (mgf('"TITLE=a, ""b"""'), {"title": 'a, "b"'}),
        (mgf("FILTER=FTMS d Full ms2 5@etd9", "Master_Scan_Number=7"), {"activation": "ExD", "parent_id": "scan=7"}),
    ],
)
def test_mgf_headers(tmp_path, text, expected):
    assert read(tmp_path, text).table.loc[0, list(expected)].to_dict() == expected


def test_mgf_peaks_are_sorted_without_zeros_charges_or_comments(tmp_path):
    spectra = read(tmp_path, mgf("PEPMASS=500", "300.5 2 1+", "# remark", "100.5,7.5", "200.5 0"))
    assert (spectra.mz.tolist(), spectra.intensity.tolist()) == ([100.5, 300.5], [7.5, 2])


def test_each_header_of_a_merged_mgf_sets_the_charge_below_it(tmp_path):
    text = mgf("PEPMASS=500") + mgf("PEPMASS=500", header="CHARGE=2+\n") + mgf("PEPMASS=500", header="CHARGE=3+\n")
    assert read(tmp_path, text).table["charge"].tolist() == [0, 2, 3]


def test_mgf_without_intensities(tmp_path):
    assert read(tmp_path, mgf("PEPMASS=500", "100.5", "200.5")).intensity.tolist() == [1, 1]


def test_numbers_are_correctly_rounded(tmp_path):
    random = np.random.default_rng(1)
    words = [f"{value:.{decimals}f}" for decimals in range(20) for value in random.uniform(50, 5000, 100)]
    spectra = read(tmp_path, mgf("PEPMASS=500", *(f"{word} 1" for word in words)))
    assert spectra.mz.tolist() == sorted(map(float, words))


def test_doubtful_precursors_are_warned_about(tmp_path):
    spectra = read(tmp_path, mgf("CHARGE=2-", "100 1"))
    assert spectra.table["charge"][0] == 0
    assert ["negative" in warning for warning in spectra.warnings] == [True, False]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (mgf("100 1") + "BEGIN IONS\n100 1\n", "line 4: the last spectrum .* cut short"),
        (mgf("100 1") + "BEGIN IO", "line 4: .* cut short"),
        (mgf("100 1", "BEGIN IONS"), "line 3: END IONS is missing"),
        (mgf("100 1") + "END IONS\n", "line 4: BEGIN IONS is missing"),
        (mgf("100 1") + "\n200 2\n" + mgf(), "line 5: a peak stands outside"),
        (mgf("TITLE=a", "100 1", "TITLE=b"), "line 4: .* run together"),
        (mgf("100.5 1", "200.5 1x"), "line 3: '200.5 1x' is neither"),
        (mgf("100.5 1", "200.5"), "line 3: the row has one number"),
        (mgf("445,12"), "line 2: '445,12' is neither"),
        (mgf("100.5 7", "200.5 1,250"), "point on line 2 and a comma on line 3, so it is ambiguous"),
        (mgf("PEPMASS=1,234.5"), "line 2: 'PEPMASS=1,234.5' does not hold"),
        (mgf("PEPMASS=1.234,5"), "line 2: 'PEPMASS=1.234,5' does not hold"),
        (mgf("RTINSECONDS=1e999"), "line 2: .* does not hold a time"),
        (mgf("PEPMASS=many"), "line 2: .* does not hold an m/z"),
        (mgf("CHARGE=two"), "line 2: .* does not hold a charge"),
        (mgf("CHARGE=201+"), "limit of 200"),
        (mgf("PEPMASS=1e7"), "precursor's m/z lies outside"),
        (mgf("-5 1"), "peak's m/z lies outside"),
        (mgf("100 1e99"), "not a finite number"),
        ("999.5 2\n100.5 7.5\n200.", "line 3: the row has one number"),
        ("999.5 2\n100.5 7.5\n200.5 3.5\n800.5 2\n90.5 7.5\n300.5 8.5\n", "line 4: it is ambiguous"),
        ("999.5 2\n100.5 7\n200.5 9\n\n300.5 3\n\n800.5 2\n90.5 7\n", "line 5: it is ambiguous"),
        ("500.5 9.5 2\n100.5 7.5\n200.5 3.5\n\n800.5 70.5\n90.5 7.5\n", "line 5: it is ambiguous"),
        ("500.5 9.5 2\n100.5 7.5\n200.5 3.5 0.5\n", "line 3: .* neither a peak nor a precursor"),
        ("S 1 1 500.5\n100.5 7.5\nS 2 2\n", "line 3: 'S 2 2' is neither"),
    ],
)
def test_damage_and_ambiguity_are_named(tmp_path, text, message):
    with pytest.raises(PostsearchError, match=message):
        read(tmp_path, text)


@pytest.mark.parametrize(("limit", "value"), [("MAX_PEAKS_PER_SPECTRUM", 2), ("MAX_LINE_BYTES", 1000)])
def test_limits(tmp_path, texts, monkeypatch, limit, value):
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(PostsearchError, match="than the limit"):
        read(tmp_path, texts["mgf"] + "#" * 2000)


def test_many_dta_files_are_one_run_in_scan_order(tmp_path):
    contents = {"a.100.100.2.dta": "999.5 2\n100.5 1\n", "a.99.99.3.dta": "1499.5 0\n200.5 2\n300.5 3\n"}
    for name, text in contents.items():
        (tmp_path / name).write_text(text)
    spectra = dta.read_many([tmp_path / name for name in contents], Settings())
    assert spectra.table[["title", "source", "scan", "charge"]].to_numpy().tolist() == [
        ["a.99.99.3.dta", "a", 99, 3],
        ["a.100.100.2.dta", "a", 100, 2],
    ]
    assert spectra.mz.tolist() == [200.5, 300.5, 100.5]


def test_concatenated_dta_with_names_and_an_empty_spectrum(tmp_path):
    text = '=== "a.7.7.2.dta" ===\n999.5 2  scan=7 cs=2\n100.5 1.5\n\n=== "a.9.9.3.dta" ===\n1499.5 3\n'
    spectra = read(tmp_path, text)
    assert (spectra.table["scan"].tolist(), spectra.offsets.tolist()) == ([7, 9], [0, 1, 1])


@pytest.mark.parametrize("unknown", ["-1", "NaN", "NA", "null", "?"])
def test_a_value_that_stands_for_none_is_unknown_and_the_file_is_read(tmp_path, unknown):
    block = "BEGIN IONS\nPEPMASS={}\nRTINSECONDS={}\nCHARGE={}\n100 5\nEND IONS\n"
    text = block.format(unknown, unknown, unknown) + block.format(f"500.25 {unknown}", 6, "2+")
    table = read(tmp_path, text).table[["precursor_mz", "precursor_intensity", "retention_time", "charge"]]
    assert table.fillna(0).to_numpy().tolist() == [[0, 0, 0, 0], [500.25, 0, 6, 2]]
