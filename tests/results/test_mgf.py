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
