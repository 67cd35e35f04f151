"""A rerun keeps what the user changed in the earlier output."""

import os
import shutil

import openpyxl
import pytest
import xlsxwriter

from postsearch.core.own_folders import own_files, read_summary
from postsearch.core.storage import save_json
from postsearch.results.staging import staged_output, write_summary
from postsearch.results.summary import Summary


def rerun(out, *names):
    """The files in `out` that postsearch did not write, and the warnings."""
    warnings = []
    with staged_output(out, warnings=warnings) as staging:
        for name in names:
            (staging / name).write_text("new")
        write_summary(staging, Summary(command="run"))
    assert read_summary(out)["warnings"] == warnings
    return {path.relative_to(out).as_posix() for path in out.rglob("*") if path.is_file()} - own_files(out), warnings


def test_each_edit_is_kept_under_a_name_of_its_own(tmp_path):
    out = tmp_path / "out"
    rerun(out, "proteins.tsv", "psms.tsv", "results.xlsx")
    status = (out / "proteins.tsv").stat()
    (out / "proteins.tsv").write_text("one")
    os.utime(out / "proteins.tsv", ns=(status.st_atime_ns, status.st_mtime_ns))
    (out / "results.xlsx").write_text("coloured")
    (out / "psms.tsv").touch()
    kept, warnings = rerun(out, "proteins.tsv")
    assert kept == {"proteins.edited.tsv", "results.edited.xlsx"}
    assert warnings[0].endswith(
        "proteins.tsv had been changed since it was written, and is kept as proteins.edited.tsv."
    )
    (out / "proteins.tsv").write_text("two")
    rerun(out, "proteins.tsv")
    assert rerun(out, "proteins.tsv")[1] == []
    assert [(out / f"proteins{mark}.tsv").read_text() for mark in ("", ".edited", ".edited-2")] == ["new", "one", "two"]


@pytest.fixture
def without_checksums(tmp_path, fixtures):
    """An output of format 1 with a workbook, all of whose files bear one time."""
    out = shutil.copytree(fixtures / "format-1" / "output", tmp_path / "out")
    with xlsxwriter.Workbook(out / "results.xlsx") as workbook:
        workbook.add_worksheet()
    save_json(out / "summary.json", read_summary(out) | {"files": [*own_files(out), "results.xlsx"]})
    return wipe_times(out)


def wipe_times(folder):
    for path in folder.rglob("*"):
        os.utime(path, (1e9, 1e9))
    return folder


def test_without_checksums_untouched_files_leave_nothing(without_checksums):
    assert rerun(without_checksums, "psms.tsv") == (set(), [])


def test_without_checksums_a_later_time_shows_an_edit(without_checksums):
    (without_checksums / "methods.md").write_text("mine")
    assert rerun(without_checksums)[0] == {"methods.edited.md"}


def test_without_checksums_or_times_the_form_shows_an_edit(without_checksums):
    out = without_checksums
    openpyxl.load_workbook(out / "results.xlsx").save(out / "results.xlsx")
    (out / "thresholds.tsv").write_bytes((out / "thresholds.tsv").read_bytes().replace(b"\n", b"\r\n"))
    (out / "psms.tsv").write_bytes(b"".join((out / "psms.tsv").read_bytes().splitlines(keepends=True)[:-1]))
    assert rerun(wipe_times(out))[0] == {"results.edited.xlsx", "thresholds.edited.tsv", "psms.edited.tsv"}
