"""Whole runs on the shared files, against figures that were worked out independently."""

import pandas as pd
import pytest

from tests.confidence.runs import run


@pytest.mark.parametrize(("name", "psms", "peptides"), [("hek_hcd", 722, 452), ("shew_qe", 255, 203)])
def test_the_engines_score_gives_the_peers_counts(shared, name, psms, peptides):
    result = run(shared / "data" / "bench" / name, score="engine", stratify="none")
    assert len(result.psms) == pytest.approx(psms, abs=2)
    assert len(result.peptides) == pytest.approx(peptides, abs=2)


def test_a_mascot_search_with_automatic_decoys(shared):
    result = run(shared / "data" / "mascot" / "peptizer_F015264.dat", score="engine")
    assert len(result.psms) == pytest.approx(162, abs=2)
    assert result.peptides.empty and result.proteins.empty
    assert sum("too short to reach 1%" in warning for warning in result.summary["warnings"]) == 2
    assert result.rank_table["precursors"].sum() == result.precursors["has_spectrum"].sum()


@pytest.mark.parametrize(
    ("path", "psms", "peptides", "proteins"),
    [("bench/bsa_cid", 100, 25, 1), ("bench/yeast_ltq", 70, 70, 70), ("mascot/pwiz_F003081.dat", 55, 35, 30)],
)
def test_short_lists_reach_one_percent(shared, path, psms, peptides, proteins):
    result = run(shared / "data" / path)
    assert len(result.psms) >= psms and len(result.peptides) >= peptides and len(result.proteins) >= proteins
    assert result.summary["confidence"]["estimates"]["proteins"]["basis"] == "extrapolated"
    assert "bsa" not in path or "ALBU_BOVIN" in result.proteins["protein"][0]


def test_junk_lists_nothing(shared):
    assert run(shared / "data/pepxml/comet_201208-378803.pep.xml").psms.empty


def test_sequest_without_decoys_gets_a_modelled_list(shared):
    result = run(shared / "data/pepxml/sequest_raftflow10.pep.xml")
    assert set(result.psms["sequence"]) == {"GDPEEEEEEEEELVDPLTTVR"}
    assert result.summary["confidence"]["fdr_method"] == "model"


@pytest.mark.parametrize("with_second_pass", [False, True])
def test_the_constructed_ranks(shared, with_second_pass):
    case = shared / "cases" / "ranks"
    options = {"second_pass": case / "ranks.second-pass.pep.xml"} if with_second_pass else {}
    result = run(case / "ranks.pep.xml", **options)
    expected = pd.read_csv(case / "expected.tsv", sep="\t", keep_default_na=False)
    if not with_second_pass:
        expected.loc[expected["case"] == "second_pass", ["class", "rank"]] = ["B", ""]
    columns = ["scan", "sequence", "s_score", "rst_verdict", "class", "rank"]
    assert result.precursors[columns].fillna("").to_numpy().tolist() == expected[columns].to_numpy().tolist()
    assert sorted(result.psms["scan"]) == expected["scan"][expected["rank"].isin(["AAA", "AA", "A", "a"])].tolist()
