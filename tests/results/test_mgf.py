import numpy as np

from postsearch.core.settings import Settings
from postsearch.core.spectra import make_spectra, no_spectra
from postsearch.readers.spectra import mgf
from postsearch.results import mgf as writer
from postsearch.results.mgf import write_mgf
from tests.readers.spectra.builders import assert_same


def test_what_is_written_reads_back(tmp_path, fixtures, monkeypatch):
    monkeypatch.setattr(writer, "_SPECTRA_PER_WRITE", 2)
    spectra = mgf.read(fixtures / "spectra" / "three_scans.mgf", Settings())
    write_mgf(tmp_path / "out.mgf", spectra)
    assert_same(mgf.read(tmp_path / "out.mgf", Settings()), spectra)


def test_unknown_fields_are_left_out_and_a_title_stays_one_line(tmp_path):
    columns = {"title": ["a\nEND IONS", ""], "native_id": ["", "scan=4"], "precursor_mz": [500.25, np.nan]}
    write_mgf(tmp_path / "out.mgf", make_spectra(columns, [100.0, 200.123456], [0.00125, 12345678.0], [0, 2, 2]))
    assert (tmp_path / "out.mgf").read_bytes() == (
        b"BEGIN IONS\nTITLE=a END IONS\nPEPMASS=500.25\n100 0.00125\n200.12346 12345680\nEND IONS\n"
        b"BEGIN IONS\nTITLE=scan=4\nEND IONS\n"
    )


def test_intensities_of_any_size_keep_seven_digits(tmp_path):
    intensity = np.geomspace(1e-37, 3e38, 200)
    write_mgf(tmp_path / "out.mgf", make_spectra({}, 100.0 + np.arange(200), intensity, [0, 200]))
    np.testing.assert_allclose(mgf.read(tmp_path / "out.mgf", Settings()).intensity, intensity, rtol=1e-6)


def test_no_spectra_make_an_empty_file(tmp_path):
    write_mgf(tmp_path / "out.mgf", no_spectra())
    assert (tmp_path / "out.mgf").read_bytes() == b""


def test_all_that_an_mgf_says_of_a_spectrum_is_written_again(tmp_path):
    said = [
        {"TITLE=a", "PEPMASS=500.25", "CHARGE=3+ and 4+", "INSTRUMENT=ETD-TRAP", "SCANS=10-12", "RTINSECONDS=6.5-7"},
        {"TITLE=b", "PEPMASS=600.5", "ION_MOBILITY=0.9", "SEQ=B-PEP", "SEQ=C-TIDE", "SCANS=13"},
    ]
    inherited = {"CHARGE=2+ and 3+", "INSTRUMENT=ESI-TRAP"}
    blocks = ["BEGIN IONS\n" + "\n".join(lines) + "\n100 5\nEND IONS\n" for lines in said]
    (tmp_path / "in.mgf").write_text("\n".join(["MODS=Carbamidomethyl (C)", *inherited, *blocks]))
    write_mgf(tmp_path / "out.mgf", mgf.read(tmp_path / "in.mgf", Settings()), mgf.header_lines(tmp_path / "in.mgf"))
    header, *written = (tmp_path / "out.mgf").read_text().split("BEGIN IONS\n")
    assert header == "MODS=Carbamidomethyl (C)\n"
    assert [sorted(block.splitlines()[:-2]) for block in written] == [sorted(said[0]), sorted(said[1] | inherited)]
