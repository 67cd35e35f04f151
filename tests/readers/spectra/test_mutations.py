"""Cut and mutated files end in sound spectra or in the package's own error."""

import random

import numpy as np
import pytest

from postsearch.core.errors import PostsearchError
from tests.readers.spectra.builders import mzml, mzxml, mzxml_scan, precursor, read, spectrum, term

INSERTS = [
    b"",
    b"\n",
    b"\r",
    b"\0",
    b"\xff",
    b"-",
    b",",
    b".",
    b"=",
    b'"',
    b"e999",
    b"9" * 25,
    b" ",
    b"nan",
    b"@",
    b"<",
]
_ION = '<precursorMz precursorCharge="2" precursorScanNum="1">500.25</precursorMz>'
_SCAN_TERMS = term(1000512, "ITMS Full ms3 500.2@cid35 700.4@cid35 [90-900]") + term(1000016, 2, 'unitName="minute"')
XML = {
    "mzML": mzml(spectrum(4), spectrum(5, 3, precursor(700, parent=4) + precursor(parent=1), _SCAN_TERMS)),
    "mzXML": mzxml(mzxml_scan(1, 1, children=mzxml_scan(2, 2, 'retentionTime="PT2.5S"', _ION, zipped=True))),
}


def sample(fixtures, kind):
    return XML[kind].encode() if kind in XML else (fixtures / "spectra" / f"three_scans.{kind}").read_bytes()


def mutated(content, chance):
    for _ in range(chance.randint(1, 3)):
        at = chance.choice([place for place, byte in enumerate(content) if chance.random() < 0.1 or 48 <= byte <= 57])
        insert = chance.choice([*INSERTS, content[chance.randrange(len(content)) :][:30]])
        content = content[:at] + insert + content[at + chance.choice([0, 1, 1, 12]) :]
    return content[: chance.randrange(len(content))] if chance.random() < 0.2 else content


def is_read(folder, content):
    try:
        spectra = read(folder, content)
    except PostsearchError:
        return False
    assert spectra.offsets[-1] == len(spectra.mz) == len(spectra.intensity)
    assert np.isfinite(spectra.mz).all() and (spectra.intensity > 0).all()
    assert not np.isinf(spectra.table.select_dtypes(float)).any(axis=None)
    assert all((np.diff(spectra.peaks(row)[0]) >= 0).all() for row in range(len(spectra)))
    return True


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", ["mgf", "dta", "pkl", "ms2", *XML])
def test_mutations_never_crash(tmp_path, fixtures, kind):
    chance = random.Random(kind)
    assert {is_read(tmp_path, mutated(sample(fixtures, kind), chance)) for _ in range(80)} == {True, False}


@pytest.mark.parametrize("kind", ["mgf", *XML])
def test_a_cut_inside_a_spectrum_is_always_refused(tmp_path, fixtures, kind):
    content = sample(fixtures, kind).rstrip()
    assert not any(is_read(tmp_path, content[:-cut]) for cut in range(1, 120, 3))
