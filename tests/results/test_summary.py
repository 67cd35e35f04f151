import json
import shutil

import pytest

from postsearch import PostsearchError
from postsearch.results.folder import OutputFolder
from postsearch.results.staging import write_summary
from postsearch.results.summary import load_summary


@pytest.fixture
def out(fixtures, tmp_path):
    return shutil.copytree(fixtures / "format-1" / "output", tmp_path / "output")


def stored(folder):
    return json.loads((folder / "summary.json").read_bytes())


def store(folder, summary):
    (folder / "summary.json").write_text(json.dumps(summary))


def test_keys_that_a_later_release_added_are_kept(out):
    summary = stored(out)
    for part in (summary, summary["confidence"], summary["searches"][0], summary["runs"][0]["facts"]):
        part["added"] = {"later": [1]}
    summary["runs"][0]["facts"]["precursor_offset_ppm"] = 1.5
    store(out, summary)
    assert load_summary(out).model_dump(exclude_unset=True) == summary


def test_a_file_name_that_is_no_text_is_written_and_read_back(out):
    summary = load_summary(out)
    summary.inputs[0].path = summary.runs[0].name = "caf\udce9.dat"
    write_summary(out, summary)
    assert load_summary(out).inputs[0].path == "caf\udce9.dat"


def test_a_damaged_summary_is_refused_with_the_entry_at_fault(out):
    summary = stored(out)
    del summary["counts"]["psms"]
    store(out, summary)
    with pytest.raises(PostsearchError, match=r"summary\.json.*counts\.psms is missing or damaged"):
        load_summary(out)


@pytest.mark.parametrize("content", [None, b"cut short"])
@pytest.mark.parametrize(
    ("name", "read"),
    [
        ("store/precursors.parquet", lambda folder: folder.psms),
        ("store/precursors.parquet", lambda folder: folder.precursors),
        ("store/descriptions.json", lambda folder: folder.descriptions),
        ("store/spectra-0001.arrow", lambda folder: folder.spectra([0])),
        ("hits.parquet", lambda folder: folder.hits(["charge"])),
    ],
)
def test_a_missing_or_damaged_file_is_named(out, name, read, content):
    (out / name).unlink()
    if content:
        (out / name).write_bytes(content)
    with pytest.raises(PostsearchError, match=f"{name.rpartition('/')[2]}.*missing or damaged"):
        read(OutputFolder(out))
