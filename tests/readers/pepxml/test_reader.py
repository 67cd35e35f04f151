import pytest

from postsearch.core.errors import PostsearchError
from postsearch.core.settings import Settings
from postsearch.readers.formats import read_searches
from tests.readers.pepxml.builders import COMET_SCORES, document, hit, query, read, read_hits, run, summary


def prophet(probability):
    return f'<analysis_result analysis="x"><peptideprophet_result probability="{probability}"/></analysis_result>'


def test_a_comet_file_whose_first_query_has_no_hit(fixtures):
    (search,) = read_searches(fixtures / "results/comet.pep.xml", Settings())
    info, hits = search.info, search.hits
    assert (info.engine, info.score_name, info.run, info.spectrum_files) == ("Comet", "xcorr", "run", ["run.mgf"])
    assert (info.cleaves_at, info.activation, info.warnings) == ("KR", "CAD", [])
    assert search.queries["scan"].tolist() == [5, 9, 40]
    assert search.queries["precursor_mz"][0] == pytest.approx(180.6162, abs=1e-3)
    assert hits["query_row"].tolist() == [1, 1, 2]
    assert hits["peptidoform"][0] == "SAM[Oxidation]PLEC[Carbamidomethyl]K"
    assert hits["engine_score"].tolist() == [3.125, 1.25, 2.75]
    assert hits["engine_significant"].tolist() == [True, False, True]
    assert hits["is_decoy"].tolist() == [False, True, False]
    assert hits["proteins"][2] == "DECOY_sp|P3|THREE_TEST;sp|P2|TWO_TEST"
    assert search.descriptions == {"sp|P1|ONE_TEST": "Protéine & co"}


@pytest.mark.parametrize(
    ("stated", "version", "scores", "engine", "main"),
    [
        ("MASCOT", None, {"ionscore": (50, 20), "expect": (0.001, 1)}, "Mascot", "ionscore"),
        ("X! Tandem (k-score)", None, {"hyperscore": (50, 20), "expect": (0.001, 1)}, "X!Tandem", "hyperscore"),
        ("X! Tandem", "MSFragger-3.5", {"hyperscore": (50, 20), "expect": (0.001, 1)}, "MSFragger", "hyperscore"),
        ("SEQUEST", None, {"deltacn": (0, 1), "xcorr": (3, 1)}, "SEQUEST", "xcorr"),
        ("OMSSA", None, {"pvalue": (1e-9, 0.1), "expect": (0.001, 1)}, "OMSSA", "expect"),
        ("MS-GF+", None, {"raw": (1, 2), "SpecEValue": (1e-12, 1e-5)}, "MS-GF+", "SpecEValue"),
        ("MyriMatch", None, {"xcorr": (1, 2), "mvh": (40, 10)}, "MyriMatch", "mvh"),
        ("Crux", None, {"xcorr_rank": (1, 2), "xcorr_score": (3, 1)}, "Crux", "xcorr_score"),
        ("SpectrumMill", None, {"SMscore": (15, 5)}, "Spectrum Mill", "SMscore"),
        ("Protein Prospector Search Compare", None, {"ion_score": (30, 5)}, "Protein Prospector", "ion_score"),
    ],
)
def test_each_engine_has_its_score_and_direction(tmp_path, stated, version, scores, engine, main):
    hits = [hit(scores={name: pair[which] for name, pair in scores.items()}) for which in (0, 1)]
    search = read_hits(tmp_path, *hits, engine=stated, search_engine_version=version)
    assert (search.info.engine, search.info.score_name) == (engine, main)
    assert tuple(search.hits["engine_score"]) == scores[main]
    assert search.hits["engine_order"][0] > search.hits["engine_order"][1]


@pytest.mark.parametrize(
    ("parameters", "fragment", "precursor", "activation"),
    [
        ({"fragment_bin_tol": 0.02, "peptide_mass_tolerance": 20, "peptide_mass_units": 2}, "0.01Da", "20ppm", ""),
        ({"fragment_bin_tol": 1.0005, "mz-bin-width": 0.04, "use_C_ions": 1, "use_Y_ions": 1}, "0.02Da", "", "ExD"),
        ({"ITOL": 20, "ITOLU": "mmu", "TOL": 0.1, "TOLU": "%", "RULES": "1,2,8,13"}, "0.02Da", "", "CAD"),
        ({"fragment_mass_tolerance": 20, "fragment_mass_units": 1, "fragment_ion_series": "b,c,y"}, "20ppm", "", ""),
        ({"Config: FragmentMzTolerance": "0.5mz", "Config: FragmentationRule": "etd"}, "0.5Da", "", "ExD"),
        ({"fragment_ion_tol": "0.000", "ion_series": "0 1 1 0.0 1.0 0.0 0.0 0.0 0.0 0.0 1.0 0.0"}, "", "", "CAD"),
    ],
)
def test_tolerances_and_ion_series(tmp_path, parameters, fragment, precursor, activation):
    info = read_hits(tmp_path, hit(), parameters=parameters).info
    assert (info.fragment_tolerance, info.precursor_tolerance, info.activation) == (fragment, precursor, activation)


def test_an_unknown_engine_works_once_its_score_is_named(tmp_path):
    hits = hit(scores={"misfit": 0.1, "other": 1}), hit(scores={"misfit": 7, "other": 2})
    with pytest.raises(PostsearchError, match=r"Homebrew.*misfit, other.*--engine-score NAME.*--lower-is-better"):
        read_hits(tmp_path, *hits, engine="Homebrew")
    with pytest.raises(PostsearchError, match="no score called 'typo'"):
        read_hits(tmp_path, *hits, engine="Homebrew", settings={"reading": {"engine_score": "typo"}})
    reading = {"engine_score": "Misfit", "lower_is_better": True}
    search = read_hits(tmp_path, *hits, engine="Homebrew", settings={"reading": reading})
    assert search.hits["engine_order"].tolist() == [-0.1, -7]
    assert search.hits["search_other"].tolist() == [1, 2]


def test_a_named_score_replaces_the_expect_value_as_the_order(tmp_path):
    hits = read_hits(tmp_path, hit(), settings={"reading": {"engine_score": "deltacn"}}).hits
    assert hits.loc[0, ["engine_order", "engine_expect", "search_xcorr"]].tolist() == [0.4, 0.001, 2.5]


def test_nothing_that_reveals_the_label_is_a_feature(tmp_path):
    scores = COMET_SCORES | {"percolator_qvalue": 0.01, "deltaForwardReverseScore": 3}
    search = read_hits(tmp_path, hit(inside=prophet(0.9), scores=scores, num_tot_proteins=3, num_matched_ions=" 7"))
    assert {name for name in search.hits if name.startswith("search_")} == {"search_deltacn", "search_num_matched_ions"}


@pytest.mark.parametrize(("lowest", "filtered"), [(0.05, True), (0.0001, False)])
def test_a_prophet_file_cut_at_a_probability_is_filtered(tmp_path, lowest, filtered):
    hits = [hit(inside=prophet(probability)) for probability in [lowest] + [0.99] * 11]
    assert read_hits(tmp_path, *hits).info.filtered is filtered


def test_runs_and_engines_are_read_apart(tmp_path):
    two_engines = summary("Comet", search_id=1) + summary("MASCOT", search_id=2)
    by_mascot = hit("AAAK", scores={"ionscore": 40})
    quoted = f"<analysis_summary>{run(query(hit('QQQK')))}</analysis_summary>"
    first = run(query(hit("GGGK"), search_id=1), query(by_mascot, scan=2, search_id=2), header=two_engines)
    searches = read(
        tmp_path, document(quoted, first, run(query(hit("VVVK")), base_name=r"C:\data\b", engine="SEQUEST"))
    )
    found = [(each.info.run, each.info.engine, *each.hits["sequence"], *each.hits["query_row"]) for each in searches]
    assert found == [("run", "Comet", "GGGK", 0), ("run", "Mascot", "AAAK", 1), ("b", "SEQUEST", "VVVK", 0)]


def test_without_a_base_name_the_file_names_the_run(tmp_path):
    info = read_hits(tmp_path, hit(), base_name=None).info
    assert (info.run, info.spectrum_files) == ("search", ["run"])


def test_a_search_without_hits_is_valid(tmp_path):
    (search,) = read(tmp_path, document(run(query(), engine="Homebrew")))
    assert (len(search.queries), len(search.hits)) == (1, 0)


def test_mascots_scan_zero_is_no_scan(tmp_path):
    only = query(hit(scores={"ionscore": 1}), spectrum="title", start_scan=0, search_specification="index(5)")
    (search,) = read(tmp_path, document(run(only, engine="MASCOT")))
    assert search.queries.loc[0, ["scan", "position"]].tolist() == [-1, 5]


def test_spectrum_mill_leaves_the_charge_to_the_hit(tmp_path):
    only = query(hit(scores={"SMscore": 9}, parentCharge=3), assumed_charge=0, precursor_neutral_mass=900)
    (search,) = read(tmp_path, document(run(only, engine="SpectrumMill")))
    assert search.queries.loc[0, ["charge", "precursor_mz"]].tolist() == pytest.approx([3, 301.00728])


def test_prospectors_minutes_become_seconds(tmp_path):
    only = query(hit(scores={"ion_score": 9}), retention_time_sec=2.5)
    assert read(tmp_path, document(run(only, engine="Protein Prospector")))[0].queries["retention_time"][0] == 150


@pytest.mark.parametrize(
    ("label", "accession"),
    [("sp|P1|A_B Tumor decoy receptor", "sp|P1|A_B"), ("P1 A protein:reversed", "P1:reversed"), ("a;b", "a,b")],
)
def test_a_whole_fasta_header_gives_its_accession(tmp_path, label, accession):
    assert read_hits(tmp_path, hit(protein=label)).hits["proteins"][0] == accession


def test_spectrast_is_ordered_by_its_f_value_and_its_library_tells_nothing(tmp_path):
    scores = {"dot": 0.5, "fval": 0.4, "p_value": -1, "lib_file_offset": 8234, "lib_status": "Normal"}
    hits = read_hits(tmp_path, hit(scores=scores), engine="SpectraST").hits
    assert (hits["engine_order"][0], hits["engine_pvalue"].count()) == (0.4, 0)
    assert [name for name in hits if name.startswith("search_")] == ["search_dot"]
