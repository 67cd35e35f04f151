import os
import subprocess
import sys
import threading
import time
from functools import partial

import psutil
import pytest

import postsearch
from postsearch.core.settings import Settings
from postsearch.execution.progress import Progress
from postsearch.execution.workers import Workers
from tests.commands.files import tables, write_run

RUNS = 6


@pytest.fixture(scope="module")
def experiment(tmp_path_factory):
    """A folder of runs, and the tables that one worker makes of it."""
    folder = tmp_path_factory.mktemp("experiment")
    for seed in range(RUNS):
        write_run(folder / "runs", f"run{seed}", seed, fragmentation="CAD+ECD", ms3_share=0.3)
    result = postsearch.run(folder / "runs", folder / "one", jobs=1, cache=False, quiet=True)
    assert len(result.psms) > 100
    return folder / "runs", tables(folder / "one")


def test_two_workers_give_the_same_bytes_from_a_script_without_a_main_guard(experiment, tmp_path):
    runs, expected = experiment
    script = tmp_path / "script.py"
    script.write_text("import sys, postsearch\nprint('started')\npostsearch.run(*sys.argv[1:], jobs=2, cache=False)\n")
    with psutil.Popen([sys.executable, script, runs, tmp_path / "two"], stdout=subprocess.PIPE, text=True) as process:
        spawned = set()
        while process.poll() is None and len(spawned) < 2:
            spawned |= {child.pid for child in process.children(recursive=True) if is_spawned(child)}
            time.sleep(0.05)
        assert process.communicate()[0] == "started\n"
    assert (process.returncode, len(spawned) >= 2) == (0, True)
    assert tables(tmp_path / "two") == expected


def is_spawned(process):
    try:
        return "spawn_main" in " ".join(process.cmdline())
    except psutil.Error:
        return False


def test_a_dask_cluster_gives_the_same_bytes_though_a_worker_is_killed_midway(experiment, tmp_path):
    distributed = pytest.importorskip("distributed")
    runs, expected = experiment
    options = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0", "n_workers": 0}
    with distributed.LocalCluster(**options) as cluster:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address, "--no-nanny"]
        command += ["--host", "127.0.0.1", "--nthreads", "1", "--no-dashboard", "--local-directory", str(tmp_path)]
        workers = {name: subprocess.Popen([*command, "--name", name], stderr=subprocess.DEVNULL) for name in "ab"}
        killed, finished = threading.Event(), threading.Event()

        def kill_while_it_weighs_a_run():
            while not (killed.is_set() or finished.wait(0.01)):
                weighing = any((tmp_path / "cache").glob("*/record.json"))
                for worker in list(cluster.scheduler.workers.values()):
                    if weighing and worker.processing and not killed.is_set():
                        workers[worker.name].kill()
                        killed.set()

        killer = threading.Thread(target=kill_while_it_weighs_a_run)
        try:
            cluster.wait_for_workers(2, timeout=120)
            killer.start()
            postsearch.run(runs, tmp_path / "out", scheduler=cluster.scheduler_address, cache_dir=tmp_path / "cache")
        finally:
            finished.set()
            for worker in workers.values():
                worker.kill()
                worker.wait()
    assert killed.is_set()
    assert tables(tmp_path / "out") == expected


def test_many_small_tasks_are_shared_with_another_process_and_keep_their_order(monkeypatch):
    monkeypatch.setattr("postsearch.execution.workers.core_count", lambda: 2)
    tasks = [os.getpid, *(partial(int, number) for number in range(10)), partial(time.sleep, 0.2), os.getpid]
    with Workers(Settings(), Progress(quiet=True)) as workers:
        first, *numbers, _, last = workers.run("Counting", tasks, input_bytes=0)
    assert numbers == list(range(10))
    assert first != last == os.getpid()
