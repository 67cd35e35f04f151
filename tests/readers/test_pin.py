import math

import pytest
from pandas.testing import assert_frame_equal
from pyteomics.mass import fast_mass

from postsearch.core.errors import PostsearchError
from tests.readers.pepxml.builders import read

PROTON = 1.007276


@pytest.fixture(scope="module")
def clean(fixtures):
    return (fixtures / "results/comet.pin").read_text(encoding="utf-8")


def pin(*rows):
    defaults = {"SpecId": "a", "Label": 1, "ScanNr": 1}
    rows = [defaults | row | {"Peptide": row.get("Peptide", "K.AAK.A"), "Proteins": "P1"} for row in rows]
    return "".join("\t".join(map(str, cells)) + "\n" for cells in [rows[0], *(row.values() for row in rows)])


def test_a_comet_pin(tmp_path, clean):
    (search,) = read(tmp_path, clean)
    hits, queries = search.hits, search.queries
    assert (search.info.engine, search.info.score_name, search.info.decoy_tag) == ("Comet", "lnExpect", "DECOY_")
    assert queries[["scan", "charge"]].to_numpy().tolist() == [[9, 2], [40, 3], [41, 2]]
    assert queries["precursor_mz"][1] == pytest.approx(fast_mass("ELVISLIVESK", charge=3), abs=0.001)
    assert hits[["query_row", "engine_rank", "is_decoy"]].to_numpy().tolist()[:3] == [[0, 1, 0], [0, 2, 1], [1, 1, 0]]
    assert hits["peptidoform"][3] == "[Acetyl]-TESTC[Carbamidomethyl]ASER"
    assert hits.loc[2, ["proteins", "previous_residue"]].tolist() == ["sp|P2|TWO_TEST;sp|P4|FOUR_TEST", "-"]
    assert hits["engine_expect"][0] == pytest.approx(2.5e-5, rel=1e-3)
    assert [name for name in hits if name.startswith("search_")] == ["search_xcorr", "search_charge2", "search_charge3"]
    assert not hits["mass_mismatch"].any()


RESAVED = {
    "windows": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "title and blank rows": lambda text: "My search\n\n" + text.replace("\n", "\n\t\t\n"),
    "padded": lambda text: text.replace("\n", "\t\t\n"),
    "commas": lambda text: text.replace("\t", ","),
    "semicolons and decimal commas": lambda text: text.replace("\t", ";").replace(".1254", ",1254"),
    "quoted": lambda text: "".join('"' + line.replace("\t", '"\t"') + '"\n' for line in text.splitlines()),
    "letter case": lambda text: text.replace("ScanNr", "SCANNR").replace("Label", "label"),
    "header repeated": lambda text: text + text.splitlines()[0],
}


@pytest.mark.parametrize("variant", RESAVED)
def test_the_same_table_saved_otherwise(tmp_path, clean, variant):
    (search,), (expected,) = read(tmp_path, RESAVED[variant](clean)), read(tmp_path, clean)
    assert_frame_equal(search.hits, expected.hits)
    assert_frame_equal(search.queries, expected.queries)


def test_columns_go_by_name(tmp_path):
    text = "Proteins\tPeptide\tRemarks\tscore\tScan Nr\tLabel\nP1\tK.AAK.A\tchecked\t2\t7\t-1\n"
    (search,) = read(tmp_path, text)
    assert search.hits.loc[0, ["proteins", "sequence", "engine_score", "is_decoy"]].tolist() == ["P1", "AAK", 2, True]
    assert "not used: Remarks" in search.info.warnings[0]
    with pytest.raises(PostsearchError, match="line 2: the row has more cells"):
        read(tmp_path, text.replace("P1", "P1\tP2"))


def test_notations(tmp_path):
    spellings = [
        "K.n[42.0106]AM[15.99]K.A",
        "-.[UNIMOD:1]AM[UNIMOD:35]K.-",
        "[+42.010567]-AM[+15.9949]K",
        "K.+42.011AM+15.995K.A",
        "K.n[43]AM[147]K2.A",
        "_(ac)AM(ox)K_",
        ".(Acetyl)AM(Oxidation (M))K.",
    ]
    others = {"K.AKc[-0.984].A": "AK-[Amidated]", "Q-17.027AK-[Amidated]": "Q[Gln->pyro-Glu]AK-[Amidated]"}
    (search,) = read(tmp_path, pin(*({"score": 1, "Peptide": text} for text in [*spellings, *others])))
    assert search.hits["peptidoform"].tolist() == ["[Acetyl]-AM[Oxidation]K"] * len(spellings) + list(others.values())


@pytest.mark.parametrize("scale", [lambda mass: mass, lambda mass: mass + PROTON, lambda mass: mass / 2 + PROTON])
def test_masses_tell_their_scale_fixed_modifications_and_symbols(tmp_path, scale):
    peptides = {"K.AAR.A": ("AAR", 229.1629), "K.ACK.A": ("ACK", 515.3473), "K.AM*R.A": ("AMR", 245.1578)}
    masses = [fast_mass(sequence) + shift for sequence, shift in peptides.values()]
    rows = [
        {"ExpMass": scale(mass), "CalcMass": scale(mass), "charge": 2, "score": 1, "Peptide": text}
        for text, mass in zip(peptides, masses, strict=True)
    ]
    (search,) = read(tmp_path, pin(*rows))
    expected = ["[TMT6plex]-AAR", "[TMT6plex]-AC[Carbamidomethyl]K[TMT6plex]", "[TMT6plex]-AM[Oxidation]R"]
    assert search.hits["peptidoform"].tolist() == expected
    assert search.queries["precursor_mz"].tolist() == pytest.approx([mass / 2 + PROTON for mass in masses])


def test_a_query_is_a_file_a_scan_and_a_mass(tmp_path):
    keys = [("a.mzML", 1, 500), ("b.mzML", 1, 500), ("a.mzML", 1, 750), ("a.mzML", 1, 500)]
    rows = [{"ScanNr": scan, "ExpMass": mass, "FileName": file, "score": 1} for file, scan, mass in keys]
    first, second = read(tmp_path, pin(*rows))
    assert (first.info.run, first.hits["query_row"].tolist()) == ("a", [0, 0, 1])
    assert (second.info.spectrum_files, len(second.hits)) == (["b.mzML"], 1)


@pytest.mark.parametrize(
    ("ids", "labels", "runs"),
    [
        (["data/a_7_2_1", "data/b_1_7_2_1"], [1, 1], ["a", "b_1"]),
        (["a.0007.0007.2_1", "b.0007.0007.2_1"], [1, 1], ["a", "b"]),
        (["a_SII_3_1_7_2_1", "a_SII_4_1_7_2_1"], [1, 1], None),
        (["target_0_7_2_1", "decoy_0_7_2_1"], [1, -1], None),
        (["forward_7_2_1", "reversed_7_2_1"], [1, -1], None),
        (["a_1_2_1", "b_2_2_1"], [1, 1], None),
    ],
)
def test_the_same_scan_of_runs_that_the_row_names_tell_apart_does_not_compete(tmp_path, ids, labels, runs):
    rows = [{"SpecId": name, "Label": label, "ScanNr": 7, "score": 1} for name, label in zip(ids, labels, strict=True)]
    searches = read(tmp_path, pin(*rows))
    assert [len(search.queries) for search in searches] == ([1, 1] if runs else [1])
    assert runs is None or [search.info.run for search in searches] == runs


def test_the_score_goes_by_name_even_if_another_separates_better(tmp_path):
    rows = [{"Label": label, "perfect": label, "Xcorr": -label, "posterior_error": 0} for label in (1, -1)]
    (search,) = read(tmp_path, pin(*rows))
    assert (search.info.score_name, search.hits["engine_order"].tolist()) == ("Xcorr", [-1, 1])
    assert "search_posterior_error" not in search.hits


@pytest.mark.parametrize("sign", [1, -1])
def test_lnevalue_of_either_sign(tmp_path, sign):
    rows = [{"RawScore": raw, "lnEValue": sign * math.log(expect)} for raw, expect in ((100, 1e-6), (10, 2.0))]
    assert read(tmp_path, pin(*rows))[0].hits["engine_expect"].tolist() == pytest.approx([1e-6, 2.0])


def test_unknown_features_need_a_direction_or_a_name(tmp_path):
    text = pin({"first": 1, "second": 2})
    with pytest.raises(PostsearchError, match=r"first, second.*--engine-score"):
        read(tmp_path, text)
    assert read(tmp_path, text, reading={"engine_score": "first"})[0].hits["engine_order"][0] == 1
    directed = text.replace("\n", "\nDefaultDirection\t-\t-\t0.5\t-2\n", 1)
    assert read(tmp_path, directed)[0].hits["engine_order"][0] == -2


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("\t-1\t9", "\t0\t9", "line 4: Label must be"),
        ("2.7511", "2.75x", "line 5: Xcorr is not a number"),
        ("\t40\t", "\tforty\t", "line 5: ScanNr"),
        ("42.0106", "Nonesuch", "line 6: the modification"),
        ("TESTCASER", "TEST?CASER", "line 6: the peptide"),
        ("\tsp|P5|FIVE_TEST", "", "line 6: the row has 10 cells"),
    ],
)
def test_refusals(tmp_path, clean, old, new, message):
    with pytest.raises(PostsearchError, match=message):
        read(tmp_path, clean.replace(old, new))


def test_a_label_of_target_beats_a_tag(tmp_path):
    rows = [f"run_{scan}_2_1\t1\t{scan}\t2.5\tK.ELVISK.A\t{name}" for scan, name in enumerate(["P1", "DECOY_P1"], 1)]
    (search,) = read(tmp_path, "\n".join(["SpecId\tLabel\tScanNr\tXcorr\tPeptide\tProteins", *rows, ""]))
    assert not search.hits["is_decoy"].any()
    assert any("--decoy-tag" in warning for warning in search.info.warnings)
