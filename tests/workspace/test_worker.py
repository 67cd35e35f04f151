from contextlib import closing
from datetime import datetime
from functools import partial

import pytest

from postsearch.core.errors import PostsearchError
from postsearch.workspace.records import ListedRun
from postsearch.workspace.running import attempt
from postsearch.workspace.worker import Cancelled, Worker
from tests.workspace import helpers


@pytest.fixture(scope="module")
def worker(tmp_path_factory):
    with closing(Worker(tmp_path_factory.mktemp("scratch"))) as worker:
        yield worker


@pytest.fixture
def record():
    return ListedRun(name="out", source="a.dat", time=datetime.now().astimezone())


def test_it_stays_warm_through_a_refusal_and_is_replaced_once_it_has_grown(worker):
    steps = []
    first = worker.call(helpers.process_number, steps.append)
    with pytest.raises(PostsearchError, match=r"^No\.$"):
        worker.call(helpers.refuse)
    assert (worker.call(helpers.process_number), steps) == (first, ["Counting"])
    worker.call(helpers.grow)
    assert worker.call(helpers.process_number) != first


def test_a_cancel_in_the_middle_of_writing_leaves_nothing(worker, record, tmp_path):
    out, steps, half_written = tmp_path / "out", [], []

    def should_stop():
        half_written.extend(tmp_path.rglob("psms.tsv"))
        return bool(steps)

    with pytest.raises(Cancelled):
        attempt(worker, partial(helpers.stall_while_writing, out), out, record, should_stop, steps.append)
    assert half_written
    assert list(tmp_path.iterdir()) == []


def test_a_crash_is_a_failed_run_that_may_be_tried_again(worker, record, tmp_path):
    assert attempt(worker, helpers.die, tmp_path / "out", record, lambda: False) is None
    assert (record.state, record.may_pass) == ("failed", True)
    assert "ended abruptly" in record.message
