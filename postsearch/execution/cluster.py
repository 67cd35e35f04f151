"""Running tasks on a Dask cluster whose workers have this very postsearch."""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from postsearch.core.errors import PostsearchError
from postsearch.core.version import __version__
from postsearch.execution.cache import source_checksum
from postsearch.execution.progress import Progress

_POLL_SECONDS = 1
_INSTALL_THE_SAME = "Install the same postsearch for every worker, and restart the workers"


class Cluster:
    def __init__(self, address: str, patience: float, progress: Progress) -> None:
        """`patience` is how many seconds to wait while the cluster has no workers."""
        try:
            from distributed import Client
        except ImportError:
            raise PostsearchError('--scheduler needs Dask. Install it with: pip install "dask[distributed]"') from None
        try:
            self._client = Client(address, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            cure = "Check that the scheduler runs, and give its address as tcp://HOST:PORT"
            raise PostsearchError(f"{address}: no Dask scheduler answers there ({error}). {cure}.") from None
        self._address, self._patience, self._progress = address, patience, progress
        self._checked: set[str] = set()
        self._empty_since: float | None = None

    def close(self) -> None:
        self._client.close()

    def run(self, tasks: Sequence[Callable[[], Any]], advance: Callable[[], None]) -> list[Any]:
        """Tasks are handed in even without workers, since an adaptive cluster starts some only then."""
        from distributed import KilledWorker, wait

        self._check_workers()
        futures = [self._client.submit(_call_in_same_code, task, source_checksum(), pure=False) for task in tasks]
        results: dict[str, Any] = {}
        try:
            while pending := [future for future in futures if future.key not in results]:
                with suppress(TimeoutError), self._client.as_current():
                    wait(pending, _POLL_SECONDS, "FIRST_COMPLETED")
                done = [future for future in pending if future.done()]
                self._check_workers()  # before a result, as another version may fail in any way
                for future in done:
                    results[future.key] = future.result()
                    advance()
        except KilledWorker:
            raise PostsearchError(
                "One task ended every Dask worker that took it, most likely for lack of memory. "
                "Give the workers more and run again; finished runs are kept."
            ) from None
        return [results[future.key] for future in futures]

    def _check_workers(self) -> None:
        workers = set(self._client.nthreads())
        if not workers:
            self._bear_emptiness()
            return
        self._empty_since = None
        if workers - self._checked:
            for worker, versions in self._client.get_versions(packages=["postsearch"])["workers"].items():
                found = versions.get("packages", {}).get("postsearch", __version__)  # absent if it did not answer
                if found != __version__:
                    has = f"postsearch {found}" if found else "no postsearch"
                    cause = f"the Dask worker {worker} has {has}, and this is postsearch {__version__}"
                    raise PostsearchError(f"{self._address}: {cause}. {_INSTALL_THE_SAME}.")
            self._checked |= workers

    def _bear_emptiness(self) -> None:
        cause = f"{self._address}: the Dask cluster has no workers"
        if self._empty_since is None:
            self._empty_since = time.monotonic()
            self._progress.warn(f"{cause}. Waiting up to {self._patience:g} s for one.")
        elif time.monotonic() - self._empty_since > self._patience:
            cure = f"Start some with `dask worker {self._address}`; if they are queued, raise the setting worker_wait"
            raise PostsearchError(f"{cause}. {cure}.")


def _call_in_same_code(task: Callable[[], Any], expected: str) -> Any:
    """The cache files a result under the client's code, so no other code may make it."""
    if source_checksum() != expected:
        raise PostsearchError(f"A Dask worker has another build of postsearch than this one. {_INSTALL_THE_SAME}.")
    return task()
