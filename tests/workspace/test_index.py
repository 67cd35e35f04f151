"""The workspace's names, its stored records, and the index that is made of them."""

import shutil
from datetime import UTC, datetime

import pandas as pd
import pytest
from lxml import html

from postsearch.core.errors import PostsearchError
from postsearch.results.folder import OutputFolder
from postsearch.workspace.figures import figures_of, top_protein
from postsearch.workspace.folder import MARKER, Workspace
from postsearch.workspace.index import write_index
from postsearch.workspace.records import ListedRun
from tests.commands.files import read_tsv
from tests.workspace.helpers import add_run

MARKUP = '<img src=x onerror="alert(1)">'


def index_of(workspace):
    write_index(workspace)
    return html.fromstring((workspace.path / "index.html").read_bytes()), read_tsv(workspace.path / "runs.tsv")


@pytest.mark.parametrize(
    ("wish", "name"),
    [
        *(("CON", "_CON"), ("nul.1", "_nul.1"), ("lpt1 ", "_lpt1"), ("console", "console"), ("a:b?", "a_b_")),
        *(("..", "_"), (".hidden.", "hidden"), ("../up", "_up"), ("x" * 300, "x" * 50), ("Größe", "Größe")),
        *(("Index.html", "Index.html-2"), ("comparisons", "comparisons-2"), ("MINE", "MINE-2"), ("qc", "qc-2")),
    ],
)
def test_a_folder_name_suits_windows_and_is_nobody_elses(tmp_path, wish, name):
    (tmp_path / "mine").mkdir()
    Workspace(tmp_path).claim_name("QC")
    assert Workspace(tmp_path).claim_name(wish) == name


def test_a_folder_with_another_index_and_a_later_format_are_left_alone(tmp_path):
    (tmp_path / "index.html").write_text("mine")
    with pytest.raises(PostsearchError, match=r"index\.html is in the way"):
        Workspace(tmp_path)
    (Workspace(tmp_path / "later").path / MARKER).write_text('{"format_version": 2}')
    with pytest.raises(PostsearchError, match="Upgrade postsearch"):
        Workspace(tmp_path / "later")


def test_format_1_opens_whole(fixtures, tmp_path):
    shutil.copytree(fixtures / "workspace-1", tmp_path / ".postsearch")
    (tmp_path / ".postsearch" / "runs" / "damaged.json").write_text("{")
    records = {record.name: record for record in Workspace(tmp_path).records()}
    assert {name: record.state for name, record in records.items()} == {"simulated": "done", "cut": "failed"}
    assert (records["simulated"].figures.psms, list(records["simulated"].watched.spectra)) == (5, ["simulated.mgf"])


def test_the_figures_are_those_of_the_output_folder(fixtures):
    folder = fixtures / "format-1" / "output"
    figures = figures_of(OutputFolder(folder))
    assert (figures.fdr, figures.psms, figures.peptides, figures.top_protein) == (0.5, 5, 4, "SIM00034")
    assert figures.s_score == pytest.approx(read_tsv(folder / "precursors.tsv")["s_score"].astype(int).mean(), abs=1e-3)


def test_the_top_protein_is_a_contaminant_only_if_there_is_no_other():
    names = ["keratin", "minor", "band"]
    proteins = pd.DataFrame({"protein": names, "description": names, "peptides": [30, 2, 9], "psms": [40, 20, 9]})
    assert top_protein(proteins)[0] == "keratin"
    assert top_protein(proteins.assign(contaminant=[True, False, False]))[0] == "band"
    assert top_protein(proteins.assign(contaminant=True))[0] == "keratin"


def test_a_drift_is_plotted_in_the_order_of_time_without_the_demo(tmp_path):
    workspace = Workspace(tmp_path)
    for name, day, error in (("late #2", 9, 6.0), ("early", 1, -2.0), ("middle", 5, 0.0), ("deleted", 7, 1.0)):
        add_run(workspace, name, day, mass_error_ppm=error)
    add_run(workspace, "demo", 3, simulated=True, mass_error_ppm=50)
    shutil.rmtree(tmp_path / "deleted")
    page, table = index_of(workspace)
    assert table["run"].tolist() == ["early", "demo", "middle", "late #2"]
    (plot,) = page.xpath("//figure[.//h2='Mass error']")
    assert plot.xpath(".//a/@href") == ["./early/report.html", "./middle/report.html", "./late%20%232/report.html"]
    levels = {text.text: float(text.get("y")) - 4 for text in plot.xpath(".//text[@text-anchor='end']")}
    assert [float(y) for y in plot.xpath(".//circle/@cy")] == pytest.approx([levels[text] for text in ("−2", "0", "6")])
    assert not page.xpath("//*[contains(@href, '//') or @src]")


def test_one_wild_run_does_not_flatten_the_others(tmp_path):
    workspace = Workspace(tmp_path)
    for day in range(1, 11):
        add_run(workspace, f"day{day}", day, mass_error_ppm=400 if day == 4 else day / 2)
    (plot,) = index_of(workspace)[0].xpath("//figure[.//h2='Mass error']")
    assert plot.xpath(".//text[@text-anchor='end']")[-1].text == "5"
    assert plot.xpath(".//circle[@class='off-scale']/title")[0].text.endswith("400 ppm")


def test_users_text_stays_text(tmp_path):
    workspace = Workspace(tmp_path)
    add_run(workspace, "a", 1, top_protein="=1+1", top_description=MARKUP, warnings=[MARKUP, "two\tcells"])
    failed = {"source": f"{MARKUP}\udcff", "time": datetime(2020, 1, 2, tzinfo=UTC), "message": MARKUP}
    workspace.save(ListedRun(name="b", state="failed", **failed))
    page, table = index_of(workspace)
    assert not page.xpath("//img")
    assert page.text_content().count(MARKUP) == 4
    assert table[["top_protein", "warnings", "error"]].to_numpy().tolist() == [
        ["'=1+1", f"{MARKUP} | two\tcells", ""],
        ["", "", MARKUP],
    ]
