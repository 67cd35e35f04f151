"""The page as a user drives it. After each test the console must be empty and nothing may have been fetched."""

import pytest
from lxml import etree
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.ui import Select, WebDriverWait

from postsearch.report.spectrum_figure import annotate_precursor
from tests.report.browser import CHROMIUM, DRIVER, chromium, requests_made
from tests.report.folders import AWKWARD

pytestmark = pytest.mark.skipif(not (CHROMIUM and DRIVER), reason="chromium and chromedriver are not on PATH")

LABELS_IN_THE_PAGE = """
return PRECURSORS.filter(({ precursor }) => arguments[0].includes(precursor)).map((precursor) => {
  const [[candidate], scans] = [candidatesOf(precursor), scansOf(precursor)];
  const labels = scans.map((scan) =>
    scan.kind === "MS3" ? readMs3(scan, candidate).labels : annotate(peptideOf(candidate), scan));
  const named = labels.map((each) => each.map(({ peak, ion, isotope }) => [peak, ionText(ion), ion.bond, isotope]));
  const { figure } = drawPrecursor({ precursor, candidate, scans, range: [0, 9000], room: 600 });
  return [precursor.precursor, named, figure.querySelectorAll(".missed").length];
});
"""


@pytest.fixture(scope="module")
def downloads(tmp_path_factory):
    return tmp_path_factory.mktemp("browser")


@pytest.fixture(scope="module")
def browser(downloads):
    with chromium(downloads) as driver:
        yield driver


@pytest.fixture
def page(browser, paired):
    requests_made(browser)
    browser.get((paired.path / "report.html").as_uri())
    yield browser
    assert browser.get_log("browser") == []
    assert {address.partition(":")[0] for address in requests_made(browser)} - {"data", "blob"} == {"file"}


def find(page, selector):
    return page.find_element("css selector", selector)


def texts(page, selector):
    return page.execute_script(
        "return [...document.querySelectorAll(arguments[0])].map((e) => e.textContent)", selector
    )


def column(page, title):
    return texts(page, f"#table-body td:nth-child({texts(page, '#table-head th').index(title) + 1})")


def saved(page, path):
    WebDriverWait(page, 30, 0.05).until(lambda _: path.exists() and path.stat().st_size)
    return etree.parse(path).getroot()


def test_a_conflict_opens_with_labelled_peaks_and_the_tag_masses_that_it_lacks(page, paired):
    Select(find(page, "#filter-verdict")).select_by_value("conflict")
    conflicts = (paired.precursors["rst_verdict"] == "conflict").sum()
    assert find(page, "#page-range").text.endswith(f" of {conflicts}")
    assert set(column(page, "RST verdict")) == {"✕ conflict"}

    find(page, "[data-view=conflicts]").click()
    peptide = column(page, "Conflicting hit")[0]
    find(page, "#table-body tr").click()
    assert texts(page, ".candidate[aria-pressed=true] .peptide") == [peptide]
    assert len(texts(page, "[data-kind=CAD] .ion")) > 1
    assert len(texts(page, "[data-kind=ExD] .ion")) > 1
    assert texts(page, ".tag .missed")
    assert find(page, "[data-kind=CAD]").rect["y"] < find(page, "[data-kind=ExD]").rect["y"]


def test_a_rival_reannotates_the_same_peaks(page):
    find(page, "#table-body tr").click()
    of_the_winner = texts(page, "#spectra .ion")
    find(page, "#candidates .candidate:nth-child(2)").click()
    assert len(texts(page, "#spectra .ion")) < len(of_the_winner) / 2


def test_a_lead_is_annotated_with_its_shift(page, paired):
    lead = paired.table("leads").query("lead_rank == 1 and modification != ''").iloc[0]
    find(page, "[data-view=leads]").click()
    find(page, "#search").send_keys(f"{lead['scan']} {lead['sequence']}")
    assert column(page, "May be") == [lead["modification"]]
    find(page, "#table-body tr").click()
    assert f"{lead['peptidoform']} with " in texts(page, "#spectra text")[0]
    assert len(texts(page, "#spectra .ion")) > 10


def test_the_table_filters_and_sorts(page, paired):
    stratum = paired.psms["stratum"][0]
    Select(find(page, "#filter-rank")).select_by_value("AAA")
    Select(find(page, "#filter-stratum")).select_by_value(stratum)
    page.find_element("xpath", "//th/button[.='m/z']").click()
    expected = paired.precursors.query("rank == 'AAA' and stratum == @stratum").sort_values("precursor_mz")
    assert column(page, "Scan") == [str(scan) for scan in expected["scan"][:25]]
    find(page, "#search").send_keys("nothing-has-this")
    assert find(page, "#page-range").text.startswith("No precursor matches")


def test_the_viewer_works_by_keyboard_and_zooms_by_dragging(page):
    find(page, "#table-body .open").send_keys(Keys.ENTER)
    whole = texts(page, "#spectra text")
    ActionChains(page).send_keys("+").perform()
    assert texts(page, "#spectra text") != whole
    ActionChains(page).send_keys("0").perform()
    assert texts(page, "#spectra text") == whole
    ActionChains(page, 0).drag_and_drop_by_offset(find(page, "[data-kind=CAD]"), 60, 0).perform()
    assert len(texts(page, "#spectra text")) < len(whole)
    ActionChains(page).send_keys("n").perform()
    assert find(page, "#viewer-position").text == "2 of 260"
    ActionChains(page).send_keys(Keys.ESCAPE).perform()
    assert not find(page, "#viewer").is_displayed()


def test_users_text_is_shown_and_never_run(page):
    find(page, "#table-body tr").click()
    assert texts(page, "#facts dd")[-1].startswith(AWKWARD.strip())
    assert "<script>&'" in find(page, "#chosen-proteins").text
    assert page.execute_script("return window.injected") is None


def test_charts_and_spectra_save_as_standalone_svg(page, downloads):
    assert len(texts(page, ".chart svg")) == len(texts(page, ".chart"))
    assert "NaN" not in find(page, "main").get_attribute("innerHTML")
    find(page, "#chart-identifications button").click()
    chart = saved(page, downloads / "identifications.svg")
    assert chart.tag == "{http://www.w3.org/2000/svg}svg"
    assert "Accepted PSMs" in chart.itertext()
    scan = column(page, "Scan")[0]
    find(page, "#table-body tr").click()
    find(page, "#save-spectra").click()
    assert "CAD (%)" in saved(page, downloads / f"scan-{scan}.svg").itertext()


def test_the_page_and_the_plot_command_label_peaks_alike(page, paired):
    hits = paired.precursors.query("sequence != ''")
    kinds = ["rst_verdict", hits["ms3_ion"].str[:1], hits["peptidoform"].str.contains("Phospho")]
    in_page = page.execute_script(LABELS_IN_THE_PAGE, hits.groupby(kinds).head(2)["precursor"].tolist())
    seen = set()
    for precursor, labels, missed in in_page:
        annotated = annotate_precursor(paired, precursor)
        traces = [*annotated.ms2, *annotated.ms3]
        assert labels == [[[peak, ion.text, ion.bond, isotope] for peak, ion, isotope in t.labels] for t in traces]
        assert missed == sum(annotated.missed)
        assert bool(missed) == (annotated.row["rst_verdict"] == "conflict")
        seen |= {(trace.kind, label.ion.suffix) for trace in traces for label in trace.labels}
    assert {("CAD", "−98"), ("CAD", "−H2O"), ("ExD", "•"), ("ExD", "+1"), ("MS3", "")} <= seen


def test_a_precursor_without_a_spectrum_says_so(page, without_spectra):
    page.get((without_spectra.path / "report.html").as_uri())
    find(page, "#table-body tr").click()
    assert find(page, "#spectra").text.startswith("No spectrum was joined")
    ActionChains(page).send_keys("+n").perform()
    assert find(page, "#viewer-position").text.startswith("2 of")


def test_from_a_protein_to_a_peptide_to_its_spectrum(page, band):
    page.get((band.path / "report.html").as_uri())
    protein = band.table("proteins").sort_values("peptides", ascending=False, kind="stable").iloc[1]
    find(page, "#protein-search").send_keys(protein["protein"])
    find(page, "#protein-table button.open").send_keys(Keys.ENTER)
    assert find(page, "#protein-title").text == protein["protein"]
    covered = texts(page, ".residues b, .residues mark")
    assert 100 * len(covered) / protein["length"] == pytest.approx(protein["coverage"], abs=0.01)
    peptides = texts(page, "#protein-peptides button.open")
    assert len(peptides) == len(texts(page, "#coverage .peptide-bar")) >= protein["peptides"]
    find(page, "#protein-peptides button.open").click()
    assert peptides[0] in texts(page, "#candidates .peptide") and texts(page, "#spectra .ion")
    ActionChains(page).send_keys(Keys.ESCAPE).perform()
    assert find(page, "#protein-view").is_displayed() and not find(page, "#viewer").is_displayed()


def test_a_site_opens_its_rival_placements_with_the_ions_that_tell_them_apart(page, band):
    page.get((band.path / "report.html").as_uri())
    best = band.table("sites").sort_values("site_score", ascending=False).iloc[0]
    assert texts(page, "#site-table button.open")[0][0] == best["residue"]
    assert texts(page, "#chart-sites svg")
    find(page, "#site-table button.open").click()
    placements = texts(page, "#placements .peptide")
    assert placements[0] == band.precursors["localised_peptidoform"][best["precursor"]]
    assert len(set(placements)) == len(placements) > 1
    for_the_best = len(texts(page, "#spectra .telling"))
    page.find_elements("css selector", "#placements button")[1].click()
    assert len(texts(page, "#spectra .telling")) < for_the_best


def test_a_proteins_name_stays_text(page):
    find(page, "#protein-table button.open").click()
    assert "<script>&'" in find(page, "#protein-title").text
