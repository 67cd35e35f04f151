from pathlib import Path

import numpy as np
import pytest

from postsearch.core.errors import PostsearchError
from postsearch.core.qvalues import q_values
from postsearch.core.search import HIT_SCHEMA, QUERY_SCHEMA, Search, SearchInfo
from postsearch.core.settings import Settings
from postsearch.core.tables import make_table
from postsearch.readers.finishing import finish_searches


def search_of(info=(), charge=2, **columns):
    hits = make_table(HIT_SCHEMA, {"sequence": "PEPTIDEK", "proteins": "P1", "engine_score": 1.0, **columns})
    hits["query_row"] = np.arange(len(hits))
    queries = make_table(QUERY_SCHEMA, {"query": hits["query_row"] + 1, "charge": charge})
    return Search(SearchInfo(run="run", format="test", engine="Test", score_name="score", **dict(info)), queries, hits)


def finished(search, all_decoys=False, **settings):
    return finish_searches([search], Path("file"), Settings(**settings), all_decoys)[0]


def test_only_what_the_reader_left_empty_is_filled():
    hits = finished(
        search_of(
            modifications=["4:79.966331:Phospho"] * 2,
            peptidoform=["", "[Phospho]?PEPTIDEK"],
            calc_mass=[np.nan, 1007.42],
            engine_expect=[0.0, 0.01],
            engine_significant=[None, False],
        )
    ).hits
    assert hits["peptidoform"].tolist() == ["PEPT[Phospho]IDEK", "[Phospho]?PEPTIDEK"]
    assert hits["calc_mass"].tolist() == pytest.approx([1007.4213, 1007.42], abs=1e-4)
    assert hits["engine_order"].tolist() == [300, 2]
    assert hits["engine_significant"].tolist() == [True, False]


def test_a_raw_score_never_stands_in_for_a_missing_expect_value():
    search = finished(search_of(engine_score=[50.0, 60.0, 70.0], engine_expect=[0.1, 0.01, -1.0]))
    assert search.hits["engine_order"].tolist() == pytest.approx([1, 2, np.nan], nan_ok=True)


def test_the_named_score_is_taken_where_the_search_has_it():
    reading = {"engine_score": "Delta Cn", "lower_is_better": True}
    hits = finished(search_of(search_delta_cn=[0.5], engine_expect=[0.1]), reading=reading).hits
    assert hits.loc[0, ["engine_score", "engine_order", "search_score"]].tolist() == [0.5, -0.5, 1.0]
    assert "is ignored" in finished(search_of(engine_expect=[0.1]), reading=reading).info.warnings[0]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"sequence": ["A" * 2001]}, "longer than the limit"),
        ({"sequence": ["PEP1"]}, "not a sequence"),
        ({"modifications": ["9:1.0:"]}, "outside its sequence"),
        ({"sequence": ["AK"], "charge": 201}, "charge 201 is past the limit"),
    ],
)
def test_limits(columns, message):
    with pytest.raises(PostsearchError, match=f"file, query 1: .*{message}"):
        finished(search_of(**columns))


def test_unknown_modifications_are_listed_once_a_file():
    searches = [search_of(modifications=texts) for texts in (["1:111.1:"], ["1:222.2:"] * 2)]
    first, second = finish_searches(searches, Path("file"), Settings())
    assert first.info.warnings[0].endswith("+222.2000 and +111.1000.")
    assert second.info.warnings == []


def test_the_mass_of_an_undecided_residue_is_no_unknown_modification():
    search = search_of(modifications=["1:111.0:"])
    search.hits["sequence"] = "XEPTIDEK"
    assert not any("Unimod" in warning for warning in finished(search).info.warnings)


@pytest.mark.parametrize("name", ["7-Sep", "01-Mar", "Sep-07", "2.31E+19", "2,31E+19", "9/7/2020", "2020-09-07"])
def test_an_accession_that_excel_changed_is_pointed_out(name):
    (warning,) = finished(search_of(proteins=["P1", f"P2;{name}"])).info.warnings
    assert f"dates or numbers: {name}." in warning


def test_real_accessions_are_not_taken_for_dates():
    assert not finished(search_of(proteins=["SEPT7", "Oct-4", "2310009E13", "12345", "P1-2"])).info.warnings


def test_a_declared_prefix_does_not_prove_decoys():
    info = finished(search_of({"decoy_tag": "DECOY_"}, proteins=["P1", "REV1_MOUSE"])).info
    assert (info.decoy_source, info.decoy_tag) == ("", "")


def test_the_users_tag_overrides_and_must_match():
    proteins = ["DECOY_P1", "mine_P1"]
    assert finished(search_of(proteins=proteins), decoy_tag="mine_").hits["is_decoy"].tolist() == [False, True]
    with pytest.raises(PostsearchError, match=r"no protein accession contains the decoy tag 'rev_'.*'DECOY_'"):
        finished(search_of(proteins=proteins), decoy_tag="rev_")


def test_a_second_tag_is_pointed_out():
    search = finished(search_of(proteins=["P1_shuffled", "DECOY_P1"]))
    assert search.hits["is_decoy"].tolist() == [False, True]
    assert "'_shuffled' count as targets" in search.info.warnings[0]


def test_a_readers_own_flags_stay():
    search = finished(search_of({"decoy_source": "flags"}, proteins=["P1", "DECOY_P2"], is_decoy=[True, False]))
    assert search.hits["is_decoy"].tolist() == [True, False]
    assert "--decoy-tag" in search.info.warnings[0]


def test_a_blank_run_shares_the_decoys_of_its_file_but_a_full_one_must_show_its_own():
    proteins = (["P1", "DECOY_P1"], ["P2"], [f"P{number}" for number in range(100)])
    searches = finish_searches([search_of(proteins=each) for each in proteins], Path("file"), Settings())
    assert [search.info.decoy_tag for search in searches] == ["DECOY_", "DECOY_", ""]


def test_a_separate_decoy_search_is_all_decoys():
    assert finished(search_of(proteins=["P1", "P2"]), all_decoys=True).hits["is_decoy"].all()


@pytest.mark.parametrize("right_share", [0.0, 0.5, 0.9])
def test_an_export_is_filtered_only_once_it_is_cut(right_share):
    generator = np.random.default_rng(1)
    is_right = generator.random(4000) < right_share
    expect = generator.exponential(size=4000) * 10 ** -(is_right * generator.normal(5, 2, 4000))
    is_decoy = ~is_right & (generator.random(4000) < 0.5)
    passes = q_values(-expect, is_decoy) <= 0.01

    def is_filtered(rows):
        proteins = np.where(is_decoy, "DECOY_P1", "P1")[rows]
        info = finished(search_of(engine_expect=expect[rows], proteins=proteins)).info
        assert any("cannot be rescored fairly" in warning for warning in info.warnings) == info.filtered
        return info.filtered

    assert not is_filtered(slice(None))
    assert not is_filtered(~is_decoy)
    assert is_filtered(passes) == is_filtered(passes & ~is_decoy) == (right_share > 0)
