import json
import shutil

import pandas as pd
import pytest

import postsearch
from postsearch.commands.inspect import inspect_inputs
from postsearch.core.settings import Settings


@pytest.fixture(scope="module")
def out(tmp_path_factory, fixtures):
    """One search's exports, as a facility leaves them in a folder."""
    folder, out = tmp_path_factory.mktemp("exports"), tmp_path_factory.mktemp("out")
    for name in ("export.csv", "export.xml", "decoy_export.csv"):
        shutil.copy(fixtures / "mascot" / name, folder)
    postsearch.run([folder], out=out, score="engine", fdr=0.5, jobs=1, quiet=True)
    return out


def test_the_exports_in_a_folder_are_one_search_with_its_decoys(out):
    summary = json.loads((out / "summary.json").read_text("utf-8"))
    assert [search["decoy_source"] for search in summary["searches"]] == ["the separate search decoy_export.csv"]
    assert (summary["counts"]["hits"], summary["counts"]["decoy_hits"], summary["counts"]["psms"]) == (6, 1, 3)
    assert not any("only counts of decoys" in warning for warning in summary["warnings"])
    assert not any(b"private" in path.read_bytes().lower() for path in out.glob("*.[tjm]*"))


def test_hits_weaker_than_the_export_is_complete_for_do_not_compete(out):
    hits = pd.read_parquet(out / "hits.parquet")
    assert hits["sequence"][hits["left_out"] == "incomplete_export"].tolist() == ["LVTLDTK", "SAMPLEDK"]


def test_the_exports_own_verdicts_are_revalidated(out):
    table = pd.read_csv(out / "revalidation.tsv", sep="\t")
    assert table["scan"].tolist() == [420, 101, 205] and table["holds"].all()
    assert "3 of the 3 hits that the file marks as accepted hold" in (out / "report.html").read_text("utf-8")


def test_an_unreadable_export_in_a_folder_stops_a_run_only_among_its_like(tmp_path, fixtures):
    (tmp_path / "proteins.csv").write_text("prot_hit_num,prot_acc\n1,ALB_TEST\n")
    shutil.copy(fixtures / "mascot/export.xml", tmp_path)
    with pytest.raises(postsearch.PostsearchError, match="lack the column pep_seq"):
        list(inspect_inputs([tmp_path], Settings(jobs=1)))
    (tmp_path / "export.xml").write_bytes((fixtures / "mascot/small.dat").read_bytes())
    assert any("Not used" in line and "pep_seq" in line for line in inspect_inputs([tmp_path], Settings(jobs=1)))
