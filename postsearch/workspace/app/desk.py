"""What the page can ask for: to validate the dropped files, to run the demo, to compare runs."""

import os
import shutil
from collections.abc import Callable
from functools import partial
from pathlib import Path, PurePosixPath

from pydantic import BaseModel

from postsearch.core.errors import PostsearchError, quote
from postsearch.core.phrases import listed
from postsearch.core.settings import Settings
from postsearch.core.settings.loading import load_settings, presets
from postsearch.execution.progress import Progress
from postsearch.readers.source import run_name
from postsearch.report.console import overlap_text, own_share_text
from postsearch.workspace import tasks
from postsearch.workspace.app.jobs import Job, JobQueue
from postsearch.workspace.app.tray import Dropped, Tray
from postsearch.workspace.folder import COMPARISONS, KEPT_INPUTS, Workspace
from postsearch.workspace.index import headline, write_index
from postsearch.workspace.names import folder_names
from postsearch.workspace.records import ListedRun, local_time, now
from postsearch.workspace.running import attempt, shorten_paths, tidy_up
from postsearch.workspace.worker import Cancelled, Worker


class Choices(BaseModel):
    fdr: str | None = None
    preset: str = ""
    exports: list[str] = []
    decoy_tag: str = ""
    fragment_tolerance: str = ""
    apart: bool = False  # each result file gets a list and an FDR of its own

    def settings(self) -> Settings:
        # A preset is looked up, never opened as a path. Without the cache, nothing is written outside the workspace.
        if self.preset and self.preset not in presets():
            raise PostsearchError(f"There is no preset {quote(self.preset)}. The presets are {listed(presets())}.")
        return load_settings(
            presets().get(self.preset),
            fdr=self.fdr,
            export=self.exports or None,
            decoy_tag=self.decoy_tag.strip() or None,
            fragment_tolerance=self.fragment_tolerance.strip() or None,
            cache=False,
            quiet=True,
        )


class Desk:
    """The server's thread calls the public methods; the queue's thread does the jobs."""

    def __init__(self, workspace: Workspace, scratch: Path) -> None:
        self.workspace, self._scratch = workspace, scratch
        self.tray = Tray(scratch)
        self.queue = JobQueue(Worker(scratch))

    def close(self) -> None:
        self.queue.close()

    def validate(self, choices: Choices) -> None:
        settings, tray = choices.settings(), self.tray
        results = tray.with_role("results")
        if tray.arriving:
            raise PostsearchError("Files are still being copied. Wait until they are all in the list.")
        if not results:
            raise PostsearchError("There is no search result among the files. Add the search engine's result file.")
        if choices.apart:
            fastas = [str(file.stored) for file in tray.with_role("proteins") if file not in results]
            runs = [([result], [str(result.stored), *fastas]) for result in results]
        else:
            runs = [(results, tray.inputs())]
        self.tray = Tray(self._scratch)
        self._add([Job(_source(files), partial(self._validate, files, names, settings), tray) for files, names in runs])

    def demo(self, choices: Choices) -> None:
        self._add([Job("Demo on simulated data", partial(self._demo, choices.settings()))])

    def compare(self, names: list[str]) -> None:
        finished = {record.name for record in self.workspace.listed() if record.state == "done"}
        if len(set(names)) < 2 or not finished.issuperset(names):
            raise PostsearchError("Tick two or more finished runs to compare.")
        self._add([Job(f"Comparison of {listed(names, 4)}", partial(self._compare, names))])

    def job(self, job_id: str) -> Job:
        for job in self.queue.jobs:
            if job.id == job_id:
                return job
        raise PostsearchError("That run is no longer on this page. Reload the page.")

    def can_reuse(self, job: Job) -> bool:
        in_use = any(other.is_active and other.tray is job.tray for other in self.queue.jobs)
        return job.tray is not None and not (in_use or self.tray.files or self.tray.arriving)

    def reuse(self, job: Job) -> None:
        """Put a job's files back into the list, to add one or to run them with other settings."""
        if job.tray and self.can_reuse(job):
            self.tray.discard()
            self.tray = tray = job.tray
            for other in self.queue.jobs:
                other.tray = None if other.tray is tray else other.tray

    def forget(self, name: str) -> None:
        """Take a run that has no lists off the index."""
        if any(record.name == name and record.state != "done" for record in self.workspace.records()):
            self.workspace.forget(name)
            write_index(self.workspace)

    def _add(self, jobs: list[Job]) -> None:
        earlier = {job.tray for job in self.queue.jobs}
        self.queue.add(jobs)
        for tray in earlier - {job.tray for job in self.queue.jobs}:
            if tray:
                tray.discard()

    def _validate(
        self, results: list[Dropped], inputs: list[str], settings: Settings, job: Job, worker: Worker
    ) -> None:
        assert job.tray
        written = local_time(max(file.modified for file in results))
        record = ListedRun(name=self._name_for(job.title, results), source=job.title, time=written)
        # Skyline's list points at the spectrum files, so then the copies have to last.
        kept = self.workspace.path / KEPT_INPUTS / record.name if "ssl" in settings.export else None
        folder = _keep(job.tray, kept, self.workspace) if kept else job.tray.folder
        task = partial(tasks.validate, [folder / name for name in inputs], self.workspace.path / record.name, settings)
        try:
            self._run(record, task, job, worker, folder)
        finally:
            if kept and record.state != "done":
                shutil.rmtree(folder, ignore_errors=True)

    def _demo(self, settings: Settings, job: Job, worker: Worker) -> None:
        name = self.workspace.claim_name("demo")
        record = ListedRun(name=name, source="simulated data", time=now(), simulated=True)
        self._run(record, partial(tasks.demo, self.workspace.path / name, settings), job, worker, self._scratch)

    def _run(
        self, record: ListedRun, task: Callable[[Progress], tasks.Outcome], job: Job, worker: Worker, inputs: Path
    ) -> None:
        out, job.folder = self.workspace.path / record.name, record.name
        self.workspace.save(record)
        try:
            attempt(worker, task, out, record, job.cancel.is_set, job.note_step)
        except Cancelled:
            shutil.rmtree(out, ignore_errors=True)  # it may have been finished at that very moment
            self.workspace.forget(record.name)
            raise
        shorten_paths(record, inputs)
        if figures := record.figures:
            top = f"Top protein: {figures.top_protein} {figures.top_description}".strip()
            job.findings = [headline(figures), top] if figures.top_protein else [headline(figures)]
            job.warnings = list(figures.warnings)
            self._offer(job, out)
        self.workspace.save(record)
        try:
            write_index(self.workspace)
        except PostsearchError as error:
            job.warnings.append(str(error))
        if record.state == "failed":
            raise PostsearchError(record.message)

    def _compare(self, names: list[str], job: Job, worker: Worker) -> None:
        out = _unused(self.workspace.path / COMPARISONS, " vs ".join(names))
        task = partial(tasks.compare, [self.workspace.path / name for name in names], out)
        try:
            summary = worker.call(task, job.note_step, job.cancel.is_set)
        finally:
            tidy_up(out)
        job.findings, job.warnings = [overlap_text(summary), *map(own_share_text, summary.folders)], summary.warnings
        self._offer(job, out)

    def _offer(self, job: Job, out: Path) -> None:
        job.folder, job.files = out.relative_to(self.workspace.path).as_posix(), [path.name for path in out.iterdir()]

    def _name_for(self, source: str, results: list[Dropped]) -> str:
        """A finished run is never replaced. A failed one of the same files is."""
        for record in self.workspace.records():
            if record.state == "failed" and record.watched is None and record.source == source:
                self.workspace.forget(record.name)
        first, folders = run_name(PurePosixPath(results[0].name).name), {file.stored.parts[0] for file in results}
        if len(results) == 1:
            return self.workspace.claim_name(first)
        return self.workspace.claim_name(folders.pop() if len(folders) == 1 else f"{first} and {len(results) - 1} more")


def _source(results: list[Dropped]) -> str:
    return listed((file.name for file in results), 3)


def _unused(parent: Path, wish: str) -> Path:
    return next(parent / name for name in folder_names(wish) if not (parent / name).exists())


def _keep(tray: Tray, wish: Path, workspace: Workspace) -> Path:
    def link_or_copy(source: str, target: str) -> None:
        try:
            os.link(source, target)
        except OSError:
            shutil.copy2(source, target)

    with workspace.writing():
        return Path(shutil.copytree(tray.folder, _unused(wish.parent, wish.name), copy_function=link_or_copy))
