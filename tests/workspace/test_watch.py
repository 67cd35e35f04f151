"""The watcher's decisions, a look at a time on a clock that the test moves; then the real command, killed."""

import os
import shutil
import subprocess
import sys
import zipfile
from types import SimpleNamespace

import psutil
import pytest

from postsearch.core.errors import PostsearchError
from postsearch.core.settings import Settings
from postsearch.workspace.folder import Workspace
from postsearch.workspace.watching import listing
from postsearch.workspace.watching.listing import Listing, Patience
from postsearch.workspace.watching.watcher import Watcher, open_watcher
from postsearch.workspace.worker import Crashed
from tests.commands.files import command, read_tsv, tables, write_run
from tests.conftest import ROOT
from tests.workspace.helpers import WorkerInThisProcess, simulated_dat, wait_for


class Facility:
    """A watched folder with its workspace inside it."""

    def __init__(self, folder):
        self.folder, self.now, self.worker = folder, 0, WorkerInThisProcess()
        folder.mkdir()
        self.restart()

    def restart(self, **options):
        self.out, settings = self.folder / "workspace", Settings(**{"fdr": 0.1, "quiet": True, **options})
        self.watcher = Watcher(
            Listing(self.folder, Patience(), self.folder.parent), Workspace(self.out), self.worker, settings, []
        )

    def wait(self, seconds=15):
        """The runs that were started meanwhile."""
        self.worker.runs.clear()
        for _ in range(seconds):
            self.watcher.step()
            self.now += 1
        return self.worker.runs

    def listed(self, *columns):
        return read_tsv(self.out / "runs.tsv").set_index("run")[list(columns)].T.to_dict("list")


@pytest.fixture
def facility(tmp_path, monkeypatch):
    facility = Facility(tmp_path / "incoming")
    monkeypatch.setattr(listing, "time", SimpleNamespace(monotonic=lambda: facility.now))
    return facility


def test_a_slow_copy_is_never_listed_as_a_fault(facility, dat):
    content, path = dat.read_bytes(), facility.folder / dat.name
    cuts = [len(content) * tenths // 10 for tenths in range(1, 10)]
    for cut in cuts[:4]:
        path.write_bytes(content[:cut])
        assert facility.wait(1) == []
    assert facility.wait(5) == ["F001234"]  # a pause, in which it looks whole
    for cut in cuts[4:]:
        path.write_bytes(content[:cut])
        assert facility.wait(5) == []
        assert facility.listed("status").get("F001234") in (None, ["unfinished"])
    path.write_bytes(content)
    assert facility.wait() == ["F001234"]
    assert facility.listed("status", "precursors") == {"F001234": ["done", "60"]}


def test_a_locked_file_is_waited_for(facility, monkeypatch):
    (facility.folder / "F001234.dat").write_bytes(bytes(100))  # as Windows shows it during a copy
    with monkeypatch.context() as windows:
        windows.setattr(listing, "_can_open", lambda path: False)
        assert facility.wait(30) == []
    assert facility.wait() == ["F001234"]


@pytest.mark.parametrize("place", [".", "spectra"])
def test_late_spectra_bring_one_more_run_and_their_removal_none(facility, tmp_path, place):
    result, spectra = write_run(tmp_path / "made")
    shutil.copy(result, facility.folder / "renamed.pep.xml")
    assert facility.wait() == ["renamed"]
    assert "No spectra were found" in facility.listed("warnings")["renamed"][0]
    (facility.folder / "unrelated.mgf").write_bytes(spectra.read_bytes())
    (facility.folder / "a.raw").write_bytes(b"being acquired")
    assert facility.wait() == []
    (facility.folder / place).mkdir(exist_ok=True)
    shutil.copy(spectra, facility.folder / place)
    assert facility.wait() == ["renamed"]
    assert set(read_tsv(facility.out / "renamed" / "psms.tsv")["has_spectrum"]) == {"true"}
    (facility.folder / place / spectra.name).unlink()
    assert facility.wait() == []


def test_wrong_spectra_fail_a_run_until_they_are_taken_away(facility, tmp_path):
    write_run(facility.folder)
    shutil.copy(write_run(tmp_path / "other", seed=2)[1], facility.folder)
    assert facility.wait() == ["a"]
    assert "belong to another run" in facility.listed("error")["a"][0]
    (facility.folder / "a.mgf").unlink()
    assert facility.wait() == ["a"]
    assert facility.listed("status", "error") == {"a": ["done", ""]}


def test_bad_files_are_listed_and_namesakes_stay_apart(facility, dat):
    folder = facility.folder
    for seed, day in enumerate(("monday", "tuesday"), start=1):
        os.utime(simulated_dat(folder / day / "QC.dat", seed), (1e9 + seed, 1e9 + seed))
    (folder / "cut.dat").write_bytes(dat.read_bytes()[:5000])
    (folder / "empty.pep.xml").touch()
    (folder / "notes.txt").write_text("nothing to do with it")
    shutil.copy(dat, folder / "F9.dat.crdownload")
    before = {path: path.read_bytes() for path in folder.rglob("*.*") if not path.is_relative_to(facility.out)}
    assert sorted(facility.wait()) == ["QC", "cut", "empty", "tuesday-QC"]
    listed = facility.listed("source", "status", "error")
    assert (listed["QC"], listed["tuesday-QC"]) == (["monday/QC.dat", "done", ""], ["tuesday/QC.dat", "done", ""])
    assert "cut short" in listed["cut"][2]
    assert "the file is empty" in listed["empty"][2]
    assert tables(facility.out / "QC") != tables(facility.out / "tuesday-QC")
    assert {path: path.read_bytes() for path in before} == before
    facility.restart()
    assert facility.wait() == []


def test_a_run_is_redone_for_a_changed_file_or_setting_and_for_nothing_else(facility, fixtures):
    shutil.copy(fixtures / "mascot" / "small.dat", facility.folder)
    facility.restart(export="pin")  # an output that is itself a search result
    assert facility.wait() == ["small"]
    facility.folder = facility.folder.rename(facility.folder.with_name("moved"))
    facility.restart(export="pin", jobs=1)
    assert facility.wait() == []
    facility.restart(fdr=0.5)
    assert facility.wait() == ["small"]
    simulated_dat(facility.folder / "small.dat")
    assert facility.wait() == ["small"]
    assert facility.listed("fdr", "precursors") == {"small": ["0.5", "60"]}


def test_an_archive_is_a_run_only_if_it_holds_a_result(facility, fixtures):
    for name, member in (("search", "mascot/small.dat"), ("peaks", "spectra/three_scans.mgf")):
        with zipfile.ZipFile(facility.folder / f"{name}.zip", "w") as archive:
            archive.write(fixtures / member, member)
    (facility.folder / "cut.zip").write_bytes((facility.folder / "search.zip").read_bytes()[:500])
    facility.wait()
    assert facility.listed("status") == {"search": ["done"], "cut": ["failed"]}


def test_a_run_that_crashed_is_tried_again_after_a_restart(facility, monkeypatch):
    def crash(*_):
        raise Crashed("Out of memory.")

    (facility.folder / "F001234.dat").touch()
    with monkeypatch.context() as short_of_memory:
        short_of_memory.setattr(facility.worker, "call", crash)
        facility.wait()
    assert (facility.listed("error"), facility.wait()) == ({"F001234": ["Out of memory."]}, [])
    facility.restart()
    assert facility.wait() == ["F001234"]


def test_a_second_watcher_of_the_same_folder_is_refused(tmp_path):
    arguments = tmp_path, tmp_path / "workspace", Settings(), Patience()
    with open_watcher(*arguments), pytest.raises(PostsearchError, match="already"), open_watcher(*arguments):
        pass


def test_after_a_kill_it_finishes_the_rest_with_the_tables_of_run(tmp_path):
    folder, out, options = tmp_path / "incoming", tmp_path / "workspace", ("--fdr", "10%", "--quiet")
    first, second = simulated_dat(folder / "first.dat"), write_run(folder, "second", seed=2)[0]
    os.utime(first, (1e9, 1e9))
    call = [sys.executable, "-m", "postsearch", "watch", folder, "--out", out, *options]
    with subprocess.Popen(call, cwd=ROOT) as watcher:
        try:
            wait_for((out / ".postsearch" / "runs" / "second.json").exists)
            children = psutil.Process(watcher.pid).children()
        finally:
            watcher.kill()
    wait_for(lambda: not any(map(is_alive, children)))
    written = (out / "first" / "summary.json").stat().st_mtime_ns

    assert command("watch", folder, "--out", out, "--once", *options) == 0
    assert (out / "first" / "summary.json").stat().st_mtime_ns == written
    assert sorted(path.name for path in out.iterdir()) == [".postsearch", "first", "index.html", "runs.tsv", "second"]
    assert list((out / ".postsearch" / "scratch").iterdir()) == []
    assert command("run", second, "--out", tmp_path / "second", *options) == 0
    assert tables(out / "second") == tables(tmp_path / "second")
    assert len(read_tsv(out / "second" / "psms.tsv")) > 10


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
