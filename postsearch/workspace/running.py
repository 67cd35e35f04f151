"""One run from start to end, as the watcher and the app both do it."""

import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from postsearch.core.errors import PostsearchError
from postsearch.execution.progress import Progress
from postsearch.results.staging import check_output
from postsearch.workspace.folder import Workspace
from postsearch.workspace.records import ListedRun, now
from postsearch.workspace.tasks import Outcome
from postsearch.workspace.worker import Crashed, Worker


def attempt(
    worker: Worker,
    task: Callable[[Progress], Outcome],
    out: Path,
    record: ListedRun,
    should_stop: Callable[[], bool],
    on_step: Callable[[str], None] = lambda step: None,
) -> Outcome | None:
    """Do the task that writes `out`, and note in `record` how it ended. It may raise `Cancelled`."""
    record.validated = now()
    try:
        outcome = worker.call(task, on_step, should_stop)
    except PostsearchError as error:
        record.state, record.figures, record.message = "failed", None, str(error)
        record.may_pass = isinstance(error, Crashed) or str(error).startswith(f"{out}: ")
        return None
    finally:
        tidy_up(out)
    record.state, record.figures, record.message, record.may_pass = "done", outcome.figures, "", False
    return outcome


def tidy_up_after_kills(workspace: Workspace) -> None:
    for record in workspace.records():
        if record.state == "unfinished":
            tidy_up(workspace.path / record.name)


def shorten_paths(record: ListedRun, inputs: Path) -> None:
    """Name the files in its messages as the user knows them, without the folder that they all lie in."""
    prefix = f"{inputs}{os.sep}"
    record.message = record.message.replace(prefix, "")
    if record.figures:
        record.figures.warnings = [warning.replace(prefix, "") for warning in record.figures.warnings]


def tidy_up(out: Path) -> None:
    """Remove what a killed worker had begun to write, and put back any earlier output that it had moved aside."""
    with suppress(PostsearchError):
        check_output(out)
