"""Small mzML and mzXML files, and comparisons of what was read."""

import base64
import zlib

import numpy as np
import pandas as pd

from postsearch.core.settings import Settings
from postsearch.readers.formats import read_spectra

MZ = np.array([147.1128, 262.1397, 738.3852])
INTENSITY = np.array([310.0, 1250.0, 88.0])
CID, HCD, ETD, ETHCD = 1000133, 1000422, 1000598, 1002631


def read(folder, content, name="spectra.txt"):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_spectra(path, Settings())


def assert_same(found, expected, ignore=()):
    pd.testing.assert_frame_equal(found.table.drop(columns=list(ignore)), expected.table.drop(columns=list(ignore)))
    for name in ("mz", "intensity", "offsets"):
        np.testing.assert_array_equal(getattr(found, name), getattr(expected, name))


def term(number, value="", extra=""):
    return f'<cvParam accession="MS:{number}" value="{value}" {extra}/>'


def array(kind, data, *terms):
    params = "".join(term(number) if isinstance(number, int) else number for number in (kind, *terms))
    return f"<binaryDataArray>{params}<binary>{base64.b64encode(data).decode()}</binary></binaryDataArray>"


def plain_arrays(mz=MZ, intensity=INTENSITY):
    zipped = zlib.compress(intensity.astype("<f4").tobytes())
    return array(1000514, mz.astype("<f8").tobytes(), 1000523, 1000576) + array(1000515, zipped, 1000521, 1000574)


def precursor(mz=500.25, methods=(CID,), parent=None, ion="", window=""):
    reference = "" if parent is None else f' spectrumRef="scan={parent}"'
    return (
        f"<precursor{reference}><isolationWindow>{window}</isolationWindow>"
        f"<selectedIonList><selectedIon>{term(1000744, mz)}{ion}</selectedIon></selectedIonList>"
        f"<activation>{''.join(map(term, methods))}</activation></precursor>"
    )


def spectrum(scan=1, level=2, precursors=None, scan_terms="", arrays=None, own=None, length=0):
    precursors = precursor() if precursors is None else precursors
    return (
        f'<spectrum id="scan={scan}" defaultArrayLength="{length}">{term(1000511, level) if own is None else own}'
        f"<scanList><scan>{scan_terms}</scan></scanList><precursorList>{precursors}</precursorList>"
        f"<binaryDataArrayList>{plain_arrays() if arrays is None else arrays}</binaryDataArrayList></spectrum>\n"
    )


def mzml(*spectra, header="", indexed=False):
    body = (
        f'<mzML xmlns="http://psi.hupo.org/ms/mzml">{header}'
        f'<run><spectrumList count="{len(spectra)}">\n{"".join(spectra)}</spectrumList></run></mzML>'
    )
    index = '<indexList><index name="spectrum"><offset idRef="scan=1">7</offset></index></indexList>'
    return '<?xml version="1.0"?>\n' + (f"<indexedmzML>{body}{index}</indexedmzML>" if indexed else body)


def mzxml_scan(number, level, attributes="", precursors="", children="", precision=32, zipped=False):
    data = np.column_stack([MZ, INTENSITY]).astype(f">f{precision // 8}").tobytes()
    text = base64.b64encode(zlib.compress(data) if zipped else data).decode()
    compression = "zlib" if zipped else "none"
    peaks = f'<peaks precision="{precision}" byteOrder="network" compressionType="{compression}">{text}</peaks>'
    return f'<scan num="{number}" msLevel="{level}" peaksCount="3" {attributes}>{precursors}{peaks}{children}</scan>\n'


def mzxml(*scans):
    return f'<?xml version="1.0"?>\n<mzXML><msRun>{"".join(scans)}</msRun></mzXML>'
