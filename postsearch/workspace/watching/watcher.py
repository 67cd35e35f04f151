"""The watcher: look at the folder, run what is due, record it, and look again."""

import hashlib
import json
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from functools import partial
from pathlib import Path

from postsearch.core.errors import PostsearchError, input_error
from postsearch.core.settings import Settings
from postsearch.inputs.files import gather_inputs
from postsearch.readers.source import run_name
from postsearch.workspace import tasks
from postsearch.workspace.folder import INDEX, Workspace
from postsearch.workspace.index import headline, write_index
from postsearch.workspace.records import ListedRun, Watched, local_time
from postsearch.workspace.running import attempt, shorten_paths, tidy_up_after_kills
from postsearch.workspace.scratch import others_in_use, scratch_folder
from postsearch.workspace.watching.events import file_events
from postsearch.workspace.watching.listing import File, Listing, Patience, has_changed
from postsearch.workspace.watching.planning import Due, Plan, stamps
from postsearch.workspace.worker import Cancelled, Worker

_WITHOUT_EFFECT = {"jobs", "scheduler", "cache", "cache_dir", "cache_gb", "quiet"}  # on the lists
_MOST_TRIES = 3
_SHORTEST_REST = 0.25
_REST_PER_LOOK = 5  # so that listing a huge folder takes no more than a sixth of the time


def watch(folder: Path, out: Path, settings: Settings, once: bool = False, fastas: Sequence[Path] = ()) -> None:
    """Until Ctrl-C or, with `once`, until nothing is left to do."""
    patience = Patience(locked=Patience.stall) if once else Patience()
    with open_watcher(folder, out, settings, patience, fastas) as watcher:
        index = watcher.workspace.path / INDEX
        if once:
            watcher.catch_up()
            watcher.say(f"The runs are listed in {index}")
            return
        watcher.say(f"Watching {folder}. The runs are listed in {index}. Press Ctrl-C to stop.")
        with suppress(KeyboardInterrupt):
            watcher.keep_watching()


@contextmanager
def open_watcher(
    folder: Path, out: Path, settings: Settings, patience: Patience, fastas: Sequence[Path] = ()
) -> Iterator["Watcher"]:
    if not folder.is_dir():
        raise input_error(folder, "there is no such folder", "Name the folder that the search results arrive in")
    if folder.resolve() == out.resolve():
        raise input_error(out, "it is the watched folder itself", "Name another with --out; a subfolder will do")
    with gather_inputs(fastas, settings) as inputs:  # which also checks the files that the settings name
        for file in inputs.of_role("results", "spectra"):
            raise input_error(file.path, f"--fasta takes a FASTA file, not {file.format.name}", "Check the name")
    workspace = Workspace(out)
    with scratch_folder(workspace) as scratch, closing(Worker(scratch)) as worker:
        _be_the_only_watcher(folder, scratch)
        tidy_up_after_kills(workspace)
        yield Watcher(Listing(folder.resolve(), patience, scratch), workspace, worker, settings, fastas)


class Watcher:
    def __init__(
        self, listing: Listing, workspace: Workspace, worker: Worker, settings: Settings, fastas: Sequence[Path]
    ) -> None:
        self.listing, self.workspace, self.worker = listing, workspace, worker
        self._settings, self._fastas, self._patience = settings, list(fastas), listing.patience
        self._digest = _digest(settings, fastas)
        self._further_searches = {path.resolve() for path in (*settings.decoys, *settings.second_pass)}
        self._tries: dict[str, list[float]] = {}  # when each run failed for a reason that may pass
        self._held: dict[str, tuple[ListedRun, list[File]]] = {}  # failures of files whose copying may only have paused
        self._index_is_stale = True
        self._last_complaint = ""
        self._look_seconds = 0.0

    def keep_watching(self) -> None:
        self.worker.start()
        with file_events(self.listing.folder, self.workspace.path) as changed:
            while True:
                changed.clear()
                busy = False
                try:
                    busy = self.step()
                except PostsearchError as error:  # the workspace's disk is full, or its share is away
                    self._complain(str(error))
                self._rest()
                if not busy:
                    changed.wait(self._patience.poll)

    def catch_up(self) -> None:
        """Files that arrive meanwhile are left for next time, or a busy folder would never let this end."""
        self.listing.refresh()
        present = set(self.listing.files)
        while self.step(present):
            self._rest()

    def step(self, only: set[str] | None = None) -> bool:
        """Look once, and run what is due. Returns whether there may be more to do soon."""
        started = time.monotonic()
        self.listing.refresh()
        self._look_seconds = time.monotonic() - started
        self._release_failures(at_once=only is not None)
        plan = Plan(self.listing, self.workspace.records(), self._further_searches, self._needs_redoing)
        wanted = self.listing.files if only is None else only
        due = [one for one in plan.due if one.file.relative in wanted and one.file.relative not in self._held]
        for one in due:
            self._run(one, plan)
            self._release_failures(at_once=only is not None)
            self._update_index()
        self._update_index()
        return bool(due or self._held) or any(file.relative in wanted for file in plan.awaited)

    def say(self, text: str) -> None:
        if not self._settings.quiet:
            print(text, flush=True)

    def _run(self, due: Due, plan: Plan) -> None:
        file = due.file
        if has_changed(file):  # while others were run
            return
        record = self._begin(due)
        out, distant = self.workspace.path / record.name, [each.path for each in due.distant_spectra]
        task = partial(tasks.validate, [file.path, *self._fastas], out, self._settings, possible_spectra=distant)
        try:
            outcome = attempt(self.worker, task, out, record, should_stop=lambda: has_changed(file))
        except Cancelled:
            return
        names = {file.run_name}
        if outcome:
            names |= outcome.spectrum_names
        else:
            names |= plan.namesakes.named_in(record.message, file)
            names.update(record.watched.spectrum_names if record.watched else ())
        beside = plan.namesakes.beside(file, names)
        record.watched = Watched(
            path=str(file.path),
            stamp=file.stamp,
            settings=self._digest,
            spectrum_names=sorted(names),
            looks_elsewhere=bool(distant or (outcome and outcome.lacks_spectra)),
            spectra=stamps([*beside, *due.distant_spectra]),
        )
        if outcome:
            self._finish(record)
        else:
            self._held[file.relative] = record, [file, *beside]

    def _begin(self, due: Due) -> ListedRun:
        """Record the run's name before it starts, so that after a kill the same folder is used."""
        file, written = due.file, local_time(due.file.stamp.modified_ns / 1e9)
        if due.record:
            return due.record.model_copy(update={"time": written})
        plain, subfolder = run_name(file.path.name), Path(file.relative).parent.name
        name = self.workspace.claim_name(plain, *([f"{subfolder}-{plain}"] if subfolder else []))
        watched = Watched(path=str(file.path), spectrum_names=[file.run_name])
        record = ListedRun(name=name, source=file.relative, time=written, watched=watched)
        self.workspace.save(record)
        return record

    def _release_failures(self, at_once: bool) -> None:
        """List a failure once its files have lain still for long enough; drop it if they changed after all."""
        for source, (record, files) in list(self._held.items()):
            if any(self.listing.files.get(file.relative) is not file for file in files):
                del self._held[source]
            elif at_once or all(self.listing.still_for(file) >= self._patience.stall for file in files):
                del self._held[source]
                self._finish(record)

    def _finish(self, record: ListedRun) -> None:
        shorten_paths(record, self.listing.folder)
        self.workspace.save(record)
        self._index_is_stale = True
        if record.may_pass:
            self._tries.setdefault(record.name, []).append(time.monotonic())
        if record.figures is None:
            print(f"Error: {record.message}", file=sys.stderr, flush=True)
            return
        self._tries.pop(record.name, None)
        self.say(f"{time.strftime('%H:%M')}  {record.name}: {headline(record.figures)}")
        for warning in record.figures.warnings:
            print(f"Warning: {record.name}: {warning}", file=sys.stderr, flush=True)

    def _needs_redoing(self, record: ListedRun) -> bool:
        """Though its files have not changed."""
        if record.watched is None or record.watched.settings != self._digest:
            return True
        if record.state == "done":
            return not self.workspace.has_output(record)
        tries = self._tries.get(record.name, [])
        waited = not tries or time.monotonic() - tries[-1] >= self._patience.retry
        return record.may_pass and len(tries) < _MOST_TRIES and waited

    def _update_index(self) -> None:
        if self._index_is_stale:
            try:
                write_index(self.workspace)
                self._index_is_stale, self._last_complaint = False, ""
            except PostsearchError as error:
                self._complain(str(error))

    def _complain(self, text: str) -> None:
        if text != self._last_complaint:
            print(f"Warning: {text}", file=sys.stderr, flush=True)
        self._last_complaint = text

    def _rest(self) -> None:
        time.sleep(max(min(_SHORTEST_REST, self._patience.settle), _REST_PER_LOOK * self._look_seconds))


def _digest(settings: Settings, fastas: Sequence[Path]) -> str:
    """Defaults are left out, so that a release with a new setting redoes nothing."""
    chosen = settings.model_dump(mode="json", exclude_defaults=True, exclude=_WITHOUT_EFFECT)
    text = json.dumps([chosen, sorted(path.name for path in fastas)], sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def _be_the_only_watcher(folder: Path, scratch: Path) -> None:
    mark = "watching-" + hashlib.sha256(bytes(folder.resolve())).hexdigest()[:16]
    (scratch / mark).touch()
    if any((other / mark).exists() for other in others_in_use(scratch)):
        raise input_error(
            folder, "another `postsearch watch` is already validating it into this workspace", "Stop that"
        )
