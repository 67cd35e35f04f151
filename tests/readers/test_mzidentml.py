import re

import pytest
from pandas.testing import assert_frame_equal

from postsearch.core.errors import PostsearchError
from tests.readers.pepxml.builders import read


@pytest.fixture(scope="module")
def clean(fixtures):
    return (fixtures / "results/mascot.mzid").read_text(encoding="utf-8")


@pytest.mark.parametrize("version", ["1.1", "1.2"])
def test_a_search_for_each_spectrum_file(tmp_path, clean, version):
    first, second = read(tmp_path, clean.replace("mzIdentML/1.2", f"mzIdentML/{version}"))
    info = first.info
    assert (info.run, info.spectrum_files, info.engine) == ("first run", ["C:/data/first run.mgf"], "Mascot")
    assert (info.fragment_tolerance, info.activation, info.cleaves_at, info.cleaves_before) == (
        "20ppm",
        "ExD",
        "K",
        True,
    )
    assert (info.decoy_tag, info.warnings, first.descriptions) == ("DECOY_", [], {"P1": "First protein"})
    assert first.hits["peptidoform"].tolist() == ["[Acetyl]-SAM[Oxidation]PLEC[Carbamidomethyl]K-[Amidated]", "ELVISK"]
    assert first.hits["is_decoy"].tolist() == [False, True]
    assert first.hits["engine_expect"].tolist() == [0.0004, 3.5]
    assert [name for name in first.hits if name.startswith("search_")] == ["search_number_of_matched_peaks"]
    described = first.queries[["spectrum", "position", "retention_time", "charge"]].to_numpy().tolist()
    assert described == [["first spectrum", 0, 150, 2], ["first spectrum", 0, 150, 1]]
    assert second.queries["scan"].tolist() == [83]
    assert second.hits.loc[0, ["proteins", "is_decoy"]].tolist() == ["DECOY_P1;P1", False]


def test_the_tag_decides_where_every_flag_says_target(tmp_path, clean):
    first, _ = read(tmp_path, clean.replace('isDecoy="true"', 'isDecoy="false"'))
    assert first.hits["is_decoy"].tolist() == [False, True]


def entrapment_only(clean):
    return clean.replace('isDecoy="true"', 'isDecoy="false"').replace("DECOY_P1", "mimic|Random_1")


def test_flags_of_targets_beat_a_tag_that_may_mark_entrapment(tmp_path, clean):
    first, _ = read(tmp_path, entrapment_only(clean))
    assert (first.hits["is_decoy"].tolist(), first.info.decoy_source) == ([False, False], "")
    assert sum("count as targets, since the file flags them so" in each for each in first.info.warnings) == 1
    assert read(tmp_path, entrapment_only(clean), decoy_tag="Random_")[0].hits["is_decoy"].tolist() == [False, True]


@pytest.mark.parametrize(
    ("settings", "decoys"), [({}, 1), ({"entrapment_tag": "mimic"}, 0), ({"decoys": ["decoy.mzid"]}, 0)]
)
def test_without_flags_the_user_can_overrule_such_a_tag(tmp_path, clean, settings, decoys):
    first, _ = read(tmp_path, entrapment_only(clean).replace(' isDecoy="false"', ""), **settings)
    assert first.hits["is_decoy"].sum() == decoys


def as_comet_writes(text):
    text = re.sub(r'peptide_ref="\w+" dBSequence_ref', "DBSequence_Ref", text).replace(
        'List_ref="list"', 'List_ref="L"'
    )
    return re.sub(r'rank="(\d)"', lambda rank: f'rank="{int(rank[1]) - 1}"', text)


@pytest.mark.parametrize(
    "respell", [as_comet_writes, lambda text: re.sub(r'peptide_ref="\w+" (?=experimental)', "", text)]
)
def test_references_that_are_left_out_or_misspelled(tmp_path, clean, respell):
    for search, expected in zip(read(tmp_path, respell(clean)), read(tmp_path, clean), strict=True):
        assert search.info == expected.info
        assert_frame_equal(search.hits, expected.hits)


def test_a_mass_table_labels_the_hits_that_refer_to_it(tmp_path, clean):
    tables = '<MassTable id="light"/><MassTable id="heavy"><Residue code="R" mass="160.089251"/></MassTable>'
    heavy = clean.replace("<Enzymes>", tables + "<Enzymes>").replace('id="i3"', 'id="i3" massTable_ref="heavy"')
    _, second = read(tmp_path, heavy.replace("361.669", "363.663"))
    assert second.hits.loc[0, ["peptidoform", "mass_mismatch"]].tolist() == ["TESTER[Label:15N(4)]", False]


def test_selenocysteines_own_mass_is_no_modification(tmp_path, clean):
    stated = 'TESTEU</PeptideSequence><Modification location="6" monoisotopicMassDelta="150.95363"/>'
    _, second = read(tmp_path, clean.replace("TESTER</PeptideSequence>", stated).replace("361.669", "359.096"))
    assert second.hits.loc[0, ["peptidoform", "mass_mismatch"]].tolist() == ["TESTEU", False]


@pytest.mark.parametrize("beside", ['<cvParam name="Mascot:score"', '<cvParam name="spectrum title"'])
@pytest.mark.parametrize(("significance", "expected"), [(0.05, [True, False]), (0.0001, [False, False])])
def test_the_identity_threshold_decides_without_an_expect_value(tmp_path, clean, beside, significance, expected):
    text = re.sub("<cvParam[^>]*expectation[^>]*>", "", clean)
    text = text.replace(beside, '<cvParam name="Mascot:identity threshold" value="35"/>' + beside)
    first, _ = read(tmp_path, text, reading={"significance": significance})
    assert first.hits["engine_significant"].tolist() == expected


@pytest.mark.parametrize(
    ("score", "engine", "order"),
    [
        ("MetaMorpheus:score", "MetaMorpheus", 55.5),
        ("ProLuCID:xcorr", "ProLuCID", 55.5),
        ("SpectraST:dot", "SpectraST", 55.5),
        ("Phenyx:Pepzscore", "Phenyx", 55.5),
        ("Andromeda:score", "Andromeda", 55.5),
        ("Amanda:AmandaScore", "MS Amanda", 55.5),
        ("PEAKS:peptideScore", "PEAKS", 55.5),
        ("Byonic:Score", "Byonic", 55.5),
        ("MSPathFinder:SpecEValue", "MSPathFinder", -55.5),
        ("PSM-level p-value", "Converter", -55.5),
    ],
)
def test_engines_of_the_psi_vocabulary(tmp_path, clean, score, engine, order):
    text = re.sub("<cvParam[^>]*expectation[^>]*>", "", clean).replace("Mascot:score", score)
    first, _ = read(tmp_path, text.replace("Mascot", "Converter"))
    assert (first.info.engine, first.info.score_name, first.hits["engine_order"][0]) == (engine, score, order)


def test_hits_that_only_a_second_engine_found_are_its_search(tmp_path, clean):
    text = clean.replace('Mascot:score" value="12.25"', 'PeptideShaker PSM score" value="9"')
    text = text.replace('Mascot:expectation value" value="3.5"', 'OMSSA:evalue" value="0.01"')
    mascot, omssa, _ = read(tmp_path, text)
    assert (mascot.info.engine, mascot.hits["sequence"].tolist()) == ("Mascot", ["SAMPLECK"])
    assert (omssa.info.engine, omssa.hits["sequence"].tolist()) == ("OMSSA", ["ELVISK"])
    assert omssa.hits["engine_order"].tolist() == [2.0]
    assert "search_peptideshaker_psm_score" not in omssa.hits


def test_the_scores_tell_the_engine_behind_a_converter(tmp_path, clean):
    first, _ = read(tmp_path, clean.replace('name="Mascot"', 'name="Converter"').replace("Mascot:exp", r"Mascot\:exp"))
    assert (first.info.engine, first.info.engine_version, first.hits["engine_expect"][0]) == ("Mascot", "", 0.0004)


def test_an_unknown_engine_needs_its_score_named(tmp_path, clean):
    unknown = clean.replace("Mascot", "Homebrew")
    with pytest.raises(PostsearchError, match=r"Homebrew:score.*--engine-score"):
        read(tmp_path, unknown)
    first, _ = read(tmp_path, unknown, reading={"engine_score": "score"})
    assert first.hits["engine_order"].tolist() == [55.5, 12.25]


def test_mz_values_without_the_proton_are_corrected(tmp_path, clean):
    merged = clean.replace('spectraData_ref="second"', 'spectraData_ref="first"')
    (expected,) = read(tmp_path, merged)
    lowered = re.sub(r'(?<=MassToCharge=")[\d.]+', lambda mz: f"{float(mz[0]) - 1.007276:.5f}", merged)
    (search,) = read(tmp_path, lowered)
    assert search.queries["precursor_mz"].tolist() == pytest.approx(expected.queries["precursor_mz"].tolist())
    assert not search.hits["mass_mismatch"].any()
    assert "one proton too low" in search.info.warnings[0]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("mzIdentML/1.2", "mzIdentML/1.0", "mzIdentML 1.0"),
        ('<Peptide id="p3"', '<Peptide id="other"', r"line \d+: a hit refers to 'p3'"),
        ('location="9"', 'location="10"', "outside its peptide"),
        ('value="12.25"', 'value="12.x"', "`Mascot:score` is not a number"),
        ("number of matched peaks", "cross-link spectrum identification item", "crosslinked"),
        ("<MzIdentML", '<!DOCTYPE a [<!ENTITY e "x">]><MzIdentML', "entities"),
        ("</MzIdentML>", "", "cut short"),
    ],
)
def test_refusals(tmp_path, clean, old, new, message):
    with pytest.raises(PostsearchError, match=message):
        read(tmp_path, clean.replace(old, new))
