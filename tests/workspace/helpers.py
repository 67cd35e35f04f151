"""Waiting, talking to a test's own server, and tasks that a worker can import."""

import http.client
import json
import os
import time
from datetime import UTC, datetime
from urllib.parse import urlencode

from postsearch.core.errors import PostsearchError
from postsearch.execution.progress import Progress
from postsearch.results.staging import staged_output
from postsearch.simulate.files import write_dat
from postsearch.workspace.records import Figures, ListedRun
from tests.commands.files import simulated

_hoard = []


def wait_for(condition, seconds=180):
    """Generous, since the first run on a machine compiles its kernels."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return value


def simulated_dat(path, seed=1):
    path.parent.mkdir(parents=True, exist_ok=True)
    return write_dat(path, simulated("a", seed))


def add_run(workspace, name, day, simulated=False, **figures):
    figures = Figures(**{"fdr": 0.01, "precursors": 900, "psms": 500, "peptides": 40, "proteins": 3, **figures})
    name, time = workspace.claim_name(name), datetime(2020, 1, day, tzinfo=UTC)
    (workspace.path / name).mkdir()
    (workspace.path / name / "summary.json").touch()
    workspace.save(ListedRun(name=name, source=name, time=time, state="done", figures=figures, simulated=simulated))


class Client:
    def __init__(self, app):
        self.app, self.access, self.workspace = app, app.access, app.desk.workspace.path

    def send(self, method, path, body=None, **changed):
        """The status, headers and body. It sends the token, unless a header is changed or left out with None."""
        headers = {"Authorization": f"Bearer {self.access.token}", **changed}
        connection = http.client.HTTPConnection("127.0.0.1", self.access.port, timeout=60)
        try:
            connection.request(method, path, body, {name: text for name, text in headers.items() if text is not None})
            response = connection.getresponse()
            return response.status, response.headers, response.read()
        finally:
            connection.close()

    def upload(self, name, content, **headers):
        return self.send("PUT", f"/api/upload?{urlencode({'name': name})}", content, **headers)

    def act(self, action, body=None, **query):
        status, _, answer = self.send("POST", f"/api/{action}?{urlencode(query)}", json.dumps(body))
        return json.loads(answer) if status == 200 else answer.decode()

    def state(self):
        return json.loads(self.send("GET", "/api/state")[2])

    def finished(self):
        """The pieces of the page, once nothing runs."""
        return wait_for(lambda: not (state := self.state())["busy"] and state)["pieces"]


class WorkerInThisProcess:
    """Spares the tests of the watcher's decisions the start of a process."""

    def __init__(self):
        self.runs = []

    def call(self, task, on_step, should_stop):
        self.runs.append(task.args[1].name)
        return task(Progress(quiet=True))


def process_number(progress):
    with progress.step("Counting"):
        return os.getpid()


def refuse(progress):
    raise PostsearchError("No.")


def die(progress):
    os._exit(1)


def grow(progress):
    _hoard.append(b"x" * 2**27)


def stall_while_writing(out, progress):
    with staged_output(out) as staging:
        (staging / "psms.tsv").write_text("half")
        with progress.step("Writing"):
            time.sleep(600)
