"""Faults of the set-up are found before the work, and leave nothing behind."""

import subprocess
import sys
import tempfile
from functools import partial

import pytest

import postsearch
from postsearch.core.settings import Settings
from postsearch.execution import cluster
from postsearch.execution.cache import open_cache
from postsearch.execution.progress import Progress
from postsearch.execution.workers import Workers
from postsearch.execution.working_folders import working_folder

KILLED = """
import os, sys, pathlib
from postsearch.execution.working_folders import working_folder
with working_folder(pathlib.Path(sys.argv[1])):
    os._exit(1)
"""


def test_a_cache_inside_the_output_is_refused_before_anything_is_read(tmp_path):
    with pytest.raises(postsearch.PostsearchError, match="cache folder is inside the output folder"):
        postsearch.run(tmp_path / "absent.dat", tmp_path / "out", cache_dir=tmp_path / "out" / "cache")
    assert not any(tmp_path.iterdir())


def test_the_folder_of_a_killed_command_is_removed_and_that_of_a_running_one_is_not(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with working_folder() as running:
        subprocess.run([sys.executable, "-c", KILLED, tmp_path], check=False)
        assert len(list(tmp_path.iterdir())) == 2
        with open_cache(Settings()):
            assert list(tmp_path.iterdir()) == [running]


def test_a_cluster_needs_workers_with_this_very_postsearch(tmp_path, monkeypatch, capsys):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0", "protocol": "tcp://"}
    with distributed.LocalCluster(n_workers=0, processes=False, local_directory=tmp_path, **options) as local:

        def run():
            with Workers(Settings(scheduler=local.scheduler_address, worker_wait=0), Progress(quiet=True)) as workers:
                return workers.run("Adding", [partial(sum, [1, 2])], 0)

        with pytest.raises(postsearch.PostsearchError, match="has no workers"):
            run()
        assert "no workers. Waiting" in capsys.readouterr().err
        local.scale(1)
        local.wait_for_workers(1, timeout=60)
        assert run() == [3]
        monkeypatch.setattr(cluster, "source_checksum", iter(["the client's", "the worker's"]).__next__)
        with pytest.raises(postsearch.PostsearchError, match="another build"):
            run()
        monkeypatch.setattr(cluster, "__version__", "99")
        with pytest.raises(postsearch.PostsearchError, match=r"has postsearch \d.*this is postsearch 99"):
            run()
