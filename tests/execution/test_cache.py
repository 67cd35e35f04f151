import os
import time

import pytest

import postsearch
from postsearch.core.settings import Settings
from postsearch.execution import cache
from tests.commands.files import tables, write_run


def run(tmp_path, *inputs, **options):
    result = postsearch.run(inputs, tmp_path / "out", cache_dir=tmp_path / "cache", quiet=True, **options)
    return result.summary["cache"]["files_reused"], result.summary["cache"]["runs_reused"]


def test_only_what_changed_is_done_again(tmp_path):
    a, b = write_run(tmp_path)[0], write_run(tmp_path, "b", 2)[0]
    assert run(tmp_path, a) == (0, 0)
    assert run(tmp_path, a, fdr="5%", score="engine") == (2, 1)
    assert run(tmp_path, a, b) == (2, 1)
    assert run(tmp_path, a, fragment_tolerance="0.3Da") == (2, 0)
    write_run(tmp_path, "a", 3)
    assert run(tmp_path, a, b) == (2, 1)


def test_damaged_entries_are_rebuilt(tmp_path):
    a, _ = write_run(tmp_path)
    run(tmp_path, a)
    before = tables(tmp_path / "out")
    for entry in (tmp_path / "cache").iterdir():
        largest = max(entry.iterdir(), key=lambda path: path.stat().st_size)
        content = bytearray(largest.read_bytes())
        content[len(content) // 2] ^= 0xFF
        largest.write_bytes(content)
    assert run(tmp_path, a) == (0, 0)
    assert tables(tmp_path / "out") == before


def test_one_bad_file_stops_the_run_by_name_and_finished_work_is_kept(tmp_path):
    a, b = write_run(tmp_path)[0], write_run(tmp_path, "b", 2)[0]
    whole = b.read_bytes()
    b.write_bytes(whole[: len(whole) // 2])
    with pytest.raises(postsearch.PostsearchError, match=r"b\.pep\.xml"):
        run(tmp_path, a, b)
    assert not (tmp_path / "out").exists()
    b.write_bytes(whole)
    assert run(tmp_path, a, b) == (1, 0)


def test_a_full_cache_loses_its_oldest_entries_and_nothing_else(tmp_path):
    (tmp_path / "mine").mkdir()
    with cache.open_cache(Settings(cache_dir=tmp_path, cache_gb=2500 / 2**30)) as store:
        entries = [store.entry(days) for days in range(4)]
        for days, entry in enumerate(entries):
            cache.build(entry, lambda folder: (folder / "data").write_bytes(bytes(1000)))
            os.utime(entry, (0, time.time() - days * 86400))
    assert set(tmp_path.iterdir()) == {tmp_path / "mine", *entries[:2]}
