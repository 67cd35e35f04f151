"""The app as a user drives it."""

import base64

import pytest
from selenium.webdriver import ActionChains, Keys

from postsearch.workspace.folder import Workspace
from postsearch.workspace.index import write_index
from tests.commands.files import command, read_tsv
from tests.report.browser import CHROMIUM, DRIVER, chromium, requests_made
from tests.workspace.helpers import add_run, wait_for

pytestmark = pytest.mark.skipif(not (CHROMIUM and DRIVER), reason="chromium and chromedriver are not on PATH")

DROP = """
const dataTransfer = new DataTransfer();
dataTransfer.items.add(new File([Uint8Array.from(atob(arguments[1]), (c) => c.charCodeAt(0))], arguments[0]));
document.getElementById("drop").dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
"""
NOTE_PROGRESS = """
window.stepsSeen = [];
new MutationObserver(() => {
  if (document.querySelector(".job progress")) stepsSeen.push(document.querySelector(".job .status").textContent);
}).observe(document.getElementById("jobs"), { childList: true });
"""


@pytest.fixture(scope="module")
def downloads(tmp_path_factory):
    return tmp_path_factory.mktemp("browser")


@pytest.fixture(scope="module")
def browser(downloads):
    with chromium(downloads) as driver:
        yield driver


@pytest.fixture
def page(browser, client):
    browser.switch_to.window(browser.window_handles[0])
    browser.get(client.access.address)
    yield browser
    assert browser.get_log("browser") == []
    own = (f"http://127.0.0.1:{client.access.port}/", "data:")
    assert [url for url in requests_made(browser) if url.startswith("http") and not url.startswith(own)] == []


def text_at(page, selector):
    return page.execute_script("return document.querySelector(arguments[0])?.innerText ?? ''", selector)


def drop(page, name, content):
    page.execute_script(DROP, name, base64.b64encode(content).decode())
    wait_for(lambda: page.switch_to.active_element.get_attribute("id") == "validate")


def press(page, *keys):
    ActionChains(page).send_keys(*keys).perform()


def tab_to(page, text):
    for _ in range(10):
        press(page, Keys.TAB)
        if page.switch_to.active_element.text == text:
            return
    pytest.fail(f"Tab does not reach {text!r}")


def test_a_dropped_dat_shows_progress_and_then_its_report(page, client, dat, downloads):
    page.find_element("id", "other-level").send_keys("7,5")
    page.execute_script(DROP, "F001234.raw", base64.b64encode(bytes(range(256)) * 100).decode())
    wait_for(lambda: "Convert it with ProteoWizard" in text_at(page, "#tray"))
    assert "25.6 kB" in text_at(page, "#tray")
    drop(page, dat.name, dat.read_bytes())
    assert "search results Mascot DAT" in text_at(page, "#tray")
    page.execute_script(NOTE_PROGRESS)
    press(page, Keys.ENTER)
    wait_for(lambda: "F001234.dat" in text_at(page, ".job:is(.done, .failed)"))
    psms = read_tsv(client.workspace / "F001234" / "psms.tsv")
    assert len(psms) > 10
    assert page.execute_script("return stepsSeen")
    assert text_at(page, ".job .headline").startswith(f"{len(psms)} PSMs")

    tab_to(page, "Open the report")
    press(page, Keys.ENTER)
    tab_to(page, "PSMs")
    press(page, Keys.ENTER)
    wait_for((downloads / "F001234-psms.tsv").exists)
    page.switch_to.window(wait_for(lambda: page.window_handles[1:])[0])
    wait_for(lambda: f"{len(psms)} PSMs accepted at 7.5% FDR" in text_at(page, "h1"))
    wait_for(lambda: page.find_elements("css selector", "#protein-table .open"))[0].click()
    page.find_element("css selector", "#protein-peptides .open").click()
    assert page.find_elements("css selector", "#viewer[open] #spectra .ion")
    # Whatever a report's text made it do, it is a stranger to the app and does not know the token.
    origin, opener, known = page.execute_script("return [origin, opener, location.href + document.referrer]")
    assert (origin, opener, client.access.token in known) == ("null", None, False)


def test_a_cut_file_shows_the_commands_message_and_can_be_taken_off_the_list(page, dat, tmp_path, monkeypatch, capsys):
    (tmp_path / "cut.dat").write_bytes(dat.read_bytes()[:20_000])
    with monkeypatch.context() as terminal:
        terminal.chdir(tmp_path)
        assert command("run", "cut.dat", "--quiet") == 2
    drop(page, "cut.dat", (tmp_path / "cut.dat").read_bytes())
    press(page, Keys.ENTER)
    message = wait_for(lambda: (text := text_at(page, ".job.failed .status")).startswith("cut.dat") and text)
    assert capsys.readouterr().err == f"Error: {message}\n"
    wait_for(lambda: message in text_at(page, "#runs"))
    page.find_element("css selector", "#runs [aria-label='Remove cut']").send_keys(Keys.ENTER)
    wait_for(lambda: "cut.dat" not in text_at(page, "#runs"))
    assert page.switch_to.active_element.get_attribute("id") == "runs-title"


def test_the_index_opens_from_disk_and_narrows_to_one_standard(page, tmp_path):
    workspace = Workspace(tmp_path)
    for day, name in enumerate(("QC1", "band", "qc2"), start=1):
        add_run(workspace, name, day)
    write_index(workspace)
    page.get((tmp_path / "index.html").as_uri())
    press(page, Keys.TAB, "qc")
    for selector, names in (("tbody tr", ["qc2", "QC1"]), ("circle", ["QC1", "qc2"])):
        shown = [each for each in page.find_elements("css selector", selector) if each.is_displayed()]
        assert [each.get_attribute("data-run") for each in shown] == names
