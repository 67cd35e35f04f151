import pytest

from postsearch.readers.spectrum_ids import complete_ids, parse_ids
from tests.linking.builders import queries

THERMO = "controllerType=0 controllerNumber=1 scan=83"
SCIEX = "sample=1 period=1 cycle=2345 experiment=2"
SILENT = {"scan": -1, "position": -1, "number": -1, "charge": 0, "source": "", "native_id": ""}
CASES = {
    "35": {"number": 35},
    " 0035.0 ": {"number": 35},
    "35-35": {"number": 35},
    "35 - 37": {"number": 35},
    "scan=35": {"scan": 35, "native_id": "scan=35"},
    "scans: 35-37": {"scan": 35},
    "spectrum=2041": {"scan": 2041, "native_id": "spectrum=2041"},
    "scanId=61234": {"scan": 61234, "native_id": "scanId=61234"},
    "index=0": {"position": 0, "native_id": "index=0"},
    "F2:3166": {"scan": 3166},
    THERMO: {"scan": 83, "native_id": THERMO},
    f"mzMLid={THERMO}": {"scan": 83, "native_id": THERMO},
    "function=2 process=0 scan=7": {"scan": 7, "native_id": "function=2 process=0 scan=7"},
    "title frame=12 scan=300": {"scan": 300, "native_id": "frame=12 scan=300"},
    "merged=4 frame=12 scanStart=300 scanEnd=324": {"native_id": "merged=4 frame=12 scanStart=300 scanEnd=324"},
    'Locus:1.1.1.2345.2 File:"a.wiff"': {"source": "a", "native_id": SCIEX},
    "File: a.wiff, Sample: b (sample number 1), Elution: 9 min, Period: 1, Cycle(s): 2345 (Experiment 2)": {
        "source": "a",
        "native_id": SCIEX,
    },
    "mzspec:PXD1:a:nativeId:1,1,2345,2": {"source": "a", "native_id": SCIEX},
    "mzspec:PXD1:a:scan:17:PEPTIDE/2": {"source": "a", "scan": 17},
    "mzspec:PXD1:a:index:17": {"source": "a", "position": 17},
    "a.b.00100.00100.3": {"source": "a.b", "scan": 100, "charge": 3},
    "a.100.100.2_1": {"source": "a", "scan": 100, "charge": 2},
    "query=5": {},
    "Cmpd 12, +MSn(700.3)": {},
    "": {},
}


def test_what_each_spelling_says():
    assert dict(zip(CASES, parse_ids(list(CASES)).to_dict("records"), strict=True)) == {
        text: SILENT | said for text, said in CASES.items()
    }


@pytest.mark.parametrize(
    ("given", "scan", "position"),
    [
        ({"native_id": "35-35"}, 35, -1),
        ({"native_id": THERMO, "scan": 4}, 4, -1),
        ({"native_id": "index=4", "spectrum": "a.100.100.2"}, 100, 4),
        ({"native_id": "4", "spectrum": "a.100.100.2"}, 100, -1),
        ({"spectrum": "4"}, -1, -1),
    ],
)
def test_a_query_takes_from_its_ids_only_what_it_lacks(given, scan, position):
    table = queries([500.0], **given)
    complete_ids(table)
    assert table.loc[0, ["scan", "position"]].tolist() == [scan, position]
