"""Pins whose writers use the columns in their own ways."""

import numpy as np
import pytest
from pyteomics.mass import fast_mass

from postsearch.core.errors import PostsearchError
from tests.linking.builders import link, scans
from tests.readers.pepxml.builders import read

PROTON = 1.007276
SEQUENCES = ["QYFFAVANFR", "WYLLQFFK", "NDPTPEPFNVWGLYK", "AHTWHHDWLDYK"]
MASSES, CHARGES, SCANS = np.array([*map(fast_mass, SEQUENCES)]), np.array([2, 2, 3, 3]), [100, 103, 106, 109]
MZ = MASSES / CHARGES + PROTON
THERMO = [f"controllerType=0 controllerNumber=1 scan={scan}" for scan in SCANS]
TITLES = [f"run.{scan}.{scan}.{charge}" for scan, charge in zip(SCANS, CHARGES, strict=True)]


def read_pin(folder, peptides=SEQUENCES, proteins="P1", **columns):
    columns = {"SpecId": "a", "Label": 1, "ScanNr": SCANS[: len(peptides)], "score": 1, **columns}
    columns |= {"Peptide": peptides, "Proteins": proteins}
    cells = [[name, *np.broadcast_to(values, len(peptides))] for name, values in columns.items()]
    (search,) = read(folder, "".join("\t".join(map(str, row)) + "\n" for row in zip(*cells, strict=True)))
    return search


@pytest.mark.parametrize(
    "columns",
    [
        {},
        {"ChargeN": CHARGES},
        {"ExpMass": MASSES + PROTON, "CalcMass": MASSES + PROTON},
        {"ExpMass": MASSES, "CalcMass": MASSES, "charge": 2},
        {"ExpMass": MASSES, "charge": [-0.8, -0.8, 1.2, 1.2]},
        {"ExpMass": MZ, "CalcMass": MASSES, "charge": CHARGES},
        {"ExpMass": MZ},
        {"ExpMass": [1, 2, 3, 4], "CalcMass": 1, "charge": CHARGES},
        {"ExpMass": "unknown", "CalcMass": 0},
        {"ScanNr": TITLES},
        {"ScanNr": THERMO},
        {"ScanNr": [f"{scan}-{scan}" for scan in SCANS]},
        {"ScanNr": [f"index={row}" for row in range(4)]},
        {"ScanNr": [f"Cmpd {letter}" for letter in "abcd"]},
        {"ScanNr": [1, 2, 3, 4], "SpecId": THERMO},
    ],
    ids=str,
)
def test_a_pin_joins_its_own_spectra_and_no_others(tmp_path, columns):
    search = read_pin(tmp_path, **columns)
    named = {"scan": SCANS, "native_id": THERMO, "title": [f"Cmpd {letter}" for letter in "abcd"], "charge": 0}
    hits = link([search], scans(MZ, activation="CAD", **named)).hits
    assert hits[["spectrum_row", "scan", "charge"]].to_numpy().T.tolist() == [[0, 1, 2, 3], SCANS, CHARGES.tolist()]
    assert hits["precursor_mz"].tolist() == pytest.approx(MZ)
    assert not hits["mass_mismatch"].any()
    assert (
        link([search], scans(np.add(MZ, [31, 77, -50, 18]), activation="CAD", **named)).hits["spectrum_row"] < 0
    ).all()


@pytest.mark.parametrize(
    "columns",
    [
        {"ScanNr": [1, 2], "SpecId": THERMO[0]},
        {"ScanNr": ["run.7.7.2", "run.7.7.3"]},
        {"ScanNr": 7, "charge": [2, 3]},
        {"ScanNr": 7, "charge": 2, "ExpMass": [1000.0, 1001.4], "CalcMass": [1000.0, 1001.4]},
    ],
)
def test_the_candidates_of_one_spectrum_compete(tmp_path, columns):
    assert link([read_pin(tmp_path, SEQUENCES[:2], **columns)]).hits["precursor"].tolist() == [0, 0]


@pytest.mark.parametrize(("behind_best", "precursors"), [(0, [0, 1]), (1.5, [0, 0])])
def test_sages_later_rank_is_a_precursor_if_the_search_was_chimeric(tmp_path, behind_best, precursors):
    masses = [fast_mass("QYFFAVANFR"), fast_mass("FGEYFSNEDR")]
    columns = {"ExpMass": masses[0], "CalcMass": masses, "rank": [1, 2], "z=2": 1, "ln(hyperscore)": [3.4, 3.1]}
    search = read_pin(
        tmp_path, ["QYFFAVANFR", "FGEYFSNEDR"], ScanNr=7, **columns, **{"ln(delta_best)": [0, behind_best]}
    )
    hits = link([search], scans(MZ[:1], scan=7, activation="CAD")).hits
    assert hits["precursor"].tolist() == precursors
    assert hits["precursor_mz"][1] == pytest.approx(masses[precursors[1]] / 2 + PROTON)


def test_a_word_among_scan_numbers_is_refused(tmp_path):
    with pytest.raises(PostsearchError, match="line 3: ScanNr"):
        read_pin(tmp_path, ScanNr=[1, "two", 3, 4])


@pytest.mark.parametrize(("name", "mass"), [("iTRAQ8plex", 304.205360), ("TMTpro", 304.207146)])
def test_calcmass_tells_labels_of_nearly_one_mass_apart(tmp_path, name, mass):
    search = read_pin(tmp_path, CalcMass=(MASSES + PROTON + mass * np.array([1, 2, 2, 2])).round(6))
    assert search.hits["peptidoform"][1] == f"[{name}]-WYLLQFFK[{name}]"


@pytest.mark.parametrize(
    ("label", "tagged", "added", "expected"),
    [
        (28.0313, "n[8.0444]AAK[8.0444]", 16.0888, "[Dimethyl:2H(6)13C(2)]-AAK[Dimethyl:2H(6)13C(2)]"),
        (229.162932, "AAK[-187.1524]", -187.1524, "[TMT6plex]-AAK[Acetyl]"),
        (229.162932, "AAK[114.0429]", 114.0429, "[TMT6plex]-AAK[GG][TMT6plex]"),
        (229.162932, "AAK[42.0106]", 42.0106 - 229.162932, "[TMT6plex]-AAK[Acetyl]"),
    ],
)
def test_a_variable_modification_lies_on_the_fixed_one_if_the_mass_says_so(tmp_path, label, tagged, added, expected):
    masses = [*(MASSES + label * np.array([1, 2, 2, 2])), fast_mass("AAK") + 2 * label + added]
    hits = read_pin(tmp_path, [*SEQUENCES, tagged], ScanNr=[1, 2, 3, 4, 5], CalcMass=masses).hits
    assert hits["peptidoform"][4] == expected
    assert not hits["mass_mismatch"].any()


def test_ammonia_loss_from_an_alkylated_cysteine(tmp_path):
    masses = [fast_mass("CAAK") + 57.021464 + shift for shift in (0, -17.026549)]
    hits = read_pin(tmp_path, ["CAAK", "C[-17.0265]AAK"], CalcMass=masses).hits
    assert hits["peptidoform"].tolist() == ["C[Carbamidomethyl]AAK", "C[Pyro-carbamidomethyl]AAK"]


A, B = "sp|P00001|A_TEST", "sp|P00002|B_TEST"


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        *((f"{A}{mark}{B}", f"{A};{B}") for mark in ("\t", ";", ",", ", ", "; ", " ", "|||")),
        (f"{A};{B};", f"{A};{B}"),
        (f"['{A}', '{B}']", f"{A};{B}"),
        (f"{A}(pre=K,post=-)\t{B}(pre=R,post=A)", f"{A};{B}"),
        (f"{A}(12),{B}(340)", f"{A};{B}"),
        (f">{A} Actin, cytoplasmic 1; isoform 2 OS=Homo sapiens\t{B} Tubulin", f"{A};{B}"),
        (f"{A} Actin, cytoplasmic 1,{B} Tubulin", f"{A};{B}"),
        ("P12345 Q9Y6K9-2", "P12345;Q9Y6K9-2"),
        ("YAL001C,gene7", "YAL001C;gene7"),
        ("YAL001C TFC3 SGDID:S000000001, Chr I from 151006-147594,151166-151097", "YAL001C"),
    ],
)
def test_no_accession_is_invented(tmp_path, cell, expected):
    assert read_pin(tmp_path, SEQUENCES[:2], [cell, "P1"]).hits["proteins"].tolist() == [expected, "P1"]


def test_descriptions_are_kept_and_so_is_a_comma_in_a_name_where_tabs_separate(tmp_path):
    search = read_pin(tmp_path, SEQUENCES[:3], [f"{A} Actin, cytoplasmic", "P1\tP2", "variant_A1V,G2D"])
    assert search.hits["proteins"].tolist() == [A, "P1;P2", "variant_A1V,G2D"]
    assert search.descriptions == {A: "Actin, cytoplasmic"}


@pytest.mark.parametrize(
    ("columns", "seconds", "lacks_unit"),
    [
        ({"rt": 670}, 670, True),
        ({"RT (min)": 11.5}, 690, False),
        ({"retention_time_sec": 11.5}, 11.5, False),
        ({"retentiontime": 11.5, "log10_evalue": -3}, 690, False),
    ],
)
def test_a_time_is_no_feature(tmp_path, columns, seconds, lacks_unit):
    search = read_pin(tmp_path, **columns)
    assert search.queries.loc[0, ["retention_time", "time_lacks_unit"]].tolist() == [seconds, lacks_unit]
    assert not [name for name in search.hits if name.startswith(("search_rt", "search_ret"))]


@pytest.mark.parametrize("name", ["lnExpect", "Ln Expect", "ln(expect)", "LN_EXPECT"])
def test_a_score_is_known_however_its_name_is_spaced(tmp_path, name):
    search = read_pin(tmp_path, Xcorr=[4, 3, 2, 1], **{name: np.log([1, 0.1, 0.01, 0.001])})
    assert (search.info.engine, search.info.score_name) == ("Comet", name)
    assert search.hits["engine_order"].tolist() == pytest.approx([0, 1, 2, 3])
