"""The watcher's memory after 20 and 200 files, and what a 1 GB upload adds to the app's.

python -m benchmarks.workspace WORK
"""

import argparse
import http.client
import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import psutil

from postsearch.simulate import Design, simulate
from postsearch.simulate.files import write_dat

_FILES = (20, 200)
_UPLOAD_MEGABYTES = 1024


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", type=Path, help="a folder for temporary files, with 2 GB free")
    parser.add_argument("--part", choices=("watch", "app"), help="measure only this")
    arguments = parser.parse_args()
    arguments.work.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=arguments.work) as work:
        if arguments.part != "app":
            measure_watcher(Path(work))
        if arguments.part != "watch":
            measure_app(Path(work))


def measure_watcher(work: Path) -> None:
    """Each file is another simulation, so that none comes from the cache."""
    folder, sizes = work / "incoming", []
    folder.mkdir()
    with _started("watch", folder, "--out", work / "watched", "--cache-dir", work / "cache", "--fdr", "10%") as watcher:
        watcher.stdout.readline()  # its greeting
        for first, last in zip((0, *_FILES), _FILES, strict=False):
            for seed in range(first, last):
                write_dat(folder / f"F{seed:06d}.dat", simulate(Design(precursors=40, proteins=60), seed))
            for _ in range(first, last):
                if "PSM" not in watcher.stdout.readline():
                    sys.exit("The watcher ended.")
            sizes.append(_megabytes(watcher))
            print(f"watcher after {last} files: {sizes[-1]:.0f} MB")
    print(f"growth: {sizes[1] / sizes[0] - 1:+.1%}")


def measure_app(work: Path) -> None:
    dat = write_dat(work / "small.dat", simulate(Design(precursors=300, proteins=100), 1))
    with _started("app", "--out", work / "served", "--no-browser") as app:
        address = app.stdout.readline().split()[-1]
        _validate(address, dat.read_bytes())
        sizes = [_megabytes(app)]

        def spectra() -> Iterator[bytes]:
            block = b"BEGIN IONS\nPEPMASS=500\n100 1\nEND IONS\n".ljust(64, b"\n") * 2**14
            for _ in range(_UPLOAD_MEGABYTES):
                sizes.append(_megabytes(app))
                yield block

        _request(address, "PUT", "upload?name=large.mgf", spectra(), _UPLOAD_MEGABYTES * 2**20)
        print(f"a 1 GB upload adds {max(*sizes, _megabytes(app)) - sizes[0]:.0f} MB to {sizes[0]:.0f} MB")


def _validate(address: str, dat: bytes) -> None:
    """After this the app's worker has its usual size."""
    _request(address, "PUT", "upload?name=small.dat", dat, len(dat))
    state = _request(address, "POST", "validate", b"{}", 2)
    while state["busy"]:
        state = _request(address, "GET", f"state?after={state['progress']}")
    if "Open the report" not in state["pieces"]["jobs"]:
        sys.exit(state["pieces"]["jobs"])


def _request(address: str, method: str, action: str, body: Any = None, length: int = 0) -> Any:
    parts = urlsplit(address)
    headers = {"Authorization": f"Bearer {parts.query.removeprefix('token=')}", "Content-Length": str(length)}
    with closing(http.client.HTTPConnection(parts.netloc)) as connection:
        connection.request(method, f"/api/{action}", body, headers)
        response = connection.getresponse()
        if response.status >= 300:
            sys.exit(response.read().decode())
        return json.loads(response.read() or "null")


@contextmanager
def _started(*arguments: str | Path) -> Iterator[Any]:
    command = [sys.executable, "-m", "postsearch", *arguments]
    with psutil.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


def _family(process: psutil.Process) -> list[psutil.Process]:
    return [process, *process.children(recursive=True)]


def _megabytes(process: psutil.Process) -> float:
    """Resident, with the worker."""
    total = 0
    for member in _family(process):
        with suppress(psutil.NoSuchProcess):
            total += member.memory_info().rss
    return total / 2**20


if __name__ == "__main__":
    main()
