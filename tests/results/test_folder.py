import errno
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from postsearch import PostsearchError
from postsearch.results.staging import check_output, staged_output, write_summary
from postsearch.results.summary import Summary
from postsearch.results.tsv import write_tsv


def write(out, names, inputs=(), failure=None):
    with staged_output(out, inputs) as staging:
        for name in names:
            (staging / name).write_text(" ".join(names))
        write_summary(staging, Summary(command="run"))
        if failure:
            raise failure


def contents(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_earlier_output_is_replaced_whole_and_the_users_own_files_stay(tmp_path):
    out = tmp_path / "new" / "out"
    write(out, ["old.tsv", "searched.mgf"])
    (out / "notes").mkdir()
    (out / "notes" / "mine.txt").write_text("mine")
    write(out, ["new.tsv"], inputs=[out / "searched.mgf"])
    assert sorted(contents(out)) == [
        "new.tsv",
        "notes/mine.txt",
        "searched.mgf",
        "store/checksums.json",
        "summary.json",
    ]
    assert list(out.parent.iterdir()) == [out]


@pytest.mark.parametrize(
    ("failure", "raised"),
    [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(errno.ENOSPC, "No space left on device"), PostsearchError)],
)
def test_an_interruption_or_a_full_disk_leaves_the_earlier_output(tmp_path, failure, raised):
    write(tmp_path / "out", ["old.tsv"])
    before = contents(tmp_path)
    with pytest.raises(raised):
        write(tmp_path / "out", ["new.tsv"], failure=failure)
    assert contents(tmp_path) == before


def test_a_kill_between_the_two_renames_is_undone_by_the_next_call(tmp_path):
    write(tmp_path / "out", ["old.tsv"])
    before = contents(tmp_path)
    with subprocess.Popen([sys.executable, "-c", ""]) as ended:
        pass
    (tmp_path / "out").rename(tmp_path / f".out.postsearch-old-{ended.pid}")
    (tmp_path / f".out.postsearch-new-{ended.pid}").mkdir()
    check_output(tmp_path / "out")
    assert contents(tmp_path) == before
    assert [path.name for path in tmp_path.iterdir()] == ["out"]


def test_nothing_else_is_ever_replaced(tmp_path, monkeypatch):
    (tmp_path / "thesis").mkdir()
    (tmp_path / "thesis" / "summary.json").write_text('{"format_version": 1}')
    write(tmp_path / "out", ["old.tsv"])
    (tmp_path / "out" / "new.tsv").write_text("mine")
    before = contents(tmp_path)
    for out, message in (("thesis", "left alone"), ("thesis/summary.json", "is a file"), ("out", "would overwrite")):
        with pytest.raises(PostsearchError, match=message):
            write(tmp_path / out, ["new.tsv"])
    monkeypatch.chdir(tmp_path / "out")
    with pytest.raises(PostsearchError, match="current folder"):
        write(tmp_path / "out", ["other.tsv"])
    assert contents(tmp_path) == before


def test_text_stays_text_in_a_tsv(tmp_path):
    plain = ["<script>&", 'say "ms"', "a\tb", "two\nlines", "A-", "-", "ü", ""]
    formulas = ["=1+1", "+MS2", "-1+2", "@x", "\t=1"]
    table = pd.DataFrame({"text": plain + formulas, "number": -1.5, "flag": True, "gap": np.nan})
    write_tsv(tmp_path / "t.tsv", table)
    back = pd.read_csv(tmp_path / "t.tsv", sep="\t", dtype=str, keep_default_na=False)
    assert back["text"].tolist() == plain + [f"'{text}" for text in formulas]
    assert back.drop(columns="text").drop_duplicates().to_numpy().tolist() == [["-1.5", "true", ""]]
