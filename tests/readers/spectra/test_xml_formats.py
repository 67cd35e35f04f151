"""mzML and mzXML."""

import zlib

import numpy as np
import pynumpress
import pytest

from postsearch.core.errors import PostsearchError
from postsearch.core.settings import Settings
from postsearch.readers.spectra import mzml as mzml_reader
from postsearch.readers.spectra import numpress, xml_scans
from tests.readers.spectra.builders import (
    CID,
    ETD,
    ETHCD,
    HCD,
    INTENSITY,
    MZ,
    array,
    assert_same,
    mzml,
    mzxml,
    mzxml_scan,
    plain_arrays,
    precursor,
    read,
    spectrum,
    term,
)


def first_row(folder, *names, **parts):
    return read(folder, mzml(spectrum(**parts))).table.loc[0, list(names)].tolist()


@pytest.mark.parametrize(
    ("methods", "filter_string", "expected"),
    [
        ((CID,), "", ["CAD", ""]),
        ((1003294,), "", ["ExD", ""]),
        ((CID, ETD), "", ["ExD", "CID"]),
        ((CID, ETD, 1002679), "", ["ExD", "CID"]),
        ((ETD, HCD, 1002678), "", ["ExD", "HCD"]),
        ((ETHCD,), "", ["ExD", "HCD"]),
        ((1000044,), "", ["", ""]),
        ((ETD,), "FTMS sa Full ms2 500.25@etd30.00@hcd15.00", ["ExD", "HCD"]),
        ((ETHCD,), "FTMS sa Full ms2 500.25@etd30.00", ["ExD", "HCD"]),
        ((CID,), "ITMS Full ms2 500.25@etd30.00", ["ExD", ""]),
    ],
)
def test_activation(tmp_path, methods, filter_string, expected):
    parts = {"precursors": precursor(methods=methods), "scan_terms": term(1000512, filter_string)}
    assert first_row(tmp_path, "activation", "supplemental", **parts) == expected


def level(number):
    return f'<userParam name="ms level" value="{number}"/>'


@pytest.mark.parametrize(
    ("precursors", "expected"),
    [
        (precursor(700, parent=4), [700, np.nan, "scan=4", False]),
        (precursor(700, parent=4) + precursor(500, parent=1), [700, 500, "scan=4", False]),
        (precursor(500, parent=4) + precursor(700, parent=4), [700, 500, "scan=4", False]),
        (precursor(700, window=level(2)) + precursor(500, window=level(1)), [700, 500, "", False]),
        (precursor(700, parent=4) + precursor(800, parent=4) + precursor(500, parent=1), [700, 500, "scan=4", True]),
    ],
    ids=["fragment only", "peptide last", "peptide first", "stated levels", "notches"],
)
def test_the_precursors_of_an_ms3_scan(tmp_path, precursors, expected):
    row = first_row(tmp_path, "precursor_mz", "peptide_mz", "parent_id", "is_sps", level=3, precursors=precursors)
    assert row == pytest.approx(expected, nan_ok=True)


def test_a_peptide_repeated_for_the_fragment_gives_way_to_the_filter(tmp_path):
    parts = {
        "precursors": precursor(500.27, ion=term(1000041, 2)),
        "scan_terms": term(1000512, "ITMS Full ms3 500.25@cid35.00 700.40@cid35.00"),
    }
    assert first_row(tmp_path, "precursor_mz", "peptide_mz", "charge", level=3, **parts) == [700.4, 500.25, 0]


@pytest.mark.parametrize(("ion", "charge"), [(term(1000633, 3), 3), (term(1000633, 2) + term(1000633, 3), 0)])
def test_possible_charges(tmp_path, ion, charge):
    assert first_row(tmp_path, "charge", precursors=precursor(ion=ion)) == [charge]
    assert first_row(tmp_path, "possible_charges", precursors=precursor(ion=ion)) == ["" if charge else "2+ and 3+"]


@pytest.mark.parametrize("time", ["PT-1S", "-PT1S", "PT-1.5M", "PTNaNS", "-1"])
def test_a_time_or_precursor_that_stands_for_none_is_unknown(tmp_path, time):
    scan = mzxml_scan(1, 2, f'retentionTime="{time}"', '<precursorMz precursorIntensity="-1">-1</precursorMz>')
    row = read(tmp_path, mzxml(scan)).table.loc[0, ["retention_time", "precursor_mz", "precursor_intensity"]]
    assert row.isna().all()


@pytest.mark.parametrize(
    ("unit", "seconds"),
    [('unitAccession="UO:0000031"', 90), ('unitAccession="UO:0000010"', 1.5), ('unitName="Minutes"', 90), ("", np.nan)],
)
def test_time_units(tmp_path, unit, seconds):
    row = first_row(tmp_path, "retention_time", scan_terms=term(1000016, "1,5", unit))
    assert row == pytest.approx([seconds], nan_ok=True)


def test_parameter_groups(tmp_path):
    groups = {"ms1": term(1000511, 1), "ms3": term(1000511, 3), "packed": term(1000523) + term(1000574)}
    header = "".join(f'<referenceableParamGroup id="{k}">{v}</referenceableParamGroup>' for k, v in groups.items())
    use = '<referenceableParamGroupRef ref="{}"/>'.format
    arrays = "".join(array(kind, zlib.compress(MZ.tobytes()), use("packed")) for kind in (1000514, 1000515))
    spectra = read(tmp_path, mzml(spectrum(own=use("ms1")), spectrum(own=use("ms3"), arrays=arrays), header=header))
    assert (spectra.table["ms_level"].tolist(), spectra.mz.tolist()) == ([3], MZ.tolist())


def test_ms1_scans_count_as_positions_but_are_never_decoded(tmp_path):
    damaged = array(1000514, b"not zlib", 1000523, 1000574)
    table = read(tmp_path, mzml(spectrum(7, level=1, arrays=damaged), spectrum(8), indexed=True)).table
    assert table[["scan", "position"]].to_numpy().tolist() == [[8, 1]]


@pytest.mark.parametrize(
    ("zipped", "mz_terms", "intensity_terms"),
    [(False, [1002312], [1002313]), (True, [1002746], [1002747]), (True, [1000574, 1002312], [1002313, 1000574])],
)
def test_numpress_with_and_without_zlib(tmp_path, zipped, mz_terms, intensity_terms):
    pack = zlib.compress if zipped else bytes
    arrays = array(1000514, pack(pynumpress.encode_linear(MZ, 1e6).tobytes()), 1000521, *mz_terms)
    arrays += array(1000515, pack(pynumpress.encode_pic(INTENSITY).tobytes()), 1000521, *intensity_terms)
    spectra = read(tmp_path, mzml(spectrum(arrays=arrays)))
    np.testing.assert_allclose([spectra.mz, spectra.intensity], [MZ, INTENSITY], atol=1e-6, rtol=0)


@pytest.mark.parametrize("size", [2, 3, 4, 500])
def test_numpress_agrees_with_the_reference_library(size):
    values = np.sort(np.random.default_rng(size).uniform(0, 2000, size))
    for ours, theirs, packed in (
        (numpress.decode_linear, pynumpress.decode_linear, pynumpress.encode_linear(values, 1e5)),
        (numpress.decode_positive_integers, pynumpress.decode_pic, pynumpress.encode_pic(values**2)),
        (numpress.decode_short_logged, pynumpress.decode_slof, pynumpress.encode_slof(values, 5000)),
    ):
        np.testing.assert_allclose(ours(packed.tobytes()), theirs(packed), rtol=1e-12)


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"level": 1}, "holds no MS2 spectra"),
        ({"level": "two"}, "spectrum 'scan=1': 'two' is not a number"),
        ({"length": 4}, "declares 4 peaks but has 3"),
        ({"arrays": plain_arrays(intensity=INTENSITY[:2])}, "3 m/z and 2 intensities"),
        ({"arrays": plain_arrays(mz=MZ * np.nan)}, "m/z lies outside"),
        ({"arrays": array(1000514, b"1234567", 1000523)}, "whole number of values"),
        ({"arrays": array(1000514, zlib.compress(MZ.tobytes())[:-6], 1000523, 1000574)}, "cut short"),
        ({"arrays": array(1000514, zlib.compress(bytes(33_000_000), 1), 1000523, 1000574)}, "than the limit"),
        ({"arrays": array(1000514, b"\x01", 1002313)}, "Numpress data is damaged"),
        ({"arrays": array(1000514, b"12345678", term(1003780, "", 'name="zstd compression"'))}, "zstd.*msconvert"),
        ({"own": '<referenceableParamGroupRef ref="gone"/>'}, "'gone', which is not defined"),
    ],
)
def test_damage_is_named(tmp_path, parts, message):
    with pytest.raises(PostsearchError, match=message):
        read(tmp_path, mzml(spectrum(**parts)))


def read_in_pieces(path):
    pieces = mzml_reader.plan_pieces(path)
    results = [mzml_reader.read_piece(path, piece, Settings()) for piece in pieces]
    return results, mzml_reader.join_pieces(path, results, Settings())


@pytest.mark.parametrize("indexed", [False, True])
def test_pieces_and_batches_give_the_whole_file(tmp_path, monkeypatch, indexed):
    text = mzml(*(spectrum(scan, level=1 + (scan % 3 > 0)) for scan in range(9)), indexed=indexed)
    whole = read(tmp_path, text, "a.mzML")
    monkeypatch.setattr(mzml_reader, "PIECE_BYTES", 3000)
    monkeypatch.setattr(xml_scans, "_BATCH_POINTS", 5)
    results, joined = read_in_pieces(tmp_path / "a.mzML")
    assert len(results) > 2 and None not in results
    assert_same(joined, whole)

    (tmp_path / "a.mzML").write_text(text[:-300])
    with pytest.raises(PostsearchError, match="line 11: the XML is damaged or cut short"):
        read_in_pieces(tmp_path / "a.mzML")


def test_nested_mzxml_scans_keep_their_order_and_parents(tmp_path):
    ms3 = mzxml_scan(7, 3, 'activationMethod="CID"', "<precursorMz>700.5</precursorMz>", precision=64, zipped=True)
    ion = '<precursorMz precursorCharge="2" activationMethod="ETD+SA">500.25</precursorMz>'
    ms2 = mzxml_scan(6, 2, 'retentionTime="PT1M2.5S"', ion, children=ms3)
    spectra = read(tmp_path, mzxml(mzxml_scan(5, 1, children=ms2)))
    columns = ["scan", "position", "ms_level", "parent_id", "precursor_mz", "charge", "activation", "supplemental"]
    assert spectra.table[columns].to_numpy().tolist() == [
        [6, 1, 2, "scan=5", 500.25, 2, "ExD", "CID"],
        [7, 2, 3, "scan=6", 700.5, 0, "CAD", ""],
    ]
    assert spectra.table["retention_time"][0] == 62.5
    assert spectra.peaks(1)[0].tolist() == MZ.tolist()
