import pandas as pd
import pytest
from lxml import etree

from postsearch.commands.plot import find_precursor, plot_precursor
from postsearch.core.errors import PostsearchError
from postsearch.report.compare import write_overlap_plot
from postsearch.report.figure_file import figure_file
from tests.report.folders import AWKWARD, copy_of


def words_in(svg):
    return "\n".join(etree.parse(svg).getroot().itertext())


@pytest.fixture(scope="module")
def with_ms3(paired):
    return paired.psms.query("ms3_score > 30 and rank == 'AAA'")["precursor"].iloc[-1]


def test_any_scan_or_query_names_its_precursor(paired, with_ms3):
    scans = paired.scans([with_ms3])["scan"]
    queries = paired.hits(["query"], [with_ms3])["query"].unique()
    assert (len(scans), len(queries)) == (3, 2)
    assert {find_precursor(paired, scan, None, None) for scan in scans} == {with_ms3}
    assert {find_precursor(paired, None, "simulated", query) for query in queries} == {with_ms3}


def test_the_figure_names_the_hit_its_scans_and_the_users_title(paired, with_ms3, tmp_path):
    row = paired.precursors.iloc[with_ms3]
    plot_precursor(paired, row["exd_scan"], None, tmp_path / "figure.svg")
    words = words_in(tmp_path / "figure.svg")
    for expected in (row["peptidoform"], f"CAD, scan {row['scan']}", "ExD, scan", "MS3, scan", "RST: confirmed"):
        assert expected in words
    assert AWKWARD.replace("\t", " ").strip() in words


@pytest.mark.parametrize(("suffix", "start"), [(".png", b"\x89PNG"), (".PDF", b"%PDF")])
def test_the_suffix_chooses_the_format(tmp_path, suffix, start):
    with figure_file(tmp_path / f"figure{suffix}", 1, 1):
        pass
    assert [path.read_bytes()[:4] for path in tmp_path.iterdir()] == [start]


def test_a_precursor_without_a_hit_is_drawn_unlabelled(paired, tmp_path):
    folder = copy_of(paired, tmp_path)
    folder.precursors.loc[0, ["sequence", "peptidoform"]] = ""
    plot_precursor(folder, folder.precursors["scan"][0], None, tmp_path / "figure.svg")
    assert "No hit" in words_in(tmp_path / "figure.svg")


@pytest.mark.parametrize(
    ("scan", "run", "name", "message"),
    [
        (10**30, None, "figure.svg", "no precursor has scan 1000"),
        (-1, None, "figure.svg", "no precursor has scan -1"),
        (None, "other", "figure.svg", "no run named 'other'. Its runs are simulated"),
        (None, None, "figure.jpg", r"\.svg, \.pdf or \.png"),
    ],
)
def test_a_refusal_says_why_and_writes_nothing(paired, tmp_path, scan, run, name, message):
    with pytest.raises(PostsearchError, match=message):
        plot_precursor(paired, scan or paired.precursors["scan"][0], run, tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_an_ambiguous_scan_names_the_way_to_choose(paired, tmp_path):
    folder = copy_of(paired, tmp_path)
    table = folder.precursors = folder.precursors.copy()
    scan = table.loc[1, "scan"] = table["scan"][0]
    first, second = table["precursor_mz"][:2]
    with pytest.raises(PostsearchError, match=f"--mz: {first:.4f} and {second:.4f}"):
        find_precursor(folder, scan, None, None)
    table.loc[1, "precursor_mz"] = first
    with pytest.raises(PostsearchError, match=f"--query: {table['query'][0]} and {table['query'][1]}"):
        find_precursor(folder, scan, None, None)
    table.loc[1, "run"] = "second"
    with pytest.raises(PostsearchError, match="--run: simulated and second"):
        find_precursor(folder, scan, None, None)
    assert find_precursor(folder, scan, "simulated", None) == 0


def test_a_precursor_without_a_spectrum_is_refused(without_spectra):
    with pytest.raises(PostsearchError, match="no spectrum was joined"):
        find_precursor(without_spectra, None, None, without_spectra.precursors["query"][0])


def test_a_failure_leaves_the_earlier_file_and_no_other(tmp_path):
    earlier, folder = tmp_path / "earlier.svg", tmp_path / "folder.svg"
    earlier.write_text("earlier")
    folder.mkdir()
    with pytest.raises(KeyboardInterrupt), figure_file(earlier, 1, 1):
        raise KeyboardInterrupt
    with pytest.raises(PostsearchError, match="cannot be written"), figure_file(folder, 1, 1):
        pass
    assert (sorted(tmp_path.iterdir()), earlier.read_text()) == ([earlier, folder], "earlier")


def overlap_tables(names):
    combinations = [["both", 2, 1234, True, True], ["first", 1, 56, True, False], ["second", 1, 0, False, True]]
    by_charge = pd.DataFrame([[0, 5, 4, 5, 4], [2, 1285, 1230, 1285, 1230]], columns=["charge", "any", "all", *names])
    return pd.DataFrame(combinations, columns=["combination", "agreeing", "spectra", *names]), by_charge


def test_the_overlap_plot_shows_counts_and_names_as_they_are(tmp_path):
    names = ["_<b>&$\\frac{$", "spectra"]
    write_overlap_plot(tmp_path / "overlap.svg", *overlap_tables(names))
    words = words_in(tmp_path / "overlap.svg").split("\n")
    assert {"1,234", "56", "2+", "unknown"} <= set(words)
    assert [words.count(name) for name in names] == [2, 2]


def test_an_empty_overlap_says_so(tmp_path):
    write_overlap_plot(tmp_path / "overlap.svg", *(table[:0] for table in overlap_tables(["one", "two"])))
    assert "No search accepted a spectrum" in words_in(tmp_path / "overlap.svg")
