import base64
import re
import sys

import numpy as np
import pytest

from postsearch.confidence.summary import RescoringSummary
from postsearch.report import charts
from postsearch.report.page import write_report
from postsearch.simulate import Design, simulate
from postsearch.simulate.files import write_dat
from tests.report.folders import AWKWARD, charts_of, copy_of, data_of, page_of, run_into


def headline(folder):
    return page_of(folder).findtext(".//h1")


def text_of(folder, name):
    return (folder.path / name).read_text("utf-8")


def simulated_dat(folder, change_hits, **design):
    simulation = simulate(Design(precursors=40, proteins=40, **design), 1)
    simulation.search.hits = change_hits(simulation.search.hits).reset_index(drop=True)
    return write_dat(folder / "simulated.dat", simulation)


def test_the_page_opens_with_the_answer_and_table_one(paired):
    assert headline(paired) == f"{len(paired.psms)} PSMs accepted at 5% FDR (extrapolated)"  # a stratum is short
    answer = page_of(paired).get_element_by_id("answer")
    assert f"which accepts {paired.summary.confidence.engine_psms}" in answer.text_content()
    shown = [int(row[3].text) for row in page_of(paired).findall(".//table[@id='rank-table']/tbody/tr")]
    assert shown == paired.table("rank_table")["precursors"].tolist()


def test_full_evidence_gives_every_chart(paired):
    assert set(charts_of(paired)) == {
        *("identifications", "scores", "decoy-check", "thresholds", "feature-weights", "s-scores", "s-against-engine"),
        *("s-against-intensity", "ms2-against-combined", "hit-rate", "mass-errors", "sites"),
    }


def test_the_charts_hold_the_numbers_of_the_tables(paired):
    found = charts_of(paired)
    engine, final = found["identifications"]["panels"][0]["series"]
    assert final["y"][final["x"].index(5)] == len(paired.psms)
    assert engine["y"][engine["x"].index(5)] == paired.summary.confidence.engine_psms
    counted = np.sum([[sum(series["y"]) for series in panel["series"]] for panel in found["scores"]["panels"]], axis=0)
    winners = paired.summary.confidence.winners
    assert counted.tolist() == [winners.targets, winners.decoys]


def test_the_decoy_check_notices_missing_decoys(paired, tmp_path):
    assert "no sign of an imbalance" in charts.confidence.decoy_check(paired).finding
    skewed = copy_of(paired, tmp_path)
    table = skewed.precursors
    wrong_targets = table[table["is_winner"] & ~table["is_decoy"] & ~table["accepted"]]
    skewed.precursors = table.iloc[[*table.index, *wrong_targets.index.repeat(8)]]
    assert "too few decoys" in charts.confidence.decoy_check(skewed).finding


def test_users_text_stays_text(paired, tmp_path):
    folder = copy_of(paired, tmp_path)
    folder.summary.warnings = [AWKWARD]
    folder.summary.runs[0].name = folder.summary.searches[0].database = AWKWARD + "*x* [a](b)"
    write_report(folder)
    page = page_of(folder)
    assert len(page.findall(".//script")) == 2
    assert page.find_class("warnings")[0].findtext(".//li") == AWKWARD
    assert data_of(folder)["precursors"]["spectrum"][0].startswith(AWKWARD.strip())
    markdown = text_of(folder, "methods.md")
    assert "<" not in markdown
    assert r"\$\\frac{\$ \*x\* \[a\](b)" in markdown


def test_the_page_names_no_folder_of_the_user(paired, paired_inputs):
    assert paired_inputs[0].name in text_of(paired, "report.html")
    assert str(paired_inputs[0].parent) not in text_of(paired, "report.html")


def test_the_same_folder_gives_the_same_page(paired, tmp_path):
    folder = copy_of(paired, tmp_path)
    write_report(folder)
    assert text_of(folder, "report.html") == text_of(paired, "report.html")


def test_a_selection_is_stated_and_starts_with_the_conflicts(paired, tmp_path):
    whole = data_of(paired)["precursors"]
    conflicts = {number for number, hit in zip(whole["precursor"], whole["conflicting"], strict=True) if hit}
    assert set(paired.precursors.query("rst_verdict == 'conflict'")["precursor"]) <= conflicts
    room = 2 * len(conflicts)
    folder = copy_of(paired, tmp_path, max_precursors=room)
    write_report(folder)
    held = data_of(folder)["precursors"]
    assert len(set(held["precursor"])) == room
    assert conflicts < set(held["precursor"])
    assert "accepted" in held["status"]
    statement = page_of(folder).get_element_by_id("selection").text
    assert f"{room} of the 260 precursors, chosen in turn: {len(conflicts)} as conflicts," in statement


def test_the_selection_shrinks_to_the_size_limit(paired, tmp_path):
    folder = copy_of(paired, tmp_path, max_megabytes=0.5)
    write_report(folder)
    assert (
        (paired.path / "report.html").stat().st_size > 500_000 >= (folder.path / "report.html").stat().st_size > 400_000
    )


def test_dense_scans_keep_their_tallest_peaks(paired, tmp_path):
    folder = copy_of(paired, tmp_path, peaks_per_scan=20)
    write_report(folder)
    data = data_of(folder)
    mz, intensity = paired.spectra([0]).peaks(0)
    embedded = np.frombuffer(base64.b64decode(data["peaks"]["mz"]), "<f4")[: data["scans"]["kept"][0]]
    assert embedded == pytest.approx(np.sort(mz[np.argsort(-intensity)[:20]]), rel=1e-7)


def test_the_methods_state_this_runs_settings_and_cite_what_it_used(paired, without_spectra):
    full, bare = text_of(paired, "methods.md"), text_of(without_spectra, "methods.md")
    for phrase in (
        "false discovery rate of 5%",
        f"{len(paired.psms)} PSMs",
        "±0.02 Da",
        "(D+1)/T",
        "Olsen JV",
        "Baker PR",
    ):
        assert phrase in full
    assert not re.search("None|nan", full)
    assert not re.search("S-score|Savitski|Olsen|Xu", bare)


def test_table_one_is_the_same_in_markdown_and_latex(paired):
    markdown = [line.strip("| ").split(" | ")[:4] for line in text_of(paired, "rank_table.md").splitlines()[-7:]]
    latex = text_of(paired, "rank_table.tex")
    rows = [line.removesuffix(r" \\").replace("$", "").split(" & ") for line in latex.splitlines() if " & " in line]
    assert [row[:4] for row in rows[2:]] == markdown
    assert [int(row[2]) for row in markdown] == paired.table("rank_table")["precursors"].tolist()
    assert {len(row) for row in rows[1:]} == {len(re.search(r"tabular\}\{(\w+)", latex)[1])}
    assert not re.search(r"(?<!\\)%", latex)


def test_without_spectra_their_sections_are_left_out(without_spectra):
    assert not page_of(without_spectra).xpath("//*[@id='rank-table' or @id='chart-s-scores']")
    assert headline(without_spectra) == "1 PSM accepted at 1% FDR (extrapolated)"


def test_without_decoys_no_fdr_is_claimed(tmp_path):
    folder = run_into(tmp_path, [simulated_dat(tmp_path, lambda hits: hits[~hits["is_decoy"]])])
    assert headline(folder) == f"{len(folder.psms)} PSMs listed, without an FDR"
    assert "no false discovery rate was estimated" in text_of(folder, "methods.md")
    assert not {"identifications", "scores", "decoy-check"} & set(charts_of(folder))


def test_a_filtered_export_is_not_called_rescored(paired, tmp_path):
    folder = copy_of(paired, tmp_path)
    folder.summary.confidence.rescoring = RescoringSummary(model="engine", reason="", weights={}, withheld=[])
    write_report(folder)
    for claim in ('"Rescored"', "PSMs against the engine", "were rescored by"):
        assert claim in text_of(paired, "report.html")
        assert claim not in text_of(folder, "report.html")


def test_without_hits_the_spectra_are_still_shown(tmp_path):
    folder = run_into(tmp_path, [simulated_dat(tmp_path, lambda hits: hits[:0])])
    assert headline(folder) == "The search results hold no hit"
    assert set(data_of(folder)["precursors"]["status"]) == {"no hit"}
    assert len(data_of(folder)["scans"]["kind"]) == 40


def test_the_page_is_written_without_matplotlib(without_spectra, tmp_path, monkeypatch):
    for name in ["matplotlib", *(name for name in sys.modules if name.startswith("matplotlib."))]:
        monkeypatch.setitem(sys.modules, name, None)
    folder = copy_of(without_spectra, tmp_path)
    (folder.path / "report.html").unlink()
    write_report(folder)
    assert headline(folder) == headline(without_spectra)
